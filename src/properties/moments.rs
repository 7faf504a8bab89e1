//! Multipoles and atomic charges of a density matrix.

use ndarray::Axis;

use crate::linalg::{Matrix, inner};
use crate::system::{MolecularSystem, System};

/// The integrals that turn a density matrix into moments about the input's origin. Nuclei count as positive.
pub struct Moments<'a> {
    molecule: &'a MolecularSystem,
    pub first: Vec<Matrix>,
    second: Vec<Matrix>,
}

impl<'a> Moments<'a> {
    pub fn new(molecule: &'a MolecularSystem) -> Self {
        Self {
            molecule,
            first: molecule.integrals.components("int1e_r"),
            second: molecule.integrals.components("int1e_rr"),
        }
    }

    fn nuclear(&self, moment: impl Fn([f64; 3]) -> f64) -> f64 {
        self.molecule
            .atoms()
            .iter()
            .map(|atom| self.molecule.input.nuclear_charge(atom) * moment(atom.position))
            .sum()
    }

    pub fn dipole(&self, density: &Matrix) -> [f64; 3] {
        [0, 1, 2].map(|axis| self.nuclear(|r| r[axis]) - inner(&self.first[axis], density))
    }

    /// ⟨r²⟩ − ⟨r⟩² of one orbital, given as a column.
    pub fn spread(&self, orbital: ndarray::ArrayView1<f64>) -> f64 {
        let mean = |operator: &Matrix| orbital.dot(&operator.dot(&orbital));
        (0..3).map(|axis| mean(&self.second[4 * axis]) - mean(&self.first[axis]).powi(2)).sum()
    }

    pub fn quadrupole(&self, density: &Matrix) -> [[f64; 3]; 3] {
        let raw = |a: usize, b: usize| {
            self.nuclear(|r| r[a] * r[b]) - inner(&self.second[3 * a + b], density)
        };
        let trace = raw(0, 0) + raw(1, 1) + raw(2, 2);
        [0, 1, 2]
            .map(|a| [0, 1, 2].map(|b| 1.5 * raw(a, b) - if a == b { 0.5 * trace } else { 0.0 }))
    }

    /// Mulliken's.
    pub fn charges(&self, density: &Matrix) -> Vec<f64> {
        let mut charges: Vec<f64> = self
            .molecule
            .atoms()
            .iter()
            .map(|atom| self.molecule.input.nuclear_charge(atom))
            .collect();
        let populations = (density * &self.molecule.one_body().overlap).sum_axis(Axis(1));
        self.molecule
            .basis
            .atoms()
            .into_iter()
            .zip(populations)
            .for_each(|(atom, population)| charges[atom] -= population);
        charges
    }
}
