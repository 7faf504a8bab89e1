//! The text formats of geometries. A new one is a file with a `FORMAT`, and an entry in `FORMATS`.

mod draft;
mod extended_xyz;
mod labels;
mod xyz;
mod zmatrix;

use draft::Format;
use itertools::Itertools;

use super::{Geometry, Units};
use crate::error::{Location, Result};

/// The first that recognises a text reads it. What none recognises is read as XYZ.
const FORMATS: &[Format] = &[zmatrix::FORMAT, xyz::FORMAT];

impl Geometry {
    /// Reads every frame of a text in any format. A broken frame spoils only itself.
    pub fn frames(text: &str, start: &Location, units: Units) -> Vec<Result<Self>> {
        let format = FORMATS.iter().find(|format| (format.recognises)(text));
        let drafts = (format.unwrap_or(&xyz::FORMAT).read)(text, start, units);
        drafts.into_iter().map(|draft| draft?.finish()).collect()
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
