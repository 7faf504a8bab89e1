//! ORCA's input, whose molecule stands between `* xyz CHARGE MULTIPLICITY` and `*`.

use itertools::Itertools;

use super::cartesian::{Columns, fields, read_atoms};
use super::draft::{Draft, Format};
use super::zmatrix;
use crate::error::{Location, Result};
use crate::molecule::Units;
use crate::text::{self, Line};

pub const FORMAT: Format = Format {
    stated_in: "opening line",
    recognises,
    read: |text, start, _| vec![read(text, start)],
};

/// How a block gives its atoms.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Cartesian,
    /// The three reference atoms, and then the length, the angle and the dihedral.
    Internal,
    ZMatrix,
    File,
}

/// The kind of the block that a line opens, and the fields after that word.
fn opening(line: &str) -> Option<(Kind, Vec<&str>)> {
    let fields = fields(line.strip_prefix('*')?);
    let (word, rest) = fields.split_first()?;
    let kind = match word.to_lowercase().as_str() {
        "xyz" => Kind::Cartesian,
        "int" | "internal" => Kind::Internal,
        "gzmt" => Kind::ZMatrix,
        "xyzfile" | "gzmtfile" | "pdbfile" => Kind::File,
        _ => return None,
    };
    Some((kind, rest.into()))
}

fn recognises(text: &str) -> bool {
    text.lines().any(|line| opening(line.trim()).is_some())
}

fn read(text: &str, start: &Location) -> Result<Draft> {
    let lines = text::lines(text, start).map(|line| line.before(&['#']));
    let lines = lines.filter(|line| !line.text.is_empty()).collect_vec();
    let mut draft = Draft::new(start, units(&lines));

    let mut openings =
        lines.iter().enumerate().filter_map(|(at, line)| Some((at, opening(line.text)?)));
    let Some((first, (kind, numbers))) = openings.next() else {
        return Err(start.error("there is no `* xyz` block"));
    };
    let location = draft.at(lines[first].number);
    if kind == Kind::File {
        return Err(location.error("the atoms are in another file; give that one to edft"));
    }
    if !draft.read_charge_line(&numbers.join(" ")) {
        return Err(location.error("expected the charge and the multiplicity, as in `* xyz 0 1`"));
    }
    if openings.next().is_some() {
        draft
            .geometry
            .notes
            .push(format!("{start} has several jobs; the first one's atoms are used"));
    }

    let body = &lines[first + 1..];
    let end = body
        .iter()
        .position(|line| line.text.ends_with('*') || line.text.eq_ignore_ascii_case("end"));
    let end = end.ok_or_else(|| location.error("the block has no closing `*`"))?;
    let plain = body[..=end].iter().zip(0..).map(|(line, row)| plain_row(line.text, kind, row));
    let plain = plain.collect_vec();
    let rows = body.iter().zip(&plain).map(|(line, text)| Line { text, ..*line });
    let rows = rows.filter(|row| !row.text.is_empty()).collect_vec();
    if kind == Kind::Cartesian {
        read_atoms(&mut draft, &rows, Columns::PLAIN)?;
    } else {
        zmatrix::read_rows(&mut draft, rows)?;
    }
    Ok(draft)
}

/// From the keyword `Bohrs` in a line that starts with `!`.
fn units(lines: &[Line]) -> Units {
    let keywords = lines.iter().filter_map(|line| line.text.strip_prefix('!'));
    let mut words = keywords.flat_map(str::split_whitespace);
    if words.any(|word| word.eq_ignore_ascii_case("bohrs")) { Units::Bohr } else { Units::Angstrom }
}

/// A row as XYZ or a Z-matrix has it. `earlier` counts the rows before it.
fn plain_row(row: &str, kind: Kind, earlier: usize) -> String {
    // `$` freezes a coordinate, and a colon after the name makes a ghost.
    let row = row.replace(['$', '*'], " ").replacen(':', " : ", 1);
    let mut fields = fields(&row).into_iter().peekable();
    let Some(name) = fields.next().filter(|name| !name.eq_ignore_ascii_case("end")) else {
        return String::new();
    };
    let ghost = if fields.next_if_eq(&":").is_some() { "@" } else { "" };
    // A number in brackets is the atom's fragment.
    let name = name.split('(').next().unwrap_or(name);
    let name = if name.eq_ignore_ascii_case("da") { "X" } else { name };

    let mut values = fields.collect_vec();
    if let (Kind::Internal, &[a, b, c, length, angle, dihedral]) = (kind, &values[..]) {
        values = [a, length, b, angle, c, dihedral][..2 * earlier.min(3)].into();
    }
    format!("{ghost}{name} {}", values.join(" "))
}
