//! A report as text.

use std::fmt;

use itertools::Itertools;

/// Titled paragraphs, under the program's name.
pub struct Report(Vec<String>);

impl Report {
    pub(super) fn new() -> Self {
        Self(vec![format!("edft {}\n", env!("CARGO_PKG_VERSION"))])
    }

    /// A paragraph without a body is left out.
    pub fn add(&mut self, title: &str, body: impl fmt::Display) {
        let body = body.to_string();
        if !body.is_empty() {
            let indented = body.lines().map(|line| format!("  {line}")).join("\n");
            self.0.push(format!("{title}\n{indented}\n"));
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0.join("\n"))
    }
}
