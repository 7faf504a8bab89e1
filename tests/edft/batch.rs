//! Jobs that are killed, restarted and run by the hundred.

mod checkpoints;
mod molecules;
mod slurm;

use std::io::{BufRead, BufReader, Lines};
use std::process::{Child, ChildStderr, Command, Stdio};

/// A running program whose progress lines set the moments at which a test acts.
struct Watched {
    process: Child,
    lines: Lines<BufReader<ChildStderr>>,
}

impl Watched {
    fn start(mut command: Command) -> Self {
        let mut process = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        Self { lines: BufReader::new(process.stderr.take().unwrap()).lines(), process }
    }

    #[track_caller]
    fn until(&mut self, phrase: &str) -> &mut Self {
        assert!(self.lines.any(|line| line.unwrap().contains(phrase)), "{phrase:?} never came");
        self
    }

    fn skip(&mut self, lines: usize) {
        self.lines.by_ref().take(lines).for_each(drop);
    }

    fn signal(&mut self, signal: i32) -> &mut Self {
        // SAFETY: the child has not been waited for, so the id is still its own.
        assert_eq!(unsafe { libc::kill(self.process.id() as i32, signal) }, 0);
        self
    }

    fn status(&mut self) -> Option<i32> {
        self.process.wait().unwrap().code()
    }
}
