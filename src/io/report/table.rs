//! Aligned columns of text.

use itertools::Itertools;

/// A heading that starts with `<` aligns its column to the left. Columns without any entry are left out.
pub struct Table {
    headings: Vec<String>,
    rows: Vec<Vec<String>>,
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
}

impl std::fmt::Display for Table {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let titles = self
            .headings
            .iter()
            .map(|heading| heading.trim_start_matches('<').to_owned())
            .collect_vec();
        let used = (0..titles.len())
            .filter(|&column| self.rows.iter().any(|row| !row[column].is_empty()))
            .collect_vec();
        let lines = Some(&titles)
            .filter(|_| used.iter().any(|&column| !titles[column].is_empty()))
            .into_iter()
            .chain(&self.rows);
        let widths = (0..titles.len())
            .map(|column| lines.clone().map(|line| line[column].chars().count()).max().unwrap_or(0))
            .collect_vec();
        for line in lines {
            let cell =
                |&column: &usize| match (self.headings[column].starts_with('<'), widths[column]) {
                    (true, width) => format!("{:<width$}", line[column]),
                    (false, width) => format!("{:>width$}", line[column]),
                };
            writeln!(formatter, "{}", used.iter().map(cell).join("  ").trim_end())?;
        }
        Ok(())
    }
}
