//! Whether converged orbitals still describe the states that were asked for.

use std::ops::Range;

use itertools::{Itertools, iproduct};
use ndarray::{Axis, s};

use super::naming::Naming;
use super::reference::Reference;
use crate::energy::Energy;
use crate::error::{Error, Result};
use crate::linalg::{Matrix, eigh, largest, product};
use crate::states::{Configuration, Layout, SpinFunction, State};

/// The margin lets an overlap of exactly ½, as at a fully broken symmetry, pass.
const HALF: f64 = 0.5 + 1e-6;
/// An orbital with this share in one irrep belongs to it.
const CLEAR_IRREP: f64 = 0.75;
/// A closed orbital with less than this among the reference's occupied ones holds excited electrons.
const LEAST_CLOSED_SHARE: f64 = 0.1;

/// A particle that has mixed with other virtuals. That is allowed, but the user should know.
#[derive(Debug, Clone, PartialEq)]
pub struct MixedParticle {
    pub state: String,
    pub orbital: String,
    /// The share of the named orbital that is left in it.
    pub kept: f64,
}

/// Converged orbitals beside those that they started from.
pub struct Identity {
    /// The squared overlap of each state (row) with each state on the reference orbitals (column).
    overlaps: Matrix,
    /// For each channel, ⟨reference orbital|orbital⟩.
    orbitals: Vec<Matrix>,
}

impl Identity {
    pub fn new(energy: &Energy, orbitals: &Matrix, reference: &Reference) -> Self {
        let layout = &energy.layout;
        let metric = &energy.system.one_body().overlap;
        let occupied = layout.sources[..layout.occupied()].iter();
        let used = s![.., ..occupied.map(|(_, orbital)| orbital + 1).max().unwrap_or(0)];
        let channel_overlap = |(own, start): (Matrix, &Matrix)| {
            product(&start.slice(used).t(), &product(metric, &own.slice(used)))
        };
        let channels = layout.separate(orbitals).into_iter().zip(&reference.orbitals);
        let orbitals = channels.map(channel_overlap).collect_vec();

        let states = &energy.ensemble.states;
        let overlaps = Matrix::from_shape_fn((states.len(), states.len()), |(row, column)| {
            squared_overlap(&states[column], &states[row], &orbitals)
        });
        Self { overlaps, orbitals }
    }

    /// A state's squared overlap with itself on the reference orbitals.
    pub fn with_itself(&self, state: usize) -> f64 {
        self.overlaps[[state, state]]
    }

    /// The largest squared overlap of an excited state with the ground state.
    pub fn with_ground(&self) -> f64 {
        largest(self.overlaps.column(0).iter().skip(1))
    }

    /// Fails if a state has collapsed, swapped with another, lost its hole or its symmetry, or
    /// excited further electrons.
    pub fn verify(
        &self,
        energy: &Energy,
        orbitals: &Matrix,
        reference: &Reference,
    ) -> Result<Vec<MixedParticle>> {
        let naming = Naming::new(energy.system, reference);
        let layout = &energy.layout;
        let mut mixed = Vec::new();
        for (index, state) in energy.ensemble.states.iter().enumerate().skip(1) {
            let failure = |what: String| {
                Error::convergence(format!(
                    "state {} is not the one asked for: {what}",
                    state.label
                ))
            };
            self.check_distinct(&energy.ensemble.states, index).map_err(failure)?;
            if self.least_closed_share(layout) < LEAST_CLOSED_SHARE {
                return Err(failure("it has excited electrons that it does not name".into()));
            }

            let named = state.holes.iter().chain(&state.particles);
            for (&orbital, channel) in iproduct!(named, 0..layout.channels) {
                let column = layout.column(channel, orbital);
                if !layout.frontier().contains(&column) {
                    continue;
                }
                let is_hole = state.holes.contains(&orbital);
                let name = naming.name(orbital);
                let before = reference.orbitals[channel].select(Axis(1), &[orbital]);
                let after = orbitals.select(Axis(1), &[column]);
                if let Some(irrep) = changed_irrep(energy, &before, &after) {
                    let role = if is_hole { "hole" } else { "particle" };
                    return Err(failure(format!("its {role} {name} changed symmetry to {irrep}")));
                }

                let kept = self.kept(reference, orbital, channel);
                if kept < 1.0 - HALF {
                    if is_hole {
                        return Err(failure(format!(
                            "the hole keeps only {:.0}% of the orbital {name}",
                            100.0 * kept
                        )));
                    }
                    mixed.push(MixedParticle { state: state.label.clone(), orbital: name, kept });
                }
            }
        }
        Ok(mixed)
    }

    /// The least share that a combination of closed orbitals has in the reference's occupied ones.
    fn least_closed_share(&self, layout: &Layout) -> f64 {
        let of_channel = |(overlaps, core): (&Matrix, &Range<usize>)| {
            let closed = layout.sources[core.clone()].iter().map(|source| source.1).collect_vec();
            let inside = overlaps.select(Axis(1), &closed);
            eigh(&inside.t().dot(&inside)).values.fold(1.0, |least, &share| share.min(least))
        };
        self.orbitals.iter().zip(&layout.groups).map(of_channel).fold(1.0, f64::min)
    }

    fn check_distinct(&self, states: &[State], index: usize) -> Result<(), String> {
        for (other, &overlap) in self.overlaps.row(index).iter().enumerate() {
            if other != index && overlap > HALF {
                let verb = if other == 0 { "collapsed to" } else { "swapped with" };
                let label = &states[other].label;
                return Err(format!("it {verb} the state {label} (squared overlap {overlap:.2})"));
            }
        }
        Ok(())
    }

    /// How much of a named orbital's shell is left in it.
    fn kept(&self, reference: &Reference, orbital: usize, channel: usize) -> f64 {
        let with_partner = |partner: usize| self.orbitals[channel].get([partner, orbital]);
        reference.shell(orbital).filter_map(with_partner).map(|overlap| overlap * overlap).sum()
    }
}

/// The squared overlap of two states, each on its own orbitals in the ground state's order.
pub fn overlap_between(
    metric: &Matrix,
    left: (&State, &[Matrix]),
    right: (&State, &[Matrix]),
) -> f64 {
    let configurations = left.0.configurations.iter().chain(&right.0.configurations);
    let highest = configurations.filter_map(|each| each.occupied(0).pop()).max();
    let used = s![.., ..highest.map_or(0, |orbital| orbital + 1)];
    let overlap = |(own, other): (&Matrix, &Matrix)| {
        product(&own.slice(used).t(), &product(metric, &other.slice(used)))
    };
    squared_overlap(left.0, right.0, &left.1.iter().zip(right.1).map(overlap).collect_vec())
}

/// The irrep of `after`, if it is clearly another than that of `before`. Both are one column.
fn changed_irrep(energy: &Energy, before: &Matrix, after: &Matrix) -> Option<String> {
    let symmetry = &energy.system.one_body().symmetry;
    let group = symmetry.group.as_ref()?;
    let old = symmetry.labels(before)[0]?;
    let (new, share) = symmetry.dominant(after)[0];
    (share > CLEAR_IRREP && new != old).then(|| group.irreps[new].name.to_lowercase())
}

/// Σ_ij ⟨left_i|right_j⟩² over the two mixtures' configurations, for each one of the right.
fn squared_overlap(left: &State, right: &State, orbitals: &[Matrix]) -> f64 {
    if left.multiplicity != right.multiplicity || left.electrons() != right.electrons() {
        return 0.0;
    }
    let functions = |state: &State| {
        // Unrestricted orbitals take every state as its high-spin determinant.
        let function = |each: &Configuration| {
            let is_singlet = state.is_low_spin(each) && orbitals.len() == 1;
            let singlet = SpinFunction::singlet(each).filter(|_| is_singlet);
            singlet.unwrap_or_else(|| SpinFunction::high_spin(each))
        };
        state.configurations.iter().map(function).collect_vec()
    };
    let [lefts, rights] = [left, right].map(functions);
    let squares = iproduct!(&lefts, &rights).map(|(a, b)| a.overlap(b, orbitals).powi(2));
    squares.sum::<f64>() / rights.len() as f64
}
