//! The ways to sum G: in full, roughly, and what a rough sum has left.

use std::time::Instant;

use super::correlation::Gain;
use super::couplings::{coupling_overlaps, operations_per_state, shared_operations};
use super::laplace::{Node, ranks_of};
use super::level::Spin;
use super::method::SecondOrder;
use super::observer::Observer;
use super::remainder::LowRank;
use crate::error::Result;
use crate::linalg::{Matrix, Vector, ranks};

/// The amplitudes of some states, and their first-order energies.
type States<'a> = (&'a Matrix, &'a Vector);

impl SecondOrder<'_> {
    pub(super) fn gain(
        &self,
        spin: Spin,
        nodes: &[Node],
        (amplitudes, energies): States,
        observer: &mut dyn Observer,
    ) -> Result<Gain> {
        let ranks = ranks_of(nodes);
        self.budget.admit_sum(energies.len(), &ranks)?;
        let clock = Instant::now();
        let integrals = (&self.space, &self.factors);
        let overlaps = coupling_overlaps(integrals, spin, nodes, amplitudes, observer)?;
        self.meter.add(self.operations(energies.len(), &ranks) as usize, clock);
        Ok(Gain::new(nodes, &overlaps, &self.space.least_denominators(energies)))
    }

    /// The full G less the rough one.
    pub(super) fn remainder(
        &self,
        spin: Spin,
        states: States,
        observer: &mut dyn Observer,
    ) -> Result<Gain> {
        let (amplitudes, energies) = states;
        let nodes = &self.ground.nodes;
        let ranks = ranks_of(nodes);
        let low_rank = LowRank::new(&self.space, amplitudes, self.shortcuts.negligible_transition);
        let factors = self.factors.shares.total();
        let operations = low_rank.operations(factors, &ranks);
        let largest_rank = ranks.iter().copied().max().unwrap_or(0);
        let bytes = low_rank.bytes(factors.div_ceil(ranks::count()), largest_rank);
        if operations > self.shortcuts.low_rank_up_to * self.operations(energies.len(), &ranks)
            || self.budget.admit(bytes).is_err()
        {
            let mut rest = self.gain(spin, nodes, states, observer)?;
            rest.add(-1.0, &self.gain(spin, &self.ground.rough_nodes(), states, observer)?);
            return Ok(rest);
        }
        let clock = Instant::now();
        let overlaps = low_rank.overlaps((&self.space, &self.factors), spin, nodes, observer)?;
        self.meter.add(operations as usize, clock);
        Ok(Gain::new(nodes, &overlaps, &self.space.least_denominators(energies)))
    }

    fn operations(&self, states: usize, ranks: &[usize]) -> f64 {
        let shape = self.space.shape();
        states as f64 * operations_per_state(shape, ranks)
            + shared_operations(shape, self.factors.shares.total(), ranks)
    }
}
