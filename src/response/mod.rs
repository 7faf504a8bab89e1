//! Ensemble coupled-perturbed theory: the first-order properties of each state.
//!
//! A level E_I = r_I E + d·∇_w E is not stationary in the orbitals. Its Lagrangian E_I + z·R, with the SCF's
//! residual R and Jᵀz = −∂E_I/∂K, is. Without decoupled rotations J is the Hessian, and z is the orbitals' derivative
//! along the direction d in the weights.

mod density_driven;
mod gradient;
mod solver;

use std::cell::OnceCell;

use itertools::Itertools;
use ndarray::s;
use solver::LinearSolver;

use crate::energy::{Form, Linearised, Rule};
use crate::error::{Error, Result};
use crate::linalg::{Matrix, largest, plus_transpose};
use crate::scf::{Aim, Curvature, SolverState};
use crate::states::{Expression, Variation};
use crate::system::Accuracy;

/// A level that changes faster than this along a rotation which the energy leaves open has no derivatives.
const UNDETERMINED_SLOPE: f64 = 1e-4;
const MOST_CORRECTIONS: usize = 6;
/// The draft grid is given up if a correction leaves this share of the residual.
const POOR_CORRECTION: f64 = 0.5;

/// The response that goes with one level, or with the ensemble's energy.
pub struct Response {
    /// None for the ensemble.
    pub state: Option<usize>,
    ratio: f64,
    slope: Option<Expression>,
    /// z.
    multipliers: Matrix,
    /// Half the derivative of r_I E + d·∇E + z·∇_K E with respect to the orbitals, at fixed δC = C K(z).
    applied: Matrix,
}

/// The ensemble's response, then those of the states that have one.
pub struct Responses<'a> {
    point: &'a Linearised<'a>,
    /// Built when there is first an equation to solve.
    model: OnceCell<Curvature>,
    /// F_g c_p of the ensemble.
    applied: Matrix,
    pub each: Vec<Response>,
    /// The state that follows from the others, since Σ w_I X_I is the ensemble's X for any property.
    pub implied: usize,
    /// The states whose orbitals a zero weight leaves open.
    pub undetermined: Vec<usize>,
    tolerance: f64,
}

impl<'a> Responses<'a> {
    /// Solves for all of `states` together. They must include every state that has weight.
    pub fn solve(
        point: &'a Linearised<'a>,
        applied: Matrix,
        states: &[usize],
        tolerance: f64,
    ) -> Result<Self> {
        let (energy, ensemble) = (point.energy, &point.energy.ensemble);
        let implied = crate::linalg::position_of_greatest(ensemble.weights());
        let start = |state: Option<usize>| {
            let ratio = state.map_or(1.0, |state| ensemble.ratio(state));
            let slope = state.map(|state| energy.slope(&ensemble.extraction_direction(state)));
            Response {
                state,
                ratio,
                slope,
                multipliers: point.rotations.zeros(),
                applied: &applied * ratio,
            }
        };
        let each = std::iter::once(None)
            .chain(states.iter().filter(|&&state| state != implied).copied().map(Some))
            .map(start)
            .collect();
        let mut responses = Self {
            point,
            model: OnceCell::new(),
            applied,
            each,
            implied,
            undetermined: Vec::new(),
            tolerance,
        };
        responses.update(Accuracy::Draft);
        // A functional of the ensemble density leaves only such rotations open as canonical orbitals make stationary.
        let averaged = energy.method.scheme == crate::energy::Scheme::StateAveraged;
        let is_open = |response: &Response| {
            averaged
                && largest(
                    &point
                        .rotations
                        .keep(&[Rule::Undetermined], &point.full_gradient(&response.applied)),
                ) > UNDETERMINED_SLOPE
        };
        responses.undetermined = responses
            .each
            .extract_if(1.., |response| is_open(response))
            .filter_map(|response| response.state)
            .collect();
        if responses.undetermined.iter().any(|&state| ensemble.states[state].weight > 1e-8) {
            return Err(solver::singular());
        }
        responses.converge(Accuracy::Draft).or_else(|error| {
            if energy.uses_grid() { responses.converge(Accuracy::Full) } else { Err(error) }
        })?;
        Ok(responses)
    }

    /// Solves with the Hessian of one accuracy, and corrects with the full grid's residual until nothing is left.
    fn converge(&mut self, accuracy: Accuracy) -> Result<()> {
        if self.each.len() == 1 && !self.point.rotations.is_constrained() {
            return Ok(());
        }
        let model = self.model().clone();
        let mut solver = LinearSolver::new(self.point, &model, Form::Transposed, accuracy);
        let mut residuals = self.residuals();
        let (mut exact, mut last) = (!self.point.energy.uses_grid(), f64::INFINITY);
        for _ in 0..MOST_CORRECTIONS {
            let before = largest(residuals.iter().flatten());
            if before < self.tolerance && exact {
                return Ok(());
            }
            if exact && before > POOR_CORRECTION * std::mem::replace(&mut last, before) {
                break;
            }
            // The draft grid's own error makes it pointless to solve the first equations tightly.
            let tolerance = if exact { self.tolerance } else { self.tolerance.max(2e-3 * before) };
            let steps = solver.solve(&residuals, 0.5 * tolerance)?;
            self.each
                .iter_mut()
                .zip(&steps)
                .for_each(|(response, step)| response.multipliers += step);
            if exact && before * DRAFT_ERROR < self.tolerance {
                self.advance(&steps, accuracy);
                return Ok(());
            }
            self.update(Accuracy::Full);
            (residuals, exact) = (self.residuals(), true);
        }
        self.each.iter_mut().for_each(|response| response.multipliers.fill(0.0));
        self.update(Accuracy::Draft);
        Err(Error::convergence("the coupled-perturbed equations have not converged"))
    }

    fn model(&self) -> &Curvature {
        let state = || SolverState::new(self.point.orbitals.clone(), Vec::new());
        self.model.get_or_init(|| {
            Curvature::build(self.point.energy, &state(), self.point.rotations, Aim::Nearest).0
        })
    }

    fn variation(&self, multipliers: &Matrix, slope: Option<&Expression>) -> Option<Variation> {
        let free = self.point.rotations.keep(&[Rule::Free], multipliers);
        let moves = largest(&free) != 0.0;
        let orbitals =
            if moves { self.point.moved(&free) } else { Matrix::zeros((self.applied.nrows(), 0)) };
        (moves || slope.is_some()).then(|| Variation { orbitals, slope: slope.cloned() })
    }

    /// Adds each response's change of F_g c_p, where it has a variation.
    fn add_changes(&mut self, variations: Vec<Option<Variation>>, accuracy: Accuracy) {
        let (energy, varied) =
            (self.point.energy, variations.iter().positions(Option::is_some).collect_vec());
        let variations = variations.into_iter().flatten().collect_vec();
        if !varied.is_empty() {
            let changes = energy.respond(
                energy.layout.grouped(self.point.orbitals),
                &energy.expression,
                &variations,
                energy.layout.occupied(),
                accuracy,
            );
            varied
                .into_iter()
                .zip(changes)
                .for_each(|(index, change)| self.each[index].applied += &change);
        }
    }

    fn update(&mut self, accuracy: Accuracy) {
        self.each.iter_mut().for_each(|response| response.applied = &self.applied * response.ratio);
        self.add_changes(
            self.each
                .iter()
                .map(|response| self.variation(&response.multipliers, response.slope.as_ref()))
                .collect(),
            accuracy,
        );
    }

    fn advance(&mut self, steps: &[Matrix], accuracy: Accuracy) {
        self.add_changes(steps.iter().map(|step| self.variation(step, None)).collect(), accuracy);
    }

    /// ∂E_I/∂K + Jᵀz, without the SCF's own remainder.
    fn residuals(&self) -> Vec<Matrix> {
        let remainder =
            self.point.rotations.keep(&[Rule::Free], &self.point.gradient_from(&self.applied));
        let residual = |response: &Response| {
            self.point.gradient_from(&response.applied)
                + self.point.explicit_transposed(&response.multipliers)
                - &remainder * response.ratio
        };
        self.each.iter().map(residual).collect()
    }

    /// The density matrix whose trace with any change of h is the change of the level.
    fn density(&self, response: &Response) -> Matrix {
        let (energy, layout) = (self.point.energy, &self.point.energy.layout);
        let occupied = layout.grouped(self.point.orbitals).coefficients;
        let theta = layout.per_column(&energy.expression.occupations);
        let own = response.slope.iter().fold(&theta * response.ratio, |sum, slope| {
            sum + layout.per_column(&slope.occupations)
        });
        let [free, decoupled] = [Rule::Free, Rule::Decoupled]
            .map(|rule| self.point.rotations.keep(&[rule], &response.multipliers));
        let half = &occupied * (own * 0.5)
            + self.point.moved(&free) * theta
            + occupied.dot(&decoupled.slice(s![..layout.occupied(), ..])) * 2.0;
        plus_transpose(&half.dot(&occupied.t()))
    }

    pub fn densities(&self) -> Properties {
        self.complete(self.each.iter().map(|response| self.density(response)).collect())
    }

    /// Adds the implied state to one value for each response.
    fn complete(&self, mut values: Vec<Matrix>) -> Properties {
        let (ensemble, weights) = (values.remove(0), self.point.energy.ensemble.weights());
        let mut states =
            self.each.iter().filter_map(|response| response.state).zip(values).collect_vec();
        let rest = states
            .iter()
            .fold(ensemble.clone(), |rest, (state, value)| rest - value * weights[*state]);
        states.push((self.implied, rest / weights[self.implied]));
        Properties { ensemble, states }
    }
}

/// How far the draft grid's Hessian is off, at most, relative to the full one.
const DRAFT_ERROR: f64 = 5e-3;

/// A property of the ensemble, and of states by their place in it.
pub struct Properties {
    pub ensemble: Matrix,
    pub states: Vec<(usize, Matrix)>,
}
