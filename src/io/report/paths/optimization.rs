//! An optimisation's steps, energies and geometries.

use itertools::Itertools;

use crate::io::report::{Report, Table, fixed, optional};
use crate::job::{Job, Optimization};
use crate::system::SystemInput;
use crate::units::{ANGSTROM_PER_BOHR, EV_PER_HARTREE, NANOMETRE_HARTREE};

pub const FILES: [&str; 2] = [".opt.xyz", ".trajectory.xyz"];

pub fn add(report: &mut Report, job: &Job, optimization: &Optimization) {
    let excited = optimization.vertical_energy.is_some();
    let steps = optimization.trajectory.iter().zip(1..).map(|(frame, number): (_, usize)| {
        let gap = excited.then_some((frame.energy - frame.ground_energy) * EV_PER_HARTREE);
        [
            number.to_string(),
            fixed(frame.energy, 8),
            format!("{:.1e}", frame.largest_force),
            optional(gap, 4),
        ]
    });
    let outcome = if optimization.converged { "converged in" } else { "not converged after" };
    let probes = if optimization.probes > 0 {
        format!(", with {} probes for a saddle point", optimization.probes)
    } else {
        String::new()
    };
    report.add(
        &format!(
            "Optimisation of state {}: {outcome} {} steps{probes}",
            optimization.state, optimization.steps
        ),
        Table::new(["", "energy (Eh)", "largest force", "above ground (eV)"], steps),
    );
    let title = if optimization.converged { "Final" } else { "Lowest" };
    report.add(
        &format!("{title} geometry (angstrom), at which the states above are given"),
        atoms(job, &optimization.geometry, 6),
    );
    let energies = [
        ("vertical, at the first geometry", optimization.vertical_energy),
        ("adiabatic, minimum to minimum", optimization.adiabatic_energy),
        ("emission, at the final geometry", optimization.emission_energy),
    ];
    let rows = energies.into_iter().filter_map(|(name, energy)| {
        let wavelength =
            energy.filter(|&energy| energy > 1e-5).map(|energy| NANOMETRE_HARTREE / energy);
        Some([
            name.into(),
            fixed(energy?, 6),
            fixed(energy? * EV_PER_HARTREE, 4),
            optional(wavelength, 1),
        ])
    });
    report.add("Transition energies", Table::new(["<", "(Eh)", "(eV)", "(nm)"], rows));
}

fn atoms(job: &Job, positions: &[[f64; 3]], decimals: usize) -> Table {
    let atoms = if let SystemInput::Molecule(input) = &job.calculation.system {
        &input.molecule.atoms[..]
    } else {
        &[]
    };
    let rows = atoms.iter().zip(positions).map(|(atom, position)| {
        let [x, y, z] = position.map(|coordinate| fixed(coordinate * ANGSTROM_PER_BOHR, decimals));
        [atom.element.to_string(), x, y, z]
    });
    Table::new(["<", "", "", ""], rows)
}

/// The texts of `FILES`, in extended XYZ.
pub fn files(job: &Job, optimization: &Optimization) -> [String; 2] {
    let charge = if let SystemInput::Molecule(input) = &job.calculation.system {
        input.molecule.charge
    } else {
        0
    };
    let frame = |positions: &[[f64; 3]], energy: Option<f64>, remark: String| {
        let (count, multiplicity, energy) =
            (positions.len(), job.calculation.system.multiplicity(), optional(energy, 10));
        format!(
            "{count}\ncharge={charge} multiplicity={multiplicity} energy_hartree={energy} {remark}\n{}",
            atoms(job, positions, 10)
        )
    };
    let converged = format!("converged={}", if optimization.converged { "T" } else { "F" });
    let mut steps = optimization.trajectory.iter().enumerate().map(|(index, step)| {
        frame(&step.geometry, Some(step.energy), format!("step={}", index + 1))
    });
    [frame(&optimization.geometry, optimization.energy, converged), steps.join("")]
}
