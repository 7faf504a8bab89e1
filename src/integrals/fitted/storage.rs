//! Memory for panels of integrals.

use super::kernels::{LANES, Lanes};
use crate::linalg::Real;

/// Integrals that start on a cache line, in huge pages where the system offers them.
pub struct Storage<T = f64> {
    values: Vec<T>,
    start: usize,
}

/// The integrals of one panel.
#[derive(Clone, Copy)]
pub enum Values<'a> {
    Double(&'a [Lanes]),
    /// All pairs in single precision, and what that leaves out of the first and largest. `low`
    /// ends with zeros, which stand for all the others.
    Split {
        high: &'a [[f32; LANES]],
        low: &'a [[f32; LANES]],
    },
}

impl<T: Real> Storage<T> {
    pub fn zeros(length: usize) -> Self {
        let mut values = vec![T::zero(); length * LANES + size_of::<Lanes>()];
        #[cfg(target_os = "linux")]
        ask_for_huge_pages(pulp::bytemuck::cast_slice(&values));
        let start = values.as_ptr().align_offset(size_of::<Lanes>());
        values.truncate(start + length * LANES);
        Self { values, start }
    }

    pub fn lanes(&self) -> &[[T; LANES]] {
        self.values[self.start..].as_chunks().0
    }

    pub fn lanes_mut(&mut self) -> &mut [[T; LANES]] {
        self.values[self.start..].as_chunks_mut().0
    }
}

#[cfg(target_os = "linux")]
fn ask_for_huge_pages(bytes: &[u8]) {
    const PAGE_BYTES: usize = 4096;
    if let Some(pages) = bytes.get(bytes.as_ptr().align_offset(PAGE_BYTES)..) {
        let start = pages.as_ptr().cast_mut().cast();
        // SAFETY: the range starts on a page and lies within the slice, and advice changes no
        // contents.
        unsafe { libc::madvise(start, pages.len(), libc::MADV_HUGEPAGE) };
    }
}
