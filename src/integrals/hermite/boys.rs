//! The Boys function F_n(x) = ∫₀¹ t²ⁿ exp(−x t²) dt.

use std::f64::consts::PI;

use super::wide::{WIDTH, Wide};

/// With this spacing of the table, so many terms of a Taylor series are good to 10⁻¹⁴.
const SPACING: f64 = 0.125;
const TERMS: usize = 8;
/// From here on the integral may run to infinity, for all orders up to 20.
const FAR: f64 = 80.0;
const POINTS: usize = (FAR / SPACING) as usize + 1;

pub struct Boys {
    /// For each point of the table: exp(−x), and then F_n(x) by rising n.
    table: Vec<f64>,
    stride: usize,
    /// 1/(2n + 1).
    inverse_odd: Vec<f64>,
}

impl Boys {
    pub fn new(highest_order: usize) -> Self {
        let stride = 1 + highest_order + TERMS;
        let mut table = vec![0.0; POINTS * stride];
        for (point, row) in table.chunks_mut(stride).enumerate() {
            let x = point as f64 * SPACING;
            let decay = (-x).exp();
            row[0] = decay;
            let mut value = decay * series(stride - 1, x);
            for (order, slot) in row[1..].iter_mut().enumerate().rev() {
                value = (2.0 * x * value + decay) / (2 * order + 1) as f64;
                *slot = value;
            }
        }
        let inverse_odd = (0..highest_order).map(|order| 1.0 / (2 * order + 1) as f64).collect();
        Self { table, stride, inverse_odd }
    }

    /// Fills `values` with F_0(x), F_1(x) and so on.
    #[inline(always)]
    pub fn evaluate(&self, x: Wide, values: &mut [Wide]) {
        let Some((top, lower)) = values.split_last_mut() else { return };
        let order = lower.len();

        // Far out, F_0 = ½ √(π/x) and F_n+1 = (n + ½) F_n / x.
        let inverse = Wide::ONE / (x + f64::MIN_POSITIVE);
        let mut value = (inverse * (PI / 4.0)).sqrt();
        for n in 0..order {
            value = value * inverse * (n as f64 + 0.5);
        }

        // Nearer, F_n(x) = Σ_k F_n+k(x₀) (x₀ − x)ᵏ / k! around the nearest point of the table.
        let mut decay = Wide::ZERO;
        if x.0.iter().any(|&x| x < FAR) {
            let mut step = Wide::ZERO;
            let mut derivatives = [Wide::ZERO; TERMS];
            for lane in 0..WIDTH {
                let point = ((x.0[lane] / SPACING + 0.5) as u32).min(POINTS as u32 - 1);
                let row = &self.table[point as usize * self.stride..];
                step.0[lane] = f64::from(point) * SPACING - x.0[lane];
                decay.0[lane] = row[0];
                for (derivative, &entry) in derivatives.iter_mut().zip(&row[1 + order..][..TERMS]) {
                    derivative.0[lane] = entry;
                }
            }
            let mut near = derivatives[TERMS - 1];
            let mut exponential = Wide::ONE;
            for k in (1..TERMS).rev() {
                let factor = step * (1.0 / k as f64);
                near = near * factor + derivatives[k - 1];
                exponential = exponential * factor + 1.0;
            }
            decay = decay * exponential;
            for lane in 0..WIDTH {
                let is_near = x.0[lane] < FAR;
                value.0[lane] = if is_near { near.0[lane] } else { value.0[lane] };
                decay.0[lane] = if is_near { decay.0[lane] } else { 0.0 };
            }
        }

        // F_n = (2x F_n+1 + exp(−x)) / (2n + 1), which is stable downwards.
        *top = value;
        for (slot, &inverse_odd) in lower.iter_mut().zip(&self.inverse_odd).rev() {
            value = ((x + x) * value + decay) * inverse_odd;
            *slot = value;
        }
    }
}

/// exp(x) F_n(x) = Σ_k (2x)ᵏ / ((2n + 1)(2n + 3)…(2n + 2k + 1)).
fn series(order: usize, x: f64) -> f64 {
    let mut odd = (2 * order + 1) as f64;
    let mut term = 1.0 / odd;
    let mut sum = term;
    while term > f64::EPSILON * sum {
        odd += 2.0;
        term *= 2.0 * x / odd;
        sum += term;
    }
    sum
}
