//! The angular parts of the basis functions as polynomials, in libcint's order and normalisation.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use itertools::iproduct;

use crate::molecule::Point;

/// A sum of terms c xⁱ yʲ zᵏ.
#[derive(Debug, Clone, Default)]
pub struct Polynomial(pub Vec<(f64, [usize; 3])>);

impl Polynomial {
    pub fn at(&self, point: &Point) -> f64 {
        let monomial = |powers: &[usize; 3]| {
            (0..3).map(|axis| point[axis].powi(powers[axis] as i32)).product::<f64>()
        };
        self.0.iter().map(|(coefficient, powers)| coefficient * monomial(powers)).sum()
    }

    /// With respect to x, y or z.
    pub fn derivative(&self, axis: usize) -> Self {
        let lower = |&(coefficient, mut powers): &(f64, [usize; 3])| {
            let power = powers[axis];
            powers[axis] = power.checked_sub(1)?;
            Some((coefficient * power as f64, powers))
        };
        Self(self.0.iter().filter_map(lower).collect())
    }
}

/// The powers of x, y and z of one degree: xx, xy, xz, yy, yz, zz.
pub fn cartesian_powers(degree: usize) -> impl Iterator<Item = [usize; 3]> {
    (0..=degree)
        .rev()
        .flat_map(move |x| (0..=degree - x).rev().map(move |y| [x, y, degree - x - y]))
}

/// Spherical functions run from m = −l to l, except p, which is x, y, z. Cartesian ones from d on
/// are bare monomials.
pub fn angular_functions(momentum: usize, cartesian: bool) -> Vec<Polynomial> {
    let norm = ((2 * momentum + 1) as f64 / (4.0 * PI)).sqrt();
    if cartesian || momentum < 2 {
        let factor = if momentum < 2 { norm } else { 1.0 };
        let monomial = |powers| Polynomial(vec![(factor, powers)]);
        return cartesian_powers(momentum).map(monomial).collect();
    }
    let highest = momentum as i32;
    (-highest..=highest).map(|order| solid_harmonic(momentum, order, norm)).collect()
}

/// The real (m ≥ 0) or imaginary part of (x + iy)^|m|, times the Legendre polynomial in z and
/// x² + y².
fn solid_harmonic(l: usize, order: i32, norm: f64) -> Polynomial {
    let m = order.unsigned_abs() as usize;

    // t counts the factors x² + y², u those of them that give y², and v the factors iy.
    let mut terms = BTreeMap::new();
    let powers_of_iy = (usize::from(order < 0)..=m).step_by(2);
    for t in 0..=(l - m) / 2 {
        for (u, v) in iproduct!(0..=t, powers_of_iy.clone()) {
            let sign = if (t + v / 2) % 2 == 0 { 1.0 } else { -1.0 };
            let ways = binomial(l, t) * binomial(l - t, m + t) * binomial(t, u) * binomial(m, v);
            let powers = [2 * (t - u) + m - v, 2 * u + v, l - 2 * t - m];
            *terms.entry(powers).or_insert(0.0) += sign * ways / 4f64.powi(t as i32);
        }
    }

    // N = √((2 − δ_m0) (l + m)! (l − m)!) / (2^m l!).
    let partners = if m == 0 { 1.0 } else { 2.0 };
    let root = (factorial(l + m) * factorial(l - m) * partners).sqrt();
    let scale = norm * root / (2f64.powi(m as i32) * factorial(l));
    terms.retain(|_, size| *size != 0.0);
    Polynomial(terms.into_iter().map(|(powers, size)| (scale * size, powers)).collect())
}

pub(super) fn factorial(n: usize) -> f64 {
    (1..=n).product::<usize>() as f64
}

fn binomial(n: usize, k: usize) -> f64 {
    factorial(n) / factorial(k) / factorial(n - k)
}
