//! What fixes each rotation between two blocks of orbitals.

use std::ops::Range;

use itertools::Itertools;
use ndarray::{ArrayView1, Ix2, SliceInfo, SliceInfoElem, s};

use super::Energy;
use crate::linalg::{Matrix, largest};
use crate::states::Expression;

/// Groups whose coefficients differ by less than this are alike.
const ALIKE: f64 = 1e-9;
/// A decoupling condition is as large as the gradient between a filled orbital and an empty one.
const DECOUPLED_SCALE: f64 = 2.0;
/// Rotations of a smaller scale are converged as tightly as if they had this one.
const SMALL_SCALE: f64 = 0.05;
/// No residual is magnified more than by the inverse of this, or rounding would dominate it.
const LEAST_RELATIVE_SCALE: f64 = 1e-4;
/// A model of the curvature survives a change of scale by this factor.
const LIKE_SCALE: f64 = 1.5;

/// The condition that a solution meets along a rotation.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Rule {
    /// The energy is stationary.
    Free,
    /// ⟨p|F_G|q⟩ = 0.
    Decoupled,
    /// Partners in a degenerate shell, which stay aligned with the axes.
    Frozen,
    /// The energy does not depend on it.
    Undetermined,
}

/// The rotations between two of the layout's blocks.
#[derive(Debug, Clone)]
pub struct BlockPair {
    /// The earlier block, which is a group, and the later one.
    pub blocks: [usize; 2],
    pub columns: Range<usize>,
    pub rows: Range<usize>,
    pub rule: Rule,
    /// How much the blocks' coefficients differ, which sets the size of gradient and curvature.
    pub scale: f64,
}

impl BlockPair {
    /// Where a rotation holds these elements.
    pub fn place(&self) -> SliceInfo<[SliceInfoElem; 2], Ix2, Ix2> {
        s![self.rows.clone(), self.columns.clone()]
    }

    /// The row and column of the first element, which between single orbitals is the only one.
    pub fn corner(&self) -> [usize; 2] {
        [self.rows.start, self.columns.start]
    }
}

/// All rotations of an energy's orbitals, each with its rule.
#[derive(Debug, Clone)]
pub struct Rotations {
    pub pairs: Vec<BlockPair>,
    shape: (usize, usize),
}

impl Rotations {
    /// `frozen` and `decoupled` list pairs of columns, the earlier one first.
    pub fn new(energy: &Energy, frozen: &[[usize; 2]], decoupled: &[[usize; 2]]) -> Self {
        let layout = &energy.layout;
        let blocks = layout.blocks();
        let mut pairs = Vec::new();
        for (first, second) in (0..blocks.len()).tuple_combinations() {
            let columns = blocks[first].clone();
            let rows = blocks[second].clone();
            let connected = first < layout.groups.len()
                && layout.channel(first) == layout.channel(second)
                && !columns.is_empty()
                && !rows.is_empty();
            if !connected {
                continue;
            }
            let difference = difference(&energy.expression, first, second);
            let orbitals = [columns.start, rows.start];
            let rule = if decoupled.contains(&orbitals) {
                Rule::Decoupled
            } else if difference < ALIKE {
                Rule::Undetermined
            } else if frozen.contains(&orbitals) {
                Rule::Frozen
            } else {
                Rule::Free
            };
            let scale = if rule == Rule::Decoupled { DECOUPLED_SCALE } else { difference };
            pairs.push(BlockPair { blocks: [first, second], columns, rows, rule, scale });
        }
        Self { pairs, shape: (layout.sources.len(), layout.occupied()) }
    }

    pub fn zeros(&self) -> Matrix {
        Matrix::zeros(self.shape)
    }

    /// The rotation with a one at [row, column].
    pub fn unit(&self, place: [usize; 2]) -> Matrix {
        let mut unit = self.zeros();
        unit[place] = 1.0;
        unit
    }

    pub fn with_rule(&self, rule: Rule) -> impl Iterator<Item = &BlockPair> {
        self.pairs.iter().filter(move |pair| pair.rule == rule)
    }

    /// Only the elements of the rotations that follow one of the rules.
    pub fn keep(&self, rules: &[Rule], matrix: &Matrix) -> Matrix {
        let mut kept = self.zeros();
        for pair in self.pairs.iter().filter(|pair| rules.contains(&pair.rule)) {
            kept.slice_mut(pair.place()).assign(&matrix.slice(pair.place()));
        }
        kept
    }

    /// The largest element, where a small weight's orbitals count as if it were `SMALL_SCALE`.
    pub fn size(&self, residual: &Matrix) -> f64 {
        let size = |pair: &BlockPair| {
            let relative_scale = (pair.scale / SMALL_SCALE).clamp(LEAST_RELATIVE_SCALE, 1.0);
            largest(residual.slice(pair.place())) / relative_scale
        };
        largest(&self.pairs.iter().map(size).chain([largest(residual.diag())]).collect_vec())
    }

    /// Whether the other's rules are the same, and its scales nearly so.
    pub fn are_like(&self, other: &Self) -> bool {
        self.pairs.iter().zip(&other.pairs).all(|(own, other)| {
            let is_near = own.scale.max(other.scale) <= LIKE_SCALE * own.scale.min(other.scale);
            own.rule == other.rule && (is_near || own.rule != Rule::Free)
        })
    }

    pub fn is_constrained(&self) -> bool {
        self.with_rule(Rule::Decoupled).next().is_some()
    }
}

/// The largest difference between the coefficients of two blocks. Those of the virtuals are zero.
fn difference(expression: &Expression, first: usize, second: usize) -> f64 {
    let gap = |row: ArrayView1<f64>| row[first] - row.get(second).copied().unwrap_or(0.0);
    let mut gaps = vec![gap(expression.occupations.view())];
    for couplings in &expression.couplings {
        for matrix in [&couplings.coulomb, &couplings.exchange] {
            gaps.extend(matrix.rows().into_iter().map(|row| 0.5 * gap(row)));
        }
    }
    for functional in &expression.local {
        let spins = functional.occupations.rows().into_iter();
        gaps.extend(spins.map(|row| 0.5 * functional.factor * gap(row)));
    }
    largest(&gaps)
}
