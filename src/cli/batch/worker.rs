//! The process that computes one molecule of a batch, and the order that it gets.

use std::io::Write;

use signal_hook::consts::SIGTERM;

use crate::cli::execute;
use crate::cli::options::Common;
use crate::error::{Error, Result};
use crate::io::schema::job::{StateRecord, SystemRecord};
use crate::io::schema::{Arrays, from_arrays, to_arrays};
use crate::orbitals::Guess;
use crate::tasks::Job;

/// What a worker reads from its standard input, as one line of JSON: the job, and the parts of its
/// guess.
type Order = (Job, Option<(SystemRecord, Vec<StateRecord>, Arrays)>);

#[derive(clap::Args)]
pub struct Worker {
    name: String,
    #[command(flatten)]
    common: Common,
}

impl Worker {
    pub fn execute(self) -> Result<()> {
        let job = receive().map_err(|cause| {
            Error::input(format!("only `edft batch` can start a worker ({cause})"))
        })?;
        // The pipe closes if the batch is killed, and a worker must not outlive it.
        std::thread::spawn(|| {
            let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
            let _ = signal_hook::low_level::raise(SIGTERM);
        });
        execute::start_from(&job, &self.name, &self.common, |_| true).map(drop)
    }
}

/// Writes a job to a worker's standard input.
pub fn send(mut job: Job, pipe: &mut impl Write) -> std::io::Result<()> {
    let guess = job.guess.take().map(|guess| {
        let states = guess.states.iter().map(Into::into).collect();
        ((&guess.system).into(), states, to_arrays(&guess.wavefunction))
    });
    let order: Order = (job, guess);
    // A job that cannot be written still ends its line, so that the worker does not wait for it.
    let line = serde_json::to_string(&order).unwrap_or_else(|cause| cause.to_string());
    pipe.write_all((line + "\n").as_bytes())
}

fn receive() -> std::io::Result<Job> {
    let mut line = String::new();
    std::io::stdin().read_line(&mut line)?;
    let (job, guess): Order = serde_json::from_str(&line)?;
    let Some((system, states, arrays)) = guess else { return Ok(job) };
    let guess = Guess {
        system: system.into(),
        states: states.into_iter().map(Into::into).collect(),
        wavefunction: from_arrays(arrays).map_err(std::io::Error::other)?,
    };
    Ok(Job { guess: Some(guess), ..job })
}
