//! Refusing what is too large, before anything is computed.

use itertools::Itertools;

use crate::basis::Basis;
use crate::error::{Error, ErrorKind, Result};
use crate::exact::Spin;
use crate::job::{Density, ExactInput, Job, Theory};
use crate::system::SystemInput;

/// The most spin-adapted functions of one spin and electron number.
const MOST_FUNCTIONS: f64 = 5000.0;
/// Up to this many, the dozens of diagonalisations behind GS-ec and GS-ic take only seconds.
pub const QUICK_FUNCTIONS: f64 = 1000.0;

pub fn ground_spin(job: &Job) -> Spin {
    Spin {
        electrons: job.calculation.system.electrons(),
        multiplicity: job.calculation.system.multiplicity(),
    }
}

/// What will be diagonalised, as far as the input tells before the orbitals are known.
pub fn expected_spins(job: &Job, input: &ExactInput) -> Vec<Spin> {
    let ground = ground_spin(job);
    let excited = job.calculation.states.iter().filter_map(|state| {
        let electrons = state.electrons(ground.electrons);
        let lowest = (ground.multiplicity == 1).then_some(1 + electrons % 2);
        Some(Spin { electrons, multiplicity: state.multiplicity.or(lowest)? })
    });
    match (input.theory, &input.density) {
        (Theory::Oep, _) | (Theory::MeanField, Density::Sites(_)) => Vec::new(),
        (Theory::GsEc | Theory::GsIc, _) => vec![ground],
        _ => std::iter::once(ground).chain(excited).collect(),
    }
}

/// The bytes that the potentials and the diagonalisations need.
pub fn check(job: &Job, input: &ExactInput, spins: &[Spin], limit: usize) -> Result<usize> {
    let orbitals = job.calculation.system.size();
    let (potentials, unit) = match &job.calculation.system {
        SystemInput::Lattice(_) => (orbitals, "sites"),
        SystemInput::Molecule(molecular) => (
            Basis::new(&molecular.molecule.atoms, &input.potential_basis, false).size(),
            "orbitals",
        ),
    };
    let mut squares = Vec::new();
    for &spin in spins.iter().unique() {
        let dimension = spin.dimension(orbitals);
        if dimension > MOST_FUNCTIONS || orbitals > Spin::MOST_ORBITALS {
            let count =
                if dimension < 1e12 { dimension.to_string() } else { format!("{dimension:.1e}") };
            return Err(Error::new(
                ErrorKind::Memory,
                format!(
                    "too large to diagonalise: {} electrons of multiplicity {} in {orbitals} {unit} have {count} \
                     spin-adapted functions, and the limits are {MOST_FUNCTIONS} functions and {} {unit}",
                    spin.electrons,
                    spin.multiplicity,
                    Spin::MOST_ORBITALS
                ),
            ));
        }
        squares.push(dimension * dimension);
    }
    let pairs = (orbitals as f64).powi(2);
    // Each spin keeps its Hamiltonian and eigenvectors, and one diagonalisation at a time needs four matrices more.
    let diagonalisation = squares.iter().copied().reduce(f64::max).map_or(0.0, |most| {
        2.0 * squares.iter().sum::<f64>() + 4.0 * most + 0.25 * (pairs + orbitals as f64).powi(2)
    });
    let bytes =
        8.0 * (diagonalisation + 3.0 * potentials as f64 * (pairs + 3.0 * potentials as f64));
    if bytes > limit as f64 {
        let [needed, limit] = [bytes, limit as f64].map(|bytes| (bytes / 1048576.0).ceil());
        return Err(Error::new(
            ErrorKind::Memory,
            format!("this job needs at least {needed} MB of memory, and the limit is {limit} MB"),
        ));
    }
    Ok(bytes as usize)
}
