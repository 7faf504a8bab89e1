//! Z-matrices, with variables and dummy atoms.

use std::collections::HashMap;

use itertools::Itertools;

use super::draft::{Draft, Format, MOST_ATOMS, charge_line, finite};
use crate::error::{Location, Result};
use crate::linalg::space::direction;
use crate::molecule::{Point, Units};
use crate::text::{self, Line};

pub const FORMAT: Format = Format {
    stated_in: "comment line",
    recognises,
    read: |text, start, units| vec![read(text, start, units)],
};

/// Two reference atoms closer than this give no axis.
const COINCIDING: f64 = 1e-8;
/// A third one closer than this to their axis gives no plane.
const IN_LINE: f64 = 1e-6;
/// An angle with a smaller sine is straight, and needs no plane.
const STRAIGHT_SINE: f64 = 1e-9;

/// A Z-matrix starts with a name alone on its line, after an optional charge and multiplicity.
fn recognises(text: &str) -> bool {
    let mut lines = text::content_lines(text, &Location::default());
    let first = lines.find(|line| charge_line(line.text).is_none());
    first.is_some_and(|line| match fields(line.text)[..] {
        [name] => name.starts_with(|first: char| first.is_alphabetic() || first == '@'),
        _ => false,
    })
}

fn read(text: &str, start: &Location, units: Units) -> Result<Draft> {
    let mut draft = Draft::new(start, units);
    read_rows(&mut draft, text::content_lines(text, start))?;
    Ok(draft)
}

/// Whether the lines do nothing but give variables their values.
pub fn are_variables(lines: &[Line]) -> bool {
    let defines = |line: &Line| match fields(line.text)[..] {
        [name, value] => text::number(name).is_none() && text::number(value).is_some(),
        _ => line.text.ends_with(':'),
    };
    lines.iter().all(defines)
}

/// The rows of a Z-matrix with its variables.
pub fn read_rows<'a>(draft: &mut Draft, lines: impl IntoIterator<Item = Line<'a>>) -> Result<()> {
    let mut matrix = ZMatrix::default();

    // The variables come first, wherever they stand. A line such as `Variables:` is a heading.
    let mut rows: Vec<Line> = Vec::new();
    for line in lines {
        if line.text.ends_with(':') || (rows.is_empty() && draft.read_charge_line(line.text)) {
            continue;
        }
        match fields(line.text)[..] {
            [name, value] => matrix
                .define(name, value, &draft.at(line.number))
                .map_err(|error| text::blame_encoding(error, line.text))?,
            _ => rows.push(line),
        }
    }

    // There is room for as many dummy atoms as real ones.
    if let Some(row) = rows.get(2 * MOST_ATOMS) {
        return Err(draft
            .at(row.number)
            .error(format!("more atoms than the limit of {MOST_ATOMS}")));
    }
    for row in rows {
        matrix.add_row(row, draft).map_err(|error| text::blame_encoding(error, row.text))?;
    }
    Ok(())
}

fn fields(line: &str) -> Vec<&str> {
    line.split([' ', '\t', ',', '=']).filter(|field| !field.is_empty()).collect()
}

/// An atom or dummy that later rows can refer to.
struct Placed<'a> {
    name: &'a str,
    position: Point,
}

#[derive(Default)]
struct ZMatrix<'a> {
    /// By their names in lower case.
    variables: HashMap<String, f64>,
    placed: Vec<Placed<'a>>,
}

impl<'a> ZMatrix<'a> {
    fn define(&mut self, name: &str, value: &str, location: &Location) -> Result<()> {
        let value = finite(value, name, location)?;
        if self.variables.insert(name.to_lowercase(), value).is_some() {
            return Err(location.error(format!("the variable {name:?} is defined twice")));
        }
        Ok(())
    }

    /// A row is a name and up to three pairs of an earlier atom and a length, angle or dihedral.
    fn add_row(&mut self, row: Line<'a>, draft: &mut Draft) -> Result<()> {
        let location = draft.at(row.number);
        let fields = fields(row.text);
        let expected = 1 + 2 * self.placed.len().min(3);
        // Gaussian may close a full row with a 0, which says that the last value is a dihedral.
        let has_closing_zero = expected == 7 && fields.get(7..) == Some(&["0"]);
        if fields.len() != expected && !has_closing_zero {
            let number = self.placed.len() + 1;
            let found = fields.len();
            let cause = format!("row {number} of a Z-matrix has {expected} fields, {found} found");
            return Err(location.error(cause));
        }

        let name = fields[0];
        let pairs: &[[&str; 2]] = fields[1..].as_chunks().0;
        let anchors: Vec<usize> =
            pairs.iter().map(|[atom, _]| self.anchor(atom, &location)).try_collect()?;
        let values: Vec<f64> =
            pairs.iter().map(|[_, value]| self.value(value, &location)).try_collect()?;
        if !anchors.iter().all_unique() {
            return Err(location.error("the row refers to one atom twice"));
        }

        let anchors = anchors.iter().map(|&index| self.placed[index].position).collect_vec();
        let position = place(&anchors, &values, &location)?;
        draft.push(name, position, row.number)?;
        self.placed.push(Placed { name, position });
        Ok(())
    }

    /// An earlier row, by its number or its name.
    fn anchor(&self, field: &str, location: &Location) -> Result<usize> {
        if let Ok(number) = field.parse::<usize>()
            && (1..=self.placed.len()).contains(&number)
        {
            return Ok(number - 1);
        }
        let named = self.placed.iter().positions(|atom| atom.name.eq_ignore_ascii_case(field));
        named.exactly_one().map_err(|_| {
            location.error(format!("{field:?} does not name exactly one earlier atom"))
        })
    }

    /// A number, a variable, or the negative of a variable.
    fn value(&self, field: &str, location: &Location) -> Result<f64> {
        let variable = |name: &str| self.variables.get(&name.to_lowercase()).copied();
        let value = text::number(field).or_else(|| match field.strip_prefix('-') {
            Some(name) => variable(name).map(|value| -value),
            None => variable(field),
        });
        value.ok_or_else(|| {
            location.error(format!("{field:?} is neither a finite number nor a defined variable"))
        })
    }
}

/// The first atom lies at the origin, the second on the z axis and the third in the xz plane.
fn place(anchors: &[Point], values: &[f64], location: &Location) -> Result<Point> {
    let Some(&length) = values.first() else {
        return Ok(Point::ZERO);
    };
    if length <= 0.0 {
        return Err(location.error("a bond length must be positive"));
    }
    let Some(&degrees) = values.get(1) else {
        return Ok(Point::Z * length);
    };
    if !(0.0..=180.0).contains(&degrees) {
        return Err(location.error("an angle must lie between 0 and 180"));
    }
    let angle = degrees.to_radians();
    let dihedral = values.get(2).map_or(0.0, |degrees| degrees.to_radians());

    // The frame has its axis through the first two anchors, and `across` towards the third.
    let axis = direction(anchors[0] - anchors[1], COINCIDING)
        .ok_or_else(|| location.error("the reference atoms coincide"))?;
    let reference = anchors.get(2).map_or(Point::X, |third| third - anchors[1]);
    let across = match direction(reference - axis * axis.dot(reference), IN_LINE) {
        Some(across) => across,
        None if angle.sin().abs() < STRAIGHT_SINE => Point::ZERO,
        None => {
            return Err(location.error(
                "the three reference atoms are in line, so the dihedral is undefined; \
                 add a dummy atom X",
            ));
        }
    };
    let sideways = across * dihedral.cos() + axis.cross(across) * dihedral.sin();
    Ok(anchors[0] + (sideways * angle.sin() - axis * angle.cos()) * length)
}
