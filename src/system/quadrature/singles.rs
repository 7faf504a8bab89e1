//! The semilocal kernel between the single excitations of a determinant, in single precision.

use itertools::{iproduct, izip};
use multiversion::multiversion;
use ndarray::linalg::general_mat_mul;
use ndarray::{ArrayView2, Axis, s};
use rayon::prelude::*;

use super::Quadrature;
use super::fields::{Fields, on_points};
use crate::grid::{BATCH, BasisValues, Batch, Row};
use crate::linalg::single::{Single, add_widened, narrow, rounded};
use crate::linalg::{Matrix, sum_over};
use crate::xc::{Derivatives, Kernel};

/// A density or an orbital, and its gradient.
const FIELDS: usize = 4;
/// Below this density the kernel is noise, and its share of any matrix element is negligible.
const LEAST_DENSITY: f64 = 1e-11;
/// The orbitals that are put on a batch at a time, so that their values stay in the cache.
const ORBITALS_AT_ONCE: usize = 192;

type Field = [[f32; BATCH]; FIELDS];
type Block = [Field; FIELDS];

/// (ia|f|jb) for a local or gradient-corrected functional.
pub struct SinglesKernel<'a> {
    quadrature: &'a Quadrature,
    holes: Single,
    /// How many transition densities act on each other.
    spins: usize,
    /// For each batch and each pair of those, the weighted second derivatives by ρ and ∇ρ.
    derivatives: Vec<Vec<Block>>,
}

impl<'a> SinglesKernel<'a> {
    /// The bytes that the kernel keeps for each grid point and pair of spins.
    pub const POINT_BYTES: usize = FIELDS * FIELDS * size_of::<f32>();

    /// f_αα + s f_αβ. `occupied` make the density of either spin, and excitations start from
    /// `holes`. `sign` is s.
    pub fn new(
        quadrature: &'a Quadrature,
        kernels: &[(f64, Kernel)],
        occupied: &Matrix,
        holes: &Matrix,
        sign: f64,
    ) -> Self {
        Self::of_changes(quadrature, kernels, &[occupied], holes, &[[1.0, sign]])
    }

    /// f_στ, with the α and the β orbitals. It takes an α and a β transition density in turn.
    pub fn polarised(
        quadrature: &'a Quadrature,
        kernels: &[(f64, Kernel)],
        occupied: [&Matrix; 2],
        holes: &Matrix,
    ) -> Self {
        Self::of_changes(quadrature, kernels, &occupied, holes, &[[1.0, 0.0], [0.0, 1.0]])
    }

    /// Each of `changes` is what one transition density adds to the two spins. With one of them,
    /// one set of `occupied` stands for both.
    fn of_changes(
        quadrature: &'a Quadrature,
        kernels: &[(f64, Kernel)],
        occupied: &[&Matrix],
        holes: &Matrix,
        changes: &[[f64; 2]],
    ) -> Self {
        let on_batch = |values: &mut BasisValues, batch: &Batch| {
            quadrature.evaluator.evaluate(batch, FIELDS, values);
            let mut densities = Fields::zeros(occupied.len(), FIELDS);
            for (spin, occupied) in occupied.iter().enumerate() {
                let orbitals = on_points(values, occupied);
                densities.add_products(1.0, &orbitals, &orbitals, &vec![spin; occupied.ncols()]);
            }
            second_derivatives(kernels, &densities, &batch.weights, changes)
        };
        let batches = quadrature.grid.batches.par_iter();
        let derivatives = batches.map_init(BasisValues::default, on_batch).collect();
        Self { quadrature, holes: narrow(holes), spins: changes.len(), derivatives }
    }

    /// A transition density is Σ_i φ_i χ_i, and `partners` has the χ_i of one density after
    /// another as its columns. Gives ⟨μ|v|φ_i⟩ for each density's potential v, in the same layout.
    pub fn apply(&self, partners: &Single) -> Matrix {
        let holes = self.holes.ncols();
        let together = self.spins * holes;
        let width = (ORBITALS_AT_ONCE / together).max(1) * together;
        let work = |sums: &mut [Matrix], values: &mut BasisValues, index: usize| {
            let batch = &self.quadrature.grid.batches[index];
            self.quadrature.evaluator.evaluate(batch, FIELDS, values);
            let basis = narrow(&values.matrix());
            let mut hole_values = Single::zeros((holes, FIELDS * BATCH));
            let present = gather(self.holes.view(), &values.functions);
            general_mat_mul(1.0, &present.t(), &basis, 1.0, &mut hole_values);
            let derivatives = &self.derivatives[index];
            let on_batch = OnBatch { basis, holes: hole_values, spins: self.spins, derivatives };
            for first in (0..partners.ncols()).step_by(width) {
                let columns = first..partners.ncols().min(first + width);
                let chosen = gather(partners.slice(s![.., columns.clone()]), &values.functions);
                let block = on_batch.respond(&chosen);
                for (&function, row) in values.functions.iter().zip(block.rows()) {
                    add_widened(&mut sums[0].slice_mut(s![function, columns.clone()]), 1.0, &row);
                }
            }
        };
        sum_over(self.derivatives.len(), &[Matrix::zeros(partners.dim())], work).swap_remove(0)
    }
}

/// The basis functions and the holes, with their gradients, and the kernel on one batch.
struct OnBatch<'a> {
    basis: Single,
    holes: Single,
    spins: usize,
    derivatives: &'a [Block],
}

impl OnBatch<'_> {
    /// `SinglesKernel::apply` for the functions of the batch. No product has the partners'
    /// gradients: with their coefficients X, Σ_i φ_i ∇χ_i = Σ_μ (X φ)_μ ∇μ.
    fn respond(&self, partners: &Single) -> Single {
        let count = self.holes.nrows();
        let [basis, holes] = [&self.basis, &self.holes].map(|each| each.slice(s![.., ..BATCH]));
        let mut orbitals = Single::zeros((partners.ncols(), BATCH));
        general_mat_mul(1.0, &partners.t(), &basis, 1.0, &mut orbitals);
        let mut functions = Single::zeros(basis.dim());
        let mut block = Single::zeros(partners.dim());
        let given = [fields(&self.holes), fields(&self.basis)];
        let together = self.spins * count;
        let mut densities = Vec::new();
        for (partners, orbitals, mut block) in izip!(
            partners.axis_chunks_iter(Axis(1), together),
            rows_mut(&mut orbitals).chunks_mut(together),
            block.axis_chunks_iter_mut(Axis(1), together)
        ) {
            densities.clear();
            for (partners, orbitals) in
                partners.axis_chunks_iter(Axis(1), count).zip(orbitals.chunks(count))
            {
                general_mat_mul(1.0, &partners, &holes, 0.0, &mut functions);
                densities.push(density(given, [orbitals, rows_mut(&mut functions)]));
            }
            for (derivatives, orbitals, mut block) in izip!(
                self.derivatives.chunks(self.spins),
                orbitals.chunks_mut(count),
                block.axis_chunks_iter_mut(Axis(1), count)
            ) {
                act(derivatives, &densities, given, [orbitals, rows_mut(&mut functions)]);
                general_mat_mul(1.0, &functions, &holes.t(), 1.0, &mut block);
            }
        }
        general_mat_mul(1.0, &basis, &orbitals.t(), 1.0, &mut block);
        block
    }
}

/// The coefficients of the basis functions that matter on a batch.
fn gather(orbitals: ArrayView2<f32>, functions: &[usize]) -> Single {
    let mut present = Single::zeros((functions.len(), orbitals.ncols()));
    for (mut row, &function) in present.axis_iter_mut(Axis(0)).zip(functions) {
        row.assign(&orbitals.row(function));
    }
    present
}

fn fields(values: &Single) -> &[Field] {
    values.as_slice().expect("orbital values are contiguous").as_chunks().0.as_chunks().0
}

fn rows_mut(values: &mut Single) -> &mut [[f32; BATCH]] {
    values.as_slice_mut().expect("orbital values are contiguous").as_chunks_mut().0
}

/// For each spin's potential and each of the changes, the response to a unit step in each field.
fn second_derivatives(
    kernels: &[(f64, Kernel)],
    densities: &Fields,
    weights: &Row,
    changes: &[[f64; 2]],
) -> Vec<Block> {
    let spins = changes.len();
    let mut sums = vec![[[[0.0; BATCH]; FIELDS]; FIELDS]; spins * spins];
    for (share, kernel) in kernels {
        let width = kernel.family().components();
        let both = [&densities.of(0)[..width], &densities.of(spins - 1)[..width]].concat();
        let derivatives = Derivatives::new(kernel, both, true);
        for (source, field) in iproduct!(0..spins, 0..width) {
            let mut change = vec![[0.0; BATCH]; 2 * width];
            change[field].fill(changes[source][0]);
            change[width + field].fill(changes[source][1]);
            let responses = derivatives.response(&change);
            for (target, responses) in responses.chunks(width).enumerate().take(spins) {
                let is_dense = |&at: &usize| {
                    [source, target].iter().all(|&spin| densities.of(spin)[0][at] > LEAST_DENSITY)
                };
                for (sum, response) in
                    sums[target * spins + source][field].iter_mut().zip(responses)
                {
                    for at in (0..BATCH).filter(is_dense) {
                        sum[at] += share * weights[at] * response[at];
                    }
                }
            }
        }
    }
    sums.iter().map(|block| block.map(|field| field.map(|row| row.map(rounded)))).collect()
}

/// ρ = Σ φχ and ∇ρ = Σ χ∇φ + Σ (X φ)∇μ, from the holes and basis functions with their factors.
#[multiversion(targets("x86_64+avx512f+avx2+fma", "x86_64+avx2+fma"))]
fn density(given: [&[Field]; 2], factors: [&[[f32; BATCH]]; 2]) -> Field {
    let [holes, basis] = given;
    let [partners, functions] = factors;
    let mut density: Field = [[0.0; BATCH]; FIELDS];
    for (hole, partner) in holes.iter().zip(partners) {
        for (sum, component) in density.iter_mut().zip(hole) {
            add_product(sum, component, partner);
        }
    }
    for (function, factor) in basis.iter().zip(functions) {
        for axis in 1..FIELDS {
            add_product(&mut density[axis], &function[axis], factor);
        }
    }
    density
}

/// With the potential of some densities, replaces χ_i with vφ_i + w·∇φ_i, and (X φ)_μ with w·∇μ.
#[multiversion(targets("x86_64+avx512f+avx2+fma", "x86_64+avx2+fma"))]
fn act(
    derivatives: &[Block],
    densities: &[Field],
    given: [&[Field]; 2],
    replaced: [&mut [[f32; BATCH]]; 2],
) {
    let [holes, basis] = given;
    let [partners, functions] = replaced;

    let mut potential: Field = [[0.0; BATCH]; FIELDS];
    for (derivatives, density) in derivatives.as_flattened().iter().zip(densities.as_flattened()) {
        for (potential, derivative) in potential.iter_mut().zip(derivatives) {
            add_product(potential, derivative, density);
        }
    }

    let along_gradient = |field: &Field, at: usize| {
        let term = |axis: usize| potential[axis][at] * field[axis][at];
        term(1) + term(2) + term(3)
    };
    for (hole, acted) in holes.iter().zip(partners) {
        for (at, target) in acted.iter_mut().enumerate() {
            *target = potential[0][at] * hole[0][at] + along_gradient(hole, at);
        }
    }
    for (function, acted) in basis.iter().zip(functions) {
        for (at, target) in acted.iter_mut().enumerate() {
            *target = along_gradient(function, at);
        }
    }
}

#[inline(always)]
fn add_product(sum: &mut [f32; BATCH], left: &[f32; BATCH], right: &[f32; BATCH]) {
    for at in 0..BATCH {
        sum[at] += left[at] * right[at];
    }
}
