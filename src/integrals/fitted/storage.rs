//! Memory for panels of integrals.

use super::kernels::{LANES, Lanes};

/// Integrals that start on a cache line, in huge pages where the system offers them.
pub struct Storage {
    /// With one more set of lanes than is used, to leave room for the alignment.
    values: Vec<f64>,
    start: usize,
}

impl Storage {
    pub fn zeros(length: usize) -> Self {
        let values = vec![0.0; (length + 1) * LANES];
        #[cfg(target_os = "linux")]
        ask_for_huge_pages(&values);
        Self { start: values.as_ptr().align_offset(size_of::<Lanes>()), values }
    }

    pub fn lanes(&self) -> &[Lanes] {
        let length = self.values.len() - LANES;
        self.values[self.start..][..length].as_chunks().0
    }

    pub fn lanes_mut(&mut self) -> &mut [Lanes] {
        let length = self.values.len() - LANES;
        self.values[self.start..][..length].as_chunks_mut().0
    }
}

#[cfg(target_os = "linux")]
fn ask_for_huge_pages(values: &[f64]) {
    const PAGE_BYTES: usize = 4096;
    if let Some(pages) = values.get(values.as_ptr().align_offset(PAGE_BYTES)..) {
        let start = pages.as_ptr().cast_mut().cast();
        // SAFETY: the range starts on a page and lies within the slice, and advice changes no
        // contents.
        unsafe { libc::madvise(start, size_of_val(pages), libc::MADV_HUGEPAGE) };
    }
}
