//! The calls into libxc, which keeps the values of one point together where we keep rows.
//!
//! Its variables are of up to three kinds: the densities ρ, the products σ of their gradients,
//! and the kinetic-energy densities τ.

use std::array::from_fn;
use std::ops::Range;

use itertools::{Itertools, iproduct};
use libxc_ffi::ffi;

use super::family::Family;
use crate::grid::{BATCH, Row};

/// Room for the variables of one kind, or the derivatives by them. The widest is σ of two spins.
type OfKind = [f64; 3 * BATCH];
/// Room for the second derivatives by two kinds. The widest have six values a point.
type OfPair = [f64; 6 * BATCH];

/// The pairs of kinds that have second derivatives.
const PAIRS: [[usize; 2]; 6] = [[0, 0], [0, 1], [0, 2], [1, 1], [1, 2], [2, 2]];
/// libxc also wants room for those with the Laplacian, on which no supported functional depends.
const LAPLACIAN_PAIRS: usize = 4;

/// libxc's results, with a row for each variable: the densities, then σ, then τ.
pub struct Raw {
    /// Per volume.
    pub energy: Row,
    pub first: Vec<Row>,
    /// The full square, row by row; empty unless asked for.
    pub second: Vec<Row>,
}

/// The same as libxc writes them.
struct Interleaved {
    /// Per electron.
    energy: Row,
    /// By ρ, σ, τ and the Laplacian.
    first: [OfKind; 4],
    /// In the order of `PAIRS`, then those with the Laplacian; empty unless asked for.
    second: Vec<OfPair>,
}

/// `variables` are laid out like `Raw::first`.
pub fn evaluate(
    functional: &ffi::xc_func_type,
    family: Family,
    variables: &[Row],
    second: bool,
) -> Raw {
    // The rows of each kind that the family has.
    let spins = functional.nspin as usize;
    let kinds = &[0..spins, spins..3 * spins - 1, 3 * spins - 1..4 * spins - 1][..=family as usize];

    let mut inputs = [[0.0; 3 * BATCH]; 4];
    for (input, kind) in inputs.iter_mut().zip(kinds) {
        interleave(&variables[kind.clone()], input);
    }
    let mut outputs = Interleaved {
        energy: [0.0; BATCH],
        first: [[0.0; 3 * BATCH]; 4],
        second: vec![[0.0; 6 * BATCH]; if second { PAIRS.len() + LAPLACIAN_PAIRS } else { 0 }],
    };
    call(functional, family, &inputs, &mut outputs);

    let density = |at: usize| variables[..spins].iter().map(|row| row[at]).sum::<f64>();
    let mut first = Vec::with_capacity(variables.len());
    for (kind, array) in kinds.iter().zip(&outputs.first) {
        first.extend((0..kind.len()).map(|offset| row_of(array, offset, kind.len())));
    }
    Raw {
        energy: from_fn(|at| outputs.energy[at] * density(at)),
        first,
        second: if second { square(kinds, variables.len(), &outputs.second) } else { Vec::new() },
    }
}

fn interleave(rows: &[Row], array: &mut OfKind) {
    for (offset, row) in rows.iter().enumerate() {
        for (slot, &value) in array.iter_mut().skip(offset).step_by(rows.len()).zip(row) {
            *slot = value;
        }
    }
}

/// One of the `width` values that an array has for each point.
fn row_of(array: &[f64], offset: usize, width: usize) -> Row {
    from_fn(|at| array[at * width + offset])
}

/// The second derivatives by all `count` variables.
fn square(kinds: &[Range<usize>], count: usize, blocks: &[OfPair]) -> Vec<Row> {
    let mut square = vec![[0.0; BATCH]; count * count];
    for ([earlier, later], block) in PAIRS.into_iter().zip(blocks) {
        let Some(later) = kinds.get(later) else { continue };
        // A block is stored by rows, and within one kind only its upper triangle.
        let places = iproduct!(kinds[earlier].clone(), later.clone());
        let places = places.filter(|(i, j)| i <= j).collect_vec();
        for (offset, &(i, j)) in places.iter().enumerate() {
            square[i * count + j] = row_of(block, offset, places.len());
            square[j * count + i] = square[i * count + j];
        }
    }
    square
}

/// Computes the second derivatives too if `outputs` has room for them.
fn call(
    functional: &ffi::xc_func_type,
    family: Family,
    inputs: &[OfKind; 4],
    outputs: &mut Interleaved,
) {
    let second = !outputs.second.is_empty();
    let [rho, sigma, tau, laplacian] = inputs.each_ref().map(|array| array.as_ptr());
    // Each derivative is named by the initials of its variables.
    let e = outputs.energy.as_mut_ptr();
    let [r, s, t, l] = outputs.first.each_mut().map(|array| array.as_mut_ptr());
    let mut blocks = outputs.second.iter_mut().map(|array| array.as_mut_ptr());
    let [rr, rs, rt, ss, st, tt, rl, sl, ll, lt] =
        from_fn(|_| blocks.next().unwrap_or(std::ptr::null_mut()));
    // SAFETY: every array holds BATCH points at its widest, and the second derivatives exist where
    // they are written.
    unsafe {
        match (family, second) {
            (Family::Local, false) => ffi::xc_lda_exc_vxc(functional, BATCH, rho, e, r),
            (Family::Local, true) => ffi::xc_lda_exc_vxc_fxc(functional, BATCH, rho, e, r, rr),
            (Family::Gradient, false) => {
                ffi::xc_gga_exc_vxc(functional, BATCH, rho, sigma, e, r, s)
            }
            (Family::Gradient, true) => {
                ffi::xc_gga_exc_vxc_fxc(functional, BATCH, rho, sigma, e, r, s, rr, rs, ss)
            }
            (Family::Meta, false) => {
                ffi::xc_mgga_exc_vxc(functional, BATCH, rho, sigma, laplacian, tau, e, r, s, l, t)
            }
            (Family::Meta, true) => ffi::xc_mgga_exc_vxc_fxc(
                functional, BATCH, rho, sigma, laplacian, tau, e, r, s, l, t, rr, rs, rl, rt, ss,
                sl, st, ll, lt, tt,
            ),
        }
    }
}
