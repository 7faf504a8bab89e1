use super::Context;
use crate::error::Result;
use crate::job::ExactInput;

pub fn dry_run(_context: &mut Context, _input: &ExactInput) -> Result<()> {
    Ok(())
}

pub fn run(_context: &mut Context, _input: &ExactInput) -> Result<()> {
    Ok(())
}
