//! Whether a stationary point is a minimum, and the way down if it is not.

use itertools::Itertools;

use super::{Solver, SolverState, Stage};
use crate::energy::{Form, Rule, rotate};
use crate::linalg::{Matrix, Subspace, eigh, norm};
use crate::system::Accuracy;

/// How far to turn along an unstable mode before minimising again.
const KICK: f64 = 0.15;

impl Solver<'_, '_> {
    /// A curvature above this is flat or positive, as far as the draft grid can tell.
    fn instability(&self) -> f64 {
        if self.energy.uses_grid() { -1e-3 } else { -1e-5 }
    }

    /// The lowest curvature among the free rotations between frontier orbitals, if it is negative.
    pub fn frontier_instability(&mut self) -> Option<f64> {
        let frontier = self.energy.layout.frontier();
        let within = self.rotations.with_rule(Rule::Free).filter(|pair| {
            frontier.contains(&pair.columns.start) && frontier.contains(&pair.rows.start)
        });
        let places = within
            .flat_map(|pair| itertools::iproduct!(pair.rows.clone(), pair.columns.clone()))
            .map(<[usize; 2]>::from)
            .collect_vec();
        places.first()?;
        let lowest =
            eigh(&self.linearised(Accuracy::Draft).frontier_hessian(&places, Accuracy::Draft))
                .values[0];
        (lowest < self.instability()).then_some(lowest)
    }

    /// If the whole Hessian has a negative eigenvalue: that, and a start for the trust-region method beyond the saddle.
    pub fn descent(&mut self) -> Option<(f64, SolverState)> {
        let (model, threshold) = (self.curvature().clone(), self.instability());
        let point = self.linearised(Accuracy::Draft);
        let preconditioner = model.linear(true);
        // Block Davidson. A start with a part in every irrep reaches the modes that the model ranks wrongly.
        let generic = Matrix::from_shape_fn(point.rotations.zeros().raw_dim(), |(q, p)| {
            ((7 * q + 13 * p * p + 1) as f64).sin()
        });
        let mut candidates = model.softest(6);
        candidates.push(
            preconditioner
                .solve(&preconditioner.solve(&point.rotations.keep(&[Rule::Free], &generic))),
        );
        let (mut subspace, mut lowest) = (Subspace::default(), None);
        for _ in 0..40 {
            if !subspace.expand(std::mem::take(&mut candidates), |vectors| {
                point.apply(vectors, Form::Hessian, Accuracy::Draft)
            }) {
                break;
            }
            let eigen = eigh(&subspace.operator());
            for (root, &value) in eigen.values.iter().enumerate().take(3) {
                let (mode, image) = subspace.combine(&eigen.vectors.column(root).to_owned());
                let remainder = image - &mode * value;
                if norm(&remainder) > 0.05 * value.abs().max(1e-3) {
                    candidates.push(preconditioner.solve(&remainder));
                }
                if root == 0 {
                    lowest = Some((value, mode));
                }
            }
        }
        let (value, mode) = lowest.filter(|(value, _)| *value < threshold)?;
        // The wells on the two sides may differ in depth.
        let [ahead, behind] =
            [KICK, -KICK].map(|kick| rotate(&self.state.orbitals, &(&mode * kick)));
        let height = |orbitals: &Matrix| {
            self.energy.total(&self.energy.evaluate(orbitals, Accuracy::Draft, false))
        };
        let lower = if height(&behind) < height(&ahead) - 1e-12 { behind } else { ahead };
        let start = SolverState::new(lower, self.state.frozen.clone());
        Some((
            value,
            SolverState {
                stage: Stage::TrustRegion,
                decoupled: self.state.decoupled.clone(),
                ..start
            },
        ))
    }
}
