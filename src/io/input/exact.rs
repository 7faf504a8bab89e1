use super::Reader;
use crate::error::Result;
use crate::job::{ExactInput, Job};

/// The functionals that run through the exact machinery and not through the SCF.
pub(super) const FUNCTIONALS: [&str; 0] = [];

impl Reader<'_> {
    pub(super) fn exact(&mut self, _job: &Job) -> Result<Option<ExactInput>> {
        Ok(None)
    }
}
