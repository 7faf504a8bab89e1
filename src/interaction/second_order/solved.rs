//! A model space of one spin with all its levels.

use super::doubles::Doubles;
use super::level::Spin;
use super::model::{Model, higher_ceiling};
use super::multiplet::Multiplet;
use super::space::Space;
use super::terms::{Block, all_levels, excitation_blocks};

pub struct Solved {
    pub spin: Spin,
    pub model: Model,
    /// By energy.
    pub levels: Vec<Multiplet>,
    doubles: Doubles,
    blocks: Vec<Block>,
    /// The factor c.
    second_order: f64,
}

impl Solved {
    pub fn new(
        space: &Space,
        spin: Spin,
        model: Model,
        doubles: Doubles,
        second_order: f64,
    ) -> Self {
        let blocks = excitation_blocks(space, &model.roots.amplitudes, &doubles);
        let mut solved = Self { spin, model, levels: Vec::new(), doubles, blocks, second_order };
        solved.diagonalise();
        solved
    }

    /// Finds the levels of the model as it is now.
    pub fn diagonalise(&mut self) {
        let hamiltonian = self.doubles.extend(&self.model.hamiltonian(self.second_order));
        self.levels = all_levels(&hamiltonian, &self.blocks);
        for level in &mut self.levels {
            level.keep_roots(self.model.roots.energies.len());
        }
    }

    /// The lowest levels that are mostly single excitations.
    pub fn singles(&self, wanted: usize) -> Vec<&Multiplet> {
        self.levels.iter().filter(|level| level.is_single()).take(wanted).collect()
    }

    /// The energy of the last of those.
    pub fn top(&self, wanted: usize) -> f64 {
        self.singles(wanted).last().map_or(f64::NEG_INFINITY, |level| level.energy)
    }

    /// A higher ceiling, if the present one shows in the wanted levels.
    pub fn higher_ceiling(&self, wanted: usize) -> Option<f64> {
        let hamiltonian = self.model.hamiltonian(self.second_order);
        higher_ceiling(self.spin, &self.model.roots, &hamiltonian, &self.singles(wanted), wanted)
    }
}
