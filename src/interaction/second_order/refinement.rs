//! The full G for the few combinations of roots that the wanted levels consist of.
//!
//! Most roots of a large model space only screen the wanted levels from its edge, and a rough G
//! does for them. An energy is stationary in its vector, so the rest of G, δ, is needed only within
//! the span P of the rough levels. The other roots get its mean σ there:
//!
//! ```text
//! G ≈ G_rough + σ + P (δ − σ) P
//! ```

use super::correlation::Gain;
use super::multiplet::Multiplet;
use super::roots::Roots;
use crate::error::Result;
use crate::linalg::{Matrix, Vector, eigh, inner, transform};
use crate::units::EV_PER_HARTREE;

/// Levels up to this far above the last wanted one could change places with it once refined.
const NEEDED_MARGIN: f64 = 0.07 / EV_PER_HARTREE;
/// The span takes in more, so that it still serves after the levels have moved.
const SPANNED_MARGIN: f64 = 0.16 / EV_PER_HARTREE;
/// A level may have this much weight outside the span, where G is off by up to 0.05 eV.
const UNREFINED_WEIGHT: f64 = 0.02;
/// A root with this much weight in a level joins the span.
const LARGE_PART: f64 = 0.04;
/// A direction with less weight in all the levels together is left out of the span.
const LEAST_SPANNED_WEIGHT: f64 = 0.005;

/// What is added to a rough G.
pub struct Refinement {
    /// P, as orthonormal columns over the roots, or one column of zeros.
    pub span: Matrix,
    pub gain: Gain,
}

impl Refinement {
    /// That of a model space whose G is still rough everywhere.
    pub fn pending(roots: usize) -> Self {
        Self { span: Matrix::zeros((roots, 1)), gain: Gain::zeros(roots) }
    }

    /// A wider span, unless this one holds the levels up to the energy `top`.
    pub fn wider_span(&self, levels: &[Multiplet], top: f64) -> Option<Matrix> {
        let within = |margin: f64| levels.iter().filter(move |level| level.energy < top + margin);
        let is_held = |level: &Multiplet| {
            let inside = self.span.t().dot(&level.coefficients);
            let weight = inner(&inside, &inside) / inside.ncols() as f64;
            level.singles_weight() - weight < UNREFINED_WEIGHT
        };
        if within(NEEDED_MARGIN).all(is_held) {
            return None;
        }
        let mut density = self.span.dot(&self.span.t());
        for level in within(SPANNED_MARGIN) {
            density += &level.coefficients.dot(&level.coefficients.t());
        }

        // The rest of G changes how the roots mix, so it is needed for each large part on its own.
        for level in within(NEEDED_MARGIN) {
            let weights = level.weights().mapv(|weight| f64::from(weight > LARGE_PART));
            density += &Matrix::from_diag(&weights);
        }
        Some(eigh(&density).select(|weight| weight > LEAST_SPANNED_WEIGHT).vectors)
    }

    /// `remainder` gives δ between some states.
    pub fn new(
        roots: &Roots,
        span: &Matrix,
        remainder: impl FnOnce((&Matrix, &Vector)) -> Result<Gain>,
    ) -> Result<Self> {
        // G depends on a state's first-order energy, so the span's states must each have one.
        let eigen = eigh(&transform(&Matrix::from_diag(&roots.energies), span));
        let span = span.dot(&eigen.vectors);
        let amplitudes = span.t().dot(&roots.amplitudes);
        let rest = remainder((&amplitudes, &eigen.values))?;

        // σ + P (δ − σ) P.
        let spread = |rest: Matrix| {
            let mean = rest.diag().sum() / rest.nrows() as f64;
            let deviation = &rest - Matrix::eye(rest.nrows()) * mean;
            transform(&deviation, &span.t()) + Matrix::eye(span.nrows()) * mean
        };
        let energy = spread(rest.energy);
        let doubles = spread(rest.doubles);
        Ok(Self { span, gain: Gain { energy, doubles } })
    }

    /// The matrices of its record.
    pub fn saved(&self) -> [Matrix; 3] {
        [&self.span, &self.gain.energy, &self.gain.doubles].map(Matrix::clone)
    }

    /// None if the matrices do not fit so many roots.
    pub fn recall(roots: usize, matrices: Vec<Matrix>) -> Option<Self> {
        let [span, energy, doubles] = matrices.try_into().ok()?;
        let fits = span.nrows() == roots && [energy.dim(), doubles.dim()] == [(roots, roots); 2];
        fits.then_some(Self { span, gain: Gain { energy, doubles } })
    }
}
