//! A list of atoms as read from text, and the checks that every format shares.

use itertools::Itertools;

use super::{Atom, Element, Point, xyz, zmatrix};
use crate::error::{Location, Result};
use crate::text;
use crate::units::ANGSTROM_PER_BOHR;

pub(super) const MOST_ATOMS: usize = 2000;
const FARTHEST_BOHR: f64 = 1e5;
const CLOSEST_ANGSTROM: f64 = 0.05;

#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Units {
    Angstrom,
    Bohr,
}

impl Units {
    pub fn in_bohr(self) -> f64 {
        match self {
            Self::Angstrom => 1.0 / ANGSTROM_PER_BOHR,
            Self::Bohr => 1.0,
        }
    }
}

#[derive(Debug, Clone, Default)]
pub struct Geometry {
    pub atoms: Vec<Atom>,
    /// What the file itself says.
    pub charge: Option<i32>,
    pub multiplicity: Option<usize>,
    /// What the reader assumed or passed over.
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
    lines: Vec<usize>,
}

impl Geometry {
    /// Reads every frame of an XYZ text, or a list of atoms, or a Z-matrix. A broken frame spoils only itself.
    pub fn frames(text: &str, start: &Location, units: Units) -> Vec<Result<Self>> {
        let frames = match zmatrix::is_zmatrix(text) {
            true => vec![zmatrix::read(text, start, units)],
            false => xyz::read(text, start, units),
        };
        frames.into_iter().map(|frame| frame?.checked(start, units)).collect()
    }

    /// Reads a text that must hold one geometry.
    pub fn parse(text: &str, start: &Location, units: Units) -> Result<Self> {
        let frames: Vec<Self> = Self::frames(text, start, units).into_iter().try_collect()?;
        frames.into_iter().exactly_one().map_err(|frames| {
            start.error(format!(
                "{} geometries found where one is needed; `edft batch` takes many",
                frames.count()
            ))
        })
    }

    /// Adds the atom named `label`: a symbol or atomic number, with any suffix, or a ghost as `@O` or `Gh(O)`.
    pub(super) fn push(&mut self, label: &str, position: Point, location: &Location) -> Result<()> {
        let lower = label.to_ascii_lowercase();
        let ghost_name = ["@", "ghost-", "ghost:", "gh(", "gh:"]
            .iter()
            .find(|prefix| lower.starts_with(**prefix));
        let name = ghost_name.map_or(label, |prefix| label[prefix.len()..].trim_end_matches(')'));
        let element =
            identify(name).ok_or_else(|| location.error(format!("unknown element {label:?}")))?;
        let letters = name.trim_end_matches(|character: char| !character.is_alphabetic());
        let note = format!("{letters} is read as {element}");
        let upper_case_pair =
            letters.len() > 1 && letters.chars().all(|letter| letter.is_ascii_uppercase());
        if (upper_case_pair || letters.len() > element.symbol().len() || letters == "D")
            && !self.notes.contains(&note)
        {
            self.notes.push(note);
        }
        if self.atoms.len() == MOST_ATOMS {
            return Err(location.error(format!("more atoms than the limit of {MOST_ATOMS}")));
        }
        if !(0.0..FARTHEST_BOHR).contains(&position.length()) {
            return Err(location
                .error(format!("the atom is more than {FARTHEST_BOHR} bohr from the origin")));
        }
        let ghost = ghost_name.is_some();
        self.atoms.push(Atom { element, label: label.into(), position: position.into(), ghost });
        self.lines.push(location.line.unwrap_or_default());
        Ok(())
    }

    /// Takes a line of two integers as the charge and multiplicity.
    pub(super) fn read_charge_line(&mut self, line: &str) -> bool {
        let pair =
            line.split([' ', '\t', ',', ';']).filter(|field| !field.is_empty()).collect_tuple();
        let Some((Ok(charge @ -20..=20), Ok(multiplicity @ 1..=20))) =
            pair.map(|(a, b)| (a.parse(), b.parse()))
        else {
            return false;
        };
        (self.charge, self.multiplicity) = (Some(charge), Some(multiplicity));
        true
    }

    fn checked(mut self, start: &Location, units: Units) -> Result<Self> {
        if self.atoms.iter().all(|atom| atom.ghost) {
            return Err(start.error("there are no atoms, or only ghosts"));
        }
        let mut shortest_ratio = f64::INFINITY;
        for ((i, first), (j, second)) in self.atoms.iter().enumerate().tuple_combinations() {
            let angstrom = first.distance(second) * ANGSTROM_PER_BOHR;
            if angstrom < CLOSEST_ANGSTROM {
                let (one, other) = (self.lines[i], self.lines[j]);
                let angstrom = (angstrom * 1e4).round() / 1e4;
                let cause = format!(
                    "atoms {} and {} (lines {one}, {other}) are {angstrom} angstrom apart",
                    i + 1,
                    j + 1
                );
                return Err(start.at(other).error(cause));
            }
            if !first.ghost && !second.ghost {
                let bond = first.element.covalent_radius() + second.element.covalent_radius();
                shortest_ratio = shortest_ratio.min(first.distance(second) / bond);
            }
        }
        let advice = match units {
            Units::Angstrom if (1.55..2.4).contains(&shortest_ratio) => {
                "if they are in bohr, set units = \"bohr\""
            }
            Units::Bohr if shortest_ratio < 0.68 => {
                "if they are in angstrom, set units = \"angstrom\""
            }
            Units::Angstrom if shortest_ratio < 0.6 => "check their unit",
            _ => return Ok(self),
        };
        self.warnings.push(format!(
            "{start}: the shortest bond is {shortest_ratio:.2} times its usual length, so the coordinates may be in \
             the wrong unit; {advice}"
        ));
        Ok(self)
    }
}

/// The element behind a symbol, an atomic number, a label such as `H2`, or a force-field name such as `OW`.
pub(super) fn identify(name: &str) -> Option<Element> {
    if let Ok(number) = name.parse() {
        return Element::from_number(number);
    }
    let letters = name.split(|character: char| !character.is_alphabetic()).next()?;
    // Upper-case names of elements beyond radon, which must not pass for force-field names.
    const HEAVY: [&str; 14] =
        ["NP", "CM", "CF", "NO", "SG", "HS", "CN", "NH", "OG", "PA", "PU", "FR", "FM", "FL"];
    match letters {
        "D" | "T" => Element::from_number(1),
        _ if HEAVY.contains(&letters) => None,
        _ => Element::from_symbol(letters).or_else(|| {
            let force_field =
                letters.len() <= 3 && letters.chars().all(|letter| letter.is_ascii_uppercase());
            let first = letters.get(..1).filter(|first| force_field && "HCNOSP".contains(first))?;
            // CLA could be chlorine as well as carbon.
            Element::from_symbol(letters.get(..2)?)
                .is_none()
                .then(|| Element::from_symbol(first))?
        }),
    }
}

/// A named number of a line, or an error that says which one is wrong.
pub(super) fn finite(field: &str, name: &str, location: &Location) -> Result<f64> {
    text::number(field)
        .ok_or_else(|| location.error(format!("{name} is not a finite number: {field:?}")))
}
