//! The orbitals between which electrons are excited.

use ndarray::{Array3, ArrayRef1, ArrayRef2, s};

use crate::error::{Error, Result};
use crate::linalg::single::{narrow, reshaped};
use crate::linalg::{Matrix, Vector};
use crate::system::{Molecular, MolecularSystem};

/// The atomic number from which each core is frozen, with its orbitals: 1s from boron, up to 2p
/// from aluminium, and the last noble gas from gallium, indium and thallium.
const CORES: [(usize, usize); 5] = [(81, 27), (49, 18), (31, 9), (13, 5), (5, 1)];

/// The converged ground state of the form's hybrid functional.
#[derive(Clone, Copy)]
pub struct ClosedShell<'a> {
    pub system: &'a MolecularSystem,
    /// All canonical orbitals as columns: the occupied ones by energy, then the empty ones.
    pub orbitals: &'a Matrix,
    pub energies: &'a [f64],
}

/// The orbitals that take part.
pub struct Space<'a> {
    pub system: &'a MolecularSystem,
    /// How many of the lowest orbitals are left out.
    pub frozen: usize,
    /// With the frozen ones.
    pub occupied: Matrix,
    pub holes: Matrix,
    pub particles: Matrix,
    pub hole_energies: Vector,
    pub particle_energies: Vector,
    /// Δ_ia = ε_a − ε_i.
    pub gaps: Vector,
}

/// The number of core orbitals, less those that a core potential stands for.
pub fn frozen_orbitals(input: &Molecular) -> usize {
    let mut frozen = 0;
    for atom in input.molecule.atoms.iter().filter(|atom| !atom.ghost) {
        let core = CORES.iter().find(|(first, _)| atom.element.number() >= *first);
        let replaced = input.basis[&atom.element].core_electrons / 2;
        frozen += core.map_or(0, |(_, orbitals)| orbitals.saturating_sub(replaced));
    }
    // A highly charged ion may have nothing but its core.
    frozen.min((input.electrons() as usize / 2).saturating_sub(1))
}

impl<'a> Space<'a> {
    pub fn new(ground: ClosedShell<'a>) -> Result<Self> {
        let ClosedShell { system, orbitals, energies } = ground;
        let occupied = system.input.electrons() as usize / 2;
        if system.input.molecule.multiplicity != 1 || occupied == 0 || occupied >= energies.len() {
            return Err(Error::input(
                "the second-order method needs a closed shell and some empty orbitals",
            ));
        }
        let frozen = frozen_orbitals(&system.input);
        let hole_energies = Vector::from(energies[frozen..occupied].to_vec());
        let particle_energies = Vector::from(energies[occupied..].to_vec());
        let pairs = itertools::iproduct!(&hole_energies, &particle_energies);
        let gaps = pairs.map(|(hole, particle)| particle - hole).collect();
        Ok(Self {
            system,
            frozen,
            occupied: orbitals.slice(s![.., ..occupied]).to_owned(),
            holes: orbitals.slice(s![.., frozen..occupied]).to_owned(),
            particles: orbitals.slice(s![.., occupied..]).to_owned(),
            hole_energies,
            particle_energies,
            gaps,
        })
    }

    /// The numbers of holes and particles.
    pub fn shape(&self) -> (usize, usize) {
        (self.holes.ncols(), self.particles.ncols())
    }

    pub fn least_gap(&self) -> f64 {
        self.gaps.fold(f64::INFINITY, |least, &gap| least.min(gap))
    }

    /// The least Δ_ia + Δ_jb − ω for each energy ω.
    pub fn least_denominators(&self, energies: &Vector) -> Vector {
        2.0 * self.least_gap() - energies
    }

    /// One set of amplitudes, with a row for each hole.
    pub fn unfolded(&self, amplitudes: &ArrayRef1<f64>) -> Matrix {
        reshaped(amplitudes.to_owned(), self.shape())
    }

    /// Sets of amplitudes in single precision, indexed by set, hole and particle.
    pub fn stacked(&self, amplitudes: &ArrayRef2<f64>) -> Array3<f32> {
        let (holes, particles) = self.shape();
        reshaped(narrow(amplitudes), (amplitudes.nrows(), holes, particles))
    }
}
