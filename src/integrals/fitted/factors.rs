//! The fitted integrals over all pairs of occupied (i, j) and empty (a, b) orbitals, compressed.
//!
//! Every integral of an excited-state method has an occupied orbital in it, so the fitting space
//! need only span the pairs ij and ia. These are the natural auxiliary functions of Kállay (2014).

use std::sync::Mutex;

use ndarray::{Array3, ArrayView2, Axis, concatenate, s};

use super::kernels::{LANES, TILE, Tiles};
use super::tensor::{Panel, metric};
use super::{FittedRepulsion, locked};
use crate::basis::Basis;
use crate::linalg::single::{Single, narrow, reshaped, rounded, triangle, widen};
use crate::linalg::{Matrix, Vector, eigh, product, ranks, transform};

/// A direction of the fitting space is dropped if all pairs together have less self-repulsion in
/// it, in hartree. Excitation energies then change by about 0.2 meV.
const NEGLIGIBLE_REPULSION: f64 = 1e-4;
/// The empty orbitals that are half-transformed at a time.
const ORBITALS_AT_ONCE: usize = 8 * TILE;
/// The pairs that are compressed at a time.
const PAIRS_AT_ONCE: usize = 1024;

/// B with (pq|rs) = Σ_Q B^Q_pq B^Q_rs.
pub struct PairFactors {
    /// Indexed by Q, i and j.
    pub hole_hole: Array3<f32>,
    /// Indexed by Q, i and a.
    pub hole_particle: Array3<f32>,
    /// A row for each Q, with the pairs a ≥ b packed.
    pub particle_particle: Single,
    /// The long-range interaction is diagonal too: (pq|erf(ωr)/r|rs) = Σ_Q B^Q_pq l_Q B^Q_rs.
    pub long_range: Vector,
}

impl PairFactors {
    pub fn count(&self) -> usize {
        self.long_range.len()
    }

    /// `hole_particle` with one column for each pair ia.
    pub fn excitations(&self) -> ArrayView2<'_, f32> {
        by_pairs(&self.hole_particle)
    }

    /// `hole_hole` with one column for each pair ij.
    pub fn hole_pairs(&self) -> ArrayView2<'_, f32> {
        by_pairs(&self.hole_hole)
    }
}

fn by_pairs(factors: &Array3<f32>) -> ArrayView2<'_, f32> {
    let (count, first, second) = factors.dim();
    let flat = factors.view().into_shape_with_order((count, first * second));
    flat.expect("the factors are contiguous")
}

/// (P|pq), before the metric is applied.
struct RawPairs {
    hole_hole: Single,
    hole_particle: Single,
    particle_particle: Single,
}

impl FittedRepulsion {
    /// `fitting` is the basis that these integrals were made with, and `omega` the range
    /// separation, if any.
    pub fn compressed_factors(
        &self,
        fitting: &Basis,
        holes: &Matrix,
        particles: &Matrix,
        omega: Option<f64>,
    ) -> PairFactors {
        let raw = self.raw_pairs(holes, particles);

        // The space must also hold the long-range potentials of the pairs ij.
        let long_range = omega.map(|omega| self.long_range_metric(fitting, omega));
        let mut repulsion = self.self_repulsion(&raw.hole_hole);
        if let Some(long_range) = &long_range {
            repulsion += &transform(&repulsion, long_range);
        }
        repulsion += &self.self_repulsion(&raw.hole_particle);
        let mut directions = eigh(&repulsion).select(|value| value > NEGLIGIBLE_REPULSION).vectors;
        drop(repulsion);

        // Within it, turn to the eigenvectors of the long-range interaction.
        let mut shares = Vector::zeros(directions.ncols());
        if let Some(long_range) = long_range {
            let eigen = eigh(&transform(&long_range, &directions));
            directions = product(&directions, &eigen.vectors);
            shares = eigen.values;
        }
        let mut from_raw = directions.as_standard_layout().into_owned();
        self.tensor.metric.finish_solve(from_raw.view_mut());
        let with_holes = |raw: Single, second: &Matrix| {
            let factors = compress_in_place(raw, &from_raw);
            reshaped(factors, (shares.len(), holes.ncols(), second.ncols()))
        };
        PairFactors {
            hole_hole: with_holes(raw.hole_hole, holes),
            hole_particle: with_holes(raw.hole_particle, particles),
            particle_particle: compress_in_place(raw.particle_particle, &from_raw),
            long_range: shares,
        }
    }

    /// The bytes that are needed beside the raw pairs while the factors are made.
    pub fn compression_bytes(functions: usize, holes: usize, fitting_functions: usize) -> usize {
        let of_thread = 3 * LANES * functions * holes.max(ORBITALS_AT_ONCE);
        let shared = fitting_functions * (5 * fitting_functions + 3 * PAIRS_AT_ONCE);
        size_of::<f64>() * (rayon::current_num_threads() * of_thread + shared)
    }

    /// B Bᵀ, with B = L⁻¹ (P|pq).
    fn self_repulsion(&self, raw: &Single) -> Matrix {
        let mut sum = Matrix::zeros((raw.nrows(), raw.nrows()));
        for columns in raw.axis_chunks_iter(Axis(1), PAIRS_AT_ONCE) {
            let mut factors = widen(&columns);
            self.tensor.metric.half_solve(factors.view_mut());
            sum += &product(&factors, &factors.t());
        }
        sum
    }

    /// L⁻¹ (P|erf(ωr)/r|Q) L⁻ᵀ.
    fn long_range_metric(&self, fitting: &Basis, omega: f64) -> Matrix {
        let cholesky = &self.tensor.metric;
        let mut matrix = metric(fitting, omega).select(Axis(0), &cholesky.kept);
        for side in 0..2 {
            if side == 1 {
                matrix = matrix.t().select(Axis(0), &cholesky.kept);
            }
            matrix = matrix.as_standard_layout().into_owned();
            cholesky.half_solve(matrix.view_mut());
        }
        matrix
    }

    fn raw_pairs(&self, holes: &Matrix, particles: &Matrix) -> RawPairs {
        let rows = self.tensor.rows();
        let (occupied, empty) = (holes.ncols(), particles.ncols());
        let all = concatenate![Axis(1), *holes, *particles];
        let hole_tiles = Tiles::new(holes);
        let particle_tiles: Vec<Tiles> = particles
            .axis_chunks_iter(Axis(1), ORBITALS_AT_ONCE)
            .map(|orbitals| Tiles::new(&orbitals))
            .collect();
        let shared = Mutex::new(RawPairs {
            hole_hole: Single::zeros((rows, occupied * occupied)),
            hole_particle: Single::zeros((rows, occupied * empty)),
            particle_particle: Single::zeros((rows, triangle(empty))),
        });

        // A row for each orbital of the tiles and each lane, and a column for each other orbital.
        let transformed = |panel: &Panel, tiles: &Tiles, others: ArrayView2<f64>| {
            let half = self.half_transform(panel, tiles);
            let both = half.t().dot(&others);
            self.recycle(half);
            both
        };
        let work = |_: &mut (), panel: Panel| {
            let with_holes = transformed(&panel, &hole_tiles, all.view());
            locked(&shared).enter_holes(&panel, &with_holes);
            for (index, tiles) in particle_tiles.iter().enumerate() {
                let first = index * ORBITALS_AT_ONCE;
                let earlier = particles.slice(s![.., ..empty.min(first + ORBITALS_AT_ONCE)]);
                let block = transformed(&panel, tiles, earlier);
                locked(&shared).enter_particles(&panel, first, &block);
            }
        };
        self.tensor.sweep(|| (), work, |_, _| ());

        let mut raw = shared.into_inner().unwrap_or_else(|poisoned| poisoned.into_inner());
        raw.sum_over_ranks();
        raw
    }
}

impl RawPairs {
    fn enter_holes(&mut self, panel: &Panel, block: &Matrix) {
        let block = narrow(block);
        let holes = block.nrows() / LANES;
        let particles = block.ncols() - holes;
        for (lane, row) in panel.rows.clone().enumerate() {
            for i in 0..holes {
                let (with_holes, with_particles) =
                    block.row(i * LANES + lane).split_at(Axis(0), holes);
                self.hole_hole.slice_mut(s![row, i * holes..(i + 1) * holes]).assign(&with_holes);
                let columns = i * particles..(i + 1) * particles;
                self.hole_particle.slice_mut(s![row, columns]).assign(&with_particles);
            }
        }
    }

    fn enter_particles(&mut self, panel: &Panel, first: usize, block: &Matrix) {
        for (lane, row) in panel.rows.clone().enumerate() {
            for a in first..block.ncols() {
                let source = block.slice(s![(a - first) * LANES + lane, ..=a]);
                self.particle_particle
                    .slice_mut(s![row, triangle(a)..triangle(a + 1)])
                    .zip_mut_with(&source, |target, &value| *target = rounded(value));
            }
        }
    }

    fn sum_over_ranks(&mut self) {
        if ranks::count() == 1 {
            return;
        }
        let all = [&mut self.hole_hole, &mut self.hole_particle, &mut self.particle_particle];
        for mut row in all.into_iter().flat_map(|pairs| pairs.rows_mut()) {
            let mut sum = widen(&row);
            ranks::sum([&mut sum]);
            row.assign(&narrow(&sum));
        }
    }
}

/// `directionsᵀ · raw` in the memory of `raw`. The product is in double precision, because the
/// inverse metric has large elements that cancel.
fn compress_in_place(mut raw: Single, directions: &Matrix) -> Single {
    let shape = (directions.ncols(), raw.ncols());
    for mut columns in raw.axis_chunks_iter_mut(Axis(1), PAIRS_AT_ONCE) {
        let compressed = product(&directions.t(), &widen(&columns));
        columns.slice_mut(s![..shape.0, ..]).assign(&narrow(&compressed));
    }
    let mut values = raw.into_raw_vec_and_offset().0;
    values.truncate(shape.0 * shape.1);
    values.shrink_to_fit();
    reshaped(ndarray::Array1::from(values), shape)
}
