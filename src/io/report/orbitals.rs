//! The paragraphs of `edft orbitals`.

use super::numbers::{electronvolts, fixed, optional};
use super::paragraphs::Report;
use super::part::Part;
use super::table::Table;
use crate::io::schema::{OrbitalTable, Results};
use crate::units::ANGSTROM_PER_BOHR;

pub const PART: Part = Part::text(|report, _, results| add(report, results, OCCUPIED_SHOWN));

const OCCUPIED_SHOWN: usize = 10;

/// Shows so many occupied orbitals, and twice as many empty ones.
pub fn add(report: &mut Report, results: &Results, shown: usize) {
    if let Some(ground) = results.states.first() {
        report.add("Ground state", format!("{} Eh", fixed(ground.energy, 8)));
    }
    if let Some(table) = &results.orbitals {
        report.add("Frontier orbitals", frontier(table, shown));
    }
}

fn frontier(table: &OrbitalTable, shown: usize) -> Table {
    let highest = table.occupations.iter().rposition(|&occupation| occupation > 0.0);
    let occupied = highest.map_or(0, |highest| highest + 1);
    let window = occupied.saturating_sub(shown)..table.energies.len().min(occupied + 2 * shown);
    let row = |index: usize| {
        let character = table.characters.as_ref().and_then(|all| all[index].clone());
        let extent = table.extents.as_ref().map(|all| all[index] * ANGSTROM_PER_BOHR);
        [
            (index + 1).to_string(),
            name(index, occupied),
            table.symmetries[index].clone().unwrap_or_default(),
            fixed(table.occupations[index], 2),
            fixed(table.energies[index], 6),
            electronvolts(Some(table.energies[index]), 3),
            character.unwrap_or_default(),
            optional(extent, 2),
        ]
    };
    let headings = [
        "",
        "<name",
        "<symmetry",
        "occupation",
        "energy (Eh)",
        "(eV)",
        "<character",
        "extent (angstrom)",
    ];
    Table::new(headings, window.map(row))
}

fn name(index: usize, occupied: usize) -> String {
    match index.checked_sub(occupied) {
        Some(0) => "LUMO".into(),
        Some(above) => format!("LUMO+{above}"),
        None if index + 1 == occupied => "HOMO".into(),
        None => format!("HOMO-{}", occupied - 1 - index),
    }
}
