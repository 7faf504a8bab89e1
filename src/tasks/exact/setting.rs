//! What these calculations share: the system with its potentials, and the Kohn–Sham states' names.

use super::input::ExactInput;
use super::real_space::RealSpace;
use crate::energy::{Energy, Method};
use crate::error::Result;
use crate::exact::{KohnSham, Maximum, Potentials};
use crate::linalg::{Matrix, Vector, largest};
use crate::orbitals::{Naming, Reference};
use crate::properties::DensityMeter;
use crate::states::{Ensemble, Kind};
use crate::system::System;
use crate::tasks::calculation::Calculation;
use crate::tasks::point::{Level, Point, PotentialSearch};
use crate::tasks::session::Session;

pub struct Setting<'a> {
    pub session: &'a Session<'a>,
    pub calculation: &'a Calculation,
    pub input: &'a ExactInput,
    pub system: &'a dyn System,
    /// Hartree–Fock, with the input's ensemble correlation.
    pub method: &'a Method,
    pub potentials: Potentials,
    pub meter: DensityMeter<'a>,
    /// None for a lattice.
    pub real_space: Option<RealSpace<'a>>,
}

/// Σ w_I D_I, of at least one state.
pub fn weighted<'a>(weights: &Vector, densities: impl IntoIterator<Item = &'a Matrix>) -> Matrix {
    let terms = densities.into_iter().zip(weights).map(|(density, &weight)| density * weight);
    terms.reduce(|sum, term| sum + term).expect("an ensemble has a ground state")
}

impl<'a> Setting<'a> {
    pub fn new(
        session: &'a Session,
        calculation: &'a Calculation,
        input: &'a ExactInput,
        system: &'a dyn System,
        method: &'a Method,
    ) -> Self {
        let grid = calculation.method.grid;
        let real_space = system.molecular().map(|molecule| RealSpace::new(molecule, input, grid));
        let hopping = &system.one_body().kinetic;
        let potentials = match &real_space {
            Some(real_space) => real_space.potentials(),
            None => Potentials::of_sites(hopping.nrows(), largest(hopping)),
        };
        let meter = DensityMeter::new(system);
        Self { session, calculation, input, system, method, potentials, meter, real_space }
    }

    pub fn is_lattice(&self) -> bool {
        self.real_space.is_none()
    }

    /// The diagonal of a density matrix or a potential, on a lattice.
    pub fn sites(&self, matrix: &Matrix) -> Option<Vec<f64>> {
        self.is_lattice().then(|| matrix.diag().to_vec())
    }

    /// h − T.
    pub fn external(&self) -> Matrix {
        &self.system.one_body().hamiltonian - &self.system.one_body().kinetic
    }

    /// The fixed part of the Hxc potential, which is zero on a lattice.
    pub fn tail(&self, density: &Matrix) -> Matrix {
        match &self.real_space {
            Some(real_space) => real_space.tail(density),
            None => Matrix::zeros(density.raw_dim()),
        }
    }

    /// The Kohn–Sham system with the tail of `density`.
    pub fn kohn_sham(&'a self, names: &'a Reference, density: &Matrix) -> KohnSham<'a> {
        KohnSham {
            system: self.system,
            potentials: &self.potentials,
            reference: self.tail(density),
            template: (&names.orbitals[0], &names.described),
        }
    }

    /// The orbitals that the system starts from. On a lattice they are the ones that names refer
    /// to.
    pub fn first_names(&self) -> Reference {
        Reference::first(self.system, self.calculation.system.spins(), self.method.unrestricted)
    }

    /// The orbitals of a ground state's Kohn–Sham potential.
    pub fn names_from(&self, kohn_sham: &KohnSham, coefficients: &Vector) -> Reference {
        let one_body = self.system.one_body();
        let operator = kohn_sham.hxc_potential(coefficients) + &one_body.hamiltonian;
        let (orbitals, described) = one_body.symmetry.canonical(&operator, &one_body.orthonormal);
        Reference::aufbau(vec![orbitals], described, self.calculation.system.spins())
    }

    pub fn ensemble(&self, names: &Reference) -> Result<Ensemble> {
        let Calculation { states, kind, .. } = self.calculation;
        Naming::new(self.system, names).ensemble(
            states,
            *kind,
            self.calculation.coverage(self.method),
        )
    }

    pub fn energy(&self, ensemble: &Ensemble) -> Energy<'a> {
        Energy::new(self.system, self.method, ensemble)
    }

    pub fn ground_energy(&self, names: &Reference) -> Energy<'a> {
        self.energy(&Ensemble { kind: Kind::Gok, states: vec![names.ground.clone()] })
    }

    /// `energies` lack the nuclear repulsion, and `densities` are those of the configurations.
    pub fn enter_levels(
        &self,
        point: &mut Point,
        (names, ensemble): (&Reference, &Ensemble),
        energies: &Vector,
        densities: &[Matrix],
    ) {
        let naming = Naming::new(self.system, names);
        let nuclear = self.system.one_body().nuclear_energy;
        for (place, (state, density)) in ensemble.states.iter().zip(densities).enumerate() {
            let level = Level::new(state, naming.term(state), energies[place] + nuclear);
            point.levels.push(Level { kohn_sham: self.meter.briefly(density), ..level });
            point.wavefunction.state_mut(place).kohn_sham_density = Some(density.clone());
        }
        point.ensemble_energy = Some(point.weighted_energy());
    }

    /// `miss` is the density matrix found less the one wanted.
    pub fn maximisation<State>(&self, maximum: &Maximum<State>, miss: &Matrix) -> PotentialSearch {
        let density_error = Some(match &self.real_space {
            Some(real_space) => real_space.absolute_integral(miss),
            None => miss.diag().abs().sum(),
        });
        let search = self.search(&maximum.coefficients, maximum.iterations, maximum.residual());
        PotentialSearch { density_error, ..search }
    }

    pub fn search(
        &self,
        coefficients: &Vector,
        iterations: usize,
        gradient: f64,
    ) -> PotentialSearch {
        let is_regularised = !self.is_lattice();
        PotentialSearch {
            functions: self.potentials.count(),
            iterations,
            gradient,
            regularisation: is_regularised.then_some(self.input.regularisation),
            penalty: is_regularised.then(|| self.potentials.penalty_of(coefficients)),
            density_error: None,
        }
    }
}
