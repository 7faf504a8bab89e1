//! The pairs of shells whose product is not negligible.

use std::ops::Range;

use itertools::iproduct;
use rayon::prelude::*;

use super::engine::{Engine, Workspace};
use crate::basis::{Basis, PlacedShell};
use crate::linalg::{Matrix, largest};

/// Shells whose most diffuse primitives overlap by less than exp(−this) get no Schwarz bound.
const DISTANT: f64 = 40.0;
/// A Schwarz bound is about exp(−this) times that overlap.
const USUAL_PREFACTOR: f64 = 0.5;

pub struct ShellPair {
    /// The first is never below the second.
    pub shells: [usize; 2],
    /// The Schwarz bound √max (μν|μν).
    pub bound: f64,
    /// Its stretch of `ShellPairs::functions`.
    pub functions: Range<usize>,
}

impl ShellPair {
    /// How many ordered pairs it stands for.
    pub fn multiplicity(&self) -> f64 {
        if self.shells[0] == self.shells[1] { 1.0 } else { 2.0 }
    }
}

pub struct ShellPairs {
    pub list: Vec<ShellPair>,
    /// The pairs of basis functions, in libcint's order within each pair of shells.
    pub functions: Vec<[u32; 2]>,
    pub basis_size: usize,
}

impl ShellPairs {
    /// Keeps the pairs whose Schwarz bound exceeds `threshold`, those of larger decades first.
    pub fn new(basis: &Basis, threshold: f64) -> Self {
        let engine = Engine::new("int2e", &[basis], 0.0);
        let bounds = |space: &mut Workspace, first: usize| {
            let mut bounds = Vec::new();
            for second in 0..=first {
                if decay(&basis.shells[first], &basis.shells[second]) < DISTANT {
                    let diagonal = engine.compute([first, second, first, second], space);
                    bounds.push(([first, second], largest(diagonal).sqrt()));
                }
            }
            bounds
        };
        let found: Vec<_> =
            (0..basis.shells.len()).into_par_iter().map_init(Workspace::default, bounds).collect();

        let mut kept: Vec<_> = found.into_iter().flatten().collect();
        kept.retain(|(_, bound)| *bound > threshold);
        kept.sort_by_key(|(_, bound)| decade(*bound));

        let mut list = Vec::new();
        let mut functions = Vec::new();
        for (shells, bound) in kept {
            let start = functions.len();
            let [rows, columns] = shells.map(|shell| basis.shells[shell].functions.clone());
            for (column, row) in iproduct!(columns, rows) {
                functions.push([row as u32, column as u32]);
            }
            list.push(ShellPair { shells, bound, functions: start..functions.len() });
        }
        Self { list, functions, basis_size: basis.size() }
    }

    /// How many of the first pairs of functions reach down to this bound's decade.
    pub fn down_to(&self, bound: f64) -> usize {
        let weaker = self.list.iter().find(|pair| decade(pair.bound) > decade(bound));
        weaker.map_or(self.functions.len(), |pair| pair.functions.start)
    }

    /// The pairs of basis functions in a pair of shells.
    pub fn functions_of(&self, pair: &ShellPair) -> &[[u32; 2]] {
        &self.functions[pair.functions.clone()]
    }

    /// The elements of a symmetric matrix, weighted so that a sum over pairs is a sum over the
    /// whole matrix.
    pub fn pack(&self, matrix: &Matrix) -> Vec<f64> {
        let mut packed = Vec::with_capacity(self.functions.len());
        for pair in &self.list {
            let element = |&[row, column]: &[u32; 2]| {
                pair.multiplicity() * matrix[[row as usize, column as usize]]
            };
            packed.extend(self.functions_of(pair).iter().map(element));
        }
        packed
    }

    /// The symmetric matrix with these elements, which carry no weights.
    pub fn unpack<'a>(&self, packed: impl IntoIterator<Item = &'a f64>) -> Matrix {
        let mut matrix = Matrix::zeros((self.basis_size, self.basis_size));
        for (&[row, column], &value) in self.functions.iter().zip(packed) {
            matrix[[row as usize, column as usize]] = value;
            matrix[[column as usize, row as usize]] = value;
        }
        matrix
    }
}

/// 2 for the bounds from 0.01 up to 0.1, and so on. Those above count as 2 too.
fn decade(bound: f64) -> i32 {
    ((-bound.log10()).ceil() as i32).max(2)
}

/// About how many pairs of functions `ShellPairs::new` would keep.
pub fn likely_pairs(basis: &Basis, threshold: f64) -> usize {
    let reach = -threshold.ln() - USUAL_PREFACTOR;
    let pairs_of = |(count, first): (usize, &PlacedShell)| {
        let near = basis.shells[..=count].iter().filter(|second| decay(first, second) < reach);
        first.functions.len() * near.map(|second| second.functions.len()).sum::<usize>()
    };
    basis.shells.par_iter().enumerate().map(pairs_of).sum()
}

/// The product of two Gaussians carries the factor exp(−a b R²/(a + b)). This is that exponent.
fn decay(first: &PlacedShell, second: &PlacedShell) -> f64 {
    let [a, b] = [first, second].map(PlacedShell::smallest_exponent);
    let squared_distance: f64 =
        (0..3).map(|axis| (first.centre[axis] - second.centre[axis]).powi(2)).sum();
    a * b / (a + b) * squared_distance
}
