//! Determinants over a few orbitals: one that stands for all closed ones, the open ones, and one
//! that stands for all empty ones. Spin coupling needs no more.

use std::collections::HashMap;

use itertools::{Itertools, iproduct};
use ndarray::Axis;

use crate::linalg::{Matrix, determinant};

/// The filled orbitals of each spin, as bits.
pub type Strings = [u16; 2];

/// An operator on one orbital and spin.
#[derive(Clone, Copy)]
pub enum Ladder {
    Create(usize, usize),
    Remove(usize, usize),
}

use Ladder::{Create, Remove};

/// What a product of operators makes of a determinant, with its sign. α orbitals come first.
pub fn act(product: &[Ladder], mut strings: Strings) -> Option<(Strings, f64)> {
    let mut passed = 0;
    for &ladder in product.iter().rev() {
        let (Create(orbital, spin) | Remove(orbital, spin)) = ladder;
        let bit = 1 << orbital;
        if (strings[spin] & bit != 0) != matches!(ladder, Remove(..)) {
            return None;
        }
        passed += (strings[spin] & (bit - 1)).count_ones();
        passed += if spin == 1 { strings[0].count_ones() } else { 0 };
        strings[spin] ^= bit;
    }
    Some((strings, if passed % 2 == 0 { 1.0 } else { -1.0 }))
}

/// Some determinants, among which operators are matrices.
pub struct FockSpace {
    orbitals: usize,
    determinants: Vec<Strings>,
    places: HashMap<Strings, usize>,
}

impl FockSpace {
    /// All that have as many electrons of each spin as the example, and as many in the first and
    /// in the last orbital.
    pub fn like(example: Strings, orbitals: usize) -> Self {
        let of_spin = |spin: usize| {
            let all = 0..1u16 << orbitals;
            all.filter(|string| string.count_ones() == example[spin].count_ones()).collect_vec()
        };
        let ends = |[alpha, beta]: Strings| {
            [0, orbitals - 1].map(|orbital| (alpha >> orbital & 1) + (beta >> orbital & 1))
        };
        let all = iproduct!(of_spin(0), of_spin(1)).map(Strings::from);
        let determinants = all.filter(|&strings| ends(strings) == ends(example)).collect_vec();
        let places = determinants.iter().copied().zip(0..).collect();
        Self { orbitals, determinants, places }
    }

    /// A column for each determinant with its sign; zero if it is not among these.
    pub fn columns(&self, determinants: &[(Strings, f64)]) -> Matrix {
        let mut columns = Matrix::zeros((self.determinants.len(), determinants.len()));
        for (column, (strings, sign)) in determinants.iter().enumerate() {
            if let Some(&row) = self.places.get(strings) {
                columns[[row, column]] = *sign;
            }
        }
        columns
    }

    /// Σ factor × product, where each product is given for two spins and summed over both.
    pub fn operator<const LENGTH: usize>(
        &self,
        terms: impl IntoIterator<Item = (f64, impl Fn(usize, usize) -> [Ladder; LENGTH])>,
    ) -> Matrix {
        let mut matrix = Matrix::zeros([self.determinants.len(); 2]);
        for (factor, product) in terms {
            for (first, second) in iproduct!(0..2, 0..2) {
                let product = product(first, second);
                for (column, &strings) in self.determinants.iter().enumerate() {
                    if let Some((image, sign)) = act(&product, strings)
                        && let Some(&row) = self.places.get(&image)
                    {
                        matrix[[row, column]] += factor * sign;
                    }
                }
            }
        }
        matrix
    }

    /// S² = ½ Σ p†_σ p_τ q†_τ q_σ − N²/4.
    pub fn spin_squared(&self) -> Matrix {
        let exchange =
            |(p, q)| (0.5, move |s, t| [Create(p, s), Remove(p, t), Create(q, t), Remove(q, s)]);
        let sum = self.operator(iproduct!(0..self.orbitals, 0..self.orbitals).map(exchange));
        let electrons = f64::from(self.determinants[0].map(u16::count_ones).iter().sum::<u32>());
        Matrix::eye(sum.nrows()) * (-electrons * electrons / 4.0) + sum
    }

    /// What a rotation of the open orbitals does to the determinants.
    pub fn rotation(&self, of_open: &Matrix) -> Matrix {
        let mut whole = Matrix::eye(self.orbitals);
        let open = 1..self.orbitals - 1;
        whole.slice_mut(ndarray::s![open.clone(), open]).assign(of_open);
        let filled =
            |string: u16| (0..self.orbitals).filter(|p| string >> p & 1 == 1).collect_vec();
        let [alpha, beta] = [0, 1].map(|spin| {
            let strings =
                self.determinants.iter().map(|each| each[spin]).sorted().dedup().collect_vec();
            let orbitals = strings.iter().map(|&string| filled(string)).collect_vec();
            let minors = Matrix::from_shape_fn([strings.len(); 2], |(row, column)| {
                determinant(
                    &whole.select(Axis(0), &orbitals[row]).select(Axis(1), &orbitals[column]),
                )
            });
            let place = |each: &Strings| strings.partition_point(|&string| string < each[spin]);
            let places = self.determinants.iter().map(place).collect_vec();
            minors.select(Axis(0), &places).select(Axis(1), &places)
        });
        alpha * beta
    }
}
