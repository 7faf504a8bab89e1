//! Whether the states are still the same ones from one point of a path to the next.

use itertools::Itertools;
use ndarray::{Axis, s};

use super::trail::Visit;
use crate::basis::Basis;
use crate::integrals::cross_overlap;
use crate::linalg::{Matrix, Vector, eigh, product};
use crate::system::SystemInput;

/// Less overlap with the point before, or more of an orbital moved to other atoms or momenta, is a change.
const HALF: f64 = 0.5;

#[derive(Default)]
pub struct Watch {
    before: Option<Visit>,
    /// The make-up of each named orbital at the start, or at its last change.
    anchors: Vec<Vector>,
}

/// A named orbital, with all its partners, at one point.
struct Sighting {
    state: usize,
    /// The squared overlap with itself at the point before.
    overlap: f64,
    /// Löwdin populations by atom and angular momentum, which no rotation changes.
    populations: Vector,
}

impl Watch {
    /// Takes the next converged point, and says which states have changed and how.
    pub fn changes(&mut self, now: &Visit) -> Vec<String> {
        let mut reasons =
            self.before.iter().flat_map(|before| labelled_changes(before, now)).collect_vec();
        for (index, sighting) in self.sightings(now).unwrap_or_default().into_iter().enumerate() {
            let Some(anchor) = self.anchors.get_mut(index) else {
                self.anchors.push(sighting.populations);
                continue;
            };
            let moved = (&*anchor - &sighting.populations).abs().sum() / 2.0;
            let reason = if sighting.overlap < HALF {
                format!("an orbital overlaps the one before by only {:.2}", sighting.overlap)
            } else if moved > HALF {
                format!(
                    "{:.0}% of an orbital has moved to other atoms or angular momenta",
                    100.0 * moved
                )
            } else {
                continue;
            };
            *anchor = sighting.populations;
            reasons.push((sighting.state, reason));
        }
        self.before = Some(now.clone());
        let first_reasons = reasons.into_iter().unique_by(|reason| reason.0).sorted();
        first_reasons
            .filter_map(|(state, reason)| {
                Some(format!(
                    "{} changes character: {reason}",
                    now.results.states.get(state)?.label
                ))
            })
            .collect()
    }

    fn sightings(&self, now: &Visit) -> Option<Vec<Sighting>> {
        let (system, named) =
            (&now.orbitals.system, now.orbitals.named().filter(|named| !named.is_empty())?);
        let (root, groups) = lowdin(system);
        let orbitals = |visit: &Visit, index: usize| {
            let name = visit.orbitals.named()?.into_iter().nth(index)?;
            let all = visit.orbitals.carried(&visit.orbitals.array_of(name.state), 0, system)?;
            let own = (name.shell.end <= all.ncols())
                .then(|| product(&root, &all.slice(s![.., name.shell])))?;
            Some(&own / &own.pow2().sum_axis(Axis(0)).sqrt())
        };
        let sighting = |index: usize| {
            let own = orbitals(now, index)?;
            let overlap = self
                .before
                .as_ref()
                .and_then(|before| orbitals(before, index))
                .map_or(1.0, |old| {
                    old.t().dot(&own).pow2().sum() / old.ncols().min(own.ncols()) as f64
                });
            let mut populations = Vector::zeros(groups.iter().max()? + 1);
            groups
                .iter()
                .zip(own.pow2().mean_axis(Axis(1))?)
                .for_each(|(&group, share)| populations[group] += share);
            Some(Sighting { state: named[index].state, overlap, populations })
        };
        (0..named.len()).map(sighting).collect()
    }
}

/// Changes of degeneracy, and of the term within one point group.
fn labelled_changes(before: &Visit, now: &Visit) -> Vec<(usize, String)> {
    let group =
        |visit: &Visit| visit.results.system.as_ref().and_then(|system| system.point_group.clone());
    let axes = |visit: &Visit| {
        visit.results.system.as_ref().and_then(|system| system.axes).unwrap_or_default()
    };
    // The standard axes may trade places along a path, and the names of the irreps with them.
    let aligned = axes(before)
        .iter()
        .zip(axes(now))
        .all(|(old, new)| ndarray::aview1(old).dot(&ndarray::aview1(&new)).abs() > 0.9);
    let comparable = aligned && group(before) == group(now);
    let pairs = before.results.states.iter().zip(&now.results.states).enumerate();
    let change = pairs.filter_map(|(state, (old, new))| match (&old.symmetry, &new.symmetry) {
        _ if old.degeneracy != new.degeneracy => Some((
            state,
            format!("its degeneracy goes from {} to {}", old.degeneracy, new.degeneracy),
        )),
        (Some(old), Some(new)) if comparable && old != new => {
            Some((state, format!("its term goes from {old} to {new}")))
        }
        _ => None,
    });
    change.collect()
}

/// S^½, and for each function the number of its pair of atom and angular momentum.
fn lowdin(system: &SystemInput) -> (Matrix, Vec<usize>) {
    let SystemInput::Molecule(input) = system else {
        return (Matrix::eye(system.size()), (0..system.size()).collect());
    };
    let basis = Basis::new(&input.molecule.atoms, &input.basis, input.cartesian);
    let momenta = basis.highest_momentum() + 1;
    let groups = basis
        .shells
        .iter()
        .flat_map(|shell| shell.functions.clone().map(|_| shell.atom * momenta + shell.momentum));
    (eigh(&cross_overlap(&basis, &basis)).function(|value| value.max(0.0).sqrt()), groups.collect())
}
