//! The states' multipoles, charges and gradients.

use super::{Report, Table, fixed};
use crate::job::{Job, Results, StateResult};
use crate::molecule::Atom;
use crate::system::SystemInput;
use crate::units::DEBYE_PER_ATOMIC_UNIT;

pub fn add(report: &mut Report, job: &Job, results: &Results) {
    let SystemInput::Molecule(input) = &job.calculation.system else { return };
    let (states, atoms) = (&results.states, &input.molecule.atoms);
    let dipoles = both_densities(
        states,
        |state| [state.ks_dipole, state.dipole],
        |dipole| {
            let [x, y, z] = dipole.map(|component| component * DEBYE_PER_ATOMIC_UNIT);
            vec![x, y, z, x.hypot(y).hypot(z)]
        },
    );
    report.add(
        "Dipole moments (debye)",
        Table::new(["<state", "<density", "x", "y", "z", "total"], dipoles),
    );
    let quadrupoles = both_densities(
        states,
        |state| [state.ks_quadrupole, state.quadrupole],
        |q| vec![q[0][0], q[1][1], q[2][2], q[0][1], q[0][2], q[1][2]],
    );
    report.add(
        "Traceless quadrupole moments (a.u.)",
        Table::new(["<state", "<density", "xx", "yy", "zz", "xy", "xz", "yz"], quadrupoles),
    );
    report.add("Mulliken charges (own density, and Kohn-Sham in brackets)", charges(states, atoms));
    let of_states = states.iter().map(|state| (state.label.as_str(), &state.gradient));
    for (label, gradient) in
        of_states.chain((states.len() > 1).then_some(("the ensemble", &results.ensemble_gradient)))
    {
        let rows = gradient.iter().flatten().zip(atoms).map(|([x, y, z], atom)| {
            [atom.label.clone(), fixed(*x, 8), fixed(*y, 8), fixed(*z, 8)]
        });
        report
            .add(&format!("Gradient of {label} (Eh/bohr)"), Table::new(["<", "x", "y", "z"], rows));
    }
}

/// A row for the Kohn–Sham density and one for the state's own, where there is one.
fn both_densities<T>(
    states: &[StateResult],
    values: impl Fn(&StateResult) -> [Option<T>; 2],
    cells: impl Fn(T) -> Vec<f64>,
) -> Vec<Vec<String>> {
    let mut rows = Vec::new();
    for state in states {
        for (density, value) in ["Kohn-Sham", "own"].into_iter().zip(values(state)) {
            let numbers = |value: T| cells(value).into_iter().map(|cell| fixed(cell, 4));
            rows.extend(value.map(|value| {
                [state.label.clone(), density.into()].into_iter().chain(numbers(value)).collect()
            }));
        }
    }
    rows
}

fn charges(states: &[StateResult], atoms: &[Atom]) -> Table {
    let columns: Vec<_> = states
        .iter()
        .filter_map(|state| {
            Some((&state.label, state.charges.as_ref()?, state.ks_charges.as_ref()?))
        })
        .collect();
    let row = |(index, atom): (usize, &Atom)| {
        let cells = columns.iter().map(|(_, own, kohn_sham)| {
            format!("{} ({:>6})", fixed(own[index], 3), fixed(kohn_sham[index], 3))
        });
        std::iter::once(atom.label.clone()).chain(cells).collect::<Vec<_>>()
    };
    let headings =
        std::iter::once("<".into()).chain(columns.iter().map(|column| format!(" {}", column.0)));
    Table::new(headings, atoms.iter().enumerate().filter(|_| !columns.is_empty()).map(row))
}
