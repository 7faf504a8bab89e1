//! The levels and densities of the states, extracted from the exact Kohn–Sham ensemble.
//!
//! Besides the Kohn–Sham system, the formulas need the weight derivatives of E_Hxc = F − T_s and
//! of its potential at fixed density. By the Hellmann–Feynman theorem these are differences of the
//! very eigenvalues and densities that are sought, and with those the formulas are identities
//! that any potential satisfies. Here they are finite differences between further Lieb maxima, so
//! the results agree with the diagonalisation only if the potentials are right.

use super::domain::Domain;
use super::interacting::{Eigenstate, Interacting, Roots};
use super::kohn_sham::{Filled, KohnSham, occupations};
use super::lieb::Maximum;
use super::reduced::{Reduced, SINGULAR};
use super::weight_derivative::{Family, Slope, USABLE};
use crate::linalg::{Matrix, Vector, inner, largest, solve_symmetric};
use crate::states::Ensemble;

/// The largest error at which the derivative of a site occupation is of use.
const USABLE_OCCUPATION: f64 = 1e-5;
/// A level that misses the eigenvalue by this share of the potentials' scale does so by more than
/// the finite differences can.
const DISAGREEMENT: f64 = 10.0 * USABLE;

/// The interacting and the Kohn–Sham maximum at one density.
#[derive(Clone, Copy)]
pub struct Inverted<'a> {
    pub ensemble: &'a Ensemble,
    /// The eigenstates of each of its states.
    pub roots: &'a [Roots],
    pub interacting: &'a Interacting<'a>,
    pub kohn_sham: &'a KohnSham<'a>,
    /// A density matrix with the density.
    pub target: &'a Matrix,
    pub exact: &'a Maximum<Vec<Eigenstate>>,
    pub free: &'a Maximum<Filled>,
}

/// What comparing the extracted levels with the eigenvalues shows.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Check {
    Passed,
    /// With the largest difference.
    Failed(f64),
    /// With no excited state there is no derivative, and the shift makes the level exact.
    SingleState,
    /// Finite differences gave no derivative, so it was taken from the eigenvalues.
    NoDerivative,
}

pub struct Extraction {
    /// Levy and Zahariev's (E_Hxc − ∫ v_Hxc n)/N.
    pub shift: f64,
    /// ∂E_Hxc/∂w_I at fixed density, and 0 for the ground state.
    pub derivatives: Vector,
    /// Without the nuclear repulsion.
    pub levels: Vector,
    pub check: Check,
    /// Of each state. None for a molecule, and where finite differences gave no derivative.
    pub site_occupations: Option<Vec<Vec<f64>>>,
}

/// The slopes of both maxima for one excited state.
struct Slopes {
    exact: Slope,
    free: Slope,
}

impl Inverted<'_> {
    pub fn extract(&self) -> Extraction {
        let ensemble = self.ensemble;
        let count = ensemble.states.len();
        let scale = self.kohn_sham.potentials.scale;
        let is_usable =
            |slopes: &Slopes| slopes.exact.value_error + slopes.free.value_error <= USABLE * scale;
        let slopes = self.slopes().filter(|slopes| slopes.iter().all(is_usable));

        let eigenvalues: Vector = self.exact.point.state.iter().map(|state| state.energy).collect();
        let orbital_energies = &self.free.point.state.orbitals.energies;
        let sums = Vector::from_shape_fn(count, |state| self.filling(state).dot(orbital_energies));
        let derivatives = Vector::from_shape_fn(count, |state| match (state, &slopes) {
            (0, _) => 0.0,
            (_, Some(slopes)) => slopes[state - 1].exact.value - slopes[state - 1].free.value,
            (_, None) => ensemble.weight_direction(state).dot(&(&eigenvalues - &sums)),
        });

        // E_I = Σ_p n_p^I ε_p + N_I C + Σ_J (δ_IJ − r_I w_J) ∂E_Hxc/∂w_J, with the shift C.
        let shift = self.shift();
        let levels = Vector::from_shape_fn(count, |state| {
            sums[state]
                + shift * ensemble.states[state].electrons() as f64
                + ensemble.extraction_direction(state).dot(&derivatives)
        });

        let miss = largest(&(&levels - &eigenvalues));
        let check = if count == 1 {
            Check::SingleState
        } else if slopes.is_none() {
            Check::NoDerivative
        } else if miss <= DISAGREEMENT * scale {
            Check::Passed
        } else {
            Check::Failed(miss)
        };
        let site_occupations = slopes.and_then(|slopes| self.site_occupations(&slopes));
        Extraction { shift, derivatives, levels, check, site_occupations }
    }

    fn is_lattice(&self) -> bool {
        self.kohn_sham.system.molecular().is_none()
    }

    /// A Kohn–Sham state's orbital occupations.
    fn filling(&self, state: usize) -> Vector {
        self.free.point.state.swaps.mix(&self.ensemble.states[state].occupations())
    }

    fn shift(&self) -> f64 {
        let kohn_sham = self.kohn_sham;
        let potentials = kohn_sham.potentials;
        // Both maxima hold ∫ v_ext n, and the free one the fixed part of the Hxc potential too.
        let energy = self.exact.value - self.free.value + inner(&kohn_sham.reference, self.target);
        let potential =
            kohn_sham.hxc_potential(&(&self.free.coefficients - &self.exact.coefficients));
        // The penalties are in the maxima, but not in the eigenvalues or orbital energies.
        let penalties = potentials.penalty_of(&self.exact.coefficients)
            - potentials.penalty_of(&self.free.coefficients);
        let electrons = self.ensemble.states[0].electrons() as f64;
        (energy - inner(&potential, self.target) + penalties) / electrons
    }

    /// F and T_s are differenced apart, since each has its own scale in the weights.
    fn slopes(&self) -> Option<Vec<Slopes>> {
        if self.ensemble.states.len() == 1 {
            return Some(Vec::new());
        }
        let kohn_sham = self.kohn_sham;
        let potentials = kohn_sham.potentials;
        let target = potentials.moments(self.target);
        let sites = self.is_lattice().then(|| self.target.diag().to_vec());
        let domain = Domain { ensemble: self.ensemble, roots: self.roots, sites };
        // The occupations need χ ∂v/∂w, with the interacting response χ.
        let image = if self.is_lattice() {
            self.exact.point.response.clone()
        } else {
            Matrix::zeros((0, potentials.count()))
        };

        let weights = self.ensemble.weights();
        let reduced = Reduced::new(self.interacting, self.roots, weights, self.exact, &target);
        let exact = Family {
            domain: &domain,
            potentials: &reduced.potentials,
            target: &reduced.target,
            start: &reduced.potentials.none(),
            width: self.exact.width,
            image: image.dot(&reduced.directions),
            evaluate: |ensemble: &Ensemble, coefficients: &Vector, width| {
                reduced.evaluate(&ensemble.weights(), coefficients, width)
            },
        };
        let free = Family {
            domain: &domain,
            potentials,
            target: &target,
            start: &self.free.coefficients,
            width: self.free.width,
            image,
            evaluate: |ensemble: &Ensemble, coefficients: &Vector, width| {
                kohn_sham.respond(kohn_sham.orbitals(coefficients), &occupations(ensemble), width)
            },
        };
        let both = exact.slopes()?.into_iter().zip(free.slopes()?);
        Some(both.map(|(exact, free)| Slopes { exact, free }).collect())
    }

    /// n_I = r_I n + Σ_J (δ_IJ − r_I w_J) dn/dw_J, at fixed external potential.
    fn site_occupations(&self, slopes: &[Slopes]) -> Option<Vec<Vec<f64>>> {
        let is_usable = |slopes: &Slopes| {
            slopes.exact.image_error + slopes.free.image_error <= USABLE_OCCUPATION
        };
        if !self.is_lattice() || !slopes.iter().all(is_usable) {
            return None;
        }
        let ensemble = self.ensemble;
        let potentials = self.kohn_sham.potentials;
        let filled = &self.free.point.state;
        let density = |state: usize| filled.orbitals.density(&self.filling(state));

        // Dyson's equation, with the kernel χ_s⁻¹ − χ⁻¹, gives
        // dn/dw_J = χ [χ_s⁻¹ (n_J^KS − r_J n_0^KS) + ∂v_Hxc/∂w_J].
        let change = |(state, slopes): (usize, &Slopes)| {
            let direct = potentials.moments(&(density(state) - density(0) * ensemble.ratio(state)));
            let source = solve_symmetric(&self.free.point.response, &direct, SINGULAR);
            let moments =
                self.exact.point.response.dot(&source) + &slopes.free.image - &slopes.exact.image;
            // The site potentials are orthonormal, so `matrix` undoes `moments`.
            potentials.matrix(&moments)
        };
        let changes: Vec<Matrix> = (1..).zip(slopes).map(change).collect();

        let mean = filled.orbitals.density(&filled.swaps.mix(&occupations(ensemble)));
        let extract = |state: usize| {
            let mut own = &mean * ensemble.ratio(state);
            for (&share, change) in
                ensemble.extraction_direction(state).iter().skip(1).zip(&changes)
            {
                own.scaled_add(share, change);
            }
            own.diag().to_vec()
        };
        Some((0..ensemble.states.len()).map(extract).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ci::Spin;
    use crate::exact::Potentials;
    use crate::states::{Configuration, Kind, State};
    use crate::system::{Lattice, LatticeSystem, System};

    /// The check and the largest error of an extracted occupation for two singlets of a chain,
    /// when each potential is that of a density with so many electrons on the wrong site.
    fn extract_with(external_fault: f64, kohn_sham_fault: f64) -> (Check, f64) {
        let system = LatticeSystem::new(&Lattice {
            bonds: (0..3).map(|site| ([site, site + 1], 1.0)).collect(),
            repulsion: 2.0,
            potential: vec![-0.6, 0.3, -0.1, 0.4],
            electrons: 4,
            multiplicity: 1,
        });
        let state = |weight, electrons: [u8; 4]| State {
            weight,
            multiplicity: 1,
            configurations: vec![Configuration(electrons.to_vec())],
            ..State::default()
        };
        let states = vec![state(0.7, [2, 2, 0, 0]), state(0.3, [2, 1, 1, 0])];
        let ensemble = &Ensemble { kind: Kind::Gok, states };
        let spin = Spin { electrons: 4, multiplicity: 1 };
        let roots = &[0..1, 1..2].map(|range| Roots { spin, range });

        let potentials = &Potentials::of_sites(4, 1.0);
        let mut interacting = Interacting::new(&system, potentials);
        interacting.include(spin);
        let eigenstates = interacting.states(roots);
        let target = &(&eigenstates[0].density * 0.7 + &eigenstates[1].density * 0.3);
        let moments = |fault: f64| {
            let moved = Matrix::from_diag(&ndarray::array![fault, -fault, 0.0, 0.0]);
            potentials.moments(&(target + moved))
        };
        let one_body = system.one_body();
        let (orbitals, described) =
            one_body.symmetry.canonical(&one_body.hamiltonian, &one_body.orthonormal);
        let kohn_sham = &KohnSham {
            system: &system,
            potentials,
            reference: Matrix::zeros((4, 4)),
            template: (&orbitals, &described),
        };

        // Each is then made a consistent point of the search at the right density, so that the
        // Hellmann–Feynman derivative would still give the eigenvalues.
        fn retarget<State>(mut maximum: Maximum<State>, target: &Vector) -> Maximum<State> {
            maximum.value = maximum.point.energy - maximum.coefficients.dot(target);
            maximum.gradient = &maximum.point.moments - target;
            maximum
        }
        let exact = interacting.maximise(roots, &ensemble.weights(), &moments(external_fault));
        let exact = &retarget(exact.unwrap(), &moments(0.0));
        let free = kohn_sham.invert(&occupations(ensemble), &moments(kohn_sham_fault));
        let free = &retarget(free.unwrap(), &moments(0.0));

        let interacting = &interacting;
        let found =
            Inverted { ensemble, roots, interacting, kohn_sham, target, exact, free }.extract();
        let excited = Vector::from(found.site_occupations.unwrap().swap_remove(1));
        (found.check, largest(&(excited - exact.point.state[1].density.diag())))
    }

    #[test]
    fn only_the_right_potentials_give_the_eigenstates() {
        let (check, occupation_error) = extract_with(0.0, 0.0);
        assert_eq!(check, Check::Passed);
        assert!(occupation_error < 1e-8, "{occupation_error}");

        for [external_fault, kohn_sham_fault] in [[0.0, 1e-3], [1e-3, 0.0]] {
            let (check, occupation_error) = extract_with(external_fault, kohn_sham_fault);
            assert!(matches!(check, Check::Failed(miss) if miss > 1e-4), "{check:?}");
            assert!(occupation_error > 1e-4, "{occupation_error}");
        }
    }
}
