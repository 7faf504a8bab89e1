//! What is reported of an evaluation: the levels, the weight derivatives and the energy's parts.

use super::term::{Share, Term};
use super::{Energy, EnergyParts, Evaluation};
use crate::linalg::Matrix;
use crate::states::Expression;

impl Energy<'_> {
    /// The slope s for which a state's level is r_I E + s·∂E/∂x.
    pub fn level_slope(&self, state: usize) -> Expression {
        let slope = self.slope(&self.ensemble.extraction_direction(state));
        // This takes the penalties out of r_I E.
        Expression { penalty: -self.ensemble.ratio(state) * self.expression.penalty, ..slope }
    }

    /// Each state's level by the extraction formula, with the nuclear repulsion.
    pub fn levels(&self, evaluation: &Evaluation) -> Vec<f64> {
        let total = self.total(evaluation);
        let level = |state: usize| {
            self.ensemble.ratio(state) * total + evaluation.derivative(&self.level_slope(state))
        };
        (0..self.ensemble.states.len()).map(level).collect()
    }

    /// ∂E_Hxc/∂w_I at fixed density: how the functionals of the ensemble density depend on w_I.
    pub fn weight_derivative(&self, evaluation: &Evaluation, state: usize) -> f64 {
        let slope = self.slope(&self.ensemble.weight_direction(state));
        self.sum_over_terms(evaluation, |term, share| term.weight_dependence(share, &slope))
    }

    /// (E − ∫ v n)/N of the functionals of the ensemble density: all of Hxc in that scheme, and
    /// otherwise the ensemble correlation.
    pub fn levy_zahariev_shift(&self, evaluation: &Evaluation) -> f64 {
        let excess = self.sum_over_terms(evaluation, |term, share| {
            term.excess_over_potential(&self.expression, share)
        });
        excess / self.layout.per_column(&self.expression.occupations).sum()
    }

    pub fn energy_terms(&self, orbitals: &Matrix, evaluation: &Evaluation) -> EnergyParts {
        self.sum_over_terms(evaluation, |term, share| term.parts(self.at(orbitals), share))
    }

    fn sum_over_terms<T: Default + std::ops::Add<Output = T>>(
        &self,
        evaluation: &Evaluation,
        value: impl Fn(&dyn Term, &Share) -> T,
    ) -> T {
        let pairs = self.terms.iter().zip(&evaluation.shares);
        pairs.fold(T::default(), |sum, (term, share)| sum + value(term.as_ref(), share))
    }
}
