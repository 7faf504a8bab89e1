//! How SAHF breaks a symmetry, and the densities that it then skips.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4};

use itertools::Itertools;
use ndarray::array;

use super::{biensemble, dimer, hydrogen, solve, steps};
use crate::energy::{Energy, Method};
use crate::error::{Error, Result};
use crate::exact::orbital_slope;
use crate::io::plot::{Panel, Series, Stroke};
use crate::states::{Configuration, Ensemble, Kind, State};
use crate::system::{LatticeSystem, SystemInput};

const REPULSION: f64 = 3.5;
const WEIGHTS: [f64; 5] = [0.0, 0.25, 0.35, 0.475, 0.5];
const SAHF: &str = "method.functional = 'hf'\nscf = { stability = 'follow', tolerance = 1e-9 }";
const EDMHF: &str =
    "method = { functional = 'hf', scheme = 'ensemble-density' }\nscf.tolerance = 1e-9";
/// The potential at which a step in the density is approached from either side.
const BESIDE_ZERO: f64 = 1e-5;

fn both_schemes(
    axes: [&str; 2],
    curves: impl Fn(&str) -> Result<Vec<Series>>,
) -> Result<Vec<Panel>> {
    let panel = |(name, method)| {
        Ok(Panel::new(format!("{name}, U/t = {REPULSION}"), axes[0], axes[1], curves(method)?))
    };
    [("SAHF", SAHF), ("eDMHF", EDMHF)].into_iter().map(panel).collect()
}

/// The energy of the orbitals that are turned by θ from the symmetric ones.
fn trial_energies(method: &str, weight: f64, asymmetry: f64) -> Result<Vec<(f64, f64)>> {
    let job = biensemble(&dimer(REPULSION, asymmetry), method, weight)?;
    let SystemInput::Lattice(lattice) = &job.calculation.system else {
        unreachable!("the dimer is a lattice")
    };
    let state = |occupations| State {
        multiplicity: 1,
        configurations: vec![Configuration(occupations)],
        ..State::default()
    };
    let ensemble = Ensemble { kind: Kind::Gok, states: vec![state(vec![2, 0]), state(vec![1, 1])] }
        .with_weights([weight]);
    let system = LatticeSystem::new(lattice);
    let energy = Energy::new(
        &system,
        &Method::new(&job.calculation.method).map_err(Error::input)?,
        &ensemble,
    );
    let point = |angle: f64| {
        let (sine, cosine) = (FRAC_PI_4 - angle).sin_cos();
        (angle, energy.total(&orbital_slope(&energy, &array![[cosine, -sine], [sine, cosine]]).0))
    };
    Ok(steps(-FRAC_PI_2, FRAC_PI_2, 120).into_iter().map(point).collect())
}

pub fn energy_against_angle(_memory: usize) -> Result<Vec<Panel>> {
    both_schemes(["angle θ (rad)", "ensemble energy / t"], |method| {
        let symmetric = WEIGHTS.map(|weight| {
            Ok(Series::new(
                format!("w = {weight}"),
                Stroke::Solid,
                trial_energies(method, weight, 0.0)?,
            ))
        });
        let tilted =
            Series::new("w = 0.5, Δv/t = 0.15", Stroke::Dashed, trial_energies(method, 0.5, 0.15)?);
        symmetric.into_iter().chain([Ok(tilted)]).collect()
    })
}

/// The potential, the least energy and its density, up to `reach` either way and with none at exactly zero.
/// A descent may end in the upper of two wells, so the mirror image's run is a second candidate.
fn sweep(memory: usize, method: &str, weight: f64, reach: f64) -> Result<Vec<[f64; 3]>> {
    let run = |potential: f64| -> Result<[f64; 2]> {
        let results = solve(memory, &dimer(REPULSION, potential), method, weight)?;
        Ok([results.ensemble_energy, results.site_occupations.map(|sites| sites[0])]
            .map(|value| value.unwrap_or(f64::NAN)))
    };
    let mut points = Vec::new();
    for potential in steps(BESIDE_ZERO, reach, 40) {
        let ([energy, density], [mirrored, other]) = (run(potential)?, run(-potential)?);
        let [energy, density] =
            if mirrored < energy { [mirrored, 2.0 - other] } else { [energy, density] };
        points.insert(0, [-potential, energy, 2.0 - density]);
        points.push([potential, energy, density]);
    }
    Ok(points)
}

pub fn potential_density_maps(memory: usize) -> Result<Vec<Panel>> {
    both_schemes(["Δv / t", "ensemble density n"], |method| {
        let curve = |&weight: &f64| {
            let mut points = sweep(memory, method, weight, 6.0)?
                .into_iter()
                .map(|[potential, _, density]| (potential, density))
                .collect_vec();
            // A step in the density is no part of the curve.
            points.insert(points.len() / 2, (0.0, f64::NAN));
            Ok(Series::new(format!("w = {weight}"), Stroke::Solid, points))
        };
        WEIGHTS.iter().map(curve).collect()
    })
}

/// E(Δv) + Δv (n − 1), less its value at the kink.
pub fn lieb_functional(memory: usize) -> Result<Vec<Panel>> {
    let kink =
        solve(memory, &dimer(REPULSION, 0.0), SAHF, 0.5)?.ensemble_energy.unwrap_or(f64::NAN);
    let panel = |title: &str, [from, to]: [f64; 2], densities: &[f64]| {
        let runs =
            sweep(memory, SAHF, 0.5, to)?.into_iter().filter(|run| run[0] >= from).collect_vec();
        let curve = |density: &f64| {
            let value = |&[potential, energy, _]: &[f64; 3]| {
                (potential, energy + potential * (density - 1.0) - kink)
            };
            Series::new(format!("n = {density}"), Stroke::Solid, runs.iter().map(value))
        };
        Ok(Panel::new(
            title,
            "Δv / t",
            "[E(Δv) − E(0) + Δv (n − 1)] / t",
            densities.iter().map(curve).collect(),
        ))
    };
    [
        panel("SAHF, w = 0.5, U/t = 3.5", [-1.5, 1.5], &[1.0, 1.2, 1.410326, 1.45, 0.55]),
        panel("Near the kink", [-0.001, 0.25], &[1.4, 1.410326, 1.415, 1.42]),
    ]
    .into_iter()
    .collect()
}

/// At the exact density of H2, the dipole of each SAHF ensemble in the mixture, and the correlation that SAHF leaves.
pub fn stretched_hydrogen(memory: usize) -> Result<Vec<Panel>> {
    let (mut dipoles, mut remainders) = (Vec::new(), Vec::new());
    for weight in [0.25, 0.4, 0.5] {
        let (mut dipole, mut remainder) = (Vec::new(), Vec::new());
        for distance in steps(1.5, 7.0, 11) {
            let system = hydrogen(distance, "cc-pvdz");
            let sahf = solve(
                memory,
                &system,
                "method.functional = 'hf'\nexact = { density = 'exact', regularisation = 1e-3 }",
                weight,
            )?
            .exact;
            let exact = solve(memory, &system, "method.functional = 'exact'", weight)?.exact;
            let members =
                sahf.ensembles.iter().flatten().filter_map(|member| Some(member.dipole?[2].abs()));
            dipole.push((distance, members.fold(0.0, f64::max)));
            remainder.push((
                distance,
                exact
                    .universal_functional
                    .zip(sahf.universal_functional)
                    .map_or(f64::NAN, |(exact, sahf)| exact - sahf),
            ));
        }
        dipoles.push(Series::new(format!("w = {weight}"), Stroke::Marked, dipole));
        remainders.push(Series::new(format!("w = {weight}"), Stroke::Marked, remainder));
    }
    Ok(vec![
        Panel::new(
            "Each SAHF ensemble at the exact density",
            "distance (bohr)",
            "dipole (e bohr)",
            dipoles,
        ),
        Panel::new(
            "The correlation that SAHF leaves",
            "distance (bohr)",
            "F − F(SAHF) (Eh)",
            remainders,
        ),
    ])
}
