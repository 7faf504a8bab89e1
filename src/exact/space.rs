//! All states of one electron number and spin, as spin-adapted combinations of determinants with M = S.

use std::collections::HashMap;

use itertools::Itertools;
use ndarray::ArrayView1;
use rayon::prelude::*;

use crate::linalg::{Matrix, Vector, eigh};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Spin {
    pub electrons: usize,
    pub multiplicity: usize,
}

impl Spin {
    /// The most orbitals that a string of bits holds.
    pub const MOST_ORBITALS: usize = 128;

    fn counts(self) -> [usize; 2] {
        let beta = (self.electrons + 1).saturating_sub(self.multiplicity) / 2;
        [self.electrons - beta, beta]
    }

    /// Weyl's formula for the number of states.
    pub fn dimension(self, orbitals: usize) -> f64 {
        let choose = |k: usize| {
            (0..k)
                .map(|i| (orbitals + 1).saturating_sub(i) as f64 / (i + 1) as f64)
                .product::<f64>()
        };
        let [alpha, beta] = self.counts();
        (self.multiplicity as f64 / (orbitals + 1) as f64 * choose(beta) * choose(alpha + 1))
            .round()
    }
}

/// a†_to a_from turns a string or determinant into `sign` times `target`.
#[derive(Clone, Copy)]
struct Hop {
    target: usize,
    to: usize,
    from: usize,
    sign: f64,
}

/// The occupations of one spin, with every hop from each.
struct Strings {
    bits: Vec<u128>,
    hops: Vec<Vec<Hop>>,
}

impl Strings {
    fn new(orbitals: usize, electrons: usize) -> Self {
        let pack = |occupied: Vec<usize>| occupied.iter().map(|orbital| 1u128 << orbital).sum();
        let bits: Vec<u128> = (0..orbitals).combinations(electrons).map(pack).collect();
        let places: HashMap<u128, usize> = bits.iter().copied().zip(0..).collect();
        let hops = |&string: &u128| {
            let hop = |(from, to): (usize, usize)| {
                let rest = string & !(1 << from);
                (rest != string && rest & (1 << to) == 0).then(|| {
                    let passed = (rest & (((1 << from) - 1) ^ ((1 << to) - 1))).count_ones();
                    Hop {
                        target: places[&(rest | 1 << to)],
                        to,
                        from,
                        sign: 1.0 - 2.0 * f64::from(passed % 2),
                    }
                })
            };
            itertools::iproduct!(0..orbitals, 0..orbitals).filter_map(hop).collect()
        };
        Self { hops: bits.iter().map(hops).collect(), bits }
    }
}

/// The place of an unordered pair of orbitals.
pub fn pair(p: usize, q: usize) -> usize {
    p.max(q) * (p.max(q) + 1) / 2 + p.min(q)
}

pub struct Space {
    orbitals: usize,
    alpha: Strings,
    beta: Strings,
    /// Each spin-adapted function's determinants with their coefficients.
    functions: Vec<Vec<(usize, f64)>>,
}

impl Space {
    pub fn new(orbitals: usize, spin: Spin) -> Self {
        let [alpha, beta] = spin.counts().map(|electrons| Strings::new(orbitals, electrons));
        let mut space = Self { orbitals, alpha, beta, functions: Vec::new() };
        let configuration = |&determinant: &usize| {
            let (alpha, beta) = space.strings(determinant);
            let (alpha, beta) = (space.alpha.bits[alpha], space.beta.bits[beta]);
            (alpha & beta, alpha ^ beta)
        };
        let groups =
            (0..space.determinants()).into_group_map_by(configuration).into_iter().sorted();
        space.functions =
            groups.flat_map(|(_, members)| space.adapt(&members, spin.counts()[1])).collect();
        space
    }

    fn determinants(&self) -> usize {
        self.alpha.bits.len() * self.beta.bits.len()
    }

    fn strings(&self, determinant: usize) -> (usize, usize) {
        (determinant / self.beta.bits.len(), determinant % self.beta.bits.len())
    }

    /// The combinations of one configuration's determinants that S₋S₊ = N_β − Σ E^α_qp E^β_pq annihilates.
    fn adapt(&self, members: &[usize], betas: usize) -> Vec<Vec<(usize, f64)>> {
        let mut ladder = Matrix::eye(members.len()) * betas as f64;
        for (column, &determinant) in members.iter().enumerate() {
            let (alpha, beta) = self.strings(determinant);
            for (up, down) in itertools::iproduct!(&self.alpha.hops[alpha], &self.beta.hops[beta]) {
                if (up.to, up.from) == (down.from, down.to)
                    && let Ok(row) =
                        members.binary_search(&(up.target * self.beta.bits.len() + down.target))
                {
                    ladder[[row, column]] -= up.sign * down.sign;
                }
            }
        }
        let null = eigh(&ladder).select(|value| value < 0.5).vectors;
        null.columns()
            .into_iter()
            .map(|column| members.iter().copied().zip(column.to_vec()).collect())
            .collect()
    }

    /// Every term of the spin-summed E_pq on a determinant.
    fn hops(&self, determinant: usize) -> impl Iterator<Item = Hop> {
        let ((alpha, beta), width) = (self.strings(determinant), self.beta.bits.len());
        let ups = self.alpha.hops[alpha]
            .iter()
            .map(move |hop| Hop { target: hop.target * width + beta, ..*hop });
        ups.chain(
            self.beta.hops[beta]
                .iter()
                .map(move |hop| Hop { target: alpha * width + hop.target, ..*hop }),
        )
    }

    /// Σ k_pq E_pq + ½ Σ (pq|rs) E_pq E_rs, with the integrals stored by `pair`.
    pub fn operator(&self, one_body: &Matrix, repulsion: Option<&Matrix>) -> Matrix {
        let size = self.functions.len();
        // The pairs that have any integral, which on a lattice are few.
        let active = repulsion.map(|pairs| {
            pairs.rows().into_iter().map(|row| row.iter().any(|&value| value != 0.0)).collect_vec()
        });
        let mut elements = vec![0.0; size * size];
        elements.par_chunks_mut(size.max(1)).zip(&self.functions).for_each(|(row, function)| {
            let mut image = vec![0.0; self.determinants()];
            for &(determinant, coefficient) in function {
                for first in self.hops(determinant) {
                    let (amplitude, index) = (coefficient * first.sign, pair(first.to, first.from));
                    image[first.target] += amplitude * one_body[[first.to, first.from]];
                    let Some((pairs, _)) =
                        repulsion.zip(active.as_ref()).filter(|(_, active)| active[index])
                    else {
                        continue;
                    };
                    let integrals = pairs.row(index);
                    self.hops(first.target).for_each(|second| {
                        image[second.target] +=
                            0.5 * amplitude * second.sign * integrals[pair(second.to, second.from)];
                    });
                }
            }
            for (element, other) in row.iter_mut().zip(&self.functions) {
                *element = other
                    .iter()
                    .map(|&(determinant, coefficient)| coefficient * image[determinant])
                    .sum();
            }
        });
        Matrix::from_shape_vec((size, size), elements).expect("a square")
    }

    fn expand(&self, state: ArrayView1<f64>) -> Vector {
        let mut expanded = Vector::zeros(self.determinants());
        for (function, amplitude) in self.functions.iter().zip(state) {
            function.iter().for_each(|&(determinant, coefficient)| {
                expanded[determinant] += amplitude * coefficient
            });
        }
        expanded
    }

    /// ⟨E_pq⟩.
    pub fn density(&self, state: ArrayView1<f64>) -> Matrix {
        let (state, mut density) =
            (self.expand(state), Matrix::zeros((self.orbitals, self.orbitals)));
        for (determinant, amplitude) in state.iter().enumerate() {
            self.hops(determinant).for_each(|hop| {
                density[[hop.to, hop.from]] += state[hop.target] * hop.sign * amplitude
            });
        }
        density
    }

    /// g_k applied to a state, with a row for each k. `operators[p]` holds ⟨q|g_k|p⟩.
    pub fn apply(&self, operators: &[Matrix], state: ArrayView1<f64>) -> Matrix {
        let count = operators[0].nrows();
        let mut images = Matrix::zeros((self.determinants(), count));
        for (determinant, amplitude) in self.expand(state).iter().enumerate() {
            for hop in self.hops(determinant) {
                images
                    .row_mut(hop.target)
                    .scaled_add(hop.sign * amplitude, &operators[hop.from].column(hop.to));
            }
        }
        Matrix::from_shape_fn((count, self.functions.len()), |(k, function)| {
            self.functions[function]
                .iter()
                .map(|&(determinant, coefficient)| coefficient * images[[determinant, k]])
                .sum()
        })
    }
}
