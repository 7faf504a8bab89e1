//! The fitted integrals over all pairs of occupied (i, j) and empty (a, b) orbitals, compressed.
//!
//! Every integral of an excited-state method has an occupied orbital in it, so the fitting space
//! need only span the pairs ij and ia. These are the natural auxiliary functions of Kállay (2014).

use ndarray::{Array3, ArrayView2, Axis};

use super::FittedRepulsion;
use super::kernels::LANES;
use super::metric::metric;
use super::raw_pairs::ORBITALS_AT_ONCE;
use crate::basis::Basis;
use crate::linalg::single::{self, Single, add_lower_square, narrow, reshaped, widen};
use crate::linalg::{
    Matrix, RowShares, Vector, eigh_on_all_threads, largest, mirror_lower, product, ranks,
    transform,
};

/// The rounding error of a pair grows with the product of its orbitals' largest coefficients.
/// Below this, single precision keeps it under 10⁻⁵ hartree.
const LARGEST_COEFFICIENT_IN_SINGLE: f64 = 100.0;
/// About as many pairs are compressed at a time.
const PAIRS_AT_ONCE: usize = 1024;

/// B with (pq|rs) = Σ_Q B^Q_pq B^Q_rs. A rank holds its share of the Q, so a sum over them needs
/// a sum over the ranks.
pub struct PairFactors {
    pub shares: RowShares,
    /// Indexed by Q, i and j.
    pub hole_hole: Array3<f32>,
    /// Indexed by Q, i and a.
    pub hole_particle: Array3<f32>,
    /// A row for each Q, with the pairs a ≥ b packed.
    pub particle_particle: Single,
    /// The long-range interaction is diagonal too: (pq|erf(ωr)/r|rs) = Σ_Q B^Q_pq l_Q B^Q_rs.
    pub long_range: Vector,
}

/// How the factors are made.
#[derive(Clone, Copy)]
pub struct Compression {
    /// The range separation, if any.
    pub omega: Option<f64>,
    /// A direction of the fitting space is dropped if all pairs together have less self-repulsion
    /// in it.
    pub negligible: f64,
    /// Whether the factors take over the memory of the stored integrals.
    pub takes_over: bool,
}

impl PairFactors {
    /// The number of this rank's Q.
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

impl FittedRepulsion {
    /// `fitting` is the basis that these integrals were made with.
    pub fn compressed_factors(
        &self,
        fitting: &Basis,
        [holes, particles]: [&Matrix; 2],
        compression: Compression,
    ) -> PairFactors {
        let is_white = self.tensor.is_white();
        let raw = if is_white && largest(particles) < LARGEST_COEFFICIENT_IN_SINGLE {
            self.raw_pairs::<f32>(holes, particles, compression.takes_over)
        } else {
            self.raw_pairs::<f64>(holes, particles, compression.takes_over)
        };

        // The space must also hold the long-range potentials of the pairs ij.
        let long_range = compression.omega.map(|omega| self.long_range_metric(fitting, omega));
        let mut repulsion = self.self_repulsion(&raw.hole_hole, is_white);
        if let Some(long_range) = &long_range {
            repulsion += &transform(&repulsion, long_range);
        }
        repulsion += &self.self_repulsion(&raw.hole_particle, is_white);
        let mut directions =
            eigh_on_all_threads(&repulsion).select(|value| value > compression.negligible).vectors;
        drop(repulsion);

        // Within it, turn to the eigenvectors of the long-range interaction.
        let mut long_shares = Vector::zeros(directions.ncols());
        if let Some(long_range) = long_range {
            let eigen = eigh_on_all_threads(&transform(&long_range, &directions));
            directions = product(&directions, &eigen.vectors);
            long_shares = eigen.values;
        }
        let mut from_raw = directions.as_standard_layout().into_owned();
        drop(directions);
        if !is_white {
            self.tensor.metric.finish_solve(from_raw.view_mut());
        }
        let shares = self.tensor.whole.rows.first(from_raw.ncols());
        let compress = |raw: Single| self.compress_in_place(raw, (&from_raw, is_white), &shares);
        let with_holes = |raw: Single, second: &Matrix| {
            reshaped(compress(raw), (shares.own().len(), holes.ncols(), second.ncols()))
        };
        PairFactors {
            hole_hole: with_holes(raw.hole_hole, holes),
            hole_particle: with_holes(raw.hole_particle, particles),
            particle_particle: compress(raw.particle_particle),
            long_range: long_shares.select(Axis(0), shares.own()),
            shares,
        }
    }

    /// The bytes that are needed beside the raw pairs while the factors are made.
    pub fn compression_bytes(functions: usize, holes: usize, fitting_functions: usize) -> usize {
        let of_thread = 3 * LANES * functions * holes.max(ORBITALS_AT_ONCE);
        let shared = fitting_functions * (5 * fitting_functions + 3 * PAIRS_AT_ONCE);
        size_of::<f64>() * (rayon::current_num_threads() * of_thread + shared)
    }

    /// B Bᵀ, with B = L⁻¹ (P|pq).
    fn self_repulsion(&self, raw: &Single, is_white: bool) -> Matrix {
        let mut sum = Matrix::zeros((self.tensor.rows(), self.tensor.rows()));
        for (_, mut columns) in self.tensor.whole.rows.pieces(raw) {
            if !is_white {
                let mut factors = widen(&columns);
                self.tensor.metric.half_solve(factors.view_mut());
                columns = narrow(&factors);
            }
            add_lower_square(&columns, &mut sum);
        }
        ranks::sum([&mut sum]);
        mirror_lower(&mut sum);
        sum
    }

    /// `directionsᵀ · raw` in the memory of `raw`. Unless the integrals are whitened, the product
    /// is in double precision, because the inverse metric has large elements that cancel.
    fn compress_in_place(
        &self,
        mut raw: Single,
        (directions, is_white): (&Matrix, bool),
        shares: &RowShares,
    ) -> Single {
        let shape = (shares.own().len(), raw.ncols());
        let rough = is_white.then(|| narrow(&directions.t()));
        self.tensor.whole.rows.map_columns(raw.view_mut(), shares, |columns| match &rough {
            Some(rough) => single::product(rough, &columns),
            None => narrow(&product(&directions.t(), &widen(&columns))),
        });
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
}
