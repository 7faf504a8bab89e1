//! The text formats of geometries. A new one is a file with a `FORMAT`, and an entry in `FORMATS`.

mod cartesian;
mod draft;
mod extended_xyz;
mod gaussian;
mod labels;
mod mdl;
mod orca;
mod pdb;
mod turbomole;
mod xyz;
mod zmatrix;

use draft::Format;
use itertools::Itertools;

use super::{Geometry, Units};
use crate::error::{Location, Result};

/// The first that recognises a text reads it. What none recognises is read as XYZ.
const FORMATS: &[Format] = &[
    mdl::FORMAT,
    pdb::FORMAT,
    turbomole::FORMAT,
    orca::FORMAT,
    gaussian::FORMAT,
    zmatrix::FORMAT,
    xyz::FORMAT,
];

impl Geometry {
    /// Those of the formats other than XYZ. Only a folder is searched by them.
    pub const EXTENSIONS: [&str; 7] = ["gjf", "com", "inp", "mol", "sdf", "pdb", "coord"];

    /// Reads every frame of a text in any format. A broken frame spoils only itself.
    pub fn frames(text: &str, start: &Location, units: Units) -> Vec<Result<Self>> {
        let format = FORMATS.iter().find(|format| (format.recognises)(text));
        let &Format { read, stated_in, .. } = format.unwrap_or(&xyz::FORMAT);
        let drafts = read(text, start, units).into_iter();
        drafts.map(|draft| Ok(Self { stated_in, ..draft?.finish()? })).collect()
    }

    /// Reads a text that must hold one geometry.
    pub fn parse(text: &str, start: &Location, units: Units) -> Result<Self> {
        let frames: Vec<Self> = Self::frames(text, start, units).into_iter().try_collect()?;
        let count = frames.len();
        frames.into_iter().exactly_one().map_err(|_| {
            start.error(format!(
                "{count} geometries found where one is needed; `edft batch` takes many"
            ))
        })
    }
}

#[cfg(test)]
mod tests;
