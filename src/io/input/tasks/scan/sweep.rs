//! What each kind of scan makes of its keys.

use crate::tasks::scan::Variable;

pub struct Sweep {
    pub variable: Variable,
    /// The variable in words, with its unit.
    pub name: String,
    pub values: Vec<f64>,
}
