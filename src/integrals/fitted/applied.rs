//! Coulomb and exchange operators applied to the occupied orbitals, without forming the operators.
//!
//! With X = (P|μ i) and the fitted orbital pairs Z = V⁻¹ (P|p i), the result is Σ_Pi X_Pμi W_Ppi,
//! where W_Ppi = −b_pi Z_Ppi + δ_pi Σ_k a_pk Z_Pkk. One half-transformation thus serves every
//! group, and so every state.

use std::sync::{Mutex, OnceLock, PoisonError};

use itertools::Itertools;
use ndarray::linalg::general_mat_mul;
use ndarray::{ArrayRef2, s};

use super::kernels::{LANES, Tiles};
use super::packed::{OrbitalPairs, group_integrals};
use super::tensor::Panel;
use super::{FittedRepulsion, locked};
use crate::integrals::repulsion::Applied;
use crate::linalg::{Matrix, add_each, ranks};
use crate::states::{Couplings, Grouped, Variation};

/// X of one set of orbitals, panel by panel, kept between two passes where there is room.
struct HalfTransformed<'a> {
    owner: &'a FittedRepulsion,
    orbitals: &'a ArrayRef2<f64>,
    tiles: Tiles,
    kept: Vec<OnceLock<Matrix>>,
}

impl<'a> HalfTransformed<'a> {
    /// Keeps as many panels as fit `room` bytes.
    fn new(owner: &'a FittedRepulsion, orbitals: &'a ArrayRef2<f64>, room: usize) -> Self {
        let panel_bytes = size_of::<f64>() * LANES * orbitals.len().max(1);
        let count = owner.tensor.panels().min(room / panel_bytes);
        let kept = (0..count).map(|_| OnceLock::new()).collect();
        Self { owner, orbitals, tiles: Tiles::new(orbitals), kept }
    }

    fn with(&self, panel: &Panel, work: impl FnOnce(&Matrix)) {
        let compute = || self.owner.half_transform(panel, &self.tiles);
        if let Some(slot) = self.kept.get(panel.index) {
            return work(slot.get_or_init(compute));
        }
        let half = compute();
        work(&half);
        self.owner.recycle(half);
    }

    /// (P|p i), and for each move of the orbitals its change within the last `columns`.
    fn orbital_pairs(
        &self,
        moves: &[&Matrix],
        columns: usize,
    ) -> (OrbitalPairs, Vec<OrbitalPairs>) {
        let tensor = &self.owner.tensor;
        let count = self.orbitals.ncols();
        let zeros = |first: usize| Mutex::new(OrbitalPairs::zeros(tensor.rows(), count, first));
        let pairs = zeros(0);
        let changes = moves.iter().map(|_| zeros(count - columns)).collect_vec();
        tensor.visit(|panel| {
            self.with(&panel, |half| {
                let both = self.orbitals.t().dot(half);
                locked(&pairs).add(&panel.rows, &both, false);
                for (moved, change) in moves.iter().zip(&changes) {
                    let one_side = moved.t().dot(half);
                    locked(change).add(&panel.rows, &one_side, true);
                }
            });
        });
        let finish = |pairs: Mutex<OrbitalPairs>| {
            let mut pairs = pairs.into_inner().unwrap_or_else(PoisonError::into_inner);
            ranks::sum([&mut pairs.values]);
            pairs
        };
        (finish(pairs), changes.into_iter().map(finish).collect())
    }

    /// The same for Z.
    fn fitted_pairs(&self, moves: &[&Matrix], columns: usize) -> (OrbitalPairs, Vec<OrbitalPairs>) {
        let (mut pairs, mut changes) = self.orbital_pairs(moves, columns);
        for each in changes.iter_mut().chain([&mut pairs]) {
            self.owner.tensor.metric.solve(each.values.view_mut());
        }
        (pairs, changes)
    }
}

impl Drop for HalfTransformed<'_> {
    fn drop(&mut self) {
        for half in self.kept.drain(..).filter_map(OnceLock::into_inner) {
            self.owner.recycle(half);
        }
    }
}

impl FittedRepulsion {
    pub(super) fn apply_with_exchange(&self, orbitals: Grouped, couplings: &Couplings) -> Applied {
        // The first pass gives Z, and halfway through V⁻¹ = L⁻ᵀ L⁻¹ the integrals.
        let half = HalfTransformed::new(self, &orbitals.coefficients, self.kept_bytes);
        let (mut pairs, _) = half.orbital_pairs(&[], 0);
        self.tensor.metric.half_solve(pairs.values.view_mut());
        let (integrals, frontier) = group_integrals(orbitals, &pairs.values);
        self.tensor.metric.finish_solve(pairs.values.view_mut());

        // The second gives X W.
        let membership = orbitals.membership();
        let contract = |sum: &mut Matrix, panel: Panel| {
            let mut weights = Matrix::zeros((orbitals.count(), orbitals.count() * LANES));
            pairs.add_weights(&mut weights, &panel.rows, couplings, &membership);
            half.with(&panel, |half| general_mat_mul(1.0, half, &weights.t(), 1.0, sum));
        };
        let start = || Matrix::zeros(orbitals.coefficients.raw_dim());
        let mut applied = self.tensor.sweep(start, contract, |left, right| left + right);
        ranks::sum([&mut applied]);
        Applied { orbitals: applied, integrals, frontier }
    }

    /// δ(X W) = δX W + X δW, for the last `columns` orbitals.
    pub(super) fn respond_with_exchange(
        &self,
        orbitals: Grouped,
        couplings: &Couplings,
        variations: &[(&Variation, Option<&Couplings>)],
        columns: usize,
    ) -> Vec<Matrix> {
        let half = HalfTransformed::new(self, &orbitals.coefficients, self.kept_bytes);
        let moves = variations.iter().map(|(variation, _)| &variation.orbitals).collect_vec();
        let (pairs, changes) = half.fitted_pairs(&moves, columns);
        let tiles = moves.iter().map(|moved| Tiles::new(moved)).collect_vec();
        let width = orbitals.count() * LANES;
        let membership = orbitals.membership();
        let contract = |sums: &mut Vec<Matrix>, panel: &Panel, present: &Matrix| {
            let mut weights = Matrix::zeros((columns, width));
            pairs.add_weights(&mut weights, &panel.rows, couplings, &membership);
            for (index, sum) in sums.iter_mut().enumerate() {
                // δX W, where only the last orbitals move.
                let moved = self.half_transform(panel, &tiles[index]);
                let of_moved = weights.slice(s![.., width - moved.ncols()..]);
                general_mat_mul(1.0, &moved, &of_moved.t(), 1.0, sum);
                self.recycle(moved);

                // X δW, from the change of Z and from that of the couplings.
                let mut change = Matrix::zeros(weights.raw_dim());
                changes[index].add_weights(&mut change, &panel.rows, couplings, &membership);
                if let (_, Some(slope)) = variations[index] {
                    pairs.add_weights(&mut change, &panel.rows, slope, &membership);
                }
                general_mat_mul(1.0, present, &change.t(), 1.0, sum);
            }
        };
        let mut sums = self.tensor.sweep(
            || vec![Matrix::zeros((orbitals.functions(), columns)); variations.len()],
            |sums, panel| half.with(&panel, |present| contract(sums, &panel, present)),
            add_each,
        );
        ranks::sum(&mut sums);
        sums
    }

    /// B = L⁻¹ (P|p q), with a row for each pair.
    pub(super) fn factors(&self, orbitals: &Matrix) -> Matrix {
        let (mut pairs, _) = HalfTransformed::new(self, orbitals, 0).orbital_pairs(&[], 0);
        self.tensor.metric.half_solve(pairs.values.view_mut());
        pairs.values.t().as_standard_layout().into_owned()
    }

    /// Z, and its change under each move of the orbitals.
    pub(super) fn fitted_pairs(
        &self,
        orbitals: Grouped,
        moves: &[&Matrix],
    ) -> (OrbitalPairs, Vec<OrbitalPairs>) {
        HalfTransformed::new(self, &orbitals.coefficients, 0).fitted_pairs(moves, orbitals.count())
    }
}
