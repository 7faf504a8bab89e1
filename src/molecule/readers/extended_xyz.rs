//! The comment line of an XYZ frame, which may hold the `key=value` pairs of extended XYZ.

use super::draft::Draft;
use crate::error::{Location, Result};
use crate::text::{self, Line};

/// A charge or multiplicity beyond this is no such thing.
const LARGEST_INTEGER: f64 = 1e3;

/// Which fields of an atom's line hold its name and its first coordinate.
#[derive(Clone, Copy, PartialEq)]
pub struct Columns {
    pub name: usize,
    pub position: usize,
}

impl Columns {
    pub const PLAIN: Self = Self { name: 0, position: 1 };
}

/// Takes the charge and multiplicity, and gives the columns of the atoms' lines.
pub fn read_comment(draft: &mut Draft, line: Line) -> Result<Columns> {
    draft.read_charge_line(line.text);
    let location = draft.at(line.number);
    let comment = line.text.to_lowercase();
    let geometry = &mut draft.geometry;
    if let Some(charge) = integer(&comment, "charge", &location)? {
        geometry.charge = Some(charge);
    }
    if let Some(multiplicity) = integer(&comment, "multiplicity", &location)? {
        geometry.multiplicity = Some(multiplicity.max(0) as usize);
    }

    let periodic = match value(&comment, "pbc") {
        Some(flags) => flags.contains('t'),
        None => value(&comment, "lattice").is_some(),
    };
    if periodic {
        geometry.warnings.push(format!(
            "{location}: the periodic cell is ignored; the atoms are run as one molecule"
        ));
    }

    let Some(properties) = value(&comment, "properties") else {
        return Ok(Columns::PLAIN);
    };
    let name = column(properties, "species").or_else(|| column(properties, "z"));
    match (name, column(properties, "pos")) {
        (Some(name), Some(position)) => Ok(Columns { name, position }),
        _ => Err(location.error(
            "Properties= must name the columns `species` and `pos`, each as name:type:count",
        )),
    }
}

/// The value in `key=value` or `key="several values"`.
fn value<'a>(comment: &'a str, key: &str) -> Option<&'a str> {
    let (before, after) = comment.split_once(key)?;
    if !before.is_empty() && !before.ends_with([' ', '\t']) {
        return None;
    }
    let rest = after.trim_start().strip_prefix('=')?.trim_start();
    match rest.strip_prefix('"') {
        Some(quoted) => quoted.split('"').next(),
        None => rest.split_whitespace().next(),
    }
}

fn integer(comment: &str, key: &str, location: &Location) -> Result<Option<i32>> {
    let Some(field) = value(comment, key) else {
        return Ok(None);
    };
    match text::number(field.trim_end_matches([',', ';'])) {
        Some(number) if number.fract() == 0.0 && number.abs() < LARGEST_INTEGER => {
            Ok(Some(number as i32))
        }
        _ => Err(location.error(format!("{key} must be a whole number"))),
    }
}

/// The first column of a property in a list of `name:type:count`.
fn column(properties: &str, wanted: &str) -> Option<usize> {
    let parts: Vec<&str> = properties.split(':').collect();
    let mut first = 0;
    for &[name, _, count] in parts.as_chunks().0 {
        if name == wanted {
            return Some(first);
        }
        first += usize::from(count.parse::<u16>().ok()?);
    }
    None
}
