//! GS-ec and GS-ic at the exact density: with the exact ground-state functional on a lattice, and
//! with a chosen one for a molecule.

use super::eigenstates::Diagonalised;
use super::kohn_sham::Solved;
use crate::error::{Error, Result};
use crate::exact::{GroundFunctional, Roots};
use crate::linalg::Matrix;
use crate::tasks::point::{CorrelationModels, ExactRemark, Point, Remark};
use crate::xc::Functional;

/// Up to this many spin-adapted functions, their dozens of diagonalisations take only seconds.
const QUICK_FUNCTIONS: f64 = 1000.0;

/// `densities` are those of the Kohn–Sham states.
pub fn enter(
    solved: &Solved,
    exact: &Diagonalised,
    densities: &[Matrix],
    point: &mut Point,
) -> Result<()> {
    let setting = solved.setting;
    let states = &exact.ensemble.states;
    let spin = exact.roots[0].spin;
    let is_neutral = states.iter().all(|state| state.electrons() == spin.electrons);
    // E_c[n], and Σ w_I E_c[n_I]. The lattice's functional is that of one electron number.
    let evaluate = |correlation: &dyn Fn(&Matrix) -> Option<f64>| {
        let weighty = states.iter().zip(densities).filter(|(state, _)| state.weight != 0.0);
        let of_states = weighty.map(|(state, density)| Some(state.weight * correlation(density)?));
        CorrelationModels {
            of_ensemble: correlation(solved.tail_density),
            of_states: if is_neutral || !setting.is_lattice() { of_states.sum() } else { None },
        }
    };

    let is_quick = spin.dimension(setting.calculation.system.size()) <= QUICK_FUNCTIONS;
    let models = if let Some(real_space) = &setting.real_space {
        let functional = Functional::parse(&setting.input.model_functional, None);
        let functional = functional.map_err(Error::input)?;
        evaluate(&|density| Some(real_space.semilocal(&functional, density)))
    } else if setting.input.models.unwrap_or(is_quick) {
        let functional = GroundFunctional {
            interacting: &exact.interacting,
            roots: Roots { spin, range: 0..exact.interacting.degeneracy(spin, 0) },
            kohn_sham: solved.kohn_sham,
            energy: setting.ground_energy(&exact.names),
        };
        evaluate(&|density| functional.correlation(density).ok().map(|found| found.0))
    } else {
        if setting.input.models.is_none() {
            point.remarks.push(Remark::Exact(ExactRemark::ModelsSkipped));
        }
        return Ok(());
    };
    if models.of_ensemble.is_none() || (is_neutral && models.of_states.is_none()) {
        point.remarks.push(Remark::Exact(ExactRemark::ModelUnconverged));
    }
    point.details.exact.correlation_models = Some(models);
    Ok(())
}
