//! The screening of a transition metal's d shell by itself.
//!
//! Up to ten electrons in one compact shell answer a hole together, and their second order alone
//! is far too large. So the sum of their ring diagrams screens the spectators' interaction:
//!
//! ```text
//! V = B̄ᵀ S B        S = (1 + Π)^−½        Π_PQ = 2 Σ_σ Σ_ija P_ij B^P_ia B^Q_ja / √(Δ_ia Δ_ja)
//! ```
//!
//! P projects on the metals' d and f functions in Löwdin's basis. Without a metal, S is 1.

use itertools::Itertools;
use ndarray::{Array3, Axis};

use super::space::Space;
use crate::integrals::PairFactors;
use crate::linalg::single::{add_lower_square, narrow, reshaped};
use crate::linalg::{Matrix, Vector, eigh, product, ranks};

/// A combination of holes with less weight in the shells is left out.
const LEAST_WEIGHT: f64 = 1e-4;
/// No gap counts as smaller, in hartree, so that a nearly free rotation cannot screen everything.
const LEAST_GAP: f64 = 0.1;

/// S, from the gaps of each spin; one set stands for both. None without a metal.
pub fn screening(space: &Space, factors: &PairFactors, gaps: &[Vector]) -> Option<Matrix> {
    let system = space.system;
    let shells = system.basis.shells.iter().filter(|shell| {
        let atom = &system.atoms()[shell.atom];
        shell.momentum >= 2 && atom.element.is_transition_metal() && !atom.ghost
    });
    let functions = shells.flat_map(|shell| shell.functions.clone()).collect_vec();
    if functions.is_empty() {
        return None;
    }
    let on_shells =
        product(&system.charges.orthogonaliser.select(Axis(0), &functions), &space.holes);
    let kept = eigh(&on_shells.t().dot(&on_shells)).select(|weight| weight > LEAST_WEIGHT);
    let root = narrow(&(kept.vectors * kept.values.sqrt()).t());

    let (_, particles) = space.shape();
    let mut polarisation = Matrix::zeros([factors.shares.total(); 2]);
    for own in gaps {
        let weight = |gap: f64| (4.0 / (gaps.len() as f64 * gap.max(LEAST_GAP))).sqrt() as f32;
        let weights = reshaped(own.mapv(weight), space.shape());
        let mut projected = Array3::zeros((factors.count(), root.nrows(), particles));
        for (mut target, pairs) in
            projected.outer_iter_mut().zip(factors.hole_particle.outer_iter())
        {
            target.assign(&root.dot(&(&pairs * &weights)));
        }
        let projected = reshaped(projected, (factors.count(), root.nrows() * particles));
        for (_, columns) in factors.shares.pieces(&projected) {
            add_lower_square(&columns, &mut polarisation);
        }
    }
    ranks::sum([&mut polarisation]);
    Some(eigh(&polarisation).function(|value| (1.0 + value).powf(-0.5)))
}
