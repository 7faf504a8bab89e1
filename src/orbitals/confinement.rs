//! Which orbitals a confined state is kept away from.

use std::ops::Range;

use itertools::Itertools;
use ndarray::Axis;

use super::reference::Reference;
use crate::energy::Energy;

impl Reference {
    /// The orbitals between this one's shell and the gap: where a particle or a hole would go to
    /// make a lower state.
    pub fn towards_gap(&self, orbital: usize) -> Range<usize> {
        let shell = self.shell(orbital);
        let gap = self.occupied();
        if orbital < gap { shell.end..gap } else { gap..shell.start }
    }

    /// Raises a barrier for each hole and particle that holds electrons.
    pub fn confine(&self, energy: &mut Energy) {
        let states = energy.ensemble.states.iter();
        let named = states.flat_map(|state| state.holes.iter().chain(&state.particles));
        let named = named.flat_map(|&orbital| self.shell(orbital)).unique().collect_vec();
        for &orbital in &named {
            let layout = &energy.layout;
            let column = layout.column(0, orbital);
            let holds_electrons = layout.frontier().contains(&column)
                && energy.expression.occupations[layout.block_of(column)] > 0.0;
            let avoided = self.towards_gap(orbital).filter(|other| !named.contains(other));
            let avoided = avoided.collect_vec();
            if holds_electrons && !avoided.is_empty() {
                energy.raise_barrier(column, &self.orbitals[0].select(Axis(1), &avoided));
            }
        }
    }
}
