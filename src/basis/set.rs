//! A basis set as a file gives it: shells and a core potential for each element.

use std::collections::BTreeMap;

use itertools::iproduct;

use crate::molecule::Element;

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

/// The functions of each element.
pub type BasisSet = BTreeMap<Element, ElementBasis>;
