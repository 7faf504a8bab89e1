//! Text files as people save them, with any line end and number style.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::error::{Error, Location, Result};

/// No input comes near this size, so a larger file was named by mistake.
const LARGEST_FILE_MEGABYTES: u64 = 64;

/// What comes along with text that is pasted from a document.
const ZERO_WIDTH: [char; 2] = ['\u{feff}', '\u{200b}'];
const NO_BREAK_SPACES: [char; 2] = ['\u{a0}', '\u{202f}'];
const TYPOGRAPHIC_MINUSES: [char; 2] = ['\u{2212}', '\u{2013}'];
const DOS_END_OF_FILE: char = '\u{1a}';

/// Reads a whole text file, with `\n` line ends.
///
/// The file is UTF-8, or UTF-16 with a byte-order mark. Any other byte becomes U+FFFD, which does
/// no harm in a comment.
pub fn read(path: &Path) -> Result<String> {
    let location = Location::new(path.display());
    let limit = LARGEST_FILE_MEGABYTES << 20;
    let mut bytes = Vec::new();
    if let Err(cause) =
        File::open(path).and_then(|file| file.take(limit + 1).read_to_end(&mut bytes))
    {
        let error = location.error(format!("cannot read the file: {cause}"));
        return Err(blame_encoding(error, &location.source));
    }
    if bytes.len() as u64 > limit {
        return Err(location.error(format!(
            "the file is larger than the limit of {LARGEST_FILE_MEGABYTES} MB; \
             check its name, or split it"
        )));
    }

    let (decoded, _, _) = encoding_rs::UTF_8.decode(&bytes);
    let text = tidy(&decoded);
    if text.contains('\0') {
        return Err(location.error(
            "this is not a text file, or it is UTF-16 without a byte-order mark or UTF-32; \
             save it as plain text in UTF-8",
        ));
    }
    if text.trim().is_empty() {
        return Err(location.error("the file is empty; check its name, and that it was saved"));
    }
    Ok(text)
}

/// The text with plain spaces and line ends.
fn tidy(text: &str) -> String {
    let spaced = text.replace(ZERO_WIDTH, "").replace(NO_BREAK_SPACES, " ");
    let ended = spaced.trim_end_matches(DOS_END_OF_FILE);
    ended.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}

/// Adds the cause and the cure to an error about `text`, if some of that could not be decoded.
pub fn blame_encoding(error: Error, text: &str) -> Error {
    if !text.contains(char::REPLACEMENT_CHARACTER) {
        return error;
    }
    Error::input(format!("{error}; there are bytes that are not UTF-8, so save the file as UTF-8"))
}

/// A finite number, also with a typographic minus or the exponent of Fortran or Mathematica.
pub fn number(field: &str) -> Option<f64> {
    let plain = field.replace(TYPOGRAPHIC_MINUSES, "-").replace(['d', 'D'], "e").replace("*^", "e");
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
    let numbers = start.line.unwrap_or(1)..;
    text.lines().zip(numbers).map(|(text, number)| Line { text: text.trim(), number })
}

/// The lines that have something before a `#` or `!` comment, without the comment.
pub fn content_lines<'a>(
    text: &'a str,
    start: &Location,
) -> impl Iterator<Item = Line<'a>> + use<'a> {
    let without_comment = |line: Line<'a>| match line.text.split_once(['#', '!']) {
        Some((content, _)) => Line { text: content.trim_end(), ..line },
        None => line,
    };
    lines(text, start).map(without_comment).filter(|line| !line.text.is_empty())
}
