//! What the solvers know of a molecule or a lattice.

mod gradient;
mod guess;
mod input;
mod lattice;
mod memory;
mod molecular;
mod quadrature;

pub use input::{Lattice, Molecular, SystemInput};
pub use lattice::LatticeSystem;
pub use memory::Demand;
pub use molecular::MolecularSystem;
pub use quadrature::{Quadrature, Terms};

use crate::integrals::Repulsion;
use crate::linalg::Matrix;
use crate::symmetry::Symmetry;

/// Which grid to use.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Accuracy {
    Draft,
    Full,
}

/// The one-electron side of a system, in its own basis.
pub struct OneBody {
    pub overlap: Matrix,
    /// An orthonormal basis of the orbitals' space, as columns.
    pub orthonormal: Matrix,
    pub kinetic: Matrix,
    /// Kinetic energy and external potential.
    pub hamiltonian: Matrix,
    pub nuclear_energy: f64,
    pub symmetry: Symmetry,
}

/// A coarse picture of the electron repulsion: a charge on each atom.
pub struct ChargeModel {
    /// S^½, which takes coefficients to Löwdin's basis.
    pub orthogonaliser: Matrix,
    /// The atom of each function.
    pub owners: Vec<usize>,
    pub repulsion: Matrix,
}

pub trait System: Sync {
    fn one_body(&self) -> &OneBody;

    /// An operator whose eigenvectors are the first orbitals.
    fn guess(&self) -> Matrix;

    /// Index 0 is the full interaction, and 1 the long-range one of a range-separated functional.
    fn repulsion(&self, interaction: usize) -> &dyn Repulsion;

    /// None where there is nothing to integrate.
    fn quadrature(&self, accuracy: Accuracy) -> Option<&Quadrature>;

    /// What only molecules have: multipoles and nuclear gradients.
    fn molecular(&self) -> Option<&MolecularSystem> {
        None
    }
}
