//! The names of choices in inputs, results and reports.

use serde::Serialize;
use serde_json::{Value, json};

/// The name of a choice as the input spells it.
pub fn spelling(choice: &impl Serialize) -> String {
    match json!(choice) {
        Value::String(name) => name,
        other => other.to_string(),
    }
}
