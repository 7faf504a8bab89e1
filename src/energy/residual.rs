//! The orbital gradient, and the residual that a solver brings to zero.

use itertools::izip;

use super::{Energy, Evaluation, Rotations, Rule, antisymmetrised};
use crate::linalg::{Matrix, product};

impl Energy<'_> {
    /// ∂E/∂K_qp = 2 (⟨q|F_p|p⟩ − ⟨p|F_q|q⟩) for all pairs, whatever their rule.
    pub fn gradient(&self, orbitals: &Matrix, evaluation: &Evaluation) -> Matrix {
        antisymmetrised(&product(&orbitals.t(), &self.applied(evaluation))) * 2.0
    }

    /// What must vanish: the gradient of the free rotations, 4⟨q|F_G|p⟩ of the decoupled ones, and
    /// θ − θ* of any angles.
    pub fn residual(
        &self,
        orbitals: &Matrix,
        evaluation: &Evaluation,
        rotations: &Rotations,
    ) -> Matrix {
        let mut residual = rotations.keep(&[Rule::Free], &self.gradient(orbitals, evaluation));
        if rotations.is_constrained() {
            let fock = self.ground_fock(evaluation);
            let first = self.layout.frontier().start;
            for pair in rotations.with_rule(Rule::Decoupled) {
                let [q, p] = pair.corner();
                residual[[q, p]] = 4.0 * fock[[q - first, p - first]];
            }
        }
        if let Some((now, best)) = self.pairing.as_ref().zip(self.settled(evaluation)) {
            for (place, now, best) in izip!(self.angle_places(), &now.angles, best.angles) {
                residual[place] = now - best;
            }
        }
        residual
    }
}
