//! The optimised effective potential: the local potential whose orbitals minimise an orbital-dependent energy.

use super::descent::{Landscape, Place, downhill};
use super::kohn_sham::{occupations, orbital_slope};
use super::{GroundFunctional, KohnSham, Orbitals};
use crate::energy::{Energy, Evaluation};
use crate::error::{Error, Result};
use crate::linalg::{Matrix, Vector, eigh, inner, largest, norm};

const MOST_DESCENTS: usize = 8;

/// How the exact ground-state functional stands in for the ensemble's correlation.
#[derive(Clone, Copy)]
pub enum Model<'a> {
    /// GS-ec: E_c[n].
    OfEnsemble(&'a GroundFunctional<'a>),
    /// GS-ic: Σ w_I E_c[n_I].
    OfStates(&'a GroundFunctional<'a>),
}

pub struct Optimised<'a> {
    pub kohn_sham: &'a KohnSham<'a>,
    pub energy: &'a Energy<'a>,
    pub model: Option<Model<'a>>,
}

pub struct Trial {
    pub coefficients: Vector,
    pub orbitals: Orbitals,
    pub evaluation: Evaluation,
    /// The model's share of each level, by the extraction formula.
    pub model_levels: Vector,
}

pub struct Optimum {
    pub trial: Trial,
    pub gradient: f64,
    pub iterations: usize,
    pub is_saddle: bool,
}

impl Optimised<'_> {
    /// With `follow` given, it checks the curvature, and if that is true it leaves saddle points.
    pub fn minimise(&self, tolerance: f64, most: usize, follow: Option<bool>) -> Result<Optimum> {
        // The energy is flat in much of the potential, so the orbital energies need a smaller gradient than it does.
        let aim = (1e-3 * tolerance).max(1e-11);
        let (mut here, mut iterations) =
            self.descend(self.at(self.kohn_sham.potentials.none())?, aim, most)?;
        let mut direction = None;
        for descent in (0..=MOST_DESCENTS).filter(|_| follow.is_some()) {
            direction = downhill(&self.curvatures(&here)?);
            let Some(direction) =
                direction.as_ref().filter(|_| follow == Some(true) && descent < MOST_DESCENTS)
            else {
                break;
            };
            let (lower, more) =
                self.descend(self.step(&here, &(direction * 0.1 * self.reach(&here)))?, aim, most)?;
            (here, iterations) = (lower, iterations + more);
        }
        let gradient = largest(&here.gradient);
        if gradient.is_nan() || gradient > tolerance {
            return Err(Error::convergence(format!(
                "the optimised potential has a gradient of {gradient:.1e} after {iterations} iterations; \
                 raise scf.max_iterations or, for a molecule, exact.regularisation"
            )));
        }
        Ok(Optimum { trial: here.state, gradient, iterations, is_saddle: direction.is_some() })
    }

    fn at(&self, coefficients: Vector) -> Result<Place<Trial>> {
        let (potentials, orbitals) =
            (self.kohn_sham.potentials, self.kohn_sham.orbitals(&coefficients));
        let (evaluation, mut slope) = orbital_slope(self.energy, &orbitals.coefficients);
        let model_levels = self.add_model(&orbitals, &mut slope)?;
        let value =
            self.energy.total(&evaluation) + model_levels.dot(&self.energy.ensemble.weights());
        Ok(Place {
            value: value + potentials.penalty_of(&coefficients),
            gradient: potentials.moments(&orbitals.sensitivity(&slope))
                + potentials.penalty.dot(&coefficients),
            state: Trial { coefficients, orbitals, evaluation, model_levels },
        })
    }

    fn add_model(&self, orbitals: &Orbitals, slope: &mut Matrix) -> Result<Vector> {
        let ensemble = &self.energy.ensemble;
        let mut add = |functional: &GroundFunctional, occupations: &Vector, weight: f64| {
            let (correlation, potential) =
                functional.correlation(&orbitals.density(occupations))?;
            let potential = potential.ok_or_else(|| {
                Error::convergence("the model has no potential at a density whose Kohn-Sham ground state is degenerate")
            })?;
            slope.scaled_add(weight, &orbitals.slope_of(&potential, occupations));
            Ok::<_, Error>((correlation, potential))
        };
        let own = |state: usize| ensemble.states[state].occupations();
        let (states, mean) = (0..ensemble.states.len(), occupations(ensemble));
        match self.model {
            None => Ok(Vector::zeros(states.len())),
            Some(Model::OfStates(functional)) => states
                .map(|state| Ok(add(functional, &own(state), ensemble.states[state].weight)?.0))
                .collect(),
            Some(Model::OfEnsemble(functional)) => {
                let (correlation, potential) = add(functional, &mean, 1.0)?;
                let level = |state: usize| {
                    let ratio = ensemble.ratio(state);
                    ratio * correlation
                        + inner(&potential, &orbitals.density(&(own(state) - &mean * ratio)))
                };
                Ok(states.map(level).collect())
            }
        }
    }
}

impl Landscape for Optimised<'_> {
    type State = Trial;

    fn step(&self, from: &Place<Trial>, by: &Vector) -> Result<Place<Trial>> {
        self.at(&from.state.coefficients + by)
    }

    /// Without the change of the repulsion, the Hessian is minus the Kohn–Sham response.
    fn softness(&self, at: &Place<Trial>) -> Matrix {
        let response = self
            .kohn_sham
            .respond(at.state.orbitals.clone(), &occupations(&self.energy.ensemble), 0.0)
            .response;
        let curvatures = eigh(&(&self.kohn_sham.potentials.penalty - &response));
        let floor = 1e-13 * largest(&curvatures.values).max(1e-3);
        curvatures.function(|value| 1.0 / value.abs().max(floor))
    }

    fn reach(&self, at: &Place<Trial>) -> f64 {
        self.kohn_sham.potentials.scale + norm(&at.state.coefficients)
    }
}
