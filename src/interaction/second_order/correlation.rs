//! The opposite-spin pair correlation that excited states gain and lose.
//!
//! ```text
//! G_kl = −½ Σ U^k_iajb U^l_iajb / (Δ_ia + Δ_jb − ω_k)        U_iajb = V_iajb + s V_jbia
//! V_iajb = Σ_c x_ic (ac|jb) − Σ_m x_ma (mi|jb) = Σ_Q B̄^Q_ia B^Q_jb
//! L_kl = −Σ x^k_ia x^l_ib X_ab − Σ x^k_ia x^l_ja Y_ij + s Σ p^k_mc q^l_mc
//! ```

use std::ops::Range;

use ndarray::linalg::general_mat_mul;
use ndarray::{Array1, Array3, ArrayView3, Axis, s};
use rayon::prelude::*;

use super::attraction::crossed;
use super::laplace::{GroundPairs, Node, PAIRS_AT_ONCE};
use super::observer::{Observer, Progress};
use super::singles::{Singles, coulomb};
use crate::error::Result;
use crate::integrals::PairFactors;
use crate::linalg::single::{self, Single, add_widened, reshaped, times_packed};
use crate::linalg::{Matrix, Vector, plus_transpose, product};

/// The second order between the states of a model space, before it is scaled.
pub struct Gain {
    /// G, symmetrised.
    pub energy: Matrix,
    /// −dG/dω: the overlaps of the states' first-order doubles.
    pub doubles: Matrix,
}

impl Gain {
    /// From each node's overlaps of the states' couplings, and each state's least denominator.
    pub fn new(nodes: &[Node], overlaps: &[Matrix], least_denominators: &Vector) -> Self {
        let count = least_denominators.len();
        let mut energy = Matrix::zeros((count, count));
        let mut doubles = Matrix::zeros((count, count));
        for (node, overlap) in nodes.iter().zip(overlaps) {
            let weights = least_denominators.mapv(|least| node.state_weight(least));
            let term = plus_transpose(&(overlap * &weights)) * 0.5;
            energy -= &term;
            doubles.scaled_add(node.time, &term);
        }
        Self { energy, doubles }
    }
}

/// L, symmetrised.
pub fn loss(singles: &Singles, ground: &GroundPairs, amplitudes: &Matrix) -> Matrix {
    let Singles { space, factors, spin, .. } = *singles;
    let mut blocked = Matrix::zeros(amplitudes.dim());
    for (mut target, row) in blocked.rows_mut().into_iter().zip(amplitudes.rows()) {
        let x = space.unfolded(&row);
        let image = x.dot(&ground.particle_energy) + ground.hole_energy.dot(&x);
        target.assign(&reshaped(image, row.len()));
    }

    // p_mc = Σ [(1+s)(mc|jb) − (mb|jc)] x_jb and q_mc = Σ t_iamc x_ia.
    let exchanged = crossed(factors, &Array1::ones(factors.count()), &space.stacked(amplitudes));
    let p = coulomb(factors, amplitudes) * (1.0 + spin.sign()) - exchanged;
    let q = ground.contract(factors, amplitudes);
    let sum = product(&p, &q.t()) * spin.sign() - product(amplitudes, &blocked.t());
    plus_transpose(&sum) * 0.5
}

/// For each node, ½ Σ U^k U^l exp(−t (Δ_ia + Δ_jb)).
pub fn coupling_overlaps(
    singles: &Singles,
    nodes: &[Node],
    amplitudes: &Matrix,
    holes_at_once: usize,
    observer: &mut dyn Observer,
) -> Result<Vec<Matrix>> {
    let Singles { space, factors, spin, .. } = *singles;
    let (holes, particles) = space.shape();
    let stacked = space.stacked(amplitudes);
    let mut sums: Vec<_> =
        nodes.iter().map(|node| NodeSums::new(node, amplitudes.nrows())).collect();
    for first in (0..holes).step_by(holes_at_once) {
        observer.progress(Progress::SecondOrder { spin, done: first, total: holes })?;
        let dressed = dress(factors, &stacked, first..holes.min(first + holes_at_once));
        let mut offset = first * particles;
        for piece in dressed.axis_chunks_iter(Axis(2), PAIRS_AT_ONCE) {
            let pairs = offset..offset + piece.dim().2;
            offset = pairs.end;
            for sum in &mut sums {
                sum.add(factors, piece, pairs.clone());
            }
        }
    }
    observer.progress(Progress::SecondOrder { spin, done: holes, total: holes })?;
    Ok(sums.into_iter().map(|sum| sum.finish(spin.sign())).collect())
}

/// B̄^Q_ia = Σ_c x_ic B^Q_ac − Σ_m B^Q_im x_ma for some holes, indexed by Q, state and pair ia.
fn dress(factors: &PairFactors, amplitudes: &Array3<f32>, holes: Range<usize>) -> Array3<f32> {
    let (states, _, particles) = amplitudes.dim();
    let own = amplitudes.slice(s![.., holes.clone(), ..]).to_owned();
    let own = reshaped(own, (states * holes.len(), particles));
    let mut dressed = Array3::zeros((factors.count(), states, holes.len() * particles));
    let targets: Vec<_> = dressed.outer_iter_mut().enumerate().collect();
    targets.into_par_iter().for_each_init(Vec::new, |square, (factor, mut target)| {
        let mut sums = times_packed(&own, &factors.particle_particle.row(factor), square);
        let between_holes = factors.hole_hole.slice(s![factor, holes.clone(), ..]);
        let of_states = sums.axis_chunks_iter_mut(Axis(0), holes.len());
        for (mut sum, state) in of_states.zip(amplitudes.outer_iter()) {
            general_mat_mul(-1.0, &between_holes, &state, 1.0, &mut sum);
        }
        target.assign(&reshaped(sums, (states, holes.len() * particles)));
    });
    dressed
}

/// At one node the damped V is Cᵀ Z, with C = F B̄ and the orthonormal rows Z = Λ⁻¹ F B, both
/// damped. So Σ V^k_iajb V^l_iajb = C^k · C^l, and Σ V^k_iajb V^l_jbia = tr N^k N^l for N = Z Cᵀ.
struct NodeSums<'a> {
    node: &'a Node,
    direct: Matrix,
    /// N for each state.
    crossed: Array3<f32>,
}

impl<'a> NodeSums<'a> {
    fn new(node: &'a Node, states: usize) -> Self {
        let crossed = Array3::zeros((states, node.rank(), node.rank()));
        Self { node, direct: Matrix::zeros((states, states)), crossed }
    }

    fn add(&mut self, factors: &PairFactors, dressed: ArrayView3<f32>, pairs: Range<usize>) {
        let node = self.node;
        let states = self.direct.nrows();
        let decay = node.decay.slice(s![pairs.clone()]);
        if decay.iter().all(|&value| value == 0.0) {
            return;
        }
        let plain = factors.excitations().slice_move(s![.., pairs.clone()]);
        let spectators = single::product(&node.root, &plain) * decay
            / node.eigenvalues.view().insert_axis(Axis(1));

        let mut projected = Array3::zeros((states, node.rank(), pairs.len()));
        let tasks: Vec<_> = itertools::izip!(
            dressed.axis_iter(Axis(1)),
            projected.outer_iter_mut(),
            self.crossed.outer_iter_mut()
        )
        .collect();
        tasks.into_par_iter().for_each(|(dressed, mut projected, mut crossed)| {
            general_mat_mul(1.0, &node.root, &dressed, 0.0, &mut projected);
            projected *= &decay;
            general_mat_mul(1.0, &spectators, &projected.t(), 1.0, &mut crossed);
        });
        let flat: Single = reshaped(projected, (states, node.rank() * pairs.len()));
        add_widened(&mut self.direct, 1.0, &flat.dot(&flat.t()));
    }

    fn finish(mut self, sign: f64) -> Matrix {
        for row in 0..self.node.rank() {
            let rows = self.crossed.index_axis(Axis(1), row);
            let columns = self.crossed.index_axis(Axis(2), row).as_standard_layout().into_owned();
            add_widened(&mut self.direct, sign, &rows.dot(&columns.t()));
        }
        self.direct
    }
}
