//! Numbers and JSON in an HDF5 file, each with a checksum.
//!
//! The metadata has its checksums through the 1.10 format, and the data through Fletcher-32. That
//! is why text is stored as bytes: HDF5 keeps variable-length strings in a heap without one.

use std::sync::atomic::{AtomicUsize, Ordering};

use hdf5::{Dataset, File, Group, H5Type, Result};
use hdf5_reader::checksum::jenkins_lookup3;
use hdf5_sys::h5f::H5Fget_file_image;
use ndarray::{Array, ArrayView, Dimension, aview1};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// The most elements of a chunk along each axis.
const CHUNK_LENGTH: usize = 1 << 13;
/// The superblock's checksum follows this many bytes.
const SUPERBLOCK_BYTES: usize = 44;
/// The largest prime below 2³².
const SUM_MODULUS: u64 = (1 << 32) - 5;

/// The bytes of a file that `fill` puts together in memory, where the library never meets a full
/// disk or a lock.
pub fn file_image(fill: impl FnOnce(&File) -> Result<()>) -> Result<Vec<u8>> {
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    let name = format!("edft-checkpoint-in-memory-{}", COUNT.fetch_add(1, Ordering::Relaxed));
    let mut options = File::with_options();
    let file =
        options.with_fapl(|access| access.core_filebacked(false).libver_v110()).create(name)?;
    fill(&file)?;
    file.flush()?;

    // SAFETY: the file is open, and the first call gives the size of the buffer for the second.
    let (mut image, written) = hdf5::sync::sync(|| unsafe {
        let size = H5Fget_file_image(file.id(), std::ptr::null_mut(), 0);
        let mut image = vec![0u8; size.max(0) as usize];
        let written = H5Fget_file_image(file.id(), image.as_mut_ptr().cast(), image.len());
        (image, written)
    });
    if written <= 0 {
        return Err("HDF5 gave no image of the file".into());
    }
    // HDF5 1.14 clears the superblock's "open" flag in the image, but leaves its old checksum.
    let checksum = jenkins_lookup3(&image[..SUPERBLOCK_BYTES]).to_le_bytes();
    image[SUPERBLOCK_BYTES..][..checksum.len()].copy_from_slice(&checksum);
    Ok(image)
}

pub fn write_array<T: H5Type + Clone, D: Dimension>(
    group: &Group,
    name: &str,
    array: ArrayView<T, D>,
) -> Result<Dataset> {
    let array = array.as_standard_layout();
    let builder = group.new_dataset_builder().with_data(array.view());
    // A checksum needs chunks, and a chunk cannot be empty.
    if array.is_empty() {
        return builder.create(name);
    }
    let chunk: Vec<usize> = array.shape().iter().map(|&length| length.min(CHUNK_LENGTH)).collect();
    builder.chunk(chunk).fletcher32().create(name)
}

/// Fletcher-32 passes a chunk that is all zeros, checksum included, and that is what a crashed
/// file server leaves. So numbers also have this sum, in an attribute.
fn bit_sum<'a>(values: impl IntoIterator<Item = &'a f64>) -> u64 {
    values.into_iter().fold(0, |sum, value| sum.wrapping_add(value.to_bits() % SUM_MODULUS))
}

pub fn write_numbers<D: Dimension>(
    group: &Group,
    name: &str,
    array: ArrayView<f64, D>,
) -> Result<()> {
    let dataset = write_array(group, name, array.view())?;
    dataset.new_attr::<u64>().create("checksum")?.write_scalar(&bit_sum(array))
}

pub fn read_numbers<D: Dimension>(group: &Group, name: &str) -> Result<Array<f64, D>> {
    let dataset = group.dataset(name)?;
    let array = dataset.read()?;
    if dataset.attr("checksum")?.read_scalar::<u64>()? != bit_sum(&array) {
        return Err(format!("{name} does not match its checksum").into());
    }
    Ok(array)
}

pub fn write_json(group: &Group, name: &str, value: &impl Serialize) -> Result<()> {
    let text = serde_json::to_vec(value).map_err(|cause| cause.to_string())?;
    write_array(group, name, aview1(&text)).map(drop)
}

pub fn read_json<T: DeserializeOwned>(group: &Group, name: &str) -> Result<T> {
    let text = group.dataset(name)?.read_raw::<u8>()?;
    serde_json::from_slice(&text).map_err(|cause| format!("{name}: {cause}").into())
}
