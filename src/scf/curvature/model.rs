//! The model as a whole: how it is built, how it ages, and the preconditioners that it gives.

use std::ops::Range;

use itertools::Itertools;
use ndarray::{Axis, s};
use rayon::prelude::*;

use super::Preconditioner;
use super::block::Block;
use crate::energy::{BlockPair, Energy, Evaluation, Rotations, Rule};
use crate::linalg::{Matrix, eigh, largest, position_of_greatest, product};
use crate::scf::screening::{Screening, Transitions};
use crate::scf::{Aim, SolverState};

/// The model is rebuilt once an orbital has turned by this angle.
const STALE_ANGLE: f64 = 0.3;
/// A model from a fixed operator does not depend on the density, so it lasts longer.
const STALE_ANGLE_OF_OPERATOR: f64 = 0.6;
/// A mode that turns an orbital by less than this hardly shifts its eigenvalue.
const WEAK_ANGLE: f64 = 0.02;
/// Only so many of the strongest modes enter that shift, which keeps it cheap.
const MOST_STRONG_MODES: usize = 40;

/// The model Hessian of all rotations that move.
#[derive(Clone)]
pub struct Curvature {
    blocks: Vec<Block>,
    /// It acts on the blocks between cores and virtuals.
    screening: Option<Screening>,
    /// The sum of the steps since the model was built.
    drift: Matrix,
    stale_angle: f64,
}

impl Curvature {
    /// Also gives the draft evaluation that comes with the operators.
    pub fn build(
        energy: &Energy,
        state: &SolverState,
        rotations: &Rotations,
        aim: Aim,
    ) -> (Self, Evaluation) {
        let orbitals = &state.orbitals;
        let (evaluation, operators) =
            energy.evaluate_with_operators(orbitals, rotations.is_constrained());
        let ground_fock = energy.ground_fock(&evaluation);
        let block = |pair: &BlockPair| {
            let mut block = match pair.rule {
                Rule::Decoupled => {
                    Block::decoupled(energy, orbitals, pair, &operators, &ground_fock)
                }
                _ => Block::free(energy, orbitals, pair, &operators),
            };
            if aim == Aim::Lowest {
                block.values.mapv_inplace(f64::abs);
            }
            block
        };
        let moving = rotations.with_rule(Rule::Free).chain(rotations.with_rule(Rule::Decoupled));
        let blocks = moving.collect_vec().into_par_iter().map(block).collect();
        let model = Self::assemble(energy, orbitals, rotations, blocks, STALE_ANGLE);
        (model.with_measured(&state.measured), evaluation)
    }

    /// From the gaps of one operator, for a state without frontier orbitals. Those of the
    /// local-density approximation suit any functional, since exact exchange widens the gaps only
    /// to take it back in its response.
    pub fn of_operator(
        energy: &Energy,
        orbitals: &Matrix,
        rotations: &Rotations,
        operator: &Matrix,
    ) -> Self {
        let free = rotations.with_rule(Rule::Free);
        let blocks = free.map(|pair| Block::of_gaps(energy, orbitals, pair, operator)).collect();
        Self::assemble(energy, orbitals, rotations, blocks, STALE_ANGLE_OF_OPERATOR)
    }

    /// Adds the screening by the atoms' charges, where there are atoms.
    fn assemble(
        energy: &Energy,
        orbitals: &Matrix,
        rotations: &Rotations,
        blocks: Vec<Block>,
        stale_angle: f64,
    ) -> Self {
        let screening = energy.system.molecular().map(|molecule| {
            let in_lowdin_basis = |columns: &Range<usize>, vectors: &Matrix| {
                let turned = product(&orbitals.slice(s![.., columns.clone()]), vectors);
                product(&molecule.charges.orthogonaliser, &turned)
            };
            let transitions = |block: &Block| Transitions {
                virtuals: in_lowdin_basis(&block.pair.rows, &block.rows),
                occupied: in_lowdin_basis(&block.pair.columns, &block.columns),
                occupation: energy.expression.occupations[block.pair.blocks[0]],
                curvatures: block.floored(block.values.mapv(f64::abs)),
            };
            let bulk = blocks.iter().filter(|block| block.bulk);
            Screening::new(&molecule.charges, bulk.map(transitions).collect())
        });
        Self { blocks, screening, drift: rotations.zeros(), stale_angle }
    }

    /// With the true curvatures of some single rotations, given as pairs of columns.
    pub fn with_measured(&self, measured: &[([usize; 2], f64)]) -> Self {
        let mut model = self.clone();
        for block in &mut model.blocks {
            let [q, p] = block.pair.corner();
            if let Some(&(_, curvature)) = measured.iter().find(|(pair, _)| *pair == [p, q]) {
                block.set_measured(curvature);
            }
        }
        model
    }

    /// Notes that the orbitals have taken a step.
    pub fn drift(&mut self, step: &Matrix) {
        self.drift += step;
    }

    pub fn is_stale(&self) -> bool {
        largest_angle(&self.drift) > self.stale_angle
    }

    /// Whether the model is that of a minimum in the free rotations.
    pub fn is_positive(&self) -> bool {
        self.free_blocks().flat_map(|block| &block.values).all(|&value| value > 0.0)
    }

    fn free_blocks(&self) -> impl Iterator<Item = &Block> {
        self.blocks.iter().filter(|block| block.pair.rule == Rule::Free)
    }

    fn preconditioner(&self, values: impl Fn(&Block) -> Matrix) -> Preconditioner<'_> {
        Preconditioner::new(&self.blocks, self.screening.as_ref(), values)
    }

    /// For a linear equation.
    pub fn signed(&self) -> Preconditioner<'_> {
        self.preconditioner(|block| block.values.clone())
    }

    /// For a descent: every curvature counts as positive.
    pub fn absolute(&self) -> Preconditioner<'_> {
        self.preconditioner(|block| block.values.mapv(f64::abs))
    }

    /// Shifted so that a single orbital steps to the eigenvector of its coupling operator that it
    /// overlaps most.
    pub fn following(&self, residual: &Matrix) -> Preconditioner<'_> {
        self.preconditioner(|block| {
            if block.values.shape().contains(&1) {
                &block.values - following_shift(&block.values, &block.to_eigenbasis(residual))
            } else {
                block.values.clone()
            }
        })
    }

    /// The free rotations of lowest model curvature.
    pub fn softest(&self, count: usize) -> Vec<Matrix> {
        let all = self.free_blocks().flat_map(|block| {
            ndarray::indices_of(&block.values).into_iter().map(move |place| (block, place))
        });
        let curvature = |&(block, place): &(&Block, (usize, usize))| block.values[place];
        let softest = all.k_smallest_by(count, |a, b| curvature(a).total_cmp(&curvature(b)));
        let mode = |(block, (row, column)): (&Block, (usize, usize))| {
            let outer = &block.rows.slice(s![.., row..=row]) * &block.columns.column(column);
            let mut mode = Matrix::zeros(self.drift.raw_dim());
            mode.slice_mut(block.pair.place()).assign(&outer);
            mode
        };
        softest.map(mode).collect()
    }
}

/// About the largest angle by which one orbital turns.
pub fn largest_angle(rotation: &Matrix) -> f64 {
    let squares = rotation.mapv(|element| element * element);
    let of_columns = largest(&squares.sum_axis(Axis(0)));
    let of_rows = largest(&squares.sum_axis(Axis(1)));
    of_columns.max(of_rows).sqrt()
}

/// The eigenvalue of [[0, gᵀ], [g, H]] whose eigenvector lies most on the first element.
fn following_shift(curvatures: &Matrix, gradient: &Matrix) -> f64 {
    let angle = |&(slope, curvature): &(&f64, &f64)| (slope / curvature).abs();
    let modes = gradient.iter().zip(curvatures).filter(|mode| angle(mode) > WEAK_ANGLE);
    let strong = modes.k_largest_by(MOST_STRONG_MODES, |a, b| angle(a).total_cmp(&angle(b)));
    let size = 1 + strong.len();
    let mut augmented = Matrix::zeros((size, size));
    for (index, (&slope, &curvature)) in (1..).zip(strong) {
        augmented[[index, index]] = curvature;
        augmented[[0, index]] = slope;
        augmented[[index, 0]] = slope;
    }
    let eigen = eigh(&augmented);
    eigen.values[position_of_greatest(eigen.vectors.row(0).mapv(f64::abs))]
}
