//! What tells one SCF of a calculation from the others.

use std::fmt;

/// What is being converged.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Subject {
    Ground,
    /// The second try at the ground state, where a guess may have led to an excited one.
    GroundFromAtoms,
    /// All states on shared orbitals.
    Ensemble,
    /// The state with this label, alone.
    State(String),
    /// The states of one step of a search.
    Candidate,
}

/// How an SCF follows from an earlier one of the same subject.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Turn {
    /// Another aufbau filling, from the second on.
    Filling(usize),
    /// At this percentage of the weights.
    PartialWeights(u8),
    FullWeights,
    /// With frontier rotations freed.
    Relaxed,
    /// Down from a saddle point, counted from 1.
    Descent(usize),
    /// With a partly filled shell's electrons in its first partners.
    OnePartner,
    /// Before the occupations of REKS may change.
    FixedOccupations,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct SolveName {
    pub subject: Subject,
    pub turns: Vec<Turn>,
}

impl SolveName {
    pub fn then(&self, turn: Turn) -> Self {
        let mut name = self.clone();
        name.turns.push(turn);
        name
    }
}

impl From<Subject> for SolveName {
    fn from(subject: Subject) -> Self {
        Self { subject, turns: Vec::new() }
    }
}

impl fmt::Display for SolveName {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.subject {
            Subject::Ground => write!(out, "ground state"),
            Subject::GroundFromAtoms => write!(out, "ground state from atoms"),
            Subject::Ensemble => write!(out, "ensemble"),
            Subject::State(label) => write!(out, "state {label}"),
            Subject::Candidate => write!(out, "orbitals"),
        }?;
        for turn in &self.turns {
            match *turn {
                Turn::Filling(number) => write!(out, ", filling {number}"),
                Turn::PartialWeights(percent) => {
                    write!(out, " at {} of its weights", f64::from(percent) / 100.0)
                }
                Turn::FullWeights => write!(out, " at its full weights"),
                Turn::OnePartner => write!(out, ", one partner"),
                Turn::FixedOccupations => write!(out, " at fixed occupations"),
                Turn::Relaxed => write!(out, ", relaxed"),
                Turn::Descent(number) => write!(out, ", descent {number}"),
            }?;
        }
        Ok(())
    }
}
