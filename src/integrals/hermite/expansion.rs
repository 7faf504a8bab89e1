//! The coefficients E of the Hermite Gaussians in the products of two shells' angular functions.
//!
//! Along one axis, x_Aⁱ x_Bʲ exp(−p x_P²) = Σ_t e_ijt Λ_t. An E is a sum of products of three e.

use std::collections::BTreeMap;
use std::ops::Range;

use itertools::iproduct;

use super::gaussian::Product;
use super::numbering::number;
use super::wide::{Wide, reset};
use crate::basis::angular_functions;

/// Which E do not vanish for two momenta, and how they are made.
pub struct Expansion {
    momenta: [usize; 2],
    /// The coefficients of each pair of angular functions.
    pub ranges: Vec<Range<usize>>,
    /// For each coefficient, the number of its Hermite Gaussian.
    pub hermites: Vec<usize>,
    terms: Vec<Term>,
}

/// A factor times three e, which adds to one coefficient.
struct Term {
    coefficient: usize,
    factor: f64,
    places: [usize; 3],
}

/// The e of each axis, or their derivatives.
pub type Tables = [Vec<Wide>; 3];

impl Expansion {
    pub fn new(momenta: [usize; 2], cartesian: bool) -> Self {
        let mut expansion =
            Self { momenta, ranges: Vec::new(), hermites: Vec::new(), terms: Vec::new() };
        let [rows, columns] = momenta.map(|momentum| angular_functions(momentum, cartesian));
        for (row, column) in iproduct!(&rows, &columns) {
            let start = expansion.hermites.len();
            let mut known = BTreeMap::new();
            for ((left, i), (right, j)) in iproduct!(&row.0, &column.0) {
                for (t, u, v) in iproduct!(0..=i[0] + j[0], 0..=i[1] + j[1], 0..=i[2] + j[2]) {
                    let hermite = [t, u, v];
                    let coefficient = *known.entry(hermite).or_insert_with(|| {
                        expansion.hermites.push(number(hermite));
                        expansion.hermites.len() - 1
                    });
                    let places =
                        [0, 1, 2].map(|axis| expansion.place(i[axis], j[axis]) + hermite[axis]);
                    expansion.terms.push(Term { coefficient, factor: left * right, places });
                }
            }
            expansion.ranges.push(start..expansion.hermites.len());
        }
        expansion
    }

    /// The highest t + u + v.
    pub fn degree(&self) -> usize {
        self.momenta[0] + self.momenta[1]
    }

    /// Where the e_ijt start in a table. Each run over t ends with a zero.
    #[inline(always)]
    fn place(&self, i: usize, j: usize) -> usize {
        (i * (self.momenta[1] + 1) + j) * (self.degree() + 2)
    }

    /// e, from e_000 = 1.
    #[inline(always)]
    pub fn tabulate(&self, product: &Product, tables: &mut Tables) {
        for (table, &separation) in tables.iter_mut().zip(&product.separation) {
            self.recur(product, separation, Wide::ONE, None, table);
        }
    }

    /// The derivatives of e exp(−ab |A − B|²/p) by A − B at fixed P, over that exponential.
    #[inline(always)]
    pub fn differentiate(&self, product: &Product, tables: &Tables, slopes: &mut Tables) {
        for (axis, slopes) in slopes.iter_mut().enumerate() {
            let separation = product.separation[axis];
            let first = product.reduced * separation * -2.0;
            self.recur(product, separation, first, Some(&tables[axis]), slopes);
        }
    }

    /// e_i+1,j,t = e_ij,t−1 / 2p + (P − A) e_ijt + (t + 1) e_ij,t+1, and likewise with B for j.
    /// Given the `undifferentiated` e, this is the derivative of that rule.
    #[inline(always)]
    fn recur(
        &self,
        product: &Product,
        separation: Wide,
        first: Wide,
        undifferentiated: Option<&[Wide]>,
        table: &mut Vec<Wide>,
    ) {
        reset(table, self.place(self.momenta[0] + 1, 0));
        table[0] = first;
        for (i, j) in iproduct!(0..=self.momenta[0], 0..=self.momenta[1]).skip(1) {
            // P − A and P − B are these multiples of A − B.
            let (lower, share) = match j {
                0 => (self.place(i - 1, 0), product.shares[1] * -1.0),
                _ => (self.place(i, j - 1), product.shares[0]),
            };
            for t in 0..=i + j {
                let mut sum =
                    share * separation * table[lower + t] + table[lower + t + 1] * (t + 1) as f64;
                if t > 0 {
                    sum += product.inverse * 0.5 * table[lower + t - 1];
                }
                if let Some(plain) = undifferentiated {
                    sum += share * plain[lower + t];
                }
                table[self.place(i, j) + t] = sum;
            }
        }
    }

    /// E.
    #[inline(always)]
    pub fn coefficients(&self, [x, y, z]: &Tables, coefficients: &mut Vec<Wide>) {
        reset(coefficients, self.hermites.len());
        for &Term { coefficient, factor, places } in &self.terms {
            coefficients[coefficient] += x[places[0]] * y[places[1]] * z[places[2]] * factor;
        }
    }

    /// Σ weight ∂E/∂(A − B) over the coefficients.
    #[inline(always)]
    pub fn gradient(&self, tables: &Tables, slopes: &Tables, weights: &[Wide]) -> [Wide; 3] {
        let mut sums = [Wide::ZERO; 3];
        for &Term { coefficient, factor, places: [i, j, k] } in &self.terms {
            let weight = weights[coefficient] * factor;
            let [x, y, z] = [tables[0][i], tables[1][j], tables[2][k]];
            sums[0] += weight * slopes[0][i] * y * z;
            sums[1] += weight * x * slopes[1][j] * z;
            sums[2] += weight * x * y * slopes[2][k];
        }
        sums
    }
}
