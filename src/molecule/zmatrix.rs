//! Z-matrices, with variables and dummy atoms.

use std::collections::HashMap;

use itertools::Itertools;

use super::geometry::{MOST_ATOMS, identify};
use super::{Geometry, Point, Units};
use crate::error::{Location, Result};
use crate::linalg::space::direction;
use crate::text::{self, Line};

/// A Z-matrix starts with a name alone on its line, after an optional charge and multiplicity.
pub fn is_zmatrix(text: &str) -> bool {
    let mut lines = text::content_lines(text, &Location::default());
    let first = lines.find(|line| !Geometry::default().read_charge_line(line.text));
    first.is_some_and(|line| match fields(line.text)[..] {
        [name] => name.starts_with(|character: char| character.is_alphabetic() || character == '@'),
        _ => false,
    })
}

pub fn read(text: &str, start: &Location, units: Units) -> Result<Geometry> {
    let mut geometry = Geometry::default();
    let mut variables = HashMap::new();
    let mut rows: Vec<Line> = Vec::new();
    for line in text::content_lines(text, start).filter(|line| !line.text.ends_with(':')) {
        match fields(line.text)[..] {
            _ if rows.is_empty() && geometry.read_charge_line(line.text) => {}
            [name, value] => {
                let value = super::geometry::finite(value, name, &start.at(line.number))?;
                if variables.insert(name.to_lowercase(), value).is_some() {
                    return Err(start
                        .at(line.number)
                        .error(format!("the variable {name:?} is defined twice")));
                }
            }
            _ => rows.push(line),
        }
    }
    if rows.len() > 2 * MOST_ATOMS {
        return Err(start.error(format!("more atoms than the limit of {MOST_ATOMS}")));
    }

    let mut placed: Vec<(&str, Point)> = Vec::new();
    for row in rows {
        let location = start.at(row.number);
        let fields = fields(row.text);
        let expected = 1 + 2 * placed.len().min(3);
        if fields.len() != expected && !(fields.len() == 8 && expected == 7 && fields[7] == "0") {
            let (number, found) = (placed.len() + 1, fields.len());
            return Err(location.error(format!(
                "row {number} of a Z-matrix has {expected} fields, {found} found"
            )));
        }
        let pairs = fields[1..expected].chunks(2);
        let anchors: Vec<usize> =
            pairs.clone().map(|pair| anchor(pair[0], &placed, &location)).try_collect()?;
        let values: Vec<f64> =
            pairs.map(|pair| value(pair[1], &variables, &location)).try_collect()?;
        if !anchors.iter().all_unique() {
            return Err(location.error("the row refers to one atom twice"));
        }
        let anchors: Vec<Point> = anchors.iter().map(|&index| placed[index].1).collect();
        let position = place(&anchors, &values).map_err(|cause| location.error(cause))?;
        let dummy = identify(fields[0]).is_none()
            && fields[0].trim_end_matches(char::is_numeric).eq_ignore_ascii_case("x");
        if !dummy {
            geometry.push(fields[0], position * units.in_bohr(), &location)?;
        }
        placed.push((fields[0], position));
    }
    Ok(geometry)
}

fn fields(line: &str) -> Vec<&str> {
    line.split([' ', '\t', ',', '=']).filter(|field| !field.is_empty()).collect()
}

fn anchor(field: &str, placed: &[(&str, Point)], location: &Location) -> Result<usize> {
    let by_number =
        field.parse::<usize>().ok().filter(|number| (1..=placed.len()).contains(number));
    let by_name =
        || placed.iter().positions(|(name, _)| name.eq_ignore_ascii_case(field)).exactly_one().ok();
    let index = by_number.map(|number| number - 1).or_else(by_name);
    index.ok_or_else(|| location.error(format!("{field:?} does not name exactly one earlier atom")))
}

fn value(field: &str, variables: &HashMap<String, f64>, location: &Location) -> Result<f64> {
    let (sign, name) = field.strip_prefix('-').map_or((1.0, field), |name| (-1.0, name));
    let value = text::number(field).or_else(|| Some(sign * variables.get(&name.to_lowercase())?));
    value.ok_or_else(|| {
        location.error(format!("{field:?} is neither a finite number nor a defined variable"))
    })
}

/// The first atom lies at the origin, the second on the z axis and the third in the xz plane.
fn place(anchors: &[Point], values: &[f64]) -> std::result::Result<Point, &'static str> {
    let (bonded, length) = match (anchors, values) {
        (_, [length, ..]) if *length <= 0.0 => return Err("a bond length must be positive"),
        (_, [_, angle, ..]) if !(0.0..=180.0).contains(angle) => {
            return Err("an angle must lie between 0 and 180");
        }
        ([_], [length]) => return Ok(Point::Z * *length),
        ([bonded, ..], [length, ..]) => (bonded, *length),
        _ => return Ok(Point::ZERO),
    };
    let (angle, dihedral) =
        (values[1].to_radians(), values.get(2).map_or(0.0, |degrees| degrees.to_radians()));
    let axis = direction(bonded - anchors[1], 1e-8).ok_or("the reference atoms coincide")?;
    let reference = anchors.get(2).map_or(Point::X, |third| third - anchors[1]);
    let across = match direction(reference - axis * axis.dot(reference), 1e-6) {
        Some(across) => across,
        None if angle.sin().abs() < 1e-9 => Point::ZERO,
        None => {
            return Err(
                "the three reference atoms are in line, so the dihedral is undefined; add a dummy atom X",
            );
        }
    };
    let sideways = across * dihedral.cos() + axis.cross(across) * dihedral.sin();
    Ok(bonded + (sideways * angle.sin() - axis * angle.cos()) * length)
}
