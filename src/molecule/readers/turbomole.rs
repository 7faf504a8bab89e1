//! Turbomole's `coord`, with the charge and spin that xtb adds to it.

use itertools::Itertools;

use super::cartesian::{Columns, fields, read_atoms};
use super::draft::{Draft, Format};
use super::extended_xyz::read_charge_and_spin;
use crate::error::{Location, Result};
use crate::molecule::Units;
use crate::text::{self, Line};

pub const FORMAT: Format =
    Format { stated_in: "data groups", recognises, read: |text, start, _| vec![read(text, start)] };

const COLUMNS: Columns = Columns { name: 3, position: 0 };

fn recognises(text: &str) -> bool {
    text.lines().any(|line| line.trim_start().starts_with("$coord"))
}

fn read(text: &str, start: &Location) -> Result<Draft> {
    let lines = text::content_lines(text, start).collect_vec();
    let group = |name: &str| lines.iter().position(|line| fields(line.text).first() == Some(&name));
    let first = group("$coord").ok_or_else(|| start.error("there is no $coord group"))?;
    let units = match fields(&lines[first].text.to_lowercase()).get(1) {
        Some(option) if option.starts_with("ang") => Units::Angstrom,
        Some(option) if option.starts_with("frac") || option.starts_with("file") => {
            let cause = "expected Cartesian coordinates in this file, in bohr or angstrom";
            return Err(start.at(lines[first].number).error(cause));
        }
        _ => Units::Bohr,
    };
    let mut draft = Draft::new(start, units);
    let rows = lines[first + 1..].iter().take_while(|line| !line.text.starts_with('$'));
    read_atoms(&mut draft, &rows.copied().collect_vec(), COLUMNS)?;

    // xtb's `$spin` counts the unpaired electrons.
    for line in ["$eht", "$chrg", "$spin"].into_iter().filter_map(group).map(|at| lines[at]) {
        let text = &line.text.replace("$spin", "unpaired").replace('$', "");
        read_charge_and_spin(&mut draft, Line { text, ..line })?;
    }
    if let Some(periodic) = group("$periodic") {
        draft.ignore_cell(lines[periodic].number);
    }
    Ok(draft)
}
