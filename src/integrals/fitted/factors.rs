//! The fitted integrals over all pairs of occupied (i, j) and empty (a, b) orbitals, compressed.
//!
//! Every integral of an excited-state method has an occupied orbital in it, so the fitting space
//! need only span the pairs ij and ia. These are the natural auxiliary functions of Kállay (2014).

use std::sync::Mutex;

use itertools::izip;
use ndarray::{Array3, ArrayRef2, ArrayView2, ArrayViewMut1, Axis, concatenate, s};

use super::half::{TILE, Tiles};
use super::kernels::LANES;
use super::tensor::{Panel, metric};
use super::{FittedRepulsion, locked};
use crate::basis::Basis;
use crate::linalg::single::{
    self, Single, add_lower_square, narrow, reshaped, rounded, triangle, widen,
};
use crate::linalg::{Matrix, Real, Vector, eigh, largest, product, ranks, transform};

/// The rounding error of a pair grows with the product of its orbitals' largest coefficients.
/// Below this, single precision keeps it under 10⁻⁵ hartree.
const LARGEST_COEFFICIENT_IN_SINGLE: f64 = 100.0;
/// The empty orbitals that are half-transformed at a time.
const ORBITALS_AT_ONCE: usize = 2 * TILE;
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

/// (P|pq), before the metric is applied, unless the integrals are whitened.
struct RawPairs {
    hole_hole: Single,
    hole_particle: Single,
    particle_particle: Single,
}

/// The same for one P.
struct RawRow<'a> {
    hole_hole: ArrayViewMut1<'a, f32>,
    hole_particle: ArrayViewMut1<'a, f32>,
    particle_particle: ArrayViewMut1<'a, f32>,
}

impl FittedRepulsion {
    /// `fitting` is the basis that these integrals were made with, and `omega` the range
    /// separation, if any. A direction of the fitting space is dropped if all pairs together have
    /// a `negligible` self-repulsion in it.
    pub fn compressed_factors(
        &self,
        fitting: &Basis,
        holes: &Matrix,
        particles: &Matrix,
        omega: Option<f64>,
        negligible: f64,
    ) -> PairFactors {
        let raw = if self.tensor.is_white && largest(particles) < LARGEST_COEFFICIENT_IN_SINGLE {
            self.raw_pairs::<f32>(holes, particles)
        } else {
            self.raw_pairs::<f64>(holes, particles)
        };

        // The space must also hold the long-range potentials of the pairs ij.
        let long_range = omega.map(|omega| self.long_range_metric(fitting, omega));
        let mut repulsion = self.self_repulsion(&raw.hole_hole);
        if let Some(long_range) = &long_range {
            repulsion += &transform(&repulsion, long_range);
        }
        repulsion += &self.self_repulsion(&raw.hole_particle);
        let mut directions = eigh(&repulsion).select(|value| value > negligible).vectors;
        drop(repulsion);

        // Within it, turn to the eigenvectors of the long-range interaction.
        let mut shares = Vector::zeros(directions.ncols());
        if let Some(long_range) = long_range {
            let eigen = eigh(&transform(&long_range, &directions));
            directions = product(&directions, &eigen.vectors);
            shares = eigen.values;
        }
        let mut from_raw = directions.as_standard_layout().into_owned();
        self.tensor.finish_solve(from_raw.view_mut());
        let with_holes = |raw: Single, second: &Matrix| {
            let factors = self.compress_in_place(raw, &from_raw);
            reshaped(factors, (shares.len(), holes.ncols(), second.ncols()))
        };
        PairFactors {
            hole_hole: with_holes(raw.hole_hole, holes),
            hole_particle: with_holes(raw.hole_particle, particles),
            particle_particle: self.compress_in_place(raw.particle_particle, &from_raw),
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
            self.tensor.half_solve(factors.view_mut());
            add_lower_square(&narrow(&factors), &mut sum);
        }
        Matrix::from_shape_fn(sum.dim(), |(row, column)| sum[[row.max(column), row.min(column)]])
    }

    /// `directionsᵀ · raw` in the memory of `raw`. Unless the integrals are whitened, the product
    /// is in double precision, because the inverse metric has large elements that cancel.
    fn compress_in_place(&self, mut raw: Single, directions: &Matrix) -> Single {
        let shape = (directions.ncols(), raw.ncols());
        let rough = self.tensor.is_white.then(|| narrow(&directions.t()));
        for mut columns in raw.axis_chunks_iter_mut(Axis(1), PAIRS_AT_ONCE) {
            let compressed = match &rough {
                Some(rough) => single::product(rough, &columns),
                None => narrow(&product(&directions.t(), &widen(&columns))),
            };
            columns.slice_mut(s![..shape.0, ..]).assign(&compressed);
        }
        let mut values = raw.into_raw_vec_and_offset().0;
        values.truncate(shape.0 * shape.1);
        values.shrink_to_fit();
        reshaped(ndarray::Array1::from(values), shape)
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

    fn raw_pairs<T: Real>(&self, holes: &Matrix, particles: &Matrix) -> RawPairs {
        let rows = self.tensor.rows();
        let (occupied, empty) = (holes.ncols(), particles.ncols());
        let all = concatenate![Axis(1), *holes, *particles].mapv(T::nearest);
        let hole_tiles = Tiles::new(holes);
        let particle_tiles: Vec<Tiles<T>> = particles
            .axis_chunks_iter(Axis(1), ORBITALS_AT_ONCE)
            .map(|orbitals| Tiles::new(&orbitals))
            .collect();
        let mut raw = RawPairs {
            hole_hole: Single::zeros((rows, occupied * occupied)),
            hole_particle: Single::zeros((rows, occupied * empty)),
            particle_particle: Single::zeros((rows, triangle(empty))),
        };
        let shared: Vec<_> = raw.rows().map(Mutex::new).collect();

        // A row for each orbital of the tiles and each lane, and a column for each other orbital.
        let transformed = |panel: &Panel, tiles: &Tiles<T>, others: ArrayView2<T>| {
            let half = self.half_transform(panel, tiles);
            let both = half.t().dot(&others);
            self.recycle(half);
            both
        };
        let work = |_: &mut (), panel: Panel| {
            let with_holes = transformed(&panel, &hole_tiles, all.view());
            for (lane, row) in shared[panel.rows.clone()].iter().enumerate() {
                locked(row).enter_holes(&with_holes.slice(s![lane..;LANES, ..]));
            }
            for (index, tiles) in particle_tiles.iter().enumerate() {
                let first = index * ORBITALS_AT_ONCE;
                let earlier =
                    all.slice(s![.., occupied..occupied + empty.min(first + ORBITALS_AT_ONCE)]);
                let block = transformed(&panel, tiles, earlier);
                for (lane, row) in shared[panel.rows.clone()].iter().enumerate() {
                    locked(row).enter_particles(first, &block.slice(s![lane..;LANES, ..]));
                }
            }
        };
        self.tensor.sweep(|| (), work, |_, _| ());
        raw.sum_over_ranks();
        raw
    }
}

impl RawRow<'_> {
    /// `block` has a row for each hole, with all holes and then all particles.
    fn enter_holes<T: Real>(&mut self, block: &ArrayRef2<T>) {
        let block = block.mapv(|value| rounded(value.into()));
        let (with_holes, with_particles) = block.view().split_at(Axis(1), block.nrows());
        self.hole_hole.assign(&with_holes.flatten());
        self.hole_particle.assign(&with_particles.flatten());
    }

    /// `block` has a row for each particle from the `first` on.
    fn enter_particles<T: Real>(&mut self, first: usize, block: &ArrayRef2<T>) {
        for (a, row) in (first..).zip(block.rows()) {
            self.particle_particle
                .slice_mut(s![triangle(a)..triangle(a + 1)])
                .zip_mut_with(&row.slice(s![..=a]), |target, &value| {
                    *target = rounded(value.into())
                });
        }
    }
}

impl RawPairs {
    fn rows(&mut self) -> impl Iterator<Item = RawRow<'_>> {
        let rows = izip!(
            self.hole_hole.rows_mut(),
            self.hole_particle.rows_mut(),
            self.particle_particle.rows_mut()
        );
        rows.map(|(hole_hole, hole_particle, particle_particle)| RawRow {
            hole_hole,
            hole_particle,
            particle_particle,
        })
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
