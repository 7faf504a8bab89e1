//! Refusing what is too large, before anything is computed.

use itertools::Itertools;

use super::input::{Density, ExactInput, Theory};
use crate::basis::Basis;
use crate::ci::Spin;
use crate::error::{Error, ErrorKind, Result};
use crate::orbitals::StateInput;
use crate::system::SystemInput;
use crate::tasks::calculation::Calculation;

/// The most spin-adapted functions of one spin and electron number.
const MOST_FUNCTIONS: f64 = 5000.0;
/// Larger counts are shown with an exponent.
const LONGEST_COUNT: f64 = 1e12;
const MEGABYTE: f64 = (1 << 20) as f64;

pub fn ground_spin(system: &SystemInput) -> Spin {
    Spin { electrons: system.electrons(), multiplicity: system.multiplicity() }
}

/// What will be diagonalised, as far as the input tells before the orbitals are known.
pub fn expected_spins(calculation: &Calculation, input: &ExactInput) -> Vec<Spin> {
    let ground = ground_spin(&calculation.system);
    let spin = |state: &StateInput| {
        let electrons = state.electrons(ground.electrons);
        let lowest = (ground.multiplicity == 1).then_some(1 + electrons % 2);
        Some(Spin { electrons, multiplicity: state.multiplicity.or(lowest)? })
    };
    match (input.theory, &input.density) {
        (Theory::Oep, _) | (Theory::MeanField, Density::Sites(_)) => Vec::new(),
        (Theory::GsEc | Theory::GsIc, _) => vec![ground],
        _ => [ground].into_iter().chain(calculation.states.iter().filter_map(spin)).collect(),
    }
}

/// The bytes that the potentials and the diagonalisations need.
pub fn check(
    calculation: &Calculation,
    input: &ExactInput,
    spins: &[Spin],
    limit: usize,
) -> Result<usize> {
    let system = &calculation.system;
    let potentials = match system {
        SystemInput::Lattice(_) => system.size(),
        SystemInput::Molecule(molecular) => {
            Basis::new(&molecular.molecule.atoms, &input.potential_basis, false).size()
        }
    } as f64;
    let orbitals = system.size() as f64;
    let pairs = orbitals * orbitals;

    // Each spin keeps its Hamiltonian and eigenvectors, one diagonalisation at a time needs four
    // matrices more, and all share the integrals (pq|rs).
    let square = |&spin: &Spin| Ok(dimension(spin, system)?.powi(2));
    let squares: Vec<f64> = spins.iter().unique().map(square).collect::<Result<_>>()?;
    let diagonalisation = squares.iter().copied().reduce(f64::max).map_or(0.0, |most| {
        2.0 * squares.iter().sum::<f64>() + 4.0 * most + 0.25 * (pairs + orbitals).powi(2)
    });
    let bytes = 8.0 * (diagonalisation + 3.0 * potentials * (pairs + 3.0 * potentials));
    if bytes > limit as f64 {
        let [needed, limit] = [bytes, limit as f64].map(|bytes| (bytes / MEGABYTE).ceil());
        let cause =
            format!("this job needs at least {needed} MB of memory, and the limit is {limit} MB");
        return Err(Error::new(ErrorKind::Memory, cause));
    }
    Ok(bytes as usize)
}

/// The number of spin-adapted functions, if they are few enough.
fn dimension(spin: Spin, system: &SystemInput) -> Result<f64> {
    let orbitals = system.size();
    let dimension = spin.dimension(orbitals);
    if dimension <= MOST_FUNCTIONS && orbitals <= Spin::MOST_ORBITALS {
        return Ok(dimension);
    }
    let unit = if matches!(system, SystemInput::Lattice(_)) { "sites" } else { "orbitals" };
    let count =
        if dimension < LONGEST_COUNT { dimension.to_string() } else { format!("{dimension:.1e}") };
    let cause = format!(
        "too large to diagonalise: {} electrons of multiplicity {} in {orbitals} {unit} have \
         {count} spin-adapted functions, and the limits are {MOST_FUNCTIONS} functions and {} \
         {unit}",
        spin.electrons,
        spin.multiplicity,
        Spin::MOST_ORBITALS
    );
    Err(Error::new(ErrorKind::Memory, cause))
}
