//! Occupied orbitals in their groups, and the directions in which an energy is differentiated.

use std::ops::Range;

use ndarray::{ArrayView2, Axis, s};

use super::Expression;
use crate::linalg::{Matrix, Vector, plus_transpose, product};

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
    /// The change of the expression's coefficients.
    pub slope: Option<Expression>,
}

impl Grouped<'_> {
    /// The same, borrowed for a shorter time.
    pub fn view(&self) -> Grouped<'_> {
        Grouped {
            coefficients: self.coefficients.view(),
            groups: self.groups,
            frontier: self.frontier,
        }
    }

    /// The number of orbitals.
    pub fn count(&self) -> usize {
        self.coefficients.ncols()
    }

    /// The number of basis functions.
    pub fn functions(&self) -> usize {
        self.coefficients.nrows()
    }

    pub fn columns(&self, group: usize) -> ArrayView2<'_, f64> {
        self.coefficients.slice(s![.., self.groups[group].clone()])
    }

    /// The group of each orbital.
    pub fn membership(&self) -> Vec<usize> {
        let groups = self.groups.iter().enumerate();
        groups.flat_map(|(group, columns)| std::iter::repeat_n(group, columns.len())).collect()
    }

    /// Each group's value, repeated for its columns.
    pub fn per_column(&self, values: &Vector) -> Vector {
        values.select(Axis(0), &self.membership())
    }

    /// D_g.
    pub fn densities(&self) -> Vec<Matrix> {
        (0..self.groups.len())
            .map(|group| product(&self.columns(group), &self.columns(group).t()))
            .collect()
    }

    /// tr(A D_g), from A c_p.
    pub fn traces(&self, applied: &Matrix) -> Vector {
        let diagonal = (applied * &self.coefficients).sum_axis(Axis(0));
        self.groups.iter().map(|columns| diagonal.slice(s![columns.clone()]).sum()).collect()
    }

    /// The change of all orbitals, with zeros for those that stay.
    pub fn padded(&self, variation: &Variation) -> Matrix {
        let first_moved = self.count() - variation.orbitals.ncols();
        let mut change = Matrix::zeros(self.coefficients.raw_dim());
        change.slice_mut(s![.., first_moved..]).assign(&variation.orbitals);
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
            let image = product(operator, &self.columns(group));
            applied.slice_mut(s![.., self.groups[group].clone()]).assign(&image);
        }
        applied
    }
}
