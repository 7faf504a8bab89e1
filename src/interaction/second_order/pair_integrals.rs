//! Matrix elements of double excitations that are two triplets coupled to a singlet.
//!
//! With T^μ(x) = Σ x_ia a†σ^μ i, such a double is O_xy = Σ_μ T^μ(x) T^μ(y). Every element is a
//! trace of small matrices, so no amplitude with four indices is formed:
//!
//! ```text
//! ⟨O_xy|O_uv⟩ = 12 (x·u y·v + x·v y·u) + 6 tr(x uᵀ y vᵀ + x vᵀ y uᵀ)
//! ⟨O_xy|[[H, T(u)], T(v)]⟩ = Σ_Q ⟨O_xy|O_ūv̄⟩ + 18 Z_xy·Z_uv
//! ⟨singlet s|H|O_xy⟩ = −3√2 Σ_Q s·(Z_xy B_particles − B_holes Z_xy)
//! ```
//!
//! Here ū = u B_particles − B_holes u, and Z_xy = C_x y + C_y x with C_x = x Bᵀ, for each factor Q.

use itertools::{Itertools, iproduct};
use ndarray::linalg::general_mat_mul;
use ndarray::{Array3, Array4, ArrayRef2, ArrayView2, Axis, s};

use super::space::Space;
use crate::integrals::PairFactors;
use crate::linalg::single::{Single, add_widened, reshaped, times_packed, widen};
use crate::linalg::{Matrix, accumulate, add_each, inner, plus_transpose, ranks};

/// The factors whose terms are summed in single precision, as one task.
const FACTORS_AT_ONCE: usize = 32;

/// The two triplet states of a double.
pub type Pair = [usize; 2];

/// Between the doubles O_xy / √(12 (1 + δ_xy)), which are orthonormal but for Pauli's principle.
pub struct PairIntegrals {
    pub overlap: Matrix,
    /// The interaction of the two triplets with each other.
    pub binding: Matrix,
    /// A row for each double, whose product with a singlet's amplitudes is their coupling.
    pub couplings: Matrix,
}

/// 1 for two different triplets, and 1/√2 for one taken twice.
pub fn symmetry_factor([x, y]: Pair) -> f64 {
    if x == y { std::f64::consts::FRAC_1_SQRT_2 } else { 1.0 }
}

/// What is summed over the factors.
struct Sums {
    /// Σ ⟨O_xy|O_ūv̄⟩.
    dressed: Matrix,
    /// Σ C_xᵀ C_u, in blocks.
    exchanged: Matrix,
    /// Σ (C_x y + C_y x) B_particles, a row for each pair.
    particle_terms: Matrix,
    /// Σ B_holes C_x, in blocks side by side.
    hole_terms: Matrix,
}

impl PairIntegrals {
    /// Elements between two doubles are formed only for the ordered couples in `coupled`.
    pub fn new(
        space: &Space,
        factors: &PairFactors,
        triplets: &Matrix,
        pairs: &[Pair],
        coupled: &[[usize; 2]],
    ) -> Self {
        let (holes, particles) = space.shape();
        let stacked = space.stacked(triplets);
        let sums = Sums::new(factors, &stacked, pairs, coupled);
        let rows = reshaped(stacked, (triplets.nrows() * holes, particles));
        let products = rows.dot(&rows.t());
        let plain = Products::new(&products, holes);
        let products = widen(&products);

        let mut overlap = Matrix::zeros((pairs.len(), pairs.len()));
        let mut binding = overlap.clone();
        for &[a, b] in coupled {
            // Z_xy·Z_uv has four terms like tr(C_xᵀ C_u v yᵀ).
            let orders = |[x, y]: Pair| [[x, y], [y, x]];
            let term = |([x, y], [u, v]): (Pair, Pair)| {
                inner(&block(&sums.exchanged, holes, x, u), &block(&products, holes, y, v))
            };
            let exchange: f64 = iproduct!(orders(pairs[a]), orders(pairs[b])).map(term).sum();
            let scale = symmetry_factor(pairs[a]) * symmetry_factor(pairs[b]) / 12.0;
            overlap[[a, b]] = scale * plain.overlap(pairs[a], pairs[b]);
            binding[[a, b]] = scale * (sums.dressed[[a, b]] + 18.0 * exchange);
        }

        let mut couplings = sums.particle_terms;
        for (mut row, &[x, y]) in couplings.rows_mut().into_iter().zip(pairs) {
            for [x, y] in [[x, y], [y, x]] {
                let partner = space.unfolded(&triplets.row(y));
                row -= &reshaped(block(&sums.hole_terms, holes, 0, x).dot(&partner), row.len());
            }
            row *= -(1.5f64).sqrt() * symmetry_factor([x, y]);
        }
        Self { overlap, binding: plus_transpose(&binding) * 0.5, couplings }
    }
}

impl Sums {
    fn new(
        factors: &PairFactors,
        triplets: &Array3<f32>,
        pairs: &[Pair],
        coupled: &[[usize; 2]],
    ) -> Self {
        let (count, holes, particles) = triplets.dim();
        let rows = reshaped(triplets.clone(), (count * holes, particles));
        let of_state = |state: usize| s![state * holes..(state + 1) * holes, ..];
        let work = |sums: &mut Vec<Matrix>, task: usize| {
            let square = &mut Vec::new();
            let mut exchanged = Single::zeros((count * holes, count * holes));
            let mut particle_terms = Array3::zeros((pairs.len(), holes, particles));
            for factor in (task * FACTORS_AT_ONCE..factors.count()).take(FACTORS_AT_ONCE) {
                let between_holes = factors.hole_hole.index_axis(Axis(0), factor);
                let mut dressed =
                    times_packed(&rows, &factors.particle_particle.row(factor), square);
                let crossed = rows.dot(&factors.hole_particle.index_axis(Axis(0), factor).t());
                for (mut sum, &[x, y]) in particle_terms.outer_iter_mut().zip(pairs) {
                    for [x, y] in [[x, y], [y, x]] {
                        let left = crossed.slice(of_state(x));
                        general_mat_mul(1.0, &left, &dressed.slice(of_state(y)), 1.0, &mut sum);
                    }
                }

                let by_hole = reshaped(crossed, (count, holes, holes)).permuted_axes([1, 0, 2]);
                let side_by_side = reshaped(by_hole, (holes, count * holes));
                general_mat_mul(1.0, &side_by_side.t(), &side_by_side, 1.0, &mut exchanged);
                add_widened(&mut sums[3], 1.0, &between_holes.dot(&side_by_side));

                for (state, x) in triplets.outer_iter().enumerate() {
                    let mut target = dressed.slice_mut(of_state(state));
                    general_mat_mul(-1.0, &between_holes, &x, 1.0, &mut target);
                }
                let products = Products::new(&rows.dot(&dressed.t()), holes);
                for &[a, b] in coupled {
                    sums[0][[a, b]] += products.overlap(pairs[a], pairs[b]);
                }
            }
            add_widened(&mut sums[1], 1.0, &exchanged);
            let flat = reshaped(particle_terms, sums[2].dim());
            add_widened(&mut sums[2], 1.0, &flat);
        };
        let shapes = [
            (pairs.len(), pairs.len()),
            (count * holes, count * holes),
            (pairs.len(), holes * particles),
            (holes, count * holes),
        ];
        let tasks = factors.count().div_ceil(FACTORS_AT_ONCE);
        let mut sums = accumulate(tasks, || shapes.map(Matrix::zeros).into(), work, add_each);
        ranks::sum(&mut sums);
        let [dressed, exchanged, particle_terms, hole_terms] =
            sums.into_iter().collect_array().expect("one sum for each shape");
        Self { dressed, exchanged, particle_terms, hole_terms }
    }
}

fn block(matrix: &ArrayRef2<f64>, size: usize, row: usize, column: usize) -> ArrayView2<'_, f64> {
    matrix.slice(s![row * size..(row + 1) * size, column * size..(column + 1) * size])
}

/// The matrices x uᵀ between two lists of amplitudes, flattened, with their transposes and traces.
struct Products {
    plain: Array3<f32>,
    transposed: Array3<f32>,
    traces: Single,
}

impl Products {
    fn new(blocks: &Single, holes: usize) -> Self {
        let count = blocks.nrows() / holes;
        let blocks: Array4<f32> = reshaped(blocks.clone(), (count, holes, count, holes));
        let flattened = |order: [usize; 4]| {
            let permuted = blocks.view().permuted_axes(order);
            reshaped(permuted.as_standard_layout().into_owned(), (count, count, holes * holes))
        };
        let trace = |(x, u): (usize, usize)| (0..holes).map(|i| blocks[[x, i, u, i]]).sum();
        Self {
            plain: flattened([0, 2, 1, 3]),
            transposed: flattened([0, 2, 3, 1]),
            traces: Single::from_shape_fn((count, count), trace),
        }
    }

    /// ⟨O_xy|O_uv⟩.
    fn overlap(&self, [x, y]: Pair, [u, v]: Pair) -> f64 {
        let term = |u: usize, v: usize| {
            let chained = self.plain.slice(s![x, u, ..]).dot(&self.transposed.slice(s![y, v, ..]));
            f64::from(12.0 * self.traces[[x, u]] * self.traces[[y, v]] + 6.0 * chained)
        };
        term(u, v) + term(v, u)
    }
}
