//! Whether a closed shell hides a broken bond, by REKS on its own orbitals.

use super::filling::{Ground, GroundProblem};
use crate::energy::{Energy, Scheme};
use crate::linalg::Vector;
use crate::states::{PairFunction, Pairing};
use crate::system::Accuracy;

/// No diradical has a wider gap than these, in Eh, without and with exact exchange. A small
/// molecule's may be wider, as in stretched H₂.
const LARGE_GAP: [f64; 2] = [0.05, 0.3];
const SMALL_GAP: [f64; 2] = [0.1, 0.5];
const SMALL_FUNCTIONS: usize = 150;
/// From this occupation of the LUMO on, one determinant is a poor description.
const DIRADICAL: f64 = 0.25;

/// The marks of a diradical, at the closed shell's orbitals.
#[derive(Debug, Clone, Copy)]
pub struct Diradical {
    /// That which REKS gives the LUMO.
    pub occupation: f64,
    /// The triplet's energy less the closed shell's.
    pub triplet_gap: f64,
}

impl Ground<'_> {
    /// None for anything but a molecule's restricted singlet with those marks.
    pub fn diradical(&self, problem: GroundProblem) -> Option<Diradical> {
        let GroundProblem { system, method, spins, .. } = problem;
        let orbitals = &self.reference.orbitals[0];
        let is_small = orbitals.ncols() <= SMALL_FUNCTIONS;
        let is_suspect = self.reference.ground.configurations.len() > 1
            || problem.is_narrow(self.gap, if is_small { SMALL_GAP } else { LARGE_GAP });
        let has_reks = system.molecular().is_some()
            && method.scheme == Scheme::StateAveraged
            && !method.depends_on_weights()
            && spins[0] == spins[1]
            && spins[0] < orbitals.ncols();
        if !is_suspect || !has_reks {
            return None;
        }
        let pairing = Pairing::new(1, false);
        let energy = Energy::of_pairs(system, &method.by_sum_rule(), spins[0] - 1, pairing.clone());
        let levels =
            Vector::from(energy.levels(&energy.evaluate(orbitals, Accuracy::Draft, false)));
        let occupation = pairing.settled(&levels).occupations().into_iter().fold(2.0, f64::min);
        let triplet_gap = pairing.weights(PairFunction::Triplet, &[]).dot(&levels) - levels[0];
        (occupation > DIRADICAL || triplet_gap < 0.0)
            .then_some(Diradical { occupation, triplet_gap })
    }
}
