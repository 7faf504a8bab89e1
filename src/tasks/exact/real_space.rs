//! What only a molecule has: a potential made of Gaussians, integrals on a grid, and values along
//! a line.

use std::array::from_fn;
use std::cell::OnceCell;

use itertools::Itertools;
use ndarray::Axis;

use super::input::ExactInput;
use crate::basis::{Basis, BasisSet};
use crate::exact::Potentials;
use crate::grid::{BATCH, BasisValues, Batch, Evaluator, GridSize};
use crate::integrals::{OneElectron, potential};
use crate::linalg::{Matrix, Vector, eigh};
use crate::states::{Grouped, LocalTerm};
use crate::system::{MolecularSystem, Quadrature, System, Terms};
use crate::tasks::point::PotentialLine;
use crate::xc::Functional;

const LINE_POINTS: usize = 401;
/// Basis functions count as zero below these values, on the line and on the grid.
const NEGLIGIBLE_ON_LINE: f64 = 1e-12;
const NEGLIGIBLE_ON_GRID: f64 = 1e-9;
/// A smaller eigenvalue of a density matrix is rounding noise.
const EMPTY: f64 = 1e-14;

pub struct RealSpace<'a> {
    molecule: &'a MolecularSystem,
    input: &'a ExactInput,
    /// The functions of the potential.
    basis: Basis,
    grid: GridSize,
    quadrature: OnceCell<Quadrature>,
}

impl<'a> RealSpace<'a> {
    pub fn new(molecule: &'a MolecularSystem, input: &'a ExactInput, grid: GridSize) -> Self {
        let basis = Basis::new(molecule.atoms(), &input.potential_basis, molecule.basis.cartesian);
        Self { molecule, input, basis, grid, quadrature: OnceCell::new() }
    }

    /// The penalty λ ∫ |∇v|² is 2λ bᵀ T b, with the kinetic matrix T.
    pub fn potentials(&self) -> Potentials {
        let kinetic = OneElectron::new(&self.basis, &BasisSet::new(), []).matrix("int1e_kin");
        let operators = potential::operators(&self.molecule.basis, &self.basis);
        Potentials::new(operators, kinetic * (4.0 * self.input.regularisation))
    }

    /// (N − 1)/N: the share of a Hartree potential that gives the Hxc potential its tail.
    fn tail_share(&self) -> f64 {
        1.0 - 1.0 / self.molecule.input.electrons().max(1) as f64
    }

    /// Fermi and Amaldi's potential of a density.
    pub fn tail(&self, density: &Matrix) -> Matrix {
        let repulsion = self.molecule.repulsion(0);
        let hartree = as_group(density, |group| repulsion.matrices(group, &[false]).swap_remove(0));
        hartree.coulomb * self.tail_share()
    }

    /// ∫ |n|.
    pub fn absolute_integral(&self, density: &Matrix) -> f64 {
        let Quadrature { grid, evaluator, .. } = self.quadrature();
        let of_batch = |batch: &Batch| {
            density_at(evaluator, batch, density).abs().dot(&ndarray::aview1(&batch.weights))
        };
        grid.batches.iter().map(of_batch).sum()
    }

    /// A functional of the spin-unpolarised density.
    pub fn semilocal(&self, functional: &Functional, density: &Matrix) -> f64 {
        let (factors, kernels): (Vec<f64>, Vec<_>) = functional.kernels.iter().cloned().unzip();
        let term = |(kernel, &factor)| LocalTerm {
            kernel,
            factor,
            occupations: Matrix::ones((1, 1)),
            follows_weights: false,
        };
        let terms = factors.iter().enumerate().map(term).collect_vec();
        let terms = Terms { terms: &terms, kernels: &kernels };
        let values =
            as_group(density, |group| self.quadrature().evaluate(group, terms, None, 0, true));
        values.energies.dot(&Vector::from(factors))
    }

    /// v_xc is the tail of `tail_density`, plus the Gaussians, less the Hartree potential.
    pub fn line(
        &self,
        density: &Matrix,
        tail_density: &Matrix,
        coefficients: &Vector,
    ) -> PotentialLine {
        let [start, end] = self.input.line;
        let point = |index: usize| {
            let along = |axis: usize| (end[axis] - start[axis]) * index as f64;
            from_fn(|axis| start[axis] + along(axis) / (LINE_POINTS - 1) as f64)
        };
        let points = (0..LINE_POINTS).map(point).collect();
        let mut line = PotentialLine { points, ..PotentialLine::default() };

        let orbital_basis = &self.molecule.basis;
        let orbital_functions = Evaluator::new(orbital_basis, NEGLIGIBLE_ON_LINE);
        let gaussians = Evaluator::new(&self.basis, NEGLIGIBLE_ON_LINE);
        let tail = tail_density * self.tail_share();
        let mut values = BasisValues::default();
        for points in line.points.chunks(BATCH) {
            // A short batch repeats its last point.
            let coordinates = from_fn(|axis| from_fn(|at| points[at.min(points.len() - 1)][axis]));
            let batch = Batch { coordinates, weights: [1.0; BATCH], owners: [0; BATCH] };
            gaussians.evaluate(&batch, 1, &mut values);
            let expansion =
                values.matrix().t().dot(&coefficients.select(Axis(0), &values.functions));
            let densities = density_at(&orbital_functions, &batch, density);
            let potentials =
                potential::hartree_potentials(orbital_basis, &[density, &tail], points);
            for (at, potentials) in potentials.iter().enumerate() {
                line.density.push(densities[at]);
                line.hartree.push(potentials[0]);
                line.exchange_correlation.push(potentials[1] + expansion[at] - potentials[0]);
            }
        }
        line
    }

    fn quadrature(&self) -> &Quadrature {
        let MolecularSystem { basis, .. } = self.molecule;
        let build = || Quadrature::new(self.molecule.atoms(), basis, self.grid, NEGLIGIBLE_ON_GRID);
        self.quadrature.get_or_init(build)
    }
}

/// Calls `work` with a density matrix D = F Fᵀ as the one group of orbitals F.
fn as_group<T>(density: &Matrix, work: impl FnOnce(Grouped) -> T) -> T {
    let eigen = eigh(density).select(|value| value > EMPTY);
    let factors = eigen.vectors * eigen.values.sqrt();
    let all = 0..factors.ncols();
    let groups = std::slice::from_ref(&all);
    work(Grouped { coefficients: factors.view(), groups, frontier: all.end })
}

/// Σ_μν D_μν φ_μ φ_ν at each point.
fn density_at(evaluator: &Evaluator, batch: &Batch, density: &Matrix) -> Vector {
    let mut values = BasisValues::default();
    evaluator.evaluate(batch, 1, &mut values);
    let block = density.select(Axis(0), &values.functions).select(Axis(1), &values.functions);
    (block.dot(&values.matrix()) * values.matrix()).sum_axis(Axis(0))
}
