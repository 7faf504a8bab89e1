//! Whether a stationary point is a minimum, and the way down if it is not.

use itertools::{Itertools, iproduct};

use super::{Curvature, Solver, SolverState, Stage};
use crate::energy::{Form, Linearised, Rule, rotate};
use crate::linalg::{Matrix, Subspace, eigh, norm};
use crate::system::Accuracy;

/// A curvature above this is flat or positive, as far as the draft grid can tell.
const UNSTABLE_ON_GRID: f64 = -1e-3;
/// The same without a grid, where only the SCF's tolerance blurs it.
const UNSTABLE: f64 = -1e-5;
/// How far to turn along an unstable mode before minimising again.
const KICK: f64 = 0.15;
/// Two sides of a saddle whose energies are closer than this are mirror images.
const EQUAL_DEPTH: f64 = 1e-12;
/// The search starts from this many of the model's modes, and converges a few roots, lest the
/// lowest one hide behind another.
const STARTING_MODES: usize = 6;
const ROOTS: usize = 3;
const MOST_ITERATIONS: usize = 40;
/// A root has converged when its residual is this share of it, which settles its sign.
const ROOT_TOLERANCE: f64 = 0.05;
/// A smaller root is converged only as if it had this size.
const SMALL_ROOT: f64 = 1e-3;

/// An eigenvector of the Hessian.
struct Mode {
    curvature: f64,
    rotation: Matrix,
}

impl Solver<'_, '_> {
    fn is_unstable(&self, curvature: f64) -> bool {
        curvature < if self.energy.uses_grid() { UNSTABLE_ON_GRID } else { UNSTABLE }
    }

    /// The lowest curvature among the free rotations between frontier orbitals, if it is negative.
    pub fn frontier_instability(&mut self) -> Option<f64> {
        Some(self.frontier_mode()?.curvature).filter(|&curvature| self.is_unstable(curvature))
    }

    /// `descent` within those rotations.
    pub fn frontier_descent(&mut self) -> Option<(f64, SolverState)> {
        let mode = self.frontier_mode()?;
        self.beyond(&mode)
    }

    fn frontier_mode(&mut self) -> Option<Mode> {
        let frontier = self.energy.layout.frontier();
        let places = self
            .rotations
            .with_rule(Rule::Free)
            .filter(|pair| pair.corner().iter().all(|orbital| frontier.contains(orbital)))
            .flat_map(|pair| iproduct!(pair.rows.clone(), pair.columns.clone()))
            .map(<[usize; 2]>::from)
            .collect_vec();
        if places.is_empty() {
            return None;
        }
        let hessian =
            self.linearised(Accuracy::DraftGrid).frontier_hessian(&places, Accuracy::DraftGrid);
        let eigen = eigh(&hessian);
        let mut rotation = self.rotations.zeros();
        for (&place, &element) in places.iter().zip(eigen.vectors.column(0)) {
            rotation[place] = element;
        }
        Some(Mode { curvature: eigen.values[0], rotation })
    }

    /// If the whole Hessian has a negative eigenvalue: that, and a start for the trust-region
    /// method beyond the saddle.
    pub fn descent(&mut self) -> Option<(f64, SolverState)> {
        let model = self.curvature().clone();
        let mode = lowest_mode(&self.linearised(Accuracy::DraftGrid), &model)?;
        self.beyond(&mode)
    }

    fn beyond(&self, mode: &Mode) -> Option<(f64, SolverState)> {
        if !self.is_unstable(mode.curvature) {
            return None;
        }
        // The wells on the two sides may differ in depth.
        let kicked = |angle: f64| rotate(&self.state.orbitals, &(&mode.rotation * angle));
        let height = |orbitals: &Matrix| {
            self.energy.total(&self.energy.evaluate(orbitals, Accuracy::DraftGrid, false))
        };
        let ahead = kicked(KICK);
        let behind = kicked(-KICK);
        let lower = if height(&behind) < height(&ahead) - EQUAL_DEPTH { behind } else { ahead };

        let mut start = SolverState::new(lower, self.state.frozen.clone());
        start.stage = Stage::TrustRegion;
        start.angles = self.state.angles.clone();
        start.decoupled = self.state.decoupled.clone();
        Some((mode.curvature, start))
    }
}

/// By block Davidson. None if no rotation is free.
fn lowest_mode(point: &Linearised, model: &Curvature) -> Option<Mode> {
    let preconditioner = model.absolute();
    let hessian = |vectors: &[Matrix]| point.apply(vectors, Form::Hessian, Accuracy::DraftGrid);

    // A start with a part in every irrep reaches the modes that the model ranks wrongly.
    // Dividing it twice by the model brings out its soft part.
    let arbitrary = |(q, p): (usize, usize)| ((7 * q + 13 * p * p + 1) as f64).sin();
    let generic = Matrix::from_shape_fn(point.rotations.zeros().raw_dim(), arbitrary);
    let generic = point.rotations.keep(&[Rule::Free], &generic);
    let mut candidates = model.softest(STARTING_MODES);
    candidates.push(preconditioner.solve(&preconditioner.solve(&generic)));

    let mut subspace = Subspace::default();
    let mut lowest = None;
    for _ in 0..MOST_ITERATIONS {
        if !subspace.expand(std::mem::take(&mut candidates), hessian) {
            break;
        }
        let eigen = eigh(&subspace.operator());
        for (root, &curvature) in eigen.values.iter().enumerate().take(ROOTS) {
            // Each root that has not converged adds its preconditioned residual H x − λ x.
            let (rotation, image) = subspace.combine(&eigen.vectors.column(root).to_owned());
            let remainder = image - &rotation * curvature;
            if norm(&remainder) > ROOT_TOLERANCE * curvature.abs().max(SMALL_ROOT) {
                candidates.push(preconditioner.solve(&remainder));
            }
            if root == 0 {
                lowest = Some(Mode { curvature, rotation });
            }
        }
    }
    lowest
}
