//! The repulsion between the fitting functions.

use itertools::iproduct;
use ndarray::Axis;
use rayon::prelude::*;

use crate::basis::Basis;
use crate::integrals::engine::{Engine, Workspace};
use crate::linalg::{Matrix, mirror_lower};

/// Fitting functions are dropped once the others span them this closely.
pub const DEPENDENT: f64 = 1e-11;

/// V_PQ = (P|Q).
pub fn metric(fitting: &Basis, omega: f64) -> Matrix {
    let engine = Engine::new("int2c2e", &[fitting], omega).optimised();
    let mut matrix = Matrix::zeros((fitting.size(), fitting.size()));
    let mut rest = matrix.view_mut();
    let mut bands = Vec::new();
    for shell in &fitting.shells {
        let band;
        (band, rest) = rest.split_at(Axis(0), shell.functions.len());
        bands.push(band);
    }
    let bands = bands.into_iter().enumerate().rev().par_bridge();
    bands.for_each_init(Workspace::default, |space, (first, mut band)| {
        for (second, right) in fitting.shells[..=first].iter().enumerate() {
            let places = iproduct!(right.functions.clone(), 0..band.nrows());
            for ((column, row), &value) in places.zip(engine.compute([first, second], space)) {
                band[[row, column]] = value;
            }
        }
    });
    mirror_lower(&mut matrix);
    matrix
}
