//! The weight strategies' keys, `[optimize]`, and what that shares with `[scan]`.

mod range;
mod scan;

use itertools::Itertools;

use super::section::Section;
use super::{Document, Node, Reader, Value};
use crate::error::{Result, unknown};
use crate::io::schema::spelling;
use crate::job::{Job, OptimizeInput, PathTask, Strategy, StrategyInput, Task};
use crate::molecule::Geometry;
use crate::system::SystemInput;

/// The keys of `[ensemble]` that belong to the weight strategies.
pub(super) const STRATEGY_KEYS: [&str; 1] = ["temperature"];
const OPTIMIZE_KEYS: [&str; 5] = ["state", "max_steps", "tolerance", "adiabatic", "check_saddle"];
const TABLES: [(&str, &str, &[&str]); 2] =
    [("scan", "[scan]", &scan::KEYS), ("optimize", "[optimize]", &OPTIMIZE_KEYS)];

pub(super) fn strategy_input(section: &mut Section) -> Result<StrategyInput> {
    let temperature = section.read("temperature", |node, key| {
        let advice = |_| {
            node.location
                .error("temperature is kT in hartree, from 1e-6 to 100; 0.1 is 31578 kelvin")
        };
        node.number(key, 1e-6..=100.0).map_err(advice)
    })?;
    match (section.resolved["strategy"] == spelling(&Strategy::Boltzmann), temperature) {
        (true, None) => Err(section
            .error("strategy", "Boltzmann weights need `temperature`, which is kT in hartree")),
        (false, Some(_)) => {
            Err(section.error("temperature", "temperature belongs to strategy = \"boltzmann\""))
        }
        _ => Ok(StrategyInput { temperature }),
    }
}

impl Reader<'_> {
    /// Checks a single calculation against its strategy. The tables of other commands are only checked for their keys.
    pub(super) fn paths(&mut self, job: &mut Job) -> Result<()> {
        for (name, title, keys) in
            TABLES.into_iter().filter(|table| self.document.root.get(table.0).is_some())
        {
            self.section(title, keys)?;
            self.notes
                .push(format!("the {title} table is for `edft {name}`, and is not used here"));
        }
        let (strategy, root) = (spelling(&job.calculation.strategy), &self.document.root);
        let location =
            &root.get("ensemble").and_then(|table| table.get("strategy")).unwrap_or(root).location;
        let charged = job.calculation.states.iter().any(|state| state.from.len() != state.to.len());
        match job.calculation.strategy {
            Strategy::Weights | Strategy::PureStates => Ok(()),
            Strategy::Lim | Strategy::Boltzmann if job.calculation.properties.gradients => {
                Err(location.error(no_gradients(job)))
            }
            Strategy::Lim if job.calculation.properties.densities => Err(location
                .error("strategy \"lim\" interpolates only energies, so it gives no densities")),
            Strategy::Boltzmann if charged => {
                Err(location.error("Boltzmann weights are for neutral states only"))
            }
            _ => {
                if root
                    .get("state")
                    .and_then(|states| states.items("state").ok()?.first()?.get("weight"))
                    .is_some()
                {
                    self.notes.push(format!(
                        "strategy {strategy:?} sets the weights, so those of the input are not used"
                    ));
                }
                Ok(())
            }
        }
    }
}

fn no_gradients(job: &Job) -> String {
    format!(
        "strategy {:?} has no gradients; use \"weights\" or \"pure-states\"",
        spelling(&job.calculation.strategy)
    )
}

/// A state's place in the results, from its label or its number.
fn find_state(node: &Node, key: &str, job: &Job) -> Result<usize> {
    let name =
        if let Value::Integer(number) = node.value { number.to_string() } else { node.text(key)? };
    let labels = std::iter::once("ground")
        .chain(job.calculation.states.iter().map(|state| state.label.as_str()))
        .collect_vec();
    let place = labels.iter().position(|label| *label == name);
    let place = place.or_else(|| labels.iter().position(|label| label.eq_ignore_ascii_case(&name)));
    let place = place.or_else(|| name.eq_ignore_ascii_case("S0").then_some(0));
    place.or_else(|| name.parse().ok().filter(|&number| number < labels.len())).ok_or_else(|| {
        node.location.error(format!(
            "{} (the states are {})",
            unknown("state", &name, &labels),
            labels.join(", ")
        ))
    })
}

impl Document {
    /// The job of `edft optimize`. The flags override keys of the table.
    pub fn optimization(mut self, flags: Vec<(&str, Node)>) -> Result<Job> {
        flags
            .into_iter()
            .try_for_each(|(key, node)| self.root.set(&format!("optimize.{key}"), node))?;
        let mut job = self.without_table("optimize", None)?;
        let mut section = Section::new(
            self.root.get("optimize"),
            "[optimize]",
            &OPTIMIZE_KEYS,
            &self.root.location,
        )?;
        let refusal = match &job.calculation.system {
            SystemInput::Lattice(_) => Some("a lattice has no geometry to optimise".into()),
            SystemInput::Molecule(input) if input.molecule.atoms.iter().any(|atom| atom.ghost) => {
                Some("a geometry with ghost atoms cannot be optimised".into())
            }
            _ if job.calculation.scf.confined => {
                Some("a confined state is not stationary, so it has no gradients".into())
            }
            _ if job.calculation.exact.is_some() => Some(format!(
                "the functional {:?} has no gradients",
                job.calculation.method.functional
            )),
            _ => matches!(job.calculation.strategy, Strategy::Lim | Strategy::Boltzmann)
                .then(|| no_gradients(&job)),
        };
        refusal.map_or(Ok(()), |cause| Err(section.error("", cause)))?;
        let state = match section.get("state") {
            Some(node) => find_state(node, "state", &job)?,
            None if job.calculation.states.len() <= 1 => job.calculation.states.len(),
            None => {
                let labels = job.calculation.states.iter().map(|state| &state.label).join(", ");
                return Err(section.error(
                    "",
                    format!("say which state to relax, with --state or `state` in [optimize]: ground, {labels}"),
                ));
            }
        };
        section.record(
            "state",
            state.checked_sub(1).map_or("ground", |index| &job.calculation.states[index].label),
        );
        let mut switch = |key: &str| {
            if section.get(key).is_some() {
                section.flag(key)
            } else {
                Ok(section.record(key, state > 0))
            }
        };
        let input = OptimizeInput {
            state,
            adiabatic: switch("adiabatic")?,
            check_saddle: switch("check_saddle")?,
            max_steps: section
                .read_or("max_steps", 100, |node, key| node.integer(key, 1..=10_000))?
                as usize,
            tolerance: section
                .read_or("tolerance", 4.5e-4, |node, key| node.number(key, 1e-7..=0.1))?,
        };
        (job.task, job.input["optimize"]) =
            (Task::Path(PathTask::Optimize(input)), section.resolved.into());
        Ok(job)
    }

    /// The single calculation, as if the input had no such table.
    fn without_table(&self, name: &str, geometry: Option<Geometry>) -> Result<Job> {
        let mut document = self.clone();
        remove(&mut document.root, &[name]);
        document.job(geometry)
    }
}

fn remove(table: &mut Node, keys: &[&str]) {
    if let Value::Table(entries) = &mut table.value {
        entries.retain(|(key, _)| !keys.iter().any(|unwanted| unwanted.eq_ignore_ascii_case(key)));
    }
}
