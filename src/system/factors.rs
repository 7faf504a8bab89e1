//! A molecule's fitted integrals in the form that excited-state methods take.

use super::molecular::{Interaction, MolecularSystem};
use crate::integrals::{Compression, PairFactors};
use crate::linalg::{Matrix, ranks};

/// So few integrals are not worth freeing.
const FEW_BYTES: usize = 8 << 20;

impl MolecularSystem {
    /// None without density fitting. The factors take over the memory of the stored integrals, and
    /// any later pass recomputes those. See `Compression` for the other arguments.
    pub fn compressed_factors(
        &self,
        orbitals: [&Matrix; 2],
        omega: Option<f64>,
        negligible: f64,
    ) -> Option<PairFactors> {
        let Interaction::Fitted(full) = &self.interactions[0] else { return None };
        let takes_over = ranks::least(full.size().tensor_bytes) > FEW_BYTES;
        for (index, interaction) in self.interactions.iter().enumerate() {
            if let Interaction::Fitted(fitted) = interaction {
                fitted.release(takes_over && index > 0);
            }
        }
        let compression = Compression { omega, negligible, takes_over };
        Some(full.compressed_factors(self.fitting.as_ref()?, orbitals, compression))
    }
}
