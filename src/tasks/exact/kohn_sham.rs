//! What every Kohn–Sham ensemble with a local potential reports.

use itertools::Itertools;
use ndarray::Axis;

use super::setting::Setting;
use crate::exact::{Filled, KohnSham, occupations};
use crate::linalg::{Matrix, Vector};
use crate::orbitals::{Naming, Reference};
use crate::states::Ensemble;
use crate::tasks::point::{
    ExactRemark, GapParts, Point, Remark, SitePotentials, first_ions, orbital_table,
};

/// An orbital must be this much fuller, and this much higher in Eh, to be out of order.
const FULLER: f64 = 1e-9;
const HIGHER: f64 = 1e-6;

/// A solved Kohn–Sham ensemble.
pub struct Solved<'a> {
    pub setting: &'a Setting<'a>,
    pub names: &'a Reference,
    pub ensemble: &'a Ensemble,
    pub kohn_sham: &'a KohnSham<'a>,
    pub filled: &'a Filled,
    /// The density that gives the potential its tail.
    pub tail_density: &'a Matrix,
    /// The coefficients of what is added to the external potential, and of the Hxc potential.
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

    /// The density matrix of each state.
    pub fn densities(&self) -> Vec<Matrix> {
        let states = 0..self.ensemble.states.len();
        states.map(|state| self.filled.orbitals.density(&self.occupations(state))).collect()
    }

    /// Σ n_p ε_p of each state.
    pub fn energies(&self) -> Vector {
        let states = 0..self.ensemble.states.len();
        states.map(|state| self.occupations(state).dot(&self.filled.orbitals.energies)).collect()
    }

    /// The external potential that yields the density.
    pub fn external_potential(&self) -> Matrix {
        self.setting.external() + self.setting.potentials.matrix(self.external)
    }

    /// The levels, orbitals and potentials. `derivatives` are ∂E_Hxc/∂w_I, with anything for the
    /// ground state.
    pub fn enter(&self, point: &mut Point, levels: &Vector, derivatives: &Vector) {
        self.setting.enter_levels(point, (self.names, self.ensemble), levels, &self.densities());
        let sums = self.energies();
        for (state, level) in point.levels.iter_mut().enumerate().skip(1) {
            level.weight_derivative = Some(derivatives[state]);
            level.exact.kohn_sham_excitation = Some(sums[state] - sums[0]);
        }
        if let [Some(cation), Some(anion)] = first_ions(&point.levels) {
            point.details.gap = Some(GapParts {
                kohn_sham: sums[cation] + sums[anion] - 2.0 * sums[0],
                derivative_discontinuity: derivatives[cation] + derivatives[anion],
                exchange_only_discontinuity: None,
            });
        }
        self.enter_orbitals(point);
        self.enter_potentials(point);
    }

    fn enter_orbitals(&self, point: &mut Point) {
        let orbitals = &self.filled.orbitals;
        let order = (0..orbitals.energies.len())
            .sorted_by(|&a, &b| orbitals.energies[a].total_cmp(&orbitals.energies[b]))
            .collect_vec();
        let energies = orbitals.energies.select(Axis(0), &order);
        let occupations = self.mean_occupations().select(Axis(0), &order);
        let is_out_of_order = |(p, q): (usize, usize)| {
            occupations[q] > occupations[p] + FULLER && energies[q] > energies[p] + HIGHER
        };
        if (0..order.len()).tuple_windows().any(is_out_of_order) {
            point.remarks.push(Remark::Exact(ExactRemark::NotLowestConfigurations));
        }

        let labels = Naming::new(self.setting.system, self.names).labels;
        let labels = order.iter().map(|&orbital| labels[orbital].clone()).collect();
        let coefficients = orbitals.coefficients.select(Axis(1), &order);
        let (table, canonical) = orbital_table(coefficients, energies, occupations, labels);
        point.details.orbitals.push(table);
        point.wavefunction.canonical.push(canonical);
    }

    fn enter_potentials(&self, point: &mut Point) {
        let setting = self.setting;
        let density = self.filled.orbitals.density(&self.mean_occupations());
        let external = self.external_potential();
        let hxc = self.kohn_sham.hxc_potential(self.hxc);
        point.site_occupations = setting.sites(&density);
        let findings = &mut point.details.exact;
        findings.site_potentials = setting.sites(&external).map(|sites| SitePotentials {
            external: sites,
            kohn_sham: setting.sites(&(&external + &hxc)),
            hxc: setting.sites(&hxc),
        });
        let real_space = setting.real_space.as_ref();
        findings.potential_line =
            real_space.map(|space| space.line(&density, self.tail_density, self.hxc));
    }
}
