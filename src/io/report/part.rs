//! What a task adds to the report and to the output folder.

use super::paragraphs::Report;
use crate::error::Result;
use crate::io::files::Outputs;
use crate::io::schema::Results;
use crate::tasks::Job;

/// Both functions take results as far as they got, and leave out what is missing.
pub struct Part {
    pub paragraphs: fn(&mut Report, &Job, &Results),
    /// Gives warnings on the files.
    pub files: fn(&Job, &Results, &Outputs) -> Result<Vec<String>>,
    /// The endings of those files that might replace an input, for a check before the work.
    pub endings: &'static [&'static str],
}

impl Part {
    /// A part that writes no file.
    pub const fn text(paragraphs: fn(&mut Report, &Job, &Results)) -> Self {
        Self { paragraphs, files: |_, _, _| Ok(Vec::new()), endings: &[] }
    }
}
