//! `[scan]`.

use itertools::Itertools;

use super::range::{self, MOST_POINTS};
use super::{find_state, remove};
use crate::energy::Scheme;
use crate::error::{Location, Result, unknown};
use crate::io::input::section::Section;
use crate::io::input::{Document, Node, Reader, Value};
use crate::io::schema::spelling;
use crate::job::{Job, OrbitalName, PathTask, ScanInput, StateInput, Strategy, Task, Variable};
use crate::molecule::{Geometry, Units};
use crate::states::Kind;
use crate::system::SystemInput;
use crate::xc::{Functional, Role};

/// The variables come first.
#[rustfmt::skip]
pub const KEYS: [&str; 13] = [
    "weight", "electrons", "lattice", "bond", "angle", "dihedral", "frames",
    "from", "to", "points", "step", "values", "fit_exchange_curvature",
];
const VARIABLES: usize = 7;

/// A variable, its name in words, and its values.
type Sweep = (Variable, String, Vec<f64>);

impl Document {
    /// The job of `edft scan`. The flags override keys of the table.
    pub fn scan(mut self, flags: Vec<(&str, Node)>) -> Result<Job> {
        self.override_scan(flags)?;
        let mut section =
            Section::new(self.root.get("scan"), "[scan]", &KEYS, &self.root.location)?;
        let switched_on = |key: &&str| {
            section.get(key).is_some_and(|node| !matches!(node.value, Value::Boolean(false)))
        };
        let given = KEYS[..VARIABLES].iter().copied().filter(switched_on).collect_vec();
        if let [first, second, ..] = given[..] {
            return Err(section.error(
                second,
                format!("a scan has one variable, and both `{first}` and `{second}` are given"),
            ));
        }
        let units = self.root.get("molecule").and_then(|table| table.get("units"));
        let units = units.map_or(Ok(Units::Angstrom), |node| {
            node.choice("units", &[Units::Angstrom, Units::Bohr])
        })?;
        // Without a variable, a geometry file of several frames is one.
        let own_file = self
            .root
            .get("molecule")
            .and_then(|table| table.get("file"))
            .filter(|_| given.is_empty());
        let frames =
            section.get("frames").or(own_file).map(|node| self.frames(node, units)).transpose()?;
        let frames = frames.filter(|(_, frames)| frames.len() > 1 || !given.is_empty());
        let mut job = self.without_table(
            "scan",
            frames.as_ref().and_then(|(_, frames)| frames.first().cloned()),
        )?;
        let (variable, name, values) = match (given.first().copied(), frames) {
            (_, Some((path, frames))) => {
                section.record("frames", path.display().to_string());
                job.sources.push(path);
                self::frames(&mut section, &frames)?
            }
            (Some("weight"), _) => weight(&mut section, &job)?,
            (Some("electrons"), _) => electrons(&mut section, &mut job)?,
            (Some("lattice"), _) => lattice(&mut section, &job)?,
            (Some(key), _) => coordinate(&mut section, key, &job, units)?,
            (None, _) => {
                let choices = KEYS[..VARIABLES].iter().map(|key| format!("--{key}")).join(", ");
                return Err(section.error(
                    "",
                    format!(
                        "say what to scan, with one of {choices}, or that key in a [scan] table"
                    ),
                ));
            }
        };
        let fit_exchange_curvature = section.flag("fit_exchange_curvature")?;
        if fit_exchange_curvature {
            check_fit(&variable, &job)
                .map_err(|cause| section.error("fit_exchange_curvature", cause))?;
        }
        job.task = Task::Path(PathTask::Scan(ScanInput {
            variable,
            name,
            values,
            fit_exchange_curvature,
        }));
        job.input["scan"] = section.resolved.into();
        Ok(job)
    }

    /// A flag also displaces the keys that it contradicts, and another variable displaces the whole table.
    fn override_scan(&mut self, flags: Vec<(&str, Node)>) -> Result<()> {
        if let Some(mut table) = self.root.get("scan").cloned() {
            let variable = KEYS[..VARIABLES].iter().find(|key| table.get(key).is_some());
            for &(key, _) in &flags {
                let displaced = match key {
                    "values" => &range::KEYS[..],
                    "points" | "step" => &range::KEYS[2..],
                    "from" | "to" => &range::KEYS[4..],
                    _ if KEYS[..VARIABLES].contains(&key)
                        && variable.is_some_and(|own| *own != key) =>
                    {
                        &KEYS
                    }
                    _ => &[],
                };
                remove(&mut table, displaced);
            }
            self.root.set("scan", table)?;
        }
        flags.into_iter().try_for_each(|(key, node)| self.root.set(&format!("scan.{key}"), node))
    }

    fn frames(&self, node: &Node, units: Units) -> Result<(std::path::PathBuf, Vec<Geometry>)> {
        let mut reader = Reader {
            document: self,
            resolved: Default::default(),
            sources: Vec::new(),
            notes: Vec::new(),
            warnings: Vec::new(),
        };
        let path = reader.path(&node.text("a file's name")?, &node.location)?;
        let location = Location::new(path.display());
        let frames: Vec<Geometry> = Geometry::frames(&crate::text::read(&path)?, &location, units)
            .into_iter()
            .try_collect()?;
        let make_up = |frame: &Geometry| {
            frame.atoms.iter().map(|atom| (atom.element, atom.ghost)).collect_vec()
        };
        let differs = |frame: &Geometry| {
            let stated = |frame: &Geometry| (frame.charge, frame.multiplicity);
            make_up(frame) != make_up(&frames[0])
                || (stated(frame) != (None, None) && stated(frame) != stated(&frames[0]))
        };
        match frames.iter().position(differs) {
            Some(frame) => Err(location.error(format!(
                "frame {} differs from the first in its atoms, their order, its charge or its spin",
                frame + 1
            ))),
            None if frames.len() > MOST_POINTS => {
                Err(location.error(format!("a scan has at most {MOST_POINTS} frames")))
            }
            None if self.root.get("lattice").is_some() => {
                Err(node.location.error("a lattice has no geometry"))
            }
            None => Ok((path, frames)),
        }
    }
}

fn frames(section: &mut Section, frames: &[Geometry]) -> Result<Sweep> {
    if let Some(key) = range::KEYS.iter().find(|key| section.get(key).is_some()) {
        return Err(
            section.error(key, format!("a scan of frames takes them all, and has no `{key}`"))
        );
    }
    let positions =
        frames.iter().map(|frame| frame.atoms.iter().map(|atom| atom.position).collect()).collect();
    Ok((
        Variable::Frames(positions),
        "frame".into(),
        (1..=frames.len()).map(|frame| frame as f64).collect(),
    ))
}

fn need_given_weights(section: &Section, key: &str, job: &Job) -> Result<()> {
    let cause = || {
        format!(
            "this scan sets the weights, and so does strategy {:?}; use \"weights\"",
            spelling(&job.calculation.strategy)
        )
    };
    (job.calculation.strategy == Strategy::Weights)
        .then_some(())
        .ok_or_else(|| section.error(key, cause()))
}

fn weight(section: &mut Section, job: &Job) -> Result<Sweep> {
    need_given_weights(section, "weight", job)?;
    let node = section.require("weight", section.get("weight"))?;
    let names = node.items("weight").unwrap_or(std::slice::from_ref(node));
    let places: Vec<usize> = match names {
        [Node { value: Value::Boolean(true), .. }] => (1..=job.calculation.states.len()).collect(),
        [only]
            if find_state(only, "weight", job).is_err()
                && only.text("weight")?.eq_ignore_ascii_case("all") =>
        {
            (1..=job.calculation.states.len()).collect()
        }
        _ => names.iter().map(|name| find_state(name, "weight", job)).try_collect()?,
    };
    if places.is_empty() || places.contains(&0) {
        return Err(node.location.error(
            "a weight scan needs a [[state]] to sweep; the ground state takes what is left",
        ));
    }
    let swept = places.into_iter().map(|place| place - 1).unique().collect_vec();
    let labels = section.record(
        "weight",
        swept.iter().map(|&state| job.calculation.states[state].label.clone()).collect_vec(),
    );
    let electrons = job.calculation.system.electrons();
    let ratio = |state: usize| {
        job.calculation.kind.ratio(job.calculation.states[state].electrons(electrons), electrons)
    };
    let others = (0..job.calculation.states.len()).filter(|state| !swept.contains(state));
    let left = (1.0
        - others.map(|state| ratio(state) * job.calculation.states[state].weight).sum::<f64>())
    .max(0.0);
    let rate: f64 = swept.iter().map(|&state| ratio(state)).sum();
    // By default, up to where the ground state has as much weight as each swept state.
    let mut values = range::values(section, 0.0..=1e3, Some([0.0, left / (1.0 + rate)]))?;
    if let Some(value) = values.iter().find(|&value| value * rate > left + 1e-9) {
        let cause = format!(
            "a weight of {value} leaves the ground state a negative one; with the other states' weights the most is {:.6}",
            left / rate
        );
        return Err(
            section.error(if section.get("values").is_some() { "values" } else { "to" }, cause)
        );
    }
    values.iter_mut().for_each(|value| *value = value.min(left / rate));
    Ok((Variable::Weight(swept), format!("weight of {}", labels.join(", ")), values))
}

/// The job becomes the PPLB ensemble of the ground state and the ions that the range needs.
fn electrons(section: &mut Section, job: &mut Job) -> Result<Sweep> {
    section.flag("electrons")?;
    need_given_weights(section, "electrons", job)?;
    if job.calculation.exact.is_some() {
        let cause = "the exact machinery has no PPLB ensembles, and so no fractional electron number; scan the weight of an ion instead";
        return Err(section.error("electrons", cause));
    }
    let (electrons, [alpha, beta]) =
        (job.calculation.system.electrons() as f64, job.calculation.system.spins());
    let limits =
        [electrons - 1.0, electrons + f64::from(u8::from(beta < job.calculation.system.size()))];
    let values = range::values(section, limits[0]..=limits[1], Some(limits))?;
    let values =
        match range::KEYS.iter().any(|key| section.get(key).is_some()) || limits[1] == electrons {
            true => values,
            false => (0..section.record("points", 21))
                .map(|point| (10.0 * limits[0] + f64::from(point)) / 10.0)
                .collect(),
        };
    let location = section.location("electrons").clone();
    // An open shell loses its highest α electron, and gains a β one.
    let ions = [
        (
            values.iter().any(|&value| value < electrons),
            "cation",
            vec![OrbitalName::Index(alpha - 1)],
            vec![],
        ),
        (
            values.iter().any(|&value| value > electrons),
            "anion",
            vec![],
            vec![OrbitalName::Index(beta)],
        ),
    ];
    let ions = ions.into_iter().filter(|ion| ion.0).map(|(_, label, from, to)| {
        let own = job
            .calculation
            .states
            .iter()
            .find(|state| state.from.len() == from.len() && state.to.len() == to.len());
        own.cloned().unwrap_or(StateInput {
            label: label.into(),
            from,
            to,
            location: location.clone(),
            ..Default::default()
        })
    });
    let ions = ions.collect_vec();
    if job.calculation.states.iter().any(|state| {
        ions.iter().all(|ion| ion.location != state.location || ion.label != state.label)
    }) {
        job.notes.push(
            "a scan of the electron number leaves out all states but the first cation and anion"
                .into(),
        );
    }
    (job.calculation.states, job.calculation.kind, job.input["ensemble"]["kind"]) =
        (ions, Kind::Pplb, spelling(&Kind::Pplb).into());
    Ok((Variable::Electrons, "electrons".into(), values))
}

fn lattice(section: &mut Section, job: &Job) -> Result<Sweep> {
    let name = section.text("lattice")?.unwrap_or_default();
    let SystemInput::Lattice(lattice) = &job.calculation.system else {
        return Err(section.error("lattice", "this input has no [lattice]"));
    };
    let hopping = Variable::Hopping(job.input["lattice"]["t"].as_f64().unwrap_or(1.0));
    let mut known = vec![("U".to_owned(), Variable::Repulsion), ("t".into(), hopping)];
    known.extend((lattice.potential.len() == 2).then(|| ("dv".into(), Variable::Asymmetry)));
    known.extend(
        (0..lattice.potential.len())
            .map(|site| (format!("v{}", site + 1), Variable::Potential(site))),
    );
    let Some((name, variable)) =
        known.iter().find(|known| known.0.eq_ignore_ascii_case(name.trim())).cloned()
    else {
        let cause = unknown("lattice parameter", &name, known.iter().map(|known| &known.0));
        return Err(section.error(
            "lattice",
            format!("{cause} (there are U, t, dv for a dimer, and v1, v2, ... for the sites)"),
        ));
    };
    let values = range::values(section, -1e6..=1e6, None)?;
    if name == "t" && values.contains(&0.0) {
        return Err(section.error("lattice", "t must not be zero at any point"));
    }
    Ok((variable, name, values))
}

fn coordinate(section: &mut Section, key: &str, job: &Job, units: Units) -> Result<Sweep> {
    let SystemInput::Molecule(input) = &job.calculation.system else {
        return Err(section.error(key, "a lattice has no geometry"));
    };
    let atoms = &input.molecule.atoms;
    let (count, allowed, unit, unit_name) = match key {
        "bond" => (2, 0.1..=1e4, units.in_bohr(), spelling(&units)),
        "angle" => (3, 1.0..=180.0, 1f64.to_radians(), "degrees".into()),
        _ => (4, -720.0..=720.0, 1f64.to_radians(), "degrees".into()),
    };
    let numbers: Option<Vec<i64>> = section.read(key, |node, key| {
        node.items(key)?
            .iter()
            .map(|atom| atom.integer("an atom's number", 1..=atoms.len() as i64))
            .collect()
    })?;
    let chain = numbers.into_iter().flatten().map(|number| number as usize - 1).collect_vec();
    if chain.len() != count || !chain.iter().all_unique() {
        return Err(
            section.error(key, format!("{key} takes {count} different atoms, numbered from 1"))
        );
    }
    let names = chain.iter().map(|&atom| format!("{}{}", atoms[atom].element, atom + 1)).join("-");
    Ok((
        Variable::Coordinate(chain, unit),
        format!("{key} {names} ({unit_name})"),
        range::values(section, allowed, None)?,
    ))
}

fn check_fit(variable: &Variable, job: &Job) -> std::result::Result<(), &'static str> {
    let state = match variable {
        Variable::Weight(states) if states.len() == 1 => &job.calculation.states[states[0]],
        _ => return Err("the fit of exchange_curvature needs a scan of one state's weight"),
    };
    if state.from.len() != state.to.len() && job.calculation.kind != Kind::Pplb {
        return Err("the fit runs from weight 0 to 1, which for an ion needs kind = \"pplb\"");
    }
    let slater_only = Functional::parse(&job.calculation.method.functional, job.calculation.method.omega).is_ok_and(|functional| {
        let exchange = functional.kernels.iter().filter(|(_, kernel)| kernel.role() != Role::Correlation).collect_vec();
        let exact = functional.exact_exchange != 0.0 || functional.long_range_exchange != 0.0;
        matches!(exchange[..], [(factor, kernel)] if *factor == 1.0 && kernel.is_slater_exchange() && !exact)
    });
    (slater_only && job.calculation.method.scheme == Scheme::EnsembleDensity).then_some(()).ok_or(
        "exchange_curvature is fitted for Slater exchange in the ensemble-density scheme, as in \"elda\" or \"svwn5\"",
    )
}
