//! How SAHF breaks a symmetry, and the densities that it then skips.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4};

use itertools::Itertools;
use ndarray::array;

use super::jobs::{biensemble, dimer, hydrogen, solve, steps};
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

/// The least energy of the dimer at one Δv, and the first site's occupation there.
#[derive(Clone, Copy)]
struct Minimum {
    potential: f64,
    energy: f64,
    density: f64,
}

impl Minimum {
    /// The same with the sites exchanged.
    fn mirrored(self) -> Self {
        Self { potential: -self.potential, density: 2.0 - self.density, ..self }
    }
}

/// A panel for SAHF and one for eDMHF. `curves` gets the method's lines of input.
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
        return Err(Error::other("the dimer is not a lattice"));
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
        let mut series = Vec::new();
        for weight in WEIGHTS {
            let points = trial_energies(method, weight, 0.0)?;
            series.push(Series::new(format!("w = {weight}"), Stroke::Solid, points));
        }
        let tilted = trial_energies(method, 0.5, 0.15)?;
        series.push(Series::new("w = 0.5, Δv/t = 0.15", Stroke::Dashed, tilted));
        Ok(series)
    })
}

/// From −`reach` to `reach`, with no point at exactly zero.
fn sweep(memory: usize, method: &str, weight: f64, reach: f64) -> Result<Vec<Minimum>> {
    let run = |potential: f64| -> Result<Minimum> {
        let results = solve(memory, &dimer(REPULSION, potential), method, weight)?;
        let energy = results.ensemble_energy.unwrap_or(f64::NAN);
        let density = results.site_occupations.map_or(f64::NAN, |sites| sites[0]);
        Ok(Minimum { potential, energy, density })
    };
    let mut minima = Vec::new();
    for potential in steps(BESIDE_ZERO, reach, 40) {
        // A descent may end in the upper of two wells, so the mirror image is a second candidate.
        let direct = run(potential)?;
        let mirrored = run(-potential)?.mirrored();
        let lowest = if mirrored.energy < direct.energy { mirrored } else { direct };
        minima.insert(0, lowest.mirrored());
        minima.push(lowest);
    }
    Ok(minima)
}

pub fn potential_density_maps(memory: usize) -> Result<Vec<Panel>> {
    both_schemes(["Δv / t", "ensemble density n"], |method| {
        let mut series = Vec::new();
        for weight in WEIGHTS {
            let minima = sweep(memory, method, weight, 6.0)?;
            let mut points = minima.iter().map(|at| (at.potential, at.density)).collect_vec();
            // A step in the density is no part of the curve.
            points.insert(points.len() / 2, (0.0, f64::NAN));
            series.push(Series::new(format!("w = {weight}"), Stroke::Solid, points));
        }
        Ok(series)
    })
}

/// E(Δv) + Δv (n − 1), less its value at the kink.
pub fn lieb_functional(memory: usize) -> Result<Vec<Panel>> {
    let symmetric = solve(memory, &dimer(REPULSION, 0.0), SAHF, 0.5)?;
    let kink = symmetric.ensemble_energy.unwrap_or(f64::NAN);
    let panel = |title: &str, [from, to]: [f64; 2], densities: &[f64]| -> Result<Panel> {
        let mut minima = sweep(memory, SAHF, 0.5, to)?;
        minima.retain(|at| at.potential >= from);
        let mut series = Vec::new();
        for density in densities {
            let height = |at: &Minimum| at.energy + at.potential * (density - 1.0) - kink;
            let points = minima.iter().map(|at| (at.potential, height(at)));
            series.push(Series::new(format!("n = {density}"), Stroke::Solid, points));
        }
        Ok(Panel::new(title, "Δv / t", "[E(Δv) − E(0) + Δv (n − 1)] / t", series))
    };
    Ok(vec![
        panel("SAHF, w = 0.5, U/t = 3.5", [-1.5, 1.5], &[1.0, 1.2, 1.410326, 1.45, 0.55])?,
        panel("Near the kink", [-0.001, 0.25], &[1.4, 1.410326, 1.415, 1.42])?,
    ])
}

/// At the exact density of H2, the dipole of each SAHF ensemble in the mixture, and the
/// correlation that SAHF leaves.
pub fn stretched_hydrogen(memory: usize) -> Result<Vec<Panel>> {
    let at_exact_density =
        "method.functional = 'hf'\nexact = { density = 'exact', regularisation = 1e-3 }";
    let axis = "distance (bohr)";
    let mut dipoles =
        Panel::new("Each SAHF ensemble at the exact density", axis, "dipole (e bohr)", vec![]);
    let mut remainders =
        Panel::new("The correlation that SAHF leaves", axis, "F − F(SAHF) (Eh)", vec![]);
    for weight in [0.25, 0.4, 0.5] {
        let mut dipole = Vec::new();
        let mut remainder = Vec::new();
        for distance in steps(1.5, 7.0, 11) {
            let system = hydrogen(distance, "cc-pvdz");
            let sahf = solve(memory, &system, at_exact_density, weight)?.exact;
            let exact = solve(memory, &system, "method.functional = 'exact'", weight)?.exact;

            let members = sahf.ensembles.iter().flatten();
            let along_bond = members.filter_map(|member| Some(member.dipole?[2].abs()));
            dipole.push((distance, along_bond.fold(0.0, f64::max)));

            let functionals = exact.universal_functional.zip(sahf.universal_functional);
            remainder.push((distance, functionals.map_or(f64::NAN, |(exact, sahf)| exact - sahf)));
        }
        dipoles.series.push(Series::new(format!("w = {weight}"), Stroke::Marked, dipole));
        remainders.series.push(Series::new(format!("w = {weight}"), Stroke::Marked, remainder));
    }
    Ok(vec![dipoles, remainders])
}
