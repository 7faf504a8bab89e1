//! The paragraphs and files of the exact theory, optimised potentials and Lieb maximisations.

use itertools::{Itertools, izip};

use super::numbers::{fixed, named_values, optional};
use super::paragraphs::Report;
use super::part::Part;
use super::table::Table;
use crate::error::Result;
use crate::io::files::Outputs;
use crate::io::plot::{Panel, Series, Stroke};
use crate::io::schema::{ExactResults, MixedEnsemble, PotentialSearch, Results, StateResult};
use crate::io::{csv, plot};
use crate::molecule::Point;
use crate::tasks::Job;

pub const PART: Part = Part { paragraphs, files, endings: &[] };

fn paragraphs(report: &mut Report, _job: &Job, results: &Results) {
    let exact = &results.exact;
    let models = exact.correlation_models.clone().unwrap_or_default();
    let functionals = [
        ("universal functional F", exact.universal_functional),
        ("state-driven correlation", exact.state_driven_correlation),
        ("GS-ec correlation", models.gs_ec),
        ("GS-ic correlation", models.gs_ic),
    ];
    report.add("Functionals at this density", named_values(&functionals, 10));
    report.add("Levels from the Kohn-Sham ensemble", levels(&results.states));
    report.add("Site occupations from the Kohn-Sham ensemble", occupations(&results.states));
    report.add("Correlation of each state", correlation(&results.states));
    report.add("Site potentials", potentials(exact));
    report.add("Ensemble of ensembles", mixture(exact));
    if let Some(search) = &exact.potential_search {
        report.add("Local potential", convergence(search));
    }
}

/// Numbers of one width, so that those of successive rows line up.
fn aligned(values: &[f64]) -> String {
    values.iter().map(|&value| format!("{:>9}", fixed(value, 6))).join(" ")
}

fn levels(states: &[StateResult]) -> Table {
    let has_level = |state: &&StateResult| {
        state.exact.exact_energy.is_some() || state.exact.ks_excitation_energy.is_some()
    };
    let row = |state: &StateResult| {
        [
            state.label.clone(),
            optional(state.exact.ks_excitation_energy, 8),
            optional(state.weight_derivative, 8),
            fixed(state.energy, 8),
            optional(state.exact.exact_energy, 8),
        ]
    };
    let headings = ["<state", "Kohn-Sham gap", "dEHxc/dw", "extracted", "diagonalised"];
    Table::new(headings, states.iter().filter(has_level).map(row))
}

fn occupations(states: &[StateResult]) -> Table {
    let rows = states.iter().filter_map(|state| {
        Some([
            state.label.clone(),
            aligned(state.site_occupations.as_ref()?),
            aligned(state.exact.exact_site_occupations.as_ref()?),
        ])
    });
    Table::new(["<state", "extracted", "diagonalised"], rows)
}

fn correlation(states: &[StateResult]) -> Table {
    let rows = states.iter().filter_map(|StateResult { label, exact, .. }| {
        Some([
            label.clone(),
            fixed(exact.correlation_energy?, 8),
            fixed(exact.correlation_component?, 8),
            optional(exact.state_driven_correlation, 8),
        ])
    });
    Table::new(["<state", "energy", "component", "state-driven"], rows)
}

fn potentials(exact: &ExactResults) -> Table {
    let mut rows = Vec::new();
    if let Some(potentials) = &exact.site_potentials {
        rows.push(["external".into(), aligned(&potentials.external)]);
        for (name, values) in [("Kohn-Sham", &potentials.kohn_sham), ("Hxc", &potentials.hxc)] {
            if let Some(values) = values {
                rows.push([name.into(), aligned(values)]);
            }
        }
    }
    Table::new(["<", ""], rows)
}

/// Empty where one ensemble has the density.
fn mixture(exact: &ExactResults) -> Table {
    let row = |member: &MixedEnsemble| {
        [
            fixed(member.share, 6),
            member.site_occupations.as_deref().map(aligned).unwrap_or_default(),
            member.dipole.map(|dipole| aligned(&dipole)).unwrap_or_default(),
        ]
    };
    let members = exact.ensembles.iter().filter(|members| members.len() > 1).flatten();
    Table::new(["share", "site occupations", "dipole (e bohr)"], members.map(row))
}

fn convergence(search: &PotentialSearch) -> Table {
    let mut rows = vec![
        ["functions".into(), search.functions.to_string()],
        ["iterations".into(), search.iterations.to_string()],
    ];
    let small_numbers = [
        ("gradient", Some(search.gradient)),
        ("regularisation", search.regularisation),
        ("smoothness penalty", search.penalty),
        ("density error (electrons)", search.density_error),
    ];
    for (name, value) in small_numbers {
        if let Some(value) = value {
            rows.push([name.into(), format!("{value:.1e}")]);
        }
    }
    Table::new(["<", ""], rows)
}

/// The xc potential along the line, as a table and a plot.
fn files(_job: &Job, results: &Results, outputs: &Outputs) -> Result<Vec<String>> {
    let Some(line) = &results.exact.potential_line else { return Ok(Vec::new()) };
    let Some(along) = from_middle(&line.points) else { return Ok(Vec::new()) };

    let headings = ["position", "x", "y", "z", "density", "hartree", "exchange_correlation"];
    let columns =
        izip!(&along, &line.points, &line.density, &line.hartree, &line.exchange_correlation);
    let rows = columns.map(|(&along, &[x, y, z], &density, &hartree, &xc)| {
        [along, x, y, z, density, hartree, xc].map(csv::number).to_vec()
    });
    outputs.write(".potential.csv", &csv::table(&headings, rows))?;

    let panel = |title: &str, unit: &str, values: &[f64]| {
        let points = along.iter().copied().zip(values.iter().copied());
        let series = vec![Series::new("", Stroke::Solid, points)];
        Panel::new(title, "position from the middle of the line (bohr)", unit, series)
    };
    let panels = [
        panel("Ensemble xc potential", "Eh", &line.exchange_correlation),
        panel("Kohn-Sham ensemble density", "electrons / bohr³", &line.density),
    ];
    outputs.write(".potential.svg", &plot::svg(&panels, 2)?)?;
    Ok(Vec::new())
}

/// The signed distance of each point of a line from its middle.
fn from_middle(points: &[[f64; 3]]) -> Option<Vec<f64>> {
    let start = Point::from(*points.first()?);
    let end = Point::from(*points.last()?);
    let middle = (start + end) / 2.0;
    let direction = (end - start).normalize();
    Some(points.iter().map(|&point| (Point::from(point) - middle).dot(direction)).collect())
}
