//! Writing files so that a reader sees the old one or the new one, and never an input replaced.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

/// Where a command's files go, and what they are called.
#[derive(Debug, Clone)]
pub struct Outputs {
    pub folder: PathBuf,
    pub stem: String,
    inputs: Vec<PathBuf>,
}

impl Outputs {
    /// Makes the folder, and proves that it can be written before any work is done.
    pub fn new(folder: &Path, stem: &str, inputs: &[PathBuf]) -> Result<Self> {
        let probe = || {
            std::fs::create_dir_all(folder)?;
            tempfile::NamedTempFile::new_in(folder)?.write_all(&[0; 4096])
        };
        probe().map_err(|cause| Error::other(format!("cannot write in the folder {}: {cause}", folder.display())))?;
        Ok(Self { folder: folder.into(), stem: stem.into(), inputs: inputs.to_vec() })
    }

    /// The path of `STEM` + `ending`.
    pub fn path(&self, ending: &str) -> Result<PathBuf> {
        let path = self.folder.join(format!("{}{ending}", self.stem));
        refuse_input(&path, &self.inputs)?;
        Ok(path)
    }

    pub fn write(&self, ending: &str, text: &str) -> Result<PathBuf> {
        let path = self.path(ending)?;
        write(&path, text.as_bytes())?;
        Ok(path)
    }
}

pub fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into()
}

pub fn same_file(first: &Path, second: &Path) -> bool {
    first.canonicalize().is_ok_and(|first| second.canonicalize().is_ok_and(|second| first == second))
}

pub fn refuse_input(output: &Path, inputs: &[PathBuf]) -> Result<()> {
    match inputs.iter().any(|input| same_file(input, output)) {
        true => Err(Error::input(format!(
            "{} is an input, and would be replaced; rename it or use --out",
            output.display()
        ))),
        false => Ok(()),
    }
}

pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    replace(path, bytes, || Ok(()))
}

/// Writes a temporary file beside `path` and syncs it, runs `before_rename`, and renames it.
pub fn replace(path: &Path, bytes: &[u8], before_rename: impl FnOnce() -> std::io::Result<()>) -> Result<()> {
    let folder = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let steps = || {
        use std::os::unix::fs::PermissionsExt;
        let permissions = std::fs::Permissions::from_mode(0o666);
        let mut temporary = tempfile::Builder::new().prefix(".edft-").permissions(permissions).tempfile_in(folder)?;
        temporary.write_all(bytes)?;
        temporary.as_file().sync_all()?;
        before_rename()?;
        temporary.persist(path)?;
        // Some network file systems cannot sync a folder; the file itself is safe by now.
        let _ = File::open(folder).and_then(|folder| folder.sync_all());
        Ok(())
    };
    steps().map_err(|cause: std::io::Error| Error::writing(path, cause))
}
