//! A set of orbitals as other programs want it.

use ndarray::{Axis, concatenate, s};

use crate::linalg::{Matrix, Vector, product};

/// The orbitals of one spin, or of both.
pub struct Orbitals {
    pub coefficients: Matrix,
    /// Zeros where there are none.
    pub energies: Vector,
    pub occupations: Vector,
    pub labels: Vec<Option<String>>,
    /// The same orbitals in the ground state's order, if that may be another.
    pub(super) named: Option<Matrix>,
}

impl Orbitals {
    /// Without energies, occupations or labels.
    pub(super) fn plain(coefficients: Matrix) -> Self {
        let count = coefficients.ncols();
        Self {
            coefficients,
            energies: Vector::zeros(count),
            occupations: Vector::zeros(count),
            labels: vec![None; count],
            named: None,
        }
    }

    /// Holes and particles as one list, which meets at the heaviest pair as a HOMO and LUMO do. An
    /// orbital's energy is its weight, and negative for a hole.
    pub fn paired([holes, particles]: [Self; 2]) -> Self {
        let rising = holes.occupations.slice(s![..;-1]);
        let columns =
            concatenate![Axis(1), holes.coefficients.slice(s![.., ..;-1]), particles.coefficients];
        Self {
            energies: concatenate![Axis(0), -&rising, particles.occupations],
            occupations: concatenate![Axis(0), rising, particles.occupations],
            ..Self::plain(columns)
        }
    }

    /// Σ n_p c_p c_pᵀ.
    pub fn density(&self) -> Matrix {
        product(&(&self.coefficients * &self.occupations), &self.coefficients.t())
    }
}
