//! What reading a document gathers besides the calculation itself.

use std::path::PathBuf;

use serde_json::{Map, Value};

use super::document::Document;
use super::section::Section;
use crate::error::{Location, Result};

/// Each table's file adds the method that reads it.
pub struct Reader<'a> {
    pub document: &'a Document,
    /// The tables that are done, with their defaults.
    pub resolved: Map<String, Value>,
    pub sources: Vec<PathBuf>,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
    /// Each atom's number as the geometry's text counts.
    pub atom_numbers: Vec<usize>,
}

impl<'a> Reader<'a> {
    pub fn new(document: &'a Document) -> Self {
        Self {
            document,
            resolved: Map::new(),
            sources: document.source.iter().cloned().collect(),
            notes: Vec::new(),
            warnings: Vec::new(),
            atom_numbers: Vec::new(),
        }
    }

    /// Enters a table in the resolved input.
    pub fn finish(&mut self, table: &str, section: Section) {
        self.resolved.insert(table.into(), section.resolved.into());
    }

    /// The file that a key names, which is then one of the job's sources.
    pub fn path(&mut self, name: &str, named_at: &Location) -> Result<PathBuf> {
        let path = self.document.find_file(name, named_at)?;
        self.sources.push(path.clone());
        Ok(path)
    }
}
