//! The SAHF or eDMHF functional at a given density.

use itertools::Itertools;

use super::setting::{Setting, weighted};
use crate::energy::Scheme;
use crate::error::{Error, ErrorKind, Result};
use crate::exact::{MeanField, orbital_slope};
use crate::job::{Density, MixedEnsemble, SitePotentials};
use crate::linalg::{Matrix, Vector, inner};
use crate::workflows::Context;

/// Every step of the maximisation forms the whole orbital Hessian of each minimum.
const MOST_ROTATIONS: usize = 200;

pub fn run(context: &mut Context, setting: &Setting) -> Result<()> {
    let exact = match setting.input.density {
        Density::Sites(_) => None,
        _ => Some(context.timed("diagonalisation", |_| setting.diagonalise())?),
    };
    let names = exact.as_ref().map_or_else(|| setting.first_names(), |exact| exact.names.clone());
    let ensemble = setting.ensemble(&names)?;
    setting.check_potential_is_fixed(&ensemble)?;
    let target = setting.target(context.results, &ensemble, exact.as_ref())?;
    let energy = setting.energy(&ensemble);
    let model = MeanField::new(&energy, &setting.potentials, &names.orbitals[0]);
    if model.rotations() > MOST_ROTATIONS {
        let cause = format!(
            "too large for a mean-field Lieb maximisation: {} orbital rotations, and the limit is {MOST_ROTATIONS}",
            model.rotations()
        );
        return Err(Error::new(ErrorKind::Memory, cause));
    }
    let maximum = context
        .timed("lieb_maximisation", |_| model.maximise(&setting.potentials.moments(&target)))?;

    let (branches, weights, results) =
        (&maximum.point.state, ensemble.weights(), &mut *context.results);
    let shares: Vector = branches.iter().map(|branch| branch.share).collect();
    let shares = &shares / shares.sum();
    let of_branches = |occupations: &Vector| {
        branches
            .iter()
            .map(|branch| (&branch.orbitals * occupations).dot(&branch.orbitals.t()))
            .collect_vec()
    };
    let densities: Vec<Matrix> = ensemble
        .states
        .iter()
        .map(|state| weighted(&shares, &of_branches(&state.occupations())))
        .collect();
    let (added, nuclear) = (
        setting.potentials.matrix(&maximum.coefficients),
        setting.system.one_body().nuclear_energy,
    );
    let mut levels: Vector =
        densities.iter().map(|density| inner(&added, density) - nuclear).collect();
    for (branch, &share) in branches.iter().zip(&shares) {
        levels.scaled_add(
            share,
            &Vector::from(energy.levels(&orbital_slope(&energy, &branch.orbitals).0)),
        );
    }
    setting.enter_states(results, &names, &ensemble, &levels, &densities);

    let density = weighted(&weights, &densities);
    results.site_occupations = setting.sites(&density);
    results.exact.universal_functional = Some(maximum.value - inner(&setting.external(), &target));
    results.exact.site_potentials = setting
        .sites(&(setting.external() + added))
        .map(|external| SitePotentials { external, ..Default::default() });
    results.exact.potential_search = Some(setting.summarise(&maximum, &(density - &target)));
    results.exact.representable = Some(branches.len() == 1);
    let member = |(density, &share): (&Matrix, &f64)| MixedEnsemble {
        share,
        site_occupations: setting.sites(density),
        dipole: setting.dipole(density),
    };
    let first_site =
        |member: &MixedEnsemble| member.site_occupations.as_ref().map_or(0.0, |sites| sites[0]);
    let members = of_branches(&crate::exact::occupations(&ensemble));
    results.exact.ensembles = Some(
        members
            .iter()
            .zip(&shares)
            .map(member)
            .sorted_by(|a, b| first_site(a).total_cmp(&first_site(b)))
            .collect(),
    );
    if branches.len() > 1 {
        let name = if setting.method.scheme == Scheme::StateAveraged { "SAHF" } else { "eDMHF" };
        results.warn(format!(
            "the density is not representable by a single {name} ensemble; the results are those of an ensemble of {} degenerate ensembles",
            branches.len()
        ));
    }
    Ok(())
}
