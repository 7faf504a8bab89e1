//! A scan's table, CSV file and plot.

use itertools::Itertools;

use crate::error::Result;
use crate::io::csv;
use crate::io::plot::{self, Panel, Series, Stroke};
use crate::io::report::{Report, Table, fixed, optional};
use crate::job::{Job, ScanPoint, ScanResults, StateResult};
use crate::system::SystemInput;
use crate::units::EV_PER_HARTREE;

pub const FILES: [&str; 2] = [".csv", ".svg"];

/// How energies and excitation energies are shown: a lattice has its own unit for both.
struct Units {
    energy: &'static str,
    excitation: &'static str,
    factor: f64,
}

impl Units {
    fn of(job: &Job) -> Self {
        match job.calculation.system {
            SystemInput::Molecule(_) => {
                Self { energy: " (Eh)", excitation: " (eV)", factor: EV_PER_HARTREE }
            }
            SystemInput::Lattice(_) => Self { energy: "", excitation: "", factor: 1.0 },
        }
    }

    fn excitation(&self, point: &ScanPoint, state: usize) -> Option<f64> {
        Some(point.states.get(state)?.excitation_energy * self.factor)
    }
}

fn labels(job: &Job) -> Vec<&str> {
    std::iter::once("ground")
        .chain(job.calculation.states.iter().map(|state| state.label.as_str()))
        .collect()
}

fn remarks(point: &ScanPoint) -> String {
    point
        .error
        .iter()
        .map(|error| format!("failed: {error}"))
        .chain(point.changes.clone())
        .join("; ")
}

pub fn add(report: &mut Report, job: &Job, scan: &ScanResults) {
    let (units, labels) = (Units::of(job), labels(job));
    let mut headings = vec![
        format!("<{}", scan.variable),
        format!("ensemble{}", units.energy),
        format!("ground{}", units.energy),
    ];
    headings.extend(labels[1..].iter().map(|label| format!(" {label}{}", units.excitation)));
    headings.extend(["curvature".into(), "<".into()]);
    let rows = scan.points.iter().map(|point| {
        let ground = point.states.first().map(|ground| ground.energy);
        let mut row =
            vec![fixed(point.value, 4), optional(point.ensemble_energy, 8), optional(ground, 8)];
        row.extend((1..labels.len()).map(|state| optional(units.excitation(point, state), 4)));
        row.extend([optional(point.curvature, 6), remarks(point)]);
        row
    });
    report.add("Scan", Table::new(headings, rows));
    let rows = scan.linearity.iter().map(|stretch| {
        [
            fixed(stretch.from, 4),
            fixed(stretch.to, 4),
            fixed(stretch.curvature, 8),
            fixed(stretch.largest_deviation, 8),
        ]
    });
    report.add(
        &format!(
            "Curvature of the ensemble energy{}, which is zero in the exact theory",
            units.energy
        ),
        Table::new(["from", "to", "curvature", "largest deviation from a line"], rows),
    );
    if let Some(fit) = scan.exchange_curvature {
        report.add("Fitted, and used in this scan", format!("exchange_curvature = {fit:?}"));
    }
}

/// The texts of `FILES`.
pub fn files(job: &Job, scan: &ScanResults) -> Result<[String; 2]> {
    let panels = panels(job, scan);
    Ok([table(job, scan), plot::svg(&panels, panels.len())?])
}

/// Columns without any number are left out.
fn table(job: &Job, scan: &ScanResults) -> String {
    let mut columns: Vec<(String, Vec<String>)> = Vec::new();
    let mut add = |heading: String, cell: &dyn Fn(&ScanPoint) -> Option<f64>| {
        if scan.points.iter().any(|point| cell(point).is_some()) {
            columns.push((
                heading,
                scan.points.iter().map(|point| csv::number(cell(point))).collect(),
            ));
        }
    };
    add(scan.variable.clone(), &|point| Some(point.value));
    add("ensemble_energy".into(), &|point| point.ensemble_energy);
    let ending = if Units::of(job).factor == 1.0 { "" } else { "_ev" };
    for (state, label) in labels(job).into_iter().enumerate() {
        let of = |point: &ScanPoint, key: fn(&StateResult) -> Option<f64>| {
            key(point.states.get(state)?)
        };
        add(format!("{label}_energy"), &|point| of(point, |state| Some(state.energy)));
        add(format!("{label}_excitation_energy{ending}"), &|point| {
            Units::of(job).excitation(point, state).filter(|_| state > 0)
        });
        add(format!("{label}_corrected_energy"), &|point| {
            of(point, |state| state.corrected_energy)
        });
    }
    add("deviation".into(), &|point| point.deviation);
    add("curvature".into(), &|point| point.curvature);
    columns.push((
        "converged".into(),
        scan.points.iter().map(|point| point.converged.to_string()).collect(),
    ));
    columns.push((
        "remarks".into(),
        scan.points.iter().map(|point| csv::text(&remarks(point))).collect(),
    ));
    let rows = (0..scan.points.len())
        .map(|point| columns.iter().map(|column| column.1[point].clone()).collect());
    csv::table(&columns.iter().map(|column| &column.0).collect_vec(), rows)
}

fn panels(job: &Job, scan: &ScanResults) -> Vec<Panel> {
    let (units, labels) = (Units::of(job), labels(job));
    let points = scan.points.iter().sorted_by(|a, b| a.value.total_cmp(&b.value)).collect_vec();
    let curve = |label: &str, height: &dyn Fn(&ScanPoint) -> Option<f64>| {
        Series::new(
            label,
            Stroke::Marked,
            points.iter().map(|point| (point.value, height(point).unwrap_or(f64::NAN))),
        )
    };
    let panel =
        |title: &str, height: String, series| Panel::new(title, &scan.variable, height, series);
    let mut panels = Vec::new();
    if scan.linearity.is_empty() {
        let levels = labels
            .iter()
            .enumerate()
            .map(|(state, label)| curve(label, &|point| Some(point.states.get(state)?.energy)));
        panels.push(panel("Levels", format!("energy{}", units.energy), levels.collect()));
    } else {
        let deviation = curve("", &|point| Some(point.deviation? * units.factor));
        panels.push(panel(
            "Ensemble energy",
            format!("deviation from a line{}", units.excitation),
            vec![deviation],
        ));
    }
    if labels.len() > 1 {
        // The ground state's empty curve keeps each state's colour the same in both panels.
        let gaps = (1..labels.len())
            .map(|state| curve(labels[state], &|point| units.excitation(point, state)));
        let series = std::iter::once(curve("", &|_| None)).chain(gaps).collect();
        panels.push(panel(
            "Excitation energies",
            format!("excitation energy{}", units.excitation),
            series,
        ));
    }
    panels
}
