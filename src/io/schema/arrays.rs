//! A wavefunction as matrices by their paths in a checkpoint.

use std::collections::BTreeMap;
use std::ops::Range;

use itertools::Itertools;
use ndarray::{ArrayView1, Axis, aview1};

use crate::linalg::{Matrix, Vector};
use crate::orbitals::{CanonicalOrbitals, Channels, StateOrbitals, Wavefunction};

pub type Arrays = BTreeMap<String, Matrix>;

/// What follows the path of each channel's array.
const CHANNELS: [&str; 2] = ["", "_beta"];

const POSITIONS: &str = "positions";
const GROUND: &str = "ground/coefficients";
const OCCUPATIONS: &str = "ground/occupations";
/// A row for each name: the first orbital of its shell, and the shell's size.
const NAMED: &str = "ground/named";
const SHARED: &str = "ensemble/coefficients";

pub fn to_arrays(wavefunction: &Wavefunction) -> Arrays {
    let mut arrays = Arrays::new();
    let mut put =
        |path: String, matrix: Option<Matrix>| arrays.extend(matrix.map(|each| (path, each)));
    let row = |values: ArrayView1<f64>| values.insert_axis(Axis(0)).to_owned();

    put(POSITIONS.into(), wavefunction.positions.clone().map(Matrix::from));
    let occupations = aview1(&wavefunction.occupations);
    put(OCCUPATIONS.into(), (!occupations.is_empty()).then(|| row(occupations)));
    let shell = |shell: &Range<usize>| [shell.start as f64, shell.len() as f64];
    let named = wavefunction.named.as_ref().map(|named| named.iter().map(shell).collect_vec());
    put(NAMED.into(), named.map(Matrix::from));
    for (channel, ending) in CHANNELS.into_iter().enumerate() {
        put(format!("{GROUND}{ending}"), wavefunction.ground.get(channel).cloned());
        put(format!("{SHARED}{ending}"), wavefunction.shared.get(channel).cloned());
        if let Some(orbitals) = wavefunction.canonical.get(channel) {
            put(format!("orbitals/coefficients{ending}"), Some(orbitals.coefficients.clone()));
            put(format!("orbitals/energies{ending}"), Some(row(orbitals.energies.view())));
            put(format!("orbitals/occupations{ending}"), Some(row(orbitals.occupations.view())));
        }
    }
    for (place, state) in &wavefunction.states {
        for (orbitals, ending) in state.own.iter().zip(CHANNELS) {
            put(format!("states/{place}/coefficients{ending}"), Some(orbitals.clone()));
        }
        put(format!("states/{place}/geminal"), state.geminal.clone());
        put(format!("states/{place}/holes"), state.holes.clone());
        put(format!("states/{place}/particles"), state.particles.clone());
        put(format!("states/{place}/ks_density"), state.kohn_sham_density.clone());
        put(format!("states/{place}/density"), state.density.clone());
    }
    arrays
}

/// The error names an array that has the wrong shape.
pub fn from_arrays(mut arrays: Arrays) -> Result<Wavefunction, String> {
    let state_of = |path: &String| path.strip_prefix("states/")?.split('/').next()?.parse().ok();
    let places: Vec<usize> = arrays.keys().filter_map(state_of).unique().collect();
    let mut wavefunction = Wavefunction {
        positions: take_rows(&mut arrays, POSITIONS)?,
        ground: take_channels(&mut arrays, GROUND),
        occupations: arrays.remove(OCCUPATIONS).into_iter().flatten().collect(),
        named: take_rows(&mut arrays, NAMED)?.map(|rows| rows.into_iter().map(shell).collect()),
        shared: take_channels(&mut arrays, SHARED),
        ..Wavefunction::default()
    };
    for ending in CHANNELS {
        let Some(coefficients) = arrays.remove(&format!("orbitals/coefficients{ending}")) else {
            break;
        };
        let mut one_each = |name: &str| {
            let path = format!("orbitals/{name}{ending}");
            let values: Vector = arrays.remove(&path).into_iter().flatten().collect();
            if values.len() == coefficients.ncols() { Ok(values) } else { Err(path) }
        };
        let energies = one_each("energies")?;
        let occupations = one_each("occupations")?;
        wavefunction.canonical.push(CanonicalOrbitals { coefficients, energies, occupations });
    }
    for place in places {
        let path = |name: &str| format!("states/{place}/{name}");
        *wavefunction.state_mut(place) = StateOrbitals {
            own: take_channels(&mut arrays, &path("coefficients")),
            geminal: arrays.remove(&path("geminal")).filter(|matrix| matrix.dim() == (2, 2)),
            holes: arrays.remove(&path("holes")),
            particles: arrays.remove(&path("particles")),
            kohn_sham_density: arrays.remove(&path("ks_density")),
            density: arrays.remove(&path("density")),
        };
    }
    Ok(wavefunction)
}

fn shell([first, size]: [f64; 2]) -> Range<usize> {
    first as usize..(first + size) as usize
}

fn take_channels(arrays: &mut Arrays, path: &str) -> Channels {
    CHANNELS.into_iter().map_while(|ending| arrays.remove(&format!("{path}{ending}"))).collect()
}

fn take_rows<const WIDTH: usize>(
    arrays: &mut Arrays,
    path: &str,
) -> Result<Option<Vec<[f64; WIDTH]>>, String> {
    let Some(matrix) = arrays.remove(path) else { return Ok(None) };
    if matrix.ncols() != WIDTH {
        return Err(path.into());
    }
    Ok(Some(matrix.rows().into_iter().map(|row| std::array::from_fn(|at| row[at])).collect()))
}
