//! The schemes and open-shell rules, each written as an `Expression` together with its weight derivative.

use ndarray::{Axis, NewAxis, s};

use super::Method;
use crate::energy::{OpenShells, Scheme};
use crate::linalg::{Matrix, Vector, plus_transpose};
use crate::states::{Configuration, Couplings, Ensemble, Expression, Layout, LocalTerm, State};
use crate::xc::Role;

/// A value and its derivative along a direction in the weights.
type Dual<T> = [T; 2];

/// The energy at `weights`, and its derivative along `direction`.
pub fn build(
    method: &Method,
    ensemble: &Ensemble,
    layout: &Layout,
    weights: &Vector,
    direction: &Vector,
) -> (Expression, Expression) {
    let groups = layout.groups.len();
    let couplings = vec![Couplings::zeros(groups); 1 + usize::from(method.omega().is_some())];
    let empty = Expression { occupations: Vector::zeros(groups), couplings, local: Vec::new() };
    let mut builder = Builder { method, layout, expressions: [empty.clone(), empty] };

    let mut spins = [Matrix::zeros((2, groups)), Matrix::zeros((2, groups))];
    let states: Vec<(&State, Dual<f64>)> = ensemble
        .states
        .iter()
        .zip(weights)
        .zip(direction)
        .map(|((state, &w), &d)| (state, [w, d]))
        .collect();
    for &(state, weight) in &states {
        let share = scaled(weight, 1.0 / state.configurations.len() as f64);
        for configuration in &state.configurations {
            (0..2).for_each(|part| {
                spins[part].scaled_add(share[part], &layout.determinant(configuration))
            });
            if method.scheme == Scheme::StateAveraged {
                builder.add_configuration(
                    share,
                    state,
                    configuration,
                    &ensemble.states[0].configurations[0],
                );
            }
        }
    }
    if method.scheme == Scheme::EnsembleDensity {
        builder.add_ensemble_mean_field(&spins);
    }
    builder.add_ensemble_functionals(&spins, &states);
    builder.expressions.into()
}

fn scaled(number: Dual<f64>, factor: f64) -> Dual<f64> {
    number.map(|part| part * factor)
}

fn total(spins: &Matrix) -> Matrix {
    spins.sum_axis(Axis(0)).insert_axis(Axis(0))
}

struct Builder<'a> {
    method: &'a Method,
    layout: &'a Layout,
    expressions: Dual<Expression>,
}

impl Builder<'_> {
    fn add_configuration(
        &mut self,
        weight: Dual<f64>,
        state: &State,
        configuration: &Configuration,
        ground: &Configuration,
    ) {
        let high_spin = self.layout.determinant(configuration);
        let group = |orbital: usize| self.layout.block_of(self.layout.column(0, orbital));
        let pair = state
            .is_low_spin(configuration)
            .then(|| configuration.open_shells())
            .map(|open| [open[0], open[1]]);
        // Unrestricted orbitals take every state as its high-spin determinant.
        let pair = pair.filter(|_| self.layout.channels == 1).map(|pair| pair.map(group));
        let exchange = scaled(weight, 2.0 * (1.0 - self.method.xi));
        let moved = |electrons: u8| {
            (0..ground.0.len())
                .find(|&at| configuration.0[at] == electrons && ground.0[at] == 2 - electrons)
        };
        let double = moved(0)
            .zip(moved(2))
            .filter(|_| state.level == 2 && configuration.open_shells().is_empty());
        match (self.method.open_shells, pair, double) {
            (OpenShells::TotalDensity, ..) => {
                self.add_repulsion(weight, &high_spin);
                self.add_semilocal(weight, &total(&high_spin));
                if let Some([h, l]) = pair {
                    self.add_exchange_integral(
                        scaled(weight, 2.0 * self.method.functional.exact_exchange),
                        h,
                        l,
                    );
                }
            }
            (OpenShells::SumRule, Some([_, l]), _) => {
                let mut mixed = high_spin.clone();
                mixed.swap([0, l], [1, l]);
                self.add_determinant(scaled(weight, 2.0), &mixed);
                self.add_determinant(scaled(weight, -1.0), &high_spin);
            }
            (OpenShells::Triplet, Some([h, l]), _) => {
                self.add_determinant(weight, &high_spin);
                self.add_exchange_integral(exchange, h, l);
            }
            (OpenShells::Triplet, None, Some((hole, particle))) => {
                let mut triplet = ground.clone();
                (triplet.0[hole], triplet.0[particle]) = (1, 1);
                let (h, l) = (group(hole), group(particle));
                self.add_determinant(scaled(weight, 2.0), &self.layout.determinant(&triplet));
                self.add_determinant(scaled(weight, -1.0), &self.layout.determinant(ground));
                self.add_exchange_integral(exchange, h, l);
                // J_hh + J_ll − 2 J_hl.
                for (expression, weight) in self.expressions.iter_mut().zip(weight) {
                    for (place, sign) in
                        [([h, h], 1.0), ([l, l], 1.0), ([h, l], -1.0), ([l, h], -1.0)]
                    {
                        expression.couplings[0].coulomb[place] += 2.0 * sign * weight;
                    }
                }
            }
            _ => self.add_determinant(weight, &high_spin),
        }
    }

    fn add_determinant(&mut self, factor: Dual<f64>, spins: &Matrix) {
        self.add_repulsion(factor, spins);
        self.add_semilocal(factor, spins);
    }

    /// The one-electron, Hartree and exact-exchange energy of fixed occupations.
    fn add_repulsion(&mut self, factor: Dual<f64>, spins: &Matrix) {
        for (part, factor) in factor.into_iter().enumerate() {
            self.expressions[part].occupations.scaled_add(factor, &total(spins).row(0));
            self.add_bilinear(part, 0.5 * factor, spins, spins);
        }
    }

    /// a = θθ′ᵀ + θ′θᵀ and b = x Σ_σ (n_σ n′_σᵀ + n′_σ n_σᵀ).
    fn add_bilinear(&mut self, part: usize, factor: f64, left: &Matrix, right: &Matrix) {
        let functional = &self.method.functional;
        let couplings = &mut self.expressions[part].couplings;
        couplings[0]
            .coulomb
            .scaled_add(factor, &plus_transpose(&total(left).t().dot(&total(right))));
        for (couplings, share) in
            couplings.iter_mut().zip([functional.exact_exchange, functional.long_range_exchange])
        {
            couplings.exchange.scaled_add(factor * share, &plus_transpose(&left.t().dot(right)));
        }
    }

    /// (hl|lh), with the full interaction.
    fn add_exchange_integral(&mut self, factor: Dual<f64>, h: usize, l: usize) {
        for (expression, factor) in self.expressions.iter_mut().zip(factor) {
            [[h, l], [l, h]]
                .into_iter()
                .for_each(|place| expression.couplings[0].exchange[place] -= factor);
        }
    }

    /// Exchange goes spin by spin, E_x[α, β] = ½ E_x[2α] + ½ E_x[2β], since determinants share their spin densities.
    fn add_semilocal(&mut self, factor: Dual<f64>, spins: &Matrix) {
        for (index, (share, kernel)) in self.method.functional.kernels.iter().enumerate() {
            if spins.nrows() == 1 || spins.row(0) == spins.row(1) {
                self.add_fixed_term(index, scaled(factor, *share), total(spins));
            } else if kernel.role() == Role::Exchange {
                (0..2).for_each(|spin| {
                    self.add_fixed_term(
                        index,
                        scaled(factor, 0.5 * share),
                        &spins.slice(s![spin, NewAxis, ..]) * 2.0,
                    )
                });
            } else {
                self.add_fixed_term(index, scaled(factor, *share), spins.clone());
            }
        }
    }

    fn add_fixed_term(&mut self, kernel: usize, factor: Dual<f64>, occupations: Matrix) {
        let same = |term: &LocalTerm| term.kernel == kernel && term.occupations == occupations;
        match self.expressions[0].local.iter().position(same) {
            Some(index) => {
                (0..2).for_each(|part| self.expressions[part].local[index].factor += factor[part])
            }
            None => self.push_term(kernel, factor, [occupations.clone(), occupations * 0.0], false),
        }
    }

    fn push_term(
        &mut self,
        kernel: usize,
        factor: Dual<f64>,
        occupations: Dual<Matrix>,
        follows_weights: bool,
    ) {
        for ((expression, factor), occupations) in
            self.expressions.iter_mut().zip(factor).zip(occupations)
        {
            expression.local.push(LocalTerm { kernel, factor, occupations, follows_weights });
        }
    }

    /// The Hartree and exchange energy of the ensemble's density matrix, without spin polarisation if restricted.
    fn add_ensemble_mean_field(&mut self, spins: &Dual<Matrix>) {
        let unpolarised = |spins: &Matrix| total(spins) * Matrix::from_elem((2, 1), 0.5);
        let [value, slope] = if self.method.unrestricted {
            spins.clone()
        } else {
            spins.each_ref().map(unpolarised)
        };
        (0..2).for_each(|part| self.expressions[part].occupations += &total(&spins[part]).row(0));
        self.add_bilinear(0, 0.5, &value, &value);
        self.add_bilinear(1, 1.0, &value, &slope);
    }

    fn add_ensemble_functionals(&mut self, spins: &Dual<Matrix>, states: &[(&State, Dual<f64>)]) {
        let method = self.method;
        let density = spins.each_ref().map(total);
        let named = method.functional.kernels.iter().chain(&method.ensemble_correlation.kernels);
        let skipped = if method.scheme == Scheme::StateAveraged {
            method.functional.kernels.len()
        } else {
            0
        };
        for (index, (share, kernel)) in named.clone().enumerate().skip(skipped) {
            let factor =
                if kernel.is_slater_exchange() { curvature_factor(states) } else { [1.0, 0.0] };
            self.push_term(
                index,
                scaled(factor, *share),
                if method.unrestricted { spins } else { &density }.clone(),
                true,
            );
        }
        for level in (1..=2).filter(|_| method.finite_gas() != 0.0) {
            let members = states.iter().filter(|(state, _)| state.level == level);
            let weight =
                members.fold([0.0; 2], |sum, (_, weight)| [sum[0] + weight[0], sum[1] + weight[1]]);
            self.push_term(
                named.clone().count() + level - 1,
                scaled(weight, method.finite_gas()),
                density.clone(),
                true,
            );
        }
    }
}

/// The product over the states of 1 − w(1−w)[α + β(w−½) + γ(w−½)²].
fn curvature_factor(states: &[(&State, Dual<f64>)]) -> Dual<f64> {
    let corrected =
        states.iter().filter_map(|(state, weight)| Some((state.exchange_curvature?, *weight)));
    corrected.fold([1.0, 0.0], |[product, slope], ([alpha, beta, gamma], [w, dw])| {
        let x = w - 0.5;
        let bracket = alpha + x * (beta + gamma * x);
        let factor = 1.0 - w * (1.0 - w) * bracket;
        let derivative = 2.0 * x * bracket - w * (1.0 - w) * (beta + 2.0 * gamma * x);
        [product * factor, slope * factor + product * derivative * dw]
    })
}
