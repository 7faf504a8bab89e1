//! The operators applied in single precision, which takes half the time.
//!
//! The Coulomb potential of the cores would bring many times the noise of all the rest, and
//! costs little. It stays in double precision.

use itertools::Itertools;
use ndarray::s;

use super::FittedRepulsion;
use crate::integrals::repulsion::Applied;
use crate::linalg::{Matrix, product};
use crate::states::{Couplings, Grouped};

impl FittedRepulsion {
    /// For whitened integrals only.
    pub(super) fn apply_in_single_precision(
        &self,
        orbitals: Grouped,
        couplings: &Couplings,
    ) -> Applied {
        let cores = orbitals.groups.iter().filter(|group| group.end <= orbitals.frontier).count();
        let mut others = couplings.clone();
        others.coulomb.slice_mut(s![.., ..cores]).fill(0.0);
        let mut applied = self.apply_with_exchange::<f32>(orbitals, &others);

        let density = |core| product(&orbitals.columns(core), &orbitals.columns(core).t());
        let potentials = self.coulomb_matrices(&(0..cores).map(density).collect_vec());
        let frontier = s![.., orbitals.frontier..];
        for (core, potential) in potentials.iter().enumerate() {
            // F_g c_p gains a_gk J_k c_p, and J_gk = tr D_g J_k.
            let images: Matrix = product(potential, &orbitals.coefficients);
            let shares = orbitals.per_column(&couplings.coulomb.column(core).to_owned());
            applied.orbitals += &(&images * &shares);
            let integrals = orbitals.traces(&images);
            applied.integrals.coulomb.column_mut(core).assign(&integrals);
            applied.integrals.coulomb.row_mut(core).assign(&integrals);
            applied.frontier[core].coulomb =
                orbitals.coefficients.slice(frontier).t().dot(&images.slice(frontier));
        }
        applied
    }
}
