//! From the orbital names of an input to configurations, and to their labels.

use itertools::Itertools;

use super::reference::Reference;
use crate::energy::{Method, OpenShells, Scheme};
use crate::error::{Result, unknown};
use crate::job::{Job, OrbitalName, StateInput, Strategy};
use crate::states::{Configuration, Ensemble, State};
use crate::symmetry::{AdaptedOrbital, PointGroup};

/// Labels such as `1b1`, counted within each irrep in the order given.
pub fn orbital_labels(
    group: Option<&PointGroup>,
    orbitals: &[AdaptedOrbital],
) -> Vec<Option<String>> {
    let mut counts = std::collections::HashMap::new();
    let label = |orbital: &AdaptedOrbital| {
        let (group, irrep) = group.zip(orbital.irrep)?;
        let before = *counts.entry(irrep).and_modify(|count| *count += 1).or_insert(0);
        Some(group.orbital_label(irrep, before / group.irreps[irrep].dimension() + 1))
    };
    orbitals.iter().map(label).collect()
}

impl Reference {
    pub fn ensemble(
        &self,
        job: &Job,
        method: &Method,
        group: Option<&PointGroup>,
    ) -> Result<Ensemble> {
        let mut states = vec![self.ground.clone()];
        for input in &job.calculation.states {
            let state = self.state(input, group, job, method)?;
            let same = |known: &&State| {
                known.multiplicity == state.multiplicity
                    && known.configurations.contains(&state.configurations[0])
            };
            if let Some(known) = states.iter().find(same) {
                let cause = format!(
                    "{} is the same state as {}; a name in a degenerate shell means the whole shell",
                    state.label, known.label
                );
                return Err(input.location.error(cause));
            }
            states.push(state);
        }
        Ok(Ensemble { kind: job.calculation.kind, states }
            .with_weights(job.calculation.states.iter().map(|state| state.weight)))
    }

    pub fn state(
        &self,
        input: &StateInput,
        group: Option<&PointGroup>,
        job: &Job,
        method: &Method,
    ) -> Result<State> {
        let fail = |cause: String| input.location.error(format!("state {}: {cause}", input.label));
        let labels = orbital_labels(group, &self.described);
        let find = |name: &OrbitalName| match name {
            OrbitalName::Index(index) if *index < labels.len() => Ok(*index),
            OrbitalName::Index(index) => {
                Err(fail(format!("there is no orbital {}, only {}", index + 1, labels.len())))
            }
            OrbitalName::Label(label) => labels
                .iter()
                .position(|known| known.as_ref() == Some(label))
                .ok_or_else(|| fail(unknown("orbital", label, labels.iter().flatten()))),
        };
        let (from, to): (Vec<usize>, Vec<usize>) =
            (input.from.iter().map(find).try_collect()?, input.to.iter().map(find).try_collect()?);
        let name =
            |orbital: &usize| labels[*orbital].clone().unwrap_or_else(|| (orbital + 1).to_string());
        if let Some(both) =
            from.iter().find(|hole| to.iter().any(|particle| self.shell(*particle).contains(hole)))
        {
            return Err(fail(format!(
                "`from` and `to` both name the shell of orbital {}",
                name(both)
            )));
        }

        let mut configurations = self.ground.configurations.clone();
        for (orbital, change) in
            from.iter().map(|&hole| (hole, -1)).chain(to.iter().map(|&particle| (particle, 1)))
        {
            let moved = |(start, partner): (&Configuration, usize)| {
                let mut moved = start.clone();
                moved.0[partner] = start.0[partner]
                    .checked_add_signed(change)
                    .filter(|&electrons| electrons <= 2)?;
                Some(moved)
            };
            configurations = itertools::iproduct!(&configurations, self.shell(orbital))
                .filter_map(moved)
                .unique()
                .collect();
            if configurations.is_empty() {
                let problem = if change < 0 {
                    "has no electron to remove"
                } else {
                    "has no room for an electron"
                };
                return Err(fail(format!("orbital {} {problem}", name(&orbital))));
            }
        }
        let multiplicity =
            self.select_spin(&mut configurations, input.multiplicity).map_err(&fail)?;
        let partners = |orbitals: &[usize]| {
            orbitals.iter().flat_map(|&orbital| self.shell(orbital)).unique().collect()
        };
        let side = |orbitals: &[usize]| orbitals.iter().map(name).join(" ");
        let state = State {
            label: input.label.clone(),
            weight: input.weight,
            multiplicity,
            level: input.level(),
            transition: format!("{} -> {}", side(&from), side(&to)).trim().into(),
            configurations,
            holes: partners(&from),
            particles: partners(&to),
            exchange_curvature: input.exchange_curvature,
        };
        self.check_coverage(&state, job, method).map_err(fail)?;
        Ok(state)
    }

    /// Keeps the configurations that have this spin. An open-shell reference prefers single determinants.
    fn select_spin(
        &self,
        configurations: &mut Vec<Configuration>,
        wanted: Option<usize>,
    ) -> std::result::Result<usize, String> {
        let highest = |configuration: &Configuration| configuration.open_shells().len() + 1;
        let (most, open_reference) =
            (configurations.iter().map(highest).max().unwrap_or(1), self.ground.multiplicity > 1);
        let multiplicity = wanted.unwrap_or(if open_reference { most } else { 2 - most % 2 });
        if multiplicity > most || (most - multiplicity) % 2 == 1 {
            return Err(format!(
                "multiplicity {multiplicity} does not fit a configuration with {} unpaired electrons",
                most - 1
            ));
        }
        let single =
            open_reference && configurations.iter().any(|each| highest(each) == multiplicity);
        configurations.retain(|each| {
            if single { highest(each) == multiplicity } else { highest(each) >= multiplicity }
        });
        Ok(multiplicity)
    }

    fn check_coverage(
        &self,
        state: &State,
        job: &Job,
        method: &Method,
    ) -> std::result::Result<(), String> {
        let averaged = method.scheme == Scheme::StateAveraged;
        let low_spin =
            state.configurations.iter().filter(|each| state.is_low_spin(each)).collect_vec();
        let two_shell_singlet = self.ground.multiplicity == 1
            && low_spin.iter().all(|each| each.open_shells().len() == 2);
        if (averaged || job.calculation.properties.ghost_correction)
            && !low_spin.is_empty()
            && !two_shell_singlet
        {
            let user = if averaged { "the state-averaged scheme" } else { "ghost_correction" };
            return Err(format!(
                "{user} covers single determinants and, on a closed-shell reference, singlets with two open shells; \
                 this state is neither"
            ));
        }
        if method.finite_gas() != 0.0
            && (state.level == 0 || state.electrons() != self.ground.electrons())
        {
            return Err("eVWN5 has no parameters for charged states".into());
        }
        if averaged && method.open_shells == OpenShells::Triplet {
            let plain = state.holes.len() == 1
                && state.particles.len() == 1
                && self.ground.configurations.len() == 1
                && self.ground.multiplicity == 1;
            if (state.level == 2 && state.multiplicity == 1 && !plain)
                || (state.level != 1 && !low_spin.is_empty())
            {
                return Err("the `triplet` rule covers only singlets h -> l and doubles h² -> l² of non-degenerate orbitals; use `sum-rule`".into());
            }
            if state.level == 2
                && state.multiplicity == 1
                && (state.weight > 1.0 - 1e-6 || job.calculation.strategy == Strategy::PureStates)
            {
                return Err(
                    "with the `triplet` rule and all weight on a double, nothing holds the emptied orbital in place; \
                            give the other states some weight, or use `sum-rule`"
                        .into(),
                );
            }
        }
        Ok(())
    }

    /// The state's term symbol, or the sum of those that its mixture holds.
    pub fn term(&self, state: &State, group: &PointGroup) -> Option<String> {
        let configuration = &state.configurations[0];
        let open = (0..self.described.len()).map(|orbital| self.shell(orbital)).dedup().filter_map(
            |shell| {
                let electrons: usize =
                    configuration.0[shell.clone()].iter().map(|&count| usize::from(count)).sum();
                // Holes transform as electrons do.
                let carriers = electrons.min(2 * shell.len() - electrons);
                (carriers > 0).then_some((shell.start, carriers))
            },
        );
        let shells: Option<Vec<_>> = open
            .map(|(orbital, carriers)| {
                Some((self.described[orbital].irrep?, carriers, state.multiplicity > carriers))
            })
            .collect();
        Some(group.terms(&shells?)).filter(|terms| !terms.is_empty())
    }
}
