//! Lieb maximisation for state-averaged and ensemble-density Hartree–Fock (SAHF and eDMHF).
//!
//! Their energy at a potential is the least of several minima in the orbitals. Where the maximum
//! lies on a crossing of minima, only a mixture of them has the density: an ensemble of ensembles.

use std::collections::VecDeque;

use itertools::Itertools;

use super::descent::{Landscape, Place, downhill};
use super::kohn_sham::{occupations, orbital_slope};
use super::lieb::{Lieb, Maximum, Point};
use super::potentials::Potentials;
use crate::energy::{Energy, rotate};
use crate::error::Result;
use crate::linalg::{Eigen, Matrix, Vector, inner, largest, transform};

/// The angles by which a search starts off a symmetric point.
const KICKS: [f64; 2] = [0.4, -0.4];
const MOST_SEARCHES: usize = 40;
const MOST_ITERATIONS: usize = 400;
/// The longest rotation of one iteration.
const REACH: f64 = 0.3;
/// Stands in for the repulsion's part of each curvature, in units of the potentials' scale.
const REPULSION_CURVATURE: f64 = 0.3;

/// The orbital gradient that a search aims at, and the one that it accepts, over the energy scale.
const AIM: f64 = 1e-12;
const ENOUGH: f64 = 1e-8;
/// The error that this leaves in the density's moments.
const MOMENT_NOISE: f64 = 1e-11;
/// Two searches have met if their energies, over the scale, and their densities are this close.
const SAME_ENERGY: f64 = 1e-9;
const SAME_DENSITY: f64 = 1e-4;
/// Below this share of the largest curvature, a rotation leaves the energy unchanged.
const FLAT: f64 = 1e-9;

/// A minimum with a smaller share is an artefact of the rounding.
const LEAST_SHARE: f64 = 1e-7;
/// The relative error of a minimum's energy, and the least error that it causes in the shares.
const ENERGY_NOISE: f64 = 1e-14;
const SHARE_NOISE: f64 = 1e-7;

pub struct MeanField<'a> {
    energy: &'a Energy<'a>,
    potentials: &'a Potentials,
    start: &'a Matrix,
    occupations: Vector,
    /// The rotations that can change the energy.
    pairs: Vec<(usize, usize)>,
}

/// One minimum, and its share in the mixture.
pub struct Branch {
    pub share: f64,
    pub orbitals: Matrix,
}

/// The energy as a function of the orbitals, with a potential added.
struct InPotential<'a> {
    model: &'a MeanField<'a>,
    potential: Matrix,
}

impl<'a> MeanField<'a> {
    pub fn new(energy: &'a Energy<'a>, potentials: &'a Potentials, start: &'a Matrix) -> Self {
        let layout = &energy.layout;
        let pairs = (0..layout.sources.len())
            .tuple_combinations()
            .filter(|&(p, q)| layout.block_of(p) != layout.block_of(q))
            .map(|(p, q)| (layout.sources[p].1, layout.sources[q].1))
            .collect();
        Self { energy, potentials, start, occupations: occupations(&energy.ensemble), pairs }
    }

    pub fn rotations(&self) -> usize {
        self.pairs.len()
    }

    /// The potential at which the mixture's density has these moments.
    pub fn maximise(&self, target: &Vector) -> Result<Maximum<Vec<Branch>>> {
        let evaluate = |coefficients: &Vector, width| {
            soft_minimum(self.minima(coefficients), width, target.len())
        };
        Lieb { potentials: self.potentials, target, evaluate }
            .maximise_through_kinks("the mean-field ensemble")
    }

    /// The start, and each hole–particle rotation of it either way.
    fn starts(&self) -> VecDeque<Matrix> {
        let mut starts = VecDeque::from([self.start.clone()]);
        for pair in self.energy.ensemble.hole_particle_pairs() {
            starts.extend(
                KICKS.map(|angle| rotated(self.start, &[pair], &Vector::from(vec![angle]))),
            );
        }
        starts
    }

    /// Descends from each start, and off every saddle point met.
    fn minima(&self, coefficients: &Vector) -> Vec<Point<Matrix>> {
        let potential = self.potentials.matrix(coefficients);
        let scale = self.potentials.scale + largest(&potential);
        let landscape = InPotential { model: self, potential };
        let mut starts = self.starts();
        let mut minima = Vec::new();
        let mut seen: Vec<(f64, Matrix)> = Vec::new();
        for _ in 0..MOST_SEARCHES {
            let Some(start) = starts.pop_front() else { break };
            let descent = landscape.descend(landscape.at(start), AIM * scale, MOST_ITERATIONS);
            let Ok((found, _)) = descent else { continue };
            let density = (&found.state * &self.occupations).dot(&found.state.t());
            let is_same = |(value, other): &(f64, Matrix)| {
                (value - found.value).abs() < SAME_ENERGY * scale
                    && largest(&(other - &density)) < SAME_DENSITY
            };
            if largest(&found.gradient) > ENOUGH * scale || seen.iter().any(is_same) {
                continue;
            }
            let Ok(curvatures) = landscape.curvatures(&found) else { continue };
            if let Some(direction) = downhill(&curvatures) {
                let kicked = |angle| rotated(&found.state, &self.pairs, &(&direction * angle));
                starts.extend(KICKS.map(kicked));
            } else {
                minima.push(self.point(&found, &curvatures, &density));
            }
            seen.push((found.value, density));
        }
        minima
    }

    /// A minimum's energy with its derivatives in the potential.
    fn point(
        &self,
        minimum: &Place<Matrix>,
        curvatures: &Eigen,
        density: &Matrix,
    ) -> Point<Matrix> {
        // χ = −Bᵀ H⁻¹ B, with the orbital Hessian H and the potentials' orbital gradients B.
        let couplings = self.potentials.couplings(&minimum.state, minimum.state.ncols());
        let shape = (self.pairs.len(), self.potentials.count());
        let forces = Matrix::from_shape_fn(shape, |(pair, k)| {
            let (p, q) = self.pairs[pair];
            2.0 * (self.occupations[p] - self.occupations[q]) * couplings[p][[k, q]]
        });
        let floor = FLAT * largest(&curvatures.values);
        let softness = curvatures.function(|value| if value > floor { -1.0 / value } else { 0.0 });
        Point {
            energy: minimum.value,
            smoothing: 0.0,
            moments: self.potentials.moments(density),
            response: forces.t().dot(&softness).dot(&forces),
            noise: MOMENT_NOISE,
            state: minimum.state.clone(),
        }
    }
}

/// C exp(K), where the angle of each pair (p, q) adds orbital q to orbital p.
fn rotated(orbitals: &Matrix, pairs: &[(usize, usize)], angles: &Vector) -> Matrix {
    let mut rotation = Matrix::zeros((orbitals.ncols(), orbitals.ncols()));
    for (&(p, q), &angle) in pairs.iter().zip(angles) {
        rotation[[q, p]] = angle;
    }
    rotate(orbitals, &rotation)
}

/// −τ ln Σ exp(−E/τ), as a function of `count` coefficients.
fn soft_minimum(minima: Vec<Point<Matrix>>, width: f64, count: usize) -> Point<Vec<Branch>> {
    let mut total = Point::zero(count, Vec::new());
    let Some(lowest) = minima.iter().map(|minimum| minimum.energy).reduce(f64::min) else {
        // The maximisation treats NaN as a failed step.
        return Point { energy: f64::NAN, moments: Vector::from_elem(count, f64::NAN), ..total };
    };
    // The shares are Boltzmann's, and the smoothing is −τ times their entropy.
    let factors: Vector =
        minima.iter().map(|minimum| ((lowest - minimum.energy) / width).exp()).collect();
    let shares = &factors / factors.sum();
    for (minimum, &share) in minima.iter().zip(&shares) {
        total.add(share, minimum);
    }
    total.smoothing = lowest - width * factors.sum().ln() - total.energy;

    // The shares respond too, with the covariance of the moments over τ.
    for (minimum, &share) in minima.into_iter().zip(&shares) {
        total.subtract_outer(share / width, &(&minimum.moments - &total.moments));
        if share > LEAST_SHARE {
            total.state.push(Branch { share, orbitals: minimum.state });
        }
    }
    if total.state.len() > 1 {
        total.noise = (ENERGY_NOISE * lowest.abs() / width).max(SHARE_NOISE);
    }
    total
}

impl InPotential<'_> {
    fn at(&self, orbitals: Matrix) -> Place<Matrix> {
        let MeanField { energy, occupations, pairs, .. } = self.model;
        let (evaluation, slope) = orbital_slope(energy, &orbitals);
        let added = self.potential.dot(&orbitals) * occupations;
        let nuclear = energy.system.one_body().nuclear_energy * energy.expression.weights.sum();
        let value = energy.total(&evaluation) - nuclear + inner(&added, &orbitals);
        let projected = orbitals.t().dot(&(slope + added));
        let gradient =
            pairs.iter().map(|&(p, q)| 2.0 * (projected[[q, p]] - projected[[p, q]])).collect();
        Place { value, gradient, state: orbitals }
    }
}

impl Landscape for InPotential<'_> {
    type State = Matrix;

    fn step(&self, from: &Place<Matrix>, by: &Vector) -> Result<Place<Matrix>> {
        Ok(self.at(rotated(&from.state, &self.model.pairs, by)))
    }

    /// The diagonal of the Hessian, with a constant for the repulsion's part.
    fn softness(&self, at: &Place<Matrix>) -> Matrix {
        let MeanField { energy, occupations, pairs, potentials, .. } = self.model;
        let operator = &self.potential + &energy.system.one_body().hamiltonian;
        let levels = transform(&operator, &at.state);
        let softness = |&(p, q): &(usize, usize)| {
            let step = occupations[p] - occupations[q];
            let gap = levels[[q, q]] - levels[[p, p]];
            1.0 / (2.0 * (step * gap).abs() + REPULSION_CURVATURE * potentials.scale)
        };
        Matrix::from_diag(&pairs.iter().map(softness).collect::<Vector>())
    }

    fn reach(&self, _: &Place<Matrix>) -> f64 {
        REACH
    }
}
