//! Whether the states are still the same ones from one point of a path to the next.

use std::collections::BTreeMap;

use ndarray::aview1;

use super::point::{Level, Point};
use crate::orbitals::{Guess, OrbitalChange, OrbitalWatch, Term};

/// Axes whose cosine is above this have kept their direction.
const ALIGNED: f64 = 0.9;

#[derive(Debug, Clone)]
pub struct Change {
    /// Its label.
    pub state: String,
    pub cause: ChangeCause,
}

#[derive(Debug, Clone)]
pub enum ChangeCause {
    Degeneracy {
        before: usize,
        now: usize,
    },
    Term {
        before: Term,
        now: Term,
    },
    Orbital(OrbitalChange),
    /// From the other side of a scan, or from no guess at its end, the level is this much higher.
    OtherSolution {
        from_scratch: bool,
        difference: f64,
        is_taken: bool,
    },
}

#[derive(Default)]
pub struct Watch {
    before: Option<(Point, Guess)>,
    orbitals: OrbitalWatch,
}

impl Watch {
    /// Takes the next converged point, and gives the first cause for each state that has changed.
    pub fn changes(&mut self, point: &Point, orbitals: &Guess) -> Vec<Change> {
        let before = self.before.replace((point.clone(), orbitals.clone()));
        let mut causes = BTreeMap::new();
        if let Some((old, _)) = &before {
            let comparable = have_the_same_irreps(old, point);
            for (place, new) in point.levels.iter().enumerate() {
                let Some(old) = old.levels.iter().find(|old| old.label == new.label) else {
                    continue;
                };
                causes.extend(changed_label(old, new, comparable).map(|cause| (place, cause)));
            }
        }
        let old_orbitals = before.as_ref().map(|(_, orbitals)| orbitals);
        for (place, change) in self.orbitals.changes(old_orbitals, orbitals) {
            causes.entry(place).or_insert(ChangeCause::Orbital(change));
        }
        let change = |(place, cause): (usize, ChangeCause)| {
            Some(Change { state: point.levels.get(place)?.label.clone(), cause })
        };
        causes.into_iter().filter_map(change).collect()
    }
}

/// The standard axes may trade places along a path, and the names of the irreps with them.
fn have_the_same_irreps(before: &Point, now: &Point) -> bool {
    let Some((before, now)) = before.frame().zip(now.frame()) else { return false };
    let is_aligned =
        |(old, new): (&[f64; 3], &[f64; 3])| aview1(old).dot(&aview1(new)).abs() > ALIGNED;
    before.group == now.group && before.axes.iter().zip(&now.axes).all(is_aligned)
}

fn changed_label(before: &Level, now: &Level, compare_terms: bool) -> Option<ChangeCause> {
    if before.degeneracy != now.degeneracy {
        return Some(ChangeCause::Degeneracy { before: before.degeneracy, now: now.degeneracy });
    }
    let (before, now) = before.term.clone().zip(now.term.clone())?;
    (compare_terms && before != now).then_some(ChangeCause::Term { before, now })
}
