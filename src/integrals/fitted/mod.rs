//! Density fitting: (μν|λσ) ≈ Σ (μν|P) V⁻¹_PQ (Q|λσ).
//!
//! The three-index integrals stay as libcint gives them, and V⁻¹ meets only the far smaller transformed ones.
//! So there is no set-up transformation, and whatever does not fit the memory can be recomputed on its own.

mod applied;
mod gradient;
mod kernels;
mod matrices;
mod tensor;

use std::sync::{Arc, Mutex};

use kernels::Tiles;
pub use tensor::FittedSize;
use tensor::{Panel, Tensor};

use super::{Applied, CoulombExchange, Repulsion, ShellPairs};
use crate::basis::Basis;
use crate::linalg::{Matrix, Meter};
use crate::states::{Couplings, Grouped, Variation};

pub struct FittedRepulsion {
    /// Of applying the exchange operator.
    pub meter: Meter,
    tensor: Tensor,
    /// Room for half-transformed integrals: between two passes, and while an exchange matrix is formed.
    kept_bytes: usize,
    batch_bytes: usize,
    /// Their buffers, kept from one pass to the next: fresh pages would cost a tenth of the time.
    spare: Mutex<Vec<Vec<f64>>>,
}

impl FittedRepulsion {
    /// With `omega` above zero, both the integrals and the metric are those of erf(ωr)/r.
    pub fn new(basis: &Basis, fitting: &Basis, pairs: Arc<ShellPairs>, omega: f64) -> Self {
        Self {
            meter: Meter::default(),
            tensor: Tensor::new(basis, fitting, pairs, omega),
            kept_bytes: 0,
            batch_bytes: 0,
            spare: Mutex::default(),
        }
    }

    fn half_transform(&self, panel: &Panel, orbitals: &Tiles) -> Matrix {
        let buffer = locked(&self.spare).pop().unwrap_or_default();
        kernels::half_transform(&self.tensor, panel.values, orbitals, buffer)
    }

    fn recycle(&self, half: Matrix) {
        locked(&self.spare).push(half.into_raw_vec_and_offset().0);
    }

    pub fn size(&self) -> FittedSize {
        self.tensor.size()
    }

    /// Computes and keeps as many integrals as fit `cache_bytes`.
    pub fn allocate(&mut self, cache_bytes: usize, kept_bytes: usize, batch_bytes: usize) {
        self.tensor.store(cache_bytes);
        (self.kept_bytes, self.batch_bytes) = (kept_bytes, batch_bytes);
    }
}

impl Repulsion for FittedRepulsion {
    fn coulomb(&self, densities: &[Matrix]) -> Vec<Matrix> {
        self.coulomb_matrices(densities)
    }

    fn pair_factors(&self, orbitals: &Matrix) -> Matrix {
        self.factors(orbitals)
    }

    fn matrices(&self, orbitals: Grouped, exchange: &[bool]) -> Vec<CoulombExchange> {
        let coulomb = self.coulomb_matrices(&orbitals.densities());
        let exchange = self.exchange_matrices(orbitals, exchange);
        coulomb
            .into_iter()
            .zip(exchange)
            .map(|(coulomb, exchange)| CoulombExchange { coulomb, exchange })
            .collect()
    }

    fn apply(&self, orbitals: Grouped, couplings: &Couplings, exchange: bool) -> Applied {
        if exchange {
            let clock = std::time::Instant::now();
            let applied = self.apply_with_exchange(orbitals, couplings);
            let (fitted, count) = (self.tensor.rows(), orbitals.count());
            let pairs: usize =
                self.tensor.partners.iter().map(|(partners, _)| partners.len()).sum();
            self.meter.add(
                fitted * count * (2 * pairs + 4 * orbitals.functions() * count + fitted * count),
                clock,
            );
            return applied;
        }
        Applied::from_matrices(
            orbitals,
            couplings,
            &self.matrices(orbitals, &vec![false; orbitals.groups.len()]),
        )
    }

    fn respond(
        &self,
        orbitals: Grouped,
        couplings: &Couplings,
        variations: &[(&Variation, Option<&Couplings>)],
        columns: usize,
    ) -> Vec<Matrix> {
        self.respond_with_exchange(orbitals, couplings, variations, columns)
    }
}

fn locked<T>(shared: &Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
}
