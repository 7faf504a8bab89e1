//! A system's Hamiltonian and its eigenstates, for each spin and electron number that is asked for.

use std::borrow::Cow;

use super::space::Space;
use super::spin::Spin;
use crate::integrals::pair_index;
use crate::linalg::{Eigen, Matrix, Vector, eigh, largest, transform};
use crate::system::System;

/// Levels closer than this share of the spectrum's extent are degenerate.
const DEGENERATE: f64 = 1e-10;

/// All matrices are between the system's orthonormal functions.
pub struct FullCi {
    /// k_pq = h_pq − ½ Σ_r (pr|rq), since E_pq E_rs counts each electron's repulsion with itself.
    one_body: Matrix,
    /// (pq|rs), by `pair_index`.
    repulsion: Matrix,
    sectors: Vec<Sector>,
}

/// The states of one spin and electron number.
pub struct Sector {
    pub spin: Spin,
    pub space: Space,
    hamiltonian: Matrix,
    eigen: Eigen,
}

impl FullCi {
    pub fn new(system: &dyn System) -> Self {
        let basis = &system.one_body().orthonormal;
        let orbitals = basis.ncols();
        let repulsion = system.repulsion(0).integrals(basis);
        let own = Matrix::from_shape_fn((orbitals, orbitals), |(p, q)| {
            (0..orbitals)
                .map(|r| 0.5 * repulsion[[pair_index(p, r), pair_index(r, q)]])
                .sum::<f64>()
        });
        let one_body = transform(&system.one_body().hamiltonian, basis) - own;
        Self { one_body, repulsion, sectors: Vec::new() }
    }

    /// Diagonalises this spin and electron number, unless that has been done.
    pub fn include(&mut self, spin: Spin) {
        if self.sector(spin).is_some() {
            return;
        }
        let space = Space::new(self.one_body.nrows(), spin);
        let hamiltonian = space.operator(&self.one_body, Some(&self.repulsion));
        let eigen = eigh(&hamiltonian);
        self.sectors.push(Sector { spin, space, hamiltonian, eigen });
    }

    pub fn sectors(&self) -> &[Sector] {
        &self.sectors
    }

    pub fn sector(&self, spin: Spin) -> Option<&Sector> {
        self.sectors.iter().find(|sector| sector.spin == spin)
    }
}

impl Sector {
    /// The eigenstates with a one-body potential added.
    pub fn eigenstates(&self, added: &Matrix) -> Cow<'_, Eigen> {
        if largest(added) == 0.0 {
            return Cow::Borrowed(&self.eigen);
        }
        Cow::Owned(eigh(&(self.space.operator(added, None) + &self.hamiltonian)))
    }

    /// The energies without any added potential, in ascending order.
    pub fn levels(&self) -> &Vector {
        &self.eigen.values
    }
}

/// How many of these ascending levels, from `first` on, share its energy; 0 beyond the last.
pub fn degeneracy(levels: &Vector, first: usize) -> usize {
    let tolerance = DEGENERATE * largest(levels);
    levels.iter().skip(first).take_while(|&&level| level - levels[first] <= tolerance).count()
}
