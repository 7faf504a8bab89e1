//! Multipoles and atomic charges of a density matrix.

use ndarray::{ArrayView1, Axis};

use crate::linalg::{Matrix, inner};
use crate::system::{MolecularSystem, System};

/// The integrals behind the moments about the input's origin. Nuclei count as positive.
pub struct Moments<'a> {
    molecule: &'a MolecularSystem,
    /// r_a, and r_a r_b at 3a + b.
    pub first: Vec<Matrix>,
    second: Vec<Matrix>,
}

impl<'a> Moments<'a> {
    pub fn new(molecule: &'a MolecularSystem) -> Self {
        let first = molecule.integrals.components("int1e_r");
        let second = molecule.integrals.components("int1e_rr");
        Self { molecule, first, second }
    }

    /// Σ Z R − tr(r D).
    pub fn dipole(&self, density: &Matrix) -> [f64; 3] {
        [0, 1, 2].map(|axis| self.of_nuclei(|r| r[axis]) - inner(&self.first[axis], density))
    }

    /// ½ Σ q (3 r_a r_b − δ_ab r²).
    pub fn quadrupole(&self, density: &Matrix) -> [[f64; 3]; 3] {
        let second = |a: usize, b: usize| {
            self.of_nuclei(|r| r[a] * r[b]) - inner(&self.second[3 * a + b], density)
        };
        let trace = second(0, 0) + second(1, 1) + second(2, 2);
        let traceless = |a, b| 1.5 * second(a, b) - if a == b { 0.5 * trace } else { 0.0 };
        [0, 1, 2].map(|a| [0, 1, 2].map(|b| traceless(a, b)))
    }

    /// Mulliken's: Z_A − Σ_{μ∈A} (D S)_μμ.
    pub fn charges(&self, density: &Matrix) -> Vec<f64> {
        let molecule = self.molecule;
        let atoms = molecule.atoms().iter();
        let mut charges: Vec<f64> = atoms.map(|atom| molecule.input.nuclear_charge(atom)).collect();
        let populations = (density * &molecule.one_body().overlap).sum_axis(Axis(1));
        for (atom, population) in molecule.basis.atoms().into_iter().zip(populations) {
            charges[atom] -= population;
        }
        charges
    }

    /// √(⟨r²⟩ − ⟨r⟩²) of one orbital.
    pub fn extent(&self, orbital: ArrayView1<f64>) -> f64 {
        let mean = |operator: &Matrix| orbital.dot(&operator.dot(&orbital));
        let variance = |axis: usize| mean(&self.second[4 * axis]) - mean(&self.first[axis]).powi(2);
        (0..3).map(variance).sum::<f64>().sqrt()
    }

    fn of_nuclei(&self, moment: impl Fn([f64; 3]) -> f64) -> f64 {
        let atoms = self.molecule.atoms().iter();
        atoms.map(|atom| self.molecule.input.nuclear_charge(atom) * moment(atom.position)).sum()
    }
}
