//! The first orbitals: those of the local-density operator of a superposition of spherical atoms.
//!
//! An all-electron atom needs no SCF of its own: its orbitals come from Lehtola's tabulated potential of the free atom.

use std::collections::BTreeMap;

use itertools::Itertools;
use ndarray::{Axis, s};

use super::{Accuracy, Demand, MolecularSystem, System, Terms};
use crate::basis::{Basis, matching_fitting_set};
use crate::integrals::{OneElectron, ShellPairs};
use crate::linalg::{Matrix, eigh, transform};
use crate::molecule::{Atom, Element, Molecule};
use crate::states::{Grouped, LocalTerm};
use crate::system::Molecular;
use crate::xc::Functional;

/// Slater exchange, scaled up to stand for correlation too.
const EXCHANGE_SCALE: f64 = 1.05;
/// The atoms are screened by this much less than all their electrons, since bonding contracts them.
const CATION_CHARGE: f64 = 0.35;

/// The tabulated potential is that of all electrons, so an atom with a core potential gets this many damped steps.
const CORE_POTENTIAL_STEPS: usize = 30;

impl MolecularSystem {
    pub(super) fn atomic_operator(&self) -> Matrix {
        let real = self.atoms().iter().enumerate().filter(|(_, atom)| !atom.ghost).collect_vec();
        let kinds = real.iter().map(|(_, atom)| *atom).unique_by(|atom| atom.element);
        let factors: BTreeMap<Element, Matrix> =
            kinds.map(|atom| (atom.element, atomic_factor(atom, &self.input))).collect();
        let mut coefficients = Matrix::zeros((
            self.basis.size(),
            real.iter().map(|(_, atom)| factors[&atom.element].ncols()).sum(),
        ));
        let (owners, mut column) = (self.basis.atoms(), 0);
        for (index, atom) in real {
            let (factor, row) =
                (&factors[&atom.element], owners.partition_point(|&owner| owner < index));
            coefficients
                .slice_mut(s![row..row + factor.nrows(), column..column + factor.ncols()])
                .assign(factor);
            column += factor.ncols();
        }
        self.local_density_operator(&coefficients)
    }

    /// Of the density F Fᵀ.
    fn local_density_operator(&self, factor: &Matrix) -> Matrix {
        let everything = 0..factor.ncols();
        let density = Grouped {
            coefficients: factor.view(),
            groups: std::slice::from_ref(&everything),
            frontier: factor.ncols(),
        };
        let coulomb = self.repulsion(0).matrices(density, &[false]).swap_remove(0).coulomb;
        let kernels = Functional::parse("slater", None)
            .unwrap_or_default()
            .kernels
            .into_iter()
            .map(|(_, kernel)| kernel)
            .collect_vec();
        let terms = [LocalTerm {
            kernel: 0,
            factor: EXCHANGE_SCALE,
            occupations: Matrix::ones((1, 1)),
            follows_weights: false,
        }];
        let exchange = self.quadrature(Accuracy::Draft).map(|grid| {
            grid.evaluate(density, Terms { terms: &terms, kernels: &kernels }, None, 1, false)
        });
        exchange
            .iter()
            .fold(coulomb + &self.one_body().hamiltonian, |sum, values| sum + &values.matrices[0])
    }
}

/// The atom's occupied orbitals, each times the root of its occupation.
fn atomic_factor(atom: &Atom, input: &Molecular) -> Matrix {
    let (atoms, set, core) =
        (std::slice::from_ref(atom), &input.basis, input.basis[&atom.element].core_electrons);
    let basis = Basis::new(atoms, set, input.cartesian);
    let integrals = OneElectron::new(&basis, set, atoms);
    let screening =
        OneElectron::atomic_screening(&basis, set, atoms, &ShellPairs::new(&basis, 0.0));
    let mut operator = integrals.matrix("int1e_kin")
        + integrals.external()
        + screening * (1.0 - CATION_CHARGE / input.nuclear_charge(atom));
    let electrons = electrons_by_momentum(atom.element.number(), core);
    if core == 0 {
        let orthonormal = super::molecular::orthonormal_basis(&integrals.matrix("int1e_ovlp"));
        let eigen = eigh(&transform(&operator, &orthonormal));
        let levels =
            eigen.values.to_vec().chunk_by(|a, b| b - a < 1e-5).map(<[f64]>::len).collect_vec();
        return fill(&orthonormal.dot(&eigen.vectors), levels, electrons);
    }
    let molecule = Molecule { atoms: atoms.into(), ..input.molecule.clone() };
    let fitting =
        Some([(atom.element, matching_fitting_set(&set[&atom.element], atom.element))].into());
    let mut system = MolecularSystem::new(
        &Molecular { molecule, fitting, field: [0.0; 3], ..input.clone() },
        None,
        None,
    );
    // Without room, the few integrals are recomputed.
    let _ = system.allocate(Demand::default(), usize::MAX >> 8);
    let occupy = |operator: &Matrix| {
        let (orbitals, described) =
            system.one_body().symmetry.canonical(operator, &system.one_body().orthonormal);
        fill(
            &orbitals,
            described
                .iter()
                .filter(|orbital| orbital.partner == 0)
                .map(|orbital| orbital.degeneracy)
                .collect(),
            electrons,
        )
    };
    for _ in 0..CORE_POTENTIAL_STEPS {
        operator = system.local_density_operator(&occupy(&operator)) * 0.25 + operator * 0.75;
    }
    occupy(&operator)
}

/// Shares the electrons of each momentum among the levels, whose degeneracies tell their momenta.
fn fill(orbitals: &Matrix, degeneracies: Vec<usize>, mut electrons: [usize; 4]) -> Matrix {
    let mut occupations = Vec::new();
    for degeneracy in degeneracies {
        let taken = electrons.get_mut(degeneracy / 2).filter(|_| degeneracy % 2 == 1).map_or(
            0,
            |available| {
                let taken = (*available).min(2 * degeneracy);
                *available -= taken;
                taken
            },
        );
        occupations.extend(std::iter::repeat_n(taken as f64 / degeneracy as f64, degeneracy));
    }
    let occupied = occupations.iter().positions(|&occupation| occupation > 0.0).collect_vec();
    orbitals.select(Axis(1), &occupied)
        * occupied
            .iter()
            .map(|&orbital| occupations[orbital].sqrt())
            .collect::<crate::linalg::Vector>()
}

/// The s, p, d and f electrons outside the core. Subshells fill by n + l, and a core takes them by n.
fn electrons_by_momentum(nuclear_charge: usize, core: usize) -> [usize; 4] {
    let subshells = || itertools::iproduct!(1..=7usize, 0..4usize).filter(|(n, l)| l < n);
    let fill = |order: Vec<(usize, usize)>, mut left: usize| {
        let mut counts = [0; 4];
        for (_, l) in order {
            let taken = left.min(4 * l + 2);
            (counts[l], left) = (counts[l] + taken, left - taken);
        }
        counts
    };
    let (all, inner) = (
        fill(subshells().sorted_by_key(|(n, l)| n + l).collect(), nuclear_charge),
        fill(subshells().collect(), core),
    );
    std::array::from_fn(|l| all[l].saturating_sub(inner[l]))
}
