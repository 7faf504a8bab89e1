//! The tables, the plot and the equivalent inputs of `edft orbitals` and `edft spectrum`.

use itertools::Itertools;
use serde_json::{Value, json};

use super::{Report, Table, charged, fixed, optional};
use crate::error::{Error, Result};
use crate::io::files::Outputs;
use crate::io::plot::{Panel, Series, Stroke, svg};
use crate::job::{Job, OrbitalTable, Results, StateResult, Strategy};
use crate::system::SystemInput;
use crate::units::{ANGSTROM_PER_BOHR, DEBYE_PER_ATOMIC_UNIT, EV_PER_HARTREE, NANOMETRE_HARTREE};

/// The standard deviation of a band in the plot, in eV.
const BAND_WIDTH: f64 = 0.15;
const FLAG: &str = "multiconfigurational";

pub fn report(job: &Job, results: &Results, neighbours: usize) -> Report {
    let mut report = Report::header(job, results);
    results
        .states
        .first()
        .iter()
        .for_each(|ground| report.add("Ground state", format!("{} Eh", fixed(ground.energy, 8))));
    results
        .orbitals
        .iter()
        .for_each(|table| report.add("Frontier orbitals", orbitals(table, neighbours)));
    report.add("Excited states (f is approximate)", states(&results.states));
    let doubtful = results
        .states
        .iter()
        .any(|state| is_flagged(state) && ["S1", "T1"].contains(&&*state.label));
    let gap = |gap: f64| {
        format!("{gap:.3} eV{}", if doubtful { format!(", {FLAG}") } else { String::new() })
    };
    report.add("Singlet-triplet gap", results.singlet_triplet_gap_ev.map(gap).unwrap_or_default());
    report.add("Charged excitations", charged(results, false));
    report.remarks(results);
    report
}

fn orbitals(table: &OrbitalTable, neighbours: usize) -> Table {
    let occupied = table
        .occupations
        .iter()
        .rposition(|&occupation| occupation > 0.0)
        .map_or(0, |last| last + 1);
    let rows = (occupied.saturating_sub(neighbours)
        ..table.energies.len().min(occupied + 2 * neighbours))
        .map(|index| {
            let name = match index.checked_sub(occupied) {
                Some(0) => "LUMO".into(),
                Some(above) => format!("LUMO+{above}"),
                None if index + 1 == occupied => "HOMO".into(),
                None => format!("HOMO-{}", occupied - 1 - index),
            };
            [
                (index + 1).to_string(),
                name,
                table.symmetries[index].clone().unwrap_or_default(),
                fixed(table.occupations[index], 2),
                fixed(table.energies[index], 6),
                fixed(table.energies[index] * EV_PER_HARTREE, 3),
                table
                    .characters
                    .as_ref()
                    .and_then(|characters| characters[index].clone())
                    .unwrap_or_default(),
                optional(
                    table.extents.as_ref().map(|extents| extents[index] * ANGSTROM_PER_BOHR),
                    2,
                ),
            ]
        });
    Table::new(
        [
            "",
            "<name",
            "<symmetry",
            "occupation",
            "energy (Eh)",
            "(eV)",
            "<character",
            "extent (angstrom)",
        ],
        rows,
    )
}

fn is_flagged(state: &StateResult) -> bool {
    state.spectrum.multiconfigurational == Some(true)
}

fn excited(states: &[StateResult]) -> impl Iterator<Item = &StateResult> + Clone {
    states.iter().filter(|state| state.excitation_level > 0)
}

fn states(states: &[StateResult]) -> Table {
    let rows = excited(states).map(|state| {
        let dipole = state
            .dipole
            .or(state.ks_dipole)
            .map(|[x, y, z]| x.hypot(y).hypot(z) * DEBYE_PER_ATOMIC_UNIT);
        let flags =
            [(FLAG, state.spectrum.multiconfigurational), ("confined", state.spectrum.confined)];
        [
            state.label.clone(),
            format!("{} {}", state.multiplicity, state.symmetry.as_deref().unwrap_or_default()),
            state.transition.clone(),
            state.spectrum.character.clone().unwrap_or_default(),
            fixed(state.excitation_energy_ev, 3),
            optional(
                (state.excitation_energy > 1e-5)
                    .then(|| NANOMETRE_HARTREE / state.excitation_energy),
                1,
            ),
            optional(state.spectrum.oscillator_strength, 4),
            optional(dipole, 2),
            optional(state.spectrum.mixing_shift.map(|shift| shift * EV_PER_HARTREE), 2),
            flags.into_iter().filter_map(|(name, set)| set?.then_some(name)).join(", "),
        ]
    });
    Table::new(
        [
            "<state",
            "<term",
            "<transition",
            "<character",
            "eV",
            "nm",
            "f",
            "dipole (D)",
            "mixing (eV)",
            "<flag",
        ],
        rows,
    )
}

pub fn write_products(job: &Job, results: &Results, outputs: &Outputs) -> Result<()> {
    let found = results.states.iter().skip(1).collect_vec();
    let (together, alone): (Vec<&StateResult>, Vec<&StateResult>) =
        found.iter().partition(|state| {
            job.calculation.strategy == Strategy::Weights && state.excitation_level > 0
        });
    for state in alone {
        outputs.write(
            &format!(".{}.toml", state.label),
            &equivalent_input(job, &[state], Strategy::PureStates)?,
        )?;
    }
    if !together.is_empty() {
        outputs.write(".shared.toml", &equivalent_input(job, &together, Strategy::Weights)?)?;
    }
    if excited(&results.states).next().is_some() {
        outputs.write(".svg", &svg(&[plot(&outputs.stem, &results.states)], 1)?)?;
    }
    Ok(())
}

/// An input for `edft run` that needs no geometry file.
fn equivalent_input(job: &Job, states: &[&StateResult], strategy: Strategy) -> Result<String> {
    let mut input = job.input.clone();
    if let (SystemInput::Molecule(system), Some(table)) =
        (&job.calculation.system, input["molecule"].as_object_mut())
    {
        let line = |atom: &crate::molecule::Atom| {
            format!(
                "{} {}\n",
                atom.label,
                atom.position.map(|x| fixed(x * ANGSTROM_PER_BOHR, 10)).join(" ")
            )
        };
        table.retain(|key, _| key != "file" && key != "geometry");
        table.extend([
            ("units".into(), json!("angstrom")),
            ("atoms".into(), json!(system.molecule.atoms.iter().map(line).join(""))),
        ]);
    }
    // The new input may lie in another folder than the one that a basis file was named from.
    if let Some(file) = input["basis"].get_mut("file") {
        *file = json!(file.as_str().and_then(|name| std::path::absolute(name).ok()));
    }
    input["ensemble"] = json!({ "strategy": strategy });
    if states.iter().any(|state| state.spectrum.confined == Some(true)) {
        input["scf"]["confined"] = json!(true);
        (input["properties"]["densities"], input["properties"]["gradients"]) =
            (json!(false), json!(false));
    }
    let entry = |state: &&StateResult| {
        let spin = ["singlet", "doublet", "triplet"][state.multiplicity.clamp(1, 3) - 1];
        let mut entry = json!({ "label": state.label, "from": state.spectrum.from, "to": state.spectrum.to, "spin": spin });
        entry
            .as_object_mut()
            .into_iter()
            .for_each(|entry| entry.retain(|_, value| !value.is_null()));
        entry
    };
    input["state"] = Value::Array(states.iter().map(entry).collect());
    let flagged = states.iter().filter(|state| is_flagged(state));
    let remark = |state: &&StateResult| {
        let shift = state.spectrum.mixing_shift.map(|shift| {
            format!(
                "# `edft spectrum` adds {:+.3} eV to it for the other configurations.\n",
                shift * EV_PER_HARTREE
            )
        });
        format!(
            "# {} is {FLAG}, so its energy is not reliable.\n{}",
            state.label,
            shift.unwrap_or_default()
        )
    };
    let remarks = flagged.map(remark).join("");
    let text = toml::to_string(&input)
        .map_err(|cause| Error::other(format!("cannot write the equivalent input: {cause}")))?;
    Ok(remarks + &text)
}

/// Broadened bands over a stick for each state. Dark states get a short stick below the axis.
fn plot(name: &str, states: &[StateResult]) -> Panel {
    let strength = |state: &StateResult| state.spectrum.oscillator_strength.unwrap_or(0.0);
    let (low, high) = excited(states)
        .map(|state| state.excitation_energy_ev)
        .minmax()
        .into_option()
        .unwrap_or_default();
    let band = |energy: f64| {
        excited(states)
            .map(|state| {
                strength(state)
                    * (-0.5 * ((energy - state.excitation_energy_ev) / BAND_WIDTH).powi(2)).exp()
            })
            .sum()
    };
    let energies = (0..=400).map(|step| low - 0.6 + (high - low + 1.2) * f64::from(step) / 400.0);
    let tick = -0.06 * excited(states).map(strength).fold(0.01, f64::max);
    let mut series =
        vec![Series::new("", Stroke::Solid, energies.map(|energy| (energy, band(energy))))];
    for (letter, title) in [("S", "singlets"), ("T", "triplets"), ("D", "doubles"), ("", FLAG)] {
        let members = excited(states).filter(|state| {
            state.label.starts_with(letter) && is_flagged(state) == letter.is_empty()
        });
        let sticks = members
            .flat_map(|state| {
                [tick, strength(state), f64::NAN].map(|height| (state.excitation_energy_ev, height))
            })
            .collect_vec();
        series.extend((!sticks.is_empty()).then(|| {
            Series::new(
                title,
                if letter.is_empty() { Stroke::Dashed } else { Stroke::Solid },
                sticks,
            )
        }));
    }
    Panel::new(name, "excitation energy (eV)", "oscillator strength (approximate)", series)
}
