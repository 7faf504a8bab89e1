//! Scans over the geometries of an XYZ file.

use std::path::PathBuf;

use itertools::Itertools;

use super::range::{self, MOST_POINTS};
use super::sweep::Sweep;
use crate::error::{Location, Result};
use crate::io::input::document::Document;
use crate::io::input::section::Section;
use crate::io::input::tree::Node;
use crate::molecule::Geometry;
use crate::tasks::Job;
use crate::tasks::scan::Variable;
use crate::text::{self, Limit};

/// One or more geometries of the same molecule.
pub struct Frames {
    path: PathBuf,
    geometries: Vec<Geometry>,
}

impl Frames {
    /// From the file that `node` names.
    pub fn read(document: &Document, node: &Node) -> Result<Self> {
        let units = document.units()?;
        let path = document.find_file(&node.text("a file's name")?, &node.location)?;
        let location = Location::new(path.display());
        let frames = Geometry::frames(&text::read(&path, Limit::Geometries)?, &location, units);
        let geometries: Vec<Geometry> = frames.into_iter().try_collect()?;

        let Some(first) = geometries.first() else {
            return Err(location.error("the file has no geometry"));
        };
        if let Some(index) = geometries.iter().position(|frame| !is_same_molecule(first, frame)) {
            return Err(location.error(format!(
                "frame {} differs from the first in its atoms, their order, its charge or its spin",
                index + 1
            )));
        }
        if geometries.len() > MOST_POINTS {
            return Err(location.error(format!("a scan has at most {MOST_POINTS} frames")));
        }
        if document.root.get("lattice").is_some() {
            return Err(node.location.error("a lattice has no geometry"));
        }
        Ok(Self { path, geometries })
    }

    pub fn count(&self) -> usize {
        self.geometries.len()
    }

    pub fn first(&self) -> Geometry {
        self.geometries[0].clone()
    }

    /// The file becomes one of the job's sources.
    pub fn sweep(self, section: &mut Section, job: &mut Job) -> Result<Sweep> {
        if let Some(key) = section.first_of(&range::KEYS) {
            let cause = format!("a scan of frames takes them all, and has no `{key}`");
            return Err(section.error(key, cause));
        }
        section.record("frames", self.path.display().to_string());
        job.sources.push(self.path);
        let positions = |frame: &Geometry| frame.atoms.iter().map(|atom| atom.position).collect();
        Ok(Sweep {
            variable: Variable::Frames(self.geometries.iter().map(positions).collect()),
            name: "frame".into(),
            values: (1..=self.geometries.len()).map(|number| number as f64).collect(),
        })
    }
}

/// A later frame need not repeat the charge and the spin.
fn is_same_molecule(first: &Geometry, frame: &Geometry) -> bool {
    let atoms =
        |frame: &Geometry| frame.atoms.iter().map(|atom| (atom.element, atom.ghost)).collect_vec();
    let silent = frame.charge.is_none() && frame.multiplicity.is_none();
    let agrees = frame.charge == first.charge && frame.multiplicity == first.multiplicity;
    atoms(frame) == atoms(first) && (silent || agrees)
}
