//! An ensemble's energy: its expression, and the terms that turn the expression into numbers.

use std::sync::Arc;

use super::term::{Arguments, Confinement, Setting, Term};
use super::terms::{REGISTRY, Registration};
use super::{Method, schemes};
use crate::linalg::{Matrix, Vector, add_each};
use crate::states::{Ensemble, Expression, Grouped, Layout, Pairing, Variation};
use crate::system::{Accuracy, MolecularSystem, System};

/// The energy of one ensemble by one method, as a function of the orbitals.
#[derive(Clone)]
pub struct Energy<'a> {
    pub system: &'a dyn System,
    pub method: Method,
    pub ensemble: Ensemble,
    pub layout: Layout,
    pub expression: Expression,
    /// The ground configuration's own energy, whose Fock operator decouples frontier orbitals.
    pub ground: Expression,
    /// For REKS, whose angles set the weights.
    pub pairing: Option<Pairing>,
    /// Those of the registered terms that this calculation has.
    pub(super) terms: Vec<Arc<dyn Term>>,
    all_states: Expression,
    confinements: Vec<Confinement>,
}

impl<'a> Energy<'a> {
    pub fn new(system: &'a dyn System, method: &Method, ensemble: &Ensemble) -> Self {
        let layout = Layout::new(ensemble, method.unrestricted);
        let at_weights = |weights: &Vector| {
            schemes::build(method, ensemble, &layout, weights, &(weights * 0.0)).value
        };
        let expression = Expression { penalty: 1.0, ..at_weights(&ensemble.weights()) };
        let all_states = at_weights(&Vector::ones(ensemble.states.len()));
        // A functional of the ensemble density belongs to no single configuration.
        let mut ground = at_weights(&ensemble.pure_weights(0));
        for functional in ground.local.iter_mut().filter(|each| each.follows_weights) {
            functional.factor = 0.0;
        }
        let mut energy = Self {
            system,
            method: method.clone(),
            ensemble: ensemble.clone(),
            layout,
            expression,
            ground,
            pairing: None,
            terms: Vec::new(),
            all_states,
            confinements: Vec::new(),
        };
        energy.make_terms();
        energy
    }

    pub(super) fn reweigh(&mut self, weights: &Vector) {
        for (state, &weight) in self.ensemble.states.iter_mut().zip(weights) {
            state.weight = weight;
        }
        let still = weights * 0.0;
        let built = schemes::build(&self.method, &self.ensemble, &self.layout, weights, &still);
        self.expression = Expression { penalty: 1.0, ..built.value };
    }

    /// Keeps the orbital in `column`, which is a group of its own, away from the `avoided` ones.
    pub fn raise_barrier(&mut self, column: usize, avoided: &Matrix) {
        self.confinements.push(Confinement { column, avoided: avoided.clone() });
        self.make_terms();
    }

    fn make_terms(&mut self) {
        self.terms = REGISTRY.iter().filter_map(|entry| self.make_term(entry)).collect();
    }

    pub(super) fn make_term(&self, registration: &Registration) -> Option<Arc<dyn Term>> {
        (registration.build)(&Setting {
            system: self.system,
            method: &self.method,
            layout: &self.layout,
            all_states: &self.all_states,
            confinements: &self.confinements,
        })
    }

    /// The derivative of the expression along a direction in the weights, at fixed orbitals.
    pub fn slope(&self, direction: &Vector) -> Expression {
        let weights = self.ensemble.weights();
        schemes::build(&self.method, &self.ensemble, &self.layout, &weights, direction).slope
    }

    /// The least accuracy that is as good as the full one.
    pub(super) fn exact_from(&self) -> Accuracy {
        self.terms.iter().map(|term| term.exact_from()).fold(Accuracy::Draft, Accuracy::max)
    }

    pub fn uses_grid(&self) -> bool {
        self.exact_from() == Accuracy::Full
    }

    pub fn has_draft_integrals(&self) -> bool {
        self.terms.iter().any(|term| term.exact_from() == Accuracy::DraftGrid)
    }

    /// Whether a draft evaluation differs from a full one.
    pub fn has_draft(&self) -> bool {
        self.exact_from() > Accuracy::Draft
    }

    /// The ensemble's own expression at these orbitals.
    pub(super) fn at<'b>(&'b self, orbitals: &'b Matrix) -> Arguments<'b> {
        Arguments {
            system: self.system,
            orbitals: self.layout.grouped(orbitals),
            expression: &self.expression,
        }
    }

    /// The change of the last `columns` of F_g c_p under each variation, all in one pass.
    pub fn respond(
        &self,
        orbitals: Grouped,
        expression: &Expression,
        variations: &[Variation],
        columns: usize,
        accuracy: Accuracy,
    ) -> Vec<Matrix> {
        let at = Arguments { system: self.system, orbitals: orbitals.view(), expression };
        let zeros = vec![Matrix::zeros((orbitals.functions(), columns)); variations.len()];
        let changes = self.terms.iter().map(|term| term.respond(at, variations, columns, accuracy));
        changes.fold(zeros, add_each)
    }

    /// ∂E/∂R at fixed coefficients, and then its change under each variation.
    pub fn nuclear_gradients(
        &self,
        molecule: &MolecularSystem,
        orbitals: Grouped,
        expression: &Expression,
        variations: &[Variation],
    ) -> Vec<Matrix> {
        let at = Arguments { system: self.system, orbitals: orbitals.view(), expression };
        let zeros = vec![Matrix::zeros((molecule.atoms().len(), 3)); 1 + variations.len()];
        let shares = self.terms.iter().map(|term| term.nuclear_gradient(molecule, at, variations));
        shares.fold(zeros, add_each)
    }
}
