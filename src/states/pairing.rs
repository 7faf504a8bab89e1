//! REKS: electron pairs that share two orbitals each, as an ensemble with signed weights.
//!
//! A pair in the orbitals a and b has four microstates: a², b², the open singlet and the triplet.
//! Its angle θ sets n_a = 2 cos² θ. With two pairs, the active orbitals are (a, b, c, d): the inner
//! pair (b, c) makes the states, and the outer pair (a, d) stays paired.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_8};

use itertools::{Itertools, iproduct};

use super::{Configuration, Ensemble, Kind, State};
use crate::linalg::Vector;

/// δ of the interpolating function f.
const DAMPING: f64 = 0.4;
/// An angle stays this far from 0 and π/2, where f has no second derivative.
const LEAST_ANGLE: f64 = 1e-9;
/// Enough to reach the rounding error of any angle above `LEAST_ANGLE`.
const BISECTIONS: usize = 70;
/// Two pairs hardly feel each other's angle, so a few rounds settle both.
const ROUNDS: usize = 6;

/// The electrons in a and b, and the multiplicity, of a pair's microstates.
const MICROSTATES: [([u8; 2], usize); 4] = [([2, 0], 1), ([0, 2], 1), ([1, 1], 1), ([1, 1], 3)];
/// The first so many are closed shells.
const CLOSED: usize = 2;

/// The weights of one pair's microstates, or their derivatives by its angle.
type Mix = [f64; 4];

/// What the inner pair can be.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum PairFunction {
    /// cos θ a² − sin θ b².
    Paired,
    Open,
    /// sin θ a² + cos θ b².
    Double,
    Triplet,
}

impl PairFunction {
    pub const SINGLETS: [Self; 3] = [Self::Paired, Self::Open, Self::Double];

    /// The derivative of this order of its weights.
    fn mix(self, angle: f64, order: usize) -> Mix {
        // cos² θ = ½ (1 + cos 2θ), and Δ is half the gap between the open singlet and the triplet.
        let constant = if order == 0 { 1.0 } else { 0.0 };
        let (sine, cosine) = angle.sin_cos();
        let [first, second] = match order {
            0 => [cosine * cosine, sine * sine],
            1 => [-1.0, 1.0].map(|sign| sign * (2.0 * angle).sin()),
            _ => [-2.0, 2.0].map(|factor| factor * (2.0 * angle).cos()),
        };
        let half = 0.5 * interpolation(angle)[order];
        match self {
            Self::Paired => [first, second, -half, half],
            Self::Open => [0.0, 0.0, constant, 0.0],
            Self::Double => [second, first, half, -half],
            Self::Triplet => [0.0, 0.0, 0.0, constant],
        }
    }
}

/// f = x^p with x = n_a n_b and p = 1 − (x + δ)/(2 + 2δ), and its two derivatives by θ.
fn interpolation(angle: f64) -> [f64; 3] {
    let x = (2.0 * angle).sin().powi(2).max(LEAST_ANGLE * LEAST_ANGLE);
    let (slope, curvature) = (2.0 * (4.0 * angle).sin(), 8.0 * (4.0 * angle).cos());
    let rate = 1.0 / (2.0 + 2.0 * DAMPING);
    let power = 1.0 - (x + DAMPING) * rate;
    let value = x.powf(power);
    // The derivatives of ln f by x.
    let first = power / x - rate * x.ln();
    let second = -(power / x + 2.0 * rate) / x;
    let by_x = [value * first, value * (first * first + second)];
    [value, by_x[0] * slope, by_x[1] * slope * slope + by_x[0] * curvature]
}

/// The pairs with their angles, the inner one first.
#[derive(Debug, Clone, PartialEq)]
pub struct Pairing {
    /// Whether the orbitals minimise the mean of the paired and the open singlet, and not the
    /// paired one alone.
    pub is_averaged: bool,
    pub angles: Vec<f64>,
}

impl Pairing {
    /// With angles at which every second orbital has a say.
    pub fn new(pairs: usize, is_averaged: bool) -> Self {
        Self { is_averaged, angles: vec![FRAC_PI_8; pairs] }
    }

    pub fn pairs(&self) -> usize {
        self.angles.len()
    }

    /// The places of a pair's orbitals among the active ones.
    pub fn orbitals(&self, pair: usize) -> [usize; 2] {
        [self.pairs() - 1 - pair, self.pairs() + pair]
    }

    /// The n of each active orbital.
    pub fn occupations(&self) -> Vec<f64> {
        let firsts = self.angles.iter().rev().map(|angle| angle.cos());
        let seconds = self.angles.iter().map(|angle| angle.sin());
        firsts.chain(seconds).map(|amplitude| 2.0 * amplitude * amplitude).collect()
    }

    /// The microstates of the inner and the outer pair that go together. Only one pair is open.
    fn combinations(&self) -> impl Iterator<Item = (usize, usize)> {
        let outer = if self.pairs() == 1 { 1 } else { MICROSTATES.len() };
        iproduct!(0..outer, 0..MICROSTATES.len())
            .filter(|&(outer, inner)| outer.min(inner) < CLOSED)
    }

    /// The microstates over `core` filled orbitals, with the weights that are minimised.
    pub fn ensemble(&self, core: usize, orbitals: usize) -> Ensemble {
        let state = |((outer, inner), weight): ((usize, usize), f64)| {
            let mut electrons = vec![0; orbitals];
            electrons[..core].fill(2);
            let mut multiplicity = 1;
            for (pair, microstate) in [inner, outer].into_iter().enumerate().take(self.pairs()) {
                let (filling, own) = MICROSTATES[microstate];
                multiplicity *= own;
                for (place, count) in self.orbitals(pair).into_iter().zip(filling) {
                    electrons[core + place] = count;
                }
            }
            let configurations = vec![Configuration(electrons)];
            State { weight, multiplicity, configurations, ..State::default() }
        };
        let states = self.combinations().zip(self.minimised(&[])).map(state).collect();
        Ensemble { kind: Kind::Gok, states }
    }

    /// A function's weights of the microstates, differentiated by the angles of the pairs in `by`.
    pub fn weights(&self, function: PairFunction, by: &[usize]) -> Vector {
        let order = |pair: usize| by.iter().filter(|&&each| each == pair).count();
        let inner = function.mix(self.angles[0], order(0));
        let outer = match self.angles.get(1) {
            Some(&angle) => PairFunction::Paired.mix(angle, order(1)),
            None => [1.0, 0.0, 0.0, 0.0],
        };
        // While the outer pair is open, closed shells stand in for the inner one's density.
        let open = 0.5 * (inner[2] + inner[3]);
        let weight = |(j, i): (usize, usize)| outer[j] * (inner[i] + f64::from(j >= CLOSED) * open);
        self.combinations().map(weight).collect()
    }

    /// The same of the energy that is minimised.
    pub fn minimised(&self, by: &[usize]) -> Vector {
        let paired = self.weights(PairFunction::Paired, by);
        if self.is_averaged {
            (paired + self.weights(PairFunction::Open, by)) / 2.0
        } else {
            paired
        }
    }

    /// With the angles of least energy, for these energies of the microstates.
    pub fn settled(&self, energies: &Vector) -> Self {
        let energies = energies - energies[0];
        let mut settled = self.clone();
        let rounds = if self.pairs() == 1 { 1 } else { ROUNDS };
        for (_, pair) in (0..rounds).cartesian_product(0..self.pairs()) {
            settled.angles[pair] = settled.best_angle(pair, &energies);
        }
        settled
    }

    /// f is concave in cos 2θ, so there is one minimum: inside if Δ > 0, and else at an end.
    fn best_angle(&self, pair: usize, energies: &Vector) -> f64 {
        let at = |angle: f64, by: &[usize]| {
            let mut trial = self.clone();
            trial.angles[pair] = angle;
            trial.minimised(by).dot(energies)
        };
        let (mut low, mut high) = (LEAST_ANGLE, FRAC_PI_2 - LEAST_ANGLE);
        if at(low, &[pair]) >= 0.0 || at(high, &[pair]) <= 0.0 {
            return if at(low, &[]) <= at(high, &[]) { low } else { high };
        }
        for _ in 0..BISECTIONS {
            let middle = 0.5 * (low + high);
            *(if at(middle, &[pair]) < 0.0 { &mut low } else { &mut high }) = middle;
        }
        low
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::largest;

    #[test]
    fn the_weights_sum_to_one_and_have_their_derivatives() {
        let step = 1e-5;
        let functions = PairFunction::SINGLETS.into_iter().chain([PairFunction::Triplet]);
        for (function, pair) in functions.cartesian_product(0..2) {
            let at = |shift: f64, by: &[usize]| {
                let mut pairing = Pairing { is_averaged: true, angles: vec![0.9, 0.2] };
                pairing.angles[pair] += shift;
                pairing.weights(function, by)
            };
            assert!((at(0.0, &[]).sum() - 1.0).abs() < 1e-14);
            for by in [&[][..], &[0], &[1]] {
                let difference = (at(step, by) - at(-step, by)) / (2.0 * step);
                assert!(largest(&(difference - at(0.0, &[by, &[pair]].concat()))) < 1e-7);
            }
        }
    }

    #[test]
    fn a_tiny_angle_is_found_to_many_digits() {
        // For small θ, E = θ² − Δ (2θ)^q with q = 2 − δ/(1 + δ).
        let (gap, q) = (0.005, 2.0 - DAMPING / (1.0 + DAMPING));
        let expected = (0.5 * gap * q * 2f64.powf(q)).powf(1.0 / (2.0 - q));
        let energies = ndarray::array![0.0, 1.0, 0.5 + gap, 0.5 - gap];
        let found = Pairing::new(1, false).settled(&energies).angles[0];
        assert!(expected < 1e-6 && (found / expected - 1.0).abs() < 1e-8);
    }
}
