//! Full configuration interaction, by dense diagonalisation of each spin and electron number.

use std::ops::Range;

use itertools::Itertools;
use ndarray::s;

use super::Potentials;
use super::levels::{coupled_levels, weighted_sum};
use super::lieb::{Lieb, Maximum, Point};
use super::space::{Space, Spin, pair};
use crate::error::Result;
use crate::linalg::{Eigen, Matrix, Vector, eigh, largest, transform};
use crate::states::Grouped;
use crate::system::System;

/// Levels closer than this share of the spectrum's extent are degenerate.
const DEGENERATE: f64 = 1e-10;

/// The eigenstates whose equal mixture is one state of an ensemble.
#[derive(Debug, Clone)]
pub struct Roots {
    pub spin: Spin,
    pub range: Range<usize>,
}

pub struct Eigenstate {
    /// Without the nuclear repulsion.
    pub energy: f64,
    /// In the system's basis.
    pub density: Matrix,
}

struct Sector {
    spin: Spin,
    space: Space,
    hamiltonian: Matrix,
    /// At the system's own potential.
    eigen: Eigen,
}

pub struct Interacting<'a> {
    system: &'a dyn System,
    potentials: &'a Potentials,
    /// The potentials and (pq|rs) between the system's orthonormal functions.
    operators: Vec<Matrix>,
    repulsion: Matrix,
    sectors: Vec<Sector>,
}

impl<'a> Interacting<'a> {
    pub fn new(system: &'a dyn System, potentials: &'a Potentials) -> Self {
        let basis = &system.one_body().orthonormal;
        let operators = potentials.couplings(basis, basis.ncols());
        Self {
            system,
            potentials,
            operators,
            repulsion: repulsion_integrals(system),
            sectors: Vec::new(),
        }
    }

    /// Diagonalises this spin and electron number, unless that has been done.
    pub fn include(&mut self, spin: Spin) {
        if self.sectors.iter().any(|sector| sector.spin == spin) {
            return;
        }
        let one_body = self.system.one_body();
        let orbitals = one_body.orthonormal.ncols();
        // E_pq E_rs counts each electron's repulsion with itself.
        let own = Matrix::from_shape_fn((orbitals, orbitals), |(p, q)| {
            (0..orbitals).map(|r| 0.5 * self.repulsion[[pair(p, r), pair(r, q)]]).sum::<f64>()
        });
        let space = Space::new(orbitals, spin);
        let hamiltonian = space.operator(
            &(transform(&one_body.hamiltonian, &one_body.orthonormal) - own),
            Some(&self.repulsion),
        );
        self.sectors.push(Sector { spin, space, eigen: eigh(&hamiltonian), hamiltonian });
    }

    /// How many roots from `first` on share its energy at the system's own potential; 0 beyond the last root.
    pub fn degeneracy(&self, spin: Spin, first: usize) -> usize {
        let Some(sector) = self.sectors.iter().find(|sector| sector.spin == spin) else { return 0 };
        let (values, tolerance) =
            (&sector.eigen.values, DEGENERATE * largest(&sector.eigen.values));
        values.iter().skip(first).take_while(|&&value| value - values[first] <= tolerance).count()
    }

    /// The ensemble at the system's own potential.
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

    fn evaluate(
        &self,
        states: &[Roots],
        weights: &Vector,
        coefficients: &Vector,
        width: f64,
    ) -> Point<Vec<Eigenstate>> {
        let (basis, count) = (&self.system.one_body().orthonormal, self.potentials.count());
        let mut total = Point::zero(count, Vec::new());
        for sector in self
            .sectors
            .iter()
            .filter(|sector| states.iter().any(|state| state.spin == sector.spin))
        {
            let moved = (largest(coefficients) != 0.0).then(|| {
                eigh(
                    &(sector
                        .space
                        .operator(&transform(&self.potentials.matrix(coefficients), basis), None)
                        + &sector.hamiltonian),
                )
            });
            let Eigen { values, vectors } = moved.as_ref().unwrap_or(&sector.eigen);
            let members = states.iter().positions(|state| state.spin == sector.spin).collect_vec();
            let shares = |state: usize| {
                let range = &states[state].range;
                Vector::from_shape_fn(values.len(), |root| {
                    f64::from(u8::from(range.contains(&root))) / range.len() as f64
                })
            };
            let by_root = members.iter().fold(Vector::zeros(values.len()), |sum, &state| {
                sum + shares(state) * weights[state]
            });
            let coupling = |root: usize| {
                sector.space.apply(&self.operators, vectors.column(root)).dot(vectors)
            };
            let part = weighted_sum(
                values,
                &(0..coupled_levels(&by_root)).map(coupling).collect_vec(),
                &by_root,
                width,
                count,
            );
            for &state in &members {
                let mixed = part.state.mix(&shares(state));
                let mut density = Matrix::zeros((basis.ncols(), basis.ncols()));
                for (root, &share) in mixed.iter().enumerate().filter(|(_, share)| **share != 0.0) {
                    density.scaled_add(share, &sector.space.density(vectors.column(root)));
                }
                total.state.push((
                    state,
                    Eigenstate {
                        energy: mixed.dot(values),
                        density: transform(&density, &basis.t()),
                    },
                ));
            }
            total.add(1.0, &part);
        }
        total.with(|found| {
            found.into_iter().sorted_by_key(|(state, _)| *state).map(|(_, found)| found).collect()
        })
    }
}

/// (pq|rs) from Coulomb matrices, as J[(p + q)²] = J[pp] + 2 J[pq] + J[qq].
fn repulsion_integrals(system: &dyn System) -> Matrix {
    let basis = &system.one_body().orthonormal;
    let pairs = (0..basis.ncols()).flat_map(|p| (0..=p).map(move |q| (p, q))).collect_vec();
    let mut integrals = Matrix::zeros((pairs.len(), pairs.len()));
    for p in 0..basis.ncols() {
        let sums = &basis.slice(s![.., ..=p]) + &basis.slice(s![.., p..=p]);
        let groups = (0..=p).map(|q| q..q + 1).collect_vec();
        let grouped = Grouped { coefficients: sums.view(), groups: &groups, frontier: 0 };
        let parts = system.repulsion(0).matrices(grouped, &vec![false; p + 1]);
        for (q, part) in parts.iter().enumerate().rev() {
            let coulomb = transform(&part.coulomb, basis);
            let packed: Vector = pairs.iter().map(|&(r, s)| coulomb[[r, s]]).collect();
            let row = match q == p {
                true => packed * 0.25,
                false => (packed - integrals.row(pair(p, p)) - integrals.row(pair(q, q))) * 0.5,
            };
            integrals.row_mut(pair(p, q)).assign(&row);
        }
    }
    integrals
}
