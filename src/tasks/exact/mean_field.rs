//! The Hartree–Fock functional of either scheme at a given density.

use itertools::Itertools;

use super::input::Density;
use super::setting::{Setting, weighted};
use crate::error::{Error, ErrorKind, Result};
use crate::exact::{MeanField, occupations, orbital_slope};
use crate::linalg::{Matrix, Vector, inner};
use crate::solve::Phase;
use crate::tasks::point::{ExactRemark, MixedEnsemble, Point, Remark, SitePotentials};

/// Every step of the maximisation forms the whole orbital Hessian of each minimum.
const MOST_ROTATIONS: usize = 200;

pub fn run(setting: &Setting, mut point: Point) -> Result<Point> {
    let exact = match setting.input.density {
        Density::Sites(_) => None,
        _ => Some(setting.diagonalise()?),
    };
    let names = exact.as_ref().map_or_else(|| setting.first_names(), |exact| exact.names.clone());
    let ensemble = setting.ensemble(&names)?;
    setting.check_potential_is_fixed(&ensemble)?;
    let target = setting.target(&ensemble, exact.as_ref(), &mut point)?;
    let energy = setting.energy(&ensemble);
    let model = MeanField::new(&energy, &setting.potentials, &names.orbitals[0]);
    if model.rotations() > MOST_ROTATIONS {
        let cause = format!(
            "too large for a mean-field Lieb maximisation: {} orbital rotations, and the limit is \
             {MOST_ROTATIONS}",
            model.rotations()
        );
        return Err(Error::new(ErrorKind::Memory, cause));
    }
    let moments = setting.potentials.moments(&target);
    let maximum = setting.session.timed(Phase::LiebMaximisation, || model.maximise(&moments))?;

    // At a kink several minima are degenerate, and only their mixture has the density.
    let branches = &maximum.point.state;
    let shares: Vector = branches.iter().map(|branch| branch.share).collect();
    let shares = &shares / shares.sum();
    let in_each_branch = |occupations: &Vector| {
        let orbitals = branches.iter().map(|branch| &branch.orbitals);
        orbitals.map(|orbitals| (orbitals * occupations).dot(&orbitals.t())).collect_vec()
    };
    let states = ensemble.states.iter();
    let densities = states.map(|state| weighted(&shares, &in_each_branch(&state.occupations())));
    let densities = densities.collect_vec();

    // The electronic levels in the potential that yields the density.
    let added = setting.potentials.matrix(&maximum.coefficients);
    let nuclear = setting.system.one_body().nuclear_energy;
    let mut levels: Vector = densities.iter().map(|each| inner(&added, each) - nuclear).collect();
    for (branch, &share) in branches.iter().zip(&shares) {
        let (evaluation, _) = orbital_slope(&energy, &branch.orbitals);
        levels.scaled_add(share, &Vector::from(energy.levels(&evaluation)));
    }
    setting.enter_levels(&mut point, (&names, &ensemble), &levels, &densities);

    let density = weighted(&ensemble.weights(), &densities);
    point.site_occupations = setting.sites(&density);
    let findings = &mut point.details.exact;
    findings.universal_functional = Some(maximum.value - inner(&setting.external(), &target));
    let external = setting.sites(&(setting.external() + added));
    findings.site_potentials =
        external.map(|external| SitePotentials { external, kohn_sham: None, hxc: None });
    findings.potential_search = Some(setting.maximisation(&maximum, &(density - &target)));
    findings.representable = Some(branches.len() == 1);
    findings.ensembles = Some(members(setting, &shares, &in_each_branch(&occupations(&ensemble))));
    if branches.len() > 1 {
        let scheme = setting.method.scheme;
        let remark = ExactRemark::MeanFieldMixture { scheme, ensembles: branches.len() };
        point.remarks.push(Remark::Exact(remark));
    }
    Ok(point)
}

/// On a lattice, in the order of their first site's occupation.
fn members(setting: &Setting, shares: &Vector, densities: &[Matrix]) -> Vec<MixedEnsemble> {
    let member =
        |(&share, density)| MixedEnsemble { share, density: setting.meter.briefly(density) };
    let first_site = |member: &MixedEnsemble| {
        member.density.site_occupations.as_ref().map_or(0.0, |sites| sites[0])
    };
    let members = shares.iter().zip(densities).map(member);
    members.sorted_by(|a, b| first_site(a).total_cmp(&first_site(b))).collect()
}
