//! Aligned columns of text.

use std::fmt;

use itertools::Itertools;

/// A heading that starts with `<` aligns its column to the left. Columns without any entry are
/// left out.
pub struct Table {
    headings: Vec<String>,
    rows: Vec<Vec<String>>,
}

/// A column that has entries.
struct Column<'a> {
    index: usize,
    title: &'a str,
    left: bool,
    width: usize,
}

impl Table {
    pub fn new<Row: Into<Vec<String>>>(
        headings: impl IntoIterator<Item = impl Into<String>>,
        rows: impl IntoIterator<Item = Row>,
    ) -> Self {
        Self {
            headings: headings.into_iter().map(Into::into).collect(),
            rows: rows.into_iter().map(Into::into).collect(),
        }
    }

    fn columns(&self) -> Vec<Column<'_>> {
        let mut columns = Vec::new();
        for (index, heading) in self.headings.iter().enumerate() {
            let widest = self.rows.iter().map(|row| row[index].chars().count()).max();
            if let Some(widest @ 1..) = widest {
                let title = heading.trim_start_matches('<');
                let width = widest.max(title.chars().count());
                columns.push(Column { index, title, left: heading.starts_with('<'), width });
            }
        }
        columns
    }
}

impl Column<'_> {
    fn pad(&self, text: &str) -> String {
        let width = self.width;
        if self.left { format!("{text:<width$}") } else { format!("{text:>width$}") }
    }
}

impl fmt::Display for Table {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let columns = self.columns();
        if columns.iter().any(|column| !column.title.is_empty()) {
            let line = columns.iter().map(|column| column.pad(column.title)).join("  ");
            writeln!(formatter, "{}", line.trim_end())?;
        }
        for row in &self.rows {
            let line = columns.iter().map(|column| column.pad(&row[column.index])).join("  ");
            writeln!(formatter, "{}", line.trim_end())?;
        }
        Ok(())
    }
}
