//! `[molecule]` and `[basis]`.

use itertools::Itertools;
use serde_json::json;

use super::Reader;
use super::section::Section;
use super::tree::Value;
use crate::basis::{self, Basis, BasisSet, ElementBasis};
use crate::error::{Location, Result};
use crate::io::schema::job::{HIGHEST_ORBITAL_MOMENTUM, check_spin};
use crate::molecule::{Element, Geometry, Molecule, Units};
use crate::system::Molecular;

const MOST_FUNCTIONS: usize = 20_000;

/// Where a basis set comes from.
enum Source {
    Embedded(String),
    File(BasisSet),
}

impl Source {
    fn element(&self, element: Element, location: &Location) -> Result<ElementBasis> {
        let found = match self {
            Self::Embedded(name) => basis::embedded(name, element),
            Self::File(set) => set
                .get(&element)
                .cloned()
                .ok_or_else(|| format!("the basis file has no functions for {element}")),
        };
        found.map_err(|cause| location.error(cause))
    }
}

impl Reader<'_> {
    pub(super) fn molecular(&mut self, geometry: Option<Geometry>) -> Result<Molecular> {
        let mut section = self.section(
            "[molecule]",
            &["file", "atoms", "units", "charge", "multiplicity", "electric_field"],
        )?;
        let units = section.choice("units", &[Units::Angstrom, Units::Bohr])?;
        let geometry = geometry.map_or_else(|| self.geometry(&mut section, units), Ok)?;
        let charge =
            self.stated(&mut section, "charge", geometry.charge.map(i64::from), 0, -1000..=1000)?
                as i32;
        let multiplicity = self.stated(
            &mut section,
            "multiplicity",
            geometry.multiplicity.map(|m| m as i64),
            1,
            1..=1000,
        )? as usize;
        let field = section
            .read_or("electric_field", [0.0; 3], |node, key| node.triple(key, -1.0..=1.0))?;
        self.notes.extend(geometry.notes);
        self.warnings.extend(geometry.warnings);
        let scale = 1.0 / units.in_bohr();
        let atoms = geometry.atoms.iter().map(|atom| json!({ "label": atom.label, "element": atom.element, "ghost": atom.ghost, "position": atom.position.map(|x| x * scale) }));
        section.record("geometry", atoms.collect_vec());
        self.resolved.insert("molecule".into(), section.resolved.clone().into());

        let input =
            self.with_basis(Molecule { atoms: geometry.atoms, charge, multiplicity }, field)?;
        let (electrons, size) = (
            input.electrons(),
            Basis::new(&input.molecule.atoms, &input.basis, input.cartesian).size(),
        );
        if electrons < 1 {
            return Err(
                section.error("charge", format!("a charge of {charge} leaves no electrons"))
            );
        }
        check_spin(electrons as usize, multiplicity, size).map_err(|cause| {
            section.error(
                if section.get("multiplicity").is_some() { "multiplicity" } else { "charge" },
                cause,
            )
        })?;
        Ok(input)
    }

    fn geometry(&mut self, section: &mut Section, units: Units) -> Result<Geometry> {
        match (section.text("file")?, section.text("atoms")?) {
            (Some(file), None) => {
                let path = self.path(&file, section.location("file"))?;
                Geometry::parse(&crate::text::read(&path)?, &Location::new(path.display()), units)
            }
            (None, Some(atoms)) => Geometry::parse(&atoms, section.location("atoms"), units),
            (Some(_), Some(_)) => {
                Err(section.error("file", "give either `file` or `atoms`, not both"))
            }
            (None, None) => Err(section.error(
                "file",
                "the input needs a [molecule] with `file` or `atoms`, or a [lattice]",
            )),
        }
    }

    /// A number that the input or the geometry file may state. The input wins.
    fn stated(
        &mut self,
        section: &mut Section,
        key: &str,
        in_geometry: Option<i64>,
        default: i64,
        range: std::ops::RangeInclusive<i64>,
    ) -> Result<i64> {
        let value = match (section.integer(key, range)?, in_geometry) {
            (Some(given), Some(other)) if given != other => {
                self.warnings.push(format!(
                    "{}: {key} {given} overrides the {other} in the geometry's comment line",
                    section.location(key)
                ));
                given
            }
            (None, Some(other)) => {
                self.notes.push(format!("{key} {other} is taken from the geometry's comment line"));
                other
            }
            (given, _) => given.unwrap_or(default),
        };
        Ok(section.record(key, value))
    }

    fn with_basis(&mut self, molecule: Molecule, field: [f64; 3]) -> Result<Molecular> {
        let mut section =
            self.section("[basis]", &["name", "file", "elements", "cartesian", "fitting"])?;
        let default = match (section.text("name")?, section.text("file")?) {
            (Some(_), Some(_)) => {
                return Err(section.error("file", "give either `name` or `file`, not both"));
            }
            (Some(name), None) => Some((Source::Embedded(name), section.location("name").clone())),
            (None, Some(file)) => Some((
                self.basis_file(&file, section.location("file"))?,
                section.location("file").clone(),
            )),
            (None, None) => None,
        };
        let overrides = self.overrides(&mut section)?;
        let mut basis = BasisSet::new();
        for element in molecule.atoms.iter().map(|atom| atom.element).unique() {
            let source = overrides
                .iter()
                .find(|(own, _)| *own == element)
                .map(|(_, source)| source)
                .or(default.as_ref());
            let (source, location) = section.require("name", source)?;
            let functions = source.element(element, location)?;
            if functions.shells.iter().any(|shell| shell.momentum > HIGHEST_ORBITAL_MOMENTUM) {
                return Err(location
                    .error(format!("{element} has i functions; an orbital basis may go up to h")));
            }
            basis.insert(element, functions);
        }
        let cartesian = section.flag("cartesian")?;
        let count = |basis: &ElementBasis| {
            basis
                .shells
                .iter()
                .map(|shell| shell.contractions.len() * (2 * shell.momentum + 1))
                .sum::<usize>()
        };
        let size: usize = molecule.atoms.iter().map(|atom| count(&basis[&atom.element])).sum();
        if size > MOST_FUNCTIONS {
            return Err(section.error(
                "name",
                format!("the basis has {size} functions, and the limit is {MOST_FUNCTIONS}"),
            ));
        }
        let name = section.read_or("fitting", "auto".into(), super::Node::text)?;
        let fitting = match name.to_lowercase().as_str() {
            "none" => None,
            "auto" => Some(
                basis
                    .iter()
                    .map(|(&element, orbital)| {
                        (element, basis::matching_fitting_set(orbital, element))
                    })
                    .collect(),
            ),
            _ => {
                let source = self.name_or_file(&name, section.location("fitting"))?;
                if matches!(source, Source::Embedded(_)) && !name.to_lowercase().ends_with("jkfit")
                {
                    self.warnings.push(format!(
                        "{name} is not made for fitting exchange, and the energies may be far off"
                    ));
                }
                Some(
                    basis
                        .keys()
                        .map(|&element| {
                            Ok((element, source.element(element, section.location("fitting"))?))
                        })
                        .collect::<Result<_>>()?,
                )
            }
        };
        self.finish("basis", section);
        Ok(Molecular { molecule, basis, fitting, cartesian, field })
    }

    fn overrides(&mut self, section: &mut Section) -> Result<Vec<(Element, (Source, Location))>> {
        let Some(table) = section.get("elements") else { return Ok(Vec::new()) };
        let Value::Table(entries) = &table.value else {
            return Err(table.location.error("elements must be a table, as in [basis.elements]"));
        };
        let names: Vec<String> =
            entries.iter().map(|(symbol, node)| node.text(symbol)).try_collect()?;
        section.record(
            "elements",
            entries
                .iter()
                .map(|entry| &entry.0)
                .zip(&names)
                .collect::<std::collections::BTreeMap<_, _>>(),
        );
        let read = |((symbol, node), name): (&(String, super::Node), &String)| {
            let element =
                Element::try_from(symbol.clone()).map_err(|cause| node.location.error(cause))?;
            Ok((element, (self.name_or_file(name, &node.location)?, node.location.clone())))
        };
        entries.iter().zip(&names).map(read).collect()
    }

    /// No embedded set has a dot or a slash in its name.
    fn name_or_file(&mut self, name: &str, location: &Location) -> Result<Source> {
        if name.contains(['.', '/']) {
            self.basis_file(name, location)
        } else {
            Ok(Source::Embedded(name.into()))
        }
    }

    fn basis_file(&mut self, name: &str, location: &Location) -> Result<Source> {
        let path = self.path(name, location)?;
        basis::parse(&crate::text::read(&path)?, &Location::new(path.display())).map(Source::File)
    }
}
