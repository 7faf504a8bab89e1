//! What a reader of one calculation should know. States and orbitals go by their labels.

use super::exact::ExactRemark;
use super::spectrum::SpectrumRemark;
use crate::molecule::Species;
use crate::solve::{Diradical, SolveRemark};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Severity {
    Note,
    /// The result deserves a second look.
    Warning,
}

#[derive(Debug, Clone)]
pub enum Remark {
    Solve(SolveRemark),
    Exact(ExactRemark),
    Spectrum(SpectrumRemark),
    /// From the calculation of one state of a spectrum, which had no label yet.
    OfState(String, Box<Remark>),
    /// This many combinations of basis functions were projected out.
    LinearDependence(usize),
    /// The ground state is a mixture over a partly filled degenerate shell.
    MixedGround,
    /// And it is run as a singlet.
    MixedSingletGround,
    Diradical(Diradical),
    /// An active orbital has a degenerate partner that is not active.
    SplitShell,
    /// The triplet of REKS rests on an orbital that the one singlet hardly uses.
    TripletOnIdleOrbital,
    TripletIsLowest,
    /// Two singlets of one degenerate term, and their gap in Eh.
    SplitTerm([String; 2], f64),
    /// Two singlets are degenerate, so that their coupling has no size.
    NoCoupling([String; 2]),
    /// The pairs of orbitals whose rotation is fixed by ⟨h|F_G|l⟩ = 0.
    Decoupled(Vec<[String; 2]>),
    /// Orbitals that a zero weight leaves open.
    Undetermined(Vec<String>),
    /// A state whose orbitals a zero weight leaves open has no density or gradient.
    NoResponse(String),
    WeightsRise {
        lower: String,
        upper: String,
    },
    /// `descended` if the solver was free to change the order of the levels.
    BelowGround {
        state: String,
        descended: bool,
    },
    AveragedTerms(String),
    UnboundAnion(String),
    /// The basis of this species cannot contract around a 1s hole.
    RigidCore(Species),
    /// Faults of a functional of the ensemble density.
    SpinsCoincide,
    SingletRunsAsTriplet,
    MeaninglessIons,
    /// The levels come from several equiensembles.
    Interpolated,
    InterpolationReorders {
        lower: String,
        upper: String,
    },
    BoltzmannSettled {
        temperature: f64,
        rounds: usize,
    },
    /// A remark of a step that was recalled from a checkpoint, which holds it in words.
    Recalled(Severity, String),
}
