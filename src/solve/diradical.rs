//! Whether a closed shell hides a broken bond, and which, by REKS on its own orbitals.

use itertools::Itertools;
use ndarray::Axis;

use super::filling::{Ground, GroundProblem};
use crate::energy::{Energy, Scheme};
use crate::linalg::{Matrix, Vector};
use crate::orbitals::Active;
use crate::states::{PairFunction, Pairing};
use crate::system::Accuracy;

/// No diradical has a wider gap than these, in Eh, without and with exact exchange. A small
/// molecule's may be wider, as in stretched H₂.
const LARGE_GAP: [f64; 2] = [0.05, 0.3];
const SMALL_GAP: [f64; 2] = [0.1, 0.5];
const SMALL_FUNCTIONS: usize = 150;
/// From this occupation of the LUMO on, one determinant is a poor description.
const DIRADICAL: f64 = 0.25;
/// In a small molecule, lone pairs may lie above the broken bond, so this many holes are tried.
const SMALL_HOLES: usize = 5;
/// A pair must gain this much more, in Eh, to take the place of the lowest excitation's.
const BETTER_PAIR: f64 = 1e-4;

/// The marks of a diradical, at the closed shell's orbitals.
#[derive(Debug, Clone, Copy)]
pub struct Diradical {
    /// That which REKS gives the LUMO.
    pub occupation: f64,
    /// The triplet's energy less the closed shell's.
    pub triplet_gap: f64,
}

/// The last filled orbital and the first empty one as a pair, without relaxation.
struct Opened {
    marks: Diradical,
    /// The closed shell's energy less the pair's.
    gain: f64,
}

impl Opened {
    fn new(GroundProblem { system, method, spins, .. }: GroundProblem, orbitals: &Matrix) -> Self {
        let pairing = Pairing::new(1, false);
        let energy = Energy::of_pairs(system, &method.by_sum_rule(), spins[0] - 1, pairing.clone());
        let levels =
            Vector::from(energy.levels(&energy.evaluate(orbitals, Accuracy::Draft, false)));
        let pairing = pairing.settled(&levels);
        let above = |function| pairing.weights(function, &[]).dot(&levels) - levels[0];
        let occupation = pairing.occupations().into_iter().fold(2.0, f64::min);
        Self {
            marks: Diradical { occupation, triplet_gap: above(PairFunction::Triplet) },
            gain: -above(PairFunction::Paired),
        }
    }
}

impl Ground<'_> {
    fn is_small(&self) -> bool {
        self.reference.orbitals[0].ncols() <= SMALL_FUNCTIONS
    }

    fn is_suspect(&self, problem: GroundProblem) -> bool {
        self.reference.ground.configurations.len() > 1
            || problem.is_narrow(self.gap, if self.is_small() { SMALL_GAP } else { LARGE_GAP })
    }

    /// None for anything but a molecule's restricted singlet with those marks.
    pub fn diradical(&self, problem: GroundProblem) -> Option<Diradical> {
        let GroundProblem { system, method, spins, .. } = problem;
        let orbitals = &self.reference.orbitals[0];
        let has_reks = system.molecular().is_some()
            && method.scheme == Scheme::StateAveraged
            && !method.depends_on_weights()
            && spins[0] == spins[1]
            && spins[0] < orbitals.ncols();
        if !self.is_suspect(problem) || !has_reks {
            return None;
        }
        let holes = (0..spins[0]).rev().take(if self.is_small() { SMALL_HOLES } else { 1 });
        let mut marks = holes.map(|hole| {
            let mut order = (0..orbitals.ncols()).collect_vec();
            order.swap(hole, spins[0] - 1);
            Opened::new(problem, &orbitals.select(Axis(1), &order)).marks
        });
        marks.find(|own| own.occupation > DIRADICAL || own.triplet_gap < 0.0)
    }

    /// The pair of the lowest excitation, unless another lowers the ground state more. For excited
    /// states that other must be a broken bond.
    pub fn active_pair(&self, problem: GroundProblem, is_averaged: bool) -> Active {
        let (ground, fock) = (&self.solution.energy, &self.solution.fock[0]);
        let mut all = Active::candidates(self.reference.clone(), problem.spins[0], ground, fock);
        let mut best = 0;
        if all.len() > 1 && (!is_averaged || self.is_suspect(problem)) {
            let open = |active: &Active| Opened::new(problem, &active.arranged());
            let mut to_beat = open(&all[0]).gain + BETTER_PAIR;
            for place in (1..all.len()).filter(|&place| !all[place].splits_a_shell()) {
                let Opened { marks, gain } = open(&all[place]);
                if gain > to_beat && (!is_averaged || marks.occupation > DIRADICAL) {
                    (best, to_beat) = (place, gain);
                }
            }
        }
        all.swap_remove(best)
    }
}
