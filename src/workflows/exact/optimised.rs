//! Self-consistent ensembles with a local potential: exact exchange, alone or with a model of the correlation.

use super::rows::{Solved, weight_slope};
use super::setting::{Setting, weighted};
use crate::error::Result;
use crate::exact::{Filled, GroundFunctional, Model, Optimised};
use crate::job::{EnergyTerms, Stability, Theory};
use crate::linalg::{Matrix, Vector};
use crate::workflows::Context;
use crate::workflows::reference::Reference;
use crate::workflows::run::ground_state;

/// The orbitals' names, and the density that gives the potential its tail: for a molecule, the Hartree–Fock one.
fn ground(context: &mut Context, setting: &Setting) -> Result<(Reference, Matrix)> {
    if setting.real_space.is_none() {
        return Ok((
            setting.first_names(),
            Matrix::zeros(setting.system.one_body().overlap.raw_dim()),
        ));
    }
    let (names, solution) = ground_state(
        context,
        setting.system,
        &setting.method.expectation_values(),
        context.goal(),
    )?;
    let density = solution.density(&solution.ensemble_occupations());
    if setting.job.calculation.states.is_empty() {
        return Ok((names, density));
    }
    let (kohn_sham, energy) = (setting.kohn_sham(&names, &density), setting.ground_energy(&names));
    let optimised = Optimised { kohn_sham: &kohn_sham, energy: &energy, model: None };
    let optimum = optimised.minimise(1e-3, setting.job.calculation.scf.max_iterations, None)?;
    Ok((setting.names_from(&kohn_sham, &optimum.trial.coefficients), density))
}

pub fn run(context: &mut Context, setting: &Setting) -> Result<()> {
    let (names, tail_density) = ground(context, setting)?;
    let (ensemble, scf, theory) =
        (setting.ensemble(&names)?, &setting.job.calculation.scf, setting.input.theory);
    let (kohn_sham, energy) = (setting.kohn_sham(&names, &tail_density), setting.energy(&ensemble));
    if setting.real_space.is_none() {
        setting.check_potential_is_fixed(&ensemble)?;
    }
    let exact = (theory != Theory::Oep).then(|| setting.diagonalise_ground());
    let functional = exact.as_ref().map(|(interacting, roots)| GroundFunctional {
        interacting,
        roots: roots.clone(),
        kohn_sham: &kohn_sham,
        energy: setting.ground_energy(&names),
    });
    let model = functional.as_ref().map(if theory == Theory::GsEc {
        Model::OfEnsemble
    } else {
        Model::OfStates
    });
    // The curvature costs two gradients for each function of the potential, of which only a lattice has few.
    let follow = match scf.stability {
        Stability::Follow => Some(true),
        Stability::Check if setting.real_space.is_none() => Some(false),
        _ => None,
    };
    let optimised = Optimised { kohn_sham: &kohn_sham, energy: &energy, model };
    let optimum = context.timed("optimised_potential", |_| {
        optimised.minimise(scf.tolerance, scf.max_iterations, follow)
    })?;
    let (trial, results, nuclear) =
        (&optimum.trial, &mut *context.results, setting.system.one_body().nuclear_energy);
    if optimum.is_saddle {
        results.warn("the potential is a saddle point of the energy; stability = \"follow\" descends from it");
    }

    let filled = Filled { orbitals: trial.orbitals.clone(), swaps: Default::default() };
    let (external, hxc) = (&setting.potentials.none(), &trial.coefficients);
    let solved = Solved {
        names: &names,
        ensemble: &ensemble,
        kohn_sham: &kohn_sham,
        filled: &filled,
        tail_density: &tail_density,
        external,
        hxc,
    };
    // The energy is stationary in the potential, so its weight derivatives are those at fixed orbitals.
    let levels = Vector::from(energy.levels(&trial.evaluation)) - nuclear + &trial.model_levels;
    let beyond = &levels - &solved.energies();
    let derivatives =
        Vector::from_shape_fn(levels.len(), |state| weight_slope(&ensemble, &beyond, state));
    setting.enter(results, &solved, &levels, &derivatives);
    let weights = ensemble.weights();
    let electrons = crate::linalg::inner(
        &weighted(&weights, &solved.densities()),
        &setting.system.one_body().overlap,
    );
    results.levy_zahariev_shift = Some(weights.dot(&beyond) / electrons);
    // No correlation functional that allows charged states depends on the weights.
    results.exchange_only_discontinuity = results.derivative_discontinuity;
    let arranged = energy.layout.arrange(std::slice::from_ref(&trial.orbitals.coefficients));
    let crate::energy::EnergyParts { kinetic, external, hartree_exchange, correlation, .. } =
        energy.energy_terms(&arranged, &trial.evaluation);
    results.energy_terms = Some(EnergyTerms {
        kinetic,
        external,
        hartree_exchange,
        correlation: Some(correlation + weights.dot(&trial.model_levels)),
        exchange_correlation: None,
        nuclear: nuclear * weights.sum(),
    });
    results.exact.potential_search =
        Some(setting.search(hxc, optimum.iterations, optimum.gradient));
    crate::workflows::analysis::conclude(context, setting.system, &setting.method);
    Ok(())
}
