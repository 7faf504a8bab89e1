use super::Context;
use crate::error::Result;
use crate::job::PathTask;

pub fn run(_context: &mut Context, task: &PathTask) -> Result<()> {
    match *task {}
}

pub fn run_strategy(_context: &mut Context) -> Result<()> {
    Err(crate::Error::input("this strategy is not available"))
}
