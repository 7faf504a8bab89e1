//! The integrals (ij|w|ab), in sixteen bits, kept as far as the memory has room at the time.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use ndarray::{Array1, ArrayRef1};

use crate::resources::return_freed_memory;

/// Keeps the steps of vanishing integrals finite.
const LEAST_SCALE: f32 = 1e-20;

/// Those of one pair ij, in steps of 1/32767 of the largest. That moves an energy by about 10⁻⁶ Eh.
pub struct Quantised {
    step: f32,
    values: Array1<i16>,
}

impl Quantised {
    pub fn new(values: &ArrayRef1<f32>) -> Self {
        let largest = values.fold(LEAST_SCALE, |most, value| most.max(value.abs()));
        let steps = f32::from(i16::MAX) / largest;
        let nearest = |value: f32| (value * steps + 0.5f32.copysign(value)) as i16;
        Self { step: steps.recip(), values: values.mapv(nearest) }
    }

    pub fn values(&self) -> Array1<f32> {
        self.values.mapv(|value| f32::from(value) * self.step)
    }
}

pub type Block = Arc<Vec<Quantised>>;

/// The first blocks of pairs.
#[derive(Default)]
pub struct Cache(Mutex<Kept>);

#[derive(Default)]
struct Kept {
    /// Each with the bytes of all up to it.
    blocks: Vec<(Block, usize)>,
    room: usize,
}

impl Cache {
    fn kept(&self) -> MutexGuard<'_, Kept> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Drops the last blocks until the others fit.
    pub fn keep_within(&self, room: usize) {
        let mut kept = self.kept();
        kept.room = room;
        kept.blocks.retain(|(_, bytes)| *bytes <= room);
        return_freed_memory();
    }

    /// The block with this index, which takes so many bytes on any rank.
    pub fn block(&self, index: usize, bytes: usize, compute: impl FnOnce() -> Block) -> Block {
        if let Some((block, _)) = self.kept().blocks.get(index) {
            return block.clone();
        }
        let block = compute();
        let mut kept = self.kept();
        let total = bytes + kept.blocks.last().map_or(0, |(_, before)| *before);
        if index == kept.blocks.len() && total <= kept.room {
            kept.blocks.push((block.clone(), total));
        }
        block
    }
}
