//! The values of a scan.

use std::ops::RangeInclusive;

use crate::error::Result;
use crate::io::input::section::Section;

pub const KEYS: [&str; 5] = ["from", "to", "points", "step", "values"];
pub const MOST_POINTS: usize = 1000;
const DEFAULT_POINTS: usize = 11;
/// A range that rounding leaves this short of a whole number of steps still takes the last one.
const STEP_ROUNDING: f64 = 1e-9;
/// Values are rounded to 12 decimals, so that the third step of 0.1 reads 0.3.
const DECIMALS: f64 = 1e12;

/// `values`, or evenly spaced ones between `from` and `to`, for which a variable may have defaults.
pub fn values(
    section: &mut Section,
    allowed: RangeInclusive<f64>,
    defaults: Option<[f64; 2]>,
) -> Result<Vec<f64>> {
    if let Some(values) = section.numbers("values", allowed.clone())? {
        if let Some(key) = section.first_of(&["from", "to", "points", "step"]) {
            return Err(section.error(key, format!("give either `values` or `{key}`, not both")));
        }
        section.refuse_if(!(1..=MOST_POINTS).contains(&values.len()), "values", point_limit())?;
        return Ok(values);
    }

    let from = read_end(section, "from", allowed.clone(), defaults.map(|[from, _]| from))?;
    let to = read_end(section, "to", allowed, defaults.map(|[_, to]| to))?;
    let (points, step) = read_spacing(section, to - from)?;
    let value = |point: usize| {
        let rounded = ((from + point as f64 * step) * DECIMALS).round() / DECIMALS;
        // Adding zero turns −0 into 0.
        rounded.clamp(from.min(to), from.max(to)) + 0.0
    };
    Ok((0..points).map(value).collect())
}

fn point_limit() -> String {
    format!("a scan has 1 to {MOST_POINTS} points")
}

fn read_end(
    section: &mut Section,
    key: &str,
    allowed: RangeInclusive<f64>,
    default: Option<f64>,
) -> Result<f64> {
    match section.number(key, allowed)?.or(default) {
        Some(end) => Ok(section.record(key, end)),
        None => Err(section.error(key, "this scan needs `from` and `to`, or `values`")),
    }
}

/// The number of points, and the signed step between them.
fn read_spacing(section: &mut Section, span: f64) -> Result<(usize, f64)> {
    let Some(step) = section.number("step", -1e6..=1e6)? else {
        let (default, fewest) = if span == 0.0 { (1, 1) } else { (DEFAULT_POINTS, 2) };
        let points = section.count_or("points", default, fewest..=MOST_POINTS)?;
        return Ok((points, span / (points - 1).max(1) as f64));
    };
    section.refuse_if(section.has("points"), "step", "give either `points` or `step`, not both")?;
    let steps = (span / step).abs() + STEP_ROUNDING;
    if steps < MOST_POINTS as f64 {
        Ok((steps as usize + 1, step.copysign(span)))
    } else {
        Err(section.error("step", format!("the step is too small; {}", point_limit())))
    }
}
