//! How the operations of space act on the basis functions.

use itertools::Itertools;
use ndarray::s;

use super::families::Weighted;
use super::group::PointGroup;
use super::operation::Operation;
use crate::basis::{Basis, Polynomial, angular_functions};
use crate::linalg::{Matrix, eigh};
use crate::molecule::Point;

/// More than the 28 Cartesian components of an i shell.
const SAMPLE_POINTS: usize = 40;
/// The sines of the multiples of these lie in no special position.
const SAMPLE_STEP: Point = Point::new(0.7, 1.9, 3.1);

/// For an operation, the matrix that applies it to the components of a shell, by angular momentum.
pub fn shell_rotations(basis: &Basis) -> impl Fn(&Operation) -> Vec<Matrix> + use<> {
    let shells = (0..=basis.highest_momentum())
        .map(|momentum| SampledShell::new(momentum, basis.cartesian))
        .collect_vec();
    move |&operation| shells.iter().map(|shell| shell.rotation(operation)).collect()
}

/// The angular functions Y of a shell at some points r, where Y(R⁻¹r) = Y(r) D gives the matrix D.
struct SampledShell {
    functions: Vec<Polynomial>,
    points: Vec<Point>,
    /// (YᵀY)⁻¹ Yᵀ.
    pseudo_inverse: Matrix,
}

impl SampledShell {
    fn new(momentum: usize, cartesian: bool) -> Self {
        let functions = angular_functions(momentum, cartesian);
        let point = |k: usize| (SAMPLE_STEP * k as f64).map(f64::sin).normalize();
        let points = (1..=SAMPLE_POINTS).map(point).collect_vec();
        let values = tabulate(&functions, &points);
        let pseudo_inverse = eigh(&values.t().dot(&values)).function(f64::recip).dot(&values.t());
        Self { functions, points, pseudo_inverse }
    }

    fn rotation(&self, operation: Operation) -> Matrix {
        let moved = self.points.iter().map(|point| operation.transpose() * point).collect_vec();
        self.pseudo_inverse.dot(&tabulate(&self.functions, &moved))
    }
}

fn tabulate(functions: &[Polynomial], points: &[Point]) -> Matrix {
    Matrix::from_shape_fn((points.len(), functions.len()), |(at, m)| functions[m].at(&points[at]))
}

/// The matrix that takes an orbital's coefficients to those of Σ w R applied to it.
pub fn represent(group: &PointGroup, basis: &Basis, terms: &[Weighted]) -> Matrix {
    let rotations_of = shell_rotations(basis);
    let shells_of = basis.shells.iter().into_group_map_by(|shell| shell.atom);
    let mut matrix = Matrix::zeros((basis.size(), basis.size()));
    for term in terms {
        let operation = group.in_input_frame(term.operation);
        let rotations = rotations_of(&operation);

        // Each contraction of each shell turns, and moves to its like on the atom's image.
        for (atom, image) in group.skeleton.permutation(operation).into_iter().enumerate() {
            for (from, to) in shells_of[&atom].iter().zip(&shells_of[&image]) {
                let rotation = &rotations[from.momentum];
                let size = rotation.nrows();
                for (column, row) in from.functions.clone().zip(to.functions.clone()).step_by(size)
                {
                    let mut block = matrix.slice_mut(s![row..row + size, column..column + size]);
                    block.scaled_add(term.weight, rotation);
                }
            }
        }
    }
    matrix
}
