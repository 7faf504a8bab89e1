//! The opposite-spin pair correlation that excited states gain and lose.
//!
//! ```text
//! G_kl = −½ Σ U^k_iajb U^l_iajb / (Δ_ia + Δ_jb − ω_k)        U_iajb = V_iajb + s V_jbia
//! V_iajb = Σ_c x_ic (ac|jb) − Σ_m x_ma (mi|jb) = Σ_Q B̄^Q_ia B^Q_jb
//! L_kl = −Σ x^k_ia x^l_ib X_ab − Σ x^k_ia x^l_ja Y_ij + s Σ p^k_mc q^l_mc
//! ```

use ndarray::Array1;

use super::attraction::crossed;
use super::laplace::Node;
use super::pairs::GroundPairs;
use super::singles::{Singles, coulomb};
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

    pub fn zeros(states: usize) -> Self {
        Self { energy: Matrix::zeros([states; 2]), doubles: Matrix::zeros([states; 2]) }
    }

    pub fn add(&mut self, factor: f64, other: &Self) {
        self.energy.scaled_add(factor, &other.energy);
        self.doubles.scaled_add(factor, &other.doubles);
    }
}

/// L, symmetrised.
pub fn loss(singles: &Singles, ground: &GroundPairs, amplitudes: &Matrix) -> Matrix {
    let Singles { space, factors, spin, .. } = *singles;
    let blocked = space.on_both(amplitudes, &ground.energies.holes, &ground.energies.particles);

    // p_mc = Σ [(1+s)(mc|jb) − (mb|jc)] x_jb and q_mc = Σ t_iamc x_ia.
    let exchanged = crossed(factors, &Array1::ones(factors.count()), &space.stacked(amplitudes));
    let p = coulomb(factors, amplitudes) * (1.0 + spin.sign()) - exchanged;
    let q = ground.amplitudes().contract(factors, amplitudes);
    let sum = product(&p, &q.t()) * spin.sign() - product(amplitudes, &blocked.t());
    plus_transpose(&sum) * 0.5
}
