//! How far a job has got.

use serde::{Deserialize, Serialize};

/// The key `status` of a results file.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    /// Not started.
    Pending,
    /// Under way, or killed without warning.
    Running,
    /// Stopped by a signal or the wall-time limit, with a checkpoint.
    Interrupted,
    Failed,
    Done,
}

impl Status {
    /// Upgrades results that were written before the key existed. They tell their status by the
    /// first words of `error`, which nothing else may rely on.
    pub fn of_older_results(converged: bool, error: Option<&str>) -> Self {
        match error {
            _ if converged => Self::Done,
            Some(error) if error.starts_with("not finished") => Self::Running,
            Some(error) if error.starts_with("interrupted") => Self::Interrupted,
            Some(_) => Self::Failed,
            None => Self::Pending,
        }
    }
}
