//! The Molden format.

use std::io::Write;
use std::path::Path;

use itertools::Itertools;

use super::orbitals::Orbitals;
use super::source::Source;
use crate::basis::{Basis, MOMENTUM_LETTERS, Shell, cartesian_powers};
use crate::error::Result;
use crate::io::files;
use crate::orbitals::OrbitalName;
use crate::system::Molecular;

/// Molden's order of the Cartesian functions, up to g.
const CARTESIAN_ORDER: [&str; 5] = [
    "1",
    "x y z",
    "xx yy zz xy xz yz",
    "xxx yyy zzz xyy xxy xxz xzz yzz yyz xyz",
    "xxxx yyyy zzzz xxxy xxxz xyyy yyyz xzzz yzzz xxyy xxzz yyzz xxyz xyyz xyzz",
];

pub fn write(path: &Path, source: &Source, channels: &[Orbitals]) -> Result<()> {
    let (input, basis) = source.molecule("Molden")?;
    if basis.highest_momentum() >= CARTESIAN_ORDER.len() {
        return Err(source.error("the basis has h functions, and the Molden format ends at g"));
    }
    // Molden normalises every function, and libcint does not do so for Cartesian ones.
    let rows =
        function_order(&basis).map(|row| (row, source.overlap[[row, row]].sqrt())).collect_vec();
    files::stream(path, |file| {
        write_atoms(file, input)?;
        write_basis(file, input)?;
        writeln!(file, "[MO]")?;
        for (orbitals, spin) in channels.iter().zip(["Alpha", "Beta"]) {
            write_orbitals(file, orbitals, spin, &rows)?;
        }
        Ok(())
    })
}

/// Our functions in Molden's order.
fn function_order(basis: &Basis) -> impl Iterator<Item = usize> {
    basis.shells.iter().flat_map(|shell| {
        let firsts = shell.functions.clone().step_by(basis.components(shell.momentum));
        let offsets = component_order(shell.momentum, basis.cartesian);
        firsts.cartesian_product(offsets).map(|(first, offset)| first + offset)
    })
}

/// Spherical functions run m = 0, 1, −1, 2, −2, …, but p functions are x, y, z in either kind.
fn component_order(momentum: usize, cartesian: bool) -> Vec<usize> {
    if !cartesian && momentum > 1 {
        return (0..=momentum).flat_map(|m| [momentum + m, momentum - m]).dedup().collect();
    }
    let place = |name: &str| {
        let powers = ['x', 'y', 'z'].map(|axis| name.matches(axis).count());
        cartesian_powers(momentum).position(|own| own == powers)
    };
    CARTESIAN_ORDER[momentum].split(' ').filter_map(place).collect()
}

/// The third column is the charge that the electrons see, from which readers count them.
fn write_atoms(file: &mut dyn Write, input: &Molecular) -> std::io::Result<()> {
    writeln!(file, "[Molden Format]\n[Atoms] AU")?;
    for (atom, number) in input.molecule.atoms.iter().zip(1..) {
        let [x, y, z] = atom.position;
        let charge = input.nuclear_charge(atom);
        writeln!(file, "{:<2} {number:4} {charge:3} {x:20.14} {y:20.14} {z:20.14}", atom.element)?;
    }
    Ok(())
}

fn write_basis(file: &mut dyn Write, input: &Molecular) -> std::io::Result<()> {
    let mut cores = String::new();
    writeln!(file, "[GTO]")?;
    for (atom, number) in input.molecule.atoms.iter().zip(1..) {
        let basis = &input.basis[&atom.species()];
        writeln!(file, "{number} 0")?;
        for shell in &basis.shells {
            write_shell(file, shell)?;
        }
        writeln!(file)?;
        if !atom.ghost && basis.core_electrons > 0 {
            cores += &format!("{number} : {}\n", basis.core_electrons);
        }
    }
    if !input.cartesian {
        writeln!(file, "[5D7F]\n[9G]")?;
    }
    if !cores.is_empty() {
        write!(file, "[Core]\n{cores}")?;
    }
    Ok(())
}

/// Molden has no general contractions, so each becomes a normalised shell of its own.
fn write_shell(file: &mut dyn Write, shell: &Shell) -> std::io::Result<()> {
    let letter = &MOMENTUM_LETTERS[shell.momentum..][..1];
    for coefficients in &shell.contractions {
        let all = shell.exponents.iter().zip(coefficients);
        let primitives = all.filter(|(_, coefficient)| **coefficient != 0.0).collect_vec();
        let norm = shell.squared_norm(coefficients).sqrt();
        writeln!(file, " {letter} {} 1.00", primitives.len())?;
        for (exponent, coefficient) in primitives {
            writeln!(file, "{exponent:24.14E} {:24.14E}", coefficient / norm)?;
        }
    }
    Ok(())
}

/// `rows` has each function's row in our coefficients, and its norm.
fn write_orbitals(
    file: &mut dyn Write,
    orbitals: &Orbitals,
    spin: &str,
    rows: &[(usize, f64)],
) -> std::io::Result<()> {
    for (index, column) in orbitals.coefficients.columns().into_iter().enumerate() {
        let label = match &orbitals.labels[index] {
            Some(label) => OrbitalName::simplify(label),
            None => format!("{}a", index + 1),
        };
        writeln!(file, " Sym= {label}")?;
        writeln!(file, " Ene= {:.10}", orbitals.energies[index])?;
        writeln!(file, " Spin= {spin}")?;
        writeln!(file, " Occup= {:.12}", orbitals.occupations[index])?;
        for (&(row, norm), number) in rows.iter().zip(1..) {
            writeln!(file, "{number:5} {:23.14E}", column[row] * norm)?;
        }
    }
    Ok(())
}
