//! Rows of a name and three coordinates, which most formats have.

use itertools::Itertools;

use super::draft::{Draft, finite};
use super::labels::identify;
use crate::error::Result;
use crate::molecule::Point;
use crate::text::{self, Line};

/// Which fields of an atom's line hold its name and its first coordinate.
#[derive(Clone, Copy, PartialEq)]
pub struct Columns {
    pub name: usize,
    pub position: usize,
}

impl Columns {
    pub const PLAIN: Self = Self { name: 0, position: 1 };
}

pub fn read_atoms(draft: &mut Draft, lines: &[Line], columns: Columns) -> Result<()> {
    for &line in lines {
        read_atom(draft, line, columns).map_err(|error| text::blame_encoding(error, line.text))?;
    }
    Ok(())
}

/// The same for rows whose columns nothing names. Further numbers are taken to follow x, y and z,
/// unless one of those three looks like a flag, an index or a nuclear charge in every row.
pub fn read_unnamed_columns(draft: &mut Draft, lines: &[Line]) -> Result<()> {
    let is_number = |field: &&str| text::number(field).is_some();
    let rows = lines.iter().map(|line| fields(line.text)).collect_vec();
    let has_later_decimal = |row: &Vec<&str>| {
        row.iter().skip(4).take_while(|field| is_number(field)).any(|field| field.contains('.'))
    };
    let is_whole = |column: &usize| {
        rows.iter().all(|row| row.get(*column).is_some_and(|field| field.parse::<i64>().is_ok()))
    };
    // GAMESS writes `O 8.0 x y z`.
    let has_nuclear_charge = |row: &Vec<&str>| match row[..] {
        [name, first, _, _, fourth, ..] if is_number(&fourth) => identify(name)
            .is_some_and(|element| text::number(first) == Some(element.number() as f64)),
        _ => false,
    };

    let has_commas = lines.iter().any(|line| has_decimal_commas(line.text));
    let Some(first) = lines.first().filter(|_| !has_commas) else {
        return read_atoms(draft, lines, Columns::PLAIN);
    };
    let location = draft.at(first.number);
    if rows.iter().all(has_nuclear_charge) {
        let cause = "the second field looks like a nuclear charge; give only the name and x, y, z";
        return Err(location.error(cause));
    }
    if let Some(column) = (1..=3).find(is_whole).filter(|_| rows.iter().any(has_later_decimal)) {
        return Err(location.error(format!(
            "there are more than three numbers, and field {} may be a flag or an index and not a \
             coordinate; give only the name and x, y, z",
            column + 1
        )));
    }
    read_atoms(draft, lines, Columns::PLAIN)
}

fn read_atom(draft: &mut Draft, line: Line, columns: Columns) -> Result<()> {
    let location = draft.at(line.number);
    if has_decimal_commas(line.text) {
        let cause = "this looks like decimal commas; write the numbers with decimal points";
        return Err(location.error(cause));
    }
    let fields = fields(line.text);
    let coordinates = fields.get(columns.position..).unwrap_or_default();
    let (Some(name), [x, y, z, ..]) = (fields.get(columns.name), coordinates) else {
        let found = coordinates.len().min(2);
        let cause = format!("3 coordinates expected, {found} found; give the name and x, y, z");
        return Err(location.error(cause));
    };
    let x = finite(x, "x", &location)?;
    let y = finite(y, "y", &location)?;
    let z = finite(z, "z", &location)?;
    draft.push(name, Point::new(x, y, z), line.number)
}

pub fn fields(line: &str) -> Vec<&str> {
    let separator =
        |character: char| character.is_whitespace() || matches!(character, ',' | ';' | '"');
    line.split(separator).filter(|field| !field.is_empty()).collect()
}

/// A comma between two digits separates fields only where commas alone do, and then there are
/// just three numbers or the numbers have points.
fn has_decimal_commas(line: &str) -> bool {
    let is_comma_between_digits = |run: &[u8]| matches!(run, [b'0'..=b'9', b',', b'0'..=b'9']);
    let is_suspect = |word: &&str| {
        !word.contains('.') && word.as_bytes().windows(3).any(is_comma_between_digits)
    };
    let words: Vec<&str> = line.split([' ', '\t', ';']).filter(|word| !word.is_empty()).collect();
    words.iter().any(is_suspect) && (fields(line).len() > 4 || words.len() > 2)
}

pub fn looks_like_atom(line: &Line, columns: Columns) -> bool {
    let fields = fields(line.text);
    let name = fields.get(columns.name);
    let coordinates = fields.get(columns.position..columns.position + 3);
    let (Some(name), Some(coordinates)) = (name, coordinates) else {
        return false;
    };
    let is_name = name.contains(char::is_alphabetic) || identify(name).is_some();
    is_name && coordinates.iter().all(|field| text::number(field).is_some())
}
