//! Second derivatives: products of the orbital Hessian, and of the residual's Jacobian.

use itertools::Itertools;
use ndarray::s;

use super::angles::AngleResponse;
use super::{Energy, Evaluation, Rotations, Rule, antisymmetrised};
use crate::linalg::{Matrix, Vector, inner, product};
use crate::states::{Expression, Variation};
use crate::system::Accuracy;

const FREE: &[Rule] = &[Rule::Free];
const FREE_OR_DECOUPLED: &[Rule] = &[Rule::Free, Rule::Decoupled];

/// Which second derivative is meant. They differ only where the gradient does not vanish.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Form {
    /// The second derivative of the energy, between the free rotations.
    Hessian,
    /// J, the derivative of the residual, decoupling conditions included.
    Jacobian,
    /// Jᵀ.
    Transposed,
}

/// An energy at one set of orbitals, ready to give second derivatives.
pub struct Linearised<'a> {
    pub energy: &'a Energy<'a>,
    pub orbitals: &'a Matrix,
    pub rotations: &'a Rotations,
    /// L_qp = ⟨q|F_p|p⟩.
    pub lagrangian: Matrix,
    conditions: Vec<Condition>,
    /// The angles of REKS follow every rotation.
    angles: Option<AngleResponse>,
}

/// A decoupling condition: its row of the Jacobian.
struct Condition {
    /// Its [row, column] among the rotations.
    place: [usize; 2],
    gradient: Matrix,
}

impl<'a> Linearised<'a> {
    /// Without the decoupling conditions, which is enough for `Form::Hessian`.
    pub fn new(
        energy: &'a Energy<'a>,
        orbitals: &'a Matrix,
        evaluation: &Evaluation,
        rotations: &'a Rotations,
        accuracy: Accuracy,
    ) -> Self {
        let lagrangian = product(&orbitals.t(), &energy.applied(evaluation));
        let angles = AngleResponse::new(energy, orbitals, evaluation, accuracy);
        Self { energy, orbitals, rotations, lagrangian, conditions: Vec::new(), angles }
    }

    /// What the angles add to the expression under δC = C `mixing`, and a further `pull` on them.
    pub fn angle_slope(&self, mixing: &Matrix, pull: Option<&Vector>) -> Option<Expression> {
        Some(self.angles.as_ref()?.slope(self.energy, mixing, pull))
    }

    /// Adds the gradients of the decoupling conditions, which the other forms need.
    pub fn with_conditions(mut self, accuracy: Accuracy) -> Self {
        if !self.rotations.is_constrained() {
            return self;
        }
        let probed = self.energy.probed(self.orbitals);
        let decoupled = self.rotations.with_rule(Rule::Decoupled);
        let places = decoupled.map(|pair| pair.corner()).collect_vec();
        let variation = |&place: &[usize; 2]| probed.variation(&self.rotations.unit(place));
        let variations = places.iter().map(variation).collect_vec();
        self.conditions = places
            .into_iter()
            .zip(probed.half_derivatives(&variations, accuracy))
            .map(|(place, half)| Condition { place, gradient: self.gradient_from(&half) })
            .collect();
        self
    }

    /// The gradient over all rotations of a function with this half derivative by the orbitals.
    pub fn full_gradient(&self, applied: &Matrix) -> Matrix {
        antisymmetrised(&product(&self.orbitals.t(), applied)) * 2.0
    }

    /// The same over the free and decoupled rotations.
    pub fn gradient_from(&self, applied: &Matrix) -> Matrix {
        self.rotations.keep(FREE_OR_DECOUPLED, &self.full_gradient(applied))
    }

    /// The part of Jᵀz that needs no integrals; `gradient_from` δ(F c) is the rest.
    pub fn explicit_transposed(&self, multipliers: &Matrix) -> Matrix {
        let frame = self.frame_term(&self.rotations.keep(FREE, multipliers), Form::Transposed);
        let mut sum = self.rotations.keep(FREE_OR_DECOUPLED, &frame);
        for condition in &self.conditions {
            sum.scaled_add(multipliers[condition.place], &condition.gradient);
        }
        sum
    }

    /// The change of all occupied orbitals' F_g c_p under each variation.
    pub fn respond(&self, variations: &[Variation], accuracy: Accuracy) -> Vec<Matrix> {
        self.respond_within(variations, self.energy.layout.occupied(), accuracy)
    }

    fn respond_within(
        &self,
        variations: &[Variation],
        columns: usize,
        accuracy: Accuracy,
    ) -> Vec<Matrix> {
        let grouped = self.energy.layout.grouped(self.orbitals);
        self.energy.respond(grouped, &self.energy.expression, variations, columns, accuracy)
    }

    /// The products of one form of the second derivative with some rotations, all in one pass.
    pub fn apply(&self, vectors: &[Matrix], form: Form, accuracy: Accuracy) -> Vec<Matrix> {
        let moving = if form == Form::Jacobian { FREE_OR_DECOUPLED } else { FREE };
        let kept = if form == Form::Transposed { FREE_OR_DECOUPLED } else { FREE };
        let rotations = vectors.iter().map(|each| self.rotations.keep(moving, each)).collect_vec();
        let columns = self.energy.layout.occupied();
        let products = self.second_derivatives(&rotations, columns, form, accuracy);
        let with_conditions = |(product, vector): (Matrix, &Matrix)| {
            let mut product = self.rotations.keep(kept, &product);
            for Condition { place, gradient } in &self.conditions {
                match form {
                    Form::Jacobian => product[*place] = inner(gradient, vector),
                    Form::Transposed => product.scaled_add(vector[*place], gradient),
                    Form::Hessian => {}
                }
            }
            product
        };
        products.into_iter().zip(vectors).map(with_conditions).collect()
    }

    /// The Hessian between some rotations of frontier orbitals, given as [row, column].
    /// The core does not move, which makes this much cheaper than `apply`.
    pub fn frontier_hessian(&self, places: &[[usize; 2]], accuracy: Accuracy) -> Matrix {
        let units = places.iter().map(|&place| self.rotations.unit(place)).collect_vec();
        let columns = self.energy.layout.frontier().len();
        let products = self.second_derivatives(&units, columns, Form::Hessian, accuracy);
        Matrix::from_shape_fn((places.len(), places.len()), |(i, j)| products[i][places[j]])
    }

    /// For rotations that move only the last `columns` occupied orbitals; right in those columns.
    fn second_derivatives(
        &self,
        rotations: &[Matrix],
        columns: usize,
        form: Form,
        accuracy: Accuracy,
    ) -> Vec<Matrix> {
        let window = s![.., self.energy.layout.occupied() - columns..];
        // δC = C K.
        let variation = |rotation: &Matrix| {
            let generator = antisymmetrised(rotation);
            let orbitals = product(self.orbitals, &generator).slice(window).to_owned();
            Variation { orbitals, slope: self.angle_slope(&generator, None) }
        };
        let variations = rotations.iter().map(variation).collect_vec();
        let changes = self.respond_within(&variations, columns, accuracy);
        // The gradient changes by 2 (M − Mᵀ) with M = Cᵀ δ(F c), and because its frame turns.
        let finish = |(rotation, change): (&Matrix, Matrix)| {
            let mut projected = self.rotations.zeros();
            projected.slice_mut(window).assign(&product(&self.orbitals.t(), &change));
            antisymmetrised(&projected) * 2.0 + self.frame_term(rotation, form)
        };
        rotations.iter().zip(changes).map(finish).collect()
    }

    /// M − Mᵀ with M = −a L K − b K L and a + b = 2. It comes from the turning of the orbitals
    /// that the gradient refers to.
    fn frame_term(&self, rotation: &Matrix, form: Form) -> Matrix {
        let a = match form {
            Form::Jacobian => 0.0,
            Form::Hessian => 1.0,
            Form::Transposed => 2.0,
        };
        let b = 2.0 - a;
        let l = &self.lagrangian;
        let k = antisymmetrised(rotation);
        let occupied = s![..self.energy.layout.occupied(), ..];
        let virtuals = s![self.energy.layout.occupied().., ..];
        // The occupied columns of M. The columns of K that are not stored are −(its virtual rows)ᵀ.
        let mut m = l.dot(&k.slice(occupied)) * -a - k.dot(&l.slice(occupied)) * b;
        m.slice_mut(occupied).scaled_add(b, &k.slice(virtuals).t().dot(&l.slice(virtuals)));
        // Its virtual columns enter through −Mᵀ.
        let mut result = antisymmetrised(&m);
        result.slice_mut(virtuals).scaled_add(-a, &k.slice(virtuals).dot(&l.slice(occupied).t()));
        result
    }
}
