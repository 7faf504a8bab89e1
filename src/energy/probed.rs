//! The decoupling conditions as first derivatives of an energy, so that the terms need no code of
//! their own to differentiate them.

use std::ops::Range;

use ndarray::{Axis, concatenate, s};

use super::Energy;
use crate::linalg::{Matrix, plus_transpose};
use crate::states::{Expression, Grouped, Variation};
use crate::system::Accuracy;

/// The ground configuration with the frontier orbitals added twice more, like core orbitals, with
/// opposite signs. The copies cancel, but moving the last by C Z changes the energy by
/// 4 Σ Z_pq ⟨p|F_G|q⟩.
pub struct Probed<'a> {
    energy: &'a Energy<'a>,
    coefficients: Matrix,
    groups: Vec<Range<usize>>,
    frontier: Range<usize>,
    pub expression: Expression,
}

impl Energy<'_> {
    pub fn probed(&self, orbitals: &Matrix) -> Probed<'_> {
        let frontier = self.layout.frontier();
        let occupied = orbitals.slice(s![.., ..frontier.end]);
        let copy = orbitals.slice(s![.., frontier.clone()]);
        let coefficients = concatenate![Axis(1), occupied, copy, copy];

        let mut groups = self.layout.groups.clone();
        let count = groups.len();
        for start in [frontier.end, frontier.end + frontier.len()] {
            groups.push(start..start + frontier.len());
        }
        // The new groups are minus and plus the core.
        let mut extension = Matrix::eye(count + 2).slice_move(s![..count, ..]);
        extension[[0, count]] = -1.0;
        extension[[0, count + 1]] = 1.0;
        let expression = self.ground.regrouped(&extension);
        Probed { energy: self, coefficients, groups, frontier, expression }
    }
}

impl Probed<'_> {
    pub fn grouped(&self) -> Grouped<'_> {
        Grouped {
            coefficients: self.coefficients.view(),
            groups: &self.groups,
            frontier: self.frontier.start,
        }
    }

    /// The variation that changes the energy by Σ z_qp 4⟨q|F_G|p⟩, over the frontier part of z.
    pub fn variation(&self, multipliers: &Matrix) -> Variation {
        let block = multipliers.slice(s![self.frontier.clone(), self.frontier.clone()]);
        let frontier = self.coefficients.slice(s![.., self.frontier.clone()]);
        Variation { orbitals: frontier.dot(&plus_transpose(&block)) * 0.5, slope: None }
    }

    /// For each variation, half the derivative of its change of energy by the real orbitals.
    pub fn half_derivatives(&self, variations: &[Variation], accuracy: Accuracy) -> Vec<Matrix> {
        let grouped = self.grouped();
        let changes =
            self.energy.respond(grouped, &self.expression, variations, grouped.count(), accuracy);
        changes.iter().map(|change| self.fold(change)).collect()
    }

    /// Folds a derivative with respect to all columns onto the real ones.
    fn fold(&self, change: &Matrix) -> Matrix {
        let occupied = self.frontier.end;
        let middle = occupied + self.frontier.len();
        let copies = &change.slice(s![.., occupied..middle]) + &change.slice(s![.., middle..]);
        let mut folded = change.slice(s![.., ..occupied]).to_owned();
        // Twice, since the variation C Z moves with the orbitals too, and to the same effect.
        folded.slice_mut(s![.., self.frontier.clone()]).scaled_add(2.0, &copies);
        folded
    }
}
