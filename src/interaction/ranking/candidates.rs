//! The configurations to converge, one for each low root.

use itertools::Itertools;
use ndarray::ArrayView1;

use super::space::{Excited, Space};
use crate::linalg::{Matrix, eigh, largest, position_of_greatest};

/// Below this weight of its leading configuration, a state needs more than one. It is the
/// customary bound on C₀².
const SINGLE_CONFIGURATION: f64 = 0.9;
/// A root gets no candidate if no free configuration has this much of it.
const LEAST_WEIGHT: f64 = 0.15;

#[derive(Debug, Clone)]
pub struct Candidate {
    pub kind: Excited,
    /// The first orbitals of the two shells. The particle is one of the hole's improved virtuals.
    pub hole: usize,
    pub particle: usize,
    /// The weight of the root's leading configuration; for a single, in natural transition
    /// orbitals.
    pub leading_weight: f64,
    /// Of the excitation energy. It serves only to rank.
    pub estimate: f64,
    /// For a state of several configurations, how far the root lies above the candidate's own.
    pub mixing: Option<f64>,
}

/// The one configuration that stands for a root.
struct Leading {
    weight: f64,
    energy: f64,
}

impl Space {
    /// The lowest roots of a kind, each with the heaviest pair of shells that no lower one has
    /// taken.
    pub fn candidates(&self, kind: Excited, count: usize) -> Vec<Candidate> {
        let mut found = Vec::new();
        if count == 0 {
            return found;
        }
        let matrix = self.matrix(kind);
        let roots = eigh(&matrix);
        let unscreened = (kind == Excited::Singlet)
            .then(|| eigh(&(&matrix + &self.screened_coupling())).vectors);
        let mut free = self.shells.iter().copied().unique().collect_vec();
        for (root, &estimate) in roots.vectors.columns().into_iter().zip(&roots.values) {
            let weights = free.iter().map(|&shells| self.weight(root, shells)).collect_vec();
            let heaviest = position_of_greatest(weights.iter().copied());
            if !weights.get(heaviest).is_some_and(|&weight| weight > LEAST_WEIGHT) {
                continue;
            }
            let shells @ [hole, particle] = free.remove(heaviest);
            let mut leading = if kind == Excited::Double {
                let diagonal = self.within(shells).map(|row| matrix[[row, row]]);
                Leading {
                    weight: weights[heaviest],
                    energy: diagonal.fold(f64::INFINITY, f64::min),
                }
            } else {
                self.natural_configuration(kind, root, hole)
            };
            if let Some(unscreened) = &unscreened {
                leading.weight = leading.weight.min(self.counterpart_weight(root, unscreened));
            }
            found.push(Candidate {
                kind,
                hole,
                particle,
                leading_weight: leading.weight,
                estimate,
                mixing: (leading.weight < SINGLE_CONFIGURATION)
                    .then_some(estimate - leading.energy),
            });
            if found.len() == count {
                break;
            }
        }
        found
    }

    /// The configurations between two shells.
    fn within(&self, shells: [usize; 2]) -> impl Iterator<Item = usize> {
        self.shells.iter().positions(move |own| *own == shells)
    }

    fn weight(&self, root: ArrayView1<f64>, shells: [usize; 2]) -> f64 {
        self.within(shells).map(|row| root[row].powi(2)).sum()
    }

    /// The weight of the leading pair of natural transition orbitals, and the energy of the pair
    /// nearest to the hole.
    fn natural_configuration(&self, kind: Excited, root: ArrayView1<f64>, hole: usize) -> Leading {
        let natural = eigh(&self.hole_density(root));
        let shares = natural.vectors.row(hole - self.holes.start).pow2() * &natural.values;
        let nearest = natural.vectors.column(position_of_greatest(shares));
        Leading { weight: largest(&natural.values), energy: self.part(kind, root, nearest) }
    }

    /// The leading weight of the one among `others` that the root overlaps most.
    fn counterpart_weight(&self, root: ArrayView1<f64>, others: &Matrix) -> f64 {
        let counterpart = others.column(position_of_greatest(root.dot(others).abs()));
        largest(&eigh(&self.hole_density(counterpart)).values)
    }
}
