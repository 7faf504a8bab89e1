//! Text files as people save them: any common encoding, line end and number style.

use std::io::Read;
use std::path::Path;

use crate::error::{Location, Result};

const LARGEST_FILE_BYTES: u64 = 64 << 20;

/// Reads a whole text file, with `\n` line ends.
pub fn read(path: &Path) -> Result<String> {
    let location = Location::new(path.display());
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(LARGEST_FILE_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|cause| location.error(format!("cannot read the file: {cause}")))?;
    if bytes.len() as u64 > LARGEST_FILE_BYTES {
        return Err(location.error(format!(
            "the file is larger than the limit of {} MB",
            LARGEST_FILE_BYTES >> 20
        )));
    }
    let text = decode(&bytes);
    if text.contains('\0') {
        return Err(location.error("this is not a text file"));
    }
    if text.trim().is_empty() {
        return Err(location.error("the file is empty"));
    }
    Ok(text)
}

fn decode(bytes: &[u8]) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(
            &bytes.as_chunks().0.iter().map(|&pair| unit(pair)).collect::<Vec<_>>(),
        )
    };
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, _, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, 0, ..] => utf16(u16::from_be_bytes),
        // What is not UTF-8 is taken as Latin-1.
        _ => String::from_utf8(bytes.to_vec())
            .unwrap_or_else(|_| bytes.iter().map(|&byte| byte as char).collect()),
    };
    let text = text.replace(['\u{feff}', '\u{200b}'], "").replace(['\u{a0}', '\u{202f}'], " ");
    let text = text.trim_end_matches('\u{1a}');
    text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}

/// A finite number, also with a Fortran exponent or a typographic minus.
pub fn number(field: &str) -> Option<f64> {
    let plain =
        field.replace(['\u{2212}', '\u{2013}'], "-").replace(['d', 'D'], "e").replace("*^", "e");
    plain.parse().ok().filter(|value: &f64| value.is_finite())
}

/// A line of an input with its place.
#[derive(Debug, Clone, Copy)]
pub struct Line<'a> {
    pub text: &'a str,
    pub number: usize,
}

/// The trimmed lines of `text`, which starts at `start`.
pub fn lines<'a>(text: &'a str, start: &Location) -> impl Iterator<Item = Line<'a>> + use<'a> {
    text.lines()
        .zip(start.line.unwrap_or(1)..)
        .map(|(text, number)| Line { text: text.trim(), number })
}

/// The lines that have something before a `#` or `!` comment.
pub fn content_lines<'a>(
    text: &'a str,
    start: &Location,
) -> impl Iterator<Item = Line<'a>> + use<'a> {
    lines(text, start)
        .map(|line| Line {
            text: line.text.split(['#', '!']).next().unwrap_or_default().trim_end(),
            ..line
        })
        .filter(|line| !line.text.is_empty())
}
