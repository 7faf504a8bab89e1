//! Standard output and standard error, either of which may be a closed pipe.

use std::fmt::Display;
use std::io::{ErrorKind, IsTerminal, Write};

use indicatif::ProgressBar;

use crate::error::{Error, Result};
use crate::linalg::ranks;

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

pub fn log_from_any_rank(line: impl Display) {
    let _ = std::io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// One changing line on a terminal, and plain lines in a log.
pub struct Progress(Option<ProgressBar>);

impl Progress {
    pub fn new() -> Self {
        let spinner =
            (std::io::stderr().is_terminal() && ranks::is_first()).then(ProgressBar::new_spinner);
        spinner
            .iter()
            .for_each(|spinner| spinner.enable_steady_tick(std::time::Duration::from_millis(120)));
        Self(spinner)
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
        self.0.iter().for_each(ProgressBar::finish_and_clear);
    }
}
