//! Core orbitals, and those among them that belong to one atom.

use itertools::{Itertools, iproduct};
use ndarray::{Axis, concatenate, s};

use super::name::{OrbitalName, StateInput};
use super::reference::{AtomicCores, Reference};
use crate::basis::MOMENTUM_LETTERS;
use crate::linalg::{Matrix, Vector, eigh, transform};
use crate::symmetry::AdaptedOrbital;
use crate::system::{MolecularSystem, System};

/// A core orbital lies this far below the highest occupied one, in Eh. Lithium's 1s just does.
const CORE_DEPTH: f64 = 1.3;
/// Up to this principal quantum number, an atom's core shells lie in the order of n and l.
const LAST_CORE_SHELL: usize = 4;

/// A core shell on one atom, or one orbital that is on none of the named atoms.
struct CoreShell {
    label: Option<String>,
    energy: f64,
    /// Its columns among the localised orbitals.
    columns: Vec<usize>,
}

impl Reference {
    /// How many of the first orbitals belong to the core.
    pub fn core_orbitals(&self, system: &dyn System) -> usize {
        let occupied = &self.described[..self.occupied()];
        let Some(highest) = occupied.last().filter(|_| system.molecular().is_some()) else {
            return 0;
        };
        occupied.iter().take_while(|orbital| orbital.energy < highest.energy - CORE_DEPTH).count()
    }

    /// Gives each atom that the states name, as in `O3:1s`, core orbitals of its own.
    pub fn with_cores_on_atoms(mut self, system: &dyn System, states: &[StateInput]) -> Self {
        let names = states.iter().flat_map(StateInput::names);
        let atoms = names.filter_map(OrbitalName::atom).sorted().dedup().collect_vec();
        let count = self.core_orbitals(system);
        let Some(molecule) = system.molecular().filter(|_| count > 0 && !atoms.is_empty()) else {
            return self;
        };
        let energies: Vector = self.described[..count].iter().map(|each| each.energy).collect();

        let mut shells = Vec::new();
        for orbitals in &mut self.orbitals {
            let mut cores = orbitals.slice_mut(s![.., ..count]);
            let (rotation, own) = localise(molecule, &cores.to_owned(), &energies, &atoms);
            // The β orbitals take the order of the α ones.
            if shells.is_empty() {
                shells = own;
            }
            let order = shells.iter().flat_map(|shell| shell.columns.clone()).collect_vec();
            let localised = cores.dot(&rotation.select(Axis(1), &order));
            cores.assign(&localised);
        }

        let irreps = system.one_body().symmetry.labels(&self.orbitals[0].slice(s![.., ..count]));
        let mut described = Vec::new();
        let mut labels = Vec::new();
        for CoreShell { label, energy, columns } in shells {
            let degeneracy = columns.len();
            for partner in 0..degeneracy {
                let irrep = irreps[described.len()].filter(|_| degeneracy == 1);
                described.push(AdaptedOrbital { energy, irrep, partner, degeneracy });
                labels.push(label.clone());
            }
        }
        let canonical = self.described.splice(..count, described).collect();
        Self { atomic_cores: AtomicCores { labels, canonical }, ..self }
    }
}

/// The rotation of the canonical cores, whose columns go atom by atom, and the shells by energy.
fn localise(
    molecule: &MolecularSystem,
    cores: &Matrix,
    energies: &Vector,
    atoms: &[usize],
) -> (Matrix, Vec<CoreShell>) {
    let fock = Matrix::from_diag(energies);
    let lowdin = molecule.charges.orthogonaliser.dot(cores);
    let mut rotation = Matrix::zeros((energies.len(), 0));
    let mut shells = Vec::new();
    let mut add = |span: Matrix, names: Vec<(String, usize)>| {
        let eigen = eigh(&transform(&fock, &span));
        let first = rotation.ncols();
        let mut names = names.into_iter();
        let mut taken = 0;
        while taken < span.ncols() {
            let named = names.next().filter(|(_, size)| taken + size <= span.ncols());
            let (label, size) = named.map_or((None, 1), |(label, size)| (Some(label), size));
            let energy = eigen.values.slice(s![taken..taken + size]).sum() / size as f64;
            shells.push(CoreShell {
                label,
                energy,
                columns: (first + taken..).take(size).collect(),
            });
            taken += size;
        }
        rotation = concatenate![Axis(1), rotation, span.dot(&eigen.vectors)];
    };

    // Within the cores, the projector on an atom's functions has eigenvalues near 1 and near 0.
    let mut rest = Matrix::eye(energies.len());
    for &atom in atoms.iter().filter(|&&atom| atom < molecule.atoms().len()) {
        let functions = molecule.charges.owners.iter().positions(|&owner| owner == atom);
        let on_atom = lowdin.select(Axis(0), &functions.collect_vec()).dot(&rest);
        let eigen = eigh(&on_atom.t().dot(&on_atom));
        add(rest.dot(&eigen.select(|share| share > 0.5).vectors), shell_names(molecule, atom));
        rest = rest.dot(&eigen.select(|share| share <= 0.5).vectors);
    }
    add(rest, Vec::new());
    shells.sort_by(|a, b| a.energy.total_cmp(&b.energy));
    (rotation, shells)
}

/// The names and sizes of an atom's shells outside its core potential, from the deepest.
fn shell_names(molecule: &MolecularSystem, atom: usize) -> Vec<(String, usize)> {
    let element = molecule.atoms()[atom].element;
    let mut replaced = molecule.input.basis[&molecule.atoms()[atom].species()].core_electrons / 2;
    let mut names = Vec::new();
    for (n, (l, letter)) in iproduct!(1..=LAST_CORE_SHELL, MOMENTUM_LETTERS.chars().enumerate()) {
        if l < n && replaced == 0 {
            names.push((OrbitalName::on_atom(element, atom, &format!("{n}{letter}")), 2 * l + 1));
        } else if l < n {
            replaced = replaced.saturating_sub(2 * l + 1);
        }
    }
    names
}
