//! The de-excitations that the Tamm–Dancoff roots lack, in first order: y = −(A + ω)⁻¹ B x.

use itertools::Itertools;
use ndarray::Axis;

use super::observer::{Observer, Progress};
use super::roots::Roots;
use super::singles::Singles;
use super::start::Start;
use super::subspace::Subspace;
use crate::error::{Error, Result};
use crate::linalg::{Matrix, largest, norm, plus_transpose, product};

/// R is quadratic in this residual, and a transition dipole is right to a few parts in a thousand.
const TOLERANCE: f64 = 2e-3;
const MOST_ITERATIONS: usize = 30;
/// A + ω nears zero only if a singlet nears the ground state. Denominators level off at this.
const LEAST_DENOMINATOR: f64 = 0.05;

pub struct Deexcitations {
    /// y.
    pub amplitudes: Matrix,
    /// R_kl = y^k · B x^l, symmetrised.
    pub coupling: Matrix,
}

impl Deexcitations {
    pub fn none(roots: &Roots) -> Self {
        let coupling = Matrix::zeros([roots.energies.len(); 2]);
        Self { amplitudes: Matrix::zeros(roots.amplitudes.dim()), coupling }
    }
}

/// Solves for all roots in one subspace.
pub fn solve(
    singles: &Singles,
    start: &Start,
    roots: &Roots,
    observer: &mut dyn Observer,
) -> Result<Deexcitations> {
    let sources = singles.couple_roots(&roots.energies, &roots.amplitudes);
    let lowest = roots.energies[0];
    let shifts = roots.energies.mapv(|energy| levelled(energy + lowest) - lowest);
    let column = shifts.view().insert_axis(Axis(1));

    let mut subspace = Subspace::empty(sources.ncols());
    let mut amplitudes = Matrix::zeros(sources.dim());
    let mut residuals = sources.clone();
    for iteration in 1..=MOST_ITERATIONS {
        let lengths = residuals.rows().into_iter().map(|row| norm(&row)).collect_vec();
        observer.progress(Progress::Deexcitations { iteration, residual: largest(&lengths) })?;
        let open = lengths.iter().positions(|&length| length > TOLERANCE).collect_vec();
        if open.is_empty() {
            let coupling = plus_transpose(&product(&amplitudes, &sources.t())) * 0.5;
            return Ok(Deexcitations { amplitudes, coupling });
        }
        let open_shifts = -shifts.select(Axis(0), &open);
        let candidates = start.precondition(&residuals.select(Axis(0), &open), &open_shifts);
        if !subspace.expand(candidates, singles) {
            break;
        }

        // In the eigenvectors of A within the subspace, every equation is a division.
        let eigen = subspace.diagonalise();
        let components = subspace.overlaps(&sources).dot(&eigen.vectors);
        let coefficients = -components / (&eigen.values + &column);
        let solution = subspace.combined(&eigen.vectors.dot(&coefficients.t())).whole();
        residuals = solution.images + &solution.vectors * &column + &sources;
        amplitudes = solution.vectors;
    }
    Err(Error::convergence("the de-excitations of the excited states did not converge"))
}

fn levelled(denominator: f64) -> f64 {
    super::laplace::soft_maximum(denominator, LEAST_DENOMINATOR)
}
