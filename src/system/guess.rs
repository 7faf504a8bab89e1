//! The first orbitals: those of the local-density operator of a superposition of spherical atoms.
//!
//! An all-electron atom needs no SCF of its own: its orbitals come from Lehtola's tabulated
//! potential of the free atom.

use std::collections::BTreeMap;

use itertools::Itertools;
use ndarray::{Axis, s};

use super::input::Molecular;
use super::memory::Demand;
use super::molecular::MolecularSystem;
use super::one_body::orthonormal_basis;
use super::quadrature::Terms;
use super::{Accuracy, System};
use crate::basis::{Basis, ByMomentum, electrons_by_momentum, matching_fitting_set};
use crate::integrals::{OneElectron, ShellPairs};
use crate::linalg::{Matrix, Vector, eigh, transform};
use crate::molecule::{Atom, Molecule, Species};
use crate::states::{Grouped, LocalTerm};
use crate::xc::Kernel;

/// Slater exchange, scaled up to stand for correlation too.
const EXCHANGE_SCALE: f64 = 1.05;
/// The atoms are screened by this much less than all their electrons, since bonding contracts them.
const CATION_CHARGE: f64 = 0.35;
/// An atom's orbitals that lie closer than this are one subshell.
const DEGENERATE: f64 = 1e-5;

/// The tabulated potential is that of all electrons, so an atom with a core potential gets this
/// many steps of an SCF, each of which takes this share of the new operator.
const CORE_POTENTIAL_STEPS: usize = 30;
const DAMPING: f64 = 0.25;
/// A memory limit that is none, with room above it for the arithmetic of an allotment.
const UNLIMITED: usize = usize::MAX >> 8;

impl MolecularSystem {
    pub(super) fn atomic_operator(&self) -> Matrix {
        let real = self.atoms().iter().enumerate().filter(|(_, atom)| !atom.ghost).collect_vec();
        let mut factors: BTreeMap<Species, Matrix> = BTreeMap::new();
        for (_, atom) in &real {
            factors.entry(atom.species()).or_insert_with(|| atomic_factor(atom, &self.input));
        }

        // The superposition's factor has the atoms' as its diagonal blocks.
        let columns = real.iter().map(|(_, atom)| factors[&atom.species()].ncols()).sum();
        let mut superposition = Matrix::zeros((self.basis.size(), columns));
        let owners = self.basis.atoms();
        let mut column = 0;
        for (index, atom) in real {
            let factor = &factors[&atom.species()];
            let row = owners.partition_point(|&owner| owner < index);
            let (height, width) = factor.dim();
            superposition.slice_mut(s![row..row + height, column..column + width]).assign(factor);
            column += width;
        }
        self.local_density_operator(&superposition)
    }

    /// h + J + v_x of the density F Fᵀ.
    fn local_density_operator(&self, factor: &Matrix) -> Matrix {
        let everything = 0..factor.ncols();
        let density = Grouped {
            coefficients: factor.view(),
            groups: std::slice::from_ref(&everything),
            frontier: factor.ncols(),
        };
        let coulomb = self.repulsion(0).coulomb(&density.densities()).swap_remove(0);
        let mut operator = coulomb + &self.one_body().hamiltonian;
        if let Some(quadrature) = self.quadrature(Accuracy::Draft) {
            let exchange = LocalTerm {
                kernel: 0,
                factor: EXCHANGE_SCALE,
                occupations: Matrix::ones((1, 1)),
                follows_weights: false,
            };
            let terms = Terms { terms: &[exchange], kernels: &[Kernel::slater_exchange()] };
            operator += &quadrature.evaluate(density, terms, None, 1, false).matrices[0];
        }
        operator
    }
}

/// The atom's occupied orbitals, each times the root of its occupation.
fn atomic_factor(atom: &Atom, input: &Molecular) -> Matrix {
    let atoms = std::slice::from_ref(atom);
    let set = &input.basis;
    let basis = Basis::new(atoms, set, input.cartesian);
    let integrals = OneElectron::new(&basis, set, atoms);
    let pairs = ShellPairs::new(&basis, 0.0);
    let screening = OneElectron::atomic_screening(&basis, set, atoms, &pairs);
    let operator = integrals.matrix("int1e_kin")
        + integrals.external()
        + screening * (1.0 - CATION_CHARGE / input.nuclear_charge(atom));

    let core = set[&atom.species()].core_electrons;
    let electrons = electrons_by_momentum(atom.element.number(), core);
    if core > 0 {
        return self_consistent_factor(atom, input, operator, electrons);
    }
    let orthonormal = orthonormal_basis(&integrals.matrix("int1e_ovlp"));
    let eigen = eigh(&transform(&operator, &orthonormal));
    let energies = eigen.values.to_vec();
    let subshells = energies.chunk_by(|lower, upper| upper - lower < DEGENERATE);
    fill(&orthonormal.dot(&eigen.vectors), subshells.map(<[f64]>::len), electrons)
}

/// The same for an atom with a core potential, by an SCF that starts from `operator`.
fn self_consistent_factor(
    atom: &Atom,
    input: &Molecular,
    mut operator: Matrix,
    electrons: ByMomentum,
) -> Matrix {
    let fitting = matching_fitting_set(&input.basis[&atom.species()], atom.element);
    let alone = Molecular {
        molecule: Molecule { atoms: std::slice::from_ref(atom).into(), ..input.molecule.clone() },
        fitting: Some([(atom.species(), fitting)].into()),
        field: [0.0; 3],
        ..input.clone()
    };
    let mut system = MolecularSystem::new(&alone, None, None);
    // Should this fail, the few integrals are recomputed.
    let _ = system.allocate(Demand::default(), UNLIMITED);
    let one_body = system.one_body();
    let occupy = |operator: &Matrix| {
        let (orbitals, described) = one_body.symmetry.canonical(operator, &one_body.orthonormal);
        let subshells = described.iter().filter(|orbital| orbital.partner == 0);
        fill(&orbitals, subshells.map(|orbital| orbital.degeneracy), electrons)
    };
    for _ in 0..CORE_POTENTIAL_STEPS {
        let next = system.local_density_operator(&occupy(&operator));
        operator = next * DAMPING + operator * (1.0 - DAMPING);
    }
    occupy(&operator)
}

/// Shares the electrons of each momentum l among the subshells of degeneracy 2l + 1, from below.
fn fill(
    orbitals: &Matrix,
    degeneracies: impl Iterator<Item = usize>,
    mut electrons: ByMomentum,
) -> Matrix {
    let mut occupations = Vec::new();
    for degeneracy in degeneracies {
        let mut taken = 0;
        if degeneracy % 2 == 1
            && let Some(left) = electrons.get_mut(degeneracy / 2)
        {
            taken = (*left).min(2 * degeneracy);
            *left -= taken;
        }
        occupations.extend(std::iter::repeat_n(taken as f64 / degeneracy as f64, degeneracy));
    }
    let occupied = occupations.iter().positions(|&occupation| occupation > 0.0).collect_vec();
    let roots: Vector = occupied.iter().map(|&orbital| occupations[orbital].sqrt()).collect();
    orbitals.select(Axis(1), &occupied) * roots
}
