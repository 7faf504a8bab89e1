//! FCIDUMP: the Hamiltonian of an active space, from the same integrals as the run's.

use std::io::Write;
use std::path::Path;

use itertools::Itertools;
use ndarray::Axis;

use super::orbitals::Orbitals;
use super::source::Source;
use crate::error::Result;
use crate::integrals::{Repulsion, orbital_pairs};
use crate::io::files;
use crate::linalg::{Matrix, inner, transform};
use crate::states::Grouped;
use crate::system::{Demand, LatticeSystem, MolecularSystem, System, SystemInput};

/// The pair densities that meet the integrals in one pass.
const AT_ONCE: usize = 12;
/// Smaller integrals are left out.
const NEGLIGIBLE: f64 = 1e-13;
/// About 9 GB of text.
const MOST_ORBITALS: usize = 200;
/// An orbital this close to empty or full counts as such.
const WHOLE: f64 = 1e-6;

/// `ground` has the ground state's occupations. Its full orbitals outside `active` are frozen.
pub fn write(
    path: &Path,
    source: &Source,
    ground: &Orbitals,
    active: &[usize],
    memory: usize,
) -> Result<()> {
    let count = active.len();
    if count > MOST_ORBITALS {
        return Err(source.error(format!(
            "{count} orbitals are more than the limit of {MOST_ORBITALS}; choose with --active"
        )));
    }
    let core = core_orbitals(source, ground, active)?;
    let electrons = source.system.electrons() - 2 * core.len();
    let unpaired = source.system.multiplicity() - 1;
    let system = system(source.system, core.len(), memory)?;
    let (constant, operator) = frozen_core(&*system, &ground.coefficients.select(Axis(1), &core));
    let active = ground.coefficients.select(Axis(1), active);
    let one_body = transform(&operator, &active);
    files::stream(path, |file| {
        writeln!(file, " &FCI NORB={count},NELEC={electrons},MS2={unpaired},")?;
        writeln!(file, "  ORBSYM={}\n  ISYM=1,\n &END", "1,".repeat(count))?;
        write_repulsion(file, system.repulsion(0), &active)?;
        for (p, q) in orbital_pairs(count) {
            write_integral(file, one_body[[p, q]], [p + 1, q + 1, 0, 0])?;
        }
        write_integral(file, constant, [0; 4])
    })
}

/// The occupied orbitals that are not active, which must all be full.
fn core_orbitals(source: &Source, ground: &Orbitals, active: &[usize]) -> Result<Vec<usize>> {
    let occupations = &ground.occupations;
    let core = (0..occupations.len())
        .filter(|column| !active.contains(column) && occupations[*column] > WHOLE)
        .collect_vec();
    if let Some(open) = core.iter().find(|&&column| occupations[column] < 2.0 - WHOLE) {
        return Err(source.error(format!(
            "orbital {} is partly filled in the ground state, and must be active",
            open + 1
        )));
    }
    Ok(core)
}

/// The system, with as many stored integrals as leave room for the core and for one pass.
fn system(input: &SystemInput, core: usize, memory: usize) -> Result<Box<dyn System>> {
    match input {
        SystemInput::Lattice(lattice) => Ok(Box::new(LatticeSystem::new(lattice))),
        SystemInput::Molecule(molecule) => {
            let demand = Demand {
                functions: input.size(),
                occupied: core.max(AT_ONCE),
                groups: AT_ONCE,
                channels: 1,
                exchange: true,
                ..Demand::default()
            };
            let mut system = MolecularSystem::new(molecule, None, None);
            system.allocate(demand, memory)?;
            Ok(Box::new(system))
        }
    }
}

/// With D = Σ c cᵀ over the core, the energy E_nuclear + tr D (h + F) and F = h + 2J − K.
fn frozen_core(system: &dyn System, core: &Matrix) -> (f64, Matrix) {
    let one_body = system.one_body();
    let mut operator = one_body.hamiltonian.clone();
    if core.ncols() > 0 {
        let whole = 0..core.ncols();
        let grouped = Grouped {
            coefficients: core.view(),
            groups: std::slice::from_ref(&whole),
            frontier: core.ncols(),
        };
        for part in system.repulsion(0).matrices(grouped, &[true]) {
            operator.scaled_add(2.0, &part.coulomb);
            if let Some(exchange) = &part.exchange {
                operator -= exchange;
            }
        }
    }
    let density = core.dot(&core.t());
    let energy = one_body.nuclear_energy + inner(&density, &(&one_body.hamiltonian + &operator));
    (energy, operator)
}

/// Each (pq|rs) with pq ≥ rs, a few rows at a time.
fn write_repulsion(
    file: &mut dyn Write,
    repulsion: &dyn Repulsion,
    active: &Matrix,
) -> std::io::Result<()> {
    let pairs = orbital_pairs(active.ncols()).collect_vec();
    for first in (0..pairs.len()).step_by(AT_ONCE) {
        let bras = first..pairs.len().min(first + AT_ONCE);
        let rows = repulsion.integral_rows(active, bras.clone());
        for (bra, row) in bras.zip(rows.rows()) {
            let (p, q) = pairs[bra];
            for (&(r, s), &value) in pairs[..=bra].iter().zip(row) {
                write_integral(file, value, [p + 1, q + 1, r + 1, s + 1])?;
            }
        }
    }
    Ok(())
}

/// The constant, whose indices are all 0, is written even if it is negligible.
fn write_integral(file: &mut dyn Write, value: f64, indices: [usize; 4]) -> std::io::Result<()> {
    if value.abs() < NEGLIGIBLE && indices != [0; 4] {
        return Ok(());
    }
    let [p, q, r, s] = indices;
    writeln!(file, "{value:24.16E} {p:4} {q:4} {r:4} {s:4}")
}
