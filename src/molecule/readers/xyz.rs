//! XYZ and extended XYZ, with or without the two header lines.

use super::draft::{Draft, Format, MOST_ATOMS, finite};
use super::extended_xyz::{Columns, read_comment};
use super::labels::identify;
use crate::error::{Location, Result};
use crate::molecule::{Point, Units};
use crate::text::{self, Line};

pub const FORMAT: Format = Format { recognises: has_header, read };

/// The lines from the first that is neither empty nor a `#` comment.
fn significant_lines<'a>(
    text: &'a str,
    start: &Location,
) -> impl Iterator<Item = Line<'a>> + use<'a> {
    text::lines(text, start).skip_while(|line| is_blank(line) || line.text.starts_with('#'))
}

fn has_header(text: &str) -> bool {
    let first = significant_lines(text, &Location::default()).next();
    first.and_then(atom_count).is_some()
}

fn read(text: &str, start: &Location, units: Units) -> Vec<Result<Draft>> {
    if !has_header(text) {
        return vec![read_bare(text, start, units)];
    }
    let lines: Vec<Line> = significant_lines(text, start).collect();
    let mut frames = Vec::new();
    let mut rest = &lines[..];
    while let Some(announced) = rest.first().copied().and_then(atom_count) {
        // A frame runs to the next count. Its own comment may be a number too.
        let end = (2..rest.len()).find(|&index| atom_count(rest[index]).is_some());
        let (frame, later) = rest.split_at(end.unwrap_or(rest.len()));
        frames.push(read_frame(frame, announced, Draft::new(start, units)));
        rest = later;
    }
    frames
}

/// A list of atoms, perhaps after the charge and multiplicity.
fn read_bare(text: &str, start: &Location, units: Units) -> Result<Draft> {
    let mut draft = Draft::new(start, units);
    let mut lines = text::content_lines(text, start).filter(|line| !is_blank(line)).peekable();
    lines.next_if(|line| draft.read_charge_line(line.text));
    read_atoms(&mut draft, lines, Columns::PLAIN)?;
    Ok(draft)
}

/// The count, the comment, the atoms, and any other lines that a data set adds.
fn read_frame(lines: &[Line], announced: usize, mut draft: Draft) -> Result<Draft> {
    let header = draft.at(lines[0].number);
    if announced > MOST_ATOMS {
        let cause = format!("{announced} atoms are announced, and the limit is {MOST_ATOMS}");
        return Err(header.error(cause));
    }
    let comment = lines.get(1).copied();
    let columns = match comment {
        Some(comment) => read_comment(&mut draft, comment)?,
        None => Columns::PLAIN,
    };

    let body: Vec<Line> = lines.iter().skip(2).copied().filter(|line| !is_blank(line)).collect();
    let (atoms, trailing) = body.split_at(announced.min(body.len()));
    read_atoms(&mut draft, atoms.iter().copied(), columns)?;

    let surplus = trailing.iter().filter(|line| looks_like_atom(line, columns)).count();
    let found = atoms.len() + surplus;
    if found != announced {
        let advice = match comment.filter(|comment| looks_like_atom(comment, columns)) {
            Some(Line { number, .. }) => {
                format!("line {number} looks like an atom, but must be the comment line")
            }
            None => "correct the count or the list of atoms".into(),
        };
        let cause = format!("{announced} atoms are announced, {found} found; {advice}");
        return Err(header.error(cause));
    }
    if !trailing.is_empty() {
        let note = format!("{} trailing lines that are not atoms were ignored", trailing.len());
        draft.geometry.notes.push(note);
    }
    Ok(draft)
}

fn read_atoms<'a>(
    draft: &mut Draft,
    lines: impl Iterator<Item = Line<'a>>,
    columns: Columns,
) -> Result<()> {
    for line in lines {
        read_atom(draft, line, columns).map_err(|error| text::blame_encoding(error, line.text))?;
    }
    Ok(())
}

fn read_atom(draft: &mut Draft, line: Line, columns: Columns) -> Result<()> {
    let location = draft.at(line.number);
    if has_decimal_commas(line.text) {
        let cause = "this looks like decimal commas; write the numbers with decimal points";
        return Err(location.error(cause));
    }
    let fields = fields(line.text);
    let coordinates = fields.get(columns.position..).unwrap_or_default();
    let (Some(name), [x, y, z, more @ ..]) = (fields.get(columns.name), coordinates) else {
        let found = coordinates.len().min(2);
        let cause = format!("3 coordinates expected, {found} found; give the name and x, y, z");
        return Err(location.error(cause));
    };
    let x = finite(x, "x", &location)?;
    let y = finite(y, "y", &location)?;
    let z = finite(z, "z", &location)?;

    // GAMESS writes `O 8.0 x y z`, whose first three numbers would make a wrong molecule.
    let has_fourth_number = more.first().is_some_and(|field| text::number(field).is_some());
    let x_is_charge = identify(name).is_some_and(|element| element.number() as f64 == x);
    if columns == Columns::PLAIN && has_fourth_number && x_is_charge {
        let cause = "the second field looks like a nuclear charge; give only the name and x, y, z";
        return Err(location.error(cause));
    }
    draft.push(name, Point::new(x, y, z), line.number)
}

fn fields(line: &str) -> Vec<&str> {
    let separator =
        |character: char| character.is_whitespace() || matches!(character, ',' | ';' | '"');
    line.split(separator).filter(|field| !field.is_empty()).collect()
}

fn is_blank(line: &Line) -> bool {
    fields(line.text).is_empty()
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

fn atom_count(line: Line) -> Option<usize> {
    match fields(line.text)[..] {
        [count] => count.parse().ok(),
        _ => None,
    }
}

fn looks_like_atom(line: &Line, columns: Columns) -> bool {
    let fields = fields(line.text);
    let name = fields.get(columns.name);
    let coordinates = fields.get(columns.position..columns.position + 3);
    let (Some(name), Some(coordinates)) = (name, coordinates) else {
        return false;
    };
    let is_name = name.contains(char::is_alphabetic) || identify(name).is_some();
    is_name && coordinates.iter().all(|field| text::number(field).is_some())
}
