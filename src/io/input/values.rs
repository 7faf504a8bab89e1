//! A node as the type that its key needs. `key` is what an error calls the value.

use std::ops::RangeInclusive;

use itertools::Itertools;
use serde::Serialize;

use super::tree::{Node, Value};
use crate::error::{Result, unknown};
use crate::io::schema::spelling;

impl Node {
    pub fn text(&self, key: &str) -> Result<String> {
        match &self.value {
            Value::Text(text) => Ok(text.clone()),
            _ => Err(self.location.error(format!("{key} must be text in quotes"))),
        }
    }

    /// Text, or a whole number that stands for a name.
    pub fn name(&self, key: &str) -> Result<String> {
        match self.value {
            Value::Integer(number) => Ok(number.to_string()),
            _ => self.text(key),
        }
    }

    pub fn flag(&self, key: &str) -> Result<bool> {
        match self.value {
            Value::Boolean(flag) => Ok(flag),
            _ => Err(self.location.error(format!("{key} must be true or false"))),
        }
    }

    pub fn number(&self, key: &str, range: RangeInclusive<f64>) -> Result<f64> {
        let number = match self.value {
            Value::Float(number) => number,
            Value::Integer(number) => number as f64,
            _ => return Err(self.location.error(format!("{key} must be a number"))),
        };
        if !range.contains(&number) {
            let (low, high) = range.into_inner();
            let cause = format!("{key} is {number:?}, and must lie between {low:?} and {high:?}");
            return Err(self.location.error(cause));
        }
        Ok(number)
    }

    pub fn integer(&self, key: &str, range: RangeInclusive<i64>) -> Result<i64> {
        let whole = match self.value {
            Value::Integer(number) => Some(number),
            Value::Float(number) if number.fract() == 0.0 => Some(number as i64),
            _ => None,
        };
        whole.filter(|number| range.contains(number)).ok_or_else(|| {
            let (low, high) = range.into_inner();
            self.location.error(format!("{key} must be a whole number from {low} to {high}"))
        })
    }

    /// A whole number that cannot be negative.
    pub fn count(&self, key: &str, range: RangeInclusive<usize>) -> Result<usize> {
        let (low, high) = range.into_inner();
        Ok(self.integer(key, low as i64..=high as i64)? as usize)
    }

    /// One of `choices` by its spelling, in any case and with `_` for `-`.
    pub fn choice<T: Serialize + Copy>(&self, key: &str, choices: &[T]) -> Result<T> {
        let text = self.text(key)?;
        let wanted = text.trim().to_lowercase().replace('_', "-");
        let names = choices.iter().map(spelling).collect_vec();
        match names.iter().position(|name| *name == wanted) {
            Some(index) => Ok(choices[index]),
            None => {
                let cause = unknown(key, &text, &names);
                Err(self.location.error(format!("{cause} (the choices are {})", names.join(", "))))
            }
        }
    }

    pub fn items(&self, key: &str) -> Result<&[Node]> {
        match &self.value {
            Value::Array(items) => Ok(items),
            _ => Err(self.location.error(format!("{key} must be a list in square brackets"))),
        }
    }

    /// The items of a list, or a single value as a list of one.
    pub fn one_or_many(&self) -> &[Node] {
        match &self.value {
            Value::Array(items) => items,
            _ => std::slice::from_ref(self),
        }
    }

    pub fn numbers(&self, key: &str, range: RangeInclusive<f64>) -> Result<Vec<f64>> {
        self.items(key)?.iter().map(|item| item.number(key, range.clone())).collect()
    }

    pub fn triple(&self, key: &str, range: RangeInclusive<f64>) -> Result<[f64; 3]> {
        let triple = self.numbers(key, range)?.try_into();
        triple.map_err(|_| self.location.error(format!("{key} must have three numbers")))
    }
}
