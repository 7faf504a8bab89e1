//! An ensemble that only leads to the next one.

use crate::error::Result;
use crate::tasks::calculation::Calculation;
use crate::tasks::point::Level;
use crate::tasks::series::Series;
use crate::tasks::step::StepKind;

/// Its levels. It must converge, and the next ensemble starts from it.
pub fn levels_of(
    series: &mut Series,
    kind: StepKind,
    calculation: &Calculation,
) -> Result<Vec<Level>> {
    let visit = series.visit(kind.clone(), calculation)?;
    let visit = visit.converged(format_args!("the ensemble at {kind}"))?;
    series.keep(&visit);
    Ok(visit.point.levels)
}
