//! Redundant internal coordinates around one geometry, reduced to independent ones in which the model Hessian is 1.

use itertools::{Itertools, iproduct};

use super::primitives::{Primitive, Shape, primitives};
use crate::linalg::{Eigen, Matrix, Vector, eigh, largest, norm};
use crate::molecule::{Atom, Point, Positions};

/// A Cartesian displacement that the model resists less than this is not described by the primitives.
const SINGULAR: f64 = 1e-7;
const CARTESIAN_FORCE_CONSTANT: f64 = 0.005;
const DIFFERENCE_STEP: f64 = 1e-5;

pub struct Internals {
    primitives: Vec<Primitive>,
    centre: Vec<Point>,
    /// The independent coordinates, as orthonormal columns in the space of √k q.
    basis: Matrix,
}

fn points(positions: &[[f64; 3]]) -> Vec<Point> {
    positions.iter().map(|&position| position.into()).collect()
}

/// The projector on the displacements that neither translate nor rotate the molecule.
fn deformations(points: &[Point]) -> Matrix {
    let centre = points.iter().sum::<Point>() / points.len() as f64;
    let rigid = Matrix::from_shape_fn((3 * points.len(), 6), |(row, motion)| {
        let axis = Point::AXES[motion % 3];
        (if motion < 3 { axis } else { axis.cross(points[row / 3] - centre) })[row % 3]
    });
    let inverse = eigh(&rigid.t().dot(&rigid)).select(|value| value > 1e-6).function(f64::recip);
    Matrix::eye(rigid.nrows()) - rigid.dot(&inverse).dot(&rigid.t())
}

/// The size of the force on each atom, without the net force and torque.
pub fn forces(positions: &[[f64; 3]], gradient: &[[f64; 3]]) -> Vector {
    let internal = deformations(&points(positions)).dot(&ndarray::aview1(gradient.as_flattened()));
    internal.exact_chunks(3).into_iter().map(|force| norm(&force)).collect()
}

impl Internals {
    /// Cartesian coordinates join in where bonds, angles and dihedrals leave a deformation out.
    pub fn new(atoms: &[Atom]) -> Self {
        let centre = atoms.iter().map(Atom::point).collect_vec();
        let mut internals =
            Self { primitives: primitives(atoms), centre, basis: Matrix::zeros((0, 0)) };
        let needed = deformations(&internals.centre).diag().sum().round() as usize;
        if model(&internals.wilson(&internals.centre)).values.len() < needed {
            internals.primitives.extend(iproduct!(0..atoms.len(), 0..3).map(|(atom, axis)| {
                Primitive {
                    shape: Shape::Cartesian(axis),
                    atoms: vec![atom],
                    force_constant: CARTESIAN_FORCE_CONSTANT,
                }
            }));
        }
        let wilson = internals.wilson(&internals.centre);
        let model = model(&wilson);
        internals.basis = wilson.dot(&model.vectors) / model.values.sqrt();
        internals
    }

    pub fn size(&self) -> usize {
        self.basis.ncols()
    }

    /// ∂(√k q)/∂x by central differences, for deformations only.
    fn wilson(&self, points: &[Point]) -> Matrix {
        let (mut matrix, mut moved) =
            (Matrix::zeros((self.primitives.len(), 3 * points.len())), points.to_vec());
        for (row, primitive) in self.primitives.iter().enumerate() {
            for (&atom, axis) in iproduct!(&primitive.atoms, 0..3) {
                let [forward, backward] = [DIFFERENCE_STEP, -DIFFERENCE_STEP].map(|step| {
                    moved[atom][axis] = points[atom][axis] + step;
                    primitive.value(&moved)
                });
                moved[atom] = points[atom];
                matrix[[row, 3 * atom + axis]] = primitive.force_constant.sqrt()
                    * primitive.difference(forward, backward)
                    / (2.0 * DIFFERENCE_STEP);
            }
        }
        matrix.dot(&deformations(points))
    }

    /// √k (q − q at the centre).
    fn offset(&self, points: &[Point]) -> Vector {
        let change =
            |each: &Primitive| each.difference(each.value(points), each.value(&self.centre));
        self.primitives.iter().map(|each| each.force_constant.sqrt() * change(each)).collect()
    }

    /// The coordinates of another geometry and the gradient in them, if they reach that far.
    pub fn express(
        &self,
        positions: &[[f64; 3]],
        gradient: &[[f64; 3]],
    ) -> Option<(Vector, Vector)> {
        let points = points(positions);
        self.primitives.iter().all(|primitive| primitive.is_regular(&points)).then_some(())?;
        let wilson = self.wilson(&points);
        let cartesian =
            model(&wilson).function(f64::recip).dot(&ndarray::aview1(gradient.as_flattened()));
        Some((
            self.basis.t().dot(&self.offset(&points)),
            self.basis.t().dot(&wilson.dot(&cartesian)),
        ))
    }

    /// The largest change of a primitive in a step, in bohr or radians.
    pub fn largest_change(&self, step: &Vector) -> f64 {
        let changes = self.basis.dot(step).into_iter().zip(&self.primitives);
        changes
            .map(|(change, primitive)| change.abs() / primitive.force_constant.sqrt())
            .fold(0.0, f64::max)
    }

    /// The geometry whose primitives come closest to those after a step, by Gauss–Newton iteration.
    pub fn displaced(&self, step: &Vector) -> Positions {
        let target = self.basis.dot(step);
        let (mut points, mut miss) = (self.centre.clone(), target.clone());
        for _ in 0..30 {
            let wilson = self.wilson(&points);
            let shift = model(&wilson).function(f64::recip).dot(&wilson.t().dot(&miss));
            let trials = [1.0, 0.5, 0.25, 0.1, 0.01].into_iter().map(|share| {
                let moved = points
                    .iter()
                    .zip(shift.exact_chunks(3))
                    .map(|(point, by)| point + Point::new(by[0], by[1], by[2]) * share);
                let moved = moved.collect_vec();
                (&target - &self.offset(&moved), moved)
            });
            let Some(better) = { trials }.find(|(remaining, _)| norm(remaining) < norm(&miss))
            else {
                break;
            };
            (miss, points) = better;
            if largest(&shift) < 1e-8 {
                break;
            }
        }
        points.into_iter().map(Into::into).collect()
    }

    /// A fixed, irregular direction with no symmetry, made mostly of the soft coordinates.
    pub fn soft_direction(&self) -> Vector {
        let parts = self
            .primitives
            .iter()
            .zip(1..)
            .map(|(each, k)| f64::from(k).powi(2).sin() / each.force_constant.sqrt());
        self.basis.t().dot(&parts.collect::<Vector>())
    }
}

/// The modes of the model Hessian in Cartesian coordinates.
fn model(wilson: &Matrix) -> Eigen {
    eigh(&wilson.t().dot(wilson)).select(|value| value > SINGULAR)
}
