//! Orbital rotations C → C exp(K), and what fixes each of them.
//!
//! A rotation is stored as the elements K_qp with q > p, in a matrix with a column for each occupied orbital.

use std::ops::Range;

use itertools::Itertools;
use ndarray::s;

use super::{Energy, Evaluation};
use crate::linalg::{Matrix, largest, product};

/// Groups whose coefficients differ by less than this are alike.
const ALIKE: f64 = 1e-9;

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
    /// How much the two blocks' coefficients differ, which sets the size of gradient and curvature.
    pub scale: f64,
}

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
        let connected = |&(a, b): &(usize, usize)| {
            a < layout.groups.len()
                && layout.channel(a) == layout.channel(b)
                && !blocks[a].is_empty()
                && !blocks[b].is_empty()
        };
        let pair = |(a, b): (usize, usize)| {
            let (scale, columns) = (difference(energy, a, b), [blocks[a].start, blocks[b].start]);
            let rule = match () {
                _ if decoupled.contains(&columns) => Rule::Decoupled,
                _ if scale < ALIKE => Rule::Undetermined,
                _ if frozen.contains(&columns) => Rule::Frozen,
                _ => Rule::Free,
            };
            let scale = if rule == Rule::Decoupled { 2.0 } else { scale };
            BlockPair {
                blocks: [a, b],
                columns: blocks[a].clone(),
                rows: blocks[b].clone(),
                rule,
                scale,
            }
        };
        let pairs = (0..blocks.len()).tuple_combinations().filter(connected).map(pair).collect();
        Self { pairs, shape: (layout.sources.len(), layout.occupied()) }
    }

    pub fn zeros(&self) -> Matrix {
        Matrix::zeros(self.shape)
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

    /// The largest element, where a small weight's orbitals count as if the weight were 0.05.
    pub fn size(&self, residual: &Matrix) -> f64 {
        let sizes = self.pairs.iter().map(|pair| {
            largest(residual.slice(pair.place())) / (20.0 * pair.scale).clamp(1e-4, 1.0)
        });
        largest(&sizes.collect_vec())
    }

    pub fn is_constrained(&self) -> bool {
        self.with_rule(Rule::Decoupled).next().is_some()
    }
}

impl BlockPair {
    pub fn place(
        &self,
    ) -> ndarray::SliceInfo<[ndarray::SliceInfoElem; 2], ndarray::Ix2, ndarray::Ix2> {
        s![self.rows.clone(), self.columns.clone()]
    }
}

/// The largest difference between the coefficients of two blocks. Those of the virtuals are zero.
fn difference(energy: &Energy, first: usize, second: usize) -> f64 {
    let expression = &energy.expression;
    let gap = |row: ndarray::ArrayView1<f64>| row[first] - row.get(second).copied().unwrap_or(0.0);
    let couplings =
        expression.couplings.iter().flat_map(|couplings| [&couplings.coulomb, &couplings.exchange]);
    let local = expression.local.iter().flat_map(|term| {
        term.occupations.rows().into_iter().map(|row| 0.5 * term.factor * gap(row))
    });
    let repulsion =
        couplings.flat_map(|matrix| matrix.rows().into_iter().map(|row| 0.5 * gap(row)));
    largest(&repulsion.chain(local).chain([gap(expression.occupations.view())]).collect_vec())
}

/// The first columns of M − Mᵀ, for a square M whose other columns are zero. Of a rotation, that is K.
pub fn antisymmetrised(rotation: &Matrix) -> Matrix {
    let mut generator = rotation.clone();
    let occupied = s![..rotation.ncols(), ..];
    generator.slice_mut(occupied).scaled_add(-1.0, &rotation.slice(occupied).t());
    generator
}

/// C exp(K), by the Taylor series, which only ever multiplies by the thin K.
pub fn rotate(orbitals: &Matrix, rotation: &Matrix) -> Matrix {
    let (generator, occupied) = (antisymmetrised(rotation), rotation.ncols());
    let to_virtuals = rotation.slice(s![occupied.., ..]);
    let (mut sum, mut term) = (orbitals.clone(), orbitals.clone());
    for order in 1..60 {
        let parts = [
            product(&term, &generator),
            -product(&term.slice(s![.., ..occupied]), &to_virtuals.t()),
        ];
        term.slice_mut(s![.., ..occupied]).assign(&parts[0]);
        term.slice_mut(s![.., occupied..]).assign(&parts[1]);
        term /= f64::from(order);
        sum += &term;
        if largest(&term) < 1e-15 {
            break;
        }
    }
    sum
}

impl Energy<'_> {
    /// ∂E/∂K_qp for all pairs, whatever their rule.
    pub fn gradient(&self, orbitals: &Matrix, evaluation: &Evaluation) -> Matrix {
        antisymmetrised(&product(&orbitals.t(), &self.applied(evaluation))) * 2.0
    }

    /// What must vanish: the gradient of the free rotations, and 4⟨q|F_G|p⟩ of the decoupled ones.
    pub fn residual(
        &self,
        orbitals: &Matrix,
        evaluation: &Evaluation,
        rotations: &Rotations,
    ) -> Matrix {
        let mut residual = rotations.keep(&[Rule::Free], &self.gradient(orbitals, evaluation));
        if rotations.is_constrained() {
            let (fock, first) =
                (self.ground_fock(orbitals, evaluation), self.layout.frontier().start);
            for pair in rotations.with_rule(Rule::Decoupled) {
                let (q, p) = (pair.rows.start, pair.columns.start);
                residual[[q, p]] = 4.0 * fock[[q - first, p - first]];
            }
        }
        residual
    }
}
