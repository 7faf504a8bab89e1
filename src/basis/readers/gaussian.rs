//! Gaussian's format: a line such as `C 0` opens each element, and `****` closes it.

use itertools::Itertools;

use super::rows::{BasisFile, Format, Row, Rows, number_rows};
use super::tables::{add_core_terms, add_shells, merge};
use crate::basis::ElementBasis;
use crate::error::{Location, Result};
use crate::molecule::Element;
use crate::text;

pub const FORMAT: Format = Format { recognises, read };

const EXPECTED_HEADING: &str = "expected an element (`C 0`) or a shell (`SP 3 1.00`)";

fn recognises(text: &str) -> bool {
    let mut lines = text::content_lines(text, &Location::default());
    lines.any(|line| opened(&line.text.split_whitespace().collect_vec()).is_some())
}

/// The symbols in a line such as `C 0` or `C N O 0`.
fn opened<'a>(fields: &[&'a str]) -> Option<Vec<&'a str>> {
    let [symbols @ .., "0"] = fields else { return None };
    let symbols = symbols.iter().map(|symbol| symbol.trim_start_matches('-')).collect_vec();
    (!symbols.is_empty() && symbols.iter().copied().all(Element::is_symbol)).then_some(symbols)
}

fn ends_block(row: &Row) -> bool {
    row.fields[0] == "****" || opened(&row.fields).is_some()
}

fn read(mut rows: Rows, wanted: &[Element]) -> Result<BasisFile> {
    let mut file = BasisFile::default();
    while let Some(row) = rows.next() {
        // Psi4's files start with `cartesian` or `spherical`.
        if row.fields[0] == "****" || file.read_convention(row.fields[0], &row)? {
            continue;
        }
        let symbols = opened(&row.fields).ok_or_else(|| row.error(EXPECTED_HEADING))?;
        let elements = symbols.into_iter().filter_map(Element::from_symbol);
        let elements = elements.filter(|element| wanted.contains(element)).collect_vec();

        let mut block = ElementBasis::default();
        while let Some(heading) = rows.next_if(|row| !ends_block(row)) {
            if !elements.is_empty() && !file.read_convention(heading.fields[0], &heading)? {
                read_entry(&mut block, &heading, &mut rows)?;
            }
        }
        for element in elements {
            merge(file.set.entry(element).or_default(), block.clone(), &row)?;
        }
    }
    Ok(file)
}

/// A core potential after `I-ECP 3 28`, or a shell after `SP 3 1.00`.
fn read_entry(basis: &mut ElementBasis, heading: &Row, rows: &mut Rows) -> Result<()> {
    match heading.fields[..] {
        [name, projectors, core] if name.len() > 2 && !name.eq_ignore_ascii_case("spd") => {
            let mut potential =
                ElementBasis { core_electrons: heading.count(core)?, ..Default::default() };
            read_core_potential(&mut potential, heading.count(projectors)?, heading, rows)?;
            merge(basis, potential, heading)
        }
        [kind, count, scale, ..] => {
            let table = number_rows(rows)?;
            heading.expect_count(count, table.len())?;
            // The format has no general contractions: one coefficient for each letter.
            let expected = 1 + if kind.eq_ignore_ascii_case("l") { 2 } else { kind.len() };
            table.iter().try_for_each(|row| row.expect_numbers(expected))?;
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
