//! Barriers that keep a state from sliding towards a lower one: E = μ Σ_r ⟨r|p⟩² for an orbital p
//! and some fixed orbitals r. That turns the saddle point along those rotations into a minimum.
//!
//! With the coefficients R of the r, the operator of p's group is μ S R Rᵀ S. The energy has the
//! expression's `penalty` as a factor, so it is no part of a level or of the ground configuration.

use ndarray::{ArrayView1, s};

use crate::energy::EnergyParts;
use crate::energy::term::{Arguments, Confinement, Request, Setting, Share, Term};
use crate::linalg::{Matrix, Vector, add_each, plus_transpose, product};
use crate::states::{Expression, Variation};
use crate::system::{Accuracy, MolecularSystem};

/// μ, in Eh. It only has to be well above the gaps between the orbitals.
const HEIGHT: f64 = 2.0;

pub struct Barriers(Vec<Barrier>);

struct Barrier {
    column: usize,
    group: usize,
    /// R.
    avoided: Matrix,
    /// S R.
    overlaps: Matrix,
}

impl Barrier {
    /// μ S R Rᵀ S c.
    fn apply(&self, orbital: ArrayView1<f64>) -> Vector {
        self.overlaps.dot(&self.overlaps.t().dot(&orbital)) * HEIGHT
    }

    /// The factor of each group's density matrix.
    fn factors(&self, expression: &Expression) -> Vector {
        let mut factors = Vector::zeros(expression.occupations.len());
        factors[self.group] = expression.penalty;
        factors
    }
}

impl Term for Barriers {
    fn new(setting: &Setting) -> Option<Self> {
        let barrier = |Confinement { column, avoided }: &Confinement| Barrier {
            column: *column,
            group: setting.layout.block_of(*column),
            avoided: avoided.clone(),
            overlaps: product(&setting.system.one_body().overlap, avoided),
        };
        let needed = !setting.confinements.is_empty();
        needed.then(|| Self(setting.confinements.iter().map(barrier).collect()))
    }

    fn evaluate(&self, at: Arguments, request: Request) -> Share {
        let penalty = at.expression.penalty;
        let functions = at.orbitals.functions();
        let mut share = Share::zeros(at);
        share.operators = vec![Matrix::zeros((functions, functions)); request.operators];
        for barrier in &self.0 {
            let orbital = at.orbitals.coefficients.column(barrier.column);
            let applied = barrier.apply(orbital);
            share.sensitivity.penalty += orbital.dot(&applied);
            share.applied.column_mut(barrier.column).scaled_add(penalty, &applied);
            if let Some(operator) = share.operators.get_mut(barrier.group) {
                let projector = product(&barrier.overlaps, &barrier.overlaps.t());
                operator.scaled_add(penalty * HEIGHT, &projector);
            }
        }
        share.energy = penalty * share.sensitivity.penalty;
        share
    }

    fn respond(
        &self,
        at: Arguments,
        variations: &[Variation],
        columns: usize,
        _: Accuracy,
    ) -> Vec<Matrix> {
        let change = |variation: &Variation| {
            let mut change = Matrix::zeros(at.orbitals.coefficients.raw_dim());
            for barrier in &self.0 {
                let moved = at.weighted_change(variation, |each| barrier.factors(each));
                let applied = barrier.apply(moved.column(barrier.column));
                change.column_mut(barrier.column).scaled_add(1.0, &applied);
            }
            change.slice_move(s![.., at.orbitals.count() - columns..])
        };
        variations.iter().map(change).collect()
    }

    /// R is fixed too, so only the overlap changes: dE = μ tr[dS (R Rᵀ S D + D S R Rᵀ)].
    fn nuclear_gradient(
        &self,
        molecule: &MolecularSystem,
        at: Arguments,
        variations: &[Variation],
    ) -> Vec<Matrix> {
        let functions = at.orbitals.functions();
        let mut weighted = vec![Matrix::zeros((functions, functions)); 1 + variations.len()];
        for barrier in &self.0 {
            let weigh = |density: &Matrix| {
                plus_transpose(&barrier.avoided.dot(&barrier.overlaps.t().dot(density))) * HEIGHT
            };
            let densities = at.density_and_changes(variations, |each| barrier.factors(each));
            weighted = add_each(weighted, densities.iter().map(weigh).collect());
        }
        molecule.overlap_gradients(&weighted)
    }

    /// It is no part of the physical energy.
    fn parts(&self, _: Arguments, _: &Share) -> EnergyParts {
        EnergyParts::default()
    }
}
