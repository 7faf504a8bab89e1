//! `[basis]`.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::document::Document;
use super::reader::Reader;
use super::section::Section;
use super::tree::Value;
use crate::basis::{self, BasisSet, ElementBasis, Shell};
use crate::error::{Location, Result};
use crate::io::schema::job::HIGHEST_ORBITAL_MOMENTUM;
use crate::molecule::{Atom, Element, Molecule};
use crate::system::Molecular;

pub const TABLE: &str = "basis";
const KEYS: [&str; 5] = ["name", "file", "elements", "cartesian", "fitting"];
/// The keys that give the basis of all elements, of which an input has one.
const ALTERNATIVES: [&str; 2] = ["name", "file"];
/// One matrix over this many functions takes 3 GB.
const MOST_FUNCTIONS: usize = 20_000;

/// A basis set, with the place that asks for it.
struct Choice {
    source: Source,
    location: Location,
}

enum Source {
    Embedded(String),
    File(BasisSet),
}

impl Choice {
    fn embedded(name: &str, location: &Location) -> Self {
        Self { source: Source::Embedded(name.into()), location: location.clone() }
    }

    fn element(&self, element: Element) -> Result<ElementBasis> {
        let found = match &self.source {
            Source::Embedded(name) => basis::embedded(name, element),
            Source::File(set) => {
                let missing = || format!("the basis file has no functions for {element}");
                set.get(&element).cloned().ok_or_else(missing)
            }
        };
        found.map_err(|cause| self.location.error(cause))
    }
}

/// No embedded set has a dot or a slash in its name.
pub fn names_a_file(name: &str) -> bool {
    name.contains(['.', '/'])
}

/// A flag's basis set displaces the input's, whether that is a name or a file.
pub fn make_way(document: &mut Document, key: &str) {
    if ALTERNATIVES.contains(&key) {
        document.root.remove_from(TABLE, &ALTERNATIVES);
    }
}

impl Reader<'_> {
    pub(super) fn with_basis(&mut self, molecule: Molecule, field: [f64; 3]) -> Result<Molecular> {
        let mut section = self.document.section(TABLE, &KEYS)?;
        let basis = self.orbital_basis(&mut section, &molecule.atoms)?;
        let cartesian = section.flag("cartesian")?;
        check_size(&section, &molecule.atoms, &basis)?;
        let fitting = self.fitting_set(&mut section, &basis)?;
        self.finish(TABLE, section);
        Ok(Molecular { molecule, basis, fitting, cartesian, field })
    }

    fn orbital_basis(&mut self, section: &mut Section, atoms: &[Atom]) -> Result<BasisSet> {
        let common = match (section.text("name")?, section.text("file")?) {
            (Some(_), Some(_)) => {
                return Err(section.error("file", "give either `name` or `file`, not both"));
            }
            (Some(name), None) => Some(Choice::embedded(&name, section.location("name"))),
            (None, Some(file)) => Some(self.basis_file(&file, section.location("file"))?),
            (None, None) => None,
        };
        let overrides = self.overrides(section)?;

        let mut basis = BasisSet::new();
        for element in atoms.iter().map(|atom| atom.element).unique() {
            let choice = section.require("name", overrides.get(&element).or(common.as_ref()))?;
            let functions = choice.element(element)?;
            if functions.shells.iter().any(|shell| shell.momentum > HIGHEST_ORBITAL_MOMENTUM) {
                let cause = format!("{element} has i functions; an orbital basis may go up to h");
                return Err(choice.location.error(cause));
            }
            basis.insert(element, functions);
        }
        Ok(basis)
    }

    /// `[basis.elements]`.
    fn overrides(&mut self, section: &mut Section) -> Result<BTreeMap<Element, Choice>> {
        let mut choices = BTreeMap::new();
        let Some(table) = section.get("elements") else { return Ok(choices) };
        let Value::Table(entries) = &table.value else {
            return Err(table.location.error("elements must be a table, as in [basis.elements]"));
        };
        let mut names = BTreeMap::new();
        for (symbol, node) in entries {
            let name = node.text(symbol)?;
            let element =
                Element::try_from(symbol.clone()).map_err(|cause| node.location.error(cause))?;
            let choice = self.name_or_file(&name, &node.location)?;
            choices.entry(element).or_insert(choice);
            names.insert(symbol, name);
        }
        section.record("elements", names);
        Ok(choices)
    }

    /// None for exact integrals.
    fn fitting_set(&mut self, section: &mut Section, basis: &BasisSet) -> Result<Option<BasisSet>> {
        let name = section.text_or("fitting", "auto")?;
        let mut set = BasisSet::new();
        match name.to_lowercase().as_str() {
            "none" => return Ok(None),
            "auto" => {
                for (&element, orbital) in basis {
                    set.insert(element, basis::matching_fitting_set(orbital, element));
                }
            }
            lower => {
                let choice = self.name_or_file(&name, section.location("fitting"))?;
                if matches!(choice.source, Source::Embedded(_)) && !lower.ends_with("jkfit") {
                    self.warnings.push(format!(
                        "{name} is not made for fitting exchange, and the energies may be far off"
                    ));
                }
                for &element in basis.keys() {
                    set.insert(element, choice.element(element)?);
                }
            }
        }
        Ok(Some(set))
    }

    fn name_or_file(&mut self, name: &str, location: &Location) -> Result<Choice> {
        if names_a_file(name) {
            self.basis_file(name, location)
        } else {
            Ok(Choice::embedded(name, location))
        }
    }

    fn basis_file(&mut self, name: &str, location: &Location) -> Result<Choice> {
        let path = self.path(name, location)?;
        let set = basis::parse(&crate::text::read(&path)?, &Location::new(path.display()))?;
        Ok(Choice { source: Source::File(set), location: location.clone() })
    }
}

/// Counts the spherical functions without placing them, since there may be far too many.
fn check_size(section: &Section, atoms: &[Atom], basis: &BasisSet) -> Result<()> {
    let functions = |shell: &Shell| shell.contractions.len() * (2 * shell.momentum + 1);
    let shells = atoms.iter().flat_map(|atom| &basis[&atom.element].shells);
    let size: usize = shells.map(functions).sum();
    let cause = format!("the basis has {size} functions, and the limit is {MOST_FUNCTIONS}");
    section.refuse_if(size > MOST_FUNCTIONS, "name", cause)
}
