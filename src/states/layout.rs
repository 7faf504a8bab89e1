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

/// How all configurations of an ensemble fill one orbital of one channel.
#[derive(PartialEq)]
enum Filling {
    Empty,
    Half,
    Full,
    Varying,
}

impl Filling {
    fn of(ensemble: &Ensemble, unrestricted: bool, channel: usize, orbital: usize) -> Self {
        let within = |configuration: &Configuration| match configuration.0[orbital] {
            0 => Self::Empty,
            // In the high-spin determinant, a single electron has α spin.
            1 if unrestricted && channel == 0 => Self::Full,
            1 if unrestricted => Self::Empty,
            1 => Self::Half,
            _ => Self::Full,
        };
        let configurations = ensemble.states.iter().flat_map(|state| &state.configurations);
        configurations.map(within).all_equal_value().unwrap_or(Self::Varying)
    }
}

impl Layout {
    pub fn new(ensemble: &Ensemble, unrestricted: bool) -> Self {
        let channels = 1 + usize::from(unrestricted);
        let with_filling = |channel: usize, filling: Filling| {
            let orbitals = 0..ensemble.states[0].configurations[0].0.len();
            orbitals
                .filter(|&orbital| Filling::of(ensemble, unrestricted, channel, orbital) == filling)
                .map(|orbital| (channel, orbital))
                .collect_vec()
        };

        // The cores, the shell that is open in every state, and each other orbital on its own.
        let mut occupied = Vec::new();
        for channel in 0..channels {
            occupied.push(with_filling(channel, Filling::Full));
        }
        let open = with_filling(0, Filling::Half);
        if !open.is_empty() {
            occupied.push(open);
        }
        for channel in 0..channels {
            let varying = with_filling(channel, Filling::Varying);
            occupied.extend(varying.into_iter().map(|source| vec![source]));
        }

        let mut sources = Vec::new();
        let mut append = |members: Vec<(usize, usize)>| {
            sources.extend(&members);
            sources.len() - members.len()..sources.len()
        };
        let groups = occupied.into_iter().map(&mut append).collect();
        let empty = (0..channels).map(|channel| with_filling(channel, Filling::Empty));
        let virtuals = empty.map(append).collect();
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

    /// Whether one of `blocks` is a frontier orbital on its own.
    pub fn is_single_orbital(&self, block: usize) -> bool {
        block >= self.channels && self.groups.get(block).is_some_and(|columns| columns.len() == 1)
    }

    /// The channel of one of `blocks`.
    pub fn channel(&self, block: usize) -> usize {
        match self.groups.get(block) {
            Some(columns) if block >= self.channels => self.sources[columns.start].0,
            Some(_) => block,
            None => block - self.groups.len(),
        }
    }

    /// The column of one of the ground state's orbitals.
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
            // A core is filled even if it has no orbitals.
            let filled = group < self.channels || {
                let (_, orbital) = self.sources[self.groups[group].start];
                usize::from(configuration.0[orbital]) > spin
            };
            if in_channel && filled { 1.0 } else { 0.0 }
        })
    }

    /// For each state, a row with the electrons in an orbital of each group.
    pub fn state_occupations(&self, ensemble: &Ensemble) -> Matrix {
        let mut occupations = Matrix::zeros((ensemble.states.len(), self.groups.len()));
        for (mut row, state) in occupations.rows_mut().into_iter().zip(&ensemble.states) {
            for configuration in &state.configurations {
                row += &self.determinant(configuration).sum_axis(Axis(0));
            }
            row /= state.configurations.len() as f64;
        }
        occupations
    }

    /// Each group's value, repeated for its columns.
    pub fn per_column(&self, values: &Vector) -> Vector {
        let groups = self.groups.iter().zip(values);
        groups.flat_map(|(columns, &value)| std::iter::repeat_n(value, columns.len())).collect()
    }

    /// The occupied columns of orbitals in this layout.
    pub fn grouped<'a>(&'a self, orbitals: &'a Matrix) -> Grouped<'a> {
        let coefficients = orbitals.slice(s![.., ..self.occupied()]);
        Grouped { coefficients, groups: &self.groups, frontier: self.frontier().start }
    }

    /// One matrix in this layout from each channel's orbitals in the ground state's order.
    pub fn arrange(&self, channels: &[Matrix]) -> Matrix {
        let shape = (channels[0].nrows(), self.sources.len());
        Matrix::from_shape_fn(shape, |(row, column)| {
            let (channel, orbital) = self.sources[column];
            channels[channel][[row, orbital]]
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
