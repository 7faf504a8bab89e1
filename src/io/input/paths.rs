use super::Reader;
use super::section::Section;
use crate::error::Result;
use crate::job::{Job, StrategyInput};

/// The keys of `[ensemble]` that belong to the weight strategies.
pub(super) const STRATEGY_KEYS: [&str; 0] = [];

pub(super) fn strategy_input(_section: &mut Section) -> Result<StrategyInput> {
    Ok(StrategyInput::default())
}

impl Reader<'_> {
    pub(super) fn paths(&mut self, _job: &mut Job) -> Result<()> {
        Ok(())
    }
}
