//! Gaussian's format: a line such as `C 0` opens each element, and `****` closes it.

use itertools::Itertools;

use super::rows::{Format, Row, Rows, number_rows, rows};
use super::tables::{add_core_terms, add_shells};
use crate::basis::{BasisSet, ElementBasis};
use crate::error::{Location, Result};
use crate::molecule::Element;
use crate::text;

pub const FORMAT: Format = Format { recognises, read };

const EXPECTED_HEADING: &str = "expected an element (`C 0`) or a shell (`SP 3 1.00`)";
/// Psi4's files also start with one of the two words.
const SEPARATORS: [&str; 3] = ["****", "spherical", "cartesian"];

fn recognises(text: &str) -> bool {
    let mut lines = text::content_lines(text, &Location::default());
    lines.any(|line| opened_element(line.text.split_whitespace()).is_some())
}

fn opened_element<'a>(fields: impl Iterator<Item = &'a str>) -> Option<Element> {
    match fields.collect_tuple()? {
        (symbol, "0") => Element::from_symbol(symbol.trim_start_matches('-')),
        _ => None,
    }
}

fn read(text: &str, start: &Location) -> Result<BasisSet> {
    let mut rows = rows(text, start);
    let mut set = BasisSet::new();
    let mut current = None;
    while let Some(row) = rows.next() {
        if SEPARATORS.iter().any(|word| word.eq_ignore_ascii_case(row.fields[0])) {
            current = None;
        } else if let Some(element) = opened_element(row.fields.iter().copied()) {
            current = Some(element);
        } else {
            let element = current.ok_or_else(|| row.error(EXPECTED_HEADING))?;
            read_entry(set.entry(element).or_default(), &row, &mut rows)?;
        }
    }
    Ok(set)
}

/// A core potential after `I-ECP 3 28`, or a shell after `SP 3 1.00`.
fn read_entry(basis: &mut ElementBasis, heading: &Row, rows: &mut Rows) -> Result<()> {
    match heading.fields[..] {
        [name, projectors, core] if name.len() > 2 && !name.eq_ignore_ascii_case("spd") => {
            basis.core_electrons = heading.count(core)?;
            read_core_potential(basis, heading.count(projectors)?, heading, rows)
        }
        [kind, count, scale, ..] => {
            let table = number_rows(rows)?;
            heading.expect_count(count, table.len())?;
            add_shells(basis, heading, kind, &table, heading.number(scale)?.powi(2))
        }
        _ => Err(heading.error(EXPECTED_HEADING)),
    }
}

/// The local part comes first, then s, p and so on. Each has a title line and a count.
fn read_core_potential(
    basis: &mut ElementBasis,
    projectors: usize,
    heading: &Row,
    rows: &mut Rows,
) -> Result<()> {
    for momentum in std::iter::once(None).chain((0..projectors).map(Some)) {
        let _title = rows.next();
        let count = rows.next().ok_or_else(|| heading.error("the core potential ends early"))?;
        let table = number_rows(rows)?;
        add_core_terms(basis, momentum, &table)?;
        count.expect_count(count.fields[0], table.len())?;
    }
    Ok(())
}
