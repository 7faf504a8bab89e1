//! The migration from format version 1, which held steps and solvers under their titles in the
//! log. The wording here is that format's, and must never change.

use std::cmp::Reverse;

use itertools::Itertools;

use crate::interaction::ranking::Excited;
use crate::io::schema::{Arrays, Results};
use crate::solve::{SolveName, Subject, Turn};
use crate::tasks::{Job, Mode, SolveKey, StepKind, StepName, StepPath};

const SEPARATOR: &str = ": ";

pub fn step_paths(titles: &[String], job: &Job) -> Result<Vec<StepPath>, String> {
    let path = |title: &String| {
        let separated = format!("{title}{SEPARATOR}");
        let mut reader = Title::new(&separated, job);
        let path = reader.path();
        if reader.rest.is_empty() { Ok(path) } else { Err(format!("unknown step {title:?}")) }
    };
    titles.iter().map(path).collect()
}

pub fn solve_keys(titles: &[String], job: &Job) -> Result<Vec<SolveKey>, String> {
    let key = |title: &String| {
        let mut reader = Title::new(title, job);
        let path = reader.path();
        let name = reader.solve().filter(|_| reader.rest.is_empty());
        Ok(SolveKey { path, name: name.ok_or_else(|| format!("unknown SCF {title:?}"))? })
    };
    titles.iter().map(key).collect()
}

/// `whole` has the results of the job that the step belongs to.
pub fn upgrade_step(
    title: &str,
    step: &mut Results,
    arrays: &mut Arrays,
    (job, whole): (&Job, &Results),
) {
    // Its remarks repeated its title.
    let prefix = format!("{title}{SEPARATOR}");
    for remark in step.warnings.iter_mut().chain(&mut step.notes).chain(&mut step.error) {
        *remark = remark.replace(&prefix, "");
    }
    // And it had a copy of the notes on the job's input.
    step.notes.retain(|note| !job.notes.contains(note));

    // A state of a spectrum had its orbitals at the top, and |μ|² in the place of f = ⅔ ω |μ|².
    for name in ["holes", "particles"] {
        let orbitals = arrays.remove(name);
        arrays.extend(orbitals.map(|orbitals| (format!("states/0/{name}"), orbitals)));
    }
    let shared_ground = step.states.first().filter(|first| first.spectrum.character.is_none());
    let Some(ground) = shared_ground.or(whole.states.first()).map(|state| state.energy) else {
        return;
    };
    for state in &mut step.states {
        if let Some(strength) = &mut state.spectrum.oscillator_strength {
            *strength *= 2.0 / 3.0 * (state.energy - ground);
        }
    }
}

/// What is left to read of a title.
struct Title<'a> {
    rest: &'a str,
    /// Those of the job's states, the longest first, since one may start with another.
    labels: Vec<&'a str>,
}

impl<'a> Title<'a> {
    fn new(title: &'a str, job: &'a Job) -> Self {
        let labels = job.calculation.states.iter().map(|state| state.label.as_str());
        Self { rest: title, labels: labels.sorted_by_key(|label| Reverse(label.len())).collect() }
    }

    /// Reads `words` if they come next.
    fn takes(&mut self, words: &str) -> bool {
        self.rest.strip_prefix(words).map(|rest| self.rest = rest).is_some()
    }

    /// Reads `words` and the number after them.
    fn number_after<T: std::str::FromStr>(&mut self, words: &str) -> Option<T> {
        let rest = self.rest.strip_prefix(words)?;
        let end = rest.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(rest.len());
        let number = rest[..end].parse().ok()?;
        self.rest = &rest[end..];
        Some(number)
    }

    fn percent_after(&mut self, words: &str) -> Option<u8> {
        self.number_after(words).map(|share: f64| (100.0 * share).round() as u8)
    }

    fn label_after(&mut self, words: &str) -> Option<String> {
        let rest = self.rest.strip_prefix(words)?;
        let label = self.labels.iter().find(|label| rest.starts_with(**label))?;
        self.rest = &rest[label.len()..];
        Some(label.to_string())
    }

    fn path(&mut self) -> StepPath {
        std::iter::from_fn(|| self.step()).collect()
    }

    fn step(&mut self) -> Option<StepName> {
        let kind = self.step_kind()?;
        let mode = if self.takes(", decoupled") {
            Mode::Decoupled
        } else if self.takes(", confined") {
            Mode::Confined
        } else {
            Mode::Plain
        };
        self.takes(SEPARATOR).then_some(StepName { kind, mode })
    }

    fn step_kind(&mut self) -> Option<StepKind> {
        let numbered = [
            ("point ", StepKind::ScanPoint as fn(usize) -> StepKind),
            ("step ", StepKind::Geometry),
            ("ground-state step ", StepKind::GroundGeometry),
            ("probe ", StepKind::Probe),
            ("Boltzmann weights, round ", StepKind::BoltzmannRound),
        ];
        for (words, kind) in numbered {
            if let Some(number) = self.number_after(words) {
                return Some(kind(number));
            }
        }
        if let Some(round) = self.number_after("exchange fit, round ") {
            let weight_percent = self.percent_after(", weight ")?;
            return Some(StepKind::ExchangeFit { round, weight_percent });
        }
        if let Some(label) = self.label_after("equal weights up to ") {
            return Some(StepKind::EqualWeights(label));
        }
        let kinds = [
            ("singlet ", Excited::Singlet),
            ("triplet ", Excited::Triplet),
            ("double ", Excited::Double),
        ];
        for (words, kind) in kinds {
            if let Some(hole) = self.number_after::<usize>(words) {
                let particle = self.number_after::<usize>(" -> ")?.checked_sub(1)?;
                return Some(StepKind::Candidate { kind, hole: hole.checked_sub(1)?, particle });
            }
        }
        let plain = [
            ("first geometry", StepKind::FirstGeometry),
            ("zero weights", StepKind::ZeroWeights),
            ("Boltzmann weights", StepKind::BoltzmannWeights),
            ("cation", StepKind::Cation),
            ("anion", StepKind::Anion),
            ("shared", StepKind::Shared),
        ];
        plain.into_iter().find(|(words, _)| self.takes(words)).map(|(_, kind)| kind)
    }

    fn solve(&mut self) -> Option<SolveName> {
        let plain = [
            ("ground state from atoms", Subject::GroundFromAtoms),
            ("ground state", Subject::Ground),
            ("ensemble", Subject::Ensemble),
            ("orbitals", Subject::Candidate),
        ];
        let subject = match self.label_after("state ") {
            Some(label) => Subject::State(label),
            None => plain.into_iter().find(|(words, _)| self.takes(words))?.1,
        };
        Some(SolveName { subject, turns: std::iter::from_fn(|| self.turn()).collect() })
    }

    fn turn(&mut self) -> Option<Turn> {
        if self.takes(", relaxed") {
            Some(Turn::Relaxed)
        } else if self.takes(" at its full weights") {
            Some(Turn::FullWeights)
        } else if let Some(percent) = self.percent_after(" at ") {
            self.takes(" of its weights").then_some(Turn::PartialWeights(percent))
        } else if let Some(number) = self.number_after(", filling ") {
            Some(Turn::Filling(number))
        } else {
            self.number_after(", descent ").map(Turn::Descent)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn job() -> Job {
        let states = ["S1", "S10", "up: far"].into_iter().zip(0..).map(|(label, above)| {
            format!("{{ label = '{label}', from = 'HOMO', to = 'LUMO+{above}' }}")
        });
        let states = states.collect_vec().join(", ");
        let text = format!(
            "molecule.atoms = 'He 0 0 0'\nbasis.name = 'cc-pvdz'\nmethod.functional = 'hf'\n\
             state = [{states}]"
        );
        Job::from_toml(&text).unwrap()
    }

    #[test]
    fn every_title_of_the_format_has_its_key() {
        let titles = [
            "ground state from atoms, filling 2, descent 1",
            "state S10 at 0.55 of its weights",
            "state up: far at its full weights, relaxed",
            "point 12, decoupled: equal weights up to up: far: ensemble",
            "exchange fit, round 3, weight 0.7: ground state",
            "exchange fit, round 1, weight 1: ensemble",
            "step 4: zero weights, decoupled: ensemble",
            "ground-state step 2: Boltzmann weights, round 3: ensemble",
            "probe 1: Boltzmann weights, decoupled: ensemble",
            "first geometry: state S1",
            "double 5 -> 12, confined: orbitals",
            "singlet 1 -> 2: orbitals",
            "triplet 3 -> 4: orbitals",
            "cation: orbitals",
            "anion: orbitals",
            "shared: orbitals",
        ]
        .map(String::from);
        let keys = solve_keys(&titles, &job()).unwrap();
        assert_eq!(keys.iter().map(SolveKey::to_string).collect_vec(), titles);
        assert_eq!(keys[1].name.subject, Subject::State("S10".into()));
        assert_eq!(keys[3].path.len(), 2);

        let step = ["point 12, decoupled: equal weights up to up: far".into()];
        assert_eq!(step_paths(&step, &job()).unwrap(), [keys[3].path.clone()]);
    }

    #[test]
    fn an_unknown_title_is_damage() {
        assert!(solve_keys(&["ensemble, twice".into()], &job()).is_err());
        assert!(step_paths(&["point three".into()], &job()).is_err());
    }
}
