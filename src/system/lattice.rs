//! The Hubbard model, in the orthonormal basis of its sites.

use super::input::Lattice;
use super::one_body::OneBody;
use super::quadrature::Quadrature;
use super::{Accuracy, System};
use crate::integrals::{CoulombExchange, DensityRepulsion, Repulsion};
use crate::linalg::{Matrix, Vector};
use crate::symmetry::Symmetry;

pub struct LatticeSystem {
    one_body: OneBody,
    /// U.
    repulsion: f64,
}

impl LatticeSystem {
    pub fn new(lattice: &Lattice) -> Self {
        let sites = lattice.potential.len();
        let mut kinetic = Matrix::zeros((sites, sites));
        for &([from, to], hopping) in &lattice.bonds {
            kinetic[[from, to]] = -hopping;
            kinetic[[to, from]] = -hopping;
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
        let on_site = |density: &Matrix| {
            let coulomb = Matrix::from_diag(&density.diag()) * self.repulsion;
            CoulombExchange { exchange: Some(coulomb.clone()), coulomb }
        };
        densities.iter().map(on_site).collect()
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

#[cfg(test)]
mod tests {
    use itertools::iproduct;

    use super::*;
    use crate::integrals::{orbital_pairs, pair_index};

    #[test]
    fn integrals_and_their_factors_over_any_orbitals() {
        let system = LatticeSystem::new(&Lattice {
            bonds: Vec::new(),
            repulsion: 3.0,
            potential: vec![0.0; 4],
            electrons: 4,
            multiplicity: 1,
        });
        let orbitals = Matrix::from_shape_fn((4, 3), |(site, p)| ((site + 5 * p * p) as f64).sin());
        let integrals = system.integrals(&orbitals);
        let factors = system.pair_factors(&orbitals);
        let from_factors = factors.dot(&factors.t());
        for ((p, q), r, s) in iproduct!(orbital_pairs(3), 0..3, 0..3) {
            let on_sites = orbitals.rows().into_iter().map(|c| c[p] * c[q] * c[r] * c[s]);
            let wanted = 3.0 * on_sites.sum::<f64>();
            let place = [pair_index(p, q), pair_index(r, s)];
            assert!((integrals[place] - wanted).abs() < 1e-13);
            assert!((from_factors[place] - wanted).abs() < 1e-12);
        }
    }
}
