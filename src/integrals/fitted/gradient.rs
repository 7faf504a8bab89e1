//! Nuclear gradients with density fitting: dE = Σ d(μν|P) Γ_Pμν − ½ Σ dV_PQ G_PQ, with
//! Γ_P = C W_P Cᵀ and G = Z·W. The module `applied` defines Z and W.

use std::ops::Range;

use itertools::{Itertools, iproduct, izip};
use ndarray::{ArrayView1, Axis, s};

use super::FittedRepulsion;
use super::packed::OrbitalPairs;
use crate::basis::Basis;
use crate::integrals::engine::{Engine, Workspace};
use crate::integrals::orbital_pairs::{orbital_pairs, pair_index};
use crate::linalg::{
    Matrix, Vector, accumulate, add_each, plus_transpose, product, ranks, sum_over,
};
use crate::states::{Couplings, Grouped, Variation};

/// The shells of an atom are differentiated together as long as they have no more functions than
/// this, which bounds the memory for their Γ.
const FUNCTIONS_AT_ONCE: usize = 11;

impl FittedRepulsion {
    /// Adds the gradient, then its change under each variation.
    pub fn add_gradients(
        &self,
        fitting: &Basis,
        orbitals: Grouped,
        couplings: &Couplings,
        variations: &[(&Variation, Option<&Couplings>)],
        gradients: &mut [Matrix],
    ) {
        let moves = variations.iter().map(|(variation, _)| &variation.orbitals).collect_vec();
        let (fitted, changes) = self.fitted_pairs(orbitals, &moves);
        let membership = orbitals.membership();
        // A packed pair stands for both of its orders.
        let orders: Vector =
            orbital_pairs(orbitals.count()).map(|(p, i)| if i == p { 1.0 } else { 2.0 }).collect();
        let with_fitted = |weights: &Matrix| {
            let rows = &self.tensor.whole.rows;
            let mut sum = Matrix::zeros((rows.total(), rows.total()));
            for ((pairs, fitted), (_, weights)) in
                rows.pieces(&fitted.values).zip_eq(rows.pieces(weights))
            {
                sum += &product(&(fitted * orders.slice(s![pairs])), &weights.t());
            }
            ranks::sum([&mut sum]);
            sum
        };

        // W, then δW of each variation.
        let mut weights = vec![packed_weights(&fitted, couplings, &membership)];
        self.add_metric_gradient(fitting, &with_fitted(&weights[0]), &mut gradients[0]);
        for (change, (_, slope), gradient) in izip!(changes, variations, &mut gradients[1..]) {
            // δ(Z·W) = 2 δZ·W + Z·W[slope], as far as the symmetric dV sees it.
            let moved = packed_weights(&change, couplings, &membership);
            let mut total = moved.clone();
            if let Some(slope) = slope {
                total += &packed_weights(&fitted, slope, &membership);
            }
            self.add_metric_gradient(fitting, &with_fitted(&(moved + &total)), gradient);
            weights.push(total);
        }

        let back_transform = |row: usize| self.back_transform(orbitals, &moves, &weights, row);
        self.add_three_index_gradients(fitting, back_transform, gradients);
    }

    /// Γ = T Cᵀ + C Tᵀ of one fitting function, with T = ½ C W and then each T = ½ C δW + δC W.
    fn back_transform(
        &self,
        orbitals: Grouped,
        moves: &[&Matrix],
        weights: &[Matrix],
        row: usize,
    ) -> Vec<Vec<f64>> {
        let count = orbitals.count();
        let unpacked = weights.iter().map(|weights| unpack(weights.row(row), count)).collect_vec();
        let density = |(index, own): (usize, &Matrix)| {
            let mut half = orbitals.coefficients.dot(own) * 0.5;
            if index > 0 {
                let moved = moves[index - 1];
                half += &moved.dot(&unpacked[0].slice(s![count - moved.ncols().., ..]));
            }
            self.tensor.pairs.pack(&plus_transpose(&half.dot(&orbitals.coefficients.t())))
        };
        unpacked.iter().enumerate().map(density).collect()
    }

    /// Adds Σ d(μν|P) Γ_Pμν, with the Γ that `back_transform` gives for one of this rank's rows.
    fn add_three_index_gradients(
        &self,
        fitting: &Basis,
        back_transform: impl Fn(usize) -> Vec<Vec<f64>> + Sync,
        gradients: &mut [Matrix],
    ) {
        let kept = |shells: Range<usize>| self.tensor.kept[shells].iter().flatten();
        let mut runs: Vec<Range<usize>> = Vec::new();
        for index in self.tensor.blocks.iter().flat_map(|block| block.shells.clone()) {
            let has_room = |run: &&mut Range<usize>| {
                run.end == index
                    && fitting.shells[run.start].atom == fitting.shells[index].atom
                    && kept(run.start..index + 1).count() <= FUNCTIONS_AT_ONCE
            };
            match runs.last_mut().filter(has_room) {
                Some(run) => run.end += 1,
                None => runs.push(index..index + 1),
            }
        }
        let own_rows = self.tensor.whole.rows.own();
        let add_run = |sums: &mut Vec<Matrix>, index: usize| {
            let shells = runs[index].clone();
            let places =
                kept(shells.clone()).map(|each| own_rows.partition_point(|&row| row < each.row));
            let densities = places.map(&back_transform).collect_vec();
            if !densities.is_empty() {
                let atom = fitting.shells[shells.start].atom;
                self.tensor.integrals.add_gradients(shells, atom, &densities, sums);
            }
        };
        let zeros = gradients.iter().map(|each| Matrix::zeros(each.raw_dim())).collect_vec();
        let mut sums = accumulate(runs.len(), || zeros.clone(), add_run, add_each);
        ranks::sum(&mut sums);
        for (gradient, sum) in gradients.iter_mut().zip(&sums) {
            *gradient += sum;
        }
    }

    /// Adds −½ Σ dV_PQ G_PQ. libcint differentiates by the electron's place, not the atom's.
    fn add_metric_gradient(&self, fitting: &Basis, density: &Matrix, gradient: &mut Matrix) {
        let engine = Engine::new("int2c2e_ip1", &[fitting], self.tensor.omega).optimised();
        let kept = &self.tensor.kept;
        let add_shell = |sums: &mut [Matrix], space: &mut Workspace, first: usize| {
            let left = &fitting.shells[first];
            for (second, right) in fitting.shells[..first].iter().enumerate() {
                if right.atom == left.atom {
                    continue;
                }
                let values = engine.compute([first, second], space);
                let axes = values.chunks(values.len() / 3).enumerate();
                for ((axis, values), p, q) in iproduct!(axes, &kept[first], &kept[second]) {
                    let integral = values[p.place + left.functions.len() * q.place];
                    let both_orders = density[[p.row, q.row]] + density[[q.row, p.row]];
                    let share = 0.5 * integral * both_orders;
                    sums[0][[left.atom, axis]] += share;
                    sums[0][[right.atom, axis]] -= share;
                }
            }
        };
        let zeros = [Matrix::zeros(gradient.raw_dim())];
        *gradient += &sum_over(fitting.shells.len(), &zeros, add_shell)[0];
    }
}

/// W for every fitting function, packed like the pairs. `groups` has the group of each orbital.
fn packed_weights(fitted: &OrbitalPairs, couplings: &Couplings, groups: &[usize]) -> Matrix {
    let exchange: Vector = orbital_pairs(groups.len())
        .map(|(p, i)| -couplings.exchange[[groups[p], groups[i]]])
        .collect();
    let mut weights = &fitted.values * &exchange;

    let diagonal = (0..groups.len()).map(|p| pair_index(p, p)).collect_vec();
    let coulomb = couplings.coulomb.select(Axis(0), groups).select(Axis(1), groups);
    let potentials = fitted.values.select(Axis(1), &diagonal).dot(&coulomb);
    for (&pair, potential) in diagonal.iter().zip(potentials.columns()) {
        weights.column_mut(pair).scaled_add(1.0, &potential);
    }
    weights
}

fn unpack(packed: ArrayView1<f64>, count: usize) -> Matrix {
    Matrix::from_shape_fn((count, count), |(p, i)| packed[pair_index(p, i)])
}
