//! The exact theory: the functionals at one density, and the levels and densities extracted from its Kohn–Sham ensemble.

use itertools::Itertools;

use super::eigenstates::Diagonalised;
use super::rows::Solved;
use super::setting::{Setting, weighted};
use crate::error::Result;
use crate::exact::{
    Check, Eigenstate, Extraction, Filled, Inverted, Maximum, occupations, orbital_slope,
};
use crate::job::{EnergyTerms, PotentialSearch, Results};
use crate::linalg::{Matrix, Vector, inner, solve_symmetric};
use crate::workflows::Context;

/// Above this ∫ |n_KS − n|, in electrons, the Kohn–Sham quantities deserve a warning.
const POOR_DENSITY: f64 = 0.1;

/// Both maximisations at one density.
struct Inversion<'a> {
    setting: &'a Setting<'a>,
    solved: Solved<'a>,
    target: &'a Matrix,
    interacting: &'a Maximum<Vec<Eigenstate>>,
    free: &'a Maximum<Filled>,
    extraction: Extraction,
    /// Of the Kohn–Sham states: the density matrices, and ⟨T + W⟩.
    densities: Vec<Matrix>,
    internal: Vector,
}

pub fn run(context: &mut Context, setting: &Setting) -> Result<()> {
    let exact = context.timed("diagonalisation", |_| setting.diagonalise())?;
    let Diagonalised { names, ensemble, roots, .. } = &exact;
    setting.check_potential_is_fixed(ensemble)?;
    let target = setting.target(context.results, ensemble, Some(&exact))?;
    let (kohn_sham, moments) =
        (setting.kohn_sham(names, &target), setting.potentials.moments(&target));
    let (interacting, free) = context.timed("lieb_maximisation", |_| -> Result<_> {
        Ok((
            exact.interacting.maximise(roots, &ensemble.weights(), &moments)?,
            kohn_sham.invert(&occupations(ensemble), &moments)?,
        ))
    })?;
    let inverted = Inverted {
        ensemble,
        roots,
        interacting: &exact.interacting,
        kohn_sham: &kohn_sham,
        target: &target,
        exact: &interacting,
        free: &free,
    };
    let extraction = context.timed("extraction", |_| inverted.extract());
    let (external, filled) = (&interacting.coefficients, &free.point.state);
    let hxc = &(&free.coefficients - external);
    let solved = Solved {
        names,
        ensemble,
        kohn_sham: &kohn_sham,
        filled,
        tail_density: &target,
        external,
        hxc,
    };
    let (densities, own) = (solved.densities(), setting.external());
    let internal = filled.expectation_values(&setting.energy(ensemble))
        - Vector::from_iter(densities.iter().map(|density| inner(&own, density)));
    let inversion = Inversion {
        setting,
        solved,
        target: &target,
        interacting: &interacting,
        free: &free,
        extraction,
        densities,
        internal,
    };
    inversion.enter_functionals(context.results);
    inversion.enter_states(context.results);
    inversion.enter_check(context.results);
    inversion.enter_quality(context.results);
    for ((state, roots), row) in ensemble.states.iter().zip(roots).zip(&mut context.results.states)
    {
        row.degeneracy = roots.range.len();
        if row.degeneracy != state.configurations.len() {
            context.results.notes.push(format!(
                "state {} is a level of {} eigenstates, and its Kohn-Sham state a mixture of {} configurations",
                state.label,
                row.degeneracy,
                state.configurations.len()
            ));
        }
    }
    context.timed("models", |context| {
        super::models::enter(
            context.results,
            setting,
            &exact,
            &kohn_sham,
            &target,
            &inversion.densities,
        )
    })
}

impl Inversion<'_> {
    /// The external potential that yields the density.
    fn external(&self) -> Matrix {
        self.setting.external() + self.setting.potentials.matrix(self.solved.external)
    }

    fn kohn_sham_density(&self) -> Matrix {
        weighted(&self.solved.ensemble.weights(), &self.densities)
    }

    fn enter_functionals(&self, results: &mut Results) {
        let (setting, solved, ensemble) = (self.setting, &self.solved, self.solved.ensemble);
        let (one_body, weights) = (setting.system.one_body(), ensemble.weights());
        let own = inner(&setting.external(), self.target);
        let universal = self.interacting.value - own;
        let kinetic = self.free.value - own - inner(&solved.kohn_sham.reference, self.target);
        let hartree_exchange =
            weights.dot(&self.internal) - inner(&one_body.kinetic, &self.kohn_sham_density());

        let Extraction { levels, derivatives, shift, .. } = &self.extraction;
        setting.enter(results, solved, levels, derivatives);
        results.levy_zahariev_shift = Some(*shift);
        results.exact.universal_functional = Some(universal);
        results.energy_terms = Some(EnergyTerms {
            kinetic,
            external: inner(&self.external(), self.target),
            hartree_exchange,
            correlation: Some(universal - kinetic - hartree_exchange),
            exchange_correlation: None,
            nuclear: one_body.nuclear_energy * weights.sum(),
        });
    }

    /// The change of the Kohn–Sham potential along a state's extraction direction, at fixed external potential.
    fn potential_change(&self, state: usize) -> Matrix {
        let (potentials, orbitals) = (&self.setting.potentials, &self.solved.filled.orbitals);
        let (ratio, exact) = (self.solved.ensemble.ratio(state), &self.interacting.point.state);
        let mean =
            weighted(&self.solved.ensemble.weights(), exact.iter().map(|state| &state.density));
        let tail = self.setting.tail(&exact[state].density) - self.setting.tail(&mean) * ratio;
        let from_tail =
            orbitals.sensitivity(&orbitals.slope_of(&tail, &self.solved.mean_occupations()));
        let missing = &exact[state].density
            - &self.densities[state]
            - (mean - self.kohn_sham_density()) * ratio
            - from_tail;
        let stiffness = &self.free.point.response - &potentials.penalty;
        potentials.matrix(&solve_symmetric(&stiffness, &potentials.moments(&missing), 1e-15)) + tail
    }

    /// The change of one Kohn–Sham state's ⟨T + W⟩ with the potential.
    fn internal_change(&self, state: usize, change: &Matrix) -> f64 {
        let (orbitals, mut alone) = (&self.solved.filled.orbitals, self.solved.ensemble.clone());
        alone
            .states
            .iter_mut()
            .enumerate()
            .for_each(|(other, each)| each.weight = f64::from(u8::from(other == state)));
        let slope = orbital_slope(&self.setting.energy(&alone), &orbitals.coefficients).1
            - orbitals.slope_of(&self.setting.external(), &self.solved.occupations(state));
        inner(&orbitals.sensitivity(&slope), change)
    }

    fn enter_states(&self, results: &mut Results) {
        let setting = self.setting;
        let external = self.external();
        let (nuclear, smooth) =
            (setting.system.one_body().nuclear_energy, !self.solved.filled.is_mixed());
        let mut density_driven = 0.0;
        for (state, (row, exact)) in
            results.states.iter_mut().zip(&self.interacting.point.state).enumerate()
        {
            let change = self.potential_change(state);
            row.site_occupations = match &self.extraction.site_occupations {
                Some(extracted) => Some(extracted[state].clone()),
                None => setting.sites(&exact.density),
            };
            row.dipole = setting.dipole(&exact.density);
            let component = exact.energy - inner(&external, &exact.density) - self.internal[state];
            let relaxation = smooth.then(|| row.weight * self.internal_change(state, &change));
            density_driven += row.weight * relaxation.unwrap_or(0.0);
            row.exact.exact_energy = Some(exact.energy + nuclear);
            row.exact.exact_site_occupations = setting.sites(&exact.density);
            row.exact.correlation_energy = Some(
                row.energy
                    - nuclear
                    - self.internal[state]
                    - inner(&external, &self.densities[state]),
            );
            row.exact.correlation_component = Some(component);
            row.exact.state_driven_correlation =
                relaxation.map(|relaxation| component - relaxation);
            results.arrays.insert(format!("states/{state}/density"), exact.density.clone());
        }
        let correlation =
            results.energy_terms.as_ref().and_then(|terms| terms.correlation).filter(|_| smooth);
        results.density_driven_correlation = correlation.map(|_| density_driven);
        results.exact.state_driven_correlation =
            correlation.map(|correlation| correlation - density_driven);
    }

    /// Says when the extracted and diagonalised values disagree, or agree by construction.
    fn enter_check(&self, results: &mut Results) {
        let lacks_occupations =
            self.setting.real_space.is_none() && self.extraction.site_occupations.is_none();
        match self.extraction.check {
            Check::Failed(miss) => results.warn(format!(
                "the extracted levels miss the diagonalised ones by up to {miss:.1e}, so the \
                 Kohn-Sham potential or the weight derivative is not to be trusted"
            )),
            Check::SingleState => results.note(
                "a single state has no weight derivative, so its extracted level equals the \
                 diagonalised one by construction",
            ),
            Check::NoDerivative => results.warn(
                "finite differences gave no weight derivative at this density; it is taken from \
                 the eigenvalues, so extracted and diagonalised values agree by construction",
            ),
            Check::Passed if lacks_occupations => results.warn(
                "finite differences gave no weight derivative of the potential, so the \
                 extracted site occupations are the diagonalised ones",
            ),
            Check::Passed => {}
        }
    }

    fn enter_quality(&self, results: &mut Results) {
        let (setting, filled) = (self.setting, self.solved.filled);
        let search = setting.summarise(self.free, &(self.kohn_sham_density() - self.target));
        if let Some(error) = search.density_error.filter(|&error| error > POOR_DENSITY) {
            results.warn(format!(
                "the Kohn-Sham density misses the exact one by {error:.2} electrons; check that `from` and `to` describe \
                 the lowest eigenstates, or use a larger basis"
            ));
        }
        results.exact.potential_search = Some(search);
        results.exact.representable = Some(!filled.is_mixed());
        if filled.is_mixed() {
            let swaps = filled.swaps.0.iter().map(|swap| {
                let lower = swap.level + 1;
                format!("orbitals {lower} and {} in a share of {:.6}", lower + 1, swap.share)
            });
            results.warn(format!(
                "no single Kohn-Sham ensemble has this density: it takes a mixture that swaps the degenerate {}, \
                 and has no state-driven and density-driven split",
                swaps.format(", ")
            ));
        }
    }
}

impl Setting<'_> {
    /// `miss` is the density matrix found less the one wanted.
    pub fn summarise<State>(&self, maximum: &Maximum<State>, miss: &Matrix) -> PotentialSearch {
        let on_sites = || miss.diag().iter().map(|value| value.abs()).sum();
        PotentialSearch {
            density_error: Some(
                self.real_space
                    .as_ref()
                    .map_or_else(on_sites, |real_space| real_space.absolute_integral(miss)),
            ),
            ..self.search(&maximum.coefficients, maximum.iterations, maximum.residual())
        }
    }

    pub fn search(
        &self,
        coefficients: &Vector,
        iterations: usize,
        gradient: f64,
    ) -> PotentialSearch {
        let penalty = self.real_space.as_ref().map(|_| self.potentials.penalty_of(coefficients));
        let regularisation = penalty.map(|_| self.input.regularisation);
        PotentialSearch {
            functions: self.potentials.count(),
            iterations,
            gradient,
            regularisation,
            penalty,
            density_error: None,
        }
    }
}
