use super::Report;
use crate::error::Result;
use crate::io::files::Outputs;
use crate::job::{Job, Results};

pub fn add(_report: &mut Report, _job: &Job, _results: &Results) {}

pub fn write_products(_job: &Job, _results: &Results, _outputs: &Outputs) -> Result<()> {
    Ok(())
}
