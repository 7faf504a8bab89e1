//! Lieb maximisation for SAHF and eDMHF.
//!
//! Their energy at a potential is the least of several minima in the orbitals. Where the maximum lies on a crossing
//! of minima, only a mixture of them has the density: an ensemble of ensembles.

use itertools::Itertools;

use super::Potentials;
use super::descent::{Landscape, Place, downhill};
use super::kohn_sham::{occupations, orbital_slope};
use super::lieb::{Lieb, Maximum, Point};
use crate::energy::Energy;
use crate::error::Result;
use crate::linalg::{Eigen, Matrix, Vector, eigh, inner, largest};

/// The angle by which a search starts off a symmetric point.
const KICK: f64 = 0.4;
const MOST_SEARCHES: usize = 40;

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
struct Orbital<'a> {
    model: &'a MeanField<'a>,
    potential: Matrix,
}

impl<'a> MeanField<'a> {
    pub fn new(energy: &'a Energy<'a>, potentials: &'a Potentials, start: &'a Matrix) -> Self {
        let layout = &energy.layout;
        let columns = (0..layout.sources.len()).tuple_combinations();
        let pairs = columns.filter(|&(p, q)| layout.block_of(p) != layout.block_of(q));
        let pairs = pairs.map(|(p, q)| (layout.sources[p].1, layout.sources[q].1)).collect();
        Self { energy, potentials, start, occupations: occupations(&energy.ensemble), pairs }
    }

    pub fn rotations(&self) -> usize {
        self.pairs.len()
    }

    pub fn maximise(&self, target: &Vector) -> Result<Maximum<Vec<Branch>>> {
        let evaluate = |coefficients: &Vector, width| {
            soft_minimum(self.minima(coefficients), width, target.len())
        };
        Lieb { potentials: self.potentials, target, evaluate }
            .maximise_through_kinks("the mean-field ensemble")
    }

    /// Descends from the start, from each hole–particle rotation of it either way, and off every saddle point met.
    fn minima(&self, coefficients: &Vector) -> Vec<Point<Matrix>> {
        let landscape = Orbital { model: self, potential: self.potentials.matrix(coefficients) };
        let mut starts = vec![self.start.clone()];
        for ((hole, particle), angle) in
            itertools::iproduct!(self.energy.ensemble.hole_particle_pairs(), [KICK, -KICK])
        {
            starts.push(rotated(self.start, [((hole, particle), angle)]));
        }
        let (mut minima, mut seen) = (Vec::new(), Vec::<(f64, Matrix)>::new());
        for search in 0..MOST_SEARCHES {
            let Some(start) = starts.get(search) else { break };
            let scale = self.potentials.scale + largest(&landscape.potential);
            let Ok((found, _)) = landscape.descend(landscape.at(start.clone()), 1e-12 * scale, 400)
            else {
                continue;
            };
            let density = (&found.state * &self.occupations).dot(&found.state.t());
            let known = |(value, other): &(f64, Matrix)| {
                (value - found.value).abs() < 1e-9 * scale && largest(&(other - &density)) < 1e-4
            };
            if largest(&found.gradient) > 1e-8 * scale || seen.iter().any(known) {
                continue;
            }
            let Ok(curvatures) = landscape.curvatures(&found) else { continue };
            match downhill(&curvatures) {
                Some(direction) => starts.extend(
                    [KICK, -KICK].map(|angle| self.turned(&found.state, &(&direction * angle))),
                ),
                None => minima.push(self.point(&found, &curvatures, &density)),
            }
            seen.push((found.value, density));
        }
        minima
    }

    /// The response is −Bᵀ H⁻¹ B, with the orbital Hessian H and the potentials' orbital gradients B.
    fn point(
        &self,
        minimum: &Place<Matrix>,
        curvatures: &Eigen,
        density: &Matrix,
    ) -> Point<Matrix> {
        let couplings = self.potentials.couplings(&minimum.state, minimum.state.ncols());
        let forces =
            Matrix::from_shape_fn((self.pairs.len(), self.potentials.count()), |(pair, k)| {
                let (p, q) = self.pairs[pair];
                2.0 * (self.occupations[p] - self.occupations[q]) * couplings[p][[k, q]]
            });
        let floor = 1e-9 * largest(&curvatures.values);
        let softness = curvatures.function(|value| if value > floor { -1.0 / value } else { 0.0 });
        let (moments, response) =
            (self.potentials.moments(density), forces.t().dot(&softness).dot(&forces));
        Point {
            energy: minimum.value,
            smoothing: 0.0,
            moments,
            response,
            noise: 1e-11,
            state: minimum.state.clone(),
        }
    }

    fn turned(&self, orbitals: &Matrix, angles: &Vector) -> Matrix {
        rotated(orbitals, self.pairs.iter().copied().zip(angles.iter().copied()))
    }
}

/// C exp(K), where each angle adds orbital q to orbital p.
fn rotated(orbitals: &Matrix, angles: impl IntoIterator<Item = ((usize, usize), f64)>) -> Matrix {
    let mut generator = Matrix::zeros((orbitals.ncols(), orbitals.ncols()));
    angles
        .into_iter()
        .for_each(|((p, q), angle)| (generator[[q, p]], generator[[p, q]]) = (angle, -angle));
    let squares = eigh(&generator.t().dot(&generator));
    let angle = |square: f64| square.max(1e-300).sqrt();
    let sine = squares.function(|square| angle(square).sin() / angle(square));
    orbitals.dot(&(squares.function(|square| angle(square).cos()) + generator.dot(&sine)))
}

/// −τ ln Σ exp(−E/τ). Without any minimum the energy is NaN, which the maximisation treats as a failed step.
fn soft_minimum(minima: Vec<Point<Matrix>>, width: f64, count: usize) -> Point<Vec<Branch>> {
    let mut total = Point::zero(count, Vec::new());
    let Some(lowest) = minima.iter().map(|minimum| minimum.energy).reduce(f64::min) else {
        return Point { energy: f64::NAN, moments: Vector::from_elem(count, f64::NAN), ..total };
    };
    let factors: Vector =
        minima.iter().map(|minimum| ((lowest - minimum.energy) / width).exp()).collect();
    let shares = &factors / factors.sum();
    minima.iter().zip(&shares).for_each(|(minimum, &share)| total.add(share, minimum));
    total.smoothing = lowest - width * factors.sum().ln() - total.energy;
    for (minimum, &share) in minima.into_iter().zip(&shares) {
        total.subtract_outer(share / width, &(&minimum.moments - &total.moments));
        total.state.extend((share > 1e-7).then_some(Branch { share, orbitals: minimum.state }));
    }
    if total.state.len() > 1 {
        total.noise = 1e-14 * lowest.abs().max(1e7 * width) / width;
    }
    total
}

impl Orbital<'_> {
    fn at(&self, orbitals: Matrix) -> Place<Matrix> {
        let MeanField { energy, occupations, pairs, .. } = self.model;
        let (evaluation, slope) = orbital_slope(energy, &orbitals);
        let added = self.potential.dot(&orbitals) * occupations;
        let value = evaluation.value(&energy.expression) + inner(&added, &orbitals);
        let projected = orbitals.t().dot(&(slope + added));
        let gradient =
            pairs.iter().map(|&(p, q)| 2.0 * (projected[[q, p]] - projected[[p, q]])).collect();
        Place { value, gradient, state: orbitals }
    }
}

impl Landscape for Orbital<'_> {
    type State = Matrix;

    fn step(&self, from: &Place<Matrix>, by: &Vector) -> Result<Place<Matrix>> {
        Ok(self.at(self.model.turned(&from.state, by)))
    }

    fn softness(&self, at: &Place<Matrix>) -> Matrix {
        let MeanField { energy, occupations, pairs, potentials, .. } = self.model;
        let levels = crate::linalg::transform(
            &(&self.potential + &energy.system.one_body().hamiltonian),
            &at.state,
        );
        let curvature = |&(p, q): &(usize, usize)| {
            2.0 * ((occupations[p] - occupations[q]) * (levels[[q, q]] - levels[[p, p]])).abs()
                + 0.3 * potentials.scale
        };
        Matrix::from_diag(&pairs.iter().map(|pair| 1.0 / curvature(pair)).collect::<Vector>())
    }

    fn reach(&self, _: &Place<Matrix>) -> f64 {
        0.3
    }
}
