//! Second derivatives: the orbital Hessian's products, and the gradient's change with the weights.

use itertools::Itertools;
use ndarray::{Axis, concatenate, s};

use super::rotation::antisymmetrised;
use super::{Energy, Evaluation, Rotations, Rule};
use crate::linalg::{Matrix, Vector, add_each, inner, product};
use crate::states::{Couplings, Expression, Grouped, Variation};
use crate::system::Accuracy;

/// The three forms differ only where the gradient does not vanish.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Form {
    /// The second derivative of the energy, between the free rotations.
    Hessian,
    /// The derivative of the residual, decoupling conditions included.
    Jacobian,
    Transposed,
}

pub struct Linearised<'a> {
    pub energy: &'a Energy<'a>,
    pub orbitals: &'a Matrix,
    pub rotations: &'a Rotations,
    /// L_qp = ⟨q|F_p|p⟩.
    pub lagrangian: Matrix,
    /// The gradient of each decoupling condition, with its place among the rotations.
    conditions: Vec<([usize; 2], Matrix)>,
}

/// The ground configuration with the frontier orbitals added twice more, like core orbitals, with opposite signs.
/// The copies cancel, but moving the first by C Z changes the energy by 4 Σ Z_pq ⟨p|F_G|q⟩.
pub struct Probed {
    coefficients: Matrix,
    groups: Vec<std::ops::Range<usize>>,
    frontier: std::ops::Range<usize>,
    pub expression: Expression,
}

impl Probed {
    pub fn grouped(&self) -> Grouped<'_> {
        Grouped {
            coefficients: self.coefficients.view(),
            groups: &self.groups,
            frontier: self.frontier.start,
        }
    }

    /// The variation whose energy change is Σ z_qp 4⟨q|F_G|p⟩ over the frontier part of `multipliers`.
    pub fn variation(&self, multipliers: &Matrix) -> Variation {
        let block = multipliers.slice(s![self.frontier.clone(), self.frontier.clone()]);
        let moved =
            self.coefficients.slice(s![.., self.frontier.clone()]).dot(&(&block + &block.t()))
                * 0.5;
        Variation { orbitals: moved, slope: None }
    }

    /// Folds a derivative with respect to all columns onto the real ones.
    pub fn fold(&self, change: &Matrix) -> Matrix {
        let (occupied, count) = (self.frontier.end, self.frontier.len());
        let mut folded = change.slice(s![.., ..occupied]).to_owned();
        let copies = &change.slice(s![.., occupied..occupied + count])
            + &change.slice(s![.., occupied + count..]);
        folded.slice_mut(s![.., self.frontier.clone()]).scaled_add(2.0, &copies);
        folded
    }
}

impl Energy<'_> {
    /// The change of the last `columns` of F_g c_p under each variation, all in one pass.
    pub fn respond(
        &self,
        orbitals: Grouped,
        expression: &Expression,
        variations: &[Variation],
        columns: usize,
        accuracy: Accuracy,
    ) -> Vec<Matrix> {
        let (hamiltonian, membership) =
            (&self.system.one_body().hamiltonian, orbitals.membership());
        let one_electron = |variation: &Variation| {
            let per_column = |theta: &Vector| theta.select(Axis(0), &membership);
            let mut moved = orbitals.padded(variation) * per_column(&expression.occupations);
            variation.slope.iter().for_each(|slope| {
                moved += &(&orbitals.coefficients * &per_column(&slope.occupations))
            });
            product(hamiltonian, &moved.slice(s![.., orbitals.count() - columns..]))
        };
        let mut changes = variations.iter().map(one_electron).collect_vec();
        for (index, couplings) in expression.couplings.iter().enumerate() {
            let paired = variations
                .iter()
                .map(|each| (each, each.slope.as_ref().map(|slope| &slope.couplings[index])));
            changes = add_each(
                changes,
                self.system.repulsion(index).respond(
                    orbitals,
                    couplings,
                    &paired.collect_vec(),
                    columns,
                ),
            );
        }
        match self.uses_grid().then(|| self.system.quadrature(accuracy)).flatten() {
            Some(grid) => add_each(
                changes,
                grid.respond(orbitals, self.terms(expression), variations, columns),
            ),
            None => changes,
        }
    }

    pub fn probed(&self, orbitals: &Matrix) -> Probed {
        let (frontier, groups) = (self.layout.frontier(), self.layout.groups.len());
        let copy = orbitals.slice(s![.., frontier.clone()]);
        let coefficients =
            concatenate![Axis(1), orbitals.slice(s![.., ..frontier.end]), copy, copy];
        let copies = [1, 2]
            .map(|nth| frontier.start + nth * frontier.len()..frontier.end + nth * frontier.len());
        // The new groups are minus and plus the core.
        let mut extend = Matrix::eye(groups + 2).slice_move(s![..groups, ..]);
        (extend[[0, groups]], extend[[0, groups + 1]]) = (-1.0, 1.0);
        let both_sides = |matrix: &Matrix| extend.t().dot(matrix).dot(&extend);
        let mut expression = self.ground.clone();
        expression.occupations = expression.occupations.dot(&extend);
        for couplings in &mut expression.couplings {
            *couplings = Couplings {
                coulomb: both_sides(&couplings.coulomb),
                exchange: both_sides(&couplings.exchange),
            };
        }
        expression
            .local
            .iter_mut()
            .for_each(|term| term.occupations = term.occupations.dot(&extend));
        Probed {
            coefficients,
            groups: [&self.layout.groups[..], &copies].concat(),
            frontier,
            expression,
        }
    }
}

impl<'a> Linearised<'a> {
    /// Without the decoupling conditions, which is enough for `Form::Hessian`.
    pub fn new(
        energy: &'a Energy<'a>,
        orbitals: &'a Matrix,
        evaluation: &Evaluation,
        rotations: &'a Rotations,
    ) -> Self {
        Self {
            energy,
            orbitals,
            rotations,
            lagrangian: product(&orbitals.t(), &energy.applied(evaluation)),
            conditions: Vec::new(),
        }
    }

    pub fn with_conditions(mut self, accuracy: Accuracy) -> Self {
        if self.rotations.is_constrained() {
            let probed = self.energy.probed(self.orbitals);
            let places = self
                .rotations
                .with_rule(Rule::Decoupled)
                .map(|pair| [pair.rows.start, pair.columns.start])
                .collect_vec();
            let variations =
                places.iter().map(|&place| probed.variation(&self.unit(place))).collect_vec();
            let changes = self.energy.respond(
                probed.grouped(),
                &probed.expression,
                &variations,
                probed.grouped().count(),
                accuracy,
            );
            let gradient = |change: &Matrix| self.gradient_from(&probed.fold(change));
            self.conditions = places.into_iter().zip(changes.iter().map(gradient)).collect();
        }
        self
    }

    pub fn unit(&self, place: [usize; 2]) -> Matrix {
        let mut unit = self.rotations.zeros();
        unit[place] = 1.0;
        unit
    }

    /// The gradient over all rotations of a function with this half derivative.
    pub fn full_gradient(&self, applied: &Matrix) -> Matrix {
        antisymmetrised(&product(&self.orbitals.t(), applied)) * 2.0
    }

    /// The same over the free and decoupled rotations.
    pub fn gradient_from(&self, applied: &Matrix) -> Matrix {
        self.rotations.keep(&[Rule::Free, Rule::Decoupled], &self.full_gradient(applied))
    }

    /// The part of Jᵀz that needs no integrals; `gradient_from` δ(F c) is the rest.
    pub fn explicit_transposed(&self, multipliers: &Matrix) -> Matrix {
        let frame =
            self.frame_term(&self.rotations.keep(&[Rule::Free], multipliers), Form::Transposed);
        let kept = self.rotations.keep(&[Rule::Free, Rule::Decoupled], &frame);
        self.conditions
            .iter()
            .fold(kept, |sum, (place, gradient)| sum + gradient * multipliers[*place])
    }

    /// The change of the occupied orbitals under a rotation.
    pub fn moved(&self, rotation: &Matrix) -> Matrix {
        product(self.orbitals, &antisymmetrised(rotation))
    }

    pub fn apply(&self, vectors: &[Matrix], form: Form, accuracy: Accuracy) -> Vec<Matrix> {
        let moving: &[Rule] =
            if form == Form::Jacobian { &[Rule::Free, Rule::Decoupled] } else { &[Rule::Free] };
        let kept: &[Rule] =
            if form == Form::Transposed { &[Rule::Free, Rule::Decoupled] } else { &[Rule::Free] };
        let rotations =
            vectors.iter().map(|vector| self.rotations.keep(moving, vector)).collect_vec();
        let products =
            self.second_derivatives(&rotations, self.energy.layout.occupied(), form, accuracy);
        let finish = |(product, vector): (Matrix, &Matrix)| {
            let mut product = self.rotations.keep(kept, &product);
            for (place, gradient) in &self.conditions {
                match form {
                    Form::Jacobian => product[*place] = inner(gradient, vector),
                    Form::Transposed => product.scaled_add(vector[*place], gradient),
                    Form::Hessian => {}
                }
            }
            product
        };
        products.into_iter().zip(vectors).map(finish).collect()
    }

    /// The Hessian between some rotations of frontier orbitals, given as [row, column]. The core does not move,
    /// which makes this much cheaper than `apply`.
    pub fn frontier_hessian(&self, places: &[[usize; 2]], accuracy: Accuracy) -> Matrix {
        let units = places.iter().map(|&place| self.unit(place)).collect_vec();
        let products = self.second_derivatives(
            &units,
            self.energy.layout.frontier().len(),
            Form::Hessian,
            accuracy,
        );
        Matrix::from_shape_fn((places.len(), places.len()), |(i, j)| products[i][places[j]])
    }

    /// For rotations that move only the last `columns` occupied orbitals; right within those columns.
    fn second_derivatives(
        &self,
        rotations: &[Matrix],
        columns: usize,
        form: Form,
        accuracy: Accuracy,
    ) -> Vec<Matrix> {
        let (energy, window) = (self.energy, s![.., self.energy.layout.occupied() - columns..]);
        let variation = |rotation: &Matrix| Variation {
            orbitals: self.moved(rotation).slice(window).to_owned(),
            slope: None,
        };
        let variations = rotations.iter().map(variation).collect_vec();
        let changes = energy.respond(
            energy.layout.grouped(self.orbitals),
            &energy.expression,
            &variations,
            columns,
            accuracy,
        );
        let finish = |((rotation, variation), change): ((&Matrix, &Variation), Matrix)| {
            let change = change + energy.barriers_applied(variation.orbitals.view());
            let mut projected = self.rotations.zeros();
            projected.slice_mut(window).assign(&product(&self.orbitals.t(), &change));
            antisymmetrised(&projected) * 2.0 + self.frame_term(rotation, form)
        };
        rotations.iter().zip(&variations).zip(changes).map(finish).collect()
    }

    /// M − Mᵀ with M = −a L K − (2 − a) K L, which comes from the turning of the orbitals that the gradient refers to.
    fn frame_term(&self, rotation: &Matrix, form: Form) -> Matrix {
        let a = match form {
            Form::Jacobian => 0.0,
            Form::Hessian => 1.0,
            Form::Transposed => 2.0,
        };
        let (l, k, occupied) =
            (&self.lagrangian, antisymmetrised(rotation), self.energy.layout.occupied());
        let (above, below) = (s![..occupied, ..], s![occupied.., ..]);
        let mut m = l.dot(&k.slice(above)) * -a - k.dot(&l.slice(above)) * (2.0 - a);
        m.slice_mut(above).scaled_add(2.0 - a, &k.slice(below).t().dot(&l.slice(below)));
        let mut result = antisymmetrised(&m);
        result.slice_mut(below).scaled_add(-a, &k.slice(below).dot(&l.slice(above).t()));
        result
    }
}
