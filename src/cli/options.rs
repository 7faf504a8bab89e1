//! The flags that every computing command takes.

use std::path::PathBuf;
use std::time::Duration;

use crate::error::{Error, Result};

#[derive(clap::Args, Clone)]
pub struct Limits {
    /// Threads to use [default: what affinity, the cgroup and Slurm allow]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    pub threads: Option<u16>,
    /// Peak memory, such as 800MB or 4GB; a bare number is in MB [default: 90% of what is free or allowed]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub memory: Option<usize>,
    /// Write a checkpoint and exit 75 after this long, such as 90s, 30m, 2h or 1-12:00:00; a bare number is in seconds
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    pub wall_time: Option<Duration>,
}

#[derive(clap::Args, Clone)]
pub struct Common {
    #[command(flatten)]
    pub limits: Limits,
    /// Folder for the output files [default: the current one]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
}

impl Limits {
    pub fn threads(&self) -> usize {
        self.threads.map_or_else(crate::resources::threads, usize::from)
    }

    pub fn memory(&self) -> usize {
        self.memory.unwrap_or_else(crate::resources::memory)
    }

    /// Sizes rayon's pool, of which this thread becomes a member. Once in a process.
    pub fn start_threads(&self) -> Result<()> {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(self.threads())
            .use_current_thread()
            .stack_size(16 << 20);
        pool.build_global()
            .map_err(|cause| Error::other(format!("cannot start the threads: {cause}")))
    }
}

impl Common {
    pub fn folder(&self) -> PathBuf {
        self.out.clone().unwrap_or_else(|| ".".into())
    }
}

/// A positive number and what follows it.
fn quantity(text: &str) -> Option<(f64, String)> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    Some((
        number.trim().parse().ok().filter(|number: &f64| (0.0..1e15).contains(number))?,
        unit.trim().to_lowercase(),
    ))
}

pub fn parse_size(text: &str) -> std::result::Result<usize, &'static str> {
    let bytes = quantity(text).and_then(|(number, unit)| {
        let prefix =
            if unit.is_empty() { "m" } else { unit.trim_end_matches('b').trim_end_matches('i') };
        Some(
            number
                * 1024f64.powi(
                    ["", "k", "m", "g", "t"].iter().position(|known| *known == prefix)? as i32
                ),
        )
    });
    bytes
        .filter(|bytes| (1.0..1e17).contains(bytes))
        .map(|bytes| bytes as usize)
        .ok_or("expected a size such as 800MB or 4GB")
}

fn parse_duration(text: &str) -> std::result::Result<Duration, &'static str> {
    let plain =
        |field: &str| quantity(field).filter(|(_, unit)| unit.is_empty()).map(|(number, _)| number);
    let seconds = if text.contains(':') {
        // As in Slurm: minutes:seconds, hours:minutes:seconds, and days-hours:minutes[:seconds].
        let (days, clock) = text.split_once('-').unwrap_or(("0", text));
        let short = text.contains('-') && clock.matches(':').count() == 1;
        let clock = clock.split(':').try_fold(0.0, |sum, field| Some(60.0 * sum + plain(field)?));
        plain(days)
            .zip(clock)
            .map(|(days, clock)| 86_400.0 * days + if short { 60.0 * clock } else { clock })
    } else {
        let units =
            [("", 1.0), ("s", 1.0), ("m", 60.0), ("min", 60.0), ("h", 3600.0), ("d", 86_400.0)];
        quantity(text)
            .and_then(|(number, unit)| Some(number * units.iter().find(|known| known.0 == unit)?.1))
    };
    seconds
        .filter(|&seconds| seconds < 1e9)
        .map(Duration::from_secs_f64)
        .ok_or("expected a time such as 90s, 30m, 2h or 1-12:00:00")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_and_times_read_as_on_a_cluster() {
        assert_eq!(
            ["512", "1.5G", "2 GiB", "64mb"].map(|text| parse_size(text).unwrap() >> 20),
            [512, 1536, 2048, 64]
        );
        assert_eq!(
            ["90", "30m", "02:30", "1:00:05", "1-2:30"]
                .map(|text| parse_duration(text).unwrap().as_secs()),
            [90, 1800, 150, 3605, 95_400]
        );
        for text in ["", "lots", "-1", "1e400", "nan", "3 parsecs", "1:x"] {
            assert!(parse_size(text).is_err() && parse_duration(text).is_err(), "{text}");
        }
    }
}
