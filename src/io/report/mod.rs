//! The report on standard output.

mod exact;
mod header;
mod paths;
mod properties;
mod spectrum;
mod table;

use itertools::Itertools;
pub use table::Table;

use crate::job::{Job, OrbitalTable, Results, StateResult, Task};
use crate::system::SystemInput;
use crate::units::{EV_PER_HARTREE, NANOMETRE_HARTREE};

/// The orbitals shown on each side of the partly occupied ones.
const NEIGHBOURS: usize = 5;

/// Paragraphs of text.
#[derive(Default)]
pub struct Report(Vec<String>);

impl Report {
    pub fn add(&mut self, title: &str, body: impl std::fmt::Display) {
        let body = body.to_string();
        if !body.is_empty() {
            self.0.push(format!(
                "{title}\n{}\n",
                body.lines().map(|line| format!("  {line}")).join("\n")
            ));
        }
    }

    /// The job, and as much of the results as there is.
    pub fn of(job: &Job, results: &Results) -> Self {
        match job.task {
            Task::Orbitals => return spectrum::report(job, results, 2 * NEIGHBOURS),
            Task::Spectrum(_) => return spectrum::report(job, results, NEIGHBOURS),
            _ => {}
        }
        let mut report = Self::header(job, results);
        let lattice = matches!(job.calculation.system, SystemInput::Lattice(_));
        report.add("Convergence", convergence(results));
        let titles = if results.beta_orbitals.is_some() {
            ["Alpha orbitals", "Beta orbitals"]
        } else {
            ["Orbitals", ""]
        };
        for (title, table) in titles
            .into_iter()
            .zip([&results.orbitals, &results.beta_orbitals].into_iter().flatten())
        {
            report.add(title, orbitals(table, lattice));
        }
        report.add(if lattice { "Energy" } else { "Energy (Eh)" }, energy_terms(results));
        report.add("States", states(&results.states, lattice));
        report.add("Ghost-interaction correction", corrected(&results.states));
        report.add("Charged excitations", charged(results, lattice));
        properties::add(&mut report, job, results);
        report.add("Site occupations", site_occupations(results));
        exact::add(&mut report, job, results);
        paths::add(&mut report, job, results);
        report.remarks(results);
        report
    }

    pub fn remarks(&mut self, results: &Results) {
        self.add("Notes", results.notes.iter().map(|note| format!("- {note}")).join("\n"));
        self.add(
            "Warnings",
            results.warnings.iter().map(|warning| format!("! {warning}")).join("\n"),
        );
        self.add("Not finished", results.error.as_deref().unwrap_or_default());
    }
}

impl std::fmt::Display for Report {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.0.join("\n"))
    }
}

/// Writes the tables, plots and other files that go with the results.
pub fn write_products(
    job: &Job,
    results: &Results,
    outputs: &super::files::Outputs,
) -> crate::Result<()> {
    if let Task::Spectrum(_) = job.task {
        spectrum::write_products(job, results, outputs)?;
    }
    exact::write_products(job, results, outputs)?;
    paths::write_products(job, results, outputs)
}

/// With a fixed number of decimals, and never as minus zero.
pub fn fixed(value: f64, decimals: usize) -> String {
    let rounded_away = value.abs() < 0.5 * 0.1f64.powi(decimals as i32);
    format!("{:.decimals$}", if rounded_away { 0.0 } else { value })
}

/// Empty where there is no value.
pub fn optional(value: Option<f64>, decimals: usize) -> String {
    value.map(|value| fixed(value, decimals)).unwrap_or_default()
}

fn convergence(results: &Results) -> Table {
    let rows = results.scf.iter().map(|solve| {
        let gradient = solve.gradient.map(|gradient| format!("{gradient:.1e}")).unwrap_or_default();
        [
            solve.name.clone(),
            solve.iterations.to_string(),
            gradient,
            fixed(solve.seconds, 2),
            solve.solvers.join(", "),
        ]
    });
    Table::new(["<SCF", "iterations", "gradient", "seconds", "<solver"], rows)
}

fn orbitals(table: &OrbitalTable, lattice: bool) -> Table {
    let occupations = &table.occupations;
    let first_open = occupations
        .iter()
        .position(|&occupation| occupation < occupations[0] - 1e-9)
        .unwrap_or(occupations.len());
    let first_empty =
        occupations.iter().position(|&occupation| occupation == 0.0).unwrap_or(occupations.len());
    let near = first_open.saturating_sub(NEIGHBOURS)..first_empty + NEIGHBOURS;
    let rows = (0..occupations.len())
        .filter(|&index| near.contains(&index) || (index > first_open && occupations[index] > 0.0))
        .map(|index| {
            let (energy, label) =
                (table.energies[index], table.symmetries[index].clone().unwrap_or_default());
            [
                (index + 1).to_string(),
                label,
                fixed(occupations[index], 4),
                fixed(energy, 6),
                optional((!lattice).then_some(energy * EV_PER_HARTREE), 3),
            ]
        });
    Table::new(
        ["", "<symmetry", "occupation", if lattice { "energy" } else { "energy (Eh)" }, "(eV)"],
        rows,
    )
}

/// Rows of a name and a number, for those that have one.
pub fn named_values<const ROWS: usize>(
    rows: [(&str, Option<f64>); ROWS],
    decimals: usize,
) -> Table {
    Table::new(
        ["<", ""],
        rows.into_iter().filter_map(|(name, value)| Some([name.into(), fixed(value?, decimals)])),
    )
}

fn energy_terms(results: &Results) -> Table {
    let terms = results.energy_terms.as_ref();
    let inseparable = terms.and_then(|terms| terms.exchange_correlation);
    let rows = [
        ("kinetic", terms.map(|terms| terms.kinetic)),
        ("external", terms.map(|terms| terms.external)),
        (
            if inseparable.is_some() { "Hartree + exact exchange" } else { "Hartree + exchange" },
            terms.map(|terms| terms.hartree_exchange),
        ),
        ("semilocal exchange-correlation", inseparable),
        ("correlation", terms.and_then(|terms| terms.correlation)),
        ("nuclear repulsion", terms.map(|terms| terms.nuclear).filter(|&nuclear| nuclear != 0.0)),
        ("ensemble energy", results.ensemble_energy),
        ("Levy-Zahariev shift", results.levy_zahariev_shift),
        ("density-driven correlation", results.density_driven_correlation),
    ];
    named_values(rows, 10)
}

pub fn states(states: &[StateResult], lattice: bool) -> Table {
    let rows = states.iter().enumerate().map(|(index, state)| {
        let excitation = (index > 0).then_some(state.excitation_energy);
        let molecular = excitation.filter(|_| !lattice);
        let photon =
            molecular.filter(|&energy| energy > 1e-5 && state.electrons == states[0].electrons);
        [
            state.label.clone(),
            format!("{} {}", state.multiplicity, state.symmetry.as_deref().unwrap_or_default()),
            state.transition.clone(),
            fixed(state.weight, 4),
            fixed(state.energy, 8),
            optional(excitation, 6),
            optional(molecular.map(|energy| energy * EV_PER_HARTREE), 4),
            optional(photon.map(|energy| NANOMETRE_HARTREE / energy), 1),
            optional(state.weight_derivative, 6),
            optional(state.overlap.filter(|_| index > 0), 3),
        ]
    });
    let [energy, excitation] =
        if lattice { ["energy", "excitation"] } else { ["energy (Eh)", "excitation (Eh)"] };
    Table::new(
        [
            "<state",
            "<term",
            "<transition",
            "weight",
            energy,
            excitation,
            "(eV)",
            "(nm)",
            "dEHxc/dw",
            "overlap",
        ],
        rows,
    )
}

fn corrected(states: &[StateResult]) -> Table {
    let rows = states.iter().filter_map(|state| {
        let (energy, ground) = (state.corrected_energy?, states[0].corrected_energy?);
        Some([
            state.label.clone(),
            fixed(energy, 8),
            fixed(energy - ground, 6),
            fixed((energy - ground) * EV_PER_HARTREE, 4),
        ])
    });
    Table::new(["<state", "energy (Eh)", "excitation (Eh)", "(eV)"], rows)
}

pub fn charged(results: &Results, lattice: bool) -> Table {
    let rows = [
        ("ionization potential", results.ionization_potential),
        ("electron affinity", results.electron_affinity),
        ("fundamental gap", results.fundamental_gap),
        ("  Kohn-Sham gap", results.kohn_sham_gap),
        ("  derivative discontinuity", results.derivative_discontinuity),
        ("exchange-only discontinuity", results.exchange_only_discontinuity),
    ];
    let row = |(name, energy): (&str, Option<f64>)| {
        Some([
            name.into(),
            fixed(energy?, 8),
            optional(energy.filter(|_| !lattice).map(|energy| energy * EV_PER_HARTREE), 4),
        ])
    };
    Table::new(["<", if lattice { "" } else { "(Eh)" }, "(eV)"], rows.into_iter().filter_map(row))
}

fn site_occupations(results: &Results) -> Table {
    let row = |label: &str, density: &str, values: &Option<Vec<f64>>| {
        Some([
            label.into(),
            density.into(),
            values.as_ref()?.iter().map(|&value| fixed(value, 6)).join(" "),
        ])
    };
    let states = results.states.iter().flat_map(|state| {
        [
            row(&state.label, "Kohn-Sham", &state.ks_site_occupations),
            row(&state.label, "own", &state.site_occupations),
        ]
    });
    Table::new(
        ["<", "<", "<"],
        std::iter::once(row("ensemble", "", &results.site_occupations)).chain(states).flatten(),
    )
}
