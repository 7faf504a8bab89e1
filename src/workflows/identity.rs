//! Whether converged orbitals still describe the states that were asked for.

use itertools::Itertools;
use ndarray::Axis;

use super::reference::Reference;
use super::states::orbital_labels;
use crate::energy::Energy;
use crate::error::{Error, Result};
use crate::linalg::{Matrix, product};
use crate::states::{Configuration, State};

/// The margin lets an overlap of exactly ½, as at a fully broken symmetry, pass.
const HALF: f64 = 0.5 + 1e-6;

pub struct Identity {
    /// The squared overlap of each state (row) with each state on the reference orbitals (column).
    pub overlaps: Matrix,
    /// For each channel, ⟨reference orbital|orbital⟩.
    orbitals: Vec<Matrix>,
}

impl Identity {
    /// `reference` holds each channel's orbitals in the ground state's order.
    pub fn new(energy: &Energy, orbitals: &Matrix, reference: &[Matrix]) -> Self {
        let (states, overlap) = (&energy.ensemble.states, &energy.system.one_body().overlap);
        let used = energy.layout.sources[..energy.layout.occupied()]
            .iter()
            .map(|source| source.1 + 1)
            .max()
            .unwrap_or(0);
        let leading = |matrix: &Matrix| matrix.slice(ndarray::s![.., ..used]).to_owned();
        let channels = energy.layout.separate(orbitals).into_iter().zip(reference);
        let orbitals = channels
            .map(|(own, reference)| {
                product(&leading(reference).t(), &product(overlap, &leading(&own)))
            })
            .collect_vec();
        let between = |(row, column): (usize, usize)| {
            let (own, other) = (&states[row], &states[column]);
            if own.multiplicity != other.multiplicity || own.electrons() != other.electrons() {
                return 0.0;
            }
            let pairs = itertools::iproduct!(&own.configurations, &other.configurations);
            let squares = pairs.map(|(left, right)| {
                overlap_of(
                    &orbitals,
                    &determinants(own, left, &orbitals),
                    &determinants(other, right, &orbitals),
                )
                .powi(2)
            });
            squares.sum::<f64>() / own.configurations.len() as f64
        };
        Self { overlaps: Matrix::from_shape_fn((states.len(), states.len()), between), orbitals }
    }

    /// The largest squared overlap of an excited state with the ground state.
    pub fn with_ground(&self) -> f64 {
        crate::linalg::largest(self.overlaps.column(0).iter().skip(1))
    }

    /// How much of a named orbital's shell is left in it.
    pub fn kept(&self, orbital: usize, shell: std::ops::Range<usize>, channel: usize) -> f64 {
        let overlaps = &self.orbitals[channel.min(self.orbitals.len() - 1)];
        shell
            .filter_map(|partner| overlaps.get([partner, orbital]))
            .map(|overlap| overlap * overlap)
            .sum()
    }

    /// Fails on a collapse or a swap, and gives the warnings otherwise.
    pub fn verify(
        &self,
        energy: &Energy,
        orbitals: &Matrix,
        reference: &Reference,
    ) -> Result<Vec<String>> {
        let (states, layout, symmetry) =
            (&energy.ensemble.states, &energy.layout, &energy.system.one_body().symmetry);
        let labels = orbital_labels(symmetry.group.as_ref(), &reference.described);
        let name =
            |orbital: usize| labels[orbital].clone().unwrap_or_else(|| (orbital + 1).to_string());
        let mut warnings = Vec::new();
        for (index, state) in states.iter().enumerate().skip(1) {
            let fail = |what: String| {
                Err(Error::convergence(format!(
                    "state {} is not the one asked for: {what}",
                    state.label
                )))
            };
            if let Some(other) = (0..states.len())
                .find(|&other| other != index && self.overlaps[[index, other]] > HALF)
            {
                let (verb, overlap) = (
                    if other == 0 { "collapsed to" } else { "swapped with" },
                    self.overlaps[[index, other]],
                );
                return fail(format!(
                    "it {verb} the state {} (squared overlap {overlap:.2})",
                    states[other].label
                ));
            }
            for (&orbital, hole) in state
                .holes
                .iter()
                .map(|hole| (hole, true))
                .chain(state.particles.iter().map(|particle| (particle, false)))
            {
                let (role, channels) = (if hole { "hole" } else { "particle" }, 0..layout.channels);
                for channel in channels
                    .filter(|&channel| layout.frontier().contains(&layout.column(channel, orbital)))
                {
                    let (irrep, share) = symmetry
                        .dominant(&orbitals.select(Axis(1), &[layout.column(channel, orbital)]))[0];
                    let (was, kept) = (
                        symmetry.labels(&reference.orbitals[channel].select(Axis(1), &[orbital]))
                            [0],
                        self.kept(orbital, reference.shell(orbital), channel),
                    );
                    if let Some(group) = symmetry
                        .group
                        .as_ref()
                        .filter(|_| share > 0.75 && was.is_some_and(|was| was != irrep))
                    {
                        return fail(format!(
                            "its {role} {} changed symmetry to {}",
                            name(orbital),
                            group.irreps[irrep].name.to_lowercase()
                        ));
                    }
                    let message = format!(
                        "the {role} keeps only {:.0}% of the orbital {}",
                        100.0 * kept,
                        name(orbital)
                    );
                    match (kept < 1.0 - HALF, hole) {
                        (true, true) => return fail(message),
                        (true, false) => warnings.push(format!(
                            "state {}: {message}; it has mixed with other virtuals",
                            state.label
                        )),
                        _ => {}
                    }
                }
            }
        }
        Ok(warnings)
    }
}

/// The α and β orbitals of the determinants whose normalised sum is the configuration.
fn determinants(
    state: &State,
    configuration: &Configuration,
    channels: &[Matrix],
) -> Vec<[Vec<usize>; 2]> {
    let closed = configuration.occupied(1);
    match configuration.open_shells()[..] {
        [p, q] if state.is_low_spin(configuration) && channels.len() == 1 => [[p, q], [q, p]]
            .map(|open| open.map(|orbital| [&closed[..], &[orbital]].concat()))
            .into(),
        _ => vec![[configuration.occupied(0), closed]],
    }
}

fn overlap_of(orbitals: &[Matrix], own: &[[Vec<usize>; 2]], reference: &[[Vec<usize>; 2]]) -> f64 {
    let minor = |spin: usize, rows: &[usize], columns: &[usize]| {
        let overlaps = &orbitals[spin.min(orbitals.len() - 1)];
        if rows.len() == columns.len() {
            crate::linalg::determinant(&overlaps.select(Axis(0), rows).select(Axis(1), columns))
        } else {
            0.0
        }
    };
    let pairs = itertools::iproduct!(own, reference);
    pairs
        .map(|(own, other)| minor(0, &other[0], &own[0]) * minor(1, &other[1], &own[1]))
        .sum::<f64>()
        / ((own.len() * reference.len()) as f64).sqrt()
}
