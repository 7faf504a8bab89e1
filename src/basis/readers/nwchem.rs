//! NWChem's format: each table has a heading such as `C SP`, within a BASIS or ECP block.

use std::collections::BTreeMap;

use super::rows::{BasisFile, Format, Row, Rows, number_rows};
use super::tables::{add_core_terms, add_shells, merge};
use crate::basis::ElementBasis;
use crate::error::{Location, Result};
use crate::molecule::Element;
use crate::text;

pub const FORMAT: Format = Format { recognises, read };

const EXPECTED_HEADING: &str = "expected an element and a shell type, such as `C SP`";

/// A word that opens or closes a block.
#[derive(Clone, Copy, PartialEq)]
enum Keyword {
    Basis,
    CorePotential,
    End,
}

impl Keyword {
    fn read(word: &str) -> Option<Self> {
        match word.to_lowercase().as_str() {
            "basis" => Some(Self::Basis),
            "ecp" => Some(Self::CorePotential),
            "end" => Some(Self::End),
            _ => None,
        }
    }
}

fn recognises(text: &str) -> bool {
    let mut lines = text::content_lines(text, &Location::default());
    lines
        .next()
        .and_then(|line| line.text.split_whitespace().next())
        .and_then(Keyword::read)
        .is_some()
}

fn read(mut rows: Rows, wanted: &[Element]) -> Result<BasisFile> {
    let mut file = BasisFile::default();
    while let Some(first) = rows.peek().cloned() {
        // A block may lack its opening word.
        let keyword = Keyword::read(first.fields[0]);
        rows.next_if(|_| keyword.is_some());
        if keyword == Some(Keyword::Basis) {
            for word in &first.fields {
                file.read_convention(word, &first)?;
            }
        }

        let mut block = BTreeMap::<Element, ElementBasis>::new();
        let in_core_potential = keyword == Some(Keyword::CorePotential);
        while let Some(heading) = rows.next_if(|row| Keyword::read(row.fields[0]).is_none()) {
            if !Element::is_symbol(heading.fields[0]) {
                return Err(heading.error(EXPECTED_HEADING));
            }
            match Element::from_symbol(heading.fields[0]).filter(|own| wanted.contains(own)) {
                Some(element) => read_entry(
                    block.entry(element).or_default(),
                    &heading,
                    in_core_potential,
                    &mut rows,
                )?,
                None => {
                    while rows
                        .next_if(|row| !row.fields[0].starts_with(char::is_alphabetic))
                        .is_some()
                    {}
                }
            }
        }
        for (element, basis) in block {
            let known = file.set.entry(element).or_default();
            if !known.shells.is_empty() && !basis.shells.is_empty() && known.shells != basis.shells
            {
                let cause =
                    format!("this block gives {element} a second basis; a file holds one set");
                return Err(first.error(cause));
            }
            merge(known, basis, &first)?;
        }
    }
    Ok(file)
}

/// A heading, and the table that follows it.
fn read_entry(
    basis: &mut ElementBasis,
    heading: &Row,
    in_core_potential: bool,
    rows: &mut Rows,
) -> Result<()> {
    let mut part = ElementBasis::default();
    match heading.fields[1..] {
        [word, count] if in_core_potential && word.eq_ignore_ascii_case("nelec") => {
            part.core_electrons = heading.count(count)?;
        }
        [channel] if in_core_potential => {
            let is_local = channel.eq_ignore_ascii_case("ul");
            let momentum = if is_local { None } else { Some(heading.momentum(channel)?) };
            add_core_terms(&mut part, momentum, &number_rows(rows)?)?;
        }
        [kind] => add_shells(&mut part, heading, kind, &number_rows(rows)?, 1.0)?,
        _ => return Err(heading.error(EXPECTED_HEADING)),
    }
    merge(basis, part, heading)
}
