//! A geometry while it is being read, with the checks that every format shares.

use std::ops::{Range, RangeInclusive};

use itertools::Itertools;

use super::labels::{Label, is_dummy};
use crate::error::{Location, Result};
use crate::molecule::{Atom, CLOSEST_ANGSTROM, Geometry, Point, Units};
use crate::text;
use crate::units::ANGSTROM_PER_BOHR;

/// Far more than can be computed. It bounds the time that the checks of all pairs take.
pub const MOST_ATOMS: usize = 2000;
/// Farther out, the differences of coordinates lose too many digits.
const FARTHEST_BOHR: f64 = 1e5;
/// Two integers beyond these ranges are something else, such as a frame's number.
const CHARGES: RangeInclusive<i32> = -20..=20;
const MULTIPLICITIES: RangeInclusive<usize> = 1..=20;

/// Bohr read as angstrom stretch the shortest bond about 1.89 times.
const BOHR_AS_ANGSTROM: Range<f64> = 1.55..2.4;
/// Angstrom read as bohr shrink it to about 0.53.
const ANGSTROM_AS_BOHR: f64 = 0.68;
/// Not even a triple bond is this much shorter than a single one.
const SHORTEST_BOND: f64 = 0.6;
const HYDROGEN_BOND_ANGSTROM: f64 = 0.74;

/// One way to write geometries down.
pub struct Format {
    /// Where it has the charge and multiplicity, for messages.
    pub stated_in: &'static str,
    pub recognises: fn(text: &str) -> bool,
    /// Gives each frame of the text. `units` count only where the format has none of its own.
    pub read: fn(text: &str, start: &Location, units: Units) -> Vec<Result<Draft>>,
}

/// The atoms so far, with the lines that they came from.
pub struct Draft {
    pub geometry: Geometry,
    lines: Vec<usize>,
    start: Location,
    units: Units,
    /// With the dummy atoms.
    rows: usize,
}

impl Draft {
    pub fn new(start: &Location, units: Units) -> Self {
        Self {
            geometry: Geometry::default(),
            lines: Vec::new(),
            start: start.clone(),
            units,
            rows: 0,
        }
    }

    /// The place of a line of the text.
    pub fn at(&self, line: usize) -> Location {
        self.start.at(line)
    }

    /// Adds an atom, whose position is in the units of the text. A dummy only takes a number.
    pub fn push(&mut self, label: &str, position: Point, line: usize) -> Result<()> {
        self.rows += 1;
        if is_dummy(label) {
            return Ok(());
        }
        let location = self.at(line);
        let Some(Label { element, ghost, note }) = Label::read(label) else {
            return Err(location.error(format!(
                "unknown element {label:?}; give a symbol or atomic number from H to Rn"
            )));
        };
        if self.geometry.atoms.len() == MOST_ATOMS {
            return Err(location.error(format!("more atoms than the limit of {MOST_ATOMS}")));
        }
        let position = position * self.units.in_bohr();
        if !(0.0..FARTHEST_BOHR).contains(&position.length()) {
            return Err(location.error(format!(
                "the atom is more than {FARTHEST_BOHR} bohr from the origin; check its coordinates"
            )));
        }
        if let Some(note) = note.filter(|note| !self.geometry.notes.contains(note)) {
            self.geometry.notes.push(note);
        }
        let atom = Atom { ghost, ..Atom::new(element, label, position.into()) };
        self.geometry.atoms.push(atom);
        self.geometry.numbers.push(self.rows);
        self.lines.push(line);
        Ok(())
    }

    /// Takes the charge and multiplicity from a line of two integers. False for any other line.
    pub fn read_charge_line(&mut self, line: &str) -> bool {
        let Some((charge, multiplicity)) = charge_line(line) else {
            return false;
        };
        self.geometry.charge = Some(charge);
        self.geometry.multiplicity = Some(multiplicity);
        true
    }

    /// A file without formal charges does not say that the molecule is neutral.
    pub fn take_formal_charge(&mut self, sum: i32) {
        if sum != 0 {
            self.geometry.charge = Some(sum);
        }
    }

    pub fn ignore_cell(&mut self, line: usize) {
        let location = self.at(line);
        self.geometry.warnings.push(format!(
            "{location}: the periodic cell is ignored; the atoms are run as one molecule"
        ));
    }

    /// The geometry, if it is one that can be computed.
    pub fn finish(mut self) -> Result<Geometry> {
        if self.geometry.atoms.iter().all(|atom| atom.ghost) {
            return Err(self.start.error("there are no atoms, or only ghosts"));
        }
        self.refuse_coinciding_atoms()?;
        let warning = self.doubt_about_units();
        self.geometry.warnings.extend(warning);
        Ok(self.geometry)
    }

    fn refuse_coinciding_atoms(&self) -> Result<()> {
        let atoms = &self.geometry.atoms;
        for (i, j) in (0..atoms.len()).tuple_combinations() {
            let angstrom = atoms[i].distance(&atoms[j]) * ANGSTROM_PER_BOHR;
            if angstrom < CLOSEST_ANGSTROM {
                let rounded = (angstrom * 1e4).round() / 1e4;
                return Err(self.at(self.lines[j]).error(format!(
                    "atoms {} and {} (lines {}, {}) are {rounded} angstrom apart; \
                     move or remove one",
                    i + 1,
                    j + 1,
                    self.lines[i],
                    self.lines[j],
                )));
            }
        }
        Ok(())
    }

    /// A warning if the shortest bond has a length that another unit would explain.
    fn doubt_about_units(&self) -> Option<String> {
        let real = self.geometry.atoms.iter().filter(|atom| !atom.ghost);
        let stretches = real.tuple_combinations().map(|(first, second)| stretch(first, second));
        let shortest = stretches.fold(f64::INFINITY, f64::min);
        // Noble gases form no bonds of the usual length.
        let has_bonds = self.geometry.atoms.iter().any(|atom| !atom.element.is_noble_gas());
        let advice = match self.units {
            Units::Angstrom if has_bonds && BOHR_AS_ANGSTROM.contains(&shortest) => {
                "if they are in bohr, set units = \"bohr\""
            }
            Units::Angstrom if shortest < SHORTEST_BOND => "check their unit",
            Units::Bohr if shortest < ANGSTROM_AS_BOHR => {
                "if they are in angstrom, set units = \"angstrom\""
            }
            _ => return None,
        };
        Some(format!(
            "{}: the shortest bond is {shortest:.2} times its usual length, so the coordinates \
             may be in the wrong unit; {advice}",
            self.start
        ))
    }
}

/// The distance over the usual length of the bond, which the radii underestimate for H–H.
fn stretch(first: &Atom, second: &Atom) -> f64 {
    if first.element.number() == 1 && second.element.number() == 1 {
        return first.distance(second) * ANGSTROM_PER_BOHR / HYDROGEN_BOND_ANGSTROM;
    }
    first.stretch(second)
}

/// The charge and multiplicity, if the line has just these.
pub fn charge_line(line: &str) -> Option<(i32, usize)> {
    let fields = line.split([' ', '\t', ',', ';']).filter(|field| !field.is_empty());
    let (charge, multiplicity) = fields.collect_tuple()?;
    let charge = charge.parse().ok().filter(|charge| CHARGES.contains(charge))?;
    let multiplicity = multiplicity.parse().ok().filter(|count| MULTIPLICITIES.contains(count))?;
    Some((charge, multiplicity))
}

/// A named number of a line, or an error that says which one is wrong.
pub fn finite(field: &str, name: &str, location: &Location) -> Result<f64> {
    text::number(field)
        .ok_or_else(|| location.error(format!("{name} is not a finite number: {field:?}")))
}
