//! Keeps two runs from writing the same files.
//!
//! File locks are unreliable on network file systems, but the exclusive creation of a file is not.
//! The holder rewrites its file every second, which tells it from one that was killed elsewhere.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};

use super::files::Outputs;
use crate::error::{Error, Result};

const BEAT: Duration = Duration::from_secs(1);
/// The claim of another machine is dead once it has not changed for this long.
const SILENCE: Duration = Duration::from_secs(20);

/// Held until it is dropped or released.
pub struct Claim {
    path: PathBuf,
    /// Dropping it ends the beat.
    _beating: Sender<()>,
}

/// What became of the run that a claim names.
enum Holder {
    Running,
    Dead,
    /// The claim has been given up or passed on meanwhile.
    Changed,
}

impl Claim {
    /// Fails if another run is writing these outputs.
    pub fn take(outputs: &Outputs) -> Result<Self> {
        let path = outputs.folder.join(format!(".{}.running", outputs.stem));
        loop {
            match File::create_new(&path) {
                Ok(file) => return Self::hold(file, path),
                Err(cause) if cause.kind() == ErrorKind::AlreadyExists => {}
                Err(cause) => return Err(Error::writing(&path, cause)),
            }
            let Some(text) = read(&path)? else { continue };
            match holder(&path, &text)? {
                Holder::Changed => {}
                Holder::Dead => remove_dead(&path, &text)?,
                Holder::Running => {
                    return Err(Error::other(format!(
                        "another run is writing {} in {}; wait for it, or use --out. If there is \
                         none, remove {}",
                        outputs.stem,
                        outputs.folder.display(),
                        path.display()
                    )));
                }
            }
        }
    }

    /// The lines are the machine, the process, and the count of beats.
    fn hold(mut file: File, path: PathBuf) -> Result<Self> {
        let (beating, stopped) = channel();
        let claim = Self { path, _beating: beating };
        let owner = format!("{}\n{}\n", machine(), std::process::id());
        file.write_all(owner.as_bytes()).map_err(|cause| Error::writing(&claim.path, cause))?;
        std::thread::spawn(move || {
            for beat in 0u64.. {
                // A beat that is lost leaves nineteen more.
                let _ = file.write_all_at(beat.to_string().as_bytes(), owner.len() as u64);
                if stopped.recv_timeout(BEAT) != Err(RecvTimeoutError::Timeout) {
                    return;
                }
                let _ = file.sync_data();
            }
        });
        Ok(claim)
    }

    /// For a process that exits without dropping anything.
    pub fn release(&self) {
        // One that stays is found dead by the next run.
        let _ = fs::remove_file(&self.path);
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        self.release();
    }
}

/// Equal for two processes only if each can see the other's number.
fn machine() -> String {
    let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id");
    match (boot, fs::read_link("/proc/self/ns/pid")) {
        (Ok(boot), Ok(namespace)) => format!("{} {}", boot.trim(), namespace.display()),
        _ => format!("unknown to all but {}", std::process::id()),
    }
}

/// None if there is no such file. Opening it anew makes NFS look past its cache.
fn read(path: &Path) -> Result<Option<String>> {
    match fs::read(path) {
        Ok(bytes) => Ok(Some(String::from_utf8_lossy(&bytes).into())),
        Err(cause) if cause.kind() == ErrorKind::NotFound && !path.is_symlink() => Ok(None),
        Err(cause) => Err(Error::writing(path, cause)),
    }
}

fn holder(path: &Path, text: &str) -> Result<Holder> {
    let mut lines = text.lines();
    if lines.next() == Some(&machine())
        && let Some(process) = lines.next().and_then(|line| line.parse::<u32>().ok())
    {
        // A process that has ended has no program, even before its parent has waited for it.
        let is_alive = match fs::read_link(format!("/proc/{process}/exe")) {
            Ok(_) => process != std::process::id(),
            Err(cause) => cause.kind() == ErrorKind::PermissionDenied,
        };
        return Ok(if is_alive { Holder::Running } else { Holder::Dead });
    }

    let start = Instant::now();
    while start.elapsed() < SILENCE {
        std::thread::sleep(BEAT / 4);
        match read(path)? {
            Some(now) if now == text => {}
            Some(now) if now.lines().take(2).eq(text.lines().take(2)) => {
                return Ok(Holder::Running);
            }
            _ => return Ok(Holder::Changed),
        }
    }
    Ok(Holder::Dead)
}

/// Only one of several runs can rename the file. If it has got a live claim, that goes back.
fn remove_dead(path: &Path, text: &str) -> Result<()> {
    let failure = |cause| Error::writing(path, cause);
    let aside =
        tempfile::Builder::new().prefix(".edft-").tempfile_in(super::files::folder_of(path));
    let aside = aside.map_err(failure)?.into_temp_path();
    match fs::rename(path, &aside) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(()),
        Err(cause) => Err(failure(cause)),
        Ok(()) if read(&aside)?.as_deref() == Some(text) => Ok(()),
        Ok(()) => fs::rename(&aside, path).map_err(failure),
    }
}
