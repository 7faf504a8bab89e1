//! XYZ and extended XYZ, with or without the two header lines.

use super::geometry::{MOST_ATOMS, finite, identify};
use super::{Geometry, Point, Units};
use crate::error::{Location, Result};
use crate::text::{self, Line};

/// Which fields of an atom's line hold its name and its first coordinate.
#[derive(Clone, Copy, PartialEq)]
struct Columns {
    name: usize,
    position: usize,
}

const PLAIN: Columns = Columns { name: 0, position: 1 };

pub fn read(text: &str, start: &Location, units: Units) -> Vec<Result<Geometry>> {
    let is_filler = |line: &Line| fields(line.text).is_empty() || line.text.starts_with('#');
    let lines: Vec<Line> = text::lines(text, start).skip_while(is_filler).collect();
    if lines.first().is_none_or(|line| atom_count(line.text).is_none()) {
        return vec![read_bare(text, start, units)];
    }
    let mut frames = Vec::new();
    let mut rest = &lines[..];
    while !rest.is_empty() {
        // A frame runs to the next count. Its own comment may be a number too.
        let starts_frame = |index: &usize| atom_count(rest[*index].text).is_some();
        let end = (2..rest.len()).find(starts_frame).unwrap_or(rest.len());
        frames.push(read_frame(&rest[..end], start, units));
        rest = &rest[end..];
    }
    frames
}

fn read_bare(text: &str, start: &Location, units: Units) -> Result<Geometry> {
    let mut geometry = Geometry::default();
    for (index, line) in
        text::content_lines(text, start).filter(|line| !fields(line.text).is_empty()).enumerate()
    {
        if index > 0 || !geometry.read_charge_line(line.text) {
            read_atom(&mut geometry, line, PLAIN, start, units)?;
        }
    }
    Ok(geometry)
}

fn read_frame(lines: &[Line], start: &Location, units: Units) -> Result<Geometry> {
    let header = start.at(lines[0].number);
    let announced = atom_count(lines[0].text).unwrap_or_default();
    if announced > MOST_ATOMS {
        return Err(
            header.error(format!("{announced} atoms are announced, and the limit is {MOST_ATOMS}"))
        );
    }
    let mut geometry = Geometry::default();
    let columns = match lines.get(1) {
        Some(comment) => read_comment(&mut geometry, comment.text, &start.at(comment.number))?,
        None => PLAIN,
    };
    let body: Vec<Line> =
        lines.iter().skip(2).copied().filter(|line| !fields(line.text).is_empty()).collect();
    let (atoms, trailing) = body.split_at(announced.min(body.len()));
    for &line in atoms {
        read_atom(&mut geometry, line, columns, start, units)?;
    }
    let found =
        atoms.len() + trailing.iter().filter(|line| looks_like_atom(line.text, columns)).count();
    if found != announced {
        let mut cause = format!("{announced} atoms are announced, {found} found");
        if let Some(comment) = lines.get(1).filter(|comment| looks_like_atom(comment.text, columns))
        {
            cause += &format!(
                "; line {} looks like an atom, but must be the comment line",
                comment.number
            );
        }
        return Err(header.error(cause));
    }
    if !trailing.is_empty() {
        geometry
            .notes
            .push(format!("{} trailing lines that are not atoms were ignored", trailing.len()));
    }
    Ok(geometry)
}

fn read_comment(geometry: &mut Geometry, comment: &str, location: &Location) -> Result<Columns> {
    geometry.read_charge_line(comment);
    let lower = comment.to_lowercase();
    let value = |key: &str| {
        let (_, rest) = lower
            .split_once(key)
            .filter(|(before, _)| before.is_empty() || before.ends_with([' ', '\t']))?;
        let rest = rest.trim_start().strip_prefix('=')?.trim_start();
        rest.strip_prefix('"')
            .map_or(rest.split_whitespace().next(), |quoted| quoted.split('"').next())
    };
    let integer = |key: &str| match value(key)
        .map(|field| text::number(field.trim_end_matches([',', ';'])))
    {
        Some(Some(number)) if number.fract() == 0.0 && number.abs() < 1e3 => {
            Ok(Some(number as i32))
        }
        Some(_) => Err(location.error(format!("{key} must be a whole number"))),
        None => Ok(None),
    };
    geometry.charge = integer("charge")?.or(geometry.charge);
    geometry.multiplicity =
        integer("multiplicity")?.map(|value| value.max(0) as usize).or(geometry.multiplicity);
    if value("pbc").map_or(value("lattice").is_some(), |flags| flags.contains('t')) {
        geometry.warnings.push(format!(
            "{location}: the periodic cell is ignored; the atoms are run as one molecule"
        ));
    }
    let Some(properties) = value("properties") else { return Ok(PLAIN) };
    let parts: Vec<&str> = properties.split(':').collect();
    let column = |wanted: &str| {
        let before = parts.chunks_exact(3).position(|property| property[0] == wanted)?;
        parts
            .chunks_exact(3)
            .take(before)
            .map(|property| property[2].parse::<u16>().ok().map(usize::from))
            .sum::<Option<usize>>()
    };
    match (column("species").or_else(|| column("z")), column("pos")) {
        (Some(name), Some(position)) => Ok(Columns { name, position }),
        _ => Err(location.error(
            "Properties= must name the columns `species` and `pos`, each as name:type:count",
        )),
    }
}

fn read_atom(
    geometry: &mut Geometry,
    line: Line,
    columns: Columns,
    start: &Location,
    units: Units,
) -> Result<()> {
    let location = start.at(line.number);
    if has_decimal_commas(line.text) {
        return Err(
            location.error("this looks like decimal commas; write the numbers with decimal points")
        );
    }
    let fields = fields(line.text);
    let coordinates = fields.get(columns.position..).unwrap_or_default();
    let (Some(name), [x, y, z, more @ ..]) = (fields.get(columns.name), coordinates) else {
        return Err(
            location.error(format!("3 coordinates expected, {} found", coordinates.len().min(2)))
        );
    };
    let position = Point::new(
        finite(x, "x", &location)?,
        finite(y, "y", &location)?,
        finite(z, "z", &location)?,
    );
    let fourth_number = more.first().and_then(|field| text::number(field)).is_some();
    if columns == PLAIN
        && fourth_number
        && identify(name).is_some_and(|element| element.number() as f64 == position.x)
    {
        return Err(location.error(
            "the second field looks like a nuclear charge; give only the name and x, y, z",
        ));
    }
    geometry.push(name, position * units.in_bohr(), &location)
}

fn fields(line: &str) -> Vec<&str> {
    let separator =
        |character: char| character.is_whitespace() || matches!(character, ',' | ';' | '"');
    line.split(separator).filter(|field| !field.is_empty()).collect()
}

/// A comma between two digits separates fields only where commas alone do, and then there are just three numbers
/// or the numbers have points.
fn has_decimal_commas(line: &str) -> bool {
    let between_digits = |word: &str| {
        word.as_bytes()
            .windows(3)
            .any(|run| run[1] == b',' && run[0].is_ascii_digit() && run[2].is_ascii_digit())
    };
    line.split([' ', '\t', ';']).any(|word| between_digits(word) && !word.contains('.'))
        && (fields(line).len() > 4
            || line.split([' ', '\t', ';']).filter(|word| !word.is_empty()).count() > 2)
}

fn atom_count(line: &str) -> Option<usize> {
    match fields(line)[..] {
        [count] => count.parse().ok(),
        _ => None,
    }
}

fn looks_like_atom(line: &str, columns: Columns) -> bool {
    let fields = fields(line);
    let coordinates = fields.get(columns.position..columns.position + 3);
    fields
        .get(columns.name)
        .is_some_and(|name| name.contains(char::is_alphabetic) || identify(name).is_some())
        && coordinates
            .is_some_and(|fields| fields.iter().all(|field| text::number(field).is_some()))
}
