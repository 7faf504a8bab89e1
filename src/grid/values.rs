//! Basis functions and their derivatives at the points of a batch.
//!
//! They are recomputed in every pass: that is as fast as reading them back from memory.

use std::array::from_fn;
use std::collections::HashMap;
use std::f64::consts::{LN_2, LOG2_E};

use multiversion::multiversion;
use ndarray::{ArrayView2, s};

use super::batch::{BATCH, Batch, Row};
use crate::basis::{Basis, PlacedShell, Polynomial, angular_functions, cartesian_powers};
use crate::linalg::largest;

/// The components of a value with its gradient, and with its second derivatives too.
const WITH_GRADIENT: usize = 4;
const WITH_HESSIAN: usize = 10;
/// The axes of the second derivatives, in the order in which they follow the gradient.
const SECOND_DERIVATIVES: [[usize; 2]; 6] = [[0, 0], [0, 1], [0, 2], [1, 1], [1, 2], [2, 2]];

/// A polynomial as coefficients of numbered monomials.
type Terms = Vec<(f64, usize)>;

/// A basis, prepared for evaluation. Each function is a radial part R times a polynomial Y.
pub struct Evaluator {
    shells: Vec<PlacedShell>,
    /// For each shell and primitive, the squared distance beyond which it is negligible.
    reaches: Vec<Vec<f64>>,
    /// For each momentum and function: the polynomial and its nine derivatives.
    angular: Vec<Vec<Vec<Terms>>>,
    /// The monomials after 1, by rising degree.
    monomials: Vec<Monomial>,
}

/// An earlier monomial times a coordinate.
#[derive(Clone, Copy)]
struct Monomial {
    lower: usize,
    axis: usize,
}

/// The functions that matter in a batch, with a row of points for each function and component.
#[derive(Default)]
pub struct BasisValues {
    pub functions: Vec<usize>,
    components: usize,
    /// The leading components that `matrix` has.
    shown: usize,
    rows: Vec<Row>,
    monomials: Vec<Row>,
}

impl BasisValues {
    /// A row for each function; the columns run over the components and then the points.
    pub fn matrix(&self) -> ArrayView2<'_, f64> {
        let rows = &self.rows[..self.functions.len() * self.components];
        ArrayView2::from_shape((self.functions.len(), self.components * BATCH), rows.as_flattened())
            .expect("whole rows")
            .slice_move(s![.., ..self.shown * BATCH])
    }

    /// The components of the function at this place in `functions`.
    pub fn function(&self, place: usize) -> &[Row] {
        &self.rows[place * self.components..][..self.components]
    }
}

impl Evaluator {
    /// Functions smaller than `threshold` throughout a batch are left out of it.
    pub fn new(basis: &Basis, threshold: f64) -> Self {
        let powers: Vec<[usize; 3]> =
            (0..=basis.highest_momentum()).flat_map(cartesian_powers).collect();
        let numbers: HashMap<[usize; 3], usize> = powers.iter().copied().zip(0..).collect();
        // Only the constant has no axis to lower.
        let recipe = |&(mut lower): &[usize; 3]| {
            let axis = lower.iter().position(|&power| power > 0)?;
            lower[axis] -= 1;
            Some(Monomial { lower: numbers[&lower], axis })
        };
        let numbered = |polynomial: Polynomial| -> Terms {
            polynomial.0.iter().map(|(factor, powers)| (*factor, numbers[powers])).collect()
        };
        let with_derivatives = |value: Polynomial| {
            let first = [0, 1, 2].map(|axis| value.derivative(axis));
            let second = SECOND_DERIVATIVES.map(|[a, b]| first[a].derivative(b));
            std::iter::once(value).chain(first).chain(second).map(numbered).collect()
        };
        let angular = |momentum| {
            angular_functions(momentum, basis.cartesian).into_iter().map(with_derivatives).collect()
        };
        Self {
            shells: basis.shells.clone(),
            reaches: basis.shells.iter().map(|shell| reaches(shell, threshold)).collect(),
            angular: (0..=basis.highest_momentum()).map(angular).collect(),
            monomials: powers.iter().filter_map(recipe).collect(),
        }
    }

    /// `components` is 1 for values and 4 with gradients.
    pub fn evaluate(&self, batch: &Batch, components: usize, values: &mut BasisValues) {
        evaluate(self, batch, components, values);
        values.shown = components;
    }

    /// The same, and the next derivatives too, which only `BasisValues::function` gives.
    pub fn evaluate_one_order_higher(
        &self,
        batch: &Batch,
        components: usize,
        values: &mut BasisValues,
    ) {
        let higher = if components == 1 { WITH_GRADIENT } else { WITH_HESSIAN };
        evaluate(self, batch, higher, values);
        values.shown = components;
    }
}

/// Solves |c| r^l exp(−a r²) = threshold for r², by iteration from outside.
fn reaches(shell: &PlacedShell, threshold: f64) -> Vec<f64> {
    /// The first guess of a r², and the iterations, each of which gains more than a digit.
    const OUTSIDE: f64 = 100.0;
    const ITERATIONS: usize = 4;
    let reach = |(index, exponent): (usize, &f64)| {
        let size = largest(shell.contractions.iter().map(|contraction| &contraction[index]));
        let mut squared = OUTSIDE / exponent;
        for _ in 0..ITERATIONS {
            let decay = (size / threshold).ln() + 0.5 * shell.momentum as f64 * squared.ln();
            squared = decay.max(1.0) / exponent;
        }
        squared
    };
    shell.exponents.iter().enumerate().map(reach).collect()
}

#[multiversion(targets("x86_64+avx512f+avx2+fma", "x86_64+avx2+fma"))]
fn evaluate(evaluator: &Evaluator, batch: &Batch, components: usize, values: &mut BasisValues) {
    values.functions.clear();
    values.components = components;
    values.monomials.resize(evaluator.monomials.len().max(3) + 1, [1.0; BATCH]);
    // What the shells of one atom share: the points' offsets from it, their squared distances, the
    // least of those, and how many of the monomials in the offsets are known.
    let mut atom = usize::MAX;
    let mut offsets = [[0.0; BATCH]; 3];
    let mut squared = [0.0; BATCH];
    let mut nearest = 0.0;
    let mut known = 0;
    for (shell, reaches) in evaluator.shells.iter().zip(&evaluator.reaches) {
        if shell.atom != atom {
            for (axis, offsets) in offsets.iter_mut().enumerate() {
                fill(offsets, |at| batch.coordinates[axis][at] - shell.centre[axis]);
            }
            fill(&mut squared, |at| {
                offsets[0][at].powi(2) + offsets[1][at].powi(2) + offsets[2][at].powi(2)
            });
            // Non-negative numbers order like their bits, and an integer minimum vectorises.
            nearest =
                f64::from_bits(squared.iter().map(|value| value.to_bits()).min().unwrap_or(0));
            atom = shell.atom;
            known = 0;
        }
        if reaches.iter().all(|&reach| reach < nearest) {
            continue;
        }

        // There are (l + 1)(l + 2)(l + 3)/6 monomials up to degree l, counting the constant.
        let needed = (shell.momentum + 1) * (shell.momentum + 2) * (shell.momentum + 3) / 6 - 1;
        for (index, recipe) in evaluator.monomials.iter().enumerate().take(needed).skip(known) {
            let (earlier, next) = values.monomials.split_at_mut(index + 1);
            let lower = &earlier[recipe.lower];
            let offsets = &offsets[recipe.axis];
            fill(&mut next[0], |at| lower[at] * offsets[at]);
        }
        known = known.max(needed);

        let first = values.functions.len() * components;
        values.functions.extend(shell.functions.clone());
        if values.rows.len() < values.functions.len() * components {
            values.rows.resize(values.functions.len() * components, [0.0; BATCH]);
        }
        let mut targets = values.rows[first..].chunks_exact_mut(components);
        for contraction in &shell.contractions {
            // R, and its first and second derivatives with respect to r²/2.
            let mut radial = [[0.0; BATCH]; 3];
            for (index, &exponent) in shell.exponents.iter().enumerate() {
                if reaches[index] < nearest {
                    continue;
                }
                let coefficient = contraction[index];
                let slope = -2.0 * exponent;
                for (at, squared) in squared.iter().enumerate() {
                    let value = coefficient * exponential(-exponent * squared);
                    radial[0][at] += value;
                    radial[1][at] += slope * value;
                    radial[2][at] += slope * slope * value;
                }
            }
            let angular = &evaluator.angular[shell.momentum];
            for (polynomials, target) in angular.iter().zip(&mut targets) {
                combine(&radial, polynomials, &values.monomials, &offsets, target);
            }
        }
    }
}

/// φ = R Y and its derivatives, by the product rule.
#[inline(always)]
fn combine(
    radial: &[Row; 3],
    polynomials: &[Terms],
    monomials: &[Row],
    offsets: &[Row; 3],
    target: &mut [Row],
) {
    let (value, derivatives) = target.split_at_mut(1);
    let value = &mut value[0];

    // Until the end, `value` holds Y.
    let (coefficient, monomial) = polynomials[0][0];
    let monomial = &monomials[monomial];
    fill(value, |at| coefficient * monomial[at]);
    for &(coefficient, monomial) in &polynomials[0][1..] {
        let monomial = &monomials[monomial];
        for at in 0..BATCH {
            value[at] += coefficient * monomial[at];
        }
    }
    for (index, derivative) in derivatives.iter_mut().enumerate() {
        if let Some(offset) = offsets.get(index) {
            // ∂_a φ = R′ x_a Y + R ∂_a Y.
            fill(derivative, |at| radial[1][at] * offset[at] * value[at]);
        } else {
            // ∂_ab φ = (R″ x_a x_b + δ_ab R′) Y + R′ (x_a ∂_b Y + x_b ∂_a Y) + R ∂_ab Y.
            let [a, b] = SECOND_DERIVATIVES[index - 3];
            let diagonal = if a == b { 1.0 } else { 0.0 };
            fill(derivative, |at| {
                (radial[2][at] * offsets[a][at] * offsets[b][at] + diagonal * radial[1][at])
                    * value[at]
            });
            for (along, across) in [(a, b), (b, a)] {
                let factor = from_fn(|at| radial[1][at] * offsets[along][at]);
                add_polynomial(derivative, &factor, &polynomials[1 + across], monomials);
            }
        }
        add_polynomial(derivative, &radial[0], &polynomials[1 + index], monomials);
    }
    for at in 0..BATCH {
        value[at] *= radial[0][at];
    }
}

/// Adds `factor` times a polynomial.
#[inline(always)]
fn add_polynomial(target: &mut Row, factor: &Row, terms: &Terms, monomials: &[Row]) {
    for &(coefficient, monomial) in terms {
        let monomial = &monomials[monomial];
        for at in 0..BATCH {
            target[at] += coefficient * monomial[at] * factor[at];
        }
    }
}

#[inline(always)]
fn fill(row: &mut Row, value: impl Fn(usize) -> f64) {
    for (at, slot) in row.iter_mut().enumerate() {
        *slot = value(at);
    }
}

/// exp(x) for x ≤ 0 to 1e-14, without a branch or a call, so that loops over it vectorise.
/// It stops falling at exp(−150), which keeps later products clear of slow subnormal numbers.
#[inline(always)]
fn exponential(x: f64) -> f64 {
    // Adding 1.5·2⁵² rounds to an integer and leaves it in the low bits.
    const ROUNDER: f64 = 6_755_399_441_055_744.0;
    const FLOOR: f64 = -150.0;
    const EXPONENT_BIAS: u64 = 1023;
    const MANTISSA_BITS: u32 = 52;
    let x = if x < FLOOR { FLOOR } else { x };

    // exp(x) = 2ⁿ exp(r) with x = n ln 2 + r. Estrin's scheme sums the Taylor series of exp(r).
    let shifted = x * LOG2_E + ROUNDER;
    let r = x - (shifted - ROUNDER) * LN_2;
    let r2 = r * r;
    let r4 = r2 * r2;
    let low = (1.0 + r) + r2 * (1.0 / 2.0 + r * (1.0 / 6.0));
    let middle = (1.0 / 24.0 + r * (1.0 / 120.0)) + r2 * (1.0 / 720.0 + r * (1.0 / 5040.0));
    let high = (1.0 / 40320.0 + r * (1.0 / 362_880.0))
        + r2 * (1.0 / 3_628_800.0 + r * (1.0 / 39_916_800.0));
    let power_of_two =
        f64::from_bits(shifted.to_bits().wrapping_add(EXPONENT_BIAS) << MANTISSA_BITS);
    (low + r4 * (middle + r4 * high)) * power_of_two
}
