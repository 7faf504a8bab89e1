//! The model space and its Hamiltonian.
//!
//! Couplings fade to nothing with the gap between two roots. So a level feels only the roots near
//! it, and neither the edge of the space nor a root that crosses it shows in an energy.

use ndarray::ArrayRef2;

use super::deexcitation::Deexcitations;
use super::multiplet::Multiplet;
use super::roots::{Roots, Window};
use crate::linalg::{Matrix, Vector};
use crate::units::EV_PER_HARTREE;

/// Roots this close are coupled in full. It is about the spread of the second-order shifts.
const FADE_START: f64 = 1.0 / EV_PER_HARTREE;
/// Roots this far apart are not coupled.
const FADE_END: f64 = 2.0 / EV_PER_HARTREE;
/// No root is taken to fall by more than this in second order, unless one has been seen to.
const DEEPEST_FALL: f64 = 2.0 / EV_PER_HARTREE;
/// The first window reaches this far above the last wanted root, which is mostly enough.
const FIRST_MARGIN: f64 = 2.3 / EV_PER_HARTREE;
/// A level may have this much weight in roots that could couple beyond the edge. With couplings
/// of 0.2 eV across 1.5 eV, that costs half a millielectronvolt.
const EXPOSED_WEIGHT: f64 = 0.02;
/// The window grows in these steps.
const STEP: f64 = 0.25 / EV_PER_HARTREE;

pub struct Model {
    pub roots: Roots,
    pub deexcitations: Deexcitations,
    /// G + L.
    pub correlation: Matrix,
    /// The overlaps of the roots' first-order doubles.
    pub doubles: Matrix,
}

impl Model {
    pub fn hamiltonian(&self, second_order: f64) -> Matrix {
        let couplings = &self.correlation * second_order + &self.deexcitations.coupling;
        hamiltonian(&self.roots.energies, &couplings)
    }
}

/// H_kl = ω_k δ_kl + fade(ω_k − ω_l) coupling_kl.
pub fn hamiltonian(energies: &Vector, couplings: &Matrix) -> Matrix {
    let faded = |(k, l): (usize, usize)| fade(energies[k] - energies[l]) * couplings[[k, l]];
    Matrix::from_shape_fn(couplings.dim(), faded) + Matrix::from_diag(energies)
}

pub fn fade(gap: f64) -> f64 {
    smooth_step((FADE_END - gap.abs()) / (FADE_END - FADE_START))
}

/// 0 up to 0 and 1 from 1, with two continuous derivatives.
pub fn smooth_step(x: f64) -> f64 {
    let x = x.clamp(0.0, 1.0);
    x.powi(3) * (10.0 - 15.0 * x + 6.0 * x * x)
}

pub fn first_window(levels: usize) -> Window {
    Window::above(levels, FIRST_MARGIN)
}

/// A higher ceiling, if the lowest levels could be changed or undercut by a root above this one.
pub fn higher_ceiling(
    roots: &Roots,
    hamiltonian: &Matrix,
    lowest: &[&Multiplet],
    wanted: usize,
) -> Option<f64> {
    if roots.energies.len() == roots.amplitudes.ncols() {
        return None;
    }
    let falls = &roots.energies - &hamiltonian.diag();
    let deepest = falls.fold(DEEPEST_FALL, |deepest, &fall| deepest.max(fall));
    let highest = lowest.last().map_or(f64::NEG_INFINITY, |level| level.energy);
    let is_enough = |ceiling: f64| {
        let exposure = roots.energies.mapv(|energy| fade(ceiling - energy).powi(2));
        let is_sheltered = |level: &&Multiplet| level.mean(&exposure) < EXPOSED_WEIGHT;
        ceiling > highest + deepest.min(2.0 * DEEPEST_FALL) && lowest.iter().all(is_sheltered)
    };
    if lowest.len() == wanted && is_enough(roots.ceiling) {
        return None;
    }
    let most_steps = ((FADE_END + 2.0 * DEEPEST_FALL) / STEP) as usize;
    let ceiling_at = |steps: usize| roots.ceiling + STEP * steps as f64;
    let steps = (1..most_steps).find(|&steps| is_enough(ceiling_at(steps))).unwrap_or(most_steps);
    Some(ceiling_at(steps + 1))
}

/// The share of doubles in a level: the explicit ones, and those of the second order.
pub fn doubles_weight(level: &Multiplet, doubles: &ArrayRef2<f64>, second_order: f64) -> f64 {
    let squared_norm = second_order * level.expectation(doubles);
    1.0 - level.singles_weight() / (1.0 + squared_norm)
}
