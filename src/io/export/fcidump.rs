//! FCIDUMP: the Hamiltonian of an active space, from the same integrals as the run's.

use std::io::Write;
use std::path::Path;

use itertools::Itertools;
use ndarray::Axis;

use super::{Orbitals, Source};
use crate::error::Result;
use crate::io::files;
use crate::linalg::{Matrix, inner, transform};
use crate::states::Grouped;
use crate::system::{Demand, LatticeSystem, MolecularSystem, System, SystemInput};

/// The pair densities that meet the integrals in one pass.
const AT_ONCE: usize = 12;
const NEGLIGIBLE: f64 = 1e-13;
/// About 9 GB of text.
const MOST_ORBITALS: usize = 200;

/// `ground` has the ground state's occupations. Its full orbitals outside `active` are the frozen core.
pub fn write(
    path: &Path,
    source: &Source,
    ground: &Orbitals,
    active: &[usize],
    memory: usize,
) -> Result<()> {
    if active.len() > MOST_ORBITALS {
        let count = active.len();
        return Err(source.error(format!(
            "{count} orbitals are more than the limit of {MOST_ORBITALS}; choose with --active"
        )));
    }
    let inactive = (0..ground.occupations.len()).filter(|column| !active.contains(column));
    let core = inactive.filter(|&column| ground.occupations[column] > 1e-6).collect_vec();
    if let Some(open) = core.iter().find(|&&column| ground.occupations[column] < 2.0 - 1e-6) {
        return Err(source.error(format!(
            "orbital {} is partly filled in the ground state, and must be active",
            open + 1
        )));
    }
    let system = system(source.system, core.len(), memory)?;
    let (electrons, unpaired) =
        (source.system.electrons() - 2 * core.len(), source.system.multiplicity() - 1);
    let (constant, operator) = frozen_core(&*system, &ground.coefficients.select(Axis(1), &core));
    let active = ground.coefficients.select(Axis(1), active);
    files::stream(path, |file| {
        let count = active.ncols();
        writeln!(file, " &FCI NORB={count},NELEC={electrons},MS2={unpaired},")?;
        writeln!(file, "  ORBSYM={}\n  ISYM=1,\n &END", "1,".repeat(count))?;
        write_repulsion(file, &*system, &active)?;
        let one_body = transform(&operator, &active);
        pairs(count)
            .try_for_each(|(p, q)| write_integral(file, one_body[[p, q]], [p + 1, q + 1, 0, 0]))?;
        write_integral(file, constant, [0; 4])
    })
}

fn system(input: &SystemInput, core: usize, memory: usize) -> Result<Box<dyn System>> {
    Ok(match input {
        SystemInput::Lattice(lattice) => Box::new(LatticeSystem::new(lattice)),
        SystemInput::Molecule(molecule) => {
            let mut system = MolecularSystem::new(molecule, None, None);
            let (functions, occupied) = (input.size(), core.max(AT_ONCE));
            let demand = Demand {
                functions,
                occupied,
                groups: AT_ONCE,
                channels: 1,
                exchange: true,
                ..Demand::default()
            };
            system.allocate(demand, memory)?;
            Box::new(system)
        }
    })
}

/// With D = Σ c cᵀ over the core, the operator is F = h + 2J − K and the energy is E_nuclear + tr D (h + F).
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
            part.exchange.iter().for_each(|exchange| operator -= exchange);
        }
    }
    (
        one_body.nuclear_energy + inner(&core.dot(&core.t()), &(&one_body.hamiltonian + &operator)),
        operator,
    )
}

fn pairs(count: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count).flat_map(|p| (0..=p).map(move |q| (p, q)))
}

/// (pq|rs) = ½ (J[(φ_p + φ_q)²] − J[φ_p²] − J[φ_q²])_rs, which needs only Coulomb matrices of single orbitals.
fn write_repulsion(
    file: &mut dyn Write,
    system: &dyn System,
    active: &Matrix,
) -> std::io::Result<()> {
    let coulomb = |sums: &[(usize, usize)]| {
        let orbitals = Matrix::from_shape_fn((active.nrows(), sums.len()), |(row, at)| {
            active[[row, sums[at].0]] + active[[row, sums[at].1]]
        });
        let groups = (0..sums.len()).map(|at| at..at + 1).collect_vec();
        let grouped =
            Grouped { coefficients: orbitals.view(), groups: &groups, frontier: sums.len() };
        let parts = system.repulsion(0).matrices(grouped, &vec![false; sums.len()]);
        parts.iter().map(|part| transform(&part.coulomb, active)).collect_vec()
    };
    let doubled = (0..active.ncols()).map(|p| (p, p)).collect_vec();
    let squares =
        doubled.chunks(AT_ONCE).flat_map(coulomb).map(|matrix| matrix / 4.0).collect_vec();
    for batch in pairs(active.ncols()).collect_vec().chunks(AT_ONCE) {
        for (&(p, q), of_sum) in batch.iter().zip(coulomb(batch)) {
            let integrals = (of_sum - &squares[p] - &squares[q]) / 2.0;
            for (r, s) in pairs(p + 1).take_while(|&pair| pair <= (p, q)) {
                write_integral(file, integrals[[r, s]], [p + 1, q + 1, r + 1, s + 1])?;
            }
        }
    }
    Ok(())
}

fn write_integral(
    file: &mut dyn Write,
    value: f64,
    indices @ [p, q, r, s]: [usize; 4],
) -> std::io::Result<()> {
    if value.abs() < NEGLIGIBLE && indices != [0; 4] {
        return Ok(());
    }
    writeln!(file, "{value:24.16E} {p:4} {q:4} {r:4} {s:4}")
}
