//! Exchange with local fitting, after Polly, Werner, Manby and Knowles (2004).
//!
//! K = Σ_i (μ i|P) V⁻¹_PQ (Q|ν i) does not depend on how the orbitals i are rotated. Once they are
//! localised, each needs only the P and the μ around it, and the cost grows in proportion to the
//! molecule. The error is the product of two fits' residuals.

use std::sync::{Arc, Mutex};
use std::time::Instant;

use itertools::{Itertools, izip};
use ndarray::{Array3, ArrayRef2, Axis, s};
use rayon::prelude::*;

use super::FittedRepulsion;
use super::blocks::Block;
use super::domains::Domains;
use super::exchange::from_upper;
use super::kernels::LANES;
use super::metric::{DEPENDENT, metric};
use super::storage::{Storage, Values};
use super::tile_fit::TileFit;
use crate::basis::Basis;
use crate::linalg::single::reshaped;
use crate::linalg::{
    Matrix, PivotedCholesky, Precision, accumulate, add_upper_square, locked, product, ranks,
};

/// Smaller terms of a half-transformation are left out. The larger bound leaves about the noise of
/// single precision.
const NEGLIGIBLE: f64 = 2e-8;
const ROUGHLY_NEGLIGIBLE: f64 = 2e-7;
/// Those of the α and of the β electrons.
const KEPT_DOMAINS: usize = 2;

pub struct LocalFitting {
    basis: Basis,
    fitting: Basis,
    /// S^½.
    orthogonaliser: Matrix,
    /// Room for the half-transformed integrals.
    bytes: usize,
    /// The newest last.
    domains: Mutex<Vec<Arc<Domains>>>,
}

impl LocalFitting {
    pub fn new([basis, fitting]: [&Basis; 2], orthogonaliser: &Matrix, bytes: usize) -> Self {
        Self {
            basis: basis.clone(),
            fitting: fitting.clone(),
            orthogonaliser: orthogonaliser.clone(),
            bytes,
            domains: Mutex::default(),
        }
    }
}

impl FittedRepulsion {
    /// K of orthonormal orbitals.
    pub(super) fn local_exchange(
        &self,
        local: &LocalFitting,
        orbitals: &ArrayRef2<f64>,
        precision: Precision,
    ) -> Matrix {
        let clock = Instant::now();
        let (domains, localised) = self.localise(local, orbitals);
        let negligible = match precision {
            Precision::Single => ROUGHLY_NEGLIGIBLE,
            Precision::Double => NEGLIGIBLE,
        };
        let fit = |tile| TileFit::new((&self.tensor, &local.fitting), tile, &localised, negligible);
        let fits: Vec<TileFit> = domains.tiles.par_iter().map(fit).collect();

        // Neighbours share their integrals, so they go together, as far as there is room.
        let mut upper = Matrix::zeros((orbitals.nrows(), orbitals.nrows()));
        let mut left = &fits[ranks::own_stretch(fits.len())];
        while !left.is_empty() {
            let mut bytes = 0;
            let has_room = |fit: &&TileFit| {
                bytes += size_of::<f64>() * fit.length();
                bytes <= local.bytes
            };
            let round;
            (round, left) = left.split_at(left.iter().take_while(has_room).count().max(1));
            upper += &self.squares(local, round, self.transform_tiles(round));
        }
        ranks::sum([&mut upper]);
        self.meter.add(fits.iter().map(TileFit::operations).sum(), clock);
        from_upper(&upper)
    }

    fn localise(&self, local: &LocalFitting, orbitals: &ArrayRef2<f64>) -> (Arc<Domains>, Matrix) {
        let lowdin = product(&local.orthogonaliser, orbitals);
        let known = locked(&local.domains).clone();
        let domains = known.into_iter().rfind(|each| each.serve(&lowdin)).unwrap_or_else(|| {
            let new = Arc::new(Domains::new(&local.basis, &lowdin));
            let mut kept = locked(&local.domains);
            if kept.len() == KEPT_DOMAINS {
                kept.remove(0);
            }
            kept.push(new.clone());
            new
        });
        let localised = product(orbitals, &domains.rotation(&lowdin));
        (domains, localised)
    }

    /// (P|μ i) of each tile. A block's integrals are computed once, for the pairs that any needs.
    fn transform_tiles(&self, fits: &[TileFit]) -> Vec<Mutex<Array3<f64>>> {
        let results = fits.iter().map(|fit| Mutex::new(Array3::zeros(fit.shape()))).collect_vec();
        let pairs = self.tensor.pairs.functions.len();
        let blocks = &self.tensor.all_blocks;
        let most_panels = blocks.iter().map(Block::panels).max().unwrap_or(0);
        let transform = |storage: &mut Storage, index: usize| {
            let block = &blocks[index];
            let near = izip!(fits, &results).filter(|(fit, _)| !fit.places(&block.rows).is_empty());
            let near = near.collect_vec();
            let wanted = |pair: usize| near.iter().any(|(fit, _)| fit.wanted[pair]);
            self.tensor.integrals.compute(block.shells.clone(), wanted, storage.lanes_mut());
            for (offset, values) in storage.lanes().chunks(pairs).take(block.panels()).enumerate() {
                let panel = block.panel(offset, Values::Double(values));
                for (fit, result) in
                    near.iter().filter(|(fit, _)| !fit.places(&panel.rows).is_empty())
                {
                    let half = self.half_transform(&fit.partners, &panel, &fit.orbitals);
                    let mut result = locked(result);
                    for place in fit.places(&panel.rows) {
                        let lane = fit.rows[place] - panel.rows.start;
                        let source = half.slice(s![.., lane..;LANES]);
                        result.index_axis_mut(Axis(0), place).assign(&source.t());
                    }
                    self.recycle(half);
                }
            }
        };
        accumulate(blocks.len(), || Storage::zeros(most_panels * pairs), transform, |left, _| left);
        results
    }

    /// The upper triangle of these tiles' share of K.
    fn squares(
        &self,
        local: &LocalFitting,
        fits: &[TileFit],
        halves: Vec<Mutex<Array3<f64>>>,
    ) -> Matrix {
        let add_tile = |upper: &mut Matrix, index: usize| {
            let fit = &fits[index];
            let (rows, orbitals, functions) = fit.shape();
            let half = std::mem::take(&mut *locked(&halves[index]));
            let mut half = reshaped(half, (rows, orbitals * functions));
            let factor = self.local_metric(local, fit);
            if factor.kept.len() < rows {
                half = half.select(Axis(0), &factor.kept);
            }
            factor.half_solve(half.view_mut());
            let mut square = Matrix::zeros((functions, functions));
            add_upper_square(
                &reshaped(half, (factor.kept.len() * orbitals, functions)),
                &mut square,
            );
            for (&row, values) in fit.functions.iter().zip(square.rows()) {
                for (&column, value) in fit.functions.iter().zip(values) {
                    upper[[row, column]] += value;
                }
            }
        };
        let size = local.basis.size();
        accumulate(fits.len(), || Matrix::zeros((size, size)), add_tile, |left, right| left + right)
    }

    fn local_metric(&self, local: &LocalFitting, fit: &TileFit) -> PivotedCholesky {
        let near = local.fitting.pick(fit.shells.iter().copied());
        let mut matrix = metric(&near, self.tensor.omega);
        if fit.rows.len() < near.size() {
            let kept = izip!(&near.shells, &fit.shells).flat_map(|(placed, &shell)| {
                self.tensor.kept[shell].iter().map(|kept| placed.functions.start + kept.place)
            });
            let kept = kept.collect_vec();
            matrix = matrix.select(Axis(0), &kept).select(Axis(1), &kept);
        }
        PivotedCholesky::new(&matrix, DEPENDENT)
    }
}
