//! The exact ground-state correlation functional, which the GS-ec and GS-ic models reuse for ensembles.

use super::kohn_sham::{occupations, orbital_slope};
use super::{Interacting, KohnSham, Roots};
use crate::energy::Energy;
use crate::error::Result;
use crate::linalg::{Matrix, Vector, inner, solve_symmetric};

pub struct GroundFunctional<'a> {
    pub interacting: &'a Interacting<'a>,
    pub roots: Roots,
    pub kohn_sham: &'a KohnSham<'a>,
    /// ⟨Φ|H|Φ⟩ of the ground configuration alone.
    pub energy: Energy<'a>,
}

impl GroundFunctional<'_> {
    /// E_c[n] = F[n] − T_s[n] − E_Hx[n], and its potential unless the Kohn–Sham ground state is on a kink.
    pub fn correlation(&self, density: &Matrix) -> Result<(f64, Option<Matrix>)> {
        let (potentials, occupations) =
            (self.kohn_sham.potentials, occupations(&self.energy.ensemble));
        let (target, hamiltonian) =
            (potentials.moments(density), &self.energy.system.one_body().hamiltonian);
        let interacting = self.interacting.maximise(
            std::slice::from_ref(&self.roots),
            &Vector::ones(1),
            &target,
        )?;
        let free = self.kohn_sham.invert(&occupations, &target)?;
        let (filled, orbitals) = (&free.point.state, &free.point.state.orbitals);
        let one_body = inner(hamiltonian, &orbitals.density(&filled.swaps.mix(&occupations)));
        let correlation = interacting.value
            - free.value
            - (filled.expectation_values(&self.energy)[0] - one_body);
        let potential = (!filled.is_mixed()).then(|| {
            let slope = orbital_slope(&self.energy, &orbitals.coefficients).1
                - orbitals.slope_of(hamiltonian, &occupations);
            let repulsion = solve_symmetric(
                &free.point.response,
                &potentials.moments(&orbitals.sensitivity(&slope)),
                1e-14,
            );
            potentials.matrix(&(&free.coefficients - &interacting.coefficients - repulsion))
        });
        Ok((correlation, potential))
    }
}
