//! `edft qcschema`.

use std::path::PathBuf;

use serde_json::Value;

use super::execute;
use super::options::Common;
use crate::error::{Error, ErrorKind, Result};
use crate::io::export::qcschema::AtomicInput;
use crate::io::files::{self, Outputs};

#[derive(clap::Args)]
pub struct Qcschema {
    /// The AtomicInput, as JSON
    input: PathBuf,
    #[command(flatten)]
    common: Common,
}

impl Qcschema {
    /// Every outcome leaves a result file, since that is all that a calling program reads.
    pub fn execute(self) -> Result<()> {
        let sources = std::slice::from_ref(&self.input);
        let outputs = Outputs::new(&self.common.folder(), &files::stem(&self.input), sources)?;
        let input = AtomicInput::read(&self.input);
        let outcome = match &input {
            Ok(input) => self.compute(input, &outputs),
            Err(error) => Err(error.clone()),
        };
        match outcome {
            Ok(result) => write(&outputs, &result),
            Err(error) => {
                write(&outputs, &AtomicInput::failure(input.as_ref().ok(), &error))?;
                Err(error)
            }
        }
    }

    fn compute(&self, input: &AtomicInput, outputs: &Outputs) -> Result<Value> {
        let request = input.request()?;
        // This is what stays if a signal ends the process.
        let cause = "the job is running, or was stopped; the same command goes on";
        let stopped = Error::new(ErrorKind::Interrupted, cause);
        write(outputs, &AtomicInput::failure(Some(input), &stopped))?;

        let stem = format!("{}.edft", outputs.stem);
        let results = execute::start(&request.job, &stem, &self.common)?;
        input.result(&request, &results)
    }
}

fn write(outputs: &Outputs, result: &Value) -> Result<()> {
    outputs.write(".result.json", &format!("{result:#}\n")).map(drop)
}
