//! The angles of a REKS energy, which are variables beside the orbitals.
//!
//! At any orbitals the best angles θ* follow from the microstates' energies. A rotation has no use
//! for its diagonal, so a step keeps the angles' change there, and a residual θ − θ*.

use itertools::Itertools;

use super::{Energy, Evaluation, Method};
use crate::linalg::{Matrix, Vector, inner, product, solve_symmetric};
use crate::states::{Expression, Pairing, Variation};
use crate::system::{Accuracy, System};

/// An angle with less curvature than this, in Eh, does not respond.
const FLAT: f64 = 1e-12;

impl<'a> Energy<'a> {
    /// Over `core` filled orbitals, which the active ones follow.
    pub fn of_pairs(
        system: &'a dyn System,
        method: &Method,
        core: usize,
        pairing: Pairing,
    ) -> Self {
        let ensemble = pairing.ensemble(core, system.one_body().orthonormal.ncols());
        let mut energy = Self::new(system, method, &ensemble);
        energy.pairing = Some(pairing);
        energy
    }

    /// The same energy at other angles.
    pub fn at_angles(&self, angles: &[f64]) -> Self {
        let mut energy = self.clone();
        if let Some(pairing) = &mut energy.pairing {
            pairing.angles = angles.to_vec();
            let weights = pairing.minimised(&[]);
            energy.reweigh(&weights);
        }
        energy
    }

    /// The pairs at the angles that are best for these orbitals.
    pub fn settled(&self, evaluation: &Evaluation) -> Option<Pairing> {
        Some(self.pairing.as_ref()?.settled(&self.levels(evaluation).into()))
    }

    /// Where a step or a residual has each angle.
    pub fn angle_places(&self) -> impl Iterator<Item = [usize; 2]> {
        let pairs = self.pairing.as_ref().map_or(0, Pairing::pairs);
        self.layout.frontier().take(pairs).map(|column| [column; 2])
    }
}

/// How the angles follow a change of the orbitals, or of what is asked of them.
pub struct AngleResponse {
    /// A row for each angle: ∂w/∂θ.
    directions: Vec<Vector>,
    /// ∂⟨q|F_p|p⟩/∂θ.
    lagrangians: Vec<Matrix>,
    /// ∂²E/∂θ∂θ′.
    curvatures: Matrix,
}

impl AngleResponse {
    /// None for an energy without angles.
    pub fn new(
        energy: &Energy,
        orbitals: &Matrix,
        evaluation: &Evaluation,
        accuracy: Accuracy,
    ) -> Option<Self> {
        let pairing = energy.settled(evaluation)?;
        let levels = Vector::from(energy.levels(evaluation)) - energy.total(evaluation);
        let pairs = pairing.pairs();
        let directions = (0..pairs).map(|pair| pairing.minimised(&[pair])).collect_vec();
        let variation = |direction| Variation {
            orbitals: Matrix::zeros((orbitals.nrows(), 0)),
            slope: Some(energy.slope(direction)),
        };
        let grouped = energy.layout.grouped(orbitals);
        let variations = directions.iter().map(variation).collect_vec();
        let changes =
            energy.respond(grouped, &energy.expression, &variations, grouped.count(), accuracy);
        Some(Self {
            directions,
            lagrangians: changes.iter().map(|change| product(&orbitals.t(), change)).collect(),
            curvatures: Matrix::from_shape_fn((pairs, pairs), |(first, second)| {
                pairing.minimised(&[first, second]).dot(&levels)
            }),
        })
    }

    /// The change of the expression that keeps the angles stationary under δC = C `mixing`, and
    /// under a further `pull` on each.
    pub fn slope(&self, energy: &Energy, mixing: &Matrix, pull: Option<&Vector>) -> Expression {
        let mut forces: Vector =
            self.lagrangians.iter().map(|lagrangian| 2.0 * inner(lagrangian, mixing)).collect();
        if let Some(pull) = pull {
            forces += pull;
        }
        let changes = -solve_symmetric(&self.curvatures, &forces, FLAT);
        let mut direction = Vector::zeros(energy.ensemble.states.len());
        for (&change, own) in changes.iter().zip(&self.directions) {
            direction.scaled_add(change, own);
        }
        energy.slope(&direction)
    }
}
