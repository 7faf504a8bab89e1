//! A basis set as a file gives it: shells and a core potential for each element.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use itertools::iproduct;

use crate::molecule::Species;

/// Up to i functions, which the fitting sets of heavy elements reach.
pub const HIGHEST_MOMENTUM: usize = 6;
pub const MOMENTUM_LETTERS: &str = "spdfghi";

/// Contracted functions of one angular momentum that share their primitives.
#[derive(Debug, Clone, PartialEq)]
pub struct Shell {
    pub momentum: usize,
    pub exponents: Vec<f64>,
    /// One list of coefficients of normalised primitives for each contracted function.
    pub contractions: Vec<Vec<f64>>,
}

impl Shell {
    /// A shell of one uncontracted Gaussian.
    pub fn primitive(momentum: usize, exponent: f64) -> Self {
        Self { momentum, exponents: vec![exponent], contractions: vec![vec![1.0]] }
    }

    /// The coefficients of r^l exp(−a r²) in a normalised contraction.
    /// A primitive's norm follows from ∫ r^(2l+2) exp(−2a r²) dr = Γ(l+3/2) / (2 (2a)^(l+3/2)).
    pub fn normalised(&self, coefficients: &[f64]) -> Vec<f64> {
        // Γ(l + 3/2) = √π (1/2)(3/2)…(l + 1/2).
        let gamma = PI.sqrt() * (0..=self.momentum).map(|k| k as f64 + 0.5).product::<f64>();
        let scale = 2.0 / gamma / self.squared_norm(coefficients);
        let primitive = |(exponent, coefficient): (&f64, &f64)| {
            coefficient * (scale * (2.0 * exponent).powf(self.momentum as f64 + 1.5)).sqrt()
        };
        self.exponents.iter().zip(coefficients).map(primitive).collect()
    }

    /// The squared norm of a contraction, from the primitives' overlaps (2√(ab)/(a+b))^(l+3/2).
    pub fn squared_norm(&self, coefficients: &[f64]) -> f64 {
        let primitives = || self.exponents.iter().zip(coefficients);
        let power = self.momentum as f64 + 1.5;
        let overlap = |a: f64, b: f64| (2.0 * (a * b).sqrt() / (a + b)).powf(power);
        iproduct!(primitives(), primitives()).map(|((&a, c), (&b, d))| c * d * overlap(a, b)).sum()
    }
}

/// One term c r^(n−2) exp(−a r²) of a semilocal core potential.
#[derive(Debug, Clone, PartialEq)]
pub struct CoreTerm {
    /// The projector's angular momentum; none for the local part.
    pub momentum: Option<usize>,
    pub power: usize,
    pub exponent: f64,
    pub coefficient: f64,
}

/// What a basis set gives one element.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct ElementBasis {
    /// The set's name and version, or its file.
    pub source: String,
    pub shells: Vec<Shell>,
    pub core_electrons: usize,
    pub core_potential: Vec<CoreTerm>,
}

/// The functions of each species.
pub type BasisSet = BTreeMap<Species, ElementBasis>;
