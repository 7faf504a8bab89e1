//! The ground state, whose orbitals give every other state its names and its starting point.

use std::ops::Range;

use itertools::{Itertools, iproduct};

use crate::linalg::Matrix;
use crate::states::{Configuration, Layout, State};
use crate::symmetry::AdaptedOrbital;
use crate::system::System;

/// The mean α and β occupation of an orbital.
pub type Filling = [f64; 2];

#[derive(Clone)]
pub struct Reference {
    /// For each channel. The β orbitals are ordered to match the α ones.
    pub orbitals: Vec<Matrix>,
    /// Of the first channel.
    pub described: Vec<AdaptedOrbital>,
    pub ground: State,
    /// Before convergence: the operator whose eigenvectors were the first orbitals.
    pub operator: Option<Matrix>,
    pub atomic_cores: AtomicCores,
}

/// The first orbitals, if they have been localised on atoms. Empty otherwise.
#[derive(Clone, Default)]
pub struct AtomicCores {
    pub labels: Vec<Option<String>>,
    /// What they were before, which the labels of higher orbitals still count.
    pub canonical: Vec<AdaptedOrbital>,
}

impl Reference {
    pub fn new(
        orbitals: Vec<Matrix>,
        described: Vec<AdaptedOrbital>,
        fillings: &[Filling],
    ) -> Self {
        let ground = high_spin_mixture(fillings);
        Self { orbitals, described, ground, operator: None, atomic_cores: AtomicCores::default() }
    }

    /// With the α and β electrons in the first orbitals, and shared evenly within a shell.
    pub fn aufbau(
        orbitals: Vec<Matrix>,
        described: Vec<AdaptedOrbital>,
        spins: [usize; 2],
    ) -> Self {
        let filling = |(orbital, own): (usize, &AdaptedOrbital)| {
            let below_shell = orbital - own.partner;
            let in_shell = spins.map(|count| count.saturating_sub(below_shell).min(own.degeneracy));
            in_shell.map(|electrons| electrons as f64 / own.degeneracy as f64)
        };
        let fillings = described.iter().enumerate().map(filling).collect_vec();
        Self::new(orbitals, described, &fillings)
    }

    /// The aufbau filling of the system's first orbitals.
    pub fn first(system: &dyn System, spins: [usize; 2], unrestricted: bool) -> Self {
        let one_body = system.one_body();
        let operator = system.guess();
        let (orbitals, described) = one_body.symmetry.canonical(&operator, &one_body.orthonormal);
        let channels = vec![orbitals; 1 + usize::from(unrestricted)];
        let operator = system.molecular().is_some().then_some(operator);
        Self { operator, ..Self::aufbau(channels, described, spins) }
    }

    /// The same orbitals as one determinant, with the first partners of each shell filled.
    pub fn with_one_partner(&self, spins: [usize; 2]) -> Self {
        let alone =
            |own: &AdaptedOrbital| AdaptedOrbital { partner: 0, degeneracy: 1, ..own.clone() };
        Self::aufbau(self.orbitals.clone(), self.described.iter().map(alone).collect(), spins)
    }

    /// All orbitals of the shell that this one is in.
    pub fn shell(&self, orbital: usize) -> Range<usize> {
        let first = orbital - self.described[orbital].partner;
        first..first + self.described[orbital].degeneracy
    }

    pub fn shells(&self) -> impl Iterator<Item = Range<usize>> {
        (0..self.described.len()).map(|orbital| self.shell(orbital)).dedup()
    }

    /// The number of orbitals that hold an electron in the ground state.
    pub fn occupied(&self) -> usize {
        let highest = self.ground.configurations.iter().filter_map(|each| each.occupied(0).pop());
        highest.max().map_or(0, |orbital| orbital + 1)
    }

    /// The mean occupation of each orbital in the ground state.
    pub fn occupations(&self) -> Vec<f64> {
        let configurations = &self.ground.configurations;
        let mean = |orbital: usize| {
            let total: f64 = configurations.iter().map(|each| f64::from(each.0[orbital])).sum();
            total / configurations.len() as f64
        };
        (0..self.described.len()).map(mean).collect()
    }

    /// The pairs of frontier columns that are partners in one shell.
    pub fn partner_pairs(&self, layout: &Layout) -> Vec<[usize; 2]> {
        let shell_of = |column: usize| {
            let (channel, orbital) = layout.sources[column];
            (channel, self.shell(orbital))
        };
        let pairs = layout.frontier().tuple_combinations();
        pairs.filter(|&(p, q)| shell_of(p) == shell_of(q)).map(|(p, q)| [p, q]).collect()
    }
}

/// The equal mixture of the high-spin configurations that have these fillings.
fn high_spin_mixture(fillings: &[Filling]) -> State {
    let mut configurations = vec![Configuration(Vec::new())];
    for alike in fillings.chunk_by(|a, b| a == b) {
        let electrons = alike[0].map(|filling| (filling * alike.len() as f64).round() as usize);
        let choices = high_spin_occupations(alike.len(), electrons);
        configurations = iproduct!(&configurations, &choices)
            .map(|(start, next)| Configuration([&start.0[..], next].concat()))
            .collect();
    }
    let multiplicity = configurations[0].open_shells().len() + 1;
    State { label: "ground".into(), weight: 1.0, multiplicity, configurations, ..State::default() }
}

/// Every way to fill some orbitals in which each β electron joins an α one.
fn high_spin_occupations(orbitals: usize, [alpha, beta]: [usize; 2]) -> Vec<Vec<u8>> {
    let mut choices = Vec::new();
    for alphas in (0..orbitals).combinations(alpha) {
        for betas in alphas.iter().copied().combinations(beta) {
            let mut occupations = vec![0; orbitals];
            for &orbital in alphas.iter().chain(&betas) {
                occupations[orbital] += 1;
            }
            choices.push(occupations);
        }
    }
    choices
}
