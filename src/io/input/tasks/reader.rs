//! What the job builder needs to know of a command.

use crate::error::Result;
use crate::io::input::document::Document;
use crate::tasks::Job;

pub struct TaskReader {
    /// The table of the command's own keys, if it has any.
    pub table: Option<TaskTable>,
    pub read: fn(Document) -> Result<Job>,
}

pub struct TaskTable {
    /// Also the command's name.
    pub name: &'static str,
    pub keys: &'static [&'static str],
    /// Removes from a document what a flag for this key contradicts.
    pub make_way: fn(&mut Document, &str),
}
