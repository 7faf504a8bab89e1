//! The orbitals and densities of a checkpoint.

use itertools::Itertools;
use ndarray::s;

use super::orbitals::Orbitals;
use super::selection::{Selection, state_named};
use crate::basis::Basis;
use crate::error::{Error, Location, Result};
use crate::integrals::OneElectron;
use crate::io::checkpoint::Checkpoint;
use crate::io::schema::Results;
use crate::linalg::{Matrix, Vector, eigh, largest, product, transform};
use crate::orbitals::{CanonicalOrbitals, Owner, Wavefunction};
use crate::system::{Molecular, SystemInput};
use crate::tasks::Calculation;

/// A matrix within this of the identity, or of its diagonal, is that.
const NEGLIGIBLE: f64 = 1e-6;
/// Occupations are rounded to ten decimals, so that whole ones are exact.
const OCCUPATION_ROUNDING: f64 = 1e10;

/// What is to be exported.
pub struct Source<'a> {
    pub system: &'a SystemInput,
    pub overlap: Matrix,
    calculation: &'a Calculation,
    results: &'a Results,
    wavefunction: &'a Wavefunction,
    location: Location,
}

impl<'a> Source<'a> {
    /// `location` names the checkpoint.
    pub fn new(checkpoint: &'a Checkpoint, location: Location) -> Result<Self> {
        let Checkpoint { job, results, wavefunction, .. } = checkpoint;
        let system = &job.calculation.system;
        let overlap = match system {
            SystemInput::Molecule(input) => {
                let atoms = &input.molecule.atoms;
                OneElectron::new(&basis(input), &input.basis, atoms).matrix("int1e_ovlp")
            }
            SystemInput::Lattice(lattice) => Matrix::eye(lattice.potential.len()),
        };
        let calculation = &job.calculation;
        let source = Self { system, overlap, calculation, results, wavefunction, location };
        let canonical = wavefunction.canonical.first().ok_or_else(|| source.lacks("orbitals"))?;
        if !source.is_orthonormal(&canonical.coefficients) {
            return Err(source.error("its orbitals belong to another geometry than its input's"));
        }
        Ok(source)
    }

    pub fn error(&self, cause: impl std::fmt::Display) -> Error {
        self.location.error(cause)
    }

    /// `format` is one that has no place for a lattice.
    pub fn molecule(&self, format: &str) -> Result<(&'a Molecular, Basis)> {
        match self.system {
            SystemInput::Molecule(input) => Ok((input, basis(input))),
            SystemInput::Lattice(_) => {
                Err(self.error(format!("{format} files are for molecules, and this is a lattice")))
            }
        }
    }

    /// The place of the state with this label.
    pub fn state(&self, label: &str) -> Result<usize> {
        let labels = self.results.states.iter().map(|state| &state.label);
        state_named(labels, self.calculation.present_label(label))
            .map_err(|cause| self.error(cause))
    }

    pub fn is_unrestricted(&self) -> bool {
        self.wavefunction.canonical.len() > 1
    }

    /// The orbitals of the report, with the ensemble's occupations: one channel, or α and β.
    pub fn reported(&self) -> Vec<Orbitals> {
        let tables = [&self.results.orbitals, &self.results.beta_orbitals];
        let channel = |(channel, canonical): (usize, &CanonicalOrbitals)| {
            let mut labels = tables[channel].iter().flat_map(|table| &table.symmetries);
            Orbitals {
                coefficients: canonical.coefficients.clone(),
                energies: canonical.energies.clone(),
                occupations: canonical.occupations.clone(),
                labels: canonical.energies.iter().map(|_| labels.next()?.clone()).collect(),
                named: self.wavefunction.shared.get(channel).cloned(),
            }
        };
        self.wavefunction.canonical.iter().enumerate().map(channel).collect()
    }

    /// The orbitals that a state is built from, which are its own if it was solved alone. Their
    /// occupations are not the state's.
    pub fn used_by(&self, state: usize) -> Vec<Orbitals> {
        match self.wavefunction.orbitals(Owner::State(state)) {
            [] => self.reported(),
            own => own.iter().cloned().map(Orbitals::plain).collect(),
        }
    }

    /// Spatial orbitals with the occupations of one Kohn–Sham state. For an unrestricted run they
    /// are its natural orbitals.
    pub fn of_state(&self, state: usize) -> Result<Orbitals> {
        let mut orbitals = self.used_by(state).swap_remove(0);
        // Cᵀ S D S C.
        let dual = product(&self.overlap, &orbitals.coefficients);
        let mut density = transform(self.kohn_sham_density(state)?, &dual);
        if largest(&(&density - Matrix::from_diag(&density.diag()))) >= NEGLIGIBLE {
            let fullest_first = eigh(&density).vectors.slice_move(s![.., ..;-1]);
            let rotation = fullest_first.as_standard_layout();
            orbitals = Orbitals::plain(product(&orbitals.coefficients, &rotation));
            density = transform(&density, &rotation);
        }
        let rounded = |occupation: f64| (occupation * OCCUPATION_ROUNDING).round().max(0.0);
        orbitals.occupations = density.diag().mapv(rounded) / OCCUPATION_ROUNDING;
        Ok(orbitals)
    }

    /// The density matrices of some states, and what they are: the states' own if all have one.
    pub fn densities(&self, states: &[usize]) -> Result<(Vec<&'a Matrix>, &'static str)> {
        let own = |state: &usize| self.wavefunction.states.get(state)?.density.as_ref();
        if let Some(densities) = states.iter().map(own).collect() {
            return Ok((densities, "response"));
        }
        let is_mixed =
            |&state: &usize| self.results.states[state].spectrum.doubles_weight.is_some();
        let kind = if states.iter().any(is_mixed) { "unrelaxed" } else { "Kohn-Sham" };
        Ok((states.iter().map(|&state| self.kohn_sham_density(state)).try_collect()?, kind))
    }

    /// The holes of a spectrum's state and its particles, each with their weights as occupations
    /// and the heaviest first. An ion has only one of the two.
    pub fn transition_orbitals(&self, state: usize) -> Result<[Orbitals; 2]> {
        let stored = self.wavefunction.states.get(&state);
        let sides = stored.map_or([None; 2], |each| [each.holes.as_ref(), each.particles.as_ref()]);
        if sides.iter().all(Option::is_none) {
            return Err(
                self.error("only the excited states of a spectrum have transition orbitals")
            );
        }
        let weights = self.results.states[state].spectrum.transition_weights.as_ref();
        Ok(sides.map(|side| {
            let columns = side.cloned().unwrap_or_else(|| Matrix::zeros((self.overlap.nrows(), 0)));
            let count = columns.ncols();
            let occupations = match weights.filter(|weights| weights.len() == count) {
                Some(weights) => Vector::from(weights.clone()),
                None => Vector::from_elem(count, 1.0 / count as f64),
            };
            Orbitals { occupations, ..Orbitals::plain(columns) }
        }))
    }

    /// The columns that a list such as `HOMO-1:LUMO,12,1b2` names.
    pub fn select(&self, orbitals: &Orbitals, list: &str) -> Result<Vec<usize>> {
        let occupied = self.system.spins()[0];
        let selection = Selection { orbitals, overlap: &self.overlap, occupied };
        selection.columns(list).map_err(|cause| self.error(cause))
    }

    fn kohn_sham_density(&self, state: usize) -> Result<&'a Matrix> {
        let stored = self.wavefunction.states.get(&state);
        let density = stored.and_then(|state| state.kohn_sham_density.as_ref());
        density.ok_or_else(|| self.lacks("density of that state"))
    }

    fn is_orthonormal(&self, orbitals: &Matrix) -> bool {
        let miss = || transform(&self.overlap, orbitals) - Matrix::eye(orbitals.ncols());
        orbitals.nrows() == self.overlap.nrows() && largest(&miss()) < NEGLIGIBLE
    }

    fn lacks(&self, what: &str) -> Error {
        if self.results.converged {
            self.error(format!(
                "this kind of job stores no {what}; export from an `edft run` of that geometry and \
                 state"
            ))
        } else {
            self.error(
                "it holds no converged orbitals for this yet; `edft restart` goes on from it",
            )
        }
    }
}

fn basis(input: &Molecular) -> Basis {
    Basis::new(&input.molecule.atoms, &input.basis, input.cartesian)
}
