//! The semilocal kernel between the single excitations of a closed shell, in single precision.

use multiversion::multiversion;
use ndarray::{Axis, s};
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
            self.quadrature.evaluator.evaluate(
                &self.quadrature.grid.batches[index],
                FIELDS,
                values,
            );
            let basis = narrow(&values.matrix());
            let hole_values = on_batch(self.holes.view(), &values.functions, &basis);
            for first in (0..partners.ncols()).step_by(width) {
                let columns = first..partners.ncols().min(first + width);
                let chosen = partners.slice(s![.., columns.clone()]);
                let mut moved = on_batch(chosen, &values.functions, &basis);
                for density in fields_mut(&mut moved).chunks_mut(holes) {
                    respond(&self.derivatives[index], fields(&hole_values), density);
                }
                let block = basis.dot(&moved.t());
                for (&function, row) in values.functions.iter().zip(block.rows()) {
                    add_widened(&mut sums[0].slice_mut(s![function, columns.clone()]), 1.0, &row);
                }
            }
        };
        sum_over(self.derivatives.len(), &[Matrix::zeros(partners.dim())], work).swap_remove(0)
    }
}

/// The values of orbitals, a row each, from those of the basis functions that matter on a batch.
fn on_batch(orbitals: ndarray::ArrayView2<f32>, functions: &[usize], basis: &Single) -> Single {
    let mut present = Single::zeros((functions.len(), orbitals.ncols()));
    for (mut row, &function) in present.axis_iter_mut(Axis(0)).zip(functions) {
        row.assign(&orbitals.row(function));
    }
    let mut values = Single::zeros((orbitals.ncols(), basis.ncols()));
    ndarray::linalg::general_mat_mul(1.0, &present.t(), basis, 0.0, &mut values);
    values
}

fn fields(values: &Single) -> &[Field] {
    values.as_slice().expect("orbital values are contiguous").as_chunks().0.as_chunks().0
}

fn fields_mut(values: &mut Single) -> &mut [Field] {
    let flat = values.as_slice_mut().expect("orbital values are contiguous");
    flat.as_chunks_mut().0.as_chunks_mut().0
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

/// Replaces the partners χ_i of one density with what multiplies μ and ∇μ in ⟨μ|v|φ_i⟩.
#[multiversion(targets("x86_64+avx512f+avx2+fma", "x86_64+avx2+fma"))]
fn respond(derivatives: &[Field; FIELDS], holes: &[Field], partners: &mut [Field]) {
    // ρ = Σ φχ and ∇ρ = Σ φ∇χ + χ∇φ.
    let mut density: Field = [[0.0; BATCH]; FIELDS];
    for (hole, partner) in holes.iter().zip(partners.iter()) {
        add_product(&mut density[0], &hole[0], &partner[0]);
        for axis in 1..FIELDS {
            add_product(&mut density[axis], &hole[0], &partner[axis]);
            add_product(&mut density[axis], &hole[axis], &partner[0]);
        }
    }

    let mut potential: Field = [[0.0; BATCH]; FIELDS];
    for (derivatives, density) in derivatives.iter().zip(&density) {
        for (potential, derivative) in potential.iter_mut().zip(derivatives) {
            add_product(potential, derivative, density);
        }
    }

    // μ meets vφ + w·∇φ, and ∇μ meets wφ.
    for (hole, acted) in holes.iter().zip(partners) {
        *acted = [[0.0; BATCH]; FIELDS];
        add_product(&mut acted[0], &potential[0], &hole[0]);
        for axis in 1..FIELDS {
            add_product(&mut acted[0], &potential[axis], &hole[axis]);
            add_product(&mut acted[axis], &potential[axis], &hole[0]);
        }
    }
}

#[inline(always)]
fn add_product(sum: &mut [f32; BATCH], left: &[f32; BATCH], right: &[f32; BATCH]) {
    for at in 0..BATCH {
        sum[at] += left[at] * right[at];
    }
}
