//! What a solver is to reach.

use crate::system::Accuracy;

/// Which stationary point is wanted.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Aim {
    Lowest,
    /// The one that the orbitals overlap most, even if it is a saddle point.
    Nearest,
}

#[derive(Debug, Clone, Copy)]
pub struct Goal {
    /// On the largest element of the orbital gradient.
    pub tolerance: f64,
    pub accuracy: Accuracy,
    pub max_iterations: usize,
    /// Whether the second-order stages are tried when DIIS stalls.
    pub fallbacks: bool,
    /// Whether they are reported, and so need the Fock matrix from the full grid.
    pub orbital_energies: bool,
}

impl Goal {
    /// Enough to name orbitals or to judge curvatures.
    pub fn loose(self, tolerance: f64) -> Self {
        Self { tolerance: self.tolerance.max(tolerance), accuracy: Accuracy::Draft, ..self }
    }
}
