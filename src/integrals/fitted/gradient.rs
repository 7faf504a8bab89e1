//! Nuclear gradients with density fitting: dE = Σ d(μν|P) Γ_Pμν − ½ Σ dV_PQ G_PQ, with Γ_P = C W_P Cᵀ and G = Z·W.

use itertools::{Itertools, iproduct};
use ndarray::{ArrayView1, Axis, s};

use super::FittedRepulsion;
use super::applied::OrbitalPairs;
use crate::basis::Basis;
use crate::integrals::engine::{Engine, Workspace};
use crate::integrals::pair_index;
use crate::linalg::{Matrix, Vector, plus_transpose, product, sum_over};
use crate::states::{Couplings, Grouped, Variation};

impl FittedRepulsion {
    /// Adds the gradient, then its change under each variation. `bases` are the orbital and the fitting basis.
    pub fn add_gradients(
        &self,
        bases: [&Basis; 2],
        orbitals: Grouped,
        couplings: &Couplings,
        variations: &[(&Variation, Option<&Couplings>)],
        gradients: &mut [Matrix],
    ) {
        let moves = variations.iter().map(|(variation, _)| &variation.orbitals).collect_vec();
        let (fitted, changes) = self.fitted_pairs(orbitals, &moves);
        let membership = orbitals.membership();
        let mut weights = vec![packed_weights(&fitted, couplings, &membership)];
        let counted: Vector = (0..orbitals.count())
            .flat_map(|p| (0..=p).map(move |i| if i == p { 1.0 } else { 2.0 }))
            .collect();
        let with_metric = |left: &Matrix, right: &Matrix| product(&(left * &counted), &right.t());
        self.add_metric_gradient(
            bases[1],
            &with_metric(&fitted.values, &weights[0]),
            &mut gradients[0],
        );
        for ((change, (_, slope)), gradient) in
            changes.into_iter().zip(variations).zip(&mut gradients[1..])
        {
            // δ(Z·W) = 2 δZ·W + Z·W[slope], as far as the symmetric dV sees it.
            let moved = packed_weights(&change, couplings, &membership);
            let total = slope.iter().fold(moved.clone(), |sum, slope| {
                sum + packed_weights(&fitted, slope, &membership)
            });
            self.add_metric_gradient(
                bases[1],
                &with_metric(&fitted.values, &(moved + &total)),
                gradient,
            );
            weights.push(total);
        }

        // Γ = T Cᵀ + C Tᵀ, with T = ½ C W, or T = ½ C δW + δC W.
        let back_transform = |row: usize| {
            let unpacked = weights
                .iter()
                .map(|weights| unpack(weights.row(row), orbitals.count()))
                .collect_vec();
            let density = |(index, own): (usize, &Matrix)| {
                let mut half = orbitals.coefficients.dot(own) * 0.5;
                if let Some(moved) = index.checked_sub(1).map(|index| moves[index]) {
                    half +=
                        &moved.dot(&unpacked[0].slice(s![orbitals.count() - moved.ncols().., ..]));
                }
                self.tensor.pairs.pack(&plus_transpose(&half.dot(&orbitals.coefficients.t())))
            };
            unpacked.iter().enumerate().map(density).collect_vec()
        };
        let engines = ["int3c2e_ip1", "int3c2e_ip2"]
            .map(|name| Engine::new(name, &bases, self.tensor.omega).optimised());
        let work = |sums: &mut [Matrix], space: &mut Workspace, shell: usize| {
            let densities = self.tensor.kept[shell]
                .iter()
                .map(|&(place, row)| (place, back_transform(row)))
                .collect_vec();
            for pair in self.tensor.pairs.list.iter().filter(|_| !densities.is_empty()) {
                let largest = densities
                    .iter()
                    .flat_map(|(_, each)| each)
                    .flat_map(|density| &density[pair.functions.clone()])
                    .fold(0.0, |most: f64, value| most.max(value.abs()));
                let [first, second] = pair.shells.map(|shell| bases[0].shells[shell].atom);
                // By translation, the second function's atom gets the opposite of the other two.
                for (engine, atom) in engines
                    .iter()
                    .zip([first, bases[1].shells[shell].atom])
                    .filter(|&(_, atom)| atom != second && largest * pair.bound > 1e-12)
                {
                    let values = engine.compute(
                        [pair.shells[0], pair.shells[1], bases[0].shells.len() + shell],
                        space,
                    );
                    for ((axis, values), (place, densities)) in
                        iproduct!(values.chunks(values.len() / 3).enumerate(), &densities)
                    {
                        for (sum, density) in sums.iter_mut().zip(densities) {
                            let share: f64 = density[pair.functions.clone()]
                                .iter()
                                .zip(&values[place * pair.functions.len()..])
                                .map(|(d, v)| d * v)
                                .sum();
                            sum[[atom, axis]] -= share;
                            sum[[second, axis]] += share;
                        }
                    }
                }
            }
        };
        let sums = sum_over(
            bases[1].shells.len(),
            &gradients.iter().map(|gradient| gradient * 0.0).collect_vec(),
            work,
        );
        gradients.iter_mut().zip(&sums).for_each(|(gradient, sum)| *gradient += sum);
    }

    fn add_metric_gradient(&self, fitting: &Basis, density: &Matrix, gradient: &mut Matrix) {
        let engine = Engine::new("int2c2e_ip1", &[fitting], self.tensor.omega).optimised();
        let work = |sums: &mut [Matrix], space: &mut Workspace, first: usize| {
            let left = &fitting.shells[first];
            for (second, right) in fitting.shells[..first]
                .iter()
                .enumerate()
                .filter(|(_, right)| right.atom != left.atom)
            {
                let values = engine.compute([first, second], space);
                for ((axis, values), &(i, p), &(j, q)) in iproduct!(
                    values.chunks(values.len() / 3).enumerate(),
                    &self.tensor.kept[first],
                    &self.tensor.kept[second]
                ) {
                    let share = 0.5
                        * values[i + left.functions.len() * j]
                        * (density[[p, q]] + density[[q, p]]);
                    sums[0][[left.atom, axis]] += share;
                    sums[0][[right.atom, axis]] -= share;
                }
            }
        };
        *gradient += &sum_over(fitting.shells.len(), &[Matrix::zeros(gradient.raw_dim())], work)[0];
    }
}

/// W for every fitting function, packed like the pairs.
fn packed_weights(fitted: &OrbitalPairs, couplings: &Couplings, groups: &[usize]) -> Matrix {
    let exchange: Vector = (0..groups.len())
        .flat_map(|p| (0..=p).map(move |i| -couplings.exchange[[groups[p], groups[i]]]))
        .collect();
    let diagonal = (0..groups.len()).map(|p| pair_index(p, p)).collect_vec();
    let potentials = fitted
        .values
        .select(Axis(1), &diagonal)
        .dot(&couplings.coulomb.select(Axis(0), groups).select(Axis(1), groups));
    let mut weights = &fitted.values * &exchange;
    diagonal
        .iter()
        .zip(potentials.columns())
        .for_each(|(&pair, potential)| weights.column_mut(pair).scaled_add(1.0, &potential));
    weights
}

fn unpack(packed: ArrayView1<f64>, count: usize) -> Matrix {
    Matrix::from_shape_fn((count, count), |(p, i)| packed[pair_index(p, i)])
}
