//! A checkpoint on disk, with the one before it as a fallback.

use std::fs;
use std::path::{Path, PathBuf};

use super::contents::Checkpoint;
use super::layout::{self, Unreadable, VERSION};
use crate::error::{Error, Location, Result};
use crate::io::files;

/// Where the checkpoint before the last is kept.
pub fn previous(path: &Path) -> PathBuf {
    path.with_added_extension("previous")
}

impl Checkpoint {
    /// Reads the file or, if that is damaged or missing, the previous one. Then a warning comes
    /// with it.
    pub fn load(path: &Path) -> Result<(Self, Option<String>)> {
        let location = Location::new(path.display());
        let fault = match layout::read(path) {
            Ok(checkpoint) => return Ok((checkpoint, None)),
            Err(Unreadable::TooNew(version)) => {
                return Err(location.error(format!(
                    "the checkpoint has format version {version}, and this edft reads up to \
                     {VERSION}"
                )));
            }
            Err(Unreadable::Missing) => "does not exist".into(),
            Err(Unreadable::Damaged(cause)) => format!("is damaged or not from edft ({cause})"),
        };
        let previous = previous(path);
        let Ok(checkpoint) = layout::read(&previous) else {
            let cause = format!("the checkpoint {fault}, and there is no good previous checkpoint");
            return Err(location.error(cause));
        };
        let warning =
            format!("{location} {fault}; using the previous checkpoint, {}", previous.display());
        Ok((checkpoint, Some(warning)))
    }

    /// With `keep_previous`, the file that was there becomes the previous one. At no moment is
    /// `path` missing.
    pub fn save(&self, path: &Path, keep_previous: bool) -> Result<()> {
        let image = layout::image(self).map_err(|cause| Error::writing(path, cause))?;
        let before_rename = || if keep_previous && path.is_file() { demote(path) } else { Ok(()) };
        files::replace(path, |file| file.write_all(&image), before_rename)
    }

    /// Moves a checkpoint and its previous one out of the way, and gives the new name.
    pub fn set_aside(path: &Path) -> Result<PathBuf> {
        let numbered = |number: usize| path.with_extension(format!("old{number}.h5"));
        let mut number = 1;
        while numbered(number).exists() || previous(&numbered(number)).exists() {
            number += 1;
        }
        let aside = numbered(number);
        for (from, to) in [(path.into(), aside.clone()), (previous(path), previous(&aside))] {
            if from.exists() {
                fs::rename(&from, &to).map_err(|cause| Error::writing(&to, cause))?;
            }
        }
        Ok(aside)
    }
}

/// Makes the file the previous checkpoint too, in one atomic step.
fn demote(path: &Path) -> std::io::Result<()> {
    let staged = path.with_added_extension("staged");
    let _ = fs::remove_file(&staged);
    fs::hard_link(path, &staged).or_else(|_| fs::copy(path, &staged).map(drop))?;
    fs::rename(&staged, previous(path))?;
    // Renaming one link of a file onto another does nothing.
    let _ = fs::remove_file(&staged);
    Ok(())
}
