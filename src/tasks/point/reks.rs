//! What REKS adds to a calculation's value.

use crate::molecule::Positions;

#[derive(Debug, Clone, Default)]
pub struct PairFindings {
    /// Of the active orbitals, the largest first.
    pub occupations: Vec<f64>,
    /// Their places among the orbitals by energy.
    pub orbitals: Vec<usize>,
    /// For each singlet, the weights of the paired, the open and the doubly excited function.
    pub weights: Vec<Vec<f64>>,
}

/// Between two singlets k and l.
#[derive(Debug, Clone)]
pub struct Coupling {
    /// Their labels.
    pub states: [String; 2],
    /// ⟨k|∇l⟩, unless the two are degenerate.
    pub vector: Option<Positions>,
    /// (E_l − E_k) ⟨k|∇l⟩, which stays finite.
    pub interstate: Positions,
}
