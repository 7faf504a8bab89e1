//! The layout of a checkpoint in HDF5, as docs/checkpoints.md gives it.
//!
//! The file is put together in memory, so the library never meets a full disk or a lock. Everything in it has a
//! checksum: the metadata through the 1.10 format, and the data through Fletcher-32. That is why text is stored as
//! bytes; HDF5 keeps variable-length strings in a heap without one.

use std::collections::BTreeMap;
use std::path::Path;

use hdf5::{Dataset, File, Group, H5Type};
use ndarray::{Array, ArrayView, Dimension, aview1};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Checkpoint, Unreadable};
use crate::job::Results;
use crate::linalg::Matrix;
use crate::scf::SolverState;
use crate::system::SystemInput;

pub const VERSION: u32 = 1;

type Outcome<T> = hdf5::Result<T>;

pub fn image(checkpoint: &Checkpoint) -> Outcome<Vec<u8>> {
    static COUNT: std::sync::atomic::AtomicUsize = std::sync::atomic::AtomicUsize::new(0);
    let name = format!(
        "edft-checkpoint-in-memory-{}",
        COUNT.fetch_add(1, std::sync::atomic::Ordering::Relaxed)
    );
    let file = File::with_options()
        .with_fapl(|access| access.core_filebacked(false).libver_v110())
        .create(name)?;
    file.new_attr::<u32>().create("format_version")?.write_scalar(&VERSION)?;
    file.new_attr::<u8>().create("ended")?.write_scalar(&u8::from(checkpoint.ended))?;
    write_json(&file, "job", &checkpoint.job)?;
    write_results(&file, &checkpoint.results)?;
    if let SystemInput::Molecule(input) = &checkpoint.job.calculation.system {
        let atoms = &input.molecule.atoms;
        write_numbers(
            &file,
            "geometry/coordinates",
            Matrix::from_shape_fn((atoms.len(), 3), |(atom, axis)| atoms[atom].position[axis])
                .view(),
        )?;
        write_array(
            &file,
            "geometry/numbers",
            aview1(&atoms.iter().map(|atom| atom.element.number() as u32).collect::<Vec<_>>()),
        )?;
    }
    write_named(&file.create_group("solvers")?, &checkpoint.solvers, write_solver)?;
    write_named(&file.create_group("steps")?, &checkpoint.steps, write_results)?;
    file.flush()?;
    hdf5::sync::sync(|| {
        // SAFETY: the file is open; the first call gives the size of the buffer for the second.
        unsafe {
            let size = hdf5_sys::h5f::H5Fget_file_image(file.id(), std::ptr::null_mut(), 0);
            let mut bytes = vec![0u8; size.max(0) as usize];
            let written =
                hdf5_sys::h5f::H5Fget_file_image(file.id(), bytes.as_mut_ptr().cast(), bytes.len());
            if written > 0 {
                Ok(sealed(bytes))
            } else {
                Err("HDF5 gave no image of the file".into())
            }
        }
    })
}

/// HDF5 1.14 clears the "open" flag in an image's superblock, but leaves its old checksum. This puts in the right
/// one: Jenkins's lookup3 hash of the 44 bytes before it, as the file format specifies.
fn sealed(mut image: Vec<u8>) -> Vec<u8> {
    const LENGTH: usize = 44;
    let mut state = [0xdead_beef + LENGTH as u32; 3];
    for (index, block) in image[..LENGTH].chunks(12).enumerate() {
        for (word, bytes) in state.iter_mut().zip(block.as_chunks().0) {
            *word = word.wrapping_add(u32::from_le_bytes(*bytes));
        }
        if index < LENGTH / 12 {
            for (step, turn) in [4, 6, 8, 16, 19, 4].into_iter().enumerate() {
                let [own, next, last] = [0, 1, 2].map(|offset| (step + offset) % 3);
                state[own] = state[own].wrapping_sub(state[last]) ^ state[last].rotate_left(turn);
                state[last] = state[last].wrapping_add(state[next]);
            }
        }
    }
    for (step, turn) in [14, 11, 25, 16, 4, 14, 24].into_iter().enumerate() {
        let [own, last] = [2, 1].map(|offset| (step + offset) % 3);
        state[own] = (state[own] ^ state[last]).wrapping_sub(state[last].rotate_left(turn));
    }
    image[LENGTH..LENGTH + 4].copy_from_slice(&state[2].to_le_bytes());
    image
}

pub fn read(path: &Path) -> Result<Checkpoint, Unreadable> {
    let damaged =
        |cause: hdf5::Error| Unreadable::Damaged(format!("is damaged or not from edft ({cause})"));
    let file = File::with_options()
        .with_fapl(|access| access.file_locking(false))
        .open(path)
        .map_err(damaged)?;
    match file
        .attr("format_version")
        .and_then(|attribute| attribute.read_scalar())
        .map_err(damaged)?
    {
        VERSION => read_contents(&file).map_err(damaged),
        version => Err(Unreadable::TooNew(version)),
    }
}

fn read_contents(file: &File) -> Outcome<Checkpoint> {
    // Nothing below needs the geometry, but damage anywhere is damage.
    if file.link_exists("geometry") {
        read_numbers::<ndarray::Ix2>(file, "geometry/coordinates")?;
        file.dataset("geometry/numbers")?.read_raw::<u32>()?;
    }
    Ok(Checkpoint {
        job: read_json(file, "job")?,
        results: read_results(file)?,
        solvers: read_named(&file.group("solvers")?, read_solver)?,
        steps: read_named(&file.group("steps")?, read_results)?,
        ended: file.attr("ended")?.read_scalar::<u8>()? != 0,
    })
}

fn write_array<T: H5Type + Clone, D: Dimension>(
    group: &Group,
    name: &str,
    array: ArrayView<T, D>,
) -> Outcome<Dataset> {
    let array = array.as_standard_layout();
    let builder = group.new_dataset_builder().with_data(array.view());
    // A checksum needs chunks, and a chunk cannot be empty.
    let builder = if array.is_empty() {
        builder
    } else {
        builder
            .chunk(array.shape().iter().map(|&length| length.min(1 << 13)).collect::<Vec<_>>())
            .fletcher32()
    };
    builder.create(name)
}

/// Fletcher-32 passes a chunk that is all zeros, checksum included, and that is what a crashed file server leaves.
/// So numbers also have this sum, in an attribute.
fn bit_sum<'a>(values: impl IntoIterator<Item = &'a f64>) -> u64 {
    values
        .into_iter()
        .fold(0, |sum, value| sum.wrapping_add(value.to_bits() % u64::from(u32::MAX - 4)))
}

fn write_numbers<D: Dimension>(group: &Group, name: &str, array: ArrayView<f64, D>) -> Outcome<()> {
    write_array(group, name, array.view())?
        .new_attr::<u64>()
        .create("checksum")?
        .write_scalar(&bit_sum(array))
}

fn read_numbers<D: Dimension>(group: &Group, name: &str) -> Outcome<Array<f64, D>> {
    let dataset = group.dataset(name)?;
    let array = dataset.read()?;
    match dataset.attr("checksum")?.read_scalar::<u64>()? == bit_sum(&array) {
        true => Ok(array),
        false => Err(format!("{name} does not match its checksum").into()),
    }
}

fn write_json(group: &Group, name: &str, value: &impl Serialize) -> Outcome<()> {
    write_array(group, name, aview1(&serde_json::to_vec(value).map_err(|cause| cause.to_string())?))
        .map(drop)
}

fn read_json<T: DeserializeOwned>(group: &Group, name: &str) -> Outcome<T> {
    Ok(serde_json::from_slice(&group.dataset(name)?.read_raw::<u8>()?)
        .map_err(|cause| format!("{name}: {cause}"))?)
}

/// Subgroups 0, 1, …, with the names in a list beside them, since a name may hold a user's label.
fn write_named<T>(
    group: &Group,
    items: &BTreeMap<String, T>,
    write: fn(&Group, &T) -> Outcome<()>,
) -> Outcome<()> {
    write_json(group, "names", &items.keys().collect::<Vec<_>>())?;
    items
        .values()
        .enumerate()
        .try_for_each(|(index, item)| write(&group.create_group(&index.to_string())?, item))
}

fn read_named<T>(group: &Group, read: fn(&Group) -> Outcome<T>) -> Outcome<BTreeMap<String, T>> {
    let names: Vec<String> = read_json(group, "names")?;
    names
        .into_iter()
        .enumerate()
        .map(|(index, name)| Ok((name, read(&group.group(&index.to_string())?)?)))
        .collect()
}

fn write_results(group: &Group, results: &Results) -> Outcome<()> {
    write_json(group, "results", &results.to_value())?;
    write_json(group, "arrays", &results.arrays.keys().collect::<Vec<_>>())?;
    results.arrays.iter().try_for_each(|(name, array)| write_numbers(group, name, array.view()))
}

fn read_results(group: &Group) -> Outcome<Results> {
    let names: Vec<String> = read_json(group, "arrays")?;
    let arrays = names
        .into_iter()
        .map(|name| Ok((name.clone(), read_numbers(group, &name)?)))
        .collect::<Outcome<_>>()?;
    Ok(Results { arrays, ..read_json(group, "results")? })
}

fn write_solver(group: &Group, state: &SolverState) -> Outcome<()> {
    write_json(group, "state", state)?;
    write_numbers(group, "orbitals", state.orbitals.view())?;
    for (name, matrices) in [
        ("correction", state.correction.as_slice()),
        ("diis_positions", &state.diis.positions),
        ("diis_residuals", &state.diis.residuals),
    ] {
        let stacked = ndarray::stack(
            ndarray::Axis(0),
            &matrices.iter().map(|matrix| matrix.view()).collect::<Vec<_>>(),
        );
        write_numbers(group, name, stacked.unwrap_or_default().view())?;
    }
    Ok(())
}

fn read_solver(group: &Group) -> Outcome<SolverState> {
    let matrices = |name: &str| -> Outcome<Vec<Matrix>> {
        Ok(read_numbers::<ndarray::Ix3>(group, name)?
            .outer_iter()
            .map(|matrix| matrix.to_owned())
            .collect())
    };
    Ok(SolverState {
        orbitals: read_numbers(group, "orbitals")?,
        correction: matrices("correction")?.pop(),
        diis: crate::linalg::Diis {
            positions: matrices("diis_positions")?,
            residuals: matrices("diis_residuals")?,
        },
        ..read_json(group, "state")?
    })
}
