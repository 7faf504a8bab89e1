//! From the orbital names of an input to configurations, and from configurations to their labels.

use std::collections::HashMap;
use std::fmt;

use itertools::{Itertools, iproduct};

use super::coverage::Coverage;
use super::name::{OrbitalName, StateInput};
use super::reference::Reference;
use crate::error::{Result, unknown};
use crate::states::{Configuration, Ensemble, Kind, State};
use crate::symmetry::{AdaptedOrbital, PointGroup};
use crate::system::System;

/// The irreps that a state holds: one, or several if it is an average over terms.
#[derive(Debug, Clone, PartialEq)]
pub struct Term(pub Vec<String>);

impl fmt::Display for Term {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0.join(Self::SEPARATOR))
    }
}

impl Term {
    /// Between the irreps of a mixture, when it is written out.
    pub const SEPARATOR: &str = " + ";

    pub fn is_mixture(&self) -> bool {
        self.0.len() > 1
    }
}

/// A reference with the labels of its orbitals.
pub struct Naming<'a> {
    reference: &'a Reference,
    group: Option<&'a PointGroup>,
    pub labels: Vec<Option<String>>,
}

/// Labels such as `1b1`, counted within each irrep in the order given.
pub fn orbital_labels(
    group: Option<&PointGroup>,
    orbitals: &[AdaptedOrbital],
) -> Vec<Option<String>> {
    let mut counts = HashMap::new();
    let label = |orbital: &AdaptedOrbital| {
        let (group, irrep) = group.zip(orbital.irrep)?;
        let seen = counts.entry(irrep).or_insert(0);
        let shell = *seen / group.irreps[irrep].dimension() + 1;
        *seen += 1;
        Some(group.orbital_label(irrep, shell))
    };
    orbitals.iter().map(label).collect()
}

impl<'a> Naming<'a> {
    pub fn new(system: &'a dyn System, reference: &'a Reference) -> Self {
        let group = system.one_body().symmetry.group.as_ref();
        let cores = &reference.atomic_cores;
        let canonical = [&cores.canonical, &reference.described[cores.canonical.len()..]].concat();
        let mut labels = orbital_labels(group, &canonical);
        labels.splice(..cores.labels.len(), cores.labels.iter().cloned());
        Self { reference, group, labels }
    }

    /// An orbital's label, or else its number from 1.
    pub fn name(&self, orbital: usize) -> String {
        self.labels[orbital].clone().unwrap_or_else(|| (orbital + 1).to_string())
    }

    pub fn find(&self, name: &OrbitalName) -> Result<usize, String> {
        let count = self.labels.len();
        match name {
            OrbitalName::Index(index) if *index < count => Ok(*index),
            OrbitalName::Index(index) => {
                Err(format!("there is no orbital {}, only {count}", index + 1))
            }
            OrbitalName::Label(label) => {
                let place = self.labels.iter().position(|known| known.as_ref() == Some(label));
                place.ok_or_else(|| unknown("orbital", label, self.labels.iter().flatten()))
            }
        }
    }

    /// The ground state and the states of the input, with their weights.
    pub fn ensemble(
        &self,
        inputs: &[StateInput],
        kind: Kind,
        coverage: Coverage,
    ) -> Result<Ensemble> {
        let mut states = vec![self.reference.ground.clone()];
        for input in inputs {
            let state = self.state(input, coverage)?;
            let is_same = |known: &&State| {
                known.multiplicity == state.multiplicity
                    && known.configurations.contains(&state.configurations[0])
            };
            if let Some(known) = states.iter().find(is_same) {
                return Err(input.location.error(format!(
                    "{} is the same state as {}; a name in a degenerate shell means the whole \
                     shell",
                    state.label, known.label
                )));
            }
            states.push(state);
        }
        Ok(Ensemble { kind, states }.with_weights(inputs.iter().map(|input| input.weight)))
    }

    pub fn state(&self, input: &StateInput, coverage: Coverage) -> Result<State> {
        let checked = self.resolve(input).and_then(|state| {
            coverage.check(&state, &self.reference.ground)?;
            Ok(state)
        });
        checked.map_err(|cause| input.location.error(format!("state {}: {cause}", input.label)))
    }

    fn resolve(&self, input: &StateInput) -> Result<State, String> {
        let reference = self.reference;
        let from: Vec<usize> = input.from.iter().map(|name| self.find(name)).try_collect()?;
        let to: Vec<usize> = input.to.iter().map(|name| self.find(name)).try_collect()?;
        let with_partners = |orbitals: &[usize]| {
            orbitals.iter().flat_map(|&orbital| reference.shell(orbital)).unique().collect_vec()
        };
        let holes = with_partners(&from);
        let particles = with_partners(&to);
        if let Some(&both) = from.iter().find(|hole| particles.contains(hole)) {
            let name = self.name(both);
            return Err(format!("`from` and `to` both name the shell of orbital {name}"));
        }

        let mut configurations = reference.ground.configurations.clone();
        for &hole in &from {
            configurations = self.refill(&configurations, hole, -1)?;
        }
        for &particle in &to {
            configurations = self.refill(&configurations, particle, 1)?;
        }
        let multiplicity = self.select_spin(&mut configurations, input.multiplicity)?;

        let names = |orbitals: &[usize]| orbitals.iter().map(|&each| self.name(each)).join(" ");
        Ok(State {
            label: input.label.clone(),
            weight: input.weight,
            multiplicity,
            level: input.level(),
            transition: format!("{} -> {}", names(&from), names(&to)).trim().into(),
            configurations,
            holes,
            particles,
            exchange_curvature: input.exchange_curvature,
        })
    }

    /// Every way to add an electron to an orbital's shell, or to take one from it.
    fn refill(
        &self,
        configurations: &[Configuration],
        orbital: usize,
        change: i8,
    ) -> Result<Vec<Configuration>, String> {
        let refilled = |(start, partner): (&Configuration, usize)| {
            let mut refilled = start.clone();
            let electrons = start.0[partner].checked_add_signed(change)?;
            refilled.0[partner] = electrons;
            (electrons <= 2).then_some(refilled)
        };
        let choices = iproduct!(configurations, self.reference.shell(orbital));
        let refilled = choices.filter_map(refilled).unique().collect_vec();
        if refilled.is_empty() {
            let lack = if change < 0 { "no electron to remove" } else { "no room for an electron" };
            return Err(format!("orbital {} has {lack}", self.name(orbital)));
        }
        Ok(refilled)
    }

    /// Keeps the configurations that have the spin, and gives its multiplicity.
    fn select_spin(
        &self,
        configurations: &mut Vec<Configuration>,
        wanted: Option<usize>,
    ) -> Result<usize, String> {
        let highest = |configuration: &Configuration| configuration.open_shells().len() + 1;
        let most = configurations.iter().map(highest).max().unwrap_or(1);
        let open_reference = self.reference.ground.multiplicity > 1;
        let multiplicity = wanted.unwrap_or(if open_reference { most } else { 2 - most % 2 });
        if multiplicity > most || (most - multiplicity) % 2 == 1 {
            return Err(format!(
                "multiplicity {multiplicity} does not fit a configuration with {} unpaired \
                 electrons",
                most - 1
            ));
        }
        // An open-shell reference prefers single determinants.
        let is_determinant = |each: &Configuration| highest(each) == multiplicity;
        if open_reference && configurations.iter().any(is_determinant) {
            configurations.retain(is_determinant);
        } else {
            configurations.retain(|each| highest(each) >= multiplicity);
        }
        Ok(multiplicity)
    }

    /// None without a point group, or if an open shell has no irrep.
    pub fn term(&self, state: &State) -> Option<Term> {
        let configuration = &state.configurations[0];
        let mut open_shells = Vec::new();
        for shell in self.reference.shells() {
            let electrons = shell.clone().map(|orbital| usize::from(configuration.0[orbital]));
            let electrons: usize = electrons.sum();
            // Holes transform as electrons do.
            let carriers = electrons.min(2 * shell.len() - electrons);
            if carriers > 0 {
                let irrep = self.reference.described[shell.start].irrep?;
                open_shells.push((irrep, carriers, state.multiplicity > carriers));
            }
        }
        let irreps = self.group?.terms(&open_shells);
        (!irreps.is_empty()).then_some(Term(irreps))
    }
}

/// Refuses the states that cannot work whatever the orbitals turn out to be, before any is
/// computed.
pub fn check_names(
    inputs: &[StateInput],
    coverage: Coverage,
    group: &PointGroup,
    orbitals: usize,
    spins: [usize; 2],
) -> Result<()> {
    let stem = |label: &str| label.trim_start_matches(|c: char| c.is_ascii_digit()).to_owned();
    let stems = (0..group.irreps.len()).map(|irrep| stem(&group.orbital_label(irrep, 1)));
    let stems = stems.unique().collect_vec();

    // Without degenerate shells, orbitals that go by number need no symmetry to be filled.
    let has_no_shells = group.irreps.iter().all(|irrep| irrep.dimension() == 1);
    let plain = AdaptedOrbital { energy: 0.0, irrep: None, partner: 0, degeneracy: 1 };
    let reference = Reference::aufbau(Vec::new(), vec![plain; orbitals], spins);
    let by_number = Naming { reference: &reference, group: None, labels: vec![None; orbitals] };

    for input in inputs {
        let mut has_label = false;
        for name in input.names() {
            let OrbitalName::Label(label) = name else { continue };
            has_label = true;
            if name.atom().is_none() && !stems.contains(&stem(label)) {
                return Err(input.location.error(format!(
                    "there is no orbital {label:?} in {}, which has {}",
                    group.name,
                    stems.join(", ")
                )));
            }
        }
        if has_no_shells && !has_label {
            by_number.state(input, coverage)?;
        }
    }
    Ok(())
}
