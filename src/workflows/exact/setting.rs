//! What these jobs share: the system with its potentials, and the naming of the Kohn–Sham states.

use ndarray::Axis;

use super::real_space::RealSpace;
use crate::energy::{Energy, Method, MethodInput, OpenShells, Scheme};
use crate::error::{Error, Result};
use crate::exact::{KohnSham, Potentials};
use crate::job::{ExactInput, Job, Theory};
use crate::linalg::{Matrix, Vector, eigh, largest};
use crate::states::{Ensemble, Grouped, Kind};
use crate::system::{System, SystemInput};
use crate::workflows::reference::Reference;

pub struct Setting<'a> {
    pub job: &'a Job,
    pub input: &'a ExactInput,
    pub system: &'a dyn System,
    pub memory: usize,
    /// Hartree–Fock, with the job's ensemble correlation.
    pub method: Method,
    pub potentials: Potentials,
    /// None for a lattice.
    pub real_space: Option<RealSpace<'a>>,
}

pub fn method(job: &Job, input: &ExactInput) -> Result<Method> {
    let scheme = if input.theory == Theory::MeanField {
        job.calculation.method.scheme
    } else {
        Scheme::StateAveraged
    };
    let method = MethodInput {
        functional: "hf".into(),
        scheme,
        open_shells: OpenShells::SumRule,
        ..job.calculation.method.clone()
    };
    Method::new(&method).map_err(Error::input)
}

/// Σ w_I D_I.
pub fn weighted<'a>(weights: &Vector, densities: impl IntoIterator<Item = &'a Matrix>) -> Matrix {
    let terms = densities.into_iter().zip(weights).map(|(density, &weight)| density * weight);
    terms.reduce(|sum, term| sum + term).unwrap_or_default()
}

/// Calls `work` with a density matrix as a single group of orbitals.
pub fn as_group<T>(density: &Matrix, work: impl FnOnce(Grouped) -> T) -> T {
    let eigen = eigh(density).select(|value| value > 1e-14);
    let factors = eigen.vectors * eigen.values.mapv(f64::sqrt).insert_axis(Axis(0));
    let all = 0..factors.ncols();
    work(Grouped {
        coefficients: factors.view(),
        frontier: all.end,
        groups: std::slice::from_ref(&all),
    })
}

impl<'a> Setting<'a> {
    pub fn new(
        job: &'a Job,
        input: &'a ExactInput,
        system: &'a dyn System,
        memory: usize,
    ) -> Result<Self> {
        let real_space = system
            .molecular()
            .map(|molecule| RealSpace::new(molecule, input, job.calculation.method.grid));
        let potentials = match &real_space {
            Some(real_space) => real_space.potentials(),
            None => Potentials::of_sites(
                job.calculation.system.size(),
                largest(&system.one_body().kinetic),
            ),
        };
        Ok(Self { job, input, system, memory, method: method(job, input)?, potentials, real_space })
    }

    /// h − T.
    pub fn external(&self) -> Matrix {
        &self.system.one_body().hamiltonian - &self.system.one_body().kinetic
    }

    /// (N − 1)/N: the share of a Hartree potential that gives a molecule's Hxc potential its tail.
    pub fn tail_share(&self) -> f64 {
        match &self.job.calculation.system {
            SystemInput::Lattice(_) => 0.0,
            molecule => 1.0 - 1.0 / molecule.electrons().max(1) as f64,
        }
    }

    /// The Fermi–Amaldi potential of a density, which is zero on a lattice.
    pub fn tail(&self, density: &Matrix) -> Matrix {
        if self.tail_share() == 0.0 {
            return Matrix::zeros(density.raw_dim());
        }
        as_group(density, |group| {
            self.system.repulsion(0).matrices(group, &[false]).swap_remove(0).coulomb
        }) * self.tail_share()
    }

    /// The Kohn–Sham system with the tail of `density`.
    pub fn kohn_sham(&'a self, names: &'a Reference, density: &Matrix) -> KohnSham<'a> {
        let template = (&names.orbitals[0], &names.described[..]);
        KohnSham {
            system: self.system,
            potentials: &self.potentials,
            reference: self.tail(density),
            template,
        }
    }

    /// Names the orbitals of a ground state's Kohn–Sham potential.
    pub fn names_from(&self, kohn_sham: &KohnSham, coefficients: &Vector) -> Reference {
        let one_body = self.system.one_body();
        let operator = kohn_sham.hxc_potential(coefficients) + &one_body.hamiltonian;
        let (orbitals, described) = one_body.symmetry.canonical(&operator, &one_body.orthonormal);
        Reference::filled(vec![orbitals], described, self.job.calculation.system.spins())
    }

    pub fn first_names(&self) -> Reference {
        Reference::guess(self.system, self.job, &self.method)
    }

    pub fn ensemble(&self, names: &Reference) -> Result<Ensemble> {
        names.ensemble(self.job, &self.method, self.system.one_body().symmetry.group.as_ref())
    }

    pub fn energy(&self, ensemble: &Ensemble) -> Energy<'a> {
        Energy::new(self.system, &self.method, ensemble)
    }

    pub fn ground_energy(&self, names: &Reference) -> Energy<'a> {
        self.energy(&Ensemble { kind: Kind::Gok, states: vec![names.ground.clone()] })
    }
}
