//! An ensemble of exact eigenstates as a function of the external potential.

use std::ops::Range;

use itertools::Itertools;

use super::levels::{coupled_levels, weighted_sum};
use super::lieb::{Lieb, Maximum, Point};
use super::potentials::Potentials;
use crate::ci::{FullCi, Sector, Spin, degeneracy};
use crate::error::Result;
use crate::linalg::{Eigen, Matrix, Vector, transform};
use crate::system::System;

/// The eigenstates whose equal mixture is one state of an ensemble.
#[derive(Debug, Clone)]
pub struct Roots {
    pub spin: Spin,
    pub range: Range<usize>,
}

impl Roots {
    /// The share of each of the first `count` roots in the mixture.
    pub fn shares(&self, count: usize) -> Vector {
        let share = 1.0 / self.range.len() as f64;
        Vector::from_shape_fn(count, |root| if self.range.contains(&root) { share } else { 0.0 })
    }
}

/// The weight of each of the first `count` roots of one spin.
pub fn root_weights(states: &[Roots], weights: &Vector, spin: Spin, count: usize) -> Vector {
    let mut by_root = Vector::zeros(count);
    for (state, &weight) in states.iter().zip(weights).filter(|(state, _)| state.spin == spin) {
        by_root.scaled_add(weight, &state.shares(count));
    }
    by_root
}

pub struct Eigenstate {
    /// Without the nuclear repulsion.
    pub energy: f64,
    /// In the system's basis.
    pub density: Matrix,
}

pub struct Interacting<'a> {
    /// The orthonormal functions in which the full CI works.
    pub(super) basis: &'a Matrix,
    pub(super) potentials: &'a Potentials,
    /// The potentials between those functions.
    operators: Vec<Matrix>,
    full_ci: FullCi,
}

impl<'a> Interacting<'a> {
    pub fn new(system: &'a dyn System, potentials: &'a Potentials) -> Self {
        let basis = &system.one_body().orthonormal;
        let operators = potentials.couplings(basis, basis.ncols());
        Self { basis, potentials, operators, full_ci: FullCi::new(system) }
    }

    /// Diagonalises this spin and electron number, unless that has been done.
    pub fn include(&mut self, spin: Spin) {
        self.full_ci.include(spin);
    }

    /// How many roots from `first` on share its energy at the system's own potential.
    /// It is 0 beyond the last root.
    pub fn degeneracy(&self, spin: Spin, first: usize) -> usize {
        self.full_ci.sector(spin).map_or(0, |sector| degeneracy(sector.levels(), first))
    }

    /// The states at the system's own potential.
    pub fn states(&self, states: &[Roots]) -> Vec<Eigenstate> {
        self.evaluate(states, &Vector::zeros(states.len()), &self.potentials.none(), 0.0).state
    }

    /// The potential at which the ensemble's density has these moments.
    pub fn maximise(
        &self,
        states: &[Roots],
        weights: &Vector,
        target: &Vector,
    ) -> Result<Maximum<Vec<Eigenstate>>> {
        let evaluate =
            |coefficients: &Vector, width| self.evaluate(states, weights, coefficients, width);
        Lieb { potentials: self.potentials, target, evaluate }.maximise("the interacting ensemble")
    }

    /// The sectors in which any of these states lies.
    pub(super) fn sectors(&self, states: &[Roots]) -> impl Iterator<Item = &Sector> {
        let has_state = |sector: &&Sector| states.iter().any(|state| state.spin == sector.spin);
        self.full_ci.sectors().iter().filter(has_state)
    }

    /// A potential between the orthonormal functions.
    pub(super) fn added(&self, coefficients: &Vector) -> Matrix {
        transform(&self.potentials.matrix(coefficients), self.basis)
    }

    fn evaluate(
        &self,
        states: &[Roots],
        weights: &Vector,
        coefficients: &Vector,
        width: f64,
    ) -> Point<Vec<Eigenstate>> {
        let count = self.potentials.count();
        let added = self.added(coefficients);
        let mut total = Point::zero(count, Vec::new());
        for sector in self.sectors(states) {
            let eigen = sector.eigenstates(&added);
            let Eigen { values, vectors } = &*eigen;
            let by_root = root_weights(states, weights, sector.spin, values.len());
            let couplings = (0..coupled_levels(&by_root))
                .map(|root| sector.space.apply(&self.operators, vectors.column(root)).dot(vectors))
                .collect_vec();
            let part = weighted_sum(values, &couplings, &by_root, width, count);
            total.add(1.0, &part);
            for state in states.iter().positions(|state| state.spin == sector.spin) {
                let shares = part.state.mix(&states[state].shares(values.len()));
                total.state.push((state, self.mixture(sector, &eigen, &shares)));
            }
        }
        total.state.sort_by_key(|(state, _)| *state);
        total.with(|numbered| numbered.into_iter().map(|(_, found)| found).collect())
    }

    /// The energy and density of a mixture of a sector's roots.
    fn mixture(&self, sector: &Sector, eigen: &Eigen, shares: &Vector) -> Eigenstate {
        let orbitals = self.basis.ncols();
        let mut density = Matrix::zeros((orbitals, orbitals));
        for (root, &share) in shares.iter().enumerate().filter(|(_, share)| **share != 0.0) {
            density.scaled_add(share, &sector.space.density(eigen.vectors.column(root)));
        }
        Eigenstate {
            energy: shares.dot(&eigen.values),
            density: transform(&density, &self.basis.t()),
        }
    }
}
