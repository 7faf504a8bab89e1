//! What one tile of localised orbitals needs of the three-index integrals, at the present orbitals.

use std::ops::Range;

use itertools::Itertools;
use ndarray::{ArrayRef2, s};

use super::domains::Tile;
use super::half::{Partners, Tiles};
use super::tensor::Tensor;
use crate::basis::Basis;
use crate::linalg::largest;

pub struct TileFit {
    pub orbitals: Tiles,
    count: usize,
    /// The fitting shells, and their rows of the whole metric.
    pub shells: Vec<usize>,
    pub rows: Vec<usize>,
    /// The μ whose product with the orbitals matters, and their partners.
    pub functions: Vec<usize>,
    pub partners: Vec<Partners>,
    /// Whether it needs the pair of shells that starts at each pair of functions.
    pub wanted: Vec<bool>,
}

impl TileFit {
    /// A pair μν is left out if its bound times the coefficients of ν is `negligible`. Those lists
    /// follow the orbitals: a fixed one would cut through nearly dependent combinations of the
    /// basis, and the SCF would fall into them.
    pub fn new(
        (tensor, fitting): (&Tensor, &Basis),
        tile: &Tile,
        localised: &ArrayRef2<f64>,
        negligible: f64,
    ) -> Self {
        let is_near = |atom: usize| tile.atoms.get(atom) == Some(&true);
        let shells = fitting.shells.iter().positions(|shell| is_near(shell.atom)).collect_vec();
        let rows = shells.iter().flat_map(|&shell| &tensor.kept[shell]).map(|kept| kept.row);

        let own = localised.slice(s![.., tile.orbitals.clone()]);
        let sizes = own.rows().into_iter().map(largest).collect_vec();
        let pairs = &tensor.pairs;
        let all = Partners::all(pairs, |pair, nu| pair.bound * sizes[nu] > negligible);
        let present = all.into_iter().enumerate().filter(|(_, own)| !own.pairs.is_empty());
        let (functions, partners) = present.unzip();
        let mut wanted = vec![false; pairs.functions.len()];
        for pair in &pairs.list {
            let mut members = pairs.functions_of(pair).iter().flatten();
            wanted[pair.functions.start] =
                members.any(|&nu| pair.bound * sizes[nu as usize] > negligible);
        }
        let (orbitals, count) = (Tiles::new(&own), own.ncols());
        Self { orbitals, count, rows: rows.collect(), shells, functions, partners, wanted }
    }

    /// That of (P|μ i), by P, i and μ.
    pub fn shape(&self) -> (usize, usize, usize) {
        (self.rows.len(), self.count, self.functions.len())
    }

    pub fn length(&self) -> usize {
        self.rows.len() * self.count * self.functions.len()
    }

    pub fn operations(&self) -> usize {
        let (rows, orbitals, functions) = self.shape();
        let pairs: usize = self.partners.iter().map(|each| each.pairs.len()).sum();
        2 * rows * orbitals * pairs + self.length() * (rows + functions)
    }

    /// Where it has the rows of this range.
    pub fn places(&self, rows: &Range<usize>) -> Range<usize> {
        let place = |bound: usize| self.rows.partition_point(|&row| row < bound);
        place(rows.start)..place(rows.end)
    }
}
