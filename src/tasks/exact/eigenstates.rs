//! Which eigenstates an ensemble's states are, and the density at which the functionals are wanted.

use itertools::Itertools;

use super::input::Density;
use super::setting::{Setting, weighted};
use super::size;
use crate::ci::Spin;
use crate::error::{Error, Result};
use crate::exact::{Interacting, Roots, occupations, representable};
use crate::linalg::{Matrix, Vector};
use crate::orbitals::Reference;
use crate::solve::Phase;
use crate::states::{Ensemble, State};
use crate::tasks::point::{ExactRemark, Point, Remark};

const SAME_WEIGHT: f64 = 1e-9;
const SAME_OCCUPATION: f64 = 1e-7;
/// A density with less room than this, in electrons, is on the edge of the domain.
const EDGE: f64 = 1e-9;

/// The diagonalised system, with the eigenstates of each of an ensemble's states.
pub struct Diagonalised<'a> {
    pub interacting: Interacting<'a>,
    /// The orbitals that the states' names refer to.
    pub names: Reference,
    pub ensemble: Ensemble,
    pub roots: Vec<Roots>,
}

impl<'a> Setting<'a> {
    pub fn diagonalise_ground(&'a self) -> (Interacting<'a>, Roots) {
        let spin = size::ground_spin(&self.calculation.system);
        let mut interacting = Interacting::new(self.system, &self.potentials);
        interacting.include(spin);
        let range = 0..interacting.degeneracy(spin, 0).max(1);
        (interacting, Roots { spin, range })
    }

    pub fn diagonalise(&'a self) -> Result<Diagonalised<'a>> {
        self.session.timed(Phase::Diagonalisation, || {
            let mut names = self.first_names();
            if self.is_lattice() {
                // A lattice's names need no diagonalisation, so a wrong one is refused at once.
                self.ensemble(&names)?;
            }
            let (mut interacting, ground) = self.diagonalise_ground();
            if !self.is_lattice() {
                // A molecule's names are those of its exact Kohn–Sham ground state.
                let density = interacting.states(&[ground]).swap_remove(0).density;
                let kohn_sham = self.kohn_sham(&names, &density);
                let moments = self.potentials.moments(&density);
                let found = kohn_sham.invert(&names.ground.occupations(), &moments)?;
                names = self.names_from(&kohn_sham, &found.coefficients);
            }

            let ensemble = self.ensemble(&names)?;
            let spin = |state: &State| Spin {
                electrons: state.electrons(),
                multiplicity: state.multiplicity,
            };
            let spins = ensemble.states.iter().map(spin).collect_vec();
            size::check(self.calculation, self.input, &spins, self.session.memory)?;
            for &spin in &spins {
                interacting.include(spin);
            }
            let roots = self.assign(&interacting, &ensemble, &spins)?;
            self.check_weights(&interacting, &ensemble, &roots)?;
            Ok(Diagonalised { interacting, names, ensemble, roots })
        })
    }

    /// At the state's place in the input.
    fn state_error(&self, state: usize, cause: impl std::fmt::Display) -> Error {
        let excited = state.checked_sub(1).map(|index| &self.calculation.states[index].location);
        excited.unwrap_or(&self.input.location).error(cause)
    }

    /// Each state takes the next level of its spin with all its partners, unless later states are
    /// there to share it.
    fn assign(
        &self,
        interacting: &Interacting,
        ensemble: &Ensemble,
        spins: &[Spin],
    ) -> Result<Vec<Roots>> {
        let mut roots: Vec<Roots> = Vec::new();
        for (index, (state, &spin)) in ensemble.states.iter().zip(spins).enumerate() {
            let earlier = roots.iter().rfind(|earlier| earlier.spin == spin);
            let first = earlier.map_or(0, |earlier| earlier.range.end);
            let mut count = interacting.degeneracy(spin, first);
            if count == 0 {
                let cause =
                    format!("state {}: no eigenstate of this spin is left for it", state.label);
                return Err(self.state_error(index, cause));
            }
            if spins[index + 1..].contains(&spin) {
                count = count.min(state.configurations.len());
            }
            roots.push(Roots { spin, range: first..first + count });
        }
        Ok(roots)
    }

    /// Each spin has its own variational principle, which needs weights that do not rise from root
    /// to root.
    fn check_weights(
        &self,
        interacting: &Interacting,
        ensemble: &Ensemble,
        roots: &[Roots],
    ) -> Result<()> {
        let per_component = |state: usize| {
            let components = roots[state].range.len() * roots[state].spin.multiplicity;
            ensemble.states[state].weight / components as f64
        };
        for (lower, upper) in (0..roots.len()).tuple_combinations() {
            let [below, above] = [&roots[lower], &roots[upper]];
            let [first, second] = [lower, upper].map(|state| &ensemble.states[state].label);
            let rise = per_component(upper) - per_component(lower);
            let same_spin = below.spin == above.spin;
            let comparable =
                same_spin || (lower == 0 && below.spin.electrons == above.spin.electrons);
            if comparable && rise > SAME_WEIGHT {
                let cause = format!(
                    "the weights rise with energy ({second} has more than {first}, per component), \
                     so there is no exact ensemble functional"
                );
                return Err(self.state_error(upper, cause));
            }
            let level_end =
                below.range.start + interacting.degeneracy(below.spin, below.range.start);
            if same_spin && level_end > above.range.start && rise < -SAME_WEIGHT {
                let cause =
                    format!("{first} and {second} are degenerate, so their weights must be equal");
                return Err(self.state_error(upper, cause));
            }
        }
        Ok(())
    }

    pub fn check_potential_is_fixed(&self, ensemble: &Ensemble) -> Result<()> {
        let range = occupations(ensemble).into_iter().minmax().into_option();
        if range.is_some_and(|(least, most)| most - least > SAME_OCCUPATION) {
            return Ok(());
        }
        let cause = "these weights fill every orbital equally, so the ensemble's density does not \
                     fix the potential";
        Err(self.state_error(ensemble.states.len() - 1, cause))
    }

    /// A density matrix with the wanted density. Only site occupations can do without `exact`.
    pub fn target(
        &self,
        ensemble: &Ensemble,
        exact: Option<&Diagonalised>,
        point: &mut Point,
    ) -> Result<Matrix> {
        let of_states = |ensemble: &Ensemble| -> Result<Matrix> {
            let Diagonalised { interacting, roots, .. } =
                exact.ok_or_else(|| Error::other("the exact density needs a diagonalisation"))?;
            self.check_weights(interacting, ensemble, roots)?;
            let states = interacting.states(roots);
            Ok(weighted(&ensemble.weights(), states.iter().map(|state| &state.density)))
        };
        let density = match &self.input.density {
            Density::Exact => return of_states(ensemble),
            Density::Weights(weights) => {
                of_states(&ensemble.with_weights(weights.iter().copied()))?
            }
            Density::Sites(sites) => Matrix::from_diag(&Vector::from(sites.clone())),
        };
        if let Some(sites) = self.sites(&density)
            && self.room_in_domain(&sites, ensemble)? < EDGE
        {
            point.remarks.push(Remark::Exact(ExactRemark::EdgeOfDomain));
        }
        point.remarks.push(Remark::Exact(ExactRemark::GivenDensity));
        Ok(density)
    }

    /// How far site occupations are from the edge of those that the weights allow.
    fn room_in_domain(&self, sites: &[f64], ensemble: &Ensemble) -> Result<f64> {
        let is_dimer = sites.len() == 2 && self.calculation.system.electrons() == 2;
        representable(sites, &occupations(ensemble)).map_err(|(fullest, most)| {
            self.input.location.error(if is_dimer {
                format!(
                    "no ensemble with these weights has the density n = {}: it is outside \
                     |n - 1| <= 1 - w = {:.6}, w being the upper orbital's occupation",
                    sites[0],
                    most - 1.0
                )
            } else {
                format!(
                    "no ensemble with these weights has this density: its {fullest} fullest sites \
                     hold more than the {most:.6} electrons of as many orbitals"
                )
            })
        })
    }
}
