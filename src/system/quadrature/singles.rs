//! The semilocal kernel between the single excitations of a closed shell, in single precision.

use itertools::izip;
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

/// (ia|f_αα + s f_αβ|jb) for a local or gradient-corrected functional.
pub struct SinglesKernel<'a> {
    quadrature: &'a Quadrature,
    holes: Single,
    /// For each batch, the weighted second derivatives with respect to ρ and ∇ρ.
    derivatives: Vec<[Field; FIELDS]>,
}

impl<'a> SinglesKernel<'a> {
    /// The bytes that the kernel keeps for each grid point.
    pub const POINT_BYTES: usize = FIELDS * FIELDS * size_of::<f32>();

    /// `occupied` make the density, and excitations start from `holes`. `sign` is s.
    pub fn new(
        quadrature: &'a Quadrature,
        kernels: &[(f64, Kernel)],
        occupied: &Matrix,
        holes: &Matrix,
        sign: f64,
    ) -> Self {
        let on_batch = |values: &mut BasisValues, batch: &Batch| {
            quadrature.evaluator.evaluate(batch, FIELDS, values);
            let orbitals = on_points(values, occupied);
            let mut density = Fields::zeros(1, FIELDS);
            density.add_products(1.0, &orbitals, &orbitals, &vec![0; occupied.ncols()]);
            second_derivatives(kernels, density.of(0), &batch.weights, sign)
        };
        let batches = quadrature.grid.batches.par_iter();
        let derivatives = batches.map_init(BasisValues::default, on_batch).collect();
        Self { quadrature, holes: narrow(holes), derivatives }
    }

    /// A transition density is Σ_i φ_i χ_i, and `partners` has the χ_i of one density after
    /// another as its columns. Gives ⟨μ|v|φ_i⟩ for each density's potential v, in the same layout.
    pub fn apply(&self, partners: &Single) -> Matrix {
        let holes = self.holes.ncols();
        let width = (ORBITALS_AT_ONCE / holes).max(1) * holes;
        let work = |sums: &mut [Matrix], values: &mut BasisValues, index: usize| {
            let batch = &self.quadrature.grid.batches[index];
            self.quadrature.evaluator.evaluate(batch, FIELDS, values);
            let basis = narrow(&values.matrix());
            let mut hole_values = Single::zeros((holes, FIELDS * BATCH));
            let present = gather(self.holes.view(), &values.functions);
            general_mat_mul(1.0, &present.t(), &basis, 1.0, &mut hole_values);
            let derivatives = &self.derivatives[index];
            let on_batch = OnBatch { basis, holes: hole_values, derivatives };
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
    derivatives: &'a [Field; FIELDS],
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
        for (partners, orbitals, mut block) in izip!(
            partners.axis_chunks_iter(Axis(1), count),
            rows_mut(&mut orbitals).chunks_mut(count),
            block.axis_chunks_iter_mut(Axis(1), count)
        ) {
            general_mat_mul(1.0, &partners, &holes, 0.0, &mut functions);
            let given = [fields(&self.holes), fields(&self.basis)];
            respond(self.derivatives, given, [orbitals, rows_mut(&mut functions)]);
            general_mat_mul(1.0, &functions, &holes.t(), 1.0, &mut block);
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

/// The α potential's response to a unit change of each α field, with `sign` times that for β.
fn second_derivatives(
    kernels: &[(f64, Kernel)],
    spin_density: &[Row],
    weights: &Row,
    sign: f64,
) -> [Field; FIELDS] {
    let mut sums = [[[0.0; BATCH]; FIELDS]; FIELDS];
    for (share, kernel) in kernels {
        let width = kernel.family().components();
        let derivatives = Derivatives::new(kernel, spin_density[..width].repeat(2), true);
        for (changed, sums) in sums.iter_mut().enumerate().take(width) {
            let mut change = vec![[0.0; BATCH]; 2 * width];
            change[changed].fill(1.0);
            change[width + changed].fill(sign);
            for (sum, response) in sums.iter_mut().zip(&derivatives.response(&change)[..width]) {
                for at in (0..BATCH).filter(|&at| spin_density[0][at] > LEAST_DENSITY) {
                    sum[at] += share * weights[at] * response[at];
                }
            }
        }
    }
    sums.map(|field| field.map(|row| row.map(rounded)))
}

/// For one density, replaces χ_i with vφ_i + w·∇φ_i, and (X φ)_μ with w·∇μ.
#[multiversion(targets("x86_64+avx512f+avx2+fma", "x86_64+avx2+fma"))]
fn respond(
    derivatives: &[Field; FIELDS],
    given: [&[Field]; 2],
    replaced: [&mut [[f32; BATCH]]; 2],
) {
    let [holes, basis] = given;
    let [partners, functions] = replaced;

    // ρ = Σ φχ and ∇ρ = Σ χ∇φ + Σ (X φ)∇μ.
    let mut density: Field = [[0.0; BATCH]; FIELDS];
    for (hole, partner) in holes.iter().zip(partners.iter()) {
        for (sum, component) in density.iter_mut().zip(hole) {
            add_product(sum, component, partner);
        }
    }
    for (function, factor) in basis.iter().zip(functions.iter()) {
        for axis in 1..FIELDS {
            add_product(&mut density[axis], &function[axis], factor);
        }
    }

    let mut potential: Field = [[0.0; BATCH]; FIELDS];
    for (derivatives, density) in derivatives.iter().zip(&density) {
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
