//! Improved virtual orbitals: those that an electron sees once it has left a hole behind.

use itertools::Itertools;
use ndarray::{Axis, s};

use super::ensemble::Solution;
use super::reference::Reference;
use crate::linalg::Matrix;
use crate::states::Grouped;

/// The share of the hole's exchange repulsion that a particle feels, between a triplet's and a singlet's.
const MEAN_EXCHANGE: f64 = 0.5;

impl Reference {
    /// The number of orbitals that hold an electron in the ground state.
    pub fn occupied(&self) -> usize {
        self.ground
            .configurations
            .iter()
            .filter_map(|each| each.occupied(0).pop())
            .max()
            .map_or(0, |last| last + 1)
    }

    /// For each hole, this reference with the virtuals that diagonalise F − x J_h + ½ K_h, averaged over the hole's
    /// shell. Semilocal exchange has its share of the hole in F already; exact exchange x has not.
    pub fn improved(&self, ground: &Solution, holes: &[usize]) -> Vec<Reference> {
        let (energy, occupied) = (&ground.energy, self.occupied());
        let shells = holes.iter().map(|&hole| self.shell(hole)).collect_vec();
        let coefficients =
            self.orbitals[0].select(Axis(1), &shells.iter().flat_map(Clone::clone).collect_vec());
        let ends = std::iter::once(0).chain(
            shells
                .iter()
                .scan(0, |end, shell| Some(*end + shell.len()).inspect(|next| *end = *next)),
        );
        let groups = ends.tuple_windows().map(|(start, end)| start..end).collect_vec();
        let grouped = Grouped {
            coefficients: coefficients.view(),
            groups: &groups,
            frontier: coefficients.ncols(),
        };

        let functional = &energy.method.functional;
        let mut operators: Vec<Matrix> = vec![ground.fock[0].clone(); holes.len()];
        for (interaction, share) in [functional.exact_exchange, functional.long_range_exchange]
            .into_iter()
            .enumerate()
            .take(energy.expression.couplings.len())
        {
            let parts = energy
                .system
                .repulsion(interaction)
                .matrices(grouped, &vec![interaction == 0; holes.len()]);
            for ((operator, part), shell) in operators.iter_mut().zip(parts).zip(&shells) {
                operator.scaled_add(-share / shell.len() as f64, &part.coulomb);
                part.exchange.iter().filter(|_| interaction == 0).for_each(|exchange| {
                    operator.scaled_add(MEAN_EXCHANGE / shell.len() as f64, exchange)
                });
            }
        }
        let (symmetry, virtuals) = (
            &energy.system.one_body().symmetry,
            self.orbitals[0].slice(s![.., occupied..]).to_owned(),
        );
        let improve = |operator: &Matrix| {
            let (vectors, described) = symmetry.canonical(operator, &virtuals);
            let mut improved = self.clone();
            improved.orbitals[0].slice_mut(s![.., occupied..]).assign(&vectors);
            improved.described.splice(occupied.., described);
            improved
        };
        use rayon::prelude::*;
        operators.par_iter().map(improve).collect()
    }
}
