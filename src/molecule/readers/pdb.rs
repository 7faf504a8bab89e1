//! The Protein Data Bank's format, in fixed columns. Each model is a frame.
//!
//! The `pdbtbx` crate sorts the atoms by chain and panics on damaged files, so it is not used.

use itertools::Itertools;

use super::draft::{Draft, Format, finite};
use crate::error::{Location, Result};
use crate::molecule::{Point, Units};
use crate::text::{self, Line};

pub const FORMAT: Format = Format { stated_in: "formal charges", recognises, read };

fn is_atom(line: &str) -> bool {
    line.starts_with("ATOM  ") || line.starts_with("HETATM")
}

fn recognises(text: &str) -> bool {
    // The comment of an XYZ file may start with the same word.
    text.lines()
        .any(|line| is_atom(line.trim()) && text::number(columns(line.trim(), 47, 54)).is_some())
        || text.trim_start().starts_with("HETATM")
}

/// Counted from 1, as the format's description does. Empty beyond the line's end.
fn columns(line: &str, first: usize, last: usize) -> &str {
    line.get(first - 1..last.min(line.len())).map_or("", str::trim)
}

fn read(text: &str, start: &Location, _: Units) -> Vec<Result<Draft>> {
    let lines = text::lines(text, start).collect_vec();
    let models = lines.split(|line| matches!(line.text, "END" | "ENDMDL"));
    let atoms_of = |model: &[Line<'_>]| model.iter().any(|line| is_atom(line.text));
    models.filter(|model| atoms_of(model)).map(|model| read_model(model, start)).collect()
}

fn read_model(lines: &[Line], start: &Location) -> Result<Draft> {
    let mut draft = Draft::new(start, Units::Angstrom);
    let atoms = lines.iter().filter(|line| is_atom(line.text)).collect_vec();

    // Of a disordered structure, the first alternative is taken.
    let alternative = |line: &Line<'_>| columns(line.text, 17, 17).to_owned();
    let alternatives = atoms.iter().map(|line| alternative(line)).filter(|code| !code.is_empty());
    let alternatives = alternatives.unique().collect_vec();
    if let [first, _, ..] = &alternatives[..] {
        let warning = format!("{start}: atoms have alternative locations, and {first} is used");
        draft.geometry.warnings.push(warning);
    }

    let mut charge = 0;
    for line in atoms {
        if alternatives.iter().skip(1).contains(&alternative(line)) {
            continue;
        }
        let location = draft.at(line.number);
        let coordinate =
            |name, first| finite(columns(line.text, first, first + 7), name, &location);
        let position = Point::new(coordinate("x", 31)?, coordinate("y", 39)?, coordinate("z", 47)?);
        draft.push(element(line.text), position, line.number)?;
        charge += formal_charge(columns(line.text, 79, 80), &location)?;
    }
    draft.take_formal_charge(charge);

    let elements = draft.geometry.atoms.iter().map(|atom| atom.element.symbol()).collect_vec();
    if elements.contains(&"C") && !elements.contains(&"H") {
        let warning = format!("{start} has no hydrogen atoms, and edft adds none");
        draft.geometry.warnings.push(warning);
    }
    Ok(draft)
}

/// Without its own columns, the element is in the first two of the name: ` CA ` is a carbon and
/// `CA  ` calcium. A hydrogen's name of four characters starts there too.
fn element(line: &str) -> &str {
    let symbol = columns(line, 77, 78);
    let name = columns(line, 13, 16);
    if !symbol.is_empty() {
        symbol
    } else if name.len() == 4 && name.starts_with('H') {
        "H"
    } else {
        columns(line, 13, 14).trim_matches(|character: char| character.is_ascii_digit())
    }
}

/// Such as `2+` or `1-`.
fn formal_charge(field: &str, location: &Location) -> Result<i32> {
    if field.is_empty() {
        return Ok(0);
    }
    text::charge(field).ok_or_else(|| location.error(format!("{field:?} is not a charge")))
}
