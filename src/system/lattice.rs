//! The Hubbard model, in the orthonormal basis of its sites.

use super::{Accuracy, OneBody, Quadrature, System};
use crate::integrals::{CoulombExchange, DensityRepulsion, Repulsion};
use crate::linalg::{Matrix, Vector};
use crate::symmetry::Symmetry;
use crate::system::Lattice;

pub struct LatticeSystem {
    one_body: OneBody,
    repulsion: f64,
}

impl LatticeSystem {
    pub fn new(lattice: &Lattice) -> Self {
        let sites = lattice.potential.len();
        let mut kinetic = Matrix::zeros((sites, sites));
        for &([from, to], hopping) in &lattice.bonds {
            (kinetic[[from, to]], kinetic[[to, from]]) = (-hopping, -hopping);
        }
        let one_body = OneBody {
            overlap: Matrix::eye(sites),
            orthonormal: Matrix::eye(sites),
            hamiltonian: &kinetic + &Matrix::from_diag(&Vector::from(lattice.potential.clone())),
            kinetic,
            nuclear_energy: 0.0,
            symmetry: Symmetry::of_lattice(sites),
        };
        Self { one_body, repulsion: lattice.repulsion }
    }
}

/// The only integrals are (ii|ii) = U, so J and K are the same diagonal matrix.
impl DensityRepulsion for LatticeSystem {
    fn coulomb_exchange(&self, densities: &[Matrix], _: bool) -> Vec<CoulombExchange> {
        let on_site =
            densities.iter().map(|density| Matrix::from_diag(&density.diag()) * self.repulsion);
        on_site
            .map(|coulomb| CoulombExchange { exchange: Some(coulomb.clone()), coulomb })
            .collect()
    }
}

impl System for LatticeSystem {
    fn one_body(&self) -> &OneBody {
        &self.one_body
    }

    fn guess(&self) -> Matrix {
        self.one_body.hamiltonian.clone()
    }

    fn repulsion(&self, _: usize) -> &dyn Repulsion {
        self
    }

    fn quadrature(&self, _: Accuracy) -> Option<&Quadrature> {
        None
    }
}
