//! What a spectrum gives.

use crate::interaction::ranking::Excited;
use crate::tasks::point::{Point, Remark};
use crate::tasks::step::StepKind;

#[derive(Debug, Clone)]
pub struct Spectrum {
    /// The ground state's calculation, with the other levels after its own, by energy.
    pub point: Point,
    /// The lowest singlet less the lowest triplet.
    pub singlet_triplet_gap: Option<f64>,
    pub remarks: Vec<SpectrumRemark>,
}

/// States go by their labels.
#[derive(Debug, Clone)]
pub enum SpectrumRemark {
    /// On the levels as those of one calculation.
    Caution(Remark),
    /// A double between two degenerate shells, which is left out with all higher ones.
    NotCovered(StepKind),
    /// A candidate converged to a state that is known already.
    Duplicate {
        candidate: String,
        known: String,
    },
    /// A candidate converged, but not to the state that it names.
    Strayed(String),
    Multiconfigurational(String),
    TooFew {
        kind: Excited,
        found: usize,
        wanted: usize,
    },
    Confined(Vec<String>),
    /// The response did not converge, so the dipoles are those of the orbitals.
    Unrelaxed(Vec<String>),
}
