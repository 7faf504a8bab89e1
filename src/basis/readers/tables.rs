//! The tables of numbers that give a shell or a part of a core potential, in any format.

use std::ops::{Range, RangeInclusive};

use itertools::Itertools;

use super::rows::{NumberRow, Row};
use crate::basis::{CoreTerm, ElementBasis, Shell};
use crate::error::Result;

/// These lie well beyond any published set, and bound the work that a damaged file can ask for.
pub const MOST_SHELLS: usize = 500;
const MOST_PRIMITIVES: usize = 60;
const MOST_CORE_TERMS: usize = 500;
const EXPONENTS: RangeInclusive<f64> = 1e-8..=1e12;
/// A contraction outside this range vanishes or overflows.
const SQUARED_NORMS: Range<f64> = 1e-20..1e20;
/// What the integrals over core potentials can take.
const HIGHEST_PROJECTOR: usize = 5;
const POWERS: RangeInclusive<f64> = 0.0..=6.0;

/// Adds the terms of one projector, or of the local part, from rows of power, exponent and
/// coefficient.
pub fn add_core_terms(
    basis: &mut ElementBasis,
    momentum: Option<usize>,
    table: &[NumberRow],
) -> Result<()> {
    const EXPECTED: &str =
        "expected a power of r from 0 to 6, a positive exponent and a coefficient";
    for NumberRow { numbers, row } in table {
        let [power, exponent, coefficient] = numbers[..] else {
            return Err(row.error(EXPECTED));
        };
        if !POWERS.contains(&power) || !EXPONENTS.contains(&exponent) {
            return Err(row.error(EXPECTED));
        }
        let too_high = momentum.is_some_and(|momentum| momentum > HIGHEST_PROJECTOR);
        if power.fract() != 0.0 || too_high || basis.core_potential.len() >= MOST_CORE_TERMS {
            return Err(row.error(format!(
                "a core potential takes whole powers, projectors up to h, \
                 and {MOST_CORE_TERMS} terms"
            )));
        }
        let power = power as usize;
        basis.core_potential.push(CoreTerm { momentum, power, exponent, coefficient });
    }
    Ok(())
}

/// Adds a table of exponents, which are multiplied by `scale`, and columns of coefficients.
/// `kind` has one letter for all columns, as `D`, or one for each, as `SP`.
pub fn add_shells(
    basis: &mut ElementBasis,
    header: &Row,
    kind: &str,
    table: &[NumberRow],
    scale: f64,
) -> Result<()> {
    let kind = if kind.eq_ignore_ascii_case("l") { "sp" } else { kind };
    let momenta: Vec<usize> =
        kind.chars().map(|letter| header.momentum(&letter.to_string())).try_collect()?;
    let columns = checked_columns(header, momenta.len(), table, scale)?;

    // libcint takes the last primitive for the most diffuse one.
    let table = table.iter().sorted_by(|a, b| b.numbers[0].total_cmp(&a.numbers[0])).collect_vec();
    for (column, &momentum) in (1..=columns).zip(momenta.iter().cycle()) {
        let used = table.iter().filter(|row| row.numbers[column] != 0.0);
        let exponents = used.clone().map(|row| row.numbers[0] * scale).collect();
        let coefficients = used.map(|row| row.numbers[column]).collect();
        let shell = Shell { momentum, exponents, contractions: vec![coefficients] };
        if !SQUARED_NORMS.contains(&shell.squared_norm(&shell.contractions[0])) {
            return Err(header.error(format!("contraction {column} cannot be normalised")));
        }
        basis.shells.push(shell);
    }
    Ok(())
}

/// Adds a part of a file to what is known of an element. What is there already counts once.
pub fn merge(known: &mut ElementBasis, part: ElementBasis, place: &Row) -> Result<()> {
    for shell in part.shells {
        if known.shells.len() > MOST_SHELLS {
            return Err(place.error(format!("an element may have up to {MOST_SHELLS} shells")));
        }
        if !known.shells.contains(&shell) {
            known.shells.push(shell);
        }
    }

    let conflict = || place.error("the element has two different core potentials");
    if known.core_electrons == 0 {
        known.core_electrons = part.core_electrons;
    } else if ![0, known.core_electrons].contains(&part.core_electrons) {
        return Err(conflict());
    }
    for channel in part.core_potential.chunk_by(|a, b| a.momentum == b.momentum) {
        let earlier =
            known.core_potential.iter().filter(|term| term.momentum == channel[0].momentum);
        let earlier = earlier.collect_vec();
        if earlier.is_empty() {
            known.core_potential.extend_from_slice(channel);
        } else if earlier.len() != channel.len()
            || !channel.iter().all(|term| earlier.contains(&term))
        {
            return Err(conflict());
        }
    }
    Ok(())
}

/// The number of coefficients in a row, if each row has them all after a sound exponent.
fn checked_columns(header: &Row, letters: usize, table: &[NumberRow], scale: f64) -> Result<usize> {
    let width = table.first().map_or(0, |row| row.numbers.len());
    if !(1..=MOST_PRIMITIVES).contains(&table.len()) || width > MOST_PRIMITIVES {
        let cause = format!("a shell must have between 1 and {MOST_PRIMITIVES} primitives");
        return Err(header.error(cause));
    }
    let expected = if letters > 1 { letters + 1 } else { width.max(2) };
    for line in table {
        line.expect_numbers(expected)?;
        if !EXPONENTS.contains(&(line.numbers[0] * scale)) {
            return Err(line.row.error("an exponent must lie between 1e-8 and 1e12"));
        }
    }
    let is_own_number =
        |(line, number): (&NumberRow, usize)| line.row.fields[0].parse() == Ok(number);
    if width > 2 && letters == 1 && table.iter().zip(1..).all(is_own_number) {
        return Err(table[0]
            .row
            .error("the first column counts the rows; it must be the exponents"));
    }
    if let Some(line) = table.iter().duplicates_by(|line| line.numbers[0].to_bits()).next() {
        return Err(line
            .row
            .error("this exponent is in the shell twice; the first column must be the exponents"));
    }
    Ok(expected - 1)
}
