//! Coulomb and exchange operators applied to the occupied orbitals, without forming the operators.
//!
//! With X = (P|μ i) and the fitted orbital pairs Z = V⁻¹ (P|p i), the result is Σ_Pi X_Pμi W_Ppi, where
//! W_Ppi = −b_pi Z_Ppi + δ_pi Σ_k a_pk Z_Pkk. One half-transformation thus serves every group, and so every state.

use std::ops::Range;
use std::sync::{Mutex, OnceLock};

use itertools::Itertools;
use ndarray::linalg::general_mat_mul;
use ndarray::{Axis, s};

use super::kernels::{LANES, Tiles};
use super::tensor::Panel;
use super::{FittedRepulsion, locked};
use crate::integrals::{Applied, CoulombExchange, pair_index};
use crate::linalg::{Matrix, add_each, inner, ranks};
use crate::states::{Couplings, Grouped, Variation};

/// Values for each fitting function and each pair of orbitals of which one is `first` or later.
pub(super) struct OrbitalPairs {
    pub values: Matrix,
    pub first: usize,
}

/// The half-transformed panels of one set of orbitals, kept between two passes where there is room.
struct HalfTransformed<'a> {
    owner: &'a FittedRepulsion,
    tiles: Tiles,
    kept: Vec<OnceLock<Matrix>>,
}

impl HalfTransformed<'_> {
    fn with(&self, panel: &Panel, work: impl FnOnce(&Matrix)) {
        let compute = || self.owner.half_transform(panel, &self.tiles);
        if let Some(slot) = self.kept.get(panel.index) {
            return work(slot.get_or_init(compute));
        }
        let half = compute();
        work(&half);
        self.owner.recycle(half);
    }
}

impl Drop for HalfTransformed<'_> {
    fn drop(&mut self) {
        self.kept
            .drain(..)
            .filter_map(OnceLock::into_inner)
            .for_each(|half| self.owner.recycle(half));
    }
}

impl FittedRepulsion {
    pub(super) fn apply_with_exchange(&self, orbitals: Grouped, couplings: &Couplings) -> Applied {
        let half = self.half_transformed(orbitals);
        let (mut pairs, _) = self.orbital_pairs(orbitals, &half, &[], 0);
        self.tensor.metric.half_solve(pairs.values.view_mut());
        let (integrals, frontier) = pair_integrals(orbitals, &pairs.values);
        self.tensor.metric.finish_solve(pairs.values.view_mut());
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

    /// δ(X W) = δX W + X δW.
    pub(super) fn respond_with_exchange(
        &self,
        orbitals: Grouped,
        couplings: &Couplings,
        variations: &[(&Variation, Option<&Couplings>)],
        columns: usize,
    ) -> Vec<Matrix> {
        let half = self.half_transformed(orbitals);
        let moves = variations.iter().map(|(variation, _)| &variation.orbitals).collect_vec();
        let (pairs, changes) = self.fitted_pairs_from(orbitals, &half, &moves, columns);
        let tiles = moves.iter().map(|moved| Tiles::new(moved)).collect_vec();
        let (count, membership) = (orbitals.count(), orbitals.membership());
        let contract = |sums: &mut Vec<Matrix>, panel: &Panel, present: &Matrix| {
            let mut weights = Matrix::zeros((columns, count * LANES));
            pairs.add_weights(&mut weights, &panel.rows, couplings, &membership);
            for (index, sum) in sums.iter_mut().enumerate() {
                let moved = self.half_transform(panel, &tiles[index]);
                general_mat_mul(
                    1.0,
                    &moved,
                    &weights.slice(s![.., count * LANES - moved.ncols()..]).t(),
                    1.0,
                    sum,
                );
                self.recycle(moved);
                let mut change = Matrix::zeros(weights.raw_dim());
                changes[index].add_weights(&mut change, &panel.rows, couplings, &membership);
                if let Some(slope) = variations[index].1 {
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

    /// B with (pq|rs) = Σ_P B_{pq,P} B_{rs,P}, for the pairs p ≥ q in order.
    pub(super) fn factors(&self, orbitals: &Matrix) -> Matrix {
        let grouped = Grouped { coefficients: orbitals.view(), groups: &[], frontier: 0 };
        let half = HalfTransformed { owner: self, tiles: Tiles::new(orbitals), kept: Vec::new() };
        let mut pairs = self.orbital_pairs(grouped, &half, &[], 0).0.values;
        self.tensor.metric.half_solve(pairs.view_mut());
        pairs.t().as_standard_layout().into_owned()
    }

    /// Z, and its change under each move of the orbitals.
    pub(super) fn fitted_pairs(
        &self,
        orbitals: Grouped,
        moves: &[&Matrix],
    ) -> (OrbitalPairs, Vec<OrbitalPairs>) {
        let half = HalfTransformed {
            owner: self,
            tiles: Tiles::new(&orbitals.coefficients),
            kept: Vec::new(),
        };
        self.fitted_pairs_from(orbitals, &half, moves, orbitals.count())
    }

    fn fitted_pairs_from(
        &self,
        orbitals: Grouped,
        half: &HalfTransformed,
        moves: &[&Matrix],
        columns: usize,
    ) -> (OrbitalPairs, Vec<OrbitalPairs>) {
        let (mut pairs, mut changes) = self.orbital_pairs(orbitals, half, moves, columns);
        changes
            .iter_mut()
            .chain([&mut pairs])
            .for_each(|pairs| self.tensor.metric.solve(pairs.values.view_mut()));
        (pairs, changes)
    }

    fn half_transformed(&self, orbitals: Grouped) -> HalfTransformed<'_> {
        let panel_bytes = 8 * LANES * orbitals.coefficients.len().max(1);
        let kept = self.tensor.panels().min(self.kept_bytes / panel_bytes);
        HalfTransformed {
            owner: self,
            tiles: Tiles::new(&orbitals.coefficients),
            kept: (0..kept).map(|_| OnceLock::new()).collect(),
        }
    }

    /// (P|p i), and for each move of the orbitals its change within the last `columns`.
    fn orbital_pairs(
        &self,
        orbitals: Grouped,
        half: &HalfTransformed,
        moves: &[&Matrix],
        columns: usize,
    ) -> (OrbitalPairs, Vec<OrbitalPairs>) {
        let count = orbitals.count();
        let empty = |first: usize| {
            let values =
                Matrix::zeros((self.tensor.rows(), pair_index(count, 0) - pair_index(first, 0)));
            Mutex::new(OrbitalPairs { values, first })
        };
        let (pairs, changes) =
            (empty(0), moves.iter().map(|_| empty(count - columns)).collect_vec());
        let transform = |panel: &Panel, half: &Matrix| {
            let both = orbitals.coefficients.t().dot(half);
            locked(&pairs).add(&panel.rows, &both, false);
            for (moved, change) in moves.iter().zip(&changes) {
                let one_side = moved.t().dot(half);
                locked(change).add(&panel.rows, &one_side, true);
            }
        };
        self.tensor.sweep(
            || (),
            |_, panel| half.with(&panel, |half| transform(&panel, half)),
            |_, _| (),
        );
        let unwrap = |pairs: Mutex<OrbitalPairs>| {
            let mut pairs = pairs.into_inner().unwrap_or_else(|poisoned| poisoned.into_inner());
            ranks::sum([&mut pairs.values]);
            pairs
        };
        (unwrap(pairs), changes.into_iter().map(unwrap).collect())
    }
}

impl OrbitalPairs {
    /// Adds a panel's values for the last orbitals p with all i; with `symmetrise`, also their transpose.
    fn add(&mut self, rows: &Range<usize>, block: &Matrix, symmetrise: bool) {
        let (count, offset) = (block.ncols() / LANES, pair_index(self.first, 0));
        for (lane, row) in rows.clone().enumerate() {
            let mut target = self.values.row_mut(row);
            for (p, source) in (count - block.nrows()..).zip(block.rows()) {
                for i in 0..if symmetrise { count } else { p + 1 } {
                    let factor = if symmetrise && i == p { 2.0 } else { 1.0 };
                    target[pair_index(p, i) - offset] += factor * source[i * LANES + lane];
                }
            }
        }
    }

    /// Adds W for the last orbitals p, laid out like a half-transformed panel.
    pub(super) fn add_weights(
        &self,
        weights: &mut Matrix,
        rows: &Range<usize>,
        couplings: &Couplings,
        groups: &[usize],
    ) {
        let (count, offset) = (groups.len(), pair_index(self.first, 0));
        for (lane, row) in rows.clone().enumerate() {
            let fitted = self.values.row(row);
            let mut charges = crate::linalg::Vector::zeros(couplings.coulomb.nrows());
            (self.first..count)
                .for_each(|k| charges[groups[k]] += fitted[pair_index(k, k) - offset]);
            let potentials = couplings.coulomb.dot(&charges);
            for (p, mut target) in (count - weights.nrows()..).zip(weights.rows_mut()) {
                let exchange = couplings.exchange.row(groups[p]);
                (0..count).for_each(|i| {
                    target[i * LANES + lane] -=
                        exchange[groups[i]] * fitted[pair_index(p, i) - offset]
                });
                target[p * LANES + lane] += potentials[groups[p]];
            }
        }
    }
}

/// J_gk and K_gk, and each group's J and K between the frontier orbitals, from L⁻¹ (P|p i).
fn pair_integrals(orbitals: Grouped, pairs: &Matrix) -> (Couplings, Vec<CoulombExchange>) {
    let membership = orbitals.membership();
    let mut squares = crate::linalg::Vector::zeros(pairs.ncols());
    pairs
        .rows()
        .into_iter()
        .for_each(|row| squares.zip_mut_with(&row, |sum, value| *sum += value * value));
    let mut charges = Matrix::zeros((orbitals.groups.len(), pairs.nrows()));
    let mut integrals = Couplings::zeros(orbitals.groups.len());
    for (p, &group) in membership.iter().enumerate() {
        charges.row_mut(group).scaled_add(1.0, &pairs.column(pair_index(p, p)));
        membership.iter().enumerate().for_each(|(i, &other)| {
            integrals.exchange[[group, other]] += squares[pair_index(p, i)]
        });
    }
    integrals.coulomb = charges.dot(&charges.t());

    let frontier = orbitals.frontier..orbitals.count();
    let with_all = frontier.clone().map(|p| {
        pairs.select(Axis(1), &(0..membership.len()).map(|i| pair_index(p, i)).collect_vec())
    });
    let with_all = with_all.collect_vec();
    let block = |(columns, charge): (&Range<usize>, ndarray::ArrayView1<f64>)| {
        let shape = (frontier.len(), frontier.len());
        let coulomb = Matrix::from_shape_fn(shape, |(p, q)| {
            with_all[p].column(frontier.start + q).dot(&charge)
        });
        let part = |p: usize| with_all[p].slice(s![.., columns.clone()]);
        CoulombExchange {
            coulomb,
            exchange: Some(Matrix::from_shape_fn(shape, |(p, q)| inner(&part(p), &part(q)))),
        }
    };
    let blocks = orbitals.groups.iter().zip(charges.rows()).map(block).collect();
    (integrals, blocks)
}
