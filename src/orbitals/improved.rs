//! Improved virtual orbitals: those that an electron sees once it has left a hole behind.

use itertools::Itertools;
use ndarray::{Axis, s};
use rayon::prelude::*;

use super::reference::Reference;
use crate::energy::Energy;
use crate::linalg::Matrix;
use crate::states::Grouped;

/// The share of the hole's exchange repulsion that a particle feels, between a triplet's and a
/// singlet's.
const MEAN_EXCHANGE: f64 = 0.5;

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
        self.particle_operators(ground, fock, holes).par_iter().map(improve).collect()
    }

    /// The same for one hole.
    pub fn improved_for(&self, ground: &Energy, fock: &Matrix, hole: usize) -> Reference {
        self.improved(ground, fock, &[hole]).swap_remove(0)
    }

    /// F − x J_h + ½ K_h, averaged over each hole's shell. Semilocal exchange has its share of the
    /// hole in F already; the exact exchange x has not.
    fn particle_operators(&self, ground: &Energy, fock: &Matrix, holes: &[usize]) -> Vec<Matrix> {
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

        let functional = &ground.method.functional;
        let shares = [functional.exact_exchange, functional.long_range_exchange];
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
