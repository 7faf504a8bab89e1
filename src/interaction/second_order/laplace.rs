//! The Laplace transform that takes the second order to fourth-power cost, and the ground
//! state's pair correlation.
//!
//! With 1/x = Σ w exp(−t x), a denominator Δ_ia + Δ_jb − ω falls into factors. The sum over the
//! spectator pair jb then leaves M_PQ = Σ_jb B^P_jb B^Q_jb exp(−t Δ_jb), which all states share
//! and which has a low rank at large t.

use ndarray::{Array1, Axis, concatenate, s};
use rayon::prelude::*;

use super::space::Space;
use crate::integrals::PairFactors;
use crate::linalg::single::{self, Single, add_lower_square, add_widened, narrow, reshaped};
use crate::linalg::{Matrix, Vector, accumulate, add_each, eigh, plus_transpose, ranks};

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
/// About as many pairs ia are worked on at a time.
pub const PAIRS_AT_ONCE: usize = 4096;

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
    /// This rank's columns of F, with M = Fᵀ F. Its whole rows are orthogonal.
    pub root: Single,
    /// Their squared lengths, ascending.
    pub eigenvalues: Array1<f32>,
}

/// The lower triangle of M.
fn metric(factors: &PairFactors, decay: &Array1<f32>) -> Matrix {
    let mut metric = Matrix::zeros((factors.shares.total(), factors.shares.total()));
    for (columns, mut pairs) in factors.shares.pieces(&factors.excitations()) {
        pairs *= &decay.slice(s![columns]);
        add_lower_square(&pairs, &mut metric);
    }
    ranks::sum([&mut metric]);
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
            let own = kept.vectors.select(Axis(0), factors.shares.own());
            let root = narrow(&(own * kept.values.mapv(f64::sqrt)).t());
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

    /// The first of the rows that a rough sum keeps.
    pub fn first_rough_row(&self) -> usize {
        let least = (ROUGH_ROW / largest_weight((self.time, self.weight))) as f32;
        self.eigenvalues.iter().take_while(|&&value| value < least).count()
    }

    /// The same with only those.
    fn rough(&self) -> Self {
        let first = self.first_rough_row();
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

pub fn ranks_of(nodes: &[Node]) -> Vec<usize> {
    nodes.iter().map(Node::rank).collect()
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
        let roots: Vec<_> = nodes.iter().map(|node| node.root.view()).collect();
        let roots = concatenate(Axis(0), &roots).expect("all have a column for each factor");
        let zeros = || vec![Matrix::zeros((particles, particles)), Matrix::zeros((holes, holes))];
        let mut sums = zeros();
        let at_once = PAIRS_AT_ONCE.div_ceil(particles);
        for first in (0..holes).step_by(at_once) {
            // Γ^Q_ia = Σ_jb t_iajb B^Q_jb.
            let some = first..holes.min(first + at_once);
            let columns = some.start * particles..some.end * particles;
            let pairs = factors.excitations().slice_move(s![.., columns.clone()]);
            let mut half = ranks::summed(single::product(&roots, &pairs));
            let mut rest = half.view_mut();
            for (node, &weight) in nodes.iter().zip(&weights) {
                let mut own;
                (own, rest) = rest.split_at(Axis(0), node.rank());
                own *= &(node.decay.slice(s![columns.clone()]).pow2() * -weight as f32);
            }
            let contracted = single::product(&roots.t(), &half);
            let contracted = reshaped(contracted, (factors.count(), some.len(), particles));

            let add_task = |sums: &mut Vec<Matrix>, task: usize| {
                if let Some(i) = some.clone().nth(task) {
                    let own = contracted.index_axis(Axis(1), task);
                    let term = own.t().dot(&factors.hole_particle.index_axis(Axis(1), i));
                    add_widened(&mut sums[0], 1.0, &term);
                } else {
                    let own = contracted.index_axis(Axis(0), task - some.len());
                    let all = factors.hole_particle.index_axis(Axis(0), task - some.len());
                    add_widened(
                        &mut sums[1].slice_mut(s![some.clone(), ..]),
                        1.0,
                        &own.dot(&all.t()),
                    );
                }
            };
            sums =
                add_each(sums, accumulate(some.len() + factors.count(), zeros, add_task, add_each));
        }
        ranks::sum(&mut sums);
        let [particle_energy, hole_energy] = [0, 1].map(|at| plus_transpose(&sums[at]) * 0.5);
        Self { nodes, weights, particle_energy, hole_energy }
    }

    pub fn rough_nodes(&self) -> Vec<Node> {
        self.nodes.iter().map(Node::rough).collect()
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
