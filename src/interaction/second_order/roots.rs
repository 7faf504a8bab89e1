//! All roots of A x = ω x in an energy window, by Davidson's method.

use itertools::Itertools;
use ndarray::{Axis, concatenate, s};

use super::memory::{Budget, VECTORS_PER_ROOT};
use super::observer::{Observer, Progress, Record};
use super::start::Start;
use super::subspace::{FirstOrder, Subspace};
use crate::error::{Error, Result};
use crate::linalg::{Matrix, Vector, norm};
use crate::units::EV_PER_HARTREE;

/// The second order is linear in the error of x. This residual leaves under a millielectronvolt.
const TOLERANCE: f64 = 2e-4;
const MOST_ITERATIONS: usize = 60;
/// Roots this close may be partners of one level that the grid has split. They stay together.
const SAME_LEVEL: f64 = 0.01 / EV_PER_HARTREE;
/// Estimates this far above the window are followed until it is clear that they stay there.
const GUARD: f64 = 0.5 / EV_PER_HARTREE;

/// Which roots are wanted: all that one of these rules admits.
#[derive(Debug, Clone, Copy)]
pub struct Window {
    /// Those up to `margin` above the last of the lowest `levels`.
    pub levels: usize,
    pub margin: f64,
    /// Those below this.
    pub least_ceiling: f64,
    /// Those that lie below this together with the lowest root.
    pub pair_ceiling: f64,
}

impl Window {
    pub fn above(levels: usize, margin: f64) -> Self {
        Self { levels, margin, least_ceiling: f64::NEG_INFINITY, pair_ceiling: f64::NEG_INFINITY }
    }

    /// The energy up to which the window reaches, given ascending roots.
    pub fn ceiling(&self, energies: &Vector) -> f64 {
        let ends_level = |&root: &usize| {
            energies.get(root + 1).is_none_or(|next| next - energies[root] > SAME_LEVEL)
        };
        let mut ends = (0..energies.len()).filter(ends_level);
        let last = ends.nth(self.levels.saturating_sub(1));
        let last = last.map_or(f64::INFINITY, |root| energies[root]);
        let mut ceiling =
            self.least_ceiling.max(last + self.margin).max(self.pair_ceiling - energies[0]);
        for &energy in energies {
            if (energy - ceiling).abs() < SAME_LEVEL {
                ceiling = energy + SAME_LEVEL;
            }
        }
        ceiling
    }
}

pub fn count_below(energies: &Vector, ceiling: f64) -> usize {
    energies.iter().take_while(|&&energy| energy < ceiling).count()
}

pub struct Roots {
    pub energies: Vector,
    pub amplitudes: Matrix,
    /// No other root lies below this.
    pub ceiling: f64,
}

impl Roots {
    /// Whether a search for this window would find nothing more.
    pub fn covers(&self, window: Window) -> bool {
        window.ceiling(&self.energies) <= self.ceiling + SAME_LEVEL
    }
}

/// `known` are amplitudes from an earlier search, or none.
pub fn search(
    singles: &dyn FirstOrder,
    start: &Start,
    window: Window,
    known: Matrix,
    budget: &Budget,
    observer: &mut dyn Observer,
) -> Result<Roots> {
    let multiplicity = singles.multiplicity();
    let estimated = count_below(start.energies(), window.ceiling(start.energies()) + GUARD);
    budget.admit_search(estimated)?;
    let mut candidates = concatenate![Axis(0), known, start.lowest(estimated)];
    let mut subspace = Subspace::empty(candidates.ncols());
    for iteration in 1..=MOST_ITERATIONS {
        if !subspace.expand(candidates, singles) {
            break;
        }
        let eigen = subspace.diagonalise();
        let ceiling = window.ceiling(&eigen.values);
        let roots = count_below(&eigen.values, ceiling);
        let followed = count_below(&eigen.values, ceiling + GUARD);
        if roots == 0 {
            break;
        }
        budget.admit_search(followed)?;

        // An eigenvalue lies within |r| of each estimate, so one with ω − |r| above the ceiling
        // needs no more work.
        let energies = eigen.values.slice(s![..followed]);
        let best = subspace.combined(&eigen.vectors.slice(s![.., ..followed])).whole();
        let residuals = &best.images - &best.vectors * &energies.insert_axis(Axis(1));
        let lengths = residuals.rows().into_iter().map(|row| norm(&row)).collect_vec();
        let open = (0..followed)
            .filter(|&root| lengths[root] > TOLERANCE.max(energies[root] - ceiling))
            .collect_vec();

        observer.save(Record::Roots(multiplicity), singles.saved(&best.vectors))?;
        let converged = lengths[..roots].iter().filter(|&&length| length <= TOLERANCE).count();
        let residual = crate::linalg::largest(&lengths[..roots]);
        observer.progress(Progress::Roots {
            multiplicity,
            iteration,
            converged,
            roots,
            residual,
        })?;
        if open.is_empty() {
            return Ok(Roots {
                energies: energies.slice(s![..roots]).to_owned(),
                amplitudes: best.vectors.slice(s![..roots, ..]).to_owned(),
                ceiling,
            });
        }

        let shifts = energies.select(Axis(0), &open);
        candidates = start.precondition(&residuals.select(Axis(0), &open), &shifts);
        if subspace.len() + open.len() > VECTORS_PER_ROOT * followed.max(estimated) {
            subspace = subspace.combined(&eigen.vectors.slice(s![.., ..2 * followed]));
        }
    }
    Err(Error::convergence("the first-order excited states did not converge"))
}
