//! `[molecule]`.

use std::ops::RangeInclusive;

use serde_json::{Value, json};

use super::document::UNITS;
use super::reader::Reader;
use super::section::Section;
use crate::basis::Basis;
use crate::error::{Location, Result};
use crate::io::schema::job::check_spin;
use crate::molecule::{Atom, Geometry, Molecule, Units};
use crate::system::Molecular;
use crate::text::{self, Limit};

const KEYS: [&str; 6] = ["file", "atoms", "units", "charge", "multiplicity", "electric_field"];

impl Reader<'_> {
    /// The molecule with its basis.
    pub(super) fn molecular(&mut self) -> Result<Molecular> {
        let mut section = self.document.section("molecule", &KEYS)?;
        let units = section.choice("units", &UNITS)?;
        let geometry = match &self.document.geometry {
            Some(given) => given.clone(),
            None => self.geometry(&mut section, units)?,
        };
        let place = geometry.stated_in;
        let own_charge = geometry.charge.map(i64::from);
        let own_multiplicity = geometry.multiplicity.map(|multiplicity| multiplicity as i64);
        let charge = self.stated(&mut section, "charge", (own_charge, place), 0, -1000..=1000)?;
        if let Some(own) = own_charge.filter(|&own| own != charge) {
            let cause = format!(
                "the charge is {charge} here and {own} in the geometry; correct or remove one"
            );
            return Err(section.error("charge", cause));
        }
        let multiplicity =
            self.stated(&mut section, "multiplicity", (own_multiplicity, place), 1, 1..=1000)?;
        let field = section
            .read_or("electric_field", [0.0; 3], |node, key| node.triple(key, -1.0..=1.0))?;
        self.notes.extend(geometry.notes);
        self.warnings.extend(geometry.warnings);
        section.record("geometry", resolved_atoms(&geometry.atoms, &geometry.numbers, units));
        self.atom_numbers = geometry.numbers;
        self.resolved.insert("molecule".into(), section.resolved.clone().into());

        let molecule = Molecule {
            atoms: geometry.atoms,
            charge: charge as i32,
            multiplicity: multiplicity as usize,
        };
        let input = self.with_basis(molecule, field)?;
        check_electrons(&section, &input)?;
        Ok(input)
    }

    fn geometry(&mut self, section: &mut Section, units: Units) -> Result<Geometry> {
        match (section.text("file")?, section.text("atoms")?) {
            (Some(file), None) => {
                let path = self.path(&file, section.location("file"))?;
                Geometry::parse(
                    &text::read(&path, Limit::Geometries)?,
                    &Location::new(path.display()),
                    units,
                )
            }
            (None, Some(atoms)) => Geometry::parse(&atoms, section.location("atoms"), units),
            (Some(_), Some(_)) => {
                Err(section.error("file", "give either `file` or `atoms`, not both"))
            }
            (None, None) => {
                let cause = "the input needs a [molecule] with `file` or `atoms`, or a [lattice]";
                Err(section.start.error(cause))
            }
        }
    }

    /// A number that the input or the geometry file may state. Warns if they differ.
    fn stated(
        &mut self,
        section: &mut Section,
        key: &str,
        (in_geometry, place): (Option<i64>, &str),
        default: i64,
        range: RangeInclusive<i64>,
    ) -> Result<i64> {
        let given = section.read(key, |node, key| node.integer(key, range))?;
        match (given, in_geometry) {
            (Some(given), Some(other)) if given != other => self.warnings.push(format!(
                "{}: {key} {given} overrides the {other} in the geometry's {place}",
                section.location(key)
            )),
            (None, Some(other)) => {
                self.notes.push(format!("{key} {other} is taken from the geometry's {place}"));
            }
            _ => {}
        }
        Ok(section.record(key, given.or(in_geometry).unwrap_or(default)))
    }
}

/// The atoms as they were understood, in the input's units.
fn resolved_atoms(atoms: &[Atom], numbers: &[usize], units: Units) -> Vec<Value> {
    let scale = 1.0 / units.in_bohr();
    let entry = |(atom, number): (&Atom, &usize)| {
        json!({
            "number": number,
            "label": atom.label,
            "element": atom.element,
            "ghost": atom.ghost,
            "position": atom.position.map(|coordinate| coordinate * scale),
        })
    };
    atoms.iter().zip(numbers).map(entry).collect()
}

/// Core potentials take electrons away, so this has to wait for the basis.
fn check_electrons(section: &Section, input: &Molecular) -> Result<()> {
    let Molecule { atoms, charge, multiplicity } = &input.molecule;
    let electrons = input.electrons();
    if electrons < 1 {
        return Err(section.error("charge", format!("a charge of {charge} leaves no electrons")));
    }
    let orbitals = Basis::new(atoms, &input.basis, input.cartesian).size();
    let key = if section.has("multiplicity") { "multiplicity" } else { "charge" };
    check_spin(electrons as usize, *multiplicity, orbitals)
        .map_err(|cause| section.error(key, cause))
}
