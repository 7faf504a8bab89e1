//! The chain rule from libxc's variables (ρ, σ, τ) to the fields (ρ, ∇ρ, τ), which are linear in
//! the density matrix.

use std::array::from_fn;

use itertools::iproduct;

use super::family::Family;
use super::kernel::Kernel;
use super::library::Raw;
use crate::grid::{BATCH, Row};

/// The place of τ among one spin's fields.
const TAU: usize = 4;

/// A kernel's energy density and derivatives on a batch.
/// Fields have the family's components for each spin in turn.
pub struct Derivatives {
    raw: Raw,
    fields: Vec<Row>,
    family: Family,
    spins: usize,
}

impl Derivatives {
    /// `response` needs the `second` derivatives.
    pub fn new(kernel: &Kernel, fields: Vec<Row>, second: bool) -> Self {
        let family = kernel.family();
        let spins = fields.len() / family.components();
        let variables = variables(family, &fields, &fields, 0.5);
        Self { raw: kernel.evaluate(&variables, spins, second), fields, family, spins }
    }

    /// e, per volume.
    pub fn energy(&self) -> &Row {
        &self.raw.energy
    }

    /// ∂e/∂(field).
    pub fn potential(&self) -> Vec<Row> {
        self.pull_back(&self.raw.first)
    }

    /// The change of the potential that goes with a change of the fields.
    pub fn response(&self, change: &[Row]) -> Vec<Row> {
        // The derivatives of e change through the variables.
        let moved = variables(self.family, &self.fields, change, 1.0);
        let contract = |second: &[Row]| {
            let mut sum = [0.0; BATCH];
            for (second, moved) in second.iter().zip(&moved) {
                add_product(&mut sum, 1.0, second, moved);
            }
            sum
        };
        let first: Vec<Row> = self.raw.second.chunks(moved.len()).map(contract).collect();
        let mut response = self.pull_back(&first);
        // The chain rule changes too, since σ is quadratic in ∇ρ.
        self.add_gradient_terms(&mut response, &self.raw.first, change);
        response
    }

    /// From derivatives with respect to the variables to those with respect to the fields.
    fn pull_back(&self, first: &[Row]) -> Vec<Row> {
        let mut potential = vec![[0.0; BATCH]; self.fields.len()];
        for (spin, potential) in potential.chunks_mut(self.family.components()).enumerate() {
            potential[0] = first[spin];
            if self.family == Family::Meta {
                let first_tau = 3 * self.spins - 1;
                potential[TAU] = first[first_tau + spin];
            }
        }
        self.add_gradient_terms(&mut potential, first, &self.fields);
        potential
    }

    /// ∂e/∂∇ρ_s = Σ_t (1 + δ_st) ∂e/∂σ_st ∇ρ_t.
    fn add_gradient_terms(&self, potential: &mut [Row], first: &[Row], fields: &[Row]) {
        let width = self.family.components();
        for (s, t, axis) in iproduct!(0..self.spins, 0..self.spins, 1..width.min(TAU)) {
            let factor = if s == t { 2.0 } else { 1.0 };
            let by_sigma = &first[self.spins + s + t];
            let gradient = &fields[t * width + axis];
            add_product(&mut potential[s * width + axis], factor, by_sigma, gradient);
        }
    }
}

/// ρ and τ of `other`, and σ_st = factor (∇ρ_s·∇ρ'_t + ∇ρ'_s·∇ρ_t).
/// These are the variables with the factor ½, and their change with 1.
fn variables(family: Family, fields: &[Row], other: &[Row], factor: f64) -> Vec<Row> {
    let width = family.components();
    let spins = fields.len() / width;
    let mut variables: Vec<Row> = Vec::with_capacity(4 * spins);
    variables.extend(other.iter().step_by(width));
    if family >= Family::Gradient {
        // Where the two spins' fields start, for σ_αα, σ_αβ and σ_ββ.
        let starts = [[0, 0], [0, width], [width, width]];
        for [s, t] in starts.into_iter().take(2 * spins - 1) {
            let term = |axis: usize, at: usize| {
                fields[s + axis][at] * other[t + axis][at]
                    + other[s + axis][at] * fields[t + axis][at]
            };
            variables.push(from_fn(|at| factor * (term(1, at) + term(2, at) + term(3, at))));
        }
    }
    if family == Family::Meta {
        variables.extend(other.iter().skip(TAU).step_by(width));
    }
    variables
}

fn add_product(sum: &mut Row, factor: f64, left: &Row, right: &Row) {
    for at in 0..BATCH {
        sum[at] += factor * left[at] * right[at];
    }
}
