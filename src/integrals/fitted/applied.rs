//! Coulomb and exchange operators applied to the occupied orbitals, without forming the operators.
//!
//! With X = (P|μ i) and the fitted orbital pairs Z = V⁻¹ (P|p i), the result is Σ_Pi X_Pμi W_Ppi,
//! where W_Ppi = −b_pi Z_Ppi + δ_pi Σ_k a_pk Z_Pkk. One half-transformation thus serves every
//! group, and so every state.

use std::sync::OnceLock;
use std::time::Instant;

use itertools::Itertools;
use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, ArrayRef2, s};

use super::FittedRepulsion;
use super::blocks::Panel;
use super::half::Tiles;
use super::kernels::LANES;
use super::packed::{OrbitalPairs, group_integrals};
use super::tensor::Part;
use crate::integrals::repulsion::Applied;
use crate::linalg::{Matrix, Real, add_each, ranks};
use crate::states::{Couplings, Grouped, Variation};

/// X of one set of orbitals, panel by panel, kept between two passes where there is room.
struct HalfTransformed<'a, T: Real> {
    owner: &'a FittedRepulsion,
    part: &'a Part,
    orbitals: Array2<T>,
    tiles: Tiles<T>,
    /// Of the last panels, whose integrals are the likeliest to be recomputed.
    kept: Vec<OnceLock<Array2<T>>>,
}

impl<'a, T: Real> HalfTransformed<'a, T> {
    /// Keeps as many panels as fit `room` bytes.
    fn new(
        owner: &'a FittedRepulsion,
        part: &'a Part,
        orbitals: &ArrayRef2<f64>,
        room: usize,
    ) -> Self {
        let panel_bytes = size_of::<T>() * LANES * orbitals.len().max(1);
        let count = owner.tensor.panels(part).min(room / panel_bytes);
        let kept = (0..count).map(|_| OnceLock::new()).collect();
        Self { owner, part, orbitals: orbitals.mapv(T::nearest), tiles: Tiles::new(orbitals), kept }
    }

    fn first_kept(&self) -> usize {
        self.owner.tensor.panels(self.part) - self.kept.len()
    }

    fn with(&self, panel: &Panel, work: impl FnOnce(&Array2<T>)) {
        let compute = || self.owner.half_transform(&self.part.partners, panel, &self.tiles);
        if let Some(place) = panel.index.checked_sub(self.first_kept()) {
            return work(self.kept[place].get_or_init(compute));
        }
        let half = compute();
        work(&half);
        self.owner.recycle(half);
    }

    /// This rank's rows of (P|p i), and for each move of the orbitals its change within the last
    /// `columns`.
    fn orbital_pairs(
        &self,
        moves: &[&Matrix],
        columns: usize,
    ) -> (OrbitalPairs, Vec<OrbitalPairs>) {
        let count = self.orbitals.ncols();
        let zeros = |first: usize| OrbitalPairs::zeros(self.part.rows.own().len(), count, first);
        let mut pairs = zeros(0);
        let mut changes = moves.iter().map(|_| zeros(count - columns)).collect_vec();
        let moves = moves.iter().map(|moved| moved.mapv(T::nearest)).collect_vec();
        let shared_pairs = pairs.shared();
        let shared_changes = changes.iter_mut().map(OrbitalPairs::shared).collect_vec();
        self.owner.tensor.visit(self.part, |panel| {
            self.with(&panel, |half| {
                // Only the pairs i ≤ p are needed, so the earlier p meet the earlier i alone.
                for (start, end) in [(0, count / 2), (count / 2, count)] {
                    let later = self.orbitals.slice(s![.., start..end]);
                    let both = later.t().dot(&half.slice(s![.., ..end * LANES]));
                    shared_pairs.add(&panel.places, &both, false);
                }
                for (moved, change) in moves.iter().zip(&shared_changes) {
                    change.add(&panel.places, &moved.t().dot(half), true);
                }
            });
        });
        (pairs, changes)
    }

    /// The same for Z.
    fn fitted_pairs(&self, moves: &[&Matrix], columns: usize) -> (OrbitalPairs, Vec<OrbitalPairs>) {
        let (mut pairs, mut changes) = self.orbital_pairs(moves, columns);
        for each in changes.iter_mut().chain([&mut pairs]) {
            self.owner.tensor.half_solve(self.part, each.values.view_mut());
            self.owner.tensor.finish_solve(self.part, each.values.view_mut());
        }
        (pairs, changes)
    }
}

impl<T: Real> Drop for HalfTransformed<'_, T> {
    fn drop(&mut self) {
        for half in self.kept.drain(..).filter_map(OnceLock::into_inner) {
            self.owner.recycle(half);
        }
    }
}

impl FittedRepulsion {
    /// The products are in the precision of `T`, and the sum over the panels in double.
    pub(super) fn apply_with_exchange<T: Real>(
        &self,
        part: &Part,
        orbitals: Grouped,
        couplings: &Couplings,
    ) -> Applied {
        // The first pass gives Z, and halfway through V⁻¹ = L⁻ᵀ L⁻¹ the integrals.
        let clock = Instant::now();
        let half = HalfTransformed::<T>::new(self, part, &orbitals.coefficients, self.kept_bytes);
        let (mut pairs, _) = half.orbital_pairs(&[], 0);
        self.tensor.half_solve(part, pairs.values.view_mut());
        let (integrals, frontier) = group_integrals(orbitals, &pairs.values);
        self.tensor.finish_solve(part, pairs.values.view_mut());

        // The second gives X W.
        let membership = orbitals.membership();
        let contract = |sum: &mut Matrix, panel: Panel| {
            let mut weights = Array2::<T>::zeros((orbitals.count(), orbitals.count() * LANES));
            pairs.add_weights(&mut weights, &panel.places, couplings, &membership);
            half.with(&panel, |half| add_to(sum, &half.dot(&weights.t())));
        };
        let start = || Matrix::zeros(orbitals.coefficients.raw_dim());
        let merge = |left, right| left + right;
        let mut applied =
            self.tensor.sweep_needing(part, half.first_kept(), start, contract, merge);
        ranks::sum([&mut applied]);
        let pairs = part.partners.iter().map(|each| each.functions.len()).sum();
        let sizes = [part.rows.total(), orbitals.functions(), orbitals.count(), pairs];
        self.meter.add(exchange_operations(sizes, self.tensor.is_white()), clock);
        Applied { orbitals: applied, integrals, frontier, precision: T::PRECISION }
    }

    /// δ(X W) = δX W + X δW, for the last `columns` orbitals. The `present` Z enters with the first
    /// couplings, and its change with the second.
    pub(super) fn respond_with_exchange<T: Real>(
        &self,
        part: &Part,
        orbitals: Grouped,
        [present, couplings]: [&Couplings; 2],
        variations: &[(&Variation, Option<&Couplings>)],
        columns: usize,
    ) -> Vec<Matrix> {
        let half = HalfTransformed::<T>::new(self, part, &orbitals.coefficients, self.kept_bytes);
        let moves = variations.iter().map(|(variation, _)| &variation.orbitals).collect_vec();
        let (pairs, changes) = half.fitted_pairs(&moves, columns);
        let tiles = moves.iter().map(|moved| Tiles::<T>::new(moved)).collect_vec();
        let width = orbitals.count() * LANES;
        let membership = orbitals.membership();
        let contract = |sums: &mut Vec<Matrix>, panel: &Panel, half: &Array2<T>| {
            let mut weights = Array2::zeros((columns, width));
            pairs.add_weights(&mut weights, &panel.places, present, &membership);
            for (index, sum) in sums.iter_mut().enumerate() {
                // δX W, where only the last orbitals move.
                let moved = self.half_transform(&part.partners, panel, &tiles[index]);
                let mut term = moved.dot(&weights.slice(s![.., width - moved.ncols()..]).t());
                self.recycle(moved);

                // X δW, from the change of Z and from that of the couplings.
                let mut change = Array2::zeros(weights.raw_dim());
                changes[index].add_weights(&mut change, &panel.places, couplings, &membership);
                if let (_, Some(slope)) = variations[index] {
                    pairs.add_weights(&mut change, &panel.places, slope, &membership);
                }
                general_mat_mul(T::one(), half, &change.t(), T::one(), &mut term);
                add_to(sum, &term);
            }
        };
        let mut sums = self.tensor.sweep(
            part,
            || vec![Matrix::zeros((orbitals.functions(), columns)); variations.len()],
            |sums, panel| half.with(&panel, |half| contract(sums, &panel, half)),
            add_each,
        );
        ranks::sum(&mut sums);
        sums
    }

    /// B = L⁻¹ (P|p q), with a row for each pair.
    pub(super) fn factors(&self, orbitals: &Matrix) -> Matrix {
        let whole = &self.tensor.whole;
        let half = HalfTransformed::<f64>::new(self, whole, orbitals, 0);
        let (mut pairs, _) = half.orbital_pairs(&[], 0);
        self.tensor.half_solve(whole, pairs.values.view_mut());
        if ranks::count() > 1 {
            pairs.values = whole.rows.whole(&pairs.values);
        }
        pairs.values.t().as_standard_layout().into_owned()
    }

    /// Z over the fitting functions themselves, and its change under each move of the orbitals.
    pub(super) fn fitted_pairs(
        &self,
        orbitals: Grouped,
        moves: &[&Matrix],
    ) -> (OrbitalPairs, Vec<OrbitalPairs>) {
        let (whole, metric) = (&self.tensor.whole, &self.tensor.metric);
        let half = HalfTransformed::<f64>::new(self, whole, &orbitals.coefficients, 0);
        let (mut pairs, mut changes) = half.orbital_pairs(moves, orbitals.count());
        for each in changes.iter_mut().chain([&mut pairs]) {
            self.tensor.half_solve(whole, each.values.view_mut());
            whole.rows.update_columns(each.values.view_mut(), |all| metric.finish_solve(all));
        }
        (pairs, changes)
    }
}

fn add_to<T: Real>(sum: &mut Matrix, term: &Array2<T>) {
    sum.zip_mut_with(term, |sum, &term| *sum += term.into());
}

/// The floating-point operations of one pass: the half-transformation, the products with its
/// result, and the metric's solve. The pairs of functions count in both orders.
pub fn exchange_operations(
    [fitted, functions, orbitals, pairs]: [usize; 4],
    is_white: bool,
) -> usize {
    let solve = if is_white { 0 } else { fitted * orbitals };
    fitted * orbitals * (2 * pairs + 7 * functions * orbitals / 2 + solve)
}
