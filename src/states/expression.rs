//! The one form that every energy in edft takes.
//!
//! The orbitals fall into groups g with density matrices D_g = Σ_{p∈g} c_p c_pᵀ, and
//!
//! ```text
//! E = Σ θ_g tr(h D_g) + ½ Σ (a_gk J_gk − b_gk K_gk) + Σ_t f_t E_t[Σ n_tg D_g]
//! ```
//!
//! with the middle sum once for 1/r and once for erf(ωr)/r. The Fock operator of a group is F_g = ∂E/∂D_g.

use std::ops::Range;

use ndarray::{ArrayView2, s};

use crate::linalg::{Matrix, Vector, plus_transpose, product};

/// The coefficients a of the Coulomb and b of the exchange integrals between groups, or those integrals themselves.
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
        0.5 * ((&self.coulomb * &integrals.coulomb).sum()
            - (&self.exchange * &integrals.exchange).sum())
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

/// The coefficients of an energy. Its derivative with respect to the weights has the same shape.
#[derive(Debug, Clone)]
pub struct Expression {
    pub occupations: Vector,
    /// For the full interaction, then for the long-range one if there is one.
    pub couplings: Vec<Couplings>,
    pub local: Vec<LocalTerm>,
}

/// The orbitals that some state occupies, as columns, and the columns of each group.
#[derive(Clone, Copy)]
pub struct Grouped<'a> {
    pub coefficients: ArrayView2<'a, f64>,
    pub groups: &'a [Range<usize>],
    /// The first column after the core.
    pub frontier: usize,
}

/// A direction in which to differentiate.
pub struct Variation {
    /// The change of the last orbitals, as many as there are columns.
    pub orbitals: Matrix,
    /// The change of the coefficients.
    pub slope: Option<Expression>,
}

impl Grouped<'_> {
    pub fn count(&self) -> usize {
        self.coefficients.ncols()
    }

    pub fn functions(&self) -> usize {
        self.coefficients.nrows()
    }

    pub fn columns(&self, group: usize) -> ArrayView2<'_, f64> {
        self.coefficients.slice(s![.., self.groups[group].clone()])
    }

    /// The group of each orbital.
    pub fn membership(&self) -> Vec<usize> {
        self.groups
            .iter()
            .enumerate()
            .flat_map(|(group, columns)| columns.clone().map(move |_| group))
            .collect()
    }

    pub fn densities(&self) -> Vec<Matrix> {
        (0..self.groups.len())
            .map(|group| product(&self.columns(group), &self.columns(group).t()))
            .collect()
    }

    /// The change of all orbitals, with zeros for those that stay.
    pub fn padded(&self, variation: &Variation) -> Matrix {
        let mut change = Matrix::zeros(self.coefficients.raw_dim());
        change
            .slice_mut(s![.., self.count() - variation.orbitals.ncols()..])
            .assign(&variation.orbitals);
        change
    }

    /// δD_g.
    pub fn density_changes(&self, variation: &Variation) -> Vec<Matrix> {
        let change = self.padded(variation);
        let one_sided = |group: usize| {
            change.slice(s![.., self.groups[group].clone()]).dot(&self.columns(group).t())
        };
        (0..self.groups.len()).map(|group| plus_transpose(&one_sided(group))).collect()
    }

    /// Each group's operator applied to that group's orbitals.
    pub fn apply(&self, operators: &[Matrix]) -> Matrix {
        let mut applied = Matrix::zeros(self.coefficients.raw_dim());
        for (group, operator) in operators.iter().enumerate() {
            applied
                .slice_mut(s![.., self.groups[group].clone()])
                .assign(&product(operator, &self.columns(group)));
        }
        applied
    }
}
