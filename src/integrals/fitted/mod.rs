//! Density fitting: (μν|λσ) ≈ Σ (μν|P) V⁻¹_PQ (Q|λσ).
//!
//! If all three-index integrals fit the memory, they may meet the metric at the start. Otherwise
//! V⁻¹ meets only the far smaller transformed ones, so that whatever does not fit can be recomputed
//! on its own.

mod applied;
mod factors;
mod gradient;
mod half;
mod kernels;
mod matrices;
mod packed;
mod rough;
mod spare;
mod storage;
mod tensor;
mod whitening;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub use factors::PairFactors;
use half::Tiles;
use ndarray::Array2;
use spare::Spare;
pub use tensor::FittedSize;
use tensor::{Panel, Tensor};

use super::pairs::ShellPairs;
use super::repulsion::{Applied, CoulombExchange, Repulsion};
use crate::basis::Basis;
use crate::linalg::{Matrix, Meter, Real};
use crate::states::{Couplings, Grouped, Variation};

pub struct FittedRepulsion {
    /// Of applying the exchange operator.
    pub meter: Meter,
    tensor: Tensor,
    /// Room for the half-transformed integrals that are kept between two passes.
    kept_bytes: usize,
    /// Room for those from which an exchange matrix is formed.
    batch_bytes: usize,
    spare: Mutex<Spare>,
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

    /// (μ i|P) of one panel. `recycle` should get the result back.
    fn half_transform<T: Real>(&self, panel: &Panel, orbitals: &Tiles<T>) -> Array2<T> {
        let buffer = locked(&self.spare).take();
        half::half_transform(&self.tensor.partners, panel.values, orbitals, buffer)
    }

    fn recycle<T: Real>(&self, half: Array2<T>) {
        let (buffer, _) = half.into_raw_vec_and_offset();
        locked(&self.spare).put(buffer);
    }

    pub fn size(&self) -> FittedSize {
        self.tensor.size()
    }

    /// Computes and keeps as many integrals as fit `cache_bytes`.
    pub fn allocate(&mut self, cache_bytes: usize, kept_bytes: usize, batch_bytes: usize) {
        self.tensor.store(cache_bytes);
        self.kept_bytes = kept_bytes;
        self.batch_bytes = batch_bytes;
    }

    /// Prepares the stored integrals for an SCF with exchange among so many orbitals.
    pub fn expect_exchange(&mut self, orbitals: usize) {
        self.tensor.whiten_for(orbitals);
    }

    /// The floating-point operations of `apply_with_exchange`: the half-transformation, two
    /// products with its result, and the metric's solve.
    fn exchange_operations(&self, orbitals: Grouped) -> usize {
        let fitted = self.tensor.rows();
        let count = orbitals.count();
        let pairs: usize = self.tensor.partners.iter().map(|each| each.functions.len()).sum();
        let solve = if self.tensor.is_white { 0 } else { fitted * count };
        fitted * count * (2 * pairs + 4 * orbitals.functions() * count + solve)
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
        if !exchange {
            let parts = self.matrices(orbitals, &vec![false; orbitals.groups.len()]);
            return Applied::from_matrices(orbitals, couplings, &parts);
        }
        self.apply_with_exchange::<f64>(orbitals, couplings)
    }

    fn apply_roughly(&self, orbitals: Grouped, couplings: &Couplings) -> Applied {
        if !self.tensor.is_white {
            return self.apply(orbitals, couplings, true);
        }
        self.apply_in_single_precision(orbitals, couplings)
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

/// A thread that panics ends the whole pass, so a poisoned lock needs no report of its own.
fn locked<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}
