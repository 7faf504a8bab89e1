//! A basis set placed on the atoms of a molecule.

use std::ops::Range;

use super::BasisSet;
use crate::molecule::Atom;

/// A shell on an atom.
#[derive(Debug, Clone)]
pub struct PlacedShell {
    pub atom: usize,
    pub centre: [f64; 3],
    pub momentum: usize,
    pub exponents: Vec<f64>,
    /// Coefficients of r^l exp(−a r²) for each contraction, such that ∫ R² r² dr = 1.
    pub contractions: Vec<Vec<f64>>,
    /// Its functions: all angular components of the first contraction, then of the next.
    pub functions: Range<usize>,
}

/// The shells of a molecule, atom by atom unless they were picked in another order.
#[derive(Debug, Clone)]
pub struct Basis {
    pub shells: Vec<PlacedShell>,
    pub cartesian: bool,
}

impl Basis {
    /// Atoms whose species the set lacks get no functions.
    pub fn new(atoms: &[Atom], set: &BasisSet, cartesian: bool) -> Self {
        let mut basis = Self { shells: Vec::new(), cartesian };
        for (index, atom) in atoms.iter().enumerate() {
            let Some(element) = set.get(&atom.species()) else { continue };
            for shell in &element.shells {
                let first = basis.size();
                let count = shell.contractions.len() * basis.components(shell.momentum);
                let contractions = shell.contractions.iter().map(|list| shell.normalised(list));
                basis.shells.push(PlacedShell {
                    atom: index,
                    centre: atom.position,
                    momentum: shell.momentum,
                    exponents: shell.exponents.clone(),
                    contractions: contractions.collect(),
                    functions: first..first + count,
                });
            }
        }
        basis
    }

    /// These shells in this order, with their functions numbered anew.
    pub fn pick(&self, shells: impl IntoIterator<Item = usize>) -> Self {
        let mut picked = Self { shells: Vec::new(), cartesian: self.cartesian };
        for shell in shells.into_iter().map(|index| &self.shells[index]) {
            let functions = picked.size()..picked.size() + shell.functions.len();
            picked.shells.push(PlacedShell { functions, ..shell.clone() });
        }
        picked
    }

    /// The number of functions.
    pub fn size(&self) -> usize {
        self.shells.last().map_or(0, |shell| shell.functions.end)
    }

    /// The number of angular functions of one momentum.
    pub fn components(&self, momentum: usize) -> usize {
        if self.cartesian { (momentum + 1) * (momentum + 2) / 2 } else { 2 * momentum + 1 }
    }

    pub fn highest_momentum(&self) -> usize {
        self.shells.iter().map(|shell| shell.momentum).max().unwrap_or(0)
    }

    /// The atom of each function.
    pub fn atoms(&self) -> Vec<usize> {
        self.shells.iter().flat_map(|shell| shell.functions.clone().map(|_| shell.atom)).collect()
    }
}

impl PlacedShell {
    pub fn smallest_exponent(&self) -> f64 {
        self.exponents.iter().copied().fold(f64::INFINITY, f64::min)
    }
}
