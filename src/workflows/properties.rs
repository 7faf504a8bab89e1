//! Multipoles, charges and gradients of the states.

use super::Context;
use super::ensemble::Solution;
use crate::energy::{Linearised, Scheme};
use crate::error::Result;
use crate::job::{StateResult, Task};
use crate::linalg::Matrix;
use crate::properties::Moments;
use crate::response::Responses;
use crate::states::Kind;
use crate::system::Accuracy;

/// Adds what the job's `densities` and `gradients` ask for to the rows of the `wanted` states (see `analysis::states`).
pub fn add(
    context: &mut Context,
    solution: &Solution,
    wanted: &[(usize, usize)],
    rows: &mut [StateResult],
) -> Result<()> {
    let (asked, energy) = (context.job.calculation.properties, &solution.energy);
    if !asked.densities && !asked.gradients {
        return Ok(());
    }
    let clock = std::time::Instant::now();
    let point =
        Linearised::new(energy, &solution.orbitals, &solution.evaluation, &solution.rotations)
            .with_conditions(Accuracy::Full);
    let states: Vec<usize> = wanted.iter().map(|wanted| wanted.0).collect();
    let tolerance = (10.0 * context.job.calculation.scf.tolerance).clamp(1e-8, 1e-4);
    let responses =
        match Responses::solve(&point, energy.applied(&solution.evaluation), &states, tolerance) {
            // A spectrum keeps the state, with the dipole of its orbitals, and says so.
            Err(_) if matches!(context.job.task, Task::Spectrum(_)) && !asked.gradients => {
                return Ok(());
            }
            responses => responses?,
        };
    for &state in &responses.undetermined {
        context.results.warn(format!(
            "state {} has no density or gradient of its own: at zero weight nothing determines its orbitals; give it a small weight",
            energy.ensemble.states[state].label
        ));
    }
    let row_of = |state: usize| states.iter().position(|&known| known == state);
    let (whole, molecule) =
        (wanted.len() == energy.ensemble.states.len(), energy.system.molecular());
    if asked.densities {
        let moments = molecule.map(Moments::new);
        for (state, density) in responses.densities().states {
            let Some(index) = row_of(state) else { continue };
            let (row, kohn_sham) =
                (&mut rows[index], solution.density(&solution.occupations(state)));
            if let Some(moments) = &moments {
                row.dipole = Some(moments.dipole(&density));
                [row.quadrupole, row.ks_quadrupole] =
                    [&density, &kohn_sham].map(|density| Some(moments.quadrupole(density)));
                [row.charges, row.ks_charges] =
                    [&density, &kohn_sham].map(|density| Some(moments.charges(density)));
            } else {
                row.site_occupations = Some(density.diag().to_vec());
            }
            context.results.arrays.insert(format!("states/{}/density", wanted[index].1), density);
        }
        if whole
            && states.len() > 1
            && energy.ensemble.kind == Kind::Gok
            && has_expectation_values(solution)
        {
            let energies: Vec<f64> =
                solution.described.iter().map(|orbital| orbital.energy).collect();
            context.results.density_driven_correlation =
                Some(responses.density_driven_correlation(&energies)?);
        }
    }
    *context.results.timings.entry("response".into()).or_default() += clock.elapsed().as_secs_f64();
    if let Some(molecule) = molecule.filter(|_| asked.gradients) {
        let gradients = context.timed("gradients", |_| responses.gradients(molecule));
        let as_rows = |gradient: &Matrix| {
            gradient.rows().into_iter().map(|row| [row[0], row[1], row[2]]).collect()
        };
        gradients
            .states
            .iter()
            .filter_map(|(state, gradient)| Some((row_of(*state)?, gradient)))
            .for_each(|(index, gradient)| rows[index].gradient = Some(as_rows(gradient)));
        context.results.ensemble_gradient = whole.then(|| as_rows(&gradients.ensemble));
    }
    Ok(())
}

/// Whether ⟨Φ|W|Φ⟩ is known for every state, which it is not for a singlet with four open shells.
fn has_expectation_values(solution: &Solution) -> bool {
    let known = |state: &crate::states::State| {
        state
            .configurations
            .iter()
            .all(|each| !state.is_low_spin(each) || each.open_shells().len() == 2)
    };
    solution.energy.method.scheme == Scheme::StateAveraged
        || solution.energy.ensemble.states.iter().all(known)
}
