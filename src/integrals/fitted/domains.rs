//! Localised orbitals in tiles, and the atoms that each tile is fitted on.

use std::ops::Range;

use itertools::Itertools;
use ndarray::{ArrayRef2, Axis, s};

use crate::basis::Basis;
use crate::linalg::{
    Matrix, largest, localising_rotation, nearest_orthogonal, populations, product,
};
use crate::molecule::Point;

/// The orbitals of a tile, which fill the registers of AVX2.
const TILE_ORBITALS: usize = 12;
/// A tile is fitted on the atoms that hold this much of one of its orbitals, and on those within
/// `NEIGHBOURHOOD` bohr of them.
const LEAST_POPULATION: f64 = 1e-4;
const NEIGHBOURHOOD: f64 = 4.5;
/// The domains serve until this much of an orbital has left their span. So they are fixed well
/// before an SCF converges, and it sees a smooth energy.
const STALE_WEIGHT: f64 = 1e-3;

pub struct Domains {
    /// The orbitals that they were made for, in Löwdin's basis and by tile.
    orbitals: Matrix,
    pub tiles: Vec<Tile>,
}

pub struct Tile {
    pub orbitals: Range<usize>,
    /// Whether it is fitted on each atom.
    pub atoms: Vec<bool>,
}

impl Domains {
    /// For orbitals in Löwdin's basis.
    pub fn new(basis: &Basis, lowdin: &ArrayRef2<f64>) -> Self {
        let owners = basis.atoms();
        let rotation = localising_rotation(lowdin, &owners);
        let weights = populations(&product(lowdin, &rotation), &owners);
        let mut places = vec![Point::ZERO; weights.nrows()];
        for shell in &basis.shells {
            places[shell.atom] = shell.centre.into();
        }
        let centre = |orbital: usize| {
            (places.iter().zip(weights.column(orbital)).map(|(&at, &w)| at * w).sum(), orbital)
        };
        let mut order = (0..weights.ncols()).map(centre).collect_vec();
        gather_neighbours(&mut order);
        let order = order.into_iter().map(|(_, orbital)| orbital).collect_vec();
        let rotation = rotation.select(Axis(1), &order);
        let weights = weights.select(Axis(1), &order);

        let tile = |first: usize| {
            let orbitals = first..order.len().min(first + TILE_ORBITALS);
            let own = weights.slice(s![.., orbitals.clone()]);
            let held = own.rows().into_iter().positions(|row| largest(row) > LEAST_POPULATION);
            let held = held.map(|atom| places[atom]).collect_vec();
            let is_near = |at: &Point| held.iter().any(|own| own.distance(*at) < NEIGHBOURHOOD);
            Tile { orbitals, atoms: places.iter().map(is_near).collect() }
        };
        let tiles = (0..order.len()).step_by(TILE_ORBITALS).map(tile).collect();
        Self { orbitals: product(lowdin, &rotation), tiles }
    }

    /// Whether they are still good for these orbitals, in Löwdin's basis.
    pub fn serve(&self, lowdin: &ArrayRef2<f64>) -> bool {
        let kept = || product(&lowdin.t(), &self.orbitals).pow2().sum_axis(Axis(0));
        lowdin.dim() == self.orbitals.dim() && kept().iter().all(|kept| 1.0 - kept < STALE_WEIGHT)
    }

    /// The rotation that brings such orbitals nearest to their own.
    pub fn rotation(&self, lowdin: &ArrayRef2<f64>) -> Matrix {
        nearest_orthogonal(&product(&lowdin.t(), &self.orbitals))
    }
}

/// Orders the centres by halving along the longest side, so that every tile is compact.
fn gather_neighbours(centres: &mut [(Point, usize)]) {
    if centres.len() <= TILE_ORBITALS {
        return;
    }
    let bounds = |(low, high): (Point, Point), &(at, _): &(Point, _)| (low.min(at), high.max(at));
    let (low, high) = centres.iter().fold((Point::INFINITY, Point::NEG_INFINITY), bounds);
    let axis = (high - low).max_position();
    centres.sort_by(|a, b| a.0[axis].total_cmp(&b.0[axis]));
    let (left, right) =
        centres.split_at_mut(centres.len().div_ceil(TILE_ORBITALS) / 2 * TILE_ORBITALS);
    gather_neighbours(left);
    gather_neighbours(right);
}
