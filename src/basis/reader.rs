//! Basis-set files in NWChem and Gaussian format.

use std::iter::Peekable;

use itertools::Itertools;

use super::{BasisSet, CoreTerm, ElementBasis, MOMENTUM_LETTERS, Shell};
use crate::error::{Location, Result};
use crate::molecule::Element;
use crate::text;

const MOST_PRIMITIVES: usize = 60;
const MOST_SHELLS: usize = 500;
const HIGHEST_PROJECTOR: usize = 5;

struct Row<'a> {
    fields: Vec<&'a str>,
    location: Location,
}

type Rows<'a> = Peekable<std::vec::IntoIter<Row<'a>>>;

/// Reads either format. Gaussian's opens each element with a line such as `C 0`.
pub fn parse(text: &str, start: &Location) -> Result<BasisSet> {
    let rows = text::content_lines(text, start)
        .map(|line| Row {
            fields: line.text.split_whitespace().collect(),
            location: start.at(line.number),
        })
        .collect_vec();
    let gaussian = rows.iter().any(|row| gaussian_element(row).is_some());
    let mut rows = rows.into_iter().peekable();
    let mut set = if gaussian { read_gaussian(&mut rows)? } else { read_nwchem(&mut rows)? };
    for (element, basis) in &mut set {
        basis.source.clone_from(&start.source);
        basis.shells.sort_by_key(|shell| shell.momentum);
        if basis.shells.is_empty() || basis.shells.len() > MOST_SHELLS {
            return Err(
                start.error(format!("{element} must have between 1 and {MOST_SHELLS} shells"))
            );
        }
        if basis.core_electrons >= element.number()
            || (basis.core_electrons > 0 && basis.core_potential.is_empty())
        {
            return Err(start.error(format!(
                "the core potential of {element} has no terms, or leaves no electrons"
            )));
        }
    }
    Ok(set)
}

fn read_nwchem(rows: &mut Rows) -> Result<BasisSet> {
    let mut set = BasisSet::new();
    let (mut in_core_potential, mut blocks) = (false, 0);
    while let Some(row) = rows.next() {
        let keyword = row.fields[0].to_lowercase();
        if matches!(keyword.as_str(), "basis" | "ecp" | "end") {
            in_core_potential = keyword == "ecp";
            blocks += usize::from(keyword == "basis");
            if blocks > 1 {
                return Err(row
                    .location
                    .error("a second BASIS block starts here; a file holds one set"));
            }
            continue;
        }
        let basis =
            Element::from_symbol(row.fields[0]).map(|element| set.entry(element).or_default());
        match (basis, &row.fields[1..]) {
            (Some(basis), [word, count])
                if in_core_potential && word.eq_ignore_ascii_case("nelec") =>
            {
                basis.core_electrons = row.count(count)?;
            }
            (Some(basis), [channel]) if in_core_potential => {
                let momentum = (!channel.eq_ignore_ascii_case("ul"))
                    .then(|| row.momentum(channel))
                    .transpose()?;
                read_core_terms(basis, momentum, rows)?;
            }
            (Some(basis), [kind]) => add_shells(basis, &row, kind, &number_rows(rows)?, 1.0)?,
            _ => {
                return Err(row
                    .location
                    .error("expected an element and a shell type, such as `C SP`"));
            }
        }
    }
    Ok(set)
}

fn gaussian_element(row: &Row) -> Option<Element> {
    match row.fields[..] {
        [symbol, "0"] => Element::from_symbol(symbol.trim_start_matches('-')),
        _ => None,
    }
}

fn read_gaussian(rows: &mut Rows) -> Result<BasisSet> {
    let mut set = BasisSet::new();
    let mut element = None;
    while let Some(row) = rows.next() {
        if matches!(row.fields[0].to_lowercase().as_str(), "****" | "spherical" | "cartesian") {
            element = None;
        } else if let Some(next) = gaussian_element(&row) {
            element = Some(next);
        } else {
            match (element.map(|element| set.entry(element).or_default()), &row.fields[..]) {
                (Some(basis), [name, highest, core])
                    if name.len() > 2 && !name.eq_ignore_ascii_case("spd") =>
                {
                    basis.core_electrons = row.count(core)?;
                    read_gaussian_channels(basis, row.count(highest)?, &row, rows)?;
                }
                (Some(basis), [kind, count, scale, ..]) => {
                    let table = number_rows(rows)?;
                    row.expect_count(count, table.len())?;
                    add_shells(basis, &row, kind, &table, row.number(scale)?.powi(2))?;
                }
                _ => {
                    return Err(row
                        .location
                        .error("expected an element (`C 0`) or a shell (`SP 3 1.00`)"));
                }
            }
        }
    }
    Ok(set)
}

/// The local part comes first, then s, p and so on. Each has a title line and a count.
fn read_gaussian_channels(
    basis: &mut ElementBasis,
    highest: usize,
    header: &Row,
    rows: &mut Rows,
) -> Result<()> {
    for momentum in std::iter::once(None).chain((0..highest).map(Some)) {
        let count =
            rows.nth(1).ok_or_else(|| header.location.error("the core potential ends early"))?;
        let before = basis.core_potential.len();
        read_core_terms(basis, momentum, rows)?;
        count.expect_count(count.fields[0], basis.core_potential.len() - before)?;
    }
    Ok(())
}

fn read_core_terms(
    basis: &mut ElementBasis,
    momentum: Option<usize>,
    rows: &mut Rows,
) -> Result<()> {
    for (numbers, location) in number_rows(rows)? {
        let [power @ 0.0..=6.0, exponent @ 1e-8..=1e12, coefficient] = numbers[..] else {
            return Err(location.error(
                "expected a power of r from 0 to 6, a positive exponent and a coefficient",
            ));
        };
        if power.fract() != 0.0
            || momentum > Some(HIGHEST_PROJECTOR)
            || basis.core_potential.len() >= MOST_SHELLS
        {
            return Err(location
                .error("a core potential takes whole powers, projectors up to h, and 500 terms"));
        }
        basis.core_potential.push(CoreTerm {
            momentum,
            power: power as usize,
            exponent,
            coefficient,
        });
    }
    Ok(())
}

/// The following rows that start with a number.
fn number_rows(rows: &mut Rows) -> Result<Vec<(Vec<f64>, Location)>> {
    let numeric = rows.peeking_take_while(|row| text::number(row.fields[0]).is_some());
    numeric
        .map(|row| {
            Ok((row.fields.iter().map(|field| row.number(field)).try_collect()?, row.location))
        })
        .collect()
}

/// Adds a table of exponents and coefficient columns. Columns that use the same primitives stay one shell.
fn add_shells(
    basis: &mut ElementBasis,
    header: &Row,
    kind: &str,
    table: &[(Vec<f64>, Location)],
    scale: f64,
) -> Result<()> {
    let kind = if kind.eq_ignore_ascii_case("l") { "sp" } else { kind };
    let momenta: Vec<usize> =
        kind.chars().map(|letter| header.momentum(&letter.to_string())).try_collect()?;
    if table.is_empty() || table.len() > MOST_PRIMITIVES || table[0].0.len() > MOST_PRIMITIVES {
        return Err(header
            .location
            .error(format!("a shell must have between 1 and {MOST_PRIMITIVES} primitives")));
    }
    let columns = if momenta.len() > 1 { momenta.len() } else { table[0].0.len().max(2) - 1 };
    for (numbers, location) in table {
        if numbers.len() != columns + 1 {
            return Err(location.error(format!(
                "{} numbers expected, {} found",
                columns + 1,
                numbers.len()
            )));
        }
        if !(1e-8..=1e12).contains(&(numbers[0] * scale)) {
            return Err(location.error("an exponent must lie between 1e-8 and 1e12"));
        }
    }
    let first_new = basis.shells.len();
    for column in 0..columns {
        let used = table
            .iter()
            .map(|(numbers, _)| (numbers[0] * scale, numbers[column + 1]))
            .filter(|row| row.1 != 0.0);
        let (exponents, coefficients): (Vec<f64>, Vec<f64>) = used.unzip();
        let shell = Shell {
            momentum: momenta[column % momenta.len()],
            exponents,
            contractions: Vec::new(),
        };
        if !(1e-20..1e20).contains(&shell.squared_norm(&coefficients)) {
            return Err(header
                .location
                .error(format!("contraction {} cannot be normalised", column + 1)));
        }
        match basis.shells[first_new..].last_mut() {
            Some(last) if last.momentum == shell.momentum && last.exponents == shell.exponents => {
                last.contractions.push(coefficients);
            }
            _ => basis.shells.push(Shell { contractions: vec![coefficients], ..shell }),
        }
    }
    Ok(())
}

impl Row<'_> {
    fn number(&self, field: &str) -> Result<f64> {
        text::number(field)
            .ok_or_else(|| self.location.error(format!("{field:?} is not a finite number")))
    }

    fn count(&self, field: &str) -> Result<usize> {
        field.parse().map_err(|_| self.location.error(format!("{field:?} is not a whole number")))
    }

    fn expect_count(&self, field: &str, found: usize) -> Result<()> {
        match self.count(field)? {
            announced if announced == found => Ok(()),
            announced => Err(self
                .location
                .error(format!("{announced} primitives are announced, {found} found"))),
        }
    }

    fn momentum(&self, letter: &str) -> Result<usize> {
        let momentum = MOMENTUM_LETTERS.find(&letter.to_lowercase()).filter(|_| letter.len() == 1);
        momentum.ok_or_else(|| {
            self.location.error(format!("unknown shell type {letter:?}; s to i are known"))
        })
    }
}
