//! Standard output and standard error, either of which may be a closed pipe.

use std::fmt::Display;
use std::io::{ErrorKind, IsTerminal, Write};
use std::time::Duration;

use indicatif::ProgressBar;

use crate::error::{Error, Result};
use crate::linalg::ranks;

const SPINNER_TICK: Duration = Duration::from_millis(120);

/// Writes to standard output. A reader that has gone is no failure.
pub fn print(text: impl Display) -> Result<()> {
    if !ranks::is_first() {
        return Ok(());
    }
    let mut output = std::io::stdout().lock();
    match write!(output, "{text}").and_then(|()| output.flush()) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Error::other(format!("cannot write the report: {cause}")))
        }
        _ => Ok(()),
    }
}

/// Writes a line to standard error, if anyone is listening.
pub fn log(line: impl Display) {
    if ranks::is_first() {
        log_from_any_rank(line);
    }
}

/// For what only this rank may know.
pub fn log_from_any_rank(line: impl Display) {
    let _ = std::io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// One changing line on a terminal, and plain lines in a log.
pub struct Progress(Option<ProgressBar>);

impl Progress {
    pub fn new() -> Self {
        if !std::io::stderr().is_terminal() || !ranks::is_first() {
            return Self(None);
        }
        let spinner = ProgressBar::new_spinner();
        spinner.enable_steady_tick(SPINNER_TICK);
        Self(Some(spinner))
    }

    pub fn update(&self, line: String) {
        match &self.0 {
            Some(spinner) => spinner.set_message(line),
            None => log(line),
        }
    }

    /// A line that stays.
    pub fn keep(&self, line: impl Display) {
        match &self.0 {
            Some(spinner) => spinner.suspend(|| log(line)),
            None => log(line),
        }
    }

    pub fn clear(&self) {
        if let Some(spinner) = &self.0 {
            spinner.finish_and_clear();
        }
    }
}
