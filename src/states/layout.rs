//! How the solvers arrange the orbitals: in groups that every state treats alike.

use std::ops::Range;

use itertools::Itertools;
use ndarray::{Axis, s};

use super::{Configuration, Ensemble, Grouped};
use crate::linalg::{Matrix, Vector};

/// The columns are each channel's core, then the frontier groups, then each channel's virtuals.
/// A restricted calculation has one channel, an unrestricted one has α and β.
#[derive(Debug, Clone)]
pub struct Layout {
    /// The groups that some state occupies. The first `channels` are the cores, which may be empty.
    pub groups: Vec<Range<usize>>,
    pub virtuals: Vec<Range<usize>>,
    /// For each column, its channel and its place among the ground state's orbitals.
    pub sources: Vec<(usize, usize)>,
    pub channels: usize,
}

impl Layout {
    pub fn new(ensemble: &Ensemble, unrestricted: bool) -> Self {
        let channels = 1 + usize::from(unrestricted);
        let configurations = || ensemble.states.iter().flat_map(|state| &state.configurations);
        let orbitals = 0..ensemble.states[0].configurations[0].0.len();
        let always = |channel: usize, wanted: Option<u8>| {
            let electrons = |each: &Configuration, at: usize| match unrestricted {
                true => 2 * u8::from(usize::from(each.0[at]) > channel),
                false => each.0[at],
            };
            let constant =
                |at: usize| configurations().map(|each| electrons(each, at)).all_equal_value().ok();
            orbitals
                .clone()
                .filter(|&at| constant(at) == wanted)
                .map(|at| (channel, at))
                .collect_vec()
        };
        let mut occupied = (0..channels).map(|channel| always(channel, Some(2))).collect_vec();
        occupied.extend(Some(always(0, Some(1))).filter(|open| !open.is_empty()));
        occupied.extend(
            (0..channels).flat_map(|channel| always(channel, None)).map(|source| vec![source]),
        );

        let mut sources = Vec::new();
        let mut append = |members: Vec<(usize, usize)>| {
            sources.extend(&members);
            sources.len() - members.len()..sources.len()
        };
        let groups = occupied.into_iter().map(&mut append).collect();
        let virtuals = (0..channels).map(|channel| append(always(channel, Some(0)))).collect();
        Self { groups, virtuals, sources, channels }
    }

    /// The number of columns that some state occupies.
    pub fn occupied(&self) -> usize {
        self.virtuals[0].start
    }

    /// The occupied columns after the cores.
    pub fn frontier(&self) -> Range<usize> {
        self.groups[self.channels - 1].end..self.occupied()
    }

    /// The groups and then the virtuals.
    pub fn blocks(&self) -> Vec<Range<usize>> {
        [&self.groups[..], &self.virtuals].concat()
    }

    /// The channel of one of `blocks`.
    pub fn channel(&self, block: usize) -> usize {
        match self.groups.get(block) {
            Some(columns) if block >= self.channels => self.sources[columns.start].0,
            Some(_) => block,
            None => block - self.groups.len(),
        }
    }

    pub fn column(&self, channel: usize, orbital: usize) -> usize {
        self.sources
            .iter()
            .position(|&source| source == (channel, orbital))
            .expect("every orbital has a column")
    }

    /// The block that holds a column.
    pub fn block_of(&self, column: usize) -> usize {
        self.blocks()
            .iter()
            .position(|columns| columns.contains(&column))
            .expect("every column is in a block")
    }

    /// The α and β occupation of each group in a configuration's high-spin determinant.
    pub fn determinant(&self, configuration: &Configuration) -> Matrix {
        Matrix::from_shape_fn((2, self.groups.len()), |(spin, group)| {
            let in_channel = self.channels == 1 || self.channel(group) == spin;
            let filled =
                || usize::from(configuration.0[self.sources[self.groups[group].start].1]) > spin;
            f64::from(u8::from(in_channel && (group < self.channels || filled())))
        })
    }

    /// Each group's value, repeated for its columns.
    pub fn per_column(&self, values: &Vector) -> Vector {
        self.groups
            .iter()
            .zip(values)
            .flat_map(|(columns, &value)| columns.clone().map(move |_| value))
            .collect()
    }

    pub fn grouped<'a>(&'a self, orbitals: &'a Matrix) -> Grouped<'a> {
        let coefficients = orbitals.slice(s![.., ..self.occupied()]);
        Grouped { coefficients, groups: &self.groups, frontier: self.frontier().start }
    }

    /// One matrix in this layout from each channel's orbitals in the ground state's order.
    pub fn arrange(&self, channels: &[Matrix]) -> Matrix {
        let shape = (channels[0].nrows(), self.sources.len());
        Matrix::from_shape_fn(shape, |(row, column)| {
            channels[self.sources[column].0][[row, self.sources[column].1]]
        })
    }

    /// The columns of one channel in the ground state's order.
    pub fn columns(&self, channel: usize) -> Vec<usize> {
        let own = self.sources.iter().positions(|source| source.0 == channel);
        own.sorted_by_key(|&column| self.sources[column].1).collect()
    }

    /// The inverse of `arrange`.
    pub fn separate(&self, orbitals: &Matrix) -> Vec<Matrix> {
        (0..self.channels).map(|channel| orbitals.select(Axis(1), &self.columns(channel))).collect()
    }
}
