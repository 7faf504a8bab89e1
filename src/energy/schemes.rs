//! The schemes and open-shell rules, each written as an `Expression` with its weight derivative.

use ndarray::{Axis, NewAxis, s};

use super::{Method, OpenShells, Scheme};
use crate::linalg::{Matrix, Vector, plus_transpose};
use crate::states::{Configuration, Couplings, Ensemble, Expression, Layout, LocalTerm, State};
use crate::xc::Role;

/// A value and its derivative along a direction in the weights.
#[derive(Clone, Copy)]
pub struct Dual<T> {
    pub value: T,
    pub slope: T,
}

impl<T> Dual<T> {
    /// For a linear function.
    fn map<U>(&self, function: impl Fn(&T) -> U) -> Dual<U> {
        Dual { value: function(&self.value), slope: function(&self.slope) }
    }

    /// For a change that is linear in `factor`.
    fn add(&mut self, factor: Dual<f64>, change: impl Fn(&mut T, f64)) {
        change(&mut self.value, factor.value);
        change(&mut self.slope, factor.slope);
    }
}

impl Dual<f64> {
    fn constant(value: f64) -> Self {
        Self { value, slope: 0.0 }
    }

    fn times(self, factor: f64) -> Self {
        self.map(|part| part * factor)
    }
}

/// The energy at `weights`, and its derivative along `direction`.
pub fn build(
    method: &Method,
    ensemble: &Ensemble,
    layout: &Layout,
    weights: &Vector,
    direction: &Vector,
) -> Dual<Expression> {
    let groups = layout.groups.len();
    let state_occupations = layout.state_occupations(ensemble);
    let empty = |weights: &&Vector| Expression {
        weights: (*weights).clone(),
        state_occupations: state_occupations.clone(),
        occupations: Vector::zeros(groups),
        couplings: vec![Couplings::zeros(groups); method.interactions()],
        local: Vec::new(),
        penalty: 0.0,
    };
    let built = Dual { value: weights, slope: direction }.map(empty);
    let mut builder = Builder { method, ensemble, layout, built };

    // The α and β occupations of the ensemble.
    let mut spins = builder.built.map(|_| Matrix::zeros((2, groups)));
    for (index, state) in ensemble.states.iter().enumerate() {
        let share = builder.weight(index).times(1.0 / state.configurations.len() as f64);
        for configuration in &state.configurations {
            let determinant = layout.determinant(configuration);
            spins.add(share, |spins, share| spins.scaled_add(share, &determinant));
            if method.scheme == Scheme::StateAveraged {
                builder.add_configuration(share, state, configuration);
            }
        }
    }
    if method.scheme == Scheme::EnsembleDensity {
        builder.add_ensemble_mean_field(&spins);
    }
    builder.add_ensemble_functionals(&spins);
    builder.built
}

/// The occupations of both spins together, as one row.
fn total(spins: &Matrix) -> Matrix {
    spins.sum_axis(Axis(0)).insert_axis(Axis(0))
}

struct Builder<'a> {
    method: &'a Method,
    ensemble: &'a Ensemble,
    layout: &'a Layout,
    built: Dual<Expression>,
}

impl Builder<'_> {
    fn weight(&self, state: usize) -> Dual<f64> {
        self.built.map(|expression| expression.weights[state])
    }

    /// The group of one of the ground state's orbitals.
    fn group(&self, orbital: usize) -> usize {
        self.layout.block_of(self.layout.column(0, orbital))
    }

    fn ground(&self) -> &Configuration {
        &self.ensemble.states[0].configurations[0]
    }

    /// The groups of a low-spin configuration's two open shells.
    /// Unrestricted orbitals take every state as its high-spin determinant, and so have none.
    fn low_spin_pair(&self, state: &State, configuration: &Configuration) -> Option<[usize; 2]> {
        if self.layout.channels > 1 || !state.is_low_spin(configuration) {
            return None;
        }
        let open = configuration.open_shells();
        Some([self.group(open[0]), self.group(open[1])])
    }

    /// The hole and the particle of a closed-shell double excitation.
    fn closed_double(&self, state: &State, configuration: &Configuration) -> Option<[usize; 2]> {
        if state.level != 2 || !configuration.open_shells().is_empty() {
            return None;
        }
        let changed = |before: u8, after: u8| {
            let mut orbitals = self.ground().0.iter().zip(&configuration.0);
            orbitals.position(|electrons| electrons == (&before, &after))
        };
        Some([changed(2, 0)?, changed(0, 2)?])
    }

    /// One configuration's own energy, by the method's rule for open shells.
    fn add_configuration(
        &mut self,
        weight: Dual<f64>,
        state: &State,
        configuration: &Configuration,
    ) {
        let high_spin = self.layout.determinant(configuration);
        let pair = self.low_spin_pair(state, configuration);
        let double = self.closed_double(state, configuration);
        match (self.method.open_shells, pair, double) {
            // The functional sees only the total density, and a singlet gains 2x (hl|lh).
            (OpenShells::TotalDensity, ..) => {
                self.add_repulsion(weight, &high_spin);
                self.add_semilocal(weight, &total(&high_spin));
                if let Some(pair) = pair {
                    let share = 2.0 * self.method.functional.exact_exchange;
                    self.add_exchange_integral(weight.times(share), pair);
                }
            }
            // E_S = 2 E_mixed − E_T.
            (OpenShells::SumRule, Some([_, flipped]), _) => {
                let mut mixed = high_spin.clone();
                mixed.swap([0, flipped], [1, flipped]);
                self.add_determinant(weight.times(2.0), &mixed);
                self.add_determinant(weight.times(-1.0), &high_spin);
            }
            // E_S = E_T + 2 (1 − ξ) (hl|lh).
            (OpenShells::Triplet, Some(pair), _) => {
                self.add_determinant(weight, &high_spin);
                self.add_exchange_integral(weight.times(2.0 * (1.0 - self.method.xi)), pair);
            }
            (OpenShells::Triplet, None, Some(double)) => self.add_double(weight, double),
            _ => self.add_determinant(weight, &high_spin),
        }
    }

    /// E_D = 2 E_T − E_0 + 2 (1 − ξ) (hl|lh) + J_hh + J_ll − 2 J_hl.
    fn add_double(&mut self, weight: Dual<f64>, [hole, particle]: [usize; 2]) {
        let mut triplet = self.ground().clone();
        triplet.0[hole] = 1;
        triplet.0[particle] = 1;
        self.add_determinant(weight.times(2.0), &self.layout.determinant(&triplet));
        self.add_determinant(weight.times(-1.0), &self.layout.determinant(self.ground()));

        let [h, l] = [hole, particle].map(|orbital| self.group(orbital));
        self.add_exchange_integral(weight.times(2.0 * (1.0 - self.method.xi)), [h, l]);
        self.built.add(weight, |expression, weight| {
            for (place, sign) in [([h, h], 1.0), ([l, l], 1.0), ([h, l], -1.0), ([l, h], -1.0)] {
                expression.couplings[0].coulomb[place] += 2.0 * sign * weight;
            }
        });
    }

    fn add_determinant(&mut self, factor: Dual<f64>, spins: &Matrix) {
        self.add_repulsion(factor, spins);
        self.add_semilocal(factor, spins);
    }

    /// The one-electron, Hartree and exact-exchange energy of fixed occupations.
    fn add_repulsion(&mut self, factor: Dual<f64>, spins: &Matrix) {
        self.built.add(factor, |expression, factor| {
            expression.occupations.scaled_add(factor, &total(spins).row(0));
            add_bilinear(expression, self.method, 0.5 * factor, spins, spins);
        });
    }

    /// (hl|lh), with the full interaction.
    fn add_exchange_integral(&mut self, factor: Dual<f64>, [h, l]: [usize; 2]) {
        self.built.add(factor, |expression, factor| {
            expression.couplings[0].exchange[[h, l]] -= factor;
            expression.couplings[0].exchange[[l, h]] -= factor;
        });
    }

    /// Exchange goes spin by spin, E_x[α, β] = ½ E_x[2α] + ½ E_x[2β], since determinants share
    /// their spin densities.
    fn add_semilocal(&mut self, factor: Dual<f64>, spins: &Matrix) {
        let unpolarised = spins.nrows() == 1 || spins.row(0) == spins.row(1);
        for (index, (share, kernel)) in self.method.functional.kernels.iter().enumerate() {
            if unpolarised {
                self.add_fixed_functional(index, factor.times(*share), total(spins));
            } else if kernel.role() == Role::Exchange {
                for spin in 0..2 {
                    let doubled = &spins.slice(s![spin, NewAxis, ..]) * 2.0;
                    self.add_fixed_functional(index, factor.times(0.5 * share), doubled);
                }
            } else {
                self.add_fixed_functional(index, factor.times(*share), spins.clone());
            }
        }
    }

    /// A functional of fixed occupations. It joins an equal one, so that the grid sees it once.
    fn add_fixed_functional(&mut self, kernel: usize, factor: Dual<f64>, occupations: Matrix) {
        let same = |each: &LocalTerm| each.kernel == kernel && each.occupations == occupations;
        if let Some(index) = self.built.value.local.iter().position(same) {
            self.built.add(factor, |expression, factor| expression.local[index].factor += factor);
        } else {
            let occupations = Dual { slope: &occupations * 0.0, value: occupations };
            self.push_functional(kernel, factor, &occupations, false);
        }
    }

    fn push_functional(
        &mut self,
        kernel: usize,
        factor: Dual<f64>,
        occupations: &Dual<Matrix>,
        follows_weights: bool,
    ) {
        let functional = |factor: f64, occupations: &Matrix| LocalTerm {
            kernel,
            factor,
            occupations: occupations.clone(),
            follows_weights,
        };
        self.built.value.local.push(functional(factor.value, &occupations.value));
        self.built.slope.local.push(functional(factor.slope, &occupations.slope));
    }

    /// The one-electron, Hartree and exchange energy of the ensemble's density matrix, without
    /// spin polarisation if the orbitals are restricted.
    fn add_ensemble_mean_field(&mut self, spins: &Dual<Matrix>) {
        let method = self.method;
        let unpolarised = |spins: &Matrix| total(spins) * Matrix::from_elem((2, 1), 0.5);
        let seen = if method.unrestricted { spins.clone() } else { spins.map(unpolarised) };
        self.built.value.occupations += &total(&spins.value).row(0);
        self.built.slope.occupations += &total(&spins.slope).row(0);
        add_bilinear(&mut self.built.value, method, 0.5, &seen.value, &seen.value);
        add_bilinear(&mut self.built.slope, method, 1.0, &seen.value, &seen.slope);
    }

    /// The functionals of the ensemble density, numbered as in `Method::kernels`.
    fn add_ensemble_functionals(&mut self, spins: &Dual<Matrix>) {
        let method = self.method;
        let density =
            self.built.map(|each| each.weights.dot(&each.state_occupations).insert_axis(Axis(0)));
        let seen = if method.unrestricted { spins } else { &density };
        let named = method.functional.kernels.iter().chain(&method.ensemble_correlation.kernels);
        let first = match method.scheme {
            Scheme::StateAveraged => method.functional.kernels.len(),
            Scheme::EnsembleDensity => 0,
        };
        for (index, (share, kernel)) in named.clone().enumerate().skip(first) {
            let curved = kernel.is_slater_exchange();
            let factor = if curved { self.curvature_factor() } else { Dual::constant(1.0) };
            self.push_functional(index, factor.times(*share), seen, true);
        }
        if method.finite_gas() != 0.0 {
            // The finite gas has one kernel for the single excitations and one for the doubles.
            for (index, level) in (named.count()..).zip([1, 2]) {
                let factor = self.weight_of_level(level).times(method.finite_gas());
                self.push_functional(index, factor, &density, true);
            }
        }
    }

    /// The weight of all states in which this many electrons have moved.
    fn weight_of_level(&self, level: usize) -> Dual<f64> {
        self.built.map(|expression| {
            let states = self.ensemble.states.iter().zip(&expression.weights);
            states.filter(|(state, _)| state.level == level).map(|(_, weight)| weight).sum()
        })
    }

    /// The product over the states of 1 − w(1−w)[α + β(w−½) + γ(w−½)²].
    fn curvature_factor(&self) -> Dual<f64> {
        let mut product = Dual::constant(1.0);
        for (index, state) in self.ensemble.states.iter().enumerate() {
            let Some([alpha, beta, gamma]) = state.exchange_curvature else { continue };
            let Dual { value: w, slope: dw } = self.weight(index);
            let x = w - 0.5;
            let bracket = alpha + x * (beta + gamma * x);
            let factor = 1.0 - w * (1.0 - w) * bracket;
            let derivative = 2.0 * x * bracket - w * (1.0 - w) * (beta + 2.0 * gamma * x);
            product = Dual {
                value: product.value * factor,
                slope: product.slope * factor + product.value * derivative * dw,
            };
        }
        product
    }
}

/// Adds a = θθ′ᵀ + θ′θᵀ and b = x Σ_σ (n_σ n′_σᵀ + n′_σ n_σᵀ), for two sets of spin occupations.
fn add_bilinear(sum: &mut Expression, method: &Method, factor: f64, left: &Matrix, right: &Matrix) {
    let coulomb = plus_transpose(&total(left).t().dot(&total(right)));
    sum.couplings[0].coulomb.scaled_add(factor, &coulomb);
    let exchange = plus_transpose(&left.t().dot(right));
    let shares = [method.functional.exact_exchange, method.functional.long_range_exchange];
    for (couplings, share) in sum.couplings.iter_mut().zip(shares) {
        couplings.exchange.scaled_add(factor * share, &exchange);
    }
}
