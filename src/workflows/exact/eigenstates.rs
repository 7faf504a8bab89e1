//! Which eigenstates an ensemble's states are, and the density at which the functionals are wanted.

use itertools::Itertools;

use super::setting::{Setting, weighted};
use super::size;
use crate::error::{Error, Result};
use crate::exact::{Interacting, Roots, Spin, occupations, representable};
use crate::job::{Density, Results};
use crate::linalg::{Matrix, Vector};
use crate::states::Ensemble;
use crate::workflows::reference::Reference;

const SAME_WEIGHT: f64 = 1e-9;

/// The diagonalised system, the orbitals' names, and the ensemble with the eigenstates of each of its states.
pub struct Diagonalised<'a> {
    pub interacting: Interacting<'a>,
    pub names: Reference,
    pub ensemble: Ensemble,
    pub roots: Vec<Roots>,
}

impl<'a> Setting<'a> {
    pub fn diagonalise_ground(&'a self) -> (Interacting<'a>, Roots) {
        let (mut interacting, spin) =
            (Interacting::new(self.system, &self.potentials), size::ground_spin(self.job));
        interacting.include(spin);
        let range = 0..interacting.degeneracy(spin, 0).max(1);
        (interacting, Roots { spin, range })
    }

    pub fn diagonalise(&'a self) -> Result<Diagonalised<'a>> {
        let mut names = self.first_names();
        if self.real_space.is_none() {
            // A lattice's names need no diagonalisation, so a wrong one is refused at once.
            self.ensemble(&names)?;
        }
        let (mut interacting, ground) = self.diagonalise_ground();
        if self.real_space.is_some() {
            let density = interacting.states(&[ground]).swap_remove(0).density;
            let kohn_sham = self.kohn_sham(&names, &density);
            let found = kohn_sham
                .invert(&names.ground.occupations(), &self.potentials.moments(&density))?;
            names = self.names_from(&kohn_sham, &found.coefficients);
        }
        let ensemble = self.ensemble(&names)?;
        let spins = ensemble
            .states
            .iter()
            .map(|state| Spin { electrons: state.electrons(), multiplicity: state.multiplicity })
            .collect_vec();
        size::check(self.job, self.input, &spins, self.memory)?;
        spins.iter().for_each(|&spin| interacting.include(spin));
        let roots = self.assign(&interacting, &ensemble, &spins)?;
        self.check_weights(&interacting, &ensemble, &roots)?;
        Ok(Diagonalised { interacting, names, ensemble, roots })
    }

    fn state_error(&self, state: usize, cause: String) -> Error {
        state
            .checked_sub(1)
            .map_or(&self.input.location, |index| &self.job.calculation.states[index].location)
            .error(cause)
    }

    /// Each state takes the next level of its spin with all its partners, unless later states are there to share it.
    fn assign(
        &self,
        interacting: &Interacting,
        ensemble: &Ensemble,
        spins: &[Spin],
    ) -> Result<Vec<Roots>> {
        let mut roots: Vec<Roots> = Vec::new();
        for (index, (state, &spin)) in ensemble.states.iter().zip(spins).enumerate() {
            let first = roots
                .iter()
                .rfind(|earlier| earlier.spin == spin)
                .map_or(0, |earlier| earlier.range.end);
            let count = match interacting.degeneracy(spin, first) {
                0 => {
                    return Err(self.state_error(
                        index,
                        format!("state {}: no eigenstate of this spin is left for it", state.label),
                    ));
                }
                level if spins[index + 1..].contains(&spin) => {
                    level.min(state.configurations.len())
                }
                level => level,
            };
            roots.push(Roots { spin, range: first..first + count });
        }
        Ok(roots)
    }

    /// Each spin has its own variational principle, which needs weights that do not rise from root to root.
    fn check_weights(
        &self,
        interacting: &Interacting,
        ensemble: &Ensemble,
        roots: &[Roots],
    ) -> Result<()> {
        let per_component = |state: usize| {
            ensemble.states[state].weight
                / (roots[state].range.len() * roots[state].spin.multiplicity) as f64
        };
        for (lower, upper) in (0..roots.len()).tuple_combinations() {
            let (below, above) = (&roots[lower], &roots[upper]);
            let (rise, labels) = (
                per_component(upper) - per_component(lower),
                [lower, upper].map(|state| &ensemble.states[state].label),
            );
            let comparable = below.spin == above.spin
                || (lower == 0 && below.spin.electrons == above.spin.electrons);
            if comparable && rise > SAME_WEIGHT {
                let cause = format!(
                    "the weights rise with energy ({} has more than {}, per component), so there is no exact ensemble functional",
                    labels[1], labels[0]
                );
                return Err(self.state_error(upper, cause));
            }
            let shared = below.spin == above.spin
                && below.range.start + interacting.degeneracy(below.spin, below.range.start)
                    > above.range.start;
            if shared && rise < -SAME_WEIGHT {
                let cause = format!(
                    "{} and {} are degenerate, so their weights must be equal",
                    labels[0], labels[1]
                );
                return Err(self.state_error(upper, cause));
            }
        }
        Ok(())
    }

    pub fn check_potential_is_fixed(&self, ensemble: &Ensemble) -> Result<()> {
        let (least, most) =
            occupations(ensemble).iter().copied().minmax().into_option().unwrap_or_default();
        match most - least > 1e-7 {
            true => Ok(()),
            false => Err(self.state_error(
                ensemble.states.len() - 1,
                "these weights fill every orbital equally, so the ensemble's density does not fix the potential".into(),
            )),
        }
    }

    /// A density matrix with the wanted density. `exact` may be missing where the site occupations are given.
    pub fn target(
        &self,
        results: &mut Results,
        ensemble: &Ensemble,
        exact: Option<&Diagonalised>,
    ) -> Result<Matrix> {
        let of_states = |ensemble: &Ensemble| -> Result<Matrix> {
            let Diagonalised { interacting, roots, .. } =
                exact.expect("only site occupations need no diagonalisation");
            self.check_weights(interacting, ensemble, roots)?;
            Ok(weighted(
                &ensemble.weights(),
                interacting.states(roots).iter().map(|state| &state.density),
            ))
        };
        let density = match &self.input.density {
            Density::Exact => return of_states(ensemble),
            Density::Weights(weights) => {
                of_states(&ensemble.with_weights(weights.iter().copied()))?
            }
            Density::Sites(sites) => Matrix::from_diag(&Vector::from(sites.clone())),
        };
        if self.real_space.is_none() {
            self.check_domain(results, &density.diag().to_vec(), ensemble)?;
        }
        results
            .note("the density is given, so the levels and energies belong to the external potential that yields it");
        Ok(density)
    }

    fn check_domain(
        &self,
        results: &mut Results,
        density: &[f64],
        ensemble: &Ensemble,
    ) -> Result<()> {
        let dimer = density.len() == 2 && self.job.calculation.system.electrons() == 2;
        match representable(density, &occupations(ensemble)) {
            Ok(room) if room < 1e-9 => {
                results.warn("the density is on the edge of the domain, where the potentials diverge; only the functionals have a limit, reached to about 1e-5");
                Ok(())
            }
            Ok(_) => Ok(()),
            Err((_, most)) if dimer => Err(self.input.location.error(format!(
                "no ensemble with these weights has the density n = {}: it is outside |n - 1| <= 1 - w = {:.6}, w being the upper orbital's occupation",
                density[0],
                most - 1.0
            ))),
            Err((sites, most)) => Err(self.input.location.error(format!(
                "no ensemble with these weights has this density: its {sites} fullest sites hold more than the {most:.6} electrons of as many orbitals"
            ))),
        }
    }
}
