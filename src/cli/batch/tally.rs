//! What has become of a batch's molecules so far, and the lines that say so.

use std::collections::BTreeMap;

use super::members::Member;
use crate::cli::console;
use crate::error::{Error, ErrorKind, Result};
use crate::io::report::Table;

pub struct Tally<'a> {
    members: &'a [Member],
    /// Done by an earlier run.
    skipped: usize,
    done: usize,
    /// By their place in the batch.
    failures: BTreeMap<usize, Error>,
}

impl<'a> Tally<'a> {
    pub fn new(members: &'a [Member]) -> Self {
        Self { members, skipped: 0, done: 0, failures: BTreeMap::new() }
    }

    pub fn skip(&mut self) {
        self.skipped += 1;
    }

    pub fn finish(&mut self, place: usize) {
        self.done += 1;
        let name = &self.members[place].name;
        console::log(format_args!("{name}: done ({} of {})", self.settled(), self.members.len()));
    }

    pub fn fail(&mut self, place: usize, error: Error) {
        console::log(format_args!("{}: failed: {error}", self.members[place].name));
        self.failures.insert(place, error);
    }

    fn settled(&self) -> usize {
        self.skipped + self.done + self.failures.len()
    }

    /// Says what is known before any molecule is computed.
    pub fn announce(&self) {
        let total = self.members.len();
        let refused = self.failures.len();
        let skipped = self.skipped;
        console::log(format_args!("{total} molecules: {skipped} done before, {refused} refused"));
    }

    /// Prints the report, and gives the batch's outcome.
    pub fn conclude(&self) -> Result<()> {
        let Self { members, skipped, done, failures } = self;
        let total = members.len();
        let failed = failures.len();
        let left = total - self.settled();
        let rows =
            failures.iter().map(|(&place, error)| [members[place].name.clone(), error.to_string()]);
        console::print(format_args!(
            "{total} molecules: {done} computed, {skipped} done before, {failed} failed, \
             {left} unfinished\n{}",
            Table::new(["<failed", "<cause"], rows)
        ))?;
        if left > 0 {
            let cause = "the batch was interrupted; the same command goes on with it";
            return Err(Error::new(ErrorKind::Interrupted, cause));
        }
        self.verdict()
    }

    /// The exit status is that of the first failure.
    pub fn verdict(&self) -> Result<()> {
        let Some(first) = self.failures.values().next() else { return Ok(()) };
        let cause = format!("{} of {} molecules failed", self.failures.len(), self.members.len());
        Err(Error::new(first.kind(), cause))
    }
}
