//! `[scf]`.

use serde::Serialize;

use super::reader::Reader;
use super::retune::{ITERATIONS, TOLERANCES};
use super::section::Section;
use crate::energy::Method;
use crate::error::Result;
use crate::orbitals::Guess;
use crate::solve::{FrontierRotation, ScfInput, Stability};
use crate::system::SystemInput;
use crate::tasks::{Calculation, ReksInput, Strategy};

const KEYS: [&str; 8] = [
    "stability",
    "frontier_rotation",
    "tolerance",
    "max_iterations",
    "guess",
    "follow_guess",
    "virtuals",
    "confined",
];
const STABILITIES: [Stability; 3] = [Stability::Check, Stability::Follow, Stability::Off];
const ROTATIONS: [FrontierRotation; 3] =
    [FrontierRotation::Auto, FrontierRotation::Relax, FrontierRotation::Decouple];
/// On the orbital gradient. A stationary energy's error is about its square.
const DEFAULT_TOLERANCE: f64 = 1e-6;
const DEFAULT_ITERATIONS: usize = 100;

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Virtuals {
    Canonical,
    Improved,
}

impl Reader<'_> {
    pub(super) fn scf(
        &mut self,
        system: &SystemInput,
        method: &Method,
        strategy: Strategy,
    ) -> Result<(ScfInput, Option<Guess>)> {
        let mut section = self.document.section("scf", &KEYS)?;
        let scf = read_keys(&mut section)?;
        if scf.stability == Stability::Follow && scf.frontier_rotation == FrontierRotation::Decouple
        {
            let warning = "stability = \"follow\" relaxes the frontier rotations, so \
                           frontier_rotation = \"decouple\" has no effect";
            self.warnings.push(warning.into());
        }
        section.refuse_if(
            scf.improved_virtuals && method.unrestricted,
            "virtuals",
            "improved virtuals need restricted orbitals",
        )?;
        section.refuse_if(
            scf.confined && (method.unrestricted || strategy != Strategy::PureStates),
            "confined",
            "confined needs restricted orbitals and strategy \"pure-states\"",
        )?;

        let guess = match section.text("guess")? {
            Some(name) => Some(self.guess(&name, section.location("guess"), system)?),
            None => None,
        };
        self.finish("scf", section);
        Ok((scf, guess))
    }

    /// Refuses to follow a guess that was for something else.
    pub(super) fn check_following(
        &self,
        calculation: &Calculation,
        guess: Option<&Guess>,
    ) -> Result<()> {
        let can_follow =
            guess.is_some_and(|guess| match calculation.reks.as_ref().map(ReksInput::pairs) {
                Some(pairs) => guess.has_active(calculation.system.spins()[0] - pairs, 2 * pairs),
                None => guess.has_states(&calculation.states),
            });
        if calculation.scf.follow_guess && !can_follow {
            let cause = "follow_guess needs a `guess` from a run with the same states";
            return Err(self.document.location("scf", "follow_guess").error(cause));
        }
        Ok(())
    }
}

fn read_keys(section: &mut Section) -> Result<ScfInput> {
    let virtuals = [Virtuals::Canonical, Virtuals::Improved];
    Ok(ScfInput {
        stability: section.choice("stability", &STABILITIES)?,
        frontier_rotation: section.choice("frontier_rotation", &ROTATIONS)?,
        tolerance: section.number_or("tolerance", DEFAULT_TOLERANCE, TOLERANCES)?,
        max_iterations: section.count_or("max_iterations", DEFAULT_ITERATIONS, ITERATIONS)?,
        follow_guess: section.flag("follow_guess")?,
        confined: section.flag("confined")?,
        improved_virtuals: section.choice("virtuals", &virtuals)? == Virtuals::Improved,
    })
}
