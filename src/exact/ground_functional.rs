//! The exact ground-state correlation functional, which the GS-ec and GS-ic models reuse for
//! ensembles.

use super::interacting::{Interacting, Roots};
use super::kohn_sham::{KohnSham, occupations, orbital_slope};
use crate::energy::Energy;
use crate::error::Result;
use crate::linalg::{Matrix, Vector, inner, solve_symmetric};

/// Below this share of the largest, an eigenvalue of the Kohn–Sham response is not inverted.
const SINGULAR: f64 = 1e-14;

pub struct GroundFunctional<'a> {
    pub interacting: &'a Interacting<'a>,
    pub roots: Roots,
    pub kohn_sham: &'a KohnSham<'a>,
    /// ⟨Φ|H|Φ⟩ of the ground configuration alone.
    pub energy: Energy<'a>,
}

impl GroundFunctional<'_> {
    /// E_c[n], and its potential unless the Kohn–Sham ground state is on a kink.
    pub fn correlation(&self, density: &Matrix) -> Result<(f64, Option<Matrix>)> {
        let potentials = self.kohn_sham.potentials;
        let hamiltonian = &self.energy.system.one_body().hamiltonian;
        let occupations = occupations(&self.energy.ensemble);
        let target = potentials.moments(density);
        let roots = std::slice::from_ref(&self.roots);
        let interacting = self.interacting.maximise(roots, &Vector::ones(1), &target)?;
        let free = self.kohn_sham.invert(&occupations, &target)?;

        // E_c = F − T_s − E_Hx, with E_Hx = ⟨Φ|H|Φ⟩ − ⟨Φ|h|Φ⟩.
        let filled = &free.point.state;
        let orbitals = &filled.orbitals;
        let one_body = inner(hamiltonian, &orbitals.density(&filled.swaps.mix(&occupations)));
        let hartree_exchange = filled.expectation_values(&self.energy)[0] - one_body;
        let correlation = interacting.value - free.value - hartree_exchange;
        if filled.is_mixed() {
            return Ok((correlation, None));
        }

        // v_c = v_s − v_ext − v_Hx, where χ_s v_Hx = δE_Hx/δv_s.
        let (_, whole_slope) = orbital_slope(&self.energy, &orbitals.coefficients);
        let slope = whole_slope - orbitals.slope_of(hamiltonian, &occupations);
        let source = potentials.moments(&orbitals.sensitivity(&slope));
        let repulsion = solve_symmetric(&free.point.response, &source, SINGULAR);
        let coefficients = &free.coefficients - &interacting.coefficients - repulsion;
        Ok((correlation, Some(potentials.matrix(&coefficients))))
    }
}
