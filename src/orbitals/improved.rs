//! Improved virtual orbitals: those that an electron sees once it has left a hole behind.

use itertools::Itertools;
use ndarray::{Axis, s};
use rayon::prelude::*;

use super::reference::Reference;
use crate::energy::Energy;
use crate::linalg::{Matrix, position_of_greatest, product};
use crate::states::Grouped;

/// The share of the hole's exchange repulsion that a particle feels, between a triplet's and a
/// singlet's.
const MEAN_EXCHANGE: f64 = 0.5;
/// A core hole opens in this many steps. Fewer would skip a virtual, and many more would turn a
/// valence orbital into a Rydberg one that it merely passes.
const HOLE_STEPS: usize = 12;

impl Reference {
    /// For each hole, this reference with the virtuals that diagonalise F − x J_h + ½ K_h.
    /// `ground` and `fock` are the ground state's.
    pub fn improved(&self, ground: &Energy, fock: &Matrix, holes: &[usize]) -> Vec<Reference> {
        let symmetry = &ground.system.one_body().symmetry;
        let occupied = self.occupied();
        let virtuals = self.orbitals[0].slice(s![.., occupied..]).to_owned();
        let improve = |operator: &Matrix| {
            let (orbitals, described) = symmetry.canonical(operator, &virtuals);
            let mut improved = self.clone();
            improved.orbitals[0].slice_mut(s![.., occupied..]).assign(&orbitals);
            improved.described.splice(occupied.., described);
            improved
        };
        // Semilocal exchange has its share of the hole in F already; the exact exchange has not.
        let functional = &ground.method.functional;
        let shares = [functional.exact_exchange, functional.long_range_exchange];
        self.particle_operators(ground, fock, holes, shares).par_iter().map(improve).collect()
    }

    /// The same for one hole.
    pub fn improved_for(&self, ground: &Energy, fock: &Matrix, hole: usize) -> Reference {
        self.improved(ground, fock, &[hole]).swap_remove(0)
    }

    /// This reference with each virtual followed, name and all, while a core hole opens.
    ///
    /// The hole contracts diffuse virtuals so much that each comes to overlap the next of its kind
    /// most. An SCF that started from the canonical one would end in that higher state.
    pub fn under_core_hole(&self, ground: &Energy, fock: &Matrix, hole: usize) -> Reference {
        let one_body = ground.system.one_body();
        let attraction =
            self.particle_operators(ground, fock, &[hole], [1.0, 0.0]).remove(0) - fock;
        let occupied = self.occupied();
        let shells = self.shells().filter(|shell| shell.start >= occupied);
        let shells = shells.map(|shell| shell.start - occupied..shell.end - occupied).collect_vec();

        let mut followed = self.clone();
        let mut virtuals = self.orbitals[0].slice(s![.., occupied..]).to_owned();
        for step in 1..=HOLE_STEPS {
            let operator = fock + &attraction * (step as f64 / HOLE_STEPS as f64);
            let (next, described) = one_body.symmetry.canonical(&operator, &virtuals);
            let overlaps = product(&virtuals.t(), &product(&one_body.overlap, &next)).pow2();
            let mut free = described.iter().positions(|orbital| orbital.partner == 0).collect_vec();
            for shell in &shells {
                let overlap = |&first: &usize| match described[first].degeneracy == shell.len() {
                    true => overlaps.slice(s![shell.clone(), first..first + shell.len()]).sum(),
                    false => f64::NEG_INFINITY,
                };
                let scores = free.iter().map(overlap).collect_vec();
                if !scores.iter().any(|score| score.is_finite()) {
                    return self.clone();
                }
                let first = free.remove(position_of_greatest(scores));
                virtuals
                    .slice_mut(s![.., shell.clone()])
                    .assign(&next.slice(s![.., first..first + shell.len()]));
            }
        }
        followed.orbitals[0].slice_mut(s![.., occupied..]).assign(&virtuals);
        followed
    }

    /// F − x J_h + ½ K_h, averaged over each hole's shell, with a share x for each interaction.
    fn particle_operators(
        &self,
        ground: &Energy,
        fock: &Matrix,
        holes: &[usize],
        shares: [f64; 2],
    ) -> Vec<Matrix> {
        let mut columns = Vec::new();
        let mut groups = Vec::new();
        for &hole in holes {
            let first = columns.len();
            columns.extend(self.shell(hole));
            groups.push(first..columns.len());
        }
        let coefficients = self.orbitals[0].select(Axis(1), &columns);
        let shells =
            Grouped { coefficients: coefficients.view(), groups: &groups, frontier: columns.len() };

        let mut operators = holes.iter().map(|_| fock.clone()).collect_vec();
        for (interaction, share) in shares.iter().enumerate() {
            let is_full_range = interaction == 0;
            if !is_full_range && ground.method.omega().is_none() {
                continue;
            }
            let wanted = vec![is_full_range; holes.len()];
            let parts = ground.system.repulsion(interaction).matrices(shells, &wanted);
            for ((operator, part), shell) in operators.iter_mut().zip(parts).zip(&groups) {
                let partners = shell.len() as f64;
                operator.scaled_add(-share / partners, &part.coulomb);
                if let Some(exchange) = part.exchange.filter(|_| is_full_range) {
                    operator.scaled_add(MEAN_EXCHANGE / partners, &exchange);
                }
            }
        }
        operators
    }
}
