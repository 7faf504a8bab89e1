//! A converged ground state as the reference of other states, and whether it fills the lowest
//! orbitals.

use itertools::Itertools;
use ndarray::{Axis, concatenate};

use super::solution::Solution;
use crate::linalg::{Matrix, position_of_greatest, transform};
use crate::orbitals::{Filling, Reference};
use crate::symmetry::AdaptedOrbital;

/// An empty orbital must lie this far below an occupied one before the other filling is tried.
pub const AUFBAU_MARGIN: f64 = 1e-3;
/// An overlap can be 1, or a rounding error more.
const ABOVE_ANY_OVERLAP: f64 = 2.0;

/// The canonical orbitals of a ground state's channels.
pub struct Filled {
    channels: Vec<Channel>,
}

struct Channel {
    orbitals: Matrix,
    described: Vec<AdaptedOrbital>,
    fillings: Vec<Filling>,
}

impl Filled {
    pub fn new(ground: &Solution) -> Self {
        let channels = 0..ground.energy.layout.channels;
        Self { channels: channels.map(|channel| Channel::new(ground, channel)).collect() }
    }

    /// The aufbau filling of these orbitals, if that is another than the one they have.
    pub fn refilled(&self, spins: [usize; 2]) -> Option<Reference> {
        if !self.channels.iter().any(Channel::breaks_aufbau) {
            return None;
        }
        let sorted = self.channels.iter().map(Channel::by_energy).collect_vec();
        let described = sorted[0].described.clone();
        let orbitals = sorted.into_iter().map(|channel| channel.orbitals).collect();
        Some(Reference::aufbau(orbitals, described, spins))
    }

    /// The lowest empty orbital's energy less the highest occupied one's, within a channel.
    pub fn gap(&self) -> f64 {
        let gap = |channel: &Channel| {
            let occupied = channel.fillings.iter().take_while(|&&own| own != [0.0; 2]).count();
            let energies = channel.described.iter().map(|orbital| orbital.energy);
            let highest = energies.clone().take(occupied).fold(f64::NEG_INFINITY, f64::max);
            energies.skip(occupied).fold(f64::INFINITY, f64::min) - highest
        };
        self.channels.iter().map(gap).fold(f64::INFINITY, f64::min)
    }

    /// `overlap` is that of the basis.
    pub fn into_reference(mut self, overlap: &Matrix) -> Reference {
        if let [alpha, beta] = &mut self.channels[..] {
            *beta = beta.matching(alpha, overlap);
            for (alpha, beta) in alpha.fillings.iter_mut().zip(&beta.fillings) {
                alpha[1] = beta[1];
            }
        }
        let orbitals = self.channels.iter().map(|channel| channel.orbitals.clone()).collect();
        let first = self.channels.swap_remove(0);
        Reference::new(orbitals, first.described, &first.fillings)
    }
}

impl Channel {
    /// Fullest first, and by energy within each filling.
    fn new(ground: &Solution, channel: usize) -> Self {
        let layout = &ground.energy.layout;
        let symmetry = &ground.energy.system.one_body().symmetry;
        let configurations = &ground.energy.ensemble.states[0].configurations;
        // In how many configurations a column holds an α and a β electron.
        let counts = |column: &usize| {
            let (_, orbital) = layout.sources[*column];
            [0, 1].map(|spin| {
                let in_channel = layout.channels == 1 || spin == channel;
                let electrons = configurations.iter().map(|each| usize::from(each.0[orbital]));
                electrons.filter(|&electrons| in_channel && electrons > spin).count()
            })
        };

        let mut sorted = Self {
            orbitals: Matrix::zeros((ground.orbitals.nrows(), 0)),
            described: Vec::new(),
            fillings: Vec::new(),
        };
        let alike = layout.columns(channel).into_iter().into_group_map_by(counts);
        for (counts, columns) in alike.into_iter().sorted().rev() {
            let block = ground.orbitals.select(Axis(1), &columns);
            // The solution is canonical within each group, and frontier orbitals are several.
            let (block, described) = if columns.iter().any(|at| layout.frontier().contains(at)) {
                symmetry.canonical(&ground.fock[channel], &block)
            } else {
                (block, columns.iter().map(|&column| ground.described[column].clone()).collect())
            };
            let filling = counts.map(|count| count as f64 / configurations.len() as f64);
            sorted.orbitals = concatenate![Axis(1), sorted.orbitals, block];
            sorted.described.extend(described);
            sorted.fillings.extend(vec![filling; columns.len()]);
        }
        sorted
    }

    fn breaks_aufbau(&self) -> bool {
        let blocks = (0..self.fillings.len()).chunk_by(|&orbital| self.fillings[orbital]);
        let ranges = blocks.into_iter().filter_map(|(_, block)| {
            block.map(|orbital| self.described[orbital].energy).minmax().into_option()
        });
        ranges.tuple_windows().any(|((_, highest_fuller), (lowest_emptier, _))| {
            lowest_emptier < highest_fuller - AUFBAU_MARGIN
        })
    }

    fn select(&self, order: &[usize]) -> Self {
        Self {
            orbitals: self.orbitals.select(Axis(1), order),
            described: order.iter().map(|&orbital| self.described[orbital].clone()).collect(),
            fillings: order.iter().map(|&orbital| self.fillings[orbital]).collect(),
        }
    }

    fn by_energy(&self) -> Self {
        let energy = |orbital: &usize| self.described[*orbital].energy;
        let order = (0..self.fillings.len()).sorted_by(|a, b| energy(a).total_cmp(&energy(b)));
        self.select(&order.collect_vec())
    }

    /// These β orbitals, each in the place of the α orbital that it overlaps most among those that
    /// are at least as full.
    fn matching(&self, alpha: &Channel, overlap: &Matrix) -> Self {
        let count = self.fillings.len();
        let overlaps = transform(overlap, &concatenate![Axis(1), alpha.orbitals, self.orbitals]);
        let mut free = (0..count).collect_vec();
        let mut order = vec![0; count];
        for beta in 0..count {
            let score = |&place: &usize| {
                let is_as_full = alpha.fillings[place][0] >= self.fillings[beta][1];
                overlaps[[place, count + beta]].abs() + ABOVE_ANY_OVERLAP * f64::from(is_as_full)
            };
            let place = free.remove(position_of_greatest(free.iter().map(score)));
            order[place] = beta;
        }
        self.select(&order)
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn a_beta_electron_joins_an_alpha_one_though_its_orbital_is_an_empty_one_of_alpha() {
        let channel = |orbitals, filling| {
            let described = AdaptedOrbital { energy: 0.0, irrep: None, partner: 0, degeneracy: 1 };
            Channel { orbitals, described: vec![described; 2], fillings: vec![filling, [0.0; 2]] }
        };
        let alpha = channel(Matrix::eye(2), [1.0, 0.0]);
        let beta = channel(array![[0.0, 1.0], [1.0 + f64::EPSILON, 0.0]], [0.0, 1.0]);
        let reference = Filled { channels: vec![alpha, beta] }.into_reference(&Matrix::eye(2));
        assert_eq!(reference.occupations(), [2.0, 0.0]);
    }
}
