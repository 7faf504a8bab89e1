//! The Laplace transform that takes the second order to fourth-power cost, and the ground
//! state's pair correlation.
//!
//! With 1/x = Σ w exp(−t x), a denominator Δ_ia + Δ_jb − ω falls into factors. The sum over the
//! spectator pair jb then leaves M_PQ = Σ_jb B^P_jb B^Q_jb exp(−t Δ_jb), which all states share
//! and which has a low rank at large t.

use ndarray::linalg::general_mat_mul;
use ndarray::{Array1, Axis, s};
use rayon::prelude::*;

use super::space::Space;
use crate::integrals::PairFactors;
use crate::linalg::single::{Single, add_lower_square, add_widened, narrow};
use crate::linalg::{Matrix, Vector, eigh, plus_transpose, sum_over};

/// Times t and weights w, from a least-squares fit of x Σ w exp(−t x) to 1. The relative error is
/// under 0.04% for x from 0.3 to 5 hartree, and under 0.6% from 0.1 to 20. One rule for all
/// molecules keeps energies smooth and separable.
pub const RULE: [(f64, f64); 7] = [
    (0.020_318_5, 0.055_516_1),
    (0.137_185_9, 0.198_588_9),
    (0.480_427_1, 0.534_259_9),
    (1.351_181_7, 1.319_537_3),
    (3.488_189_2, 3.244_989_8),
    (8.817_096_9, 8.214_519_4),
    (23.071_167_3, 23.505_475_5),
];
/// A state's least denominator levels off at this, in hartree.
const LEAST_DENOMINATOR: f64 = 0.1;
/// The width of that bend. Denominators above 0.25 hartree change by under 10⁻⁵.
const BEND: f64 = 0.02;
/// A rough sum keeps the rows whose eigenvalue times the node's largest weight is more than this.
/// They are an eighth of all, and leave every level about 0.1 eV too high.
const ROUGH_ROW: f64 = 0.02;
/// The pairs ia that are worked on at a time.
const PAIRS_AT_ONCE: usize = 1024;

/// The greater of two energies, with a smooth bend where they meet.
pub fn soft_maximum(first: f64, second: f64) -> f64 {
    first.max(second) + BEND * (-(first - second).abs() / BEND).exp().ln_1p()
}

/// A denominator that stays clear of zero.
pub fn regularised(denominator: f64) -> f64 {
    soft_maximum(denominator, LEAST_DENOMINATOR)
}

/// Whether `Node::state_weight` changes a least denominator noticeably.
pub fn is_damped(least_denominator: f64) -> bool {
    least_denominator < LEAST_DENOMINATOR + BEND
}

/// One time of the rule. Gaps count from the least one, so no exponential exceeds 1.
pub struct Node {
    pub time: f64,
    weight: f64,
    /// exp(−t Δ_ia / 2).
    pub decay: Array1<f32>,
    /// F with M = Fᵀ F. Its rows are orthogonal.
    pub root: Single,
    /// Their squared lengths, ascending.
    pub eigenvalues: Array1<f32>,
}

/// The lower triangle of M.
fn metric(factors: &PairFactors, decay: &Array1<f32>) -> Matrix {
    let mut metric = Matrix::zeros((factors.count(), factors.count()));
    let pairs = factors.excitations();
    let decays = decay.axis_chunks_iter(Axis(0), PAIRS_AT_ONCE);
    for (pairs, decay) in pairs.axis_chunks_iter(Axis(1), PAIRS_AT_ONCE).zip(decays) {
        add_lower_square(&(&pairs * &decay), &mut metric);
    }
    metric
}

fn largest_weight((time, weight): (f64, f64)) -> f64 {
    weight * (-time * LEAST_DENOMINATOR).exp()
}

impl Node {
    /// All nodes of the rule, without their `negligible` rows.
    fn all(space: &Space, factors: &PairFactors, negligible: f64) -> Vec<Self> {
        let least = space.least_gap();
        let with_metric = |&(time, weight): &(f64, f64)| {
            let decay = space.gaps.mapv(|gap| half_decay(time, gap - least));
            (metric(factors, &decay), time, weight, decay)
        };
        let diagonalised = |(metric, time, weight, decay): (Matrix, f64, f64, Array1<f32>)| {
            let kept =
                eigh(&metric).select(|value| value * largest_weight((time, weight)) > negligible);
            let root = narrow(&(kept.vectors * kept.values.mapv(f64::sqrt)).t());
            Self { time, weight, decay, root, eigenvalues: narrow(&kept.values) }
        };

        // The threads share each metric, and then diagonalise one each.
        let mut nodes = Vec::new();
        for group in RULE.chunks(rayon::current_num_threads()) {
            let metrics: Vec<_> = group.iter().map(with_metric).collect();
            nodes.par_extend(metrics.into_par_iter().map(diagonalised));
        }
        nodes
    }

    pub fn rank(&self) -> usize {
        self.root.nrows()
    }

    /// The same with only its weightiest rows.
    fn rough(&self) -> Self {
        let least = (ROUGH_ROW / largest_weight((self.time, self.weight))) as f32;
        let first = self.eigenvalues.iter().take_while(|&&value| value < least).count();
        Self {
            root: self.root.slice(s![first.., ..]).to_owned(),
            eigenvalues: self.eigenvalues.slice(s![first..]).to_owned(),
            decay: self.decay.clone(),
            ..*self
        }
    }

    /// The node's weight for a state whose denominators start at `least_denominator`. They are all
    /// shifted up smoothly where that nears zero.
    pub fn state_weight(&self, least_denominator: f64) -> f64 {
        self.weight * (-self.time * regularised(least_denominator)).exp()
    }
}

/// exp(−t x / 2), cut off before its square leaves the range of single precision.
pub fn half_decay(time: f64, energy: f64) -> f32 {
    const LAST_EXPONENT: f64 = 14.0;
    let exponent = 0.5 * time * energy;
    if exponent > LAST_EXPONENT { 0.0 } else { (-exponent).exp() as f32 }
}

/// The ground state's opposite-spin amplitudes t_iajb = −(ia|jb)/(Δ_ia + Δ_jb).
pub struct GroundPairs {
    pub nodes: Vec<Node>,
    /// Each node's weight in the ground state.
    weights: Vec<f64>,
    /// X_ab = Σ t_jamc (jb|mc), symmetrised.
    pub particle_energy: Matrix,
    /// Y_ij = Σ t_ibmc (jb|mc), symmetrised. Its trace is the pair energy.
    pub hole_energy: Matrix,
}

impl GroundPairs {
    pub fn new(space: &Space, factors: &PairFactors, negligible_row: f64) -> Self {
        let nodes = Node::all(space, factors, negligible_row);
        let least_denominator = 2.0 * space.least_gap();
        let weights: Vec<f64> =
            nodes.iter().map(|node| node.state_weight(least_denominator)).collect();

        let (holes, particles) = space.shape();
        let add_hole = |sums: &mut [Matrix], _: &mut (), i: usize| {
            // Γ^Q_ia = Σ_jb t_iajb B^Q_jb.
            let pairs = factors.hole_particle.index_axis(Axis(1), i);
            let mut contracted = Single::zeros(pairs.dim());
            for (node, &weight) in nodes.iter().zip(&weights) {
                let decay = node.decay.slice(s![i * particles..(i + 1) * particles]);
                let half = node.root.dot(&pairs) * decay.mapv(|value| value * value);
                general_mat_mul(-weight as f32, &node.root.t(), &half, 1.0, &mut contracted);
            }
            add_widened(&mut sums[0], 1.0, &contracted.t().dot(&pairs));
            for (others, row) in factors.hole_particle.outer_iter().zip(contracted.rows()) {
                add_widened(&mut sums[1].row_mut(i), 1.0, &others.dot(&row));
            }
        };
        let zeros = [particles, holes].map(|size| Matrix::zeros((size, size)));
        let sums = sum_over(holes, &zeros, add_hole);
        let [particle_energy, hole_energy] = [0, 1].map(|at| plus_transpose(&sums[at]) * 0.5);
        Self { nodes, weights, particle_energy, hole_energy }
    }

    pub fn rough_nodes(&self) -> Vec<Node> {
        self.nodes.iter().map(Node::rough).collect()
    }

    pub fn ranks(&self) -> Vec<usize> {
        self.nodes.iter().map(Node::rank).collect()
    }

    /// Σ_jb t_iajb x_jb.
    pub fn contract(&self, factors: &PairFactors, amplitudes: &Matrix) -> Matrix {
        let mut sums = Matrix::zeros(amplitudes.dim());
        for (node, &weight) in self.nodes.iter().zip(&self.weights) {
            let decay: Vector = node.decay.mapv(|value| f64::from(value).powi(2));
            let images = super::singles::coulomb(factors, &(amplitudes * &decay));
            sums.scaled_add(-weight, &(images * &decay));
        }
        sums
    }
}
