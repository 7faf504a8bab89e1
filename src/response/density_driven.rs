//! The density-driven correlation energy, Σ_J w_J² Σ_I (δ_IJ − w_I) ∂f_J/∂w_I with f_J = ⟨Φ_J|T + W|Φ_J⟩.

use itertools::Itertools;

use super::Responses;
use super::solver::LinearSolver;
use crate::energy::{Energy, Form, Rule, Scheme};
use crate::error::Result;
use crate::linalg::{Matrix, Vector, inner};
use crate::states::Variation;
use crate::system::Accuracy;

impl Responses<'_> {
    /// `orbital_energies` are by column.
    pub fn density_driven_correlation(&self, orbital_energies: &[f64]) -> Result<f64> {
        let (point, ensemble) = (self.point, &self.point.energy.ensemble);
        let (weights, one_body) = (ensemble.weights(), point.energy.system.one_body());
        let mut rotations = self.orbital_derivatives(orbital_energies)?;
        // The directions d, and so the rotations, sum to zero with the weights.
        rotations.insert(0, point.rotations.zeros());
        let rotations = self
            .complete(rotations)
            .states
            .into_iter()
            .filter(|(state, _)| weights[*state] > 0.0)
            .collect_vec();

        let exact =
            Energy::new(point.energy.system, &point.energy.method.expectation_values(), ensemble);
        let grouped = exact.layout.grouped(point.orbitals);
        let own_energy = |&(state, _): &(usize, Matrix)| {
            let slope = exact.slope(&Vector::from_shape_fn(weights.len(), |other| {
                f64::from(u8::from(other == state))
            }));
            Variation { orbitals: Matrix::zeros((grouped.functions(), 0)), slope: Some(slope) }
        };
        let variations = rotations.iter().map(own_energy).collect_vec();
        let applied =
            exact.respond(grouped, &exact.expression, &variations, grouped.count(), Accuracy::Full);
        let external = (&one_body.hamiltonian - &one_body.kinetic).dot(&grouped.coefficients);
        let term = |(((state, rotation), applied), variation): (
            (&(usize, Matrix), Matrix),
            &Variation,
        )| {
            let universal = variation.slope.iter().fold(applied, |applied, slope| {
                applied - &external * exact.layout.per_column(&slope.occupations)
            });
            weights[*state].powi(2) * inner(&point.full_gradient(&universal), rotation)
        };
        Ok(rotations.iter().zip(applied).zip(&variations).map(term).sum())
    }

    /// dK along each state's direction in the weights.
    fn orbital_derivatives(&self, orbital_energies: &[f64]) -> Result<Vec<Matrix>> {
        let (point, energy, states) = (self.point, self.point.energy, &self.each[1..]);
        if point.rotations.is_constrained() {
            // A decoupling condition does not hold the weights, and J is not symmetric: solve J dK = −∂R/∂w.
            let variations = states
                .iter()
                .filter_map(|response| {
                    self.variation(&point.rotations.zeros(), response.slope.as_ref())
                })
                .collect_vec();
            let changes = energy.respond(
                energy.layout.grouped(point.orbitals),
                &energy.expression,
                &variations,
                energy.layout.occupied(),
                Accuracy::Full,
            );
            let rights = changes
                .iter()
                .map(|change| point.rotations.keep(&[Rule::Free], &point.gradient_from(change)))
                .collect_vec();
            return LinearSolver::new(point, self.model(), Form::Jacobian, Accuracy::Draft)
                .solve(&rights, self.tolerance);
        }
        // Orbitals of equal occupation stay canonical: δF_qp + (ε_q − ε_p) K_qp = 0.
        let theta = energy.layout.per_column(&energy.expression.occupations);
        let tied = point
            .rotations
            .with_rule(Rule::Undetermined)
            .map(|pair| [pair.rows.start, pair.columns.start])
            .filter(|&[q, p]| {
                let frontier = energy.layout.frontier();
                frontier.contains(&p)
                    && frontier.contains(&q)
                    && theta[p] > 1e-8
                    && (orbital_energies[q] - orbital_energies[p]).abs() > 1e-4
            });
        let tied = tied.filter(|_| energy.method.scheme == Scheme::EnsembleDensity).collect_vec();
        let complete = |response: &super::Response| {
            let mut rotation = response.multipliers.clone();
            for &[q, p] in &tied {
                let change = point.orbitals.column(q).dot(&response.applied.column(p)) / theta[p];
                rotation[[q, p]] = -change / (orbital_energies[q] - orbital_energies[p]);
            }
            rotation
        };
        Ok(states.iter().map(complete).collect())
    }
}
