//! The orbitals and densities that a calculation leaves, and that the next one can start from.

use std::collections::BTreeMap;
use std::ops::Range;

use ndarray::s;

use super::name::StateInput;
use crate::linalg::{Matrix, Vector};
use crate::molecule::Positions;
use crate::system::SystemInput;

/// Orbitals as columns: one matrix, or one for α and one for β. Empty where there are none.
pub type Channels = Vec<Matrix>;

#[derive(Debug, Clone, Default)]
pub struct Wavefunction {
    /// Where the atoms were, if the calculation is one of a series that moves them.
    pub positions: Option<Positions>,
    /// The ground state's orbitals. Their order is that of `shared` and of the states' own too.
    pub ground: Channels,
    /// The occupation of each of them.
    pub occupations: Vec<f64>,
    /// The shell of each name in `from` and `to`, state by state, once they are resolved.
    pub named: Option<Vec<Range<usize>>>,
    /// The orbitals of an ensemble in which all states share them.
    pub shared: Channels,
    /// For each channel, the orbitals of the report.
    pub canonical: Vec<CanonicalOrbitals>,
    /// By each state's place in the results.
    pub states: BTreeMap<usize, StateOrbitals>,
}

/// Orbitals in the order of their energies.
#[derive(Debug, Clone)]
pub struct CanonicalOrbitals {
    pub coefficients: Matrix,
    pub energies: Vector,
    pub occupations: Vector,
}

/// What belongs to one state.
#[derive(Debug, Clone, Default)]
pub struct StateOrbitals {
    /// Its orbitals, if it was solved alone.
    pub own: Channels,
    /// The orbitals that its electrons left and entered, where a search compares states by them.
    pub holes: Option<Matrix>,
    pub particles: Option<Matrix>,
    /// The amplitudes of a REKS singlet over the inner pair, whose sign the next step keeps.
    pub geminal: Option<Matrix>,
    /// Spin-summed density matrices: of the Kohn–Sham state, and by response.
    pub kohn_sham_density: Option<Matrix>,
    pub density: Option<Matrix>,
}

/// Whose orbitals.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Owner {
    Ground,
    Shared,
    State(usize),
}

/// One name in `from` or `to`, as it was resolved.
pub struct Named {
    /// The state's place in the results, and whose orbitals it is built from.
    pub state: usize,
    pub owner: Owner,
    pub shell: Range<usize>,
}

/// The wavefunction of another calculation on the same atoms or sites.
#[derive(Debug, Clone)]
pub struct Guess {
    pub system: SystemInput,
    pub states: Vec<StateInput>,
    pub wavefunction: Wavefunction,
}

/// Where a calculation starts.
#[derive(Clone, Copy, Default)]
pub struct Start<'a> {
    pub guess: Option<&'a Guess>,
    /// Whether the states are the guess's, whatever their orbitals are called here.
    pub follows: bool,
}

impl Wavefunction {
    pub fn state_mut(&mut self, place: usize) -> &mut StateOrbitals {
        self.states.entry(place).or_default()
    }

    pub fn orbitals(&self, owner: Owner) -> &[Matrix] {
        match owner {
            Owner::Ground => &self.ground,
            Owner::Shared => &self.shared,
            Owner::State(place) => self.states.get(&place).map_or(&[], |state| &state.own),
        }
    }

    /// A state is built from its own orbitals if it has some, and else from the shared ones.
    pub fn owner_of(&self, state: usize) -> Owner {
        let own = Owner::State(state);
        if self.orbitals(own).is_empty() { Owner::Shared } else { own }
    }

    /// Drops what a guess has no use for: densities, and virtuals beyond the named ones.
    pub fn keep_only_guess(&mut self, occupied: usize) {
        let highest = self.occupations.iter().rposition(|&occupation| occupation > 0.0);
        let occupied = highest.map_or(occupied, |highest| occupied.max(highest + 1));
        let used = self.named.iter().flatten().map(|shell| shell.end).fold(occupied, usize::max);
        self.canonical.clear();
        for state in self.states.values_mut() {
            let StateOrbitals { own, geminal, .. } = std::mem::take(state);
            *state = StateOrbitals { own, geminal, ..StateOrbitals::default() };
        }
        let own = self.states.values_mut().flat_map(|state| &mut state.own);
        for orbitals in own.chain(&mut self.ground).chain(&mut self.shared) {
            *orbitals = orbitals.slice(s![.., ..used.min(orbitals.ncols())]).to_owned();
        }
    }
}

impl Guess {
    /// Each name of each state; None if the calculation did not get as far as resolving them.
    pub fn named(&self) -> Option<Vec<Named>> {
        let shells = self.wavefunction.named.as_ref()?;
        let states = self.states.iter().zip(1..);
        let places = states.flat_map(|(state, place)| state.names().map(move |_| place));
        let named = |(state, shell): (usize, &Range<usize>)| Named {
            state,
            owner: self.wavefunction.owner_of(state),
            shell: shell.clone(),
        };
        Some(places.zip(shells).map(named).collect())
    }

    /// Whether it has a core, and after it so many active orbitals with one electron each.
    pub fn has_active(&self, core: usize, active: usize) -> bool {
        let filled = self.wavefunction.occupations.iter().take_while(|&&own| own > 0.0);
        filled.eq([vec![2.0; core], vec![1.0; active]].concat().iter())
    }

    /// Whether it was for states with these holes and particles.
    pub fn has_states(&self, states: &[StateInput]) -> bool {
        let same =
            |(old, new): (&StateInput, &StateInput)| old.from == new.from && old.to == new.to;
        self.states.len() == states.len() && self.states.iter().zip(states).all(same)
    }
}
