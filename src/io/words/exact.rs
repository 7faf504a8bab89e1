//! Remarks on the exact theory, optimised potentials and Lieb maximisations.

use itertools::Itertools;

use super::worded::{Worded, note, warning};
use crate::energy::Scheme;
use crate::tasks::point::ExactRemark;

pub fn exact(remark: &ExactRemark) -> Worded {
    match remark {
        ExactRemark::RegularisationRaised => warning(
            "the basis cannot give the density with the default regularisation, which was raised",
        ),
        ExactRemark::GivenDensity => note(
            "the density is given, so the levels and energies belong to the external potential \
             that yields it",
        ),
        ExactRemark::EdgeOfDomain => warning(
            "the density is on the edge of the domain, where the potentials diverge; only the \
             functionals have a limit, reached to about 1e-5",
        ),
        ExactRemark::NotLowestConfigurations => warning(
            "the Kohn-Sham occupations rise with the orbital energy, so the named configurations \
             are not the lowest ones; check `from` and `to`",
        ),
        ExactRemark::ExtractionFailed(miss) => warning(format!(
            "the extracted levels miss the diagonalised ones by up to {miss:.1e}, so the \
             Kohn-Sham potential or the weight derivative is not to be trusted"
        )),
        ExactRemark::SingleState => note(
            "a single state has no weight derivative, so its extracted level equals the \
             diagonalised one by construction",
        ),
        ExactRemark::NoWeightDerivative => warning(
            "finite differences gave no weight derivative at this density; it is taken from the \
             eigenvalues, so extracted and diagonalised values agree by construction",
        ),
        ExactRemark::NoPotentialDerivative => warning(
            "finite differences gave no weight derivative of the potential, so the extracted site \
             occupations are the diagonalised ones",
        ),
        ExactRemark::PoorDensity(error) => warning(format!(
            "the Kohn-Sham density misses the exact one by {error:.2} electrons; check that \
             `from` and `to` describe the lowest eigenstates, or use a larger basis"
        )),
        ExactRemark::KohnShamMixture(swaps) => {
            let swap = |(lower, share): &(usize, f64)| {
                format!("orbitals {} and {} in a share of {share:.6}", lower + 1, lower + 2)
            };
            warning(format!(
                "no single Kohn-Sham ensemble has this density: it takes a mixture that swaps the \
                 degenerate {}, and has no state-driven and density-driven split",
                swaps.iter().map(swap).join(", ")
            ))
        }
        ExactRemark::OtherDegeneracy { state, eigenstates, configurations } => note(format!(
            "state {state} is a level of {eigenstates} eigenstates, and its Kohn-Sham state a \
             mixture of {configurations} configurations"
        )),
        ExactRemark::ModelsSkipped => note(
            "GS-ec and GS-ic take dozens of diagonalisations at this size; exact.models = true \
             computes them",
        ),
        ExactRemark::ModelUnconverged => warning(
            "a correlation model is left out, since the ground-state Lieb maximisation did not \
             converge at its density",
        ),
        ExactRemark::SaddlePotential => warning(
            "the potential is a saddle point of the energy; stability = \"follow\" descends from \
             it",
        ),
        ExactRemark::MeanFieldMixture { scheme, ensembles } => {
            let name = if *scheme == Scheme::StateAveraged { "SAHF" } else { "eDMHF" };
            warning(format!(
                "the density is not representable by a single {name} ensemble; the results are \
                 those of an ensemble of {ensembles} degenerate ensembles"
            ))
        }
    }
}
