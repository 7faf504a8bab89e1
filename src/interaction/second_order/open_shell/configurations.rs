//! The spin-pure configurations of one multiplicity, and their way to amplitudes and back.
//!
//! A state is one row. It holds class after class, each indexed by channel, hole and particle.

use std::ops::Range;

use itertools::{Itertools, iproduct};
use ndarray::{Array4, ArrayRef2, Axis, s};

use super::channels::{Channels, Slot, spin_changes};
use crate::linalg::Matrix;
use crate::linalg::single::reshaped;

/// The numbers of orbitals, without the frozen ones.
#[derive(Clone, Copy)]
pub struct Counts {
    pub closed: usize,
    pub open: usize,
    pub empty: usize,
}

impl Counts {
    /// Those of the holes and of the particles.
    pub fn shape(self) -> (usize, usize) {
        (self.closed + self.open, self.open + self.empty)
    }

    /// The rows and the columns of the amplitudes that a slot stands for.
    pub fn block(self, slot: &Slot) -> [Range<usize>; 2] {
        let holes = slot.hole.map_or(0..self.closed, |t| self.closed + t..self.closed + t + 1);
        [holes, slot.particle.map_or(self.open..self.open + self.empty, |t| t..t + 1)]
    }
}

pub struct Class {
    pub channels: Channels,
    /// The numbers of channels, holes and particles. No hole or particle counts as one.
    pub shape: (usize, usize, usize),
    pub columns: Range<usize>,
}

impl Class {
    /// Indexed by state, channel, hole and particle.
    pub fn part_of(&self, states: &ArrayRef2<f64>) -> Array4<f64> {
        let (channels, holes, particles) = self.shape;
        let own = states.slice(s![.., self.columns.clone()]).to_owned();
        reshaped(own, (states.nrows(), channels, holes, particles))
    }

    /// The reverse.
    pub fn add_to(&self, states: &mut Matrix, part: Array4<f64>) {
        let flat = reshaped(part, (states.nrows(), self.columns.len()));
        states.slice_mut(s![.., self.columns.clone()]).scaled_add(1.0, &flat);
    }

    /// The channel, hole and particle of a column.
    pub fn locate(&self, column: usize) -> [usize; 3] {
        let (_, holes, particles) = self.shape;
        let own = column - self.columns.start;
        [own / (holes * particles), own / particles % holes, own % particles]
    }
}

/// A configuration's share in one amplitude.
pub struct Entry {
    pub slot: Slot,
    pub hole: usize,
    pub particle: usize,
    pub coefficient: f64,
}

pub struct Configurations {
    pub multiplicity: usize,
    pub flips: bool,
    pub counts: Counts,
    pub classes: Vec<Class>,
    determinants: usize,
}

impl Configurations {
    /// `ground` has each determinant's electrons in the open orbitals.
    pub fn new(ground: &[&[u8]], counts: Counts, multiplicity: usize) -> Self {
        let unpaired = ground[0].iter().filter(|&&electrons| electrons == 1).count();
        let flips = multiplicity <= unpaired;
        let mut classes: Vec<Class> = Vec::new();
        for (has_hole, has_particle) in iproduct!([false, true], [false, true]) {
            let holes = if has_hole { counts.closed } else { 1 };
            let particles = if has_particle { counts.empty } else { 1 };
            let channels = Channels::new(ground, (multiplicity, flips), [has_hole, has_particle]);
            let Some(channels) = channels.filter(|_| holes * particles > 0) else { continue };
            let first = classes.last().map_or(0, |class| class.columns.end);
            let columns = first..first + channels.count() * holes * particles;
            classes.push(Class { shape: (channels.count(), holes, particles), channels, columns });
        }
        Self { multiplicity, flips, counts, classes, determinants: ground.len() }
    }

    pub fn len(&self) -> usize {
        self.classes.last().map_or(0, |class| class.columns.end)
    }

    pub fn changes(&self) -> &'static [[usize; 2]] {
        spin_changes(self.flips)
    }

    /// Λ: for each determinant, a row of amplitudes for each state and, within it, each change.
    pub fn lift(&self, states: &ArrayRef2<f64>) -> Vec<Matrix> {
        self.spread(states, |channels| &channels.lift)
    }

    /// The same with the states' overlaps with the excited determinants.
    pub fn overlaps(&self, states: &ArrayRef2<f64>) -> Vec<Matrix> {
        self.spread(states, |channels| &channels.overlaps)
    }

    fn spread(&self, states: &ArrayRef2<f64>, map: fn(&Channels) -> &Matrix) -> Vec<Matrix> {
        let (holes, particles) = self.counts.shape();
        let shape = (states.nrows(), self.changes().len(), holes, particles);
        let mut amplitudes = vec![Array4::zeros(shape); self.determinants];
        for class in &self.classes {
            let part = class.part_of(states);
            for ((slot, channel), &share) in map(&class.channels).indexed_iter() {
                let slot = &class.channels.slots[slot];
                let [rows, columns] = self.counts.block(slot);
                amplitudes[slot.determinant]
                    .slice_mut(s![.., slot.change, rows, columns])
                    .scaled_add(share, &part.index_axis(Axis(1), channel));
            }
        }
        let flat = |each| reshaped(each, (shape.0 * shape.1, holes * particles));
        amplitudes.into_iter().map(flat).collect()
    }

    /// Λᵀ.
    pub fn lower(&self, amplitudes: Vec<Matrix>) -> Matrix {
        let (holes, particles) = self.counts.shape();
        let count = amplitudes[0].nrows() / self.changes().len();
        let unfolded = |each| reshaped(each, (count, self.changes().len(), holes, particles));
        let amplitudes = amplitudes.into_iter().map(unfolded).collect_vec();
        let mut states = Matrix::zeros((count, self.len()));
        for class in &self.classes {
            let mut part = Array4::zeros((count, class.shape.0, class.shape.1, class.shape.2));
            for ((slot, channel), &share) in class.channels.lift.indexed_iter() {
                let slot = &class.channels.slots[slot];
                let [rows, columns] = self.counts.block(slot);
                let block = amplitudes[slot.determinant].slice(s![.., slot.change, rows, columns]);
                part.index_axis_mut(Axis(1), channel).scaled_add(share, &block);
            }
            class.add_to(&mut states, part);
        }
        states
    }

    /// The place among the classes of the one that holds a column.
    pub fn class_of(&self, column: usize) -> usize {
        self.classes.partition_point(|class| class.columns.end <= column)
    }

    /// One column of Λ.
    pub fn entries(&self, column: usize) -> Vec<Entry> {
        let class = &self.classes[self.class_of(column)];
        let [channel, hole, particle] = class.locate(column);
        let entry = |(&slot, &coefficient): (&Slot, &f64)| {
            let [holes, particles] = self.counts.block(&slot);
            Entry {
                slot,
                hole: holes.start + hole,
                particle: particles.start + particle,
                coefficient,
            }
        };
        class.channels.slots.iter().zip(class.channels.lift.column(channel)).map(entry).collect()
    }

    /// The states' mean weight in the chosen classes.
    pub fn weight(&self, states: &Matrix, is_chosen: impl Fn(&Channels) -> bool) -> f64 {
        let chosen = self.classes.iter().filter(|class| is_chosen(&class.channels));
        chosen.map(|class| class.part_of(states).pow2().sum()).sum::<f64>() / states.nrows() as f64
    }

    /// The states after an operation that has these matrices among the holes and the particles.
    pub fn turned(&self, states: &Matrix, on_holes: &Matrix, on_particles: &Matrix) -> Matrix {
        let Counts { closed, open, .. } = self.counts;
        let on_open = on_particles.slice(s![..open, ..open]).to_owned();
        let mut images = Matrix::zeros(states.dim());
        for class in &self.classes {
            let channels = &class.channels;
            let mut part = class.part_of(states);
            part = along(&part, 1, &channels.exact(&channels.space.rotation(&on_open)));
            if channels.has_hole {
                part = along(&part, 2, &on_holes.slice(s![..closed, ..closed]));
            }
            if channels.has_particle {
                part = along(&part, 3, &on_particles.slice(s![open.., open..]));
            }
            class.add_to(&mut images, part);
        }
        images
    }
}

/// A square matrix applied to one axis.
pub fn along(array: &Array4<f64>, axis: usize, matrix: &ArrayRef2<f64>) -> Array4<f64> {
    let mut moved = array.view();
    moved.swap_axes(axis, 3);
    let rows = reshaped(moved.to_owned(), (array.len() / matrix.ncols(), matrix.ncols()));
    let mut image = reshaped(crate::linalg::product(&rows, &matrix.t()), moved.dim());
    image.swap_axes(axis, 3);
    image
}
