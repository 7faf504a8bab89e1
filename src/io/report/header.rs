//! The top of the report: the system and the method.

use itertools::Itertools;

use super::{Report, Table, fixed};
use crate::basis::BasisSet;
use crate::energy::Scheme;
use crate::io::schema::spelling;
use crate::job::{Job, Results, SystemSummary};
use crate::symmetry::TOLERANCE_ANGSTROM;
use crate::system::{Lattice, Molecular, SystemInput};
use crate::units::ANGSTROM_PER_BOHR;

type Rows = Vec<[String; 2]>;

impl Report {
    pub fn header(job: &Job, results: &Results) -> Self {
        let mut report = Self(vec![format!("edft {}\n", env!("CARGO_PKG_VERSION"))]);
        let summary = results.system.clone().unwrap_or_default();
        match &job.calculation.system {
            SystemInput::Molecule(input) => {
                report.add("Geometry (angstrom)", geometry(input));
                report.add("System", Table::new(["<", "<"], molecule(input, &summary)));
            }
            SystemInput::Lattice(input) => {
                report.add("Lattice", Table::new(["<", "<"], lattice(input)))
            }
        }
        report.add("Method", Table::new(["<", "<"], method(job, results, &summary)));
        report
    }
}

fn geometry(input: &Molecular) -> Table {
    let rows = input.molecule.atoms.iter().map(|atom| {
        let [x, y, z] = atom.position.map(|coordinate| fixed(coordinate * ANGSTROM_PER_BOHR, 6));
        let label =
            if atom.label == atom.element.symbol() { String::new() } else { atom.label.clone() };
        let core = input.basis[&atom.element].core_electrons;
        let remark = match () {
            _ if atom.ghost => "ghost".into(),
            _ if core > 0 => format!("{core} electrons in a core potential"),
            _ => String::new(),
        };
        [atom.element.to_string(), label, x, y, z, remark]
    });
    Table::new(["<", "<", "", "", "", "<"], rows)
}

fn molecule(input: &Molecular, summary: &SystemSummary) -> Rows {
    let molecule = &input.molecule;
    let mut rows = Rows::new();
    let mut add = |name: &str, text: String| rows.push([name.into(), text]);
    add(
        "molecule",
        format!(
            "{}, charge {}, multiplicity {}, {} electrons",
            molecule.formula(),
            molecule.charge,
            molecule.multiplicity,
            input.electrons()
        ),
    );
    if let Some((group, axes)) = summary.point_group.as_ref().zip(summary.axes) {
        add("point group", format!("{group}, within {TOLERANCE_ANGSTROM} angstrom"));
        let mut directions = axes.iter().zip(["x", "y", "z"]).map(|(axis, name)| {
            format!("{name} = ({})", axis.map(|part| fixed(part, 3)).join(", "))
        });
        if group != "C1" {
            add("  its axes", format!("{} (Mulliken's convention)", directions.join("  ")));
        }
    }
    if input.field != [0.0; 3] {
        add("electric field", format!("{:?} a.u.", input.field));
    }
    let kind = if input.cartesian { "Cartesian" } else { "spherical" };
    add(
        "basis",
        format!("{}; {} {kind} functions", sources(&input.basis), summary.basis_functions),
    );
    match &input.fitting {
        Some(set) => add(
            "fitting",
            format!(
                "{}; {} functions",
                sources(set),
                summary.fitting_functions.unwrap_or_default()
            ),
        ),
        None => add("fitting", "none: exact four-index integrals".into()),
    }
    if let Some(bytes) = summary.estimated_memory_bytes {
        add("memory", format!("about {} MB", bytes >> 20));
    }
    rows
}

fn sources(set: &BasisSet) -> String {
    let short = |source: &str| match source.split_once(", version") {
        Some((name, rest)) => {
            format!("{name}{}", rest.split_once(')').map_or("", |(_, more)| more))
        }
        None => source.into(),
    };
    let by_source =
        set.iter().map(|(element, basis)| (short(&basis.source), element)).into_group_map();
    match by_source.keys().exactly_one() {
        Ok(only) => only.clone(),
        Err(_) => by_source
            .iter()
            .sorted()
            .map(|(source, elements)| format!("{source} on {}", elements.iter().join(" ")))
            .join("; "),
    }
}

fn lattice(lattice: &Lattice) -> Rows {
    let hoppings = lattice.bonds.iter().map(|bond| bond.1.to_string()).unique().join(", ");
    vec![
        [
            "model".into(),
            format!(
                "Hubbard, {} sites, {} bonds, t = {hoppings}, U = {}",
                lattice.potential.len(),
                lattice.bonds.len(),
                lattice.repulsion
            ),
        ],
        ["potential".into(), lattice.potential.iter().join(", ")],
        [
            "electrons".into(),
            format!("{}, multiplicity {}", lattice.electrons, lattice.multiplicity),
        ],
    ]
}

fn method(job: &Job, results: &Results, summary: &SystemSummary) -> Rows {
    let (method, provenance) = (&job.calculation.method, &results.provenance);
    let mut rows = Rows::new();
    let mut add = |name: &str, text: String| rows.push([name.into(), text]);
    add("functional", method.functional.clone());
    method
        .ensemble_correlation
        .iter()
        .for_each(|name| add("  plus", format!("{name} of the ensemble density")));
    let number =
        |key: &str| provenance.get(key).and_then(serde_json::Value::as_f64).unwrap_or_default();
    for component in provenance
        .get("libxc_components")
        .and_then(serde_json::Value::as_array)
        .into_iter()
        .flatten()
    {
        add(
            "  libxc",
            format!(
                "{} x {} (id {})",
                component["factor"],
                component["name"].as_str().unwrap_or_default(),
                component["id"]
            ),
        );
    }
    let (short, omega) = (number("exact_exchange"), number("omega"));
    let [short, long] =
        [short, short + number("long_range_exchange")].map(|share| (share * 1e8).round() / 1e8);
    if omega != 0.0 {
        add(
            "  exact exchange",
            format!("{short} at short range, {long} at long range, omega = {omega}"),
        );
    } else if short != 0.0 {
        add("  exact exchange", short.to_string());
    }
    let detail = match method.scheme {
        Scheme::StateAveraged if method.xi != 0.0 => {
            format!("open shells by {}, xi = {}", spelling(&method.open_shells), method.xi)
        }
        Scheme::StateAveraged => format!("open shells by {}", spelling(&method.open_shells)),
        Scheme::EnsembleDensity => {
            format!("{}restricted orbitals", if method.unrestricted { "un" } else { "" })
        }
    };
    if job.calculation.exact.is_none() {
        add("scheme", format!("{}, {detail}", spelling(&method.scheme)));
    }
    if !job.calculation.states.is_empty() {
        add(
            "ensemble",
            format!(
                "{}, {} states, strategy {}",
                spelling(&job.calculation.kind),
                job.calculation.states.len() + 1,
                spelling(&job.calculation.strategy)
            ),
        );
    }
    summary
        .grid_points
        .iter()
        .for_each(|points| add("grid", format!("{}, {points} points", method.grid)));
    rows
}
