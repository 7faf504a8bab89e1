//! The Laplace transform that takes the second order to fourth-power cost.
//!
//! With 1/x = Σ w exp(−t x), a denominator Δ_ia + Δ_jb − ω falls into factors. The sum over the
//! spectator pair jb then leaves M_PQ = Σ_jb B^P_jb B^Q_jb exp(−t Δ_jb), which all states share
//! and which has a low rank at large t.

use itertools::Itertools;
use ndarray::{Array1, Axis, s};
use rayon::prelude::*;

use crate::integrals::PairFactors;
use crate::linalg::single::{Single, add_lower_square, narrow};
use crate::linalg::{Matrix, Vector, eigh, ranks};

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
    /// This rank's columns of F S, with M = Fᵀ F and the screening S.
    pub root: Single,
    /// Those of F, unless S is 1.
    unscreened: Option<Single>,
    /// The squared lengths of F's rows, which are orthogonal. They ascend.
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
    /// All nodes of the rule without any row, for pairs that are no spectators. An infinite gap
    /// leaves its pair out.
    pub fn bare(gaps: &Vector, factors: &PairFactors) -> Vec<Self> {
        let least = least_gap(gaps);
        let node = |(time, weight)| Self {
            time,
            weight,
            decay: gaps.mapv(|gap| half_decay(time, gap - least)),
            root: Single::zeros((0, factors.count())),
            unscreened: None,
            eigenvalues: Array1::zeros(0),
        };
        RULE.map(node).into()
    }

    /// The same with all but their `negligible` rows.
    pub fn all(
        gaps: &Vector,
        factors: &PairFactors,
        screening: Option<&Matrix>,
        negligible: f64,
    ) -> Vec<Self> {
        let diagonalised = |(metric, node): (Matrix, Self)| {
            let weight = largest_weight((node.time, node.weight));
            let kept = eigh(&metric).select(|value| value * weight > negligible);
            let whole = kept.vectors * kept.values.sqrt();
            let own = |whole: &Matrix| narrow(&whole.select(Axis(0), factors.shares.own()).t());
            let (root, unscreened) = match screening {
                Some(screening) => (own(&screening.dot(&whole)), Some(own(&whole))),
                None => (own(&whole), None),
            };
            Self { root, unscreened, eigenvalues: narrow(&kept.values), ..node }
        };

        // The threads share each metric, and then diagonalise one each.
        let mut nodes = Vec::new();
        for group in &Self::bare(gaps, factors).into_iter().chunks(rayon::current_num_threads()) {
            let metrics = group.map(|node| (metric(factors, &node.decay), node)).collect_vec();
            nodes.par_extend(metrics.into_par_iter().map(diagonalised));
        }
        nodes
    }

    pub fn rank(&self) -> usize {
        self.root.nrows()
    }

    /// F.
    pub fn unscreened_root(&self) -> &Single {
        self.unscreened.as_ref().unwrap_or(&self.root)
    }

    /// The first of the rows that a rough sum keeps.
    pub fn first_rough_row(&self) -> usize {
        let least = (ROUGH_ROW / largest_weight((self.time, self.weight))) as f32;
        self.eigenvalues.iter().take_while(|&&value| value < least).count()
    }

    /// The same with only those.
    pub fn rough(&self) -> Self {
        let first = self.first_rough_row();
        let rows = |all: &Single| all.slice(s![first.., ..]).to_owned();
        Self {
            root: rows(&self.root),
            unscreened: self.unscreened.as_ref().map(rows),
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

/// The least finite one; 0 if there is none.
pub fn least_gap(gaps: &Vector) -> f64 {
    gaps.iter().copied().filter(|gap| gap.is_finite()).reduce(f64::min).unwrap_or(0.0)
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
