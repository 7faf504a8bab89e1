//! The one form that every energy in edft takes.
//!
//! The orbitals fall into groups g with density matrices D_g = Σ_{p∈g} c_p c_pᵀ, and
//!
//! ```text
//! E = Σ θ_g tr(h D_g) + ½ Σ (a_gk J_gk − b_gk K_gk) + Σ_t f_t E_t[Σ n_tg D_g] + Σ w_I E_nuc
//! ```
//!
//! with the second sum once for 1/r and once for erf(ωr)/r. The Fock operator of a group is
//! F_g = ∂E/∂D_g. An `Expression` holds the coefficients, and the terms of the energy read them.

use crate::linalg::{Matrix, Vector, inner};

/// The coefficients a of the Coulomb and b of the exchange integrals between groups, or those
/// integrals themselves.
#[derive(Debug, Clone)]
pub struct Couplings {
    pub coulomb: Matrix,
    pub exchange: Matrix,
}

impl Couplings {
    pub fn zeros(groups: usize) -> Self {
        Self { coulomb: Matrix::zeros((groups, groups)), exchange: Matrix::zeros((groups, groups)) }
    }

    /// ½ Σ (a J − b K).
    pub fn energy(&self, integrals: &Couplings) -> f64 {
        let coulomb = (&self.coulomb * &integrals.coulomb).sum();
        let exchange = (&self.exchange * &integrals.exchange).sum();
        0.5 * (coulomb - exchange)
    }
}

/// A semilocal functional of a density made from the groups.
#[derive(Debug, Clone)]
pub struct LocalTerm {
    /// Which of the method's kernels.
    pub kernel: usize,
    pub factor: f64,
    /// The groups' occupations: one row for the total density, or one for each spin.
    pub occupations: Matrix,
    /// Whether the occupations depend on the weights.
    pub follows_weights: bool,
}

/// The coefficients x of an energy. Their change along a direction in the weights (a slope) has
/// the same shape, and so has ∂E/∂x.
#[derive(Debug, Clone)]
pub struct Expression {
    /// w_I.
    pub weights: Vector,
    /// Each state's own occupations of the groups, as a row. They are fixed, and no coefficients.
    pub state_occupations: Matrix,
    /// θ_g.
    pub occupations: Vector,
    /// For the full interaction, then for the long-range one if there is one.
    pub couplings: Vec<Couplings>,
    pub local: Vec<LocalTerm>,
    /// The factor of what only steers the solver and belongs to no state, such as a barrier.
    pub penalty: f64,
}

impl Expression {
    /// The same shape, with every coefficient zero.
    pub fn zeroed(&self) -> Self {
        let groups = self.occupations.len();
        let without = |functional: &LocalTerm| LocalTerm {
            factor: 0.0,
            occupations: Matrix::zeros(functional.occupations.raw_dim()),
            ..*functional
        };
        Self {
            weights: Vector::zeros(self.weights.len()),
            state_occupations: self.state_occupations.clone(),
            occupations: Vector::zeros(groups),
            couplings: vec![Couplings::zeros(groups); self.couplings.len()],
            local: self.local.iter().map(without).collect(),
            penalty: 0.0,
        }
    }

    /// The sum of the products of matching coefficients.
    pub fn dot(&self, other: &Self) -> f64 {
        let mut sum = self.weights.dot(&other.weights)
            + self.occupations.dot(&other.occupations)
            + self.penalty * other.penalty;
        for (left, right) in self.couplings.iter().zip(&other.couplings) {
            sum += inner(&left.coulomb, &right.coulomb) + inner(&left.exchange, &right.exchange);
        }
        for (left, right) in self.local.iter().zip(&other.local) {
            sum += left.factor * right.factor + inner(&left.occupations, &right.occupations);
        }
        sum
    }

    /// The sum of two slopes.
    pub fn plus(mut self, other: &Self) -> Self {
        self.weights += &other.weights;
        self.occupations += &other.occupations;
        self.penalty += other.penalty;
        for (own, added) in self.couplings.iter_mut().zip(&other.couplings) {
            own.coulomb += &added.coulomb;
            own.exchange += &added.exchange;
        }
        for (own, added) in self.local.iter_mut().zip(&other.local) {
            own.factor += added.factor;
            own.occupations += &added.occupations;
        }
        self
    }

    /// The same energy over new groups k, where D_g = Σ_k `shares`_gk D_k.
    pub fn regrouped(&self, shares: &Matrix) -> Self {
        let both_sides = |matrix: &Matrix| shares.t().dot(matrix).dot(shares);
        let couplings = |couplings: &Couplings| Couplings {
            coulomb: both_sides(&couplings.coulomb),
            exchange: both_sides(&couplings.exchange),
        };
        let functional = |functional: &LocalTerm| LocalTerm {
            occupations: functional.occupations.dot(shares),
            ..*functional
        };
        Self {
            weights: self.weights.clone(),
            state_occupations: self.state_occupations.dot(shares),
            occupations: self.occupations.dot(shares),
            couplings: self.couplings.iter().map(couplings).collect(),
            local: self.local.iter().map(functional).collect(),
            penalty: self.penalty,
        }
    }
}
