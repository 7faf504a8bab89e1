//! Checkpoints: a job with everything that has been computed for it, in one HDF5 file.

mod format;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::files;
use crate::error::{Error, Location, Result};
use crate::job::{Job, Results};
use crate::scf::SolverState;

#[derive(Clone)]
pub struct Checkpoint {
    pub job: Job,
    pub results: Results,
    /// The solves of the step that is under way, by name.
    pub solvers: BTreeMap<String, SolverState>,
    /// The finished steps of a longer workflow, by name.
    pub steps: BTreeMap<String, Results>,
    /// Whether the job has run to its end, with or without success.
    pub ended: bool,
}

/// Why a file could not be read.
enum Unreadable {
    Damaged(String),
    TooNew(u32),
}

/// Where the checkpoint before the last is kept.
pub fn previous(path: &Path) -> PathBuf {
    path.with_added_extension("previous")
}

impl Checkpoint {
    pub fn new(job: &Job) -> Self {
        Self {
            job: job.clone(),
            results: Results::of(job),
            solvers: BTreeMap::new(),
            steps: BTreeMap::new(),
            ended: false,
        }
    }

    /// Reads the file or, if that is damaged or missing, the previous one. Then a warning comes with it.
    pub fn load(path: &Path) -> Result<(Self, Option<String>)> {
        let read = |path: &Path| match path.is_file() {
            true => format::read(path),
            false => Err(Unreadable::Damaged("does not exist".into())),
        };
        let location = Location::new(path.display());
        match read(path) {
            Ok(checkpoint) => Ok((checkpoint, None)),
            Err(Unreadable::TooNew(version)) => Err(location.error(format!(
                "the checkpoint has format version {version}, and this edft reads up to {}",
                format::VERSION
            ))),
            Err(Unreadable::Damaged(cause)) => match read(&previous(path)) {
                Ok(checkpoint) => Ok((
                    checkpoint,
                    Some(format!(
                        "{location} {cause}; using the previous checkpoint, {}",
                        previous(path).display()
                    )),
                )),
                Err(_) => Err(location.error(format!(
                    "the checkpoint {cause}, and there is no good previous checkpoint"
                ))),
            },
        }
    }

    /// With `keep_previous`, the file that was there becomes the previous one. At no moment is `path` missing.
    pub fn save(&self, path: &Path, keep_previous: bool) -> Result<()> {
        let image = format::image(self).map_err(|cause| Error::writing(path, cause))?;
        let fill = |file: &mut dyn std::io::Write| file.write_all(&image);
        files::replace(path, fill, || {
            if !keep_previous || !path.is_file() {
                return Ok(());
            }
            let staged = path.with_added_extension("staged");
            let _ = std::fs::remove_file(&staged);
            std::fs::hard_link(path, &staged)
                .or_else(|_| std::fs::copy(path, &staged).map(drop))?;
            std::fs::rename(&staged, previous(path))?;
            // Renaming one link of a file onto another does nothing.
            let _ = std::fs::remove_file(&staged);
            Ok(())
        })
    }

    /// Moves a checkpoint and its previous one out of the way, and gives the new name.
    pub fn set_aside(path: &Path) -> Result<PathBuf> {
        let free = (1..)
            .map(|number| path.with_extension(format!("old{number}.h5")))
            .find(|name| !name.exists() && !previous(name).exists());
        let aside = free.unwrap_or_default();
        for (from, to) in [(path.into(), aside.clone()), (previous(path), previous(&aside))] {
            if from.exists() {
                std::fs::rename(&from, &to).map_err(|cause| Error::writing(&to, cause))?;
            }
        }
        Ok(aside)
    }

    pub fn is_complete(&self) -> bool {
        self.ended && self.results.converged
    }

    /// Applies `--set` assignments to the job. Steps that met only a looser tolerance are not finished any more.
    pub fn retune(&mut self, assignments: &[String]) -> Result<()> {
        let tolerance = self.job.calculation.scf.tolerance;
        super::input::retune(&mut self.job, assignments)?;
        if self.job.calculation.scf.tolerance < tolerance {
            self.steps.clear();
        }
        Ok(())
    }

    /// Gives the solves that had failed a fresh start from where they stopped.
    pub fn reopen(&mut self) {
        if std::mem::take(&mut self.ended) {
            for solver in self.solvers.values_mut().filter(|solver| solver.converged_to.is_none()) {
                (solver.history, solver.stage) = Default::default();
            }
            self.steps.retain(|_, step| step.converged);
        }
    }
}
