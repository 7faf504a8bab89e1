//! Where the exact functionals exist: which densities, and which weights.

use itertools::Itertools;

use super::interacting::Roots;
use super::kohn_sham::occupations;
use crate::linalg::Vector;
use crate::states::Ensemble;

/// What rounding may add to a weight or to a sum of occupations.
const ROUNDING: f64 = 1e-12;
/// An edge is sought between these steps in the weights. At a nearer one the density lies on it,
/// and a farther one disturbs no derivative.
const NEAREST_EDGE: f64 = 1e-8;
const FARTHEST_EDGE: f64 = 0.05;
/// Enough to place an edge to rounding.
const BISECTIONS: usize = 50;

/// By the Schur–Horn theorem, no k sites can hold more than the k fullest orbitals.
/// Gives the least room left, or else the number of sites that are too full and what they may hold.
pub fn representable(density: &[f64], occupations: &Vector) -> Result<f64, (usize, f64)> {
    let descending = |values: Vec<f64>| values.into_iter().sorted_by(|a, b| b.total_cmp(a));
    let fullest = descending(density.to_vec()).zip(descending(occupations.to_vec()));
    let mut held = 0.0;
    let mut most = 0.0;
    let mut room = f64::INFINITY;
    for (sites, (site, orbital)) in (1..density.len()).zip(fullest) {
        held += site;
        most += orbital;
        if held > most + ROUNDING {
            return Err((sites, most));
        }
        room = room.min(most - held);
    }
    Ok(room)
}

/// The weights that an ensemble's states may take at one density.
pub struct Domain<'a> {
    pub ensemble: &'a Ensemble,
    pub roots: &'a [Roots],
    /// The site occupations. A molecule's penalty makes every density representable.
    pub sites: Option<Vec<f64>>,
}

impl Domain<'_> {
    /// The ensemble with its weights moved by `change`, unless they leave the domain.
    pub fn moved(&self, change: &Vector) -> Option<Ensemble> {
        let moved = self.shifted(change);
        let weights = moved.weights();
        let is_positive = weights.iter().all(|&weight| weight > -ROUNDING);

        // Each spin's variational principle needs weights that do not rise from root to root.
        let rise = |weights: &Vector, lower: usize, upper: usize| {
            let per_root = |state: usize| weights[state] / self.roots[state].range.len() as f64;
            per_root(upper) - per_root(lower)
        };
        let own = self.ensemble.weights();
        let is_ordered = (0..weights.len()).tuple_combinations().all(|(lower, upper)| {
            self.roots[lower].spin != self.roots[upper].spin
                || rise(&weights, lower, upper) < rise(&own, lower, upper).max(0.0) + ROUNDING
        });

        (is_positive && is_ordered && self.holds_density(&moved)).then_some(moved)
    }

    /// The shortest step along a direction, forwards or backwards, after which no ensemble has the
    /// density. It is infinite if none is near.
    pub fn edge(&self, direction: &Vector) -> f64 {
        let holds = |step: f64| self.holds_density(&self.shifted(&(direction * step)));
        let mut nearest = f64::INFINITY;
        for sign in [1.0, -1.0] {
            let mut inside = sign * NEAREST_EDGE;
            let mut outside = sign * FARTHEST_EDGE;
            if !holds(inside) || holds(outside) {
                continue;
            }
            for _ in 0..BISECTIONS {
                let middle = 0.5 * (inside + outside);
                if holds(middle) {
                    inside = middle;
                } else {
                    outside = middle;
                }
            }
            if inside.abs() < nearest.abs() {
                nearest = inside;
            }
        }
        nearest
    }

    fn shifted(&self, change: &Vector) -> Ensemble {
        let mut shifted = self.ensemble.clone();
        for (state, change) in shifted.states.iter_mut().zip(change) {
            state.weight += change;
        }
        shifted
    }

    fn holds_density(&self, ensemble: &Ensemble) -> bool {
        self.sites.iter().all(|sites| representable(sites, &occupations(ensemble)).is_ok())
    }

    /// The corner of the weights' domain at which all roots up to a state's have the same weight,
    /// and the later ones none.
    pub fn corner(&self, last: usize) -> Vector {
        let counts = Vector::from_shape_fn(self.roots.len(), |state| {
            if state <= last { self.roots[state].range.len() as f64 } else { 0.0 }
        });
        let total: f64 = (0..=last).map(|state| self.ensemble.ratio(state) * counts[state]).sum();
        counts / total
    }
}
