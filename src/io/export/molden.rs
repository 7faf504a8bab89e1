//! The Molden format.

use std::io::Write;
use std::path::Path;

use itertools::Itertools;

use super::{Orbitals, Source};
use crate::basis::{Basis, MOMENTUM_LETTERS, cartesian_powers};
use crate::error::Result;
use crate::io::files;
use crate::job::OrbitalName;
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
        channels
            .iter()
            .zip(["Alpha", "Beta"])
            .try_for_each(|(each, spin)| write_orbitals(file, each, spin, &rows))
    })
}

/// Our functions in Molden's order, in which spherical ones run m = 0, 1, −1, 2, −2, …
fn function_order(basis: &Basis) -> impl Iterator<Item = usize> {
    let within = |momentum: usize| -> Vec<usize> {
        if !basis.cartesian && momentum > 1 {
            return (0..=momentum).flat_map(|m| [momentum + m, momentum - m]).dedup().collect();
        }
        let powers = CARTESIAN_ORDER[momentum]
            .split(' ')
            .map(|name| ['x', 'y', 'z'].map(|axis| name.matches(axis).count()));
        powers
            .filter_map(|wanted| cartesian_powers(momentum).position(|own| own == wanted))
            .collect()
    };
    basis.shells.iter().flat_map(move |shell| {
        let firsts = shell.functions.clone().step_by(basis.components(shell.momentum));
        firsts.cartesian_product(within(shell.momentum)).map(|(first, offset)| first + offset)
    })
}

/// The third column is the charge that the electrons see, from which readers count them.
fn write_atoms(file: &mut dyn Write, input: &Molecular) -> std::io::Result<()> {
    writeln!(file, "[Molden Format]\n[Atoms] AU")?;
    for (atom, number) in input.molecule.atoms.iter().zip(1..) {
        let ([x, y, z], charge) = (atom.position, input.nuclear_charge(atom));
        writeln!(file, "{:<2} {number:4} {charge:3} {x:20.14} {y:20.14} {z:20.14}", atom.element)?;
    }
    Ok(())
}

fn write_basis(file: &mut dyn Write, input: &Molecular) -> std::io::Result<()> {
    let atoms =
        || input.molecule.atoms.iter().map(|atom| (atom, &input.basis[&atom.element])).zip(1..);
    writeln!(file, "[GTO]")?;
    for ((_, functions), number) in atoms() {
        writeln!(file, "{number} 0")?;
        for (shell, list) in functions
            .shells
            .iter()
            .flat_map(|shell| shell.contractions.iter().map(move |list| (shell, list)))
        {
            let primitives = shell
                .exponents
                .iter()
                .zip(list)
                .filter(|(_, coefficient)| **coefficient != 0.0)
                .collect_vec();
            let norm = shell.squared_norm(list).sqrt();
            writeln!(
                file,
                " {} {} 1.00",
                &MOMENTUM_LETTERS[shell.momentum..][..1],
                primitives.len()
            )?;
            for (exponent, coefficient) in primitives {
                writeln!(file, "{exponent:24.14E} {:24.14E}", coefficient / norm)?;
            }
        }
        writeln!(file)?;
    }
    if !input.cartesian {
        writeln!(file, "[5D7F]\n[9G]")?;
    }
    let cores =
        atoms().filter(|((atom, functions), _)| !atom.ghost && functions.core_electrons > 0);
    let cores = cores
        .map(|((_, functions), number)| format!("{number} : {}\n", functions.core_electrons))
        .join("");
    if cores.is_empty() { Ok(()) } else { write!(file, "[Core]\n{cores}") }
}

fn write_orbitals(
    file: &mut dyn Write,
    orbitals: &Orbitals,
    spin: &str,
    rows: &[(usize, f64)],
) -> std::io::Result<()> {
    for (index, column) in orbitals.coefficients.columns().into_iter().enumerate() {
        let label = orbitals.labels[index]
            .as_deref()
            .map_or_else(|| format!("{}a", index + 1), OrbitalName::simplify);
        let (energy, occupation) = (orbitals.energies[index], orbitals.occupations[index]);
        writeln!(
            file,
            " Sym= {label}\n Ene= {energy:.10}\n Spin= {spin}\n Occup= {occupation:.12}"
        )?;
        for (&(row, norm), number) in rows.iter().zip(1..) {
            writeln!(file, "{number:5} {:23.14E}", column[row] * norm)?;
        }
    }
    Ok(())
}
