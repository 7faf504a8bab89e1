//! The results that every Kohn–Sham ensemble with a local potential has.

use itertools::Itertools;
use ndarray::Axis;

use super::setting::Setting;
use crate::exact::{Filled, KohnSham, occupations};
use crate::job::{OrbitalTable, Results, SitePotentials, StateResult};
use crate::linalg::{Matrix, Vector};
use crate::states::Ensemble;
use crate::workflows::reference::Reference;
use crate::workflows::states::orbital_labels;

/// A solved Kohn–Sham ensemble.
pub struct Solved<'a> {
    pub names: &'a Reference,
    pub ensemble: &'a Ensemble,
    pub kohn_sham: &'a KohnSham<'a>,
    pub filled: &'a Filled,
    /// The density whose Fermi–Amaldi potential is the reference.
    pub tail_density: &'a Matrix,
    /// The coefficients of what is added to the system's external potential, and of the Hxc potential.
    pub external: &'a Vector,
    pub hxc: &'a Vector,
}

impl Solved<'_> {
    pub fn occupations(&self, state: usize) -> Vector {
        self.filled.swaps.mix(&self.ensemble.states[state].occupations())
    }

    pub fn mean_occupations(&self) -> Vector {
        self.filled.swaps.mix(&occupations(self.ensemble))
    }

    pub fn densities(&self) -> Vec<Matrix> {
        (0..self.ensemble.states.len())
            .map(|state| self.filled.orbitals.density(&self.occupations(state)))
            .collect()
    }

    /// Σ n_p ε_p of each state.
    pub fn energies(&self) -> Vector {
        (0..self.ensemble.states.len())
            .map(|state| self.occupations(state).dot(&self.filled.orbitals.energies))
            .collect()
    }
}

/// The derivative of Σ w_I x_I with respect to an excited state's weight, at fixed x.
pub fn weight_slope(ensemble: &Ensemble, values: &Vector, state: usize) -> f64 {
    ensemble.weight_direction(state).dot(values)
}

impl Setting<'_> {
    /// The site occupations of a lattice's density matrix.
    pub fn sites(&self, matrix: &Matrix) -> Option<Vec<f64>> {
        self.real_space.is_none().then(|| matrix.diag().to_vec())
    }

    pub fn dipole(&self, density: &Matrix) -> Option<[f64; 3]> {
        self.real_space.as_ref().map(|real_space| real_space.moments.dipole(density))
    }

    /// `levels` lack the nuclear repulsion, and `densities` are those of the configurations.
    pub fn enter_states(
        &self,
        results: &mut Results,
        names: &Reference,
        ensemble: &Ensemble,
        levels: &Vector,
        densities: &[Matrix],
    ) {
        let one_body = self.system.one_body();
        let row = |(index, state): (usize, &crate::states::State)| StateResult {
            label: state.label.clone(),
            transition: state.transition.clone(),
            electrons: state.electrons(),
            multiplicity: state.multiplicity,
            symmetry: one_body.symmetry.group.as_ref().and_then(|group| names.term(state, group)),
            excitation_level: state.level,
            degeneracy: state.configurations.len(),
            weight: state.weight,
            energy: levels[index] + one_body.nuclear_energy,
            ks_dipole: self.dipole(&densities[index]),
            ks_site_occupations: self.sites(&densities[index]),
            ..StateResult::default()
        };
        results.states = ensemble.states.iter().enumerate().map(row).collect();
        results.ensemble_energy =
            Some(results.states.iter().map(|state| state.weight * state.energy).sum());
        let named = densities
            .iter()
            .enumerate()
            .map(|(index, density)| (format!("states/{index}/ks_density"), density.clone()));
        results.arrays.extend(named);
    }

    /// The states, orbitals and potentials. `derivatives` are ∂E_Hxc/∂w_I, with anything for the ground state.
    pub fn enter(
        &self,
        results: &mut Results,
        solved: &Solved,
        levels: &Vector,
        derivatives: &Vector,
    ) {
        let (ensemble, energies) = (solved.ensemble, solved.energies());
        self.enter_states(results, solved.names, ensemble, levels, &solved.densities());
        for (state, row) in results.states.iter_mut().enumerate().skip(1) {
            row.weight_derivative = Some(derivatives[state]);
            row.exact.ks_excitation_energy = Some(energies[state] - energies[0]);
        }
        if let [Some(cation), Some(anion)] = results.first_ions() {
            results.kohn_sham_gap = Some(energies[cation] + energies[anion] - 2.0 * energies[0]);
            results.derivative_discontinuity = Some(derivatives[cation] + derivatives[anion]);
        }
        self.enter_orbitals(results, solved);
        let density = solved.filled.orbitals.density(&solved.mean_occupations());
        let (external, hxc) = (
            self.external() + self.potentials.matrix(solved.external),
            solved.kohn_sham.hxc_potential(solved.hxc),
        );
        results.site_occupations = self.sites(&density);
        results.exact.site_potentials = self.sites(&external).map(|sites| SitePotentials {
            external: sites,
            kohn_sham: self.sites(&(&external + &hxc)),
            hxc: self.sites(&hxc),
        });
        let tail = solved.tail_density * self.tail_share();
        results.exact.potential_line =
            self.real_space.as_ref().map(|real_space| real_space.line(&density, &tail, solved.hxc));
    }

    fn enter_orbitals(&self, results: &mut Results, solved: &Solved) {
        let (orbitals, occupations) = (&solved.filled.orbitals, solved.mean_occupations());
        let order = (0..occupations.len())
            .sorted_by(|&a, &b| orbitals.energies[a].total_cmp(&orbitals.energies[b]))
            .collect_vec();
        let labels =
            orbital_labels(self.system.one_body().symmetry.group.as_ref(), &solved.names.described);
        let [energies, occupations] =
            [&orbitals.energies, &occupations].map(|values| values.select(Axis(0), &order));
        if (0..order.len()).tuple_windows().any(|(p, q)| {
            occupations[q] > occupations[p] + 1e-9 && energies[q] > energies[p] + 1e-6
        }) {
            results.warn("the Kohn-Sham occupations rise with the orbital energy, so the named configurations are not the lowest ones; check `from` and `to`");
        }
        let symmetries = order.iter().map(|&orbital| labels[orbital].clone()).collect();
        results.orbitals = Some(OrbitalTable {
            energies: energies.to_vec(),
            occupations: occupations.to_vec(),
            symmetries,
            ..Default::default()
        });
        let arrays = [
            ("orbitals/coefficients", orbitals.coefficients.select(Axis(1), &order)),
            ("orbitals/energies", energies.insert_axis(Axis(0))),
            ("orbitals/occupations", occupations.insert_axis(Axis(0))),
        ];
        results.arrays.extend(arrays.map(|(name, array)| (name.into(), array)));
    }
}
