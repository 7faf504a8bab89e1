//! A free atom in its basis, as a test of that basis and of a fitting set.
//!
//! Inputs are read before the threads start, so nothing here may use them.

use itertools::{Itertools, iproduct};
use ndarray::Axis;

use super::harmonics::factorial;
use super::library::screening_charges;
use super::radial::RadialGrid;
use super::set::ElementBasis;
use crate::linalg::{Matrix, Vector, eigh};
use crate::molecule::Element;

/// A basis with a core gets this share of the energy −Z²/2 of a bare nucleus's 1s orbital: up to
/// krypton, where a toy basis of one Gaussian reaches 0.85, and beyond.
const CORE_SHARES: [f64; 2] = [0.75, 0.9];
/// Combinations of normalised functions with less than this are dependent.
const DEPENDENT: f64 = 1e-11;

/// The electrons of s, p, d and f orbitals.
pub type ByMomentum = [usize; 4];

/// An occupied subshell.
struct Subshell {
    momentum: usize,
    electrons: f64,
    radial: Vector,
}

/// The orbitals of the neutral atom's tabulated potential.
pub struct FreeAtom {
    grid: RadialGrid,
    subshells: Vec<Subshell>,
}

/// Whether there are functions for the 1s electrons, or else a core potential.
pub fn holds_its_core(basis: &ElementBasis, element: Element) -> bool {
    if basis.core_electrons > 0 || element.period() == 1 {
        return true;
    }
    let share = CORE_SHARES[usize::from(element.period() > 4)];
    missed_by_lone_electron(basis, element) < 1.0 - share
}

/// The share of a lone 1s electron's energy −Z²/2 that the basis misses. A core hole leaves such an
/// electron, whose orbital is tighter than the atom's.
pub fn missed_by_lone_electron(basis: &ElementBasis, element: Element) -> f64 {
    let grid = RadialGrid::new();
    let charge = element.number() as f64;
    let (energies, _) = solve(&grid, basis, 0, &(-charge / &grid.radii));
    energies.first().map_or(f64::INFINITY, |lowest| 1.0 + 2.0 * lowest / (charge * charge))
}

/// The energies and the radial functions, a row each, of one momentum in a potential.
fn solve(
    grid: &RadialGrid,
    basis: &ElementBasis,
    momentum: usize,
    potential: &Vector,
) -> (Vector, Matrix) {
    let [values, slopes] = grid.functions(&basis.shells, momentum);
    let centrifugal = grid.radii.powi(-2) * (momentum * (momentum + 1)) as f64 / 2.0;
    let hamiltonian = grid.overlap(&slopes, &slopes) / 2.0
        + grid.overlap(&(&values * &(centrifugal + potential)), &values);
    let orthonormal = orthonormalised(&grid.overlap(&values, &values));
    let eigen = eigh(&orthonormal.t().dot(&hamiltonian).dot(&orthonormal));
    (eigen.values, orthonormal.dot(&eigen.vectors).t().dot(&values))
}

/// Columns X with Xᵀ M X = 1.
fn orthonormalised(metric: &Matrix) -> Matrix {
    let scale = metric.diag().mapv(|square| if square > 0.0 { square.powf(-0.5) } else { 0.0 });
    let scale = scale.insert_axis(Axis(1));
    let kept = eigh(&(metric * &scale * scale.t())).select(|value| value > DEPENDENT);
    kept.vectors / kept.values.sqrt() * scale
}

impl FreeAtom {
    pub fn new(basis: &ElementBasis, element: Element) -> Self {
        let grid = RadialGrid::new();
        // 4π times the density of the tabulated charges.
        let mut cloud = Vector::zeros(grid.radii.len());
        for (exponent, electrons) in screening_charges(element, basis.core_electrons) {
            let height = 4.0 * exponent.powf(1.5) / std::f64::consts::PI.sqrt();
            cloud.scaled_add(electrons * height, &grid.gaussian(exponent, 0));
        }
        let charge = (element.number() - basis.core_electrons) as f64;
        let screened =
            &grid.potentials(&cloud.insert_axis(Axis(0)), 0).row(0) - charge / &grid.radii;

        let mut subshells = Vec::new();
        let electrons = electrons_by_momentum(element.number(), basis.core_electrons);
        for (momentum, mut left) in electrons.into_iter().enumerate().filter(|(_, left)| *left > 0)
        {
            let mut potential = screened.clone();
            for term in basis
                .core_potential
                .iter()
                .filter(|term| term.momentum.is_none_or(|own| own == momentum))
            {
                potential.scaled_add(
                    term.coefficient,
                    &grid.gaussian(term.exponent, term.power as i32 - 2),
                );
            }
            for radial in solve(&grid, basis, momentum, &potential).1.rows() {
                let taken = left.min(4 * momentum + 2);
                left -= taken;
                if taken > 0 {
                    subshells.push(Subshell {
                        momentum,
                        electrons: taken as f64,
                        radial: radial.to_owned(),
                    });
                }
            }
        }
        Self { grid, subshells }
    }

    /// The Coulomb energy and the exchange energy that a fitting set misses, added up, in hartree.
    pub fn fitting_error(&self, fitting: &ElementBasis) -> f64 {
        let Some(highest) = self.subshells.iter().map(|each| each.momentum).max() else {
            return 0.0;
        };
        let mut error = 0.0;
        for momentum in 0..=2 * highest {
            // E_x = −¼ Σ n_a n_b (l_a L l_b; 0 0 0)² R^L(ab, ab), and E_H = ½ R⁰(ρ, ρ).
            let mut densities = Vec::new();
            for (a, b) in iproduct!(&self.subshells, &self.subshells) {
                let weight =
                    a.electrons * b.electrons / 4.0 * coupling([a.momentum, b.momentum, momentum]);
                if weight > 0.0 {
                    densities.push(&a.radial * &b.radial * weight.sqrt());
                }
            }
            if momentum == 0 {
                let parts = self.subshells.iter().map(|each| each.radial.pow2() * each.electrons);
                densities.extend(parts.reduce(|sum, part| sum + part).map(|sum| sum / 2f64.sqrt()));
            }
            let shape = (densities.len(), self.grid.radii.len());
            let densities = Matrix::from_shape_fn(shape, |(row, point)| densities[row][point]);
            error += self.missed(&densities, fitting, momentum);
        }
        error
    }

    /// Σ (ρ|ρ) − (ρ|P) V⁻¹ (Q|ρ) over the rows.
    fn missed(&self, densities: &Matrix, fitting: &ElementBasis, momentum: usize) -> f64 {
        let grid = &self.grid;
        let [functions, _] = grid.functions(&fitting.shells, momentum);
        let potentials = grid.potentials(&functions, momentum);
        let orthonormal = orthonormalised(&grid.overlap(&functions, &potentials));
        let fitted = grid.overlap(densities, &potentials).dot(&orthonormal).pow2().sum();
        (densities * grid.potentials(densities, momentum) * &grid.weights).sum() - fitted
    }
}

/// The square of the 3j symbol (l₁ l₂ l₃; 0 0 0).
fn coupling(momenta: [usize; 3]) -> f64 {
    let sum: usize = momenta.iter().sum();
    if sum % 2 == 1 || momenta.iter().any(|&own| 2 * own > sum) {
        return 0.0;
    }
    let each = momenta.map(|own| factorial(sum - 2 * own) / factorial(sum / 2 - own).powi(2));
    each.iter().product::<f64>() * factorial(sum / 2).powi(2) / factorial(sum + 1)
}

/// The electrons outside the core. Subshells fill by n + l, and a core takes them by n.
pub fn electrons_by_momentum(nuclear_charge: usize, core: usize) -> ByMomentum {
    let by_shell = iproduct!(1..=7usize, 0..4usize).filter(|(n, l)| l < n).collect_vec();
    let by_energy = by_shell.iter().copied().sorted_by_key(|(n, l)| n + l).collect_vec();
    let count = |order: &[(usize, usize)], mut left: usize| {
        let mut counts = [0; 4];
        for &(_, l) in order {
            let taken = left.min(4 * l + 2);
            counts[l] += taken;
            left -= taken;
        }
        counts
    };
    let all: ByMomentum = count(&by_energy, nuclear_charge);
    let inner = count(&by_shell, core);
    std::array::from_fn(|l| all[l].saturating_sub(inner[l]))
}
