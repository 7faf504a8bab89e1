//! A TOML document in which every value remembers where it came from.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::{Location, Result};

#[derive(Debug, Clone)]
pub enum Value {
    Text(String),
    Integer(i64),
    Float(f64),
    Boolean(bool),
    Array(Vec<Node>),
    Table(Vec<(String, Node)>),
}

#[derive(Debug, Clone)]
pub struct Node {
    pub value: Value,
    /// For a string of several lines, the line of its first character.
    pub location: Location,
}

struct Source<'a> {
    text: &'a str,
    line_ends: Vec<usize>,
    start: &'a Location,
}

impl Source<'_> {
    fn locate(&self, offset: usize) -> Location {
        match self.start.source.starts_with("--") {
            true => self.start.clone(),
            false => self.start.at(1 + self.line_ends.partition_point(|&end| end < offset)),
        }
    }

    fn table(&self, table: &DeTable) -> Result<Value> {
        table
            .iter()
            .map(|(key, value)| Ok((key.get_ref().to_string(), self.node(value)?)))
            .collect::<Result<_>>()
            .map(Value::Table)
    }

    fn node(&self, spanned: &Spanned<DeValue>) -> Result<Node> {
        let opening = &self.text[spanned.span()];
        let skipped =
            if opening.starts_with("\"\"\"\n") || opening.starts_with("'''\n") { 4 } else { 0 };
        let location = self.locate(spanned.span().start + skipped);
        let value = match spanned.get_ref() {
            DeValue::String(text) => Value::Text(text.to_string()),
            DeValue::Integer(digits) => Value::Integer(
                i64::from_str_radix(digits.as_str(), digits.radix())
                    .map_err(|_| location.error("the number is too large"))?,
            ),
            DeValue::Float(digits) => Value::Float(digits.as_str().parse().unwrap_or(f64::NAN)),
            DeValue::Boolean(flag) => Value::Boolean(*flag),
            DeValue::Datetime(_) => return Err(location.error("a date is not a valid value here")),
            DeValue::Array(items) => {
                Value::Array(items.iter().map(|item| self.node(item)).collect::<Result<_>>()?)
            }
            DeValue::Table(table) => self.table(table)?,
        };
        Ok(Node { value, location })
    }
}

impl Node {
    pub fn parse(text: &str, start: &Location) -> Result<Self> {
        let source = Source {
            text,
            line_ends: text.match_indices('\n').map(|(offset, _)| offset).collect(),
            start,
        };
        let table = DeTable::parse(text).map_err(|error| {
            let location = source.locate(error.span().map_or(0, |span| span.start));
            let line = text.lines().nth(location.line.unwrap_or(1) - 1).unwrap_or_default();
            let shown: String = line.chars().take(80).collect();
            let error = location.error(format!("{}, in {shown:?}", error.message().trim()));
            crate::text::blame_encoding(error, line)
        })?;
        Ok(Self { value: source.table(table.get_ref())?, location: start.clone() })
    }

    /// Applies `section.key=value`. A state is named by its label or its number from 1, as in `state.S1.weight=0.2`.
    pub fn assign(&mut self, assignment: &str) -> Result<()> {
        let location = Location::new(format!("--set {assignment}"));
        let (path, text) = assignment
            .split_once('=')
            .ok_or_else(|| location.error("expected section.key=value"))?;
        let value = match Self::parse(&format!("value = {text}"), &location)
            .map(|document| document.value)
        {
            Ok(Value::Table(mut entries)) if entries.len() == 1 => entries.remove(0).1.value,
            _ => Value::Text(text.trim().into()),
        };
        self.set(path.trim(), Node { value, location })
    }

    pub fn set(&mut self, path: &str, new: Node) -> Result<()> {
        let mut node = self;
        for key in path.split('.').take(8) {
            node = node.child(key, &new.location)?;
        }
        *node = new;
        Ok(())
    }

    pub fn get(&self, key: &str) -> Option<&Node> {
        let Value::Table(entries) = &self.value else { return None };
        entries.iter().find(|(known, _)| known.eq_ignore_ascii_case(key)).map(|(_, node)| node)
    }

    /// The entry of a table, which is made if it is missing, or the item of an array.
    fn child(&mut self, key: &str, location: &Location) -> Result<&mut Node> {
        match &mut self.value {
            Value::Table(entries) => {
                let index = entries
                    .iter()
                    .position(|(known, _)| known.eq_ignore_ascii_case(key))
                    .unwrap_or(entries.len());
                if index == entries.len() {
                    entries.push((
                        key.into(),
                        Node { value: Value::Table(Vec::new()), location: location.clone() },
                    ));
                }
                Ok(&mut entries[index].1)
            }
            Value::Array(items) => {
                let labelled = |item: &Node| matches!(item.get("label").map(|node| &node.value), Some(Value::Text(label)) if label.eq_ignore_ascii_case(key));
                let index = items
                    .iter()
                    .position(labelled)
                    .or_else(|| key.parse::<usize>().ok()?.checked_sub(1));
                index.and_then(|index| items.get_mut(index)).ok_or_else(|| {
                    location.error(format!(
                        "{key:?} is neither a label nor a number from 1 in this list"
                    ))
                })
            }
            _ => Err(location.error(format!("there is no key {key:?} inside a plain value"))),
        }
    }
}
