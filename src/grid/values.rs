//! Basis functions and their derivatives at the points of a batch.
//!
//! They are recomputed in every pass: that is as fast as reading them back from memory.

use multiversion::multiversion;
use ndarray::ArrayView2;

use super::{BATCH, Batch, Row};
use crate::basis::{Basis, PlacedShell, Polynomial, angular_functions, cartesian_powers};

/// The axes of the second derivatives, in the order in which they follow the value and the gradient.
const SECOND_DERIVATIVES: [[usize; 2]; 6] = [[0, 0], [0, 1], [0, 2], [1, 1], [1, 2], [2, 2]];

/// A polynomial as coefficients of numbered monomials.
type Terms = Vec<(f64, usize)>;

pub struct Evaluator {
    shells: Vec<PlacedShell>,
    /// For each shell and primitive, the squared distance beyond which it is negligible.
    reaches: Vec<Vec<f64>>,
    /// For each momentum and function: the polynomial and its nine derivatives.
    angular: Vec<Vec<Vec<Terms>>>,
    /// Each monomial after 1 is an earlier one times a coordinate.
    monomials: Vec<(usize, usize)>,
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
            .slice_move(ndarray::s![.., ..self.shown * BATCH])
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
        let number =
            |wanted: [usize; 3]| powers.iter().position(|&known| known == wanted).unwrap_or(0);
        let recipe = |&(mut lower): &[usize; 3]| {
            let axis = lower.iter().position(|&power| power > 0).unwrap_or(0);
            lower[axis] -= 1;
            (number(lower), axis)
        };
        let with_derivatives = |value: Polynomial| {
            let first = [0, 1, 2].map(|axis| value.derivative(axis));
            let second = SECOND_DERIVATIVES.map(|[a, b]| first[a].derivative(b));
            let numbered = |polynomial: Polynomial| {
                polynomial.0.iter().map(|term| (term.0, number(term.1))).collect()
            };
            std::iter::once(value).chain(first).chain(second).map(numbered).collect()
        };
        let angular = |momentum| {
            angular_functions(momentum, basis.cartesian).into_iter().map(with_derivatives).collect()
        };
        Self {
            shells: basis.shells.clone(),
            reaches: basis.shells.iter().map(|shell| reaches(shell, threshold)).collect(),
            angular: (0..=basis.highest_momentum()).map(angular).collect(),
            monomials: powers[1..].iter().map(recipe).collect(),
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
        evaluate(self, batch, if components == 1 { 4 } else { 10 }, values);
        values.shown = components;
    }
}

/// Solves |c| r^l exp(−a r²) = threshold for r², by iteration from outside.
fn reaches(shell: &PlacedShell, threshold: f64) -> Vec<f64> {
    let reach = |(index, exponent): (usize, &f64)| {
        let size =
            shell.contractions.iter().fold(0.0, |most: f64, list| most.max(list[index].abs()));
        let step = |squared: f64, _| {
            ((size / threshold).ln() + 0.5 * shell.momentum as f64 * squared.ln()).max(1.0)
                / exponent
        };
        (0..4).fold(100.0 / exponent, step)
    };
    shell.exponents.iter().enumerate().map(reach).collect()
}

#[multiversion(targets("x86_64+avx512f+avx2+fma", "x86_64+avx2+fma"))]
fn evaluate(evaluator: &Evaluator, batch: &Batch, components: usize, values: &mut BasisValues) {
    values.functions.clear();
    values.components = components;
    values.monomials.resize(evaluator.monomials.len().max(3) + 1, [1.0; BATCH]);
    let (mut atom, mut nearest, mut known) = (usize::MAX, 0.0, 0);
    let (mut offsets, mut squared) = ([[0.0; BATCH]; 3], [0.0; BATCH]);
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
            (atom, known) = (shell.atom, 0);
        }
        if reaches.iter().all(|&reach| reach < nearest) {
            continue;
        }
        let needed = (shell.momentum + 1) * (shell.momentum + 2) * (shell.momentum + 3) / 6 - 1;
        for (index, &(lower, axis)) in
            evaluator.monomials.iter().enumerate().take(needed).skip(known)
        {
            let (earlier, next) = values.monomials.split_at_mut(index + 1);
            let (lower, offsets) = (&earlier[lower], &offsets[axis]);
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
            for (index, &exponent) in
                shell.exponents.iter().enumerate().filter(|(index, _)| reaches[*index] >= nearest)
            {
                let (coefficient, slope) = (contraction[index], -2.0 * exponent);
                for (at, squared) in squared.iter().enumerate() {
                    let value = coefficient * exponential(-exponent * squared);
                    radial[0][at] += value;
                    radial[1][at] += slope * value;
                    radial[2][at] += slope * slope * value;
                }
            }
            for (polynomials, target) in evaluator.angular[shell.momentum].iter().zip(&mut targets)
            {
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
    let (coefficient, monomial) = (polynomials[0][0].0, &monomials[polynomials[0][0].1]);
    fill(value, |at| coefficient * monomial[at]);
    for &(coefficient, monomial) in &polynomials[0][1..] {
        let monomial = &monomials[monomial];
        (0..BATCH).for_each(|at| value[at] += coefficient * monomial[at]);
    }
    for (index, derivative) in derivatives.iter_mut().enumerate() {
        if let Some(offset) = offsets.get(index) {
            fill(derivative, |at| radial[1][at] * offset[at] * value[at]);
        } else {
            let [a, b] = SECOND_DERIVATIVES[index - 3];
            let diagonal = if a == b { 1.0 } else { 0.0 };
            fill(derivative, |at| {
                (radial[2][at] * offsets[a][at] * offsets[b][at] + diagonal * radial[1][at])
                    * value[at]
            });
            for (along, across) in [(a, b), (b, a)] {
                let factor = std::array::from_fn(|at| radial[1][at] * offsets[along][at]);
                add_polynomial(derivative, &factor, &polynomials[1 + across], monomials);
            }
        }
        add_polynomial(derivative, &radial[0], &polynomials[1 + index], monomials);
    }
    (0..BATCH).for_each(|at| value[at] *= radial[0][at]);
}

#[inline(always)]
fn add_polynomial(target: &mut Row, factor: &Row, terms: &Terms, monomials: &[Row]) {
    for &(coefficient, monomial) in terms {
        let monomial = &monomials[monomial];
        (0..BATCH).for_each(|at| target[at] += coefficient * monomial[at] * factor[at]);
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
    let x = if x < -150.0 { -150.0 } else { x };
    let shifted = x * std::f64::consts::LOG2_E + ROUNDER;
    let r = x - (shifted - ROUNDER) * std::f64::consts::LN_2;
    let (r2, r4) = (r * r, r * r * (r * r));
    let low = (1.0 + r) + r2 * (1.0 / 2.0 + r * (1.0 / 6.0));
    let middle = (1.0 / 24.0 + r * (1.0 / 120.0)) + r2 * (1.0 / 720.0 + r * (1.0 / 5040.0));
    let high = (1.0 / 40320.0 + r * (1.0 / 362_880.0))
        + r2 * (1.0 / 3_628_800.0 + r * (1.0 / 39_916_800.0));
    (low + r4 * (middle + r4 * high)) * f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52)
}
