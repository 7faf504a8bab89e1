//! Writing files so that a reader sees the old one or the new one, and never an input replaced.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

/// One block: an empty file could still be made on a full disk.
const PROBE_BYTES: usize = 4096;
/// As for any new file, the umask narrows these. A temporary file would be its owner's alone.
const PERMISSIONS: u32 = 0o666;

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
            tempfile::NamedTempFile::new_in(folder)?.write_all(&[0; PROBE_BYTES])
        };
        probe().map_err(|cause| {
            Error::other(format!("cannot write in the folder {}: {cause}", folder.display()))
        })?;
        Ok(Self { folder: folder.into(), stem: stem.into(), inputs: inputs.to_vec() })
    }

    /// The files of another job in the same folder.
    pub fn beside(&self, stem: &str, inputs: &[PathBuf]) -> Self {
        Self { folder: self.folder.clone(), stem: stem.into(), inputs: inputs.to_vec() }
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

    /// Removes an earlier output, unless it is an input now. Under MPI, the first rank alone does.
    pub fn remove(&self, path: &Path) -> Result<()> {
        if !crate::linalg::ranks::is_first() || refuse_input(path, &self.inputs).is_err() {
            return Ok(());
        }
        std::fs::remove_file(path).map_err(|cause| Error::writing(path, cause))
    }
}

pub fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into()
}

/// In any case.
pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

/// Whether both exist and are one file, whatever links lie on the way.
pub fn same_file(first: &Path, second: &Path) -> bool {
    let Ok(first) = first.canonicalize() else { return false };
    second.canonicalize().is_ok_and(|second| first == second)
}

pub fn refuse_input(output: &Path, inputs: &[PathBuf]) -> Result<()> {
    if inputs.iter().any(|input| same_file(input, output)) {
        let cause = "is an input, and would be replaced; rename it or use --out";
        return Err(Error::input(format!("{} {cause}", output.display())));
    }
    Ok(())
}

pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    stream(path, |file| file.write_all(bytes))
}

/// For contents too large to hold in memory.
pub fn stream(path: &Path, fill: impl FnOnce(&mut dyn Write) -> std::io::Result<()>) -> Result<()> {
    replace(path, fill, || Ok(()))
}

/// The folder that holds a file.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The files of a folder that have this extension, by name.
pub fn listed(folder: &Path, extension: &str) -> Result<Vec<PathBuf>> {
    let failure = |cause| Error::input(format!("cannot list {}: {cause}", folder.display()));
    let mut paths = Vec::new();
    for entry in std::fs::read_dir(folder).map_err(failure)? {
        let path = entry.map_err(failure)?.path();
        if has_extension(&path, extension) {
            paths.push(path);
        }
    }
    paths.sort();
    Ok(paths)
}

/// Writes a temporary file beside `path` and syncs it, runs `before_rename`, and renames it.
/// Under MPI, the first rank alone writes.
pub fn replace(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> std::io::Result<()>,
    before_rename: impl FnOnce() -> std::io::Result<()>,
) -> Result<()> {
    if !crate::linalg::ranks::is_first() {
        return Ok(());
    }
    let folder = folder_of(path);
    // A rename would put a plain file in the place of a device or a pipe.
    if path.exists() && !path.is_file() {
        return Err(Error::writing(path, "it is not a regular file"));
    }
    let steps = || {
        let permissions = std::fs::Permissions::from_mode(PERMISSIONS);
        let temporary = tempfile::Builder::new()
            .prefix(".edft-")
            .permissions(permissions)
            .tempfile_in(folder)?;
        let mut writer = BufWriter::new(temporary.as_file());
        fill(&mut writer)?;
        writer.into_inner()?;
        temporary.as_file().sync_all()?;
        before_rename()?;
        temporary.persist(path)?;
        // Some network file systems cannot sync a folder; the file itself is safe by now.
        let _ = File::open(folder).and_then(|folder| folder.sync_all());
        Ok(())
    };
    steps().map_err(|cause: std::io::Error| Error::writing(path, cause))
}
