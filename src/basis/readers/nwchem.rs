//! NWChem's format: each table has a heading such as `C SP`, within a BASIS or ECP block.

use super::rows::{Format, Row, Rows, number_rows, rows};
use super::tables::{add_core_terms, add_shells};
use crate::basis::BasisSet;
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

fn read(text: &str, start: &Location) -> Result<BasisSet> {
    let mut rows = rows(text, start);
    let mut set = BasisSet::new();
    let mut in_core_potential = false;
    let mut has_basis_block = false;
    while let Some(row) = rows.next() {
        let Some(keyword) = Keyword::read(row.fields[0]) else {
            read_entry(&mut set, &row, in_core_potential, &mut rows)?;
            continue;
        };
        if keyword == Keyword::Basis && has_basis_block {
            return Err(row.error("a second BASIS block starts here; a file holds one set"));
        }
        has_basis_block |= keyword == Keyword::Basis;
        in_core_potential = keyword == Keyword::CorePotential;
    }
    Ok(set)
}

/// A heading, and the table that follows it.
fn read_entry(
    set: &mut BasisSet,
    heading: &Row,
    in_core_potential: bool,
    rows: &mut Rows,
) -> Result<()> {
    let element =
        Element::from_symbol(heading.fields[0]).ok_or_else(|| heading.error(EXPECTED_HEADING))?;
    let basis = set.entry(element).or_default();
    match heading.fields[1..] {
        [word, count] if in_core_potential && word.eq_ignore_ascii_case("nelec") => {
            basis.core_electrons = heading.count(count)?;
            Ok(())
        }
        [channel] if in_core_potential => {
            let is_local = channel.eq_ignore_ascii_case("ul");
            let momentum = if is_local { None } else { Some(heading.momentum(channel)?) };
            add_core_terms(basis, momentum, &number_rows(rows)?)
        }
        [kind] => add_shells(basis, heading, kind, &number_rows(rows)?, 1.0),
        _ => Err(heading.error(EXPECTED_HEADING)),
    }
}
