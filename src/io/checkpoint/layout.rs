//! Where each part of a checkpoint lies in its file, as docs/checkpoints.md gives it.

use std::collections::BTreeMap;
use std::path::Path;

use hdf5::{File, Group, Result};
use itertools::Itertools;
use ndarray::{Array3, Ix2, Ix3, aview1};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::contents::Checkpoint;
use super::datasets::{
    file_image, read_json, read_numbers, write_array, write_json, write_numbers,
};
use super::version_1;
use crate::io::schema::{
    Arrays, InterimRecord, PathRecord, Results, SolveRecord, SolverRecord, from_arrays, to_arrays,
};
use crate::linalg::{Diis, Matrix};
use crate::molecule::Atom;
use crate::orbitals::Wavefunction;
use crate::scf::SolverState;
use crate::system::SystemInput;
use crate::tasks::{InterimKey, Job, SolveKey, Step, StepPath};

pub const VERSION: u32 = 2;

/// Why a file could not be read.
pub enum Unreadable {
    Missing,
    Damaged(hdf5::Error),
    TooNew(u32),
}

pub fn image(checkpoint: &Checkpoint) -> Result<Vec<u8>> {
    file_image(|file| {
        file.new_attr::<u32>().create("format_version")?.write_scalar(&VERSION)?;
        file.new_attr::<u8>().create("ended")?.write_scalar(&u8::from(checkpoint.ended))?;
        write_json(file, "job", &checkpoint.job)?;
        write_results(file, &checkpoint.results, &checkpoint.wavefunction)?;
        if let SystemInput::Molecule(input) = &checkpoint.job.calculation.system {
            write_geometry(file, &input.molecule.atoms)?;
        }
        let solvers = file.create_group("solvers")?;
        write_keyed::<_, SolveRecord, _>(
            &solvers,
            &checkpoint.solvers,
            SolveKey::to_string,
            write_solver,
        )?;
        let interim = file.create_group("interim")?;
        let name = |(_, name): &InterimKey| name.clone();
        write_keyed::<_, InterimRecord, _>(&interim, &checkpoint.interim, name, |group, list| {
            let mut numbered = list.iter().enumerate();
            numbered.try_for_each(|(index, matrix)| {
                write_numbers(group, &index.to_string(), matrix.view())
            })
        })?;
        let steps = file.create_group("steps")?;
        let title = |path: &StepPath| path.iter().join(": ");
        write_keyed::<_, PathRecord, _>(&steps, &checkpoint.steps, title, |group, step| {
            write_results(group, &Results::of_step(step), &step.point.wavefunction)
        })
    })
}

pub fn read(path: &Path) -> std::result::Result<Checkpoint, Unreadable> {
    if !path.is_file() {
        return Err(Unreadable::Missing);
    }
    let open = || -> Result<(File, u32)> {
        let file =
            File::with_options().with_fapl(|access| access.file_locking(false)).open(path)?;
        let version = file.attr("format_version")?.read_scalar()?;
        Ok((file, version))
    };
    match open().map_err(Unreadable::Damaged)? {
        (file, version @ 1..=VERSION) => read_contents(&file, version).map_err(Unreadable::Damaged),
        (_, version) => Err(Unreadable::TooNew(version)),
    }
}

fn read_contents(file: &File, version: u32) -> Result<Checkpoint> {
    // Nothing below needs the geometry, but damage anywhere is damage.
    if file.link_exists("geometry") {
        read_numbers::<Ix2>(file, "geometry/coordinates")?;
        file.dataset("geometry/numbers")?.read_raw::<u32>()?;
    }
    let job: Job = read_json(file, "job")?;
    let (results, arrays) = read_results(file)?;

    let group = file.group("solvers")?;
    let keys = match version {
        1 => version_1::solve_keys(&read_json::<Vec<String>>(&group, "names")?, &job)?,
        _ => read_keys::<SolveRecord, _>(&group)?,
    };
    let mut solvers = BTreeMap::new();
    for (index, key) in keys.into_iter().enumerate() {
        solvers.insert(key, read_solver(&group.group(&index.to_string())?)?);
    }

    Ok(Checkpoint {
        solvers,
        interim: if version == 1 {
            BTreeMap::new()
        } else {
            read_interim(&file.group("interim")?)?
        },
        steps: read_steps(&file.group("steps")?, version, &job, &results)?,
        job,
        results,
        wavefunction: wavefunction(arrays)?,
        ended: file.attr("ended")?.read_scalar::<u8>()? != 0,
    })
}

fn read_interim(group: &Group) -> Result<BTreeMap<InterimKey, Vec<Matrix>>> {
    let mut interim = BTreeMap::new();
    for (index, key) in read_keys::<InterimRecord, _>(group)?.into_iter().enumerate() {
        let list = group.group(&index.to_string())?;
        let matrices = (0..list.len()).map(|index| read_numbers(&list, &index.to_string()));
        interim.insert(key, matrices.try_collect()?);
    }
    Ok(interim)
}

fn read_steps(
    group: &Group,
    version: u32,
    job: &Job,
    whole: &Results,
) -> Result<BTreeMap<StepPath, Step>> {
    let names: Vec<String> = read_json(group, "names")?;
    let paths = match version {
        1 => version_1::step_paths(&names, job)?,
        _ => read_keys::<PathRecord, _>(group)?,
    };
    let mut steps = BTreeMap::new();
    for (index, (path, name)) in paths.into_iter().zip(&names).enumerate() {
        let (mut results, mut arrays) = read_results(&group.group(&index.to_string())?)?;
        if version == 1 {
            version_1::upgrade_step(name, &mut results, &mut arrays, (job, whole));
        }
        steps.insert(path, results.into_step(wavefunction(arrays)?)?);
    }
    Ok(steps)
}

fn write_geometry(file: &File, atoms: &[Atom]) -> Result<()> {
    let coordinates = Matrix::from(atoms.iter().map(|atom| atom.position).collect_vec());
    write_numbers(file, "geometry/coordinates", coordinates.view())?;
    let numbers = atoms.iter().map(|atom| atom.element.number() as u32).collect_vec();
    write_array(file, "geometry/numbers", aview1(&numbers)).map(drop)
}

/// Subgroups 0, 1, …, with a list of their keys, and one of their names for people to read.
fn write_keyed<Key: Clone, Record: From<Key> + Serialize, Item>(
    group: &Group,
    items: &BTreeMap<Key, Item>,
    name: impl Fn(&Key) -> String,
    write: impl Fn(&Group, &Item) -> Result<()>,
) -> Result<()> {
    let sorted = items.iter().sorted_by_cached_key(|(key, _)| name(key)).collect_vec();
    let keys = || sorted.iter().map(|(key, _)| *key);
    write_json(group, "names", &keys().map(&name).collect_vec())?;
    write_json(group, "keys", &keys().cloned().map(Record::from).collect_vec())?;
    for (index, (_, item)) in sorted.iter().enumerate() {
        write(&group.create_group(&index.to_string())?, item)?;
    }
    Ok(())
}

fn read_keys<Record: DeserializeOwned, Key: From<Record>>(group: &Group) -> Result<Vec<Key>> {
    Ok(read_json::<Vec<Record>>(group, "keys")?.into_iter().map(Key::from).collect())
}

fn write_results(group: &Group, results: &Results, wavefunction: &Wavefunction) -> Result<()> {
    let arrays = to_arrays(wavefunction);
    write_json(group, "results", &results.to_value())?;
    write_json(group, "arrays", &arrays.keys().collect_vec())?;
    for (path, array) in &arrays {
        write_numbers(group, path, array.view())?;
    }
    Ok(())
}

fn read_results(group: &Group) -> Result<(Results, Arrays)> {
    let mut arrays = Arrays::new();
    for path in read_json::<Vec<String>>(group, "arrays")? {
        let array = read_numbers(group, &path)?;
        arrays.insert(path, array);
    }
    Ok((read_json(group, "results")?, arrays))
}

fn wavefunction(arrays: Arrays) -> Result<Wavefunction> {
    from_arrays(arrays).map_err(|path| format!("{path} has the wrong shape").into())
}

fn write_solver(group: &Group, state: &SolverState) -> Result<()> {
    write_json(group, "state", &SolverRecord::from(state))?;
    write_numbers(group, "orbitals", state.orbitals.view())?;
    let stacks = [
        ("correction", state.correction.as_slice()),
        ("diis_positions", &state.diis.positions),
        ("diis_residuals", &state.diis.residuals),
    ];
    for (name, matrices) in stacks {
        let (rows, columns) = matrices.first().map_or((0, 0), |first| first.dim());
        let elements = matrices.iter().flatten().copied().collect();
        let stack = Array3::from_shape_vec((matrices.len(), rows, columns), elements)?;
        write_numbers(group, name, stack.view())?;
    }
    Ok(())
}

fn read_solver(group: &Group) -> Result<SolverState> {
    let matrices = |name: &str| -> Result<Vec<Matrix>> {
        Ok(read_numbers::<Ix3>(group, name)?.outer_iter().map(|matrix| matrix.to_owned()).collect())
    };
    Ok(SolverState {
        orbitals: read_numbers(group, "orbitals")?,
        correction: matrices("correction")?.pop(),
        diis: Diis {
            positions: matrices("diis_positions")?,
            residuals: matrices("diis_residuals")?,
        },
        ..read_json::<SolverRecord>(group, "state")?.into()
    })
}
