//! What only a molecule has: a potential made of Gaussians, integrals on a grid, and values along a line.

use std::cell::OnceCell;

use itertools::Itertools;
use ndarray::Axis;

use super::setting::as_group;
use crate::basis::{Basis, BasisSet};
use crate::exact::Potentials;
use crate::grid::{BATCH, BasisValues, Batch, Evaluator, GridSize};
use crate::integrals::{OneElectron, potential};
use crate::job::{ExactInput, PotentialLine};
use crate::linalg::{Matrix, Vector};
use crate::properties::Moments;
use crate::states::LocalTerm;
use crate::system::{MolecularSystem, Quadrature, Terms};
use crate::xc::Functional;

const LINE_POINTS: usize = 401;
const NEGLIGIBLE: f64 = 1e-12;

pub struct RealSpace<'a> {
    molecule: &'a MolecularSystem,
    input: &'a ExactInput,
    /// The functions of the potential.
    basis: Basis,
    pub moments: Moments<'a>,
    grid: GridSize,
    quadrature: OnceCell<Quadrature>,
}

impl<'a> RealSpace<'a> {
    pub fn new(molecule: &'a MolecularSystem, input: &'a ExactInput, grid: GridSize) -> Self {
        let basis = Basis::new(molecule.atoms(), &input.potential_basis, molecule.basis.cartesian);
        Self {
            molecule,
            input,
            basis,
            moments: Moments::new(molecule),
            grid,
            quadrature: OnceCell::new(),
        }
    }

    /// The penalty λ ∫ |∇v|² is 2λ bᵀ T b, with the kinetic matrix T.
    pub fn potentials(&self) -> Potentials {
        let kinetic = OneElectron::new(&self.basis, &BasisSet::new(), []).matrix("int1e_kin");
        Potentials::new(
            potential::operators(&self.molecule.basis, &self.basis),
            kinetic * (4.0 * self.input.regularisation),
        )
    }

    fn quadrature(&self) -> &Quadrature {
        self.quadrature.get_or_init(|| {
            Quadrature::new(self.molecule.atoms(), &self.molecule.basis, self.grid, 1e-9)
        })
    }

    /// ∫ |n|.
    pub fn absolute_integral(&self, density: &Matrix) -> f64 {
        let Quadrature { grid, evaluator, .. } = self.quadrature();
        let of_batch = |batch: &Batch| {
            density_at(evaluator, batch, density)
                .iter()
                .zip(batch.weights)
                .map(|(value, weight)| value.abs() * weight)
                .sum::<f64>()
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
        let values = as_group(density, |group| {
            self.quadrature().evaluate(
                group,
                Terms { terms: &terms, kernels: &kernels },
                None,
                0,
                true,
            )
        });
        values.energies.dot(&Vector::from(factors))
    }

    /// v_xc is the Hartree potential of `tail`, plus the Gaussians, less the Hartree potential of `density`.
    pub fn line(&self, density: &Matrix, tail: &Matrix, coefficients: &Vector) -> PotentialLine {
        let [start, end] = self.input.line;
        let point = |index: usize| {
            std::array::from_fn(|axis| {
                start[axis] + (end[axis] - start[axis]) * index as f64 / (LINE_POINTS - 1) as f64
            })
        };
        let mut line =
            PotentialLine { points: (0..LINE_POINTS).map(point).collect(), ..Default::default() };
        let [orbital, gaussians] =
            [&self.molecule.basis, &self.basis].map(|basis| Evaluator::new(basis, NEGLIGIBLE));
        for points in line.points.chunks(BATCH) {
            let coordinates = std::array::from_fn(|axis| {
                std::array::from_fn(|index| points[index.min(points.len() - 1)][axis])
            });
            let (batch, mut values) = (
                Batch { coordinates, weights: [1.0; BATCH], owners: [0; BATCH] },
                BasisValues::default(),
            );
            gaussians.evaluate(&batch, 1, &mut values);
            let expansion =
                values.matrix().t().dot(&coefficients.select(Axis(0), &values.functions));
            line.density.extend(density_at(&orbital, &batch, density).iter().take(points.len()));
            for (hartree, expansion) in
                potential::hartree_potentials(&self.molecule.basis, &[density, tail], points)
                    .iter()
                    .zip(expansion)
            {
                line.hartree.push(hartree[0]);
                line.exchange_correlation.push(hartree[1] + expansion - hartree[0]);
            }
        }
        line
    }
}

fn density_at(evaluator: &Evaluator, batch: &Batch, density: &Matrix) -> Vector {
    let mut values = BasisValues::default();
    evaluator.evaluate(batch, 1, &mut values);
    let block = density.select(Axis(0), &values.functions).select(Axis(1), &values.functions);
    (block.dot(&values.matrix()) * values.matrix()).sum_axis(Axis(0))
}
