//! The paragraphs and files of the exact theory, optimised potentials and Lieb maximisations.

use itertools::Itertools;

use super::{Report, Table, fixed, named_values, optional};
use crate::error::Result;
use crate::io::files::Outputs;
use crate::io::plot::{Panel, Series, Stroke};
use crate::io::{csv, plot};
use crate::job::{ExactResults, Job, PotentialSearch, Results, StateResult};
use crate::molecule::Point;

pub fn add(report: &mut Report, _job: &Job, results: &Results) {
    let exact = &results.exact;
    let models = exact.correlation_models.clone().unwrap_or_default();
    let functionals = [
        ("universal functional F", exact.universal_functional),
        ("state-driven correlation", exact.state_driven_correlation),
        ("GS-ec correlation", models.gs_ec),
        ("GS-ic correlation", models.gs_ic),
    ];
    report.add("Functionals at this density", named_values(functionals, 10));
    report.add("Levels from the Kohn-Sham ensemble", levels(&results.states));
    report.add("Site occupations from the Kohn-Sham ensemble", occupations(&results.states));
    report.add("Correlation of each state", correlation(&results.states));
    report.add("Site potentials", potentials(exact));
    report.add("Ensemble of ensembles", mixture(exact));
    exact
        .potential_search
        .iter()
        .for_each(|search| report.add("Local potential", convergence(search)));
}

fn listed(values: &[f64]) -> String {
    values.iter().map(|&value| format!("{:>9}", fixed(value, 6))).join(" ")
}

fn levels(states: &[StateResult]) -> Table {
    let shown = states
        .iter()
        .filter(|state| state.exact.exact_energy.or(state.exact.ks_excitation_energy).is_some());
    let rows = shown.map(|state| {
        let values = [
            state.exact.ks_excitation_energy,
            state.weight_derivative,
            Some(state.energy),
            state.exact.exact_energy,
        ];
        [vec![state.label.clone()], values.map(|value| optional(value, 8)).to_vec()].concat()
    });
    Table::new(["<state", "Kohn-Sham gap", "dEHxc/dw", "extracted", "diagonalised"], rows)
}

fn occupations(states: &[StateResult]) -> Table {
    let rows = states.iter().filter_map(|state| {
        Some([
            state.label.clone(),
            listed(state.site_occupations.as_ref()?),
            listed(state.exact.exact_site_occupations.as_ref()?),
        ])
    });
    Table::new(["<state", "extracted", "diagonalised"], rows)
}

fn correlation(states: &[StateResult]) -> Table {
    let rows = states.iter().filter_map(|StateResult { label, exact, .. }| {
        let [energy, component] =
            [exact.correlation_energy?, exact.correlation_component?].map(|value| fixed(value, 8));
        Some([label.clone(), energy, component, optional(exact.state_driven_correlation, 8)])
    });
    Table::new(["<state", "energy", "component", "state-driven"], rows)
}

fn potentials(exact: &ExactResults) -> Table {
    let named = exact.site_potentials.iter().flat_map(|potentials| {
        [
            ("external", Some(&potentials.external)),
            ("Kohn-Sham", potentials.kohn_sham.as_ref()),
            ("Hxc", potentials.hxc.as_ref()),
        ]
    });
    Table::new(["<", ""], named.filter_map(|(name, values)| Some([name.into(), listed(values?)])))
}

fn mixture(exact: &ExactResults) -> Table {
    let rows = exact.ensembles.iter().filter(|members| members.len() > 1).flatten().map(|member| {
        let sites = member.site_occupations.as_deref().map(listed).unwrap_or_default();
        [
            fixed(member.share, 6),
            sites,
            member.dipole.map(|dipole| listed(&dipole)).unwrap_or_default(),
        ]
    });
    Table::new(["share", "site occupations", "dipole (e bohr)"], rows)
}

fn convergence(search: &PotentialSearch) -> Table {
    let small = [
        ("gradient", Some(search.gradient)),
        ("regularisation", search.regularisation),
        ("smoothness penalty", search.penalty),
        ("density error (electrons)", search.density_error),
    ];
    let counts = [("functions", search.functions), ("iterations", search.iterations)]
        .map(|(name, count)| [name.into(), count.to_string()]);
    Table::new(
        ["<", ""],
        counts.into_iter().chain(
            small
                .into_iter()
                .filter_map(|(name, value)| Some([name.into(), format!("{:.1e}", value?)])),
        ),
    )
}

/// The xc potential along the line, as a table and a plot.
pub fn write_products(_job: &Job, results: &Results, outputs: &Outputs) -> Result<()> {
    let Some(line) = &results.exact.potential_line else { return Ok(()) };
    let Some((&start, &end)) = line.points.first().zip(line.points.last()) else { return Ok(()) };
    let [start, end] = [start, end].map(Point::from);
    let along = line
        .points
        .iter()
        .map(|&point| (Point::from(point) - (start + end) / 2.0).dot((end - start).normalize()))
        .collect_vec();
    let rows = itertools::izip!(
        &along,
        &line.points,
        &line.density,
        &line.hartree,
        &line.exchange_correlation
    )
    .map(|(&along, &[x, y, z], &density, &hartree, &xc)| {
        [along, x, y, z, density, hartree, xc].map(csv::number).to_vec()
    });
    outputs.write(
        ".potential.csv",
        &csv::table(
            &["position", "x", "y", "z", "density", "hartree", "exchange_correlation"],
            rows,
        ),
    )?;
    let panel = |title: &str, unit: &str, values: &[f64]| {
        let series =
            Series::new("", Stroke::Solid, along.iter().copied().zip(values.iter().copied()));
        Panel::new(title, "position from the middle of the line (bohr)", unit, vec![series])
    };
    let panels = [
        panel("Ensemble xc potential", "Eh", &line.exchange_correlation),
        panel("Kohn-Sham ensemble density", "electrons / bohr³", &line.density),
    ];
    outputs.write(".potential.svg", &plot::svg(&panels, 2)?).map(drop)
}
