//! An input that has been read, but not yet checked.

use std::path::{Path, PathBuf};

use super::section::Section;
use super::tree::{Node, Value};
use crate::error::{Location, Result};
use crate::molecule::{Geometry, Units};
use crate::text::{self, Limit};

/// The units of a geometry, the default first.
pub(super) const UNITS: [Units; 2] = [Units::Angstrom, Units::Bohr];

/// Keys of which a table has only one, so that setting either displaces the other.
const ALTERNATIVES: [(&str, [&str; 2]); 2] =
    [("molecule", ["file", "atoms"]), ("basis", ["name", "file"])];

/// The tables of an input, from a file, from flags or from both.
#[derive(Clone)]
pub struct Document {
    pub root: Node,
    /// The file that it was read from, whose folder its paths are relative to.
    pub(super) source: Option<PathBuf>,
    /// Takes the place of the input's own.
    pub(super) geometry: Option<Geometry>,
}

impl Document {
    /// `name` is what messages call it.
    pub fn empty(name: impl std::fmt::Display) -> Self {
        Self { root: Node::empty_table(Location::new(name)), source: None, geometry: None }
    }

    pub fn read(path: &Path) -> Result<Self> {
        let root = Node::parse(&text::read(path, Limit::Job)?, &Location::new(path.display()))?;
        Ok(Self { root, source: Some(path.into()), geometry: None })
    }

    /// Paths in the text are relative to the current directory.
    pub fn parse(text: &str, name: &str) -> Result<Self> {
        Ok(Self { root: Node::parse(text, &Location::new(name))?, source: None, geometry: None })
    }

    /// An input that names a geometry file and nothing else.
    pub fn of_geometry_file(path: &Path) -> Result<Self> {
        let mut document = Self::empty(path.display());
        document.set_default("molecule", "file", path.to_string_lossy().as_ref())?;
        Ok(document)
    }

    /// Applies assignments of the form `section.key=value`.
    pub fn with(mut self, assignments: &[impl AsRef<str>]) -> Result<Self> {
        for assignment in assignments {
            let assignment = assignment.as_ref();
            let path = assignment.split('=').next().unwrap_or(assignment).trim();
            if let Some((table, key)) = path.to_lowercase().split_once('.') {
                self.displace_alternatives(table, key);
            }
            self.root.assign(assignment)?;
        }
        Ok(self)
    }

    /// Makes way for a key that is about to be set.
    pub(super) fn displace_alternatives(&mut self, table: &str, key: &str) {
        for (_, keys) in
            ALTERNATIVES.iter().filter(|(own, keys)| *own == table && keys.contains(&key))
        {
            self.root.remove_from(table, keys);
        }
    }

    pub fn with_geometry(self, geometry: Geometry) -> Self {
        Self { geometry: Some(geometry), ..self }
    }

    pub fn get(&self, table: &str, key: &str) -> Option<&Node> {
        self.root.get(table)?.get(key)
    }

    /// The units of its geometries.
    pub fn units(&self) -> Result<Units> {
        match self.get("molecule", "units") {
            Some(node) => node.choice("units", &UNITS),
            None => Ok(UNITS[0]),
        }
    }

    /// Sets a key that the input leaves open.
    pub(super) fn set_default(
        &mut self,
        table: &str,
        key: &str,
        value: impl Into<Value>,
    ) -> Result<()> {
        if self.get(table, key).is_some() {
            return Ok(());
        }
        let node = Node { value: value.into(), location: self.root.location.clone() };
        self.root.set(&format!("{table}.{key}"), node)
    }

    pub(super) fn section(&self, table: &str, keys: &[&str]) -> Result<Section<'_>> {
        Section::new(self.root.get(table), &format!("[{table}]"), keys, &self.root.location)
    }

    /// Where a key is, or else its table, or else the input.
    pub(super) fn location(&self, table: &str, key: &str) -> &Location {
        let nearest = self.get(table, key).or(self.root.get(table));
        &nearest.unwrap_or(&self.root).location
    }

    /// The file that a key names. A name from the command line, which has no line number, is the
    /// shell's if such a file exists. Any other is relative to the input's folder.
    pub(super) fn find_file(&self, name: &str, named_at: &Location) -> Result<PathBuf> {
        if named_at.line.is_none() && Path::new(name).exists() {
            return Ok(name.into());
        }
        let folder = self.source.as_deref().and_then(Path::parent).unwrap_or(Path::new(""));
        let path = folder.join(name);
        if !path.exists() {
            return Err(named_at.error(format!("the file {} does not exist", path.display())));
        }
        Ok(path)
    }
}
