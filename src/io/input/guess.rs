//! `scf.guess`: the orbitals of another run.

use super::reader::Reader;
use crate::error::{Location, Result};
use crate::io::checkpoint::Checkpoint;
use crate::orbitals::Guess;
use crate::system::SystemInput;

impl Reader<'_> {
    pub(super) fn guess(
        &mut self,
        name: &str,
        location: &Location,
        system: &SystemInput,
    ) -> Result<Guess> {
        let (checkpoint, damage) = Checkpoint::load(&self.path(name, location)?)?;
        self.warnings.extend(damage);
        let sites = |system: &SystemInput| match system {
            SystemInput::Molecule(input) => {
                input.molecule.atoms.iter().map(|atom| atom.element.number()).collect()
            }
            SystemInput::Lattice(lattice) => vec![0; lattice.potential.len()],
        };
        if sites(&checkpoint.job.calculation.system) != sites(system) {
            return Err(location.error(format!(
                "{name} is for other atoms or sites, or has them in another order"
            )));
        }
        if checkpoint.wavefunction.ground.is_empty() {
            return Err(location.error(format!("{name} holds no converged orbitals yet")));
        }
        Ok(Guess {
            system: checkpoint.job.calculation.system,
            states: checkpoint.job.calculation.states,
            wavefunction: checkpoint.wavefunction,
        })
    }
}
