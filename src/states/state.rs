//! A state: the equal mixture of one or more spin-adapted configurations.

use itertools::Itertools;

/// The name of each multiplicity, from 1.
pub const SPIN_NAMES: [&str; 6] = ["singlet", "doublet", "triplet", "quartet", "quintet", "sextet"];

/// The electrons in each orbital, in the order of the ground state's orbitals.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Configuration(pub Vec<u8>);

impl Configuration {
    /// The orbitals with one electron.
    pub fn open_shells(&self) -> Vec<usize> {
        self.0.iter().positions(|&electrons| electrons == 1).collect()
    }

    /// The orbitals of one spin (0 for α) in the high-spin determinant.
    pub fn occupied(&self, spin: usize) -> Vec<usize> {
        self.0.iter().positions(|&electrons| usize::from(electrons) > spin).collect()
    }
}

/// One member of an ensemble.
#[derive(Debug, Clone, Default)]
pub struct State {
    pub label: String,
    /// Of the whole mixture.
    pub weight: f64,
    pub multiplicity: usize,
    /// The number of electrons moved to another orbital.
    pub level: usize,
    /// The transition in words, such as `1b1 -> 4a1`.
    pub transition: String,
    pub configurations: Vec<Configuration>,
    /// The orbitals that lose and gain electrons, with all their partners.
    pub holes: Vec<usize>,
    pub particles: Vec<usize>,
    /// α, β and γ of the weight-dependent factor of Slater exchange.
    pub exchange_curvature: Option<[f64; 3]>,
}

impl State {
    pub fn electrons(&self) -> usize {
        self.configurations[0].0.iter().map(|&electrons| usize::from(electrons)).sum()
    }

    /// Whether an orbital is one of its holes or particles.
    pub fn names(&self, orbital: usize) -> bool {
        self.holes.contains(&orbital) || self.particles.contains(&orbital)
    }

    /// Whether this configuration of the state needs more than its high-spin determinant.
    pub fn is_low_spin(&self, configuration: &Configuration) -> bool {
        configuration.open_shells().len() + 1 > self.multiplicity
    }
}
