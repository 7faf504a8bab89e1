//! The values of a scan.

use std::ops::RangeInclusive;

use crate::error::Result;
use crate::io::input::section::Section;

pub const KEYS: [&str; 5] = ["from", "to", "points", "step", "values"];
pub const MOST_POINTS: usize = 1000;

/// `values`, or evenly spaced ones between `from` and `to`, for which a variable may have defaults.
pub fn values(
    section: &mut Section,
    allowed: RangeInclusive<f64>,
    defaults: Option<[f64; 2]>,
) -> Result<Vec<f64>> {
    let count = format!("a scan has 1 to {MOST_POINTS} points");
    if let Some(values) = section.read("values", |node, key| node.numbers(key, allowed.clone()))? {
        return match KEYS[..4].iter().find(|key| section.get(key).is_some()) {
            Some(key) => {
                Err(section.error(key, format!("give either `values` or `{key}`, not both")))
            }
            None if (1..=MOST_POINTS).contains(&values.len()) => Ok(values),
            None => Err(section.error("values", count)),
        };
    }
    let mut end = |key: &str, index: usize| {
        let value = section.number(key, allowed.clone())?.or(defaults.map(|ends| ends[index]));
        section
            .record(key, value)
            .ok_or_else(|| section.error(key, "this scan needs `from` and `to`, or `values`"))
    };
    let (from, to) = (end("from", 0)?, end("to", 1)?);
    let (points, spacing) = match section.number("step", -1e6..=1e6)? {
        Some(_) if section.get("points").is_some() => {
            return Err(section.error("step", "give either `points` or `step`, not both"));
        }
        Some(step) => match ((to - from) / step).abs() + 1e-9 {
            steps if steps < MOST_POINTS as f64 => (steps as usize + 1, step.copysign(to - from)),
            _ => return Err(section.error("step", format!("the step is too small; {count}"))),
        },
        None => {
            let default = if from == to { 1 } else { 11 };
            let points = section.read_or("points", default, |node, key| {
                node.integer(key, default.min(2)..=MOST_POINTS as i64)
            })?;
            (points as usize, (to - from) / (points - 1).max(1) as f64)
        }
    };
    // Rounding makes the third step of 0.1 read 0.3.
    let value = |point: usize| {
        (((from + point as f64 * spacing) * 1e12).round() / 1e12).clamp(from.min(to), from.max(to))
    };
    Ok((0..points).map(|point| value(point) + 0.0).collect())
}
