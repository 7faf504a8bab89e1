//! A basis-set file as rows of fields.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::iter::Peekable;

use itertools::Itertools;

use crate::basis::{ElementBasis, MOMENTUM_LETTERS};
use crate::error::{Error, Location, Result};
use crate::molecule::Element;
use crate::text;

/// One way to write basis sets down.
pub struct Format {
    pub recognises: fn(text: &str) -> bool,
    pub read: fn(rows: Rows, wanted: &[Element]) -> Result<BasisFile>,
}

/// What a file has for the wanted elements.
#[derive(Default)]
pub struct BasisFile {
    pub set: BTreeMap<Element, ElementBasis>,
    /// What its header says of the functions, if anything.
    pub cartesian: Option<bool>,
}

impl BasisFile {
    /// Takes a word of a header. False if it says nothing of the functions.
    pub fn read_convention(&mut self, word: &str, row: &Row) -> Result<bool> {
        let cartesian = match word.to_lowercase().as_str() {
            "cartesian" | "6d" => true,
            "spherical" | "5d" => false,
            _ => return Ok(false),
        };
        if self.cartesian.replace(cartesian) == Some(!cartesian) {
            return Err(row.error("the file asks for both Cartesian and spherical functions"));
        }
        Ok(true)
    }
}

/// A line with at least one field.
#[derive(Clone)]
pub struct Row<'a> {
    pub fields: Vec<&'a str>,
    location: Location,
}

/// The rows that are still to be read.
pub type Rows<'a> = Peekable<std::vec::IntoIter<Row<'a>>>;

/// A row that has only numbers.
pub struct NumberRow<'a> {
    pub numbers: Vec<f64>,
    pub row: Row<'a>,
}

/// The rows of a text, without its comments.
pub fn rows<'a>(text: &'a str, start: &Location) -> Rows<'a> {
    let rows = text::content_lines(text, start).map(|line| Row {
        fields: line.text.split_whitespace().collect(),
        location: start.at(line.number),
    });
    rows.collect_vec().into_iter().peekable()
}

/// Takes the following rows that start with a number.
pub fn number_rows<'a>(rows: &mut Rows<'a>) -> Result<Vec<NumberRow<'a>>> {
    let mut table = Vec::new();
    while let Some(row) = rows.next_if(|row| text::number(row.fields[0]).is_some()) {
        let numbers = row.fields.iter().map(|field| row.number(field)).try_collect()?;
        table.push(NumberRow { numbers, row });
    }
    Ok(table)
}

impl NumberRow<'_> {
    pub fn expect_numbers(&self, expected: usize) -> Result<()> {
        let found = self.numbers.len();
        if found != expected {
            return Err(self.row.error(format!("{expected} numbers expected, {found} found")));
        }
        Ok(())
    }
}

impl Row<'_> {
    pub fn error(&self, cause: impl Display) -> Error {
        text::blame_encoding(self.location.error(cause), &self.fields.concat())
    }

    pub fn number(&self, field: &str) -> Result<f64> {
        text::number(field).ok_or_else(|| self.error(format!("{field:?} is not a finite number")))
    }

    pub fn count(&self, field: &str) -> Result<usize> {
        field.parse().map_err(|_| self.error(format!("{field:?} is not a whole number")))
    }

    /// Checks that a field announces as many primitives as were found.
    pub fn expect_count(&self, field: &str, found: usize) -> Result<()> {
        let announced = self.count(field)?;
        if announced != found {
            return Err(self.error(format!("{announced} primitives are announced, {found} found")));
        }
        Ok(())
    }

    pub fn momentum(&self, letter: &str) -> Result<usize> {
        match MOMENTUM_LETTERS.find(&letter.to_lowercase()) {
            Some(momentum) if letter.len() == 1 => Ok(momentum),
            _ => Err(self.error(format!("unknown shell type {letter:?}; s to i are known"))),
        }
    }
}
