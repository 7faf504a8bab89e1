//! A molecule's fitted integrals in the form that excited-state methods take.

use super::molecular::{Interaction, MolecularSystem};
use crate::integrals::PairFactors;
use crate::linalg::Matrix;

impl MolecularSystem {
    /// None without density fitting. See `FittedRepulsion::compressed_factors`.
    pub fn compressed_factors(
        &self,
        holes: &Matrix,
        particles: &Matrix,
        omega: Option<f64>,
        negligible: f64,
    ) -> Option<PairFactors> {
        let Interaction::Fitted(fitted) = &self.interactions[0] else { return None };
        Some(fitted.compressed_factors(self.fitting.as_ref()?, holes, particles, omega, negligible))
    }
}
