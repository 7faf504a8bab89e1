//! The optimised effective potential: the local potential whose orbitals minimise an
//! orbital-dependent energy.

use super::descent::{Landscape, Place, downhill};
use super::ground_functional::GroundFunctional;
use super::kohn_sham::{KohnSham, Orbitals, occupations, orbital_slope};
use crate::energy::{Energy, Evaluation};
use crate::error::{Error, Result};
use crate::linalg::{Matrix, Vector, eigh, inner, largest, norm};

/// The energy is flat in much of the potential, so the orbital energies need a smaller gradient
/// than it does: this share of the tolerance, down to what rounding allows.
const TIGHTENING: f64 = 1e-3;
const LEAST_GRADIENT: f64 = 1e-11;
/// How many saddle points are left behind at most, each by a step of this share of the reach.
const MOST_DESCENTS: usize = 8;
const KICK: f64 = 0.1;
/// The model Hessian's eigenvalues are raised to this share of the largest, or of `LEAST_STIFFNESS`
/// if that is more, so that its inverse stays finite.
const CURVATURE_FLOOR: f64 = 1e-13;
const LEAST_STIFFNESS: f64 = 1e-3;

/// How the exact ground-state functional stands in for the ensemble's correlation.
#[derive(Clone, Copy)]
pub enum Model<'a> {
    /// GS-ec: E_c[n].
    OfEnsemble(&'a GroundFunctional<'a>),
    /// GS-ic: Σ w_I E_c[n_I].
    OfStates(&'a GroundFunctional<'a>),
}

/// The energy as a function of the potential.
pub struct Optimised<'a> {
    pub kohn_sham: &'a KohnSham<'a>,
    pub energy: &'a Energy<'a>,
    pub model: Option<Model<'a>>,
}

/// A potential with its orbitals and their energy.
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
        let aim = (TIGHTENING * tolerance).max(LEAST_GRADIENT);
        let start = self.at(self.kohn_sham.potentials.none())?;
        let (mut here, mut iterations) = self.descend(start, aim, most)?;

        let mut descents_left = if follow == Some(true) { MOST_DESCENTS } else { 0 };
        let mut is_saddle = false;
        while follow.is_some()
            && let Some(direction) = downhill(&self.curvatures(&here)?)
        {
            if descents_left == 0 {
                is_saddle = true;
                break;
            }
            descents_left -= 1;
            let kicked = self.step(&here, &(direction * KICK * self.reach(&here)))?;
            let (lower, more) = self.descend(kicked, aim, most)?;
            here = lower;
            iterations += more;
        }

        let gradient = largest(&here.gradient);
        if gradient.is_nan() || gradient > tolerance {
            return Err(Error::convergence(format!(
                "the optimised potential has a gradient of {gradient:.1e} after {iterations} \
                 iterations; raise scf.max_iterations or, for a molecule, exact.regularisation"
            )));
        }
        Ok(Optimum { trial: here.state, gradient, iterations, is_saddle })
    }

    fn at(&self, coefficients: Vector) -> Result<Place<Trial>> {
        let potentials = self.kohn_sham.potentials;
        let orbitals = self.kohn_sham.orbitals(&coefficients);
        let (evaluation, mut slope) = orbital_slope(self.energy, &orbitals.coefficients);
        let model_levels = self.add_model(&orbitals, &mut slope)?;
        let value = self.energy.total(&evaluation)
            + model_levels.dot(&self.energy.ensemble.weights())
            + potentials.penalty_of(&coefficients);
        let gradient = potentials.moments(&orbitals.sensitivity(&slope))
            + potentials.penalty.dot(&coefficients);
        let state = Trial { coefficients, orbitals, evaluation, model_levels };
        Ok(Place { value, gradient, state })
    }

    /// Adds the model's part to an orbital slope, and gives its share of each level.
    fn add_model(&self, orbitals: &Orbitals, slope: &mut Matrix) -> Result<Vector> {
        let ensemble = &self.energy.ensemble;
        let mut levels = Vector::zeros(ensemble.states.len());
        match self.model {
            None => {}
            Some(Model::OfStates(functional)) => {
                for (level, state) in levels.iter_mut().zip(&ensemble.states) {
                    let own = state.occupations();
                    let (correlation, potential) = smooth(functional, &orbitals.density(&own))?;
                    slope.scaled_add(state.weight, &orbitals.slope_of(&potential, &own));
                    *level = correlation;
                }
            }
            Some(Model::OfEnsemble(functional)) => {
                let mean = occupations(ensemble);
                let (correlation, potential) = smooth(functional, &orbitals.density(&mean))?;
                *slope += &orbitals.slope_of(&potential, &mean);
                // r_I E_c + ∫ v_c (n_I − r_I n).
                for (index, state) in ensemble.states.iter().enumerate() {
                    let ratio = ensemble.ratio(index);
                    let excess = orbitals.density(&(state.occupations() - &mean * ratio));
                    levels[index] = ratio * correlation + inner(&potential, &excess);
                }
            }
        }
        Ok(levels)
    }
}

/// E_c and its potential, which a minimisation cannot do without.
fn smooth(functional: &GroundFunctional, density: &Matrix) -> Result<(f64, Matrix)> {
    match functional.correlation(density)? {
        (correlation, Some(potential)) => Ok((correlation, potential)),
        (_, None) => Err(Error::convergence(
            "the model has no potential at a density whose Kohn-Sham ground state is degenerate",
        )),
    }
}

impl Landscape for Optimised<'_> {
    type State = Trial;

    fn step(&self, from: &Place<Trial>, by: &Vector) -> Result<Place<Trial>> {
        self.at(&from.state.coefficients + by)
    }

    /// Without the change of the repulsion, the Hessian is minus the Kohn–Sham response.
    fn softness(&self, at: &Place<Trial>) -> Matrix {
        let occupations = occupations(&self.energy.ensemble);
        let point = self.kohn_sham.respond(at.state.orbitals.clone(), &occupations, 0.0);
        let curvatures = eigh(&(&self.kohn_sham.potentials.penalty - &point.response));
        let floor = CURVATURE_FLOOR * largest(&curvatures.values).max(LEAST_STIFFNESS);
        curvatures.function(|value| 1.0 / value.abs().max(floor))
    }

    fn reach(&self, at: &Place<Trial>) -> f64 {
        self.kohn_sham.potentials.scale + norm(&at.state.coefficients)
    }
}
