//! The states of REKS: the paired, open and doubly excited functions of the inner pair, mixed by
//! the Lagrange multiplier W of its two orbitals (Filatov, Liu and Martínez 2017).

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

use ndarray::{Axis, array, aview1, s};

use crate::linalg::{Matrix, Vector, eigh, inner, position_of_greatest};
use crate::response::Target;
use crate::solve::Solution;
use crate::states::{PairFunction, Pairing};

/// The singlets on the orbitals of a solution, by energy.
pub struct PairStates<'s, 'a> {
    solution: &'s Solution<'a>,
    pub pairing: Pairing,
    /// The energies of the microstates, less the solution's.
    microstates: Vector,
    /// W.
    multiplier: f64,
    pub energies: Vector,
    /// A column for each singlet, over the first of `PairFunction::SINGLETS`.
    pub mixing: Matrix,
}

impl<'s, 'a> PairStates<'s, 'a> {
    /// None unless the solution is one of REKS.
    pub fn new(solution: &'s Solution<'a>, singlets: usize) -> Option<Self> {
        let Solution { energy, evaluation, orbitals, .. } = solution;
        let mut states = Self {
            solution,
            pairing: energy.settled(evaluation)?,
            microstates: Vector::from(energy.levels(evaluation)) - solution.total(),
            multiplier: 0.0,
            energies: Vector::zeros(0),
            mixing: Matrix::zeros((0, 0)),
        };
        let [a, b] = states.columns();
        let applied = energy.applied(evaluation);
        let element = |q: usize, p: usize| orbitals.column(q).dot(&applied.column(p));
        states.multiplier = 0.5 * (element(a, b) + element(b, a));

        let mut hamiltonian = states.off_diagonal(false) * states.multiplier;
        for (place, function) in PairFunction::SINGLETS.into_iter().enumerate() {
            hamiltonian[[place, place]] = states.energy(function) - solution.total();
        }
        let eigen = eigh(&hamiltonian.slice(s![..singlets, ..singlets]).to_owned());
        (states.energies, states.mixing) = (eigen.values + solution.total(), eigen.vectors);
        for singlet in 0..singlets {
            if states.mixing[[states.leading(singlet), singlet]] < 0.0 {
                states.flip(singlet);
            }
        }
        Some(states)
    }

    /// The columns of the inner pair's orbitals.
    pub fn columns(&self) -> [usize; 2] {
        let first = self.solution.energy.layout.frontier().start;
        self.pairing.orbitals(0).map(|place| first + place)
    }

    pub fn energy(&self, function: PairFunction) -> f64 {
        self.solution.total() + self.pairing.weights(function, &[]).dot(&self.microstates)
    }

    /// The place of a singlet's largest function.
    pub fn leading(&self, singlet: usize) -> usize {
        position_of_greatest(self.mixing.column(singlet).abs())
    }

    pub fn flip(&mut self, singlet: usize) {
        self.mixing.column_mut(singlet).mapv_inplace(|coefficient| -coefficient);
    }

    /// cos θ and sin θ, or their derivatives.
    fn amplitudes(&self, by_angle: bool) -> [f64; 2] {
        let (sine, cosine) = self.pairing.angles[0].sin_cos();
        if by_angle { [-sine, cosine] } else { [cosine, sine] }
    }

    /// The factors of W: √n_a − √n_b, and √n_a + √n_b.
    fn off_diagonal(&self, by_angle: bool) -> Matrix {
        let [first, second] = self.amplitudes(by_angle);
        let (lower, upper) = (SQRT_2 * (first - second), SQRT_2 * (first + second));
        array![[0.0, lower, 0.0], [lower, 0.0, upper], [0.0, upper, 0.0]]
    }

    /// A of a singlet Σ A_pq p(1) q(2) of the inner pair.
    pub fn geminal(&self, singlet: usize) -> Matrix {
        self.geminal_or_slope(singlet, false)
    }

    fn geminal_or_slope(&self, singlet: usize, by_angle: bool) -> Matrix {
        let [cosine, sine] = self.amplitudes(by_angle);
        let [paired, open, double] = self.coefficients(singlet);
        let mixed = if by_angle { 0.0 } else { open * FRAC_1_SQRT_2 };
        array![[paired * cosine + double * sine, mixed], [mixed, double * cosine - paired * sine]]
    }

    fn coefficients(&self, singlet: usize) -> [f64; 3] {
        [0, 1, 2].map(|place| self.mixing.get([place, singlet]).copied().unwrap_or(0.0))
    }

    /// The inner pair's density between two singlets, at fixed orbitals.
    pub fn transition_density(&self, bra: usize, ket: usize) -> Matrix {
        let pair = self.solution.orbitals.select(Axis(1), &self.columns());
        pair.dot(&(self.geminal(bra).dot(&self.geminal(ket)) * 2.0)).dot(&pair.t())
    }

    /// The whole density of a singlet, or else of the triplet, at fixed orbitals.
    pub fn density(&self, singlet: Option<usize>) -> Matrix {
        let core = self.solution.energy.layout.frontier().start;
        let mut occupations = [vec![2.0; core], self.pairing.occupations()].concat();
        for column in self.columns() {
            occupations[column] = if singlet.is_some() { 0.0 } else { 1.0 };
        }
        let others = self.solution.density(&occupations.into());
        singlet.into_iter().fold(others, |sum, own| sum + self.transition_density(own, own))
    }

    pub fn triplet_target(&self) -> Target {
        self.diagonal_target(&[(PairFunction::Triplet, 1.0)])
    }

    /// Σ m_I E_I.
    fn diagonal_target(&self, shares: &[(PairFunction, f64)]) -> Target {
        let weights = |by: &[usize]| {
            let terms = shares.iter().map(|&(function, m)| self.pairing.weights(function, by) * m);
            terms.fold(Vector::zeros(self.microstates.len()), |sum, term| sum + term)
        };
        let energy = &self.solution.energy;
        let ratio = shares.iter().map(|(_, share)| share).sum();
        let by_angle = |pair: usize| weights(&[pair]).dot(&self.microstates);
        Target {
            slope: Some(energy.slope(&(weights(&[]) - energy.ensemble.weights() * ratio))),
            by_angles: Some((0..self.pairing.pairs()).map(by_angle).collect()),
            ratio,
            ..Target::ensemble()
        }
    }

    /// The level of a singlet. Between two, it is what has the derivative (E_l − E_k) ⟨k|∇l⟩:
    /// c_k·H c_l, and the turning of the functions with the angle and with the two orbitals.
    pub fn target(&self, bra: usize, ket: usize) -> Target {
        let [left, right] = [bra, ket].map(|singlet| self.coefficients(singlet));
        let shares = [0, 1, 2].map(|at| (PairFunction::SINGLETS[at], left[at] * right[at]));
        let mut target = self.diagonal_target(&shares);
        let between = |matrix: Matrix| aview1(&left).dot(&matrix.dot(&aview1(&right)));
        let gap = self.energies[ket] - self.energies[bra];
        let geminal = self.geminal(bra);

        let [a, b] = self.columns();
        let unit = |place| self.solution.rotations.unit(place);
        let factor = 0.5 * between(self.off_diagonal(false));
        target.elements = Some((unit([a, b]) + unit([b, a])) * factor);
        if let Some(by_angles) = &mut target.by_angles {
            by_angles[0] += between(self.off_diagonal(true)) * self.multiplier
                + gap * inner(&geminal, &self.geminal_or_slope(ket, true));
        }
        // A rotation K of the two orbitals changes A by K A + A Kᵀ.
        let turned = array![[0.0, -1.0], [1.0, 0.0]].dot(&self.geminal(ket));
        target.by_rotations = Some(unit([b, a]) * (2.0 * gap * inner(&geminal, &turned)));
        target
    }
}
