//! Redundant internal coordinates around one geometry, reduced to independent ones in which the
//! model Hessian is 1.
//!
//! Each primitive q is scaled by the root of its force constant k. With B = ∂(√k q)/∂x, the model
//! Hessian in Cartesian coordinates is BᵀB.

use itertools::{Itertools, iproduct};
use ndarray::aview1;

use super::primitives::{Primitive, Shape};
use super::redundant::primitives;
use crate::linalg::{Eigen, Matrix, Vector, eigh, largest, norm};
use crate::molecule::{Atom, Point, Positions};

/// A Cartesian displacement that the model resists less than this is not described by it.
const SINGULAR: f64 = 1e-7;
/// A smaller moment of inertia belongs to the axis of a line, about which nothing turns.
const NO_INERTIA: f64 = 1e-6;
/// As soft as a torsion, so that the true primitives rule wherever they reach.
const CARTESIAN_FORCE_CONSTANT: f64 = 0.005;
/// In bohr. Both rounding and truncation then spoil a central difference by about 1e-10.
const DIFFERENCE_STEP: f64 = 1e-5;
/// The way back to Cartesian coordinates ends at this shift in bohr, usually in a few iterations.
const SETTLED_SHIFT: f64 = 1e-8;
const MOST_ITERATIONS: usize = 30;
/// The shares of a Gauss–Newton step that are tried until one comes closer.
const BACKTRACKING: [f64; 5] = [1.0, 0.5, 0.25, 0.1, 0.01];

/// Independent coordinates, which are zero at the geometry that they were made for.
pub struct Internals {
    primitives: Vec<Primitive>,
    centre: Vec<Point>,
    /// The independent coordinates, as orthonormal columns in the space of √k q.
    basis: Matrix,
}

/// The size of the force on each atom, without the net force and torque.
pub fn forces(positions: &[[f64; 3]], gradient: &[[f64; 3]]) -> Vector {
    let internal = deformations(&points(positions)).dot(&aview1(gradient.as_flattened()));
    internal.exact_chunks(3).into_iter().map(|force| norm(&force)).collect()
}

impl Internals {
    pub fn new(atoms: &[Atom]) -> Self {
        let centre = atoms.iter().map(Atom::point).collect_vec();
        let mut primitives = primitives(atoms);

        // Cartesian coordinates join in where bonds, angles and dihedrals leave a deformation out.
        // The trace of a projector is its rank.
        let needed = deformations(&centre).diag().sum().round() as usize;
        if model_modes(&wilson(&primitives, &centre)).values.len() < needed {
            for (atom, axis) in iproduct!(0..atoms.len(), 0..3) {
                primitives.push(Primitive {
                    shape: Shape::Cartesian(axis),
                    atoms: vec![atom],
                    force_constant: CARTESIAN_FORCE_CONSTANT,
                });
            }
        }

        // With BᵀB = V Λ Vᵀ, the columns of B V Λ^(−1/2) are orthonormal.
        let wilson = wilson(&primitives, &centre);
        let modes = model_modes(&wilson);
        let basis = wilson.dot(&modes.vectors) / modes.values.sqrt();
        Self { primitives, centre, basis }
    }

    /// The number of independent coordinates.
    pub fn size(&self) -> usize {
        self.basis.ncols()
    }

    /// The coordinates of another geometry and the gradient in them, if they reach that far.
    pub fn express(
        &self,
        positions: &[[f64; 3]],
        gradient: &[[f64; 3]],
    ) -> Option<(Vector, Vector)> {
        let points = points(positions);
        if !self.primitives.iter().all(|primitive| primitive.is_regular(&points)) {
            return None;
        }
        let coordinates = self.basis.t().dot(&self.offset(&points));
        Some((coordinates, self.gradient(positions, gradient)))
    }

    /// The gradient at a geometry that the coordinates reach, such as their centre: B (BᵀB)⁻¹ g.
    pub fn gradient(&self, positions: &[[f64; 3]], gradient: &[[f64; 3]]) -> Vector {
        let wilson = wilson(&self.primitives, &points(positions));
        let cartesian = model_inverse(&wilson).dot(&aview1(gradient.as_flattened()));
        self.basis.t().dot(&wilson.dot(&cartesian))
    }

    /// The largest change of a primitive in a step, in bohr or radians.
    pub fn largest_change(&self, step: &Vector) -> f64 {
        let scaled = self.basis.dot(step).into_iter().zip(&self.primitives);
        let changes = scaled.map(|(change, each)| change.abs() / each.force_constant.sqrt());
        changes.fold(0.0, f64::max)
    }

    /// The geometry whose primitives come closest to those after a step.
    pub fn displaced(&self, step: &Vector) -> Positions {
        let target = self.basis.dot(step);
        let mut points = self.centre.clone();
        let mut miss = target.clone();
        for _ in 0..MOST_ITERATIONS {
            // Gauss–Newton: Δx = (BᵀB)⁻¹ Bᵀ miss.
            let wilson = wilson(&self.primitives, &points);
            let shift = model_inverse(&wilson).dot(&wilson.t().dot(&miss));
            let closer = BACKTRACKING.into_iter().find_map(|share| {
                let moved = shifted(&points, &shift, share);
                let remaining = &target - &self.offset(&moved);
                (norm(&remaining) < norm(&miss)).then_some((moved, remaining))
            });
            let Some((moved, remaining)) = closer else { break };
            points = moved;
            miss = remaining;
            if largest(&shift) < SETTLED_SHIFT {
                break;
            }
        }
        points.into_iter().map(Into::into).collect()
    }

    /// Fixed, irregular directions with no symmetry, made mostly of the soft coordinates. They are
    /// numbered from 1.
    pub fn soft_direction(&self, number: i32) -> Vector {
        let irregular = (1..).map(|k: i32| (f64::from(k).powi(2) * f64::from(number)).sin());
        let parts = self.primitives.iter().zip(irregular);
        let scaled: Vector = parts.map(|(each, part)| part / each.force_constant.sqrt()).collect();
        self.basis.t().dot(&scaled)
    }

    /// √k (q − q at the centre).
    fn offset(&self, points: &[Point]) -> Vector {
        let change =
            |each: &Primitive| each.difference(each.value(points), each.value(&self.centre));
        self.primitives.iter().map(|each| each.force_constant.sqrt() * change(each)).collect()
    }
}

fn points(positions: &[[f64; 3]]) -> Vec<Point> {
    positions.iter().map(|&position| position.into()).collect()
}

fn shifted(points: &[Point], shift: &Vector, share: f64) -> Vec<Point> {
    let shifts = shift.exact_chunks(3).into_iter().map(|by| Point::new(by[0], by[1], by[2]));
    points.iter().zip(shifts).map(|(point, by)| point + by * share).collect()
}

/// The projector on the displacements that neither translate nor rotate the molecule.
fn deformations(points: &[Point]) -> Matrix {
    // The columns of R are the three translations and the three rotations.
    let centre = points.iter().sum::<Point>() / points.len() as f64;
    let rigid = Matrix::from_shape_fn((3 * points.len(), 6), |(row, motion)| {
        let axis = Point::AXES[motion % 3];
        let velocity = if motion < 3 { axis } else { axis.cross(points[row / 3] - centre) };
        velocity[row % 3]
    });

    // 1 − R (RᵀR)⁻¹ Rᵀ.
    let inertia = eigh(&rigid.t().dot(&rigid)).select(|value| value > NO_INERTIA);
    Matrix::eye(rigid.nrows()) - rigid.dot(&inertia.function(f64::recip)).dot(&rigid.t())
}

/// Wilson's B by central differences, for deformations only.
fn wilson(primitives: &[Primitive], points: &[Point]) -> Matrix {
    let mut matrix = Matrix::zeros((primitives.len(), 3 * points.len()));
    let mut moved = points.to_vec();
    for (row, primitive) in primitives.iter().enumerate() {
        for (&atom, axis) in iproduct!(&primitive.atoms, 0..3) {
            let [forward, backward] = [DIFFERENCE_STEP, -DIFFERENCE_STEP].map(|step| {
                moved[atom][axis] = points[atom][axis] + step;
                primitive.value(&moved)
            });
            moved[atom] = points[atom];
            let change = primitive.force_constant.sqrt() * primitive.difference(forward, backward);
            matrix[[row, 3 * atom + axis]] = change / (2.0 * DIFFERENCE_STEP);
        }
    }
    matrix.dot(&deformations(points))
}

/// The modes of the model Hessian in Cartesian coordinates.
fn model_modes(wilson: &Matrix) -> Eigen {
    eigh(&wilson.t().dot(wilson)).select(|value| value > SINGULAR)
}

/// (BᵀB)⁻¹ on those modes.
fn model_inverse(wilson: &Matrix) -> Matrix {
    model_modes(wilson).function(f64::recip)
}
