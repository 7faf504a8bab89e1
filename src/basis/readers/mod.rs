//! The file formats of basis sets. A new one is a file with a `FORMAT`, and an entry in `FORMATS`.

mod gaussian;
mod nwchem;
mod rows;
mod tables;

use rows::Format;
use tables::MOST_SHELLS;

use super::{BasisSet, ElementBasis};
use crate::error::{Location, Result};
use crate::molecule::Element;

/// The first that recognises a text reads it. What none recognises is read as NWChem's.
const FORMATS: &[Format] = &[gaussian::FORMAT, nwchem::FORMAT];

/// Reads a basis set in any format.
pub fn parse(text: &str, start: &Location) -> Result<BasisSet> {
    let format = FORMATS.iter().find(|format| (format.recognises)(text));
    let mut set = (format.unwrap_or(&nwchem::FORMAT).read)(text, start)?;
    for (&element, basis) in &mut set {
        basis.source.clone_from(&start.source);
        basis.shells.sort_by_key(|shell| shell.momentum);
        check(element, basis, start)?;
    }
    Ok(set)
}

fn check(element: Element, basis: &ElementBasis, start: &Location) -> Result<()> {
    if !(1..=MOST_SHELLS).contains(&basis.shells.len()) {
        return Err(start.error(format!("{element} must have between 1 and {MOST_SHELLS} shells")));
    }
    let lacks_terms = basis.core_electrons > 0 && basis.core_potential.is_empty();
    if lacks_terms || basis.core_electrons >= element.number() {
        let cause = format!("the core potential of {element} has no terms, or leaves no electrons");
        return Err(start.error(cause));
    }
    Ok(())
}
