//! Integrals over two basis functions.

use std::ffi::c_int;

use itertools::iproduct;
use libcint::prelude::CInt;
use ndarray::s;

use super::ShellPairs;
use super::engine::{Engine, Workspace, add_centre, store, tables};
use crate::basis::{Basis, BasisSet, PlacedShell, screening_charges};
use crate::linalg::{Matrix, accumulate};
use crate::molecule::Atom;

/// A basis with the nuclei and core potentials that act on it.
pub struct OneElectron {
    tables: CInt,
}

impl OneElectron {
    /// Only the atoms in `acting` have their charge and core potential.
    pub fn new<'a>(
        basis: &Basis,
        set: &BasisSet,
        acting: impl IntoIterator<Item = &'a Atom>,
    ) -> Self {
        let mut tables = tables(&[basis]);
        for atom in acting.into_iter().filter(|atom| !atom.ghost) {
            let element = &set[&atom.element];
            let centre = add_centre(
                &mut tables,
                atom.position,
                atom.element.number() - element.core_electrons,
            );
            for term in &element.core_potential {
                let (exponent, coefficient) =
                    (store(&mut tables, &[term.exponent]), store(&mut tables, &[term.coefficient]));
                let momentum = term.momentum.map_or(-1, |momentum| momentum as c_int);
                tables.ecpbas.push([
                    centre,
                    momentum,
                    1,
                    term.power as c_int,
                    0,
                    exponent,
                    coefficient,
                    0,
                ]);
            }
        }
        Self { tables }
    }

    /// The components of libcint's integral `name`.
    pub fn components(&self, name: &str) -> Vec<Matrix> {
        components(&self.tables, name)
    }

    pub fn matrix(&self, name: &str) -> Matrix {
        self.components(name).swap_remove(0)
    }

    /// Nuclear attraction and core potentials.
    pub fn external(&self) -> Matrix {
        self.with_core_potentials("int1e_nuc", "ECPscalar").swap_remove(0)
    }

    /// ⟨∇μ|V|ν⟩ of the same.
    pub fn external_derivative(&self) -> Vec<Matrix> {
        self.with_core_potentials("int1e_ipnuc", "ECPscalar_ipnuc")
    }

    fn with_core_potentials(&self, nuclear: &str, core: &str) -> Vec<Matrix> {
        match self.tables.ecpbas.is_empty() {
            true => self.components(nuclear),
            false => crate::linalg::add_each(self.components(nuclear), self.components(core)),
        }
    }

    /// The mean-field potential of the free atoms' electrons.
    pub fn atomic_screening(
        basis: &Basis,
        set: &BasisSet,
        atoms: &[Atom],
        pairs: &ShellPairs,
    ) -> Matrix {
        let charge = |(index, atom): (usize, &Atom)| {
            let charges = screening_charges(atom.element, set[&atom.element].core_electrons);
            // An s function has a factor 1/√(4π), and a unit charge is (a/π)^(3/2) exp(−a r²).
            let coefficient =
                |&(a, electrons): &(f64, f64)| electrons * 2.0 * a.powf(1.5) / std::f64::consts::PI;
            let contractions = vec![charges.iter().map(coefficient).collect()];
            let exponents = charges.iter().map(|charge| charge.0).collect();
            PlacedShell {
                atom: index,
                centre: atom.position,
                momentum: 0,
                exponents,
                contractions,
                functions: 0..1,
            }
        };
        let shells = atoms.iter().enumerate().filter(|(_, atom)| !atom.ghost).map(charge).collect();
        let clouds = Basis { shells, cartesian: basis.cartesian };
        let engine = Engine::new("int3c2e", &[basis, &clouds], 0.0).optimised();
        let start = || (Matrix::zeros((basis.size(), basis.size())), Workspace::default());
        let work = |(matrix, space): &mut (Matrix, Workspace), index: usize| {
            let pair = &pairs.list[index];
            for cloud in (0..clouds.shells.len()).filter(|_| pair.bound > 1e-6) {
                let values = engine
                    .compute([pair.shells[0], pair.shells[1], basis.shells.len() + cloud], space);
                for (&[row, column], value) in
                    pairs.functions[pair.functions.clone()].iter().zip(values)
                {
                    matrix[[row as usize, column as usize]] += 0.5 * pair.multiplicity() * value;
                }
            }
        };
        crate::linalg::plus_transpose(
            &accumulate(pairs.list.len(), start, work, |a, b| (a.0 + b.0, a.1)).0,
        )
    }
}

fn components(tables: &CInt, name: &str) -> Vec<Matrix> {
    let (values, shape): (Vec<f64>, Vec<usize>) = tables.integrate(name, "s1", None).into();
    let size = shape[0];
    let transposed = |block: &[f64]| {
        Matrix::from_shape_fn((size, size), |(row, column)| block[row + size * column])
    };
    values.chunks(size * size).map(transposed).collect()
}

/// The overlaps of the functions of one basis with those of another, spherical or Cartesian.
pub fn cross_overlap(left: &Basis, right: &Basis) -> Matrix {
    let [(left, to_left), (right, to_right)] = [left, right].map(Basis::as_cartesian);
    let overlap = components(&tables(&[&left, &right]), "int1e_ovlp").swap_remove(0);
    to_left.t().dot(&overlap.slice(s![..left.size(), left.size()..])).dot(&to_right)
}

impl Basis {
    /// The same shells with Cartesian functions, and this basis's functions as columns in that one.
    fn as_cartesian(&self) -> (Basis, Matrix) {
        let mut cartesian = Basis { shells: Vec::new(), cartesian: true };
        let mut entries = Vec::new();
        for shell in &self.shells {
            let (first, count) = (cartesian.size(), cartesian.components(shell.momentum));
            let monomials = crate::basis::angular_functions(shell.momentum, true);
            let own = crate::basis::angular_functions(shell.momentum, self.cartesian);
            for (contraction, (column, function), (row, monomial)) in iproduct!(
                0..shell.contractions.len(),
                own.iter().enumerate(),
                monomials.iter().enumerate()
            ) {
                let (factor, powers) = monomial.0[0];
                let place = [
                    first + contraction * count + row,
                    shell.functions.start + contraction * own.len() + column,
                ];
                entries.extend(
                    function
                        .0
                        .iter()
                        .filter(|term| term.1 == powers)
                        .map(|term| (place, term.0 / factor)),
                );
            }
            let functions = first..first + count * shell.contractions.len();
            cartesian.shells.push(PlacedShell { functions, ..shell.clone() });
        }
        let mut expansion = Matrix::zeros((cartesian.size(), self.size()));
        entries.into_iter().for_each(|(place, value)| expansion[place] = value);
        (cartesian, expansion)
    }
}
