//! Inputs that edft writes and that people may edit. A checksum in the last line tells the two
//! apart, so that only edft's own are ever replaced or removed.

use std::path::Path;

use crate::error::Result;
use crate::io::files::{self, Outputs};

const STAMP: &str = "# edft replaces or removes this file unless it has been edited. Checksum: ";
/// After the name of an input whose usual place is taken by an edited one.
const BESIDE: &str = ".new";

/// Writes each text as `STEM.NAME.toml`, and removes the other such files that are unedited.
/// Gives a warning for each edited one that was in the way.
pub fn replace_all(outputs: &Outputs, inputs: &[(&str, String)]) -> Result<Vec<String>> {
    let mut written = Vec::new();
    let mut warnings = Vec::new();
    for (name, text) in inputs {
        let mut name = name.to_string();
        let usual = outputs.path(&format!(".{name}.toml"))?;
        let mut path = usual.clone();
        while path.exists() && !is_unedited(&path) && !holds(&path, text) {
            name += BESIDE;
            path = outputs.path(&format!(".{name}.toml"))?;
        }
        files::write(&path, stamped(&path, text).as_bytes())?;
        if path != usual {
            let [usual, path] = [&usual, &path].map(|each| each.display());
            warnings.push(format!("{usual} has been edited, and is kept; the new input is {path}"));
        }
        written.push(path);
    }

    for path in files::listed(&outputs.folder, "toml")? {
        let stem = files::stem(&path);
        let name = stem.trim_end_matches(BESIDE).strip_prefix(&format!("{}.", outputs.stem));
        let is_of_this_job = name.is_some_and(|name| !name.contains('.'));
        if is_of_this_job && !written.contains(&path) && is_unedited(&path) {
            outputs.remove(&path)?;
        }
    }
    Ok(warnings)
}

/// The checksum covers the file's name, so that a copy counts as edited.
fn stamped(path: &Path, text: &str) -> String {
    let checksum = crc32fast::hash((files::stem(path) + text).as_bytes());
    format!("{text}{STAMP}{checksum:08x}\n")
}

fn holds(path: &Path, text: &str) -> bool {
    std::fs::read(path).is_ok_and(|bytes| bytes == text.as_bytes())
}

fn is_unedited(path: &Path) -> bool {
    let Ok(whole) = std::fs::read_to_string(path) else { return false };
    whole.rsplit_once(STAMP).is_some_and(|(text, _)| stamped(path, text) == whole)
}
