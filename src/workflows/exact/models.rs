//! GS-ec and GS-ic at the exact density: with the exact functional on a lattice, and a chosen one for a molecule.

use super::eigenstates::Diagonalised;
use super::setting::Setting;
use super::size::QUICK_FUNCTIONS;
use crate::error::{Error, Result};
use crate::exact::{GroundFunctional, KohnSham, Roots};
use crate::job::{CorrelationModels, Results};
use crate::linalg::Matrix;
use crate::xc::Functional;

/// `densities` are those of the Kohn–Sham states.
pub fn enter(
    results: &mut Results,
    setting: &Setting,
    exact: &Diagonalised,
    kohn_sham: &KohnSham,
    target: &Matrix,
    densities: &[Matrix],
) -> Result<()> {
    let (states, spin) = (&exact.ensemble.states, exact.roots[0].spin);
    let evaluate = |correlation: &dyn Fn(&Matrix) -> Option<f64>| {
        let terms = states.iter().zip(densities).filter(|(state, _)| state.weight != 0.0);
        let neutral = states.iter().all(|state| state.electrons() == spin.electrons);
        let individual =
            || terms.map(|(state, density)| Some(state.weight * correlation(density)?)).sum();
        let models = CorrelationModels {
            gs_ec: correlation(target),
            gs_ic: (neutral || setting.real_space.is_some()).then(individual).flatten(),
        };
        (models.gs_ec.is_none() || (neutral && models.gs_ic.is_none()), models)
    };
    let (failed, models) = if let Some(real_space) = &setting.real_space {
        let functional =
            Functional::parse(&setting.input.model_functional, None).map_err(Error::input)?;
        evaluate(&|density| Some(real_space.semilocal(&functional, density)))
    } else if setting
        .input
        .models
        .unwrap_or(spin.dimension(setting.job.calculation.system.size()) <= QUICK_FUNCTIONS)
    {
        let roots = Roots { spin, range: 0..exact.interacting.degeneracy(spin, 0) };
        let functional = GroundFunctional {
            interacting: &exact.interacting,
            roots,
            kohn_sham,
            energy: setting.ground_energy(&exact.names),
        };
        evaluate(&|density| functional.correlation(density).ok().map(|found| found.0))
    } else {
        if setting.input.models.is_none() {
            results.note(
                "GS-ec and GS-ic take dozens of diagonalisations at this size; exact.models = true computes them",
            );
        }
        return Ok(());
    };
    if failed {
        results.warn(
            "a correlation model is left out, since the ground-state Lieb maximisation did not converge at its density",
        );
    }
    results.exact.correlation_models = Some(models);
    Ok(())
}
