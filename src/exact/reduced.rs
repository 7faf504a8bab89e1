//! The interacting Lieb maximisation near a known maximum, in spaces small enough to repeat it.
//!
//! When the weights change by h, the potential moves by O(h) in a few directions that linear
//! response gives, and each root moves into its first-order response to them. The functional is
//! stationary in the potential and in the roots, so keeping only those directions costs O(h⁴),
//! which no first derivative sees. One evaluation then takes microseconds and not seconds.

use std::ops::Range;

use itertools::Itertools;
use ndarray::s;

use super::interacting::{Eigenstate, Interacting, Roots, root_weights};
use super::levels::{coupled_levels, weighted_sum};
use super::lieb::{Maximum, Point};
use super::potentials::Potentials;
use crate::ci::{Sector, Spin, degeneracy};
use crate::linalg::{Eigen, Matrix, Vector, eigh, norm, solve_symmetric};

/// A vector is dropped once the others span all but this share of it.
const DEPENDENT: f64 = 1e-10;
/// Below this share of the largest, an eigenvalue of a response matrix is rounding noise.
pub const SINGULAR: f64 = 1e-15;

/// Its coefficients x stand for the potential b + D x, with b that of the known maximum.
pub struct Reduced<'a> {
    states: &'a [Roots],
    /// Of the known maximum.
    weights: Vector,
    /// D, with orthonormal columns.
    pub directions: Matrix,
    pub potentials: Potentials,
    /// Dᵀ (m + P b): the moments, with the part of the penalty that is linear in x.
    pub target: Vector,
    blocks: Vec<Block>,
}

/// One sector, in its lowest roots and their responses.
struct Block {
    spin: Spin,
    hamiltonian: Matrix,
    /// The potential of each direction.
    operators: Vec<Matrix>,
    /// The roots of each of the lowest levels.
    levels: Vec<Range<usize>>,
}

impl<'a> Reduced<'a> {
    pub fn new(
        interacting: &Interacting,
        states: &'a [Roots],
        weights: Vector,
        known: &Maximum<Vec<Eigenstate>>,
        target: &Vector,
    ) -> Self {
        let all = interacting.potentials;
        let directions = directions(all, known);
        let potentials = all.along(&directions);
        let operators = potentials.couplings(interacting.basis, interacting.basis.ncols());
        let added = interacting.added(&known.coefficients);
        let block = |sector: &Sector| {
            let own = states.iter().filter(|state| state.spin == sector.spin);
            let used = own.fold(0, |used, state| state.range.end.max(used));
            Block::new(sector, &sector.eigenstates(&added), used, &operators)
        };
        let blocks = interacting.sectors(states).map(block).collect();
        let target = directions.t().dot(&(target + all.penalty.dot(&known.coefficients)));
        Self { states, weights, directions, potentials, target, blocks }
    }

    /// The ensemble's energy at these weights and coefficients, less that at the known maximum.
    pub fn evaluate(&self, weights: &Vector, coefficients: &Vector, width: f64) -> Point<()> {
        let mut total = Point::zero(coefficients.len(), ());
        for block in &self.blocks {
            let by_root = block.root_weights(self.states, weights);
            let known = block.root_weights(self.states, &self.weights);
            total.add(1.0, &block.evaluate(&by_root, &known, coefficients, width));
        }
        total
    }
}

/// The potentials (P − χ)⁻¹ m_I that make up for a change of each state's weight, and the Newton
/// step that is left if `known` is not quite the maximum.
fn directions(potentials: &Potentials, known: &Maximum<Vec<Eigenstate>>) -> Matrix {
    let stiffness = known.stiffness(potentials);
    let moments = known.point.state.iter().map(|state| potentials.moments(&state.density));
    let sources = moments.chain([known.gradient.clone()]);
    let directions = orthonormalised(
        potentials.count(),
        sources.map(|source| solve_symmetric(&stiffness, &source, SINGULAR)),
    );
    if directions.ncols() > 0 {
        return directions;
    }
    // Where symmetry makes every moment vanish the potential stays, and any direction will do.
    Matrix::eye(potentials.count()).slice_move(s![.., ..potentials.count().min(1)])
}

impl Block {
    /// The ensemble has the first `used` roots of `eigen`.
    fn new(sector: &Sector, eigen: &Eigen, used: usize, potentials: &[Matrix]) -> Self {
        let Eigen { values, vectors } = eigen;
        let size = values.len();

        // Whole levels are kept, up to the first empty root, which a kink mixes in.
        let mut levels = Vec::new();
        let mut kept = 0;
        while kept < size.min(used + 1) {
            let end = kept + degeneracy(values, kept).max(1);
            levels.push(kept..end);
            kept = end;
        }

        // In the eigenbasis, root p answers g_k with the amplitudes ⟨q|g_k|p⟩/(E_p − E_q).
        let unit = |root| Vector::from_shape_fn(size, |q| if q == root { 1.0 } else { 0.0 });
        let mut spanning = (0..kept).map(unit).collect_vec();
        for p in 0..size.min(used + 1) {
            let couplings = sector.space.apply(potentials, vectors.column(p)).dot(vectors);
            for coupling in couplings.rows() {
                let amplitude =
                    |q| if q < kept { 0.0 } else { coupling[q] / (values[p] - values[q]) };
                spanning.push(Vector::from_shape_fn(size, amplitude));
            }
        }
        let subspace = orthonormalised(size, spanning);

        let hamiltonian = (&subspace.t() * values).dot(&subspace);
        let functions = vectors.dot(&subspace);
        let mut operators = vec![Matrix::zeros(hamiltonian.raw_dim()); potentials[0].nrows()];
        for (column, function) in functions.columns().into_iter().enumerate() {
            let elements = sector.space.apply(potentials, function).dot(&functions);
            for (operator, elements) in operators.iter_mut().zip(elements.rows()) {
                operator.column_mut(column).assign(&elements);
            }
        }
        Self { spin: sector.spin, hamiltonian, operators, levels }
    }

    fn root_weights(&self, states: &[Roots], weights: &Vector) -> Vector {
        let mut by_root = root_weights(states, weights, self.spin, self.hamiltonian.nrows());
        // States that share a level mix freely, so only the sum of their weights matters.
        for level in &self.levels {
            let mut partners = by_root.slice_mut(s![level.clone()]);
            let mean = partners.sum() / level.len() as f64;
            partners.fill(mean);
        }
        by_root
    }

    /// The energy with the weights `by_root`, less that with the `known` ones and no potential.
    fn evaluate(
        &self,
        by_root: &Vector,
        known: &Vector,
        coefficients: &Vector,
        width: f64,
    ) -> Point<()> {
        let mut potential = Matrix::zeros(self.hamiltonian.raw_dim());
        for (operator, &coefficient) in self.operators.iter().zip(coefficients) {
            potential.scaled_add(coefficient, operator);
        }
        let Eigen { values, vectors } = eigh(&(&self.hamiltonian + &potential));
        let coupling = |root: usize| {
            let mut images = Matrix::zeros((self.operators.len(), values.len()));
            for (mut image, operator) in images.rows_mut().into_iter().zip(&self.operators) {
                image.assign(&operator.dot(&vectors.column(root)));
            }
            images.dot(&vectors)
        };
        let couplings = (0..coupled_levels(by_root)).map(coupling).collect_vec();
        let mut point = weighted_sum(&values, &couplings, by_root, width, self.operators.len());

        // Eigenvalues are only as precise as the largest one. Summing each root's own small shift
        // ⟨H − H_pp + v⟩ keeps the digits that a finite difference needs.
        let mixed = point.state.mix(by_root);
        point.energy = (&mixed - known).dot(&self.hamiltonian.diag());
        for (root, &weight) in mixed.iter().enumerate().take(couplings.len()) {
            let mut shifted = self.hamiltonian.clone();
            shifted.diag_mut().mapv_inplace(|level| level - self.hamiltonian[[root, root]]);
            let vector = vectors.column(root);
            point.energy += weight * vector.dot(&(shifted + &potential).dot(&vector));
        }
        point.with(drop)
    }
}

/// An orthonormal basis of the vectors' span as columns, by Gram–Schmidt.
fn orthonormalised(size: usize, vectors: impl IntoIterator<Item = Vector>) -> Matrix {
    let mut basis: Vec<Vector> = Vec::new();
    for mut vector in vectors {
        let length = norm(&vector);
        // The second pass removes the rounding errors of the first.
        for earlier in basis.iter().chain(&basis) {
            let overlap = earlier.dot(&vector);
            vector.scaled_add(-overlap, earlier);
        }
        let left = norm(&vector);
        if left > DEPENDENT * length {
            basis.push(vector / left);
        }
    }
    Matrix::from_shape_fn((size, basis.len()), |(row, column)| basis[column][row])
}
