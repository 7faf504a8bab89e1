//! Typed access to one table of the input, which also records the resolved values.

use std::ops::RangeInclusive;

use itertools::Itertools;
use serde::Serialize;
use serde_json::{Map, json};

use super::tree::{Node, Value};
use crate::error::{Error, Location, Result, unknown};
use crate::io::schema::spelling;

pub struct Section<'a> {
    node: Option<&'a Node>,
    name: &'a str,
    location: Location,
    /// The values that were read, defaults included.
    pub resolved: Map<String, serde_json::Value>,
}

impl<'a> Section<'a> {
    /// A missing table is an empty one. Any key outside `keys` is an error.
    pub fn new(
        node: Option<&'a Node>,
        name: &'a str,
        keys: &[&str],
        parent: &Location,
    ) -> Result<Self> {
        if let Some(node) = node {
            let Value::Table(entries) = &node.value else {
                return Err(node.location.error(format!("{name} must be a table")));
            };
            for (index, (key, value)) in entries.iter().enumerate() {
                if !keys.iter().any(|known| known.eq_ignore_ascii_case(key)) {
                    return Err(value
                        .location
                        .error(format!("in {name}: {}", unknown("key", key, keys))));
                }
                if entries[..index].iter().any(|(earlier, _)| earlier.eq_ignore_ascii_case(key)) {
                    return Err(value.location.error(format!("{key} is given twice")));
                }
            }
        }
        Ok(Self {
            node,
            name,
            location: node.map_or(parent, |node| &node.location).clone(),
            resolved: Map::new(),
        })
    }

    pub fn get(&self, key: &str) -> Option<&'a Node> {
        self.node?.get(key)
    }

    /// Of the key, or of the table if the key is missing.
    pub fn location(&self, key: &str) -> &Location {
        self.get(key).map_or(&self.location, |node| &node.location)
    }

    pub fn error(&self, key: &str, cause: impl std::fmt::Display) -> Error {
        self.location(key).error(cause)
    }

    pub fn require<T>(&self, key: &str, value: Option<T>) -> Result<T> {
        value.ok_or_else(|| self.location.error(format!("{} needs the key `{key}`", self.name)))
    }

    pub fn record<T: Serialize>(&mut self, key: &str, value: T) -> T {
        match json!(value) {
            serde_json::Value::Null => None,
            recorded => self.resolved.insert(key.into(), recorded),
        };
        value
    }

    /// Reads a key if it is there, and records it.
    pub fn read<T: Serialize>(
        &mut self,
        key: &str,
        convert: impl FnOnce(&Node, &str) -> Result<T>,
    ) -> Result<Option<T>> {
        let value = self.get(key).map(|node| convert(node, key)).transpose()?;
        Ok(self.record(key, value))
    }

    pub fn read_or<T: Serialize>(
        &mut self,
        key: &str,
        default: T,
        convert: impl FnOnce(&Node, &str) -> Result<T>,
    ) -> Result<T> {
        let value = self.read(key, convert)?.unwrap_or(default);
        Ok(self.record(key, value))
    }

    pub fn text(&mut self, key: &str) -> Result<Option<String>> {
        self.read(key, Node::text)
    }

    pub fn flag(&mut self, key: &str) -> Result<bool> {
        self.read_or(key, false, |node, key| match node.value {
            Value::Boolean(flag) => Ok(flag),
            _ => Err(node.location.error(format!("{key} must be true or false"))),
        })
    }

    pub fn number(&mut self, key: &str, range: RangeInclusive<f64>) -> Result<Option<f64>> {
        self.read(key, |node, key| node.number(key, range))
    }

    pub fn integer(&mut self, key: &str, range: RangeInclusive<i64>) -> Result<Option<i64>> {
        self.read(key, |node, key| node.integer(key, range))
    }

    /// One of `choices` by its spelling; the first is the default.
    pub fn choice<T: Serialize + Copy>(&mut self, key: &str, choices: &[T]) -> Result<T> {
        self.read_or(key, choices[0], |node, key| node.choice(key, choices))
    }
}

impl Node {
    pub fn text(&self, key: &str) -> Result<String> {
        match &self.value {
            Value::Text(text) => Ok(text.clone()),
            _ => Err(self.location.error(format!("{key} must be text in quotes"))),
        }
    }

    pub fn number(&self, key: &str, range: RangeInclusive<f64>) -> Result<f64> {
        let number = match self.value {
            Value::Float(number) => number,
            Value::Integer(number) => number as f64,
            _ => return Err(self.location.error(format!("{key} must be a number"))),
        };
        let cause = || {
            format!(
                "{key} is {number:?}, and must lie between {:?} and {:?}",
                range.start(),
                range.end()
            )
        };
        range.contains(&number).then_some(number).ok_or_else(|| self.location.error(cause()))
    }

    pub fn integer(&self, key: &str, range: RangeInclusive<i64>) -> Result<i64> {
        match self.value {
            Value::Integer(number) if range.contains(&number) => Ok(number),
            Value::Float(number) if number.fract() == 0.0 && range.contains(&(number as i64)) => {
                Ok(number as i64)
            }
            _ => Err(self.location.error(format!(
                "{key} must be a whole number from {} to {}",
                range.start(),
                range.end()
            ))),
        }
    }

    pub fn choice<T: Serialize + Copy>(&self, key: &str, choices: &[T]) -> Result<T> {
        let text = self.text(key)?;
        let found = choices
            .iter()
            .find(|choice| spelling(choice) == text.trim().to_lowercase().replace('_', "-"));
        let names = || choices.iter().map(spelling);
        found.copied().ok_or_else(|| {
            self.location.error(format!(
                "{} (the choices are {})",
                unknown(key, &text, names()),
                names().join(", ")
            ))
        })
    }

    pub fn items(&self, key: &str) -> Result<&[Node]> {
        match &self.value {
            Value::Array(items) => Ok(items),
            _ => Err(self.location.error(format!("{key} must be a list in square brackets"))),
        }
    }

    pub fn numbers(&self, key: &str, range: RangeInclusive<f64>) -> Result<Vec<f64>> {
        self.items(key)?.iter().map(|item| item.number(key, range.clone())).collect()
    }

    pub fn triple(&self, key: &str, range: RangeInclusive<f64>) -> Result<[f64; 3]> {
        self.numbers(key, range)?
            .try_into()
            .map_err(|_| self.location.error(format!("{key} must have three numbers")))
    }
}
