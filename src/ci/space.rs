//! All states of one electron number and spin, as combinations of determinants with M = S.

use itertools::{Itertools, iproduct};
use ndarray::ArrayView1;
use rayon::prelude::*;

use super::spin::Spin;
use super::strings::{Hop, Strings};
use crate::integrals::pair_index;
use crate::linalg::{Matrix, Vector, eigh};

/// A spin-adapted function: its determinants with their coefficients.
type Function = Vec<(usize, f64)>;

pub struct Space {
    orbitals: usize,
    alpha: Strings,
    beta: Strings,
    functions: Vec<Function>,
}

impl Space {
    pub fn new(orbitals: usize, spin: Spin) -> Self {
        let [alphas, betas] = spin.counts();
        let mut space = Self {
            orbitals,
            alpha: Strings::new(orbitals, alphas),
            beta: Strings::new(orbitals, betas),
            functions: Vec::new(),
        };
        // S² mixes only the determinants that have the same full and open orbitals.
        let configuration = |&determinant: &usize| {
            let (alpha, beta) = space.strings(determinant);
            let full = space.alpha.bits[alpha] & space.beta.bits[beta];
            let open = space.alpha.bits[alpha] ^ space.beta.bits[beta];
            (full, open)
        };
        let groups = (0..space.determinants()).into_group_map_by(configuration);
        let groups = groups.into_iter().sorted();
        space.functions = groups.flat_map(|(_, members)| space.adapt(&members, betas)).collect();
        space
    }

    fn determinants(&self) -> usize {
        self.alpha.count() * self.beta.count()
    }

    /// The determinant of an α and a β string.
    fn determinant(&self, alpha: usize, beta: usize) -> usize {
        alpha * self.beta.count() + beta
    }

    /// The α and β strings of a determinant.
    fn strings(&self, determinant: usize) -> (usize, usize) {
        (determinant / self.beta.count(), determinant % self.beta.count())
    }

    /// The combinations of one configuration's determinants that S₋S₊ annihilates.
    fn adapt(&self, members: &[usize], betas: usize) -> Vec<Function> {
        // S₋S₊ = N_β − Σ E^α_qp E^β_pq.
        let mut ladder = Matrix::eye(members.len()) * betas as f64;
        for (column, &determinant) in members.iter().enumerate() {
            let (alpha, beta) = self.strings(determinant);
            for (up, down) in iproduct!(&self.alpha.hops[alpha], &self.beta.hops[beta]) {
                if up.to == down.from
                    && up.from == down.to
                    && let Ok(row) =
                        members.binary_search(&self.determinant(up.target, down.target))
                {
                    ladder[[row, column]] -= up.sign * down.sign;
                }
            }
        }
        // Its eigenvalues are whole numbers.
        let null = eigh(&ladder).select(|value| value < 0.5).vectors;
        let function = |column: ArrayView1<f64>| members.iter().copied().zip(column.to_vec());
        null.columns().into_iter().map(|column| function(column).collect()).collect()
    }

    /// Every term of the spin-summed E_pq on a determinant.
    fn hops(&self, determinant: usize) -> impl Iterator<Item = Hop> {
        let (alpha, beta) = self.strings(determinant);
        let up = move |hop: &Hop| Hop { target: self.determinant(hop.target, beta), ..*hop };
        let down = move |hop: &Hop| Hop { target: self.determinant(alpha, hop.target), ..*hop };
        self.alpha.hops[alpha].iter().map(up).chain(self.beta.hops[beta].iter().map(down))
    }

    /// The matrix of Σ k_pq E_pq + ½ Σ (pq|rs) E_pq E_rs, with the integrals by `pair_index`.
    pub fn operator(&self, one_body: &Matrix, repulsion: Option<&Matrix>) -> Matrix {
        // The integrals of each pair that has any, which on a lattice are few.
        let mut integrals = vec![None; pair_index(self.orbitals, 0)];
        for (pair, row) in repulsion.iter().flat_map(|matrix| matrix.rows()).enumerate() {
            integrals[pair] = row.iter().any(|&value| value != 0.0).then_some(row);
        }
        let size = self.functions.len();
        let mut matrix = Matrix::zeros((size, size));
        let rows = matrix.rows_mut().into_iter().collect_vec();
        rows.into_par_iter().zip(&self.functions).for_each(|(row, function)| {
            let image = self.image(function, one_body, &integrals);
            for (element, other) in row.into_iter().zip(&self.functions) {
                *element = project(other, |determinant| image[determinant]);
            }
        });
        matrix
    }

    /// That operator applied to a function, in determinants.
    fn image(
        &self,
        function: &Function,
        one_body: &Matrix,
        integrals: &[Option<ArrayView1<f64>>],
    ) -> Vec<f64> {
        let mut image = vec![0.0; self.determinants()];
        for &(determinant, coefficient) in function {
            for first in self.hops(determinant) {
                let amplitude = coefficient * first.sign;
                image[first.target] += amplitude * one_body[[first.to, first.from]];
                let Some(integrals) = &integrals[pair_index(first.to, first.from)] else {
                    continue;
                };
                // Over a chain, `for_each` makes two plain loops where `for` would branch.
                self.hops(first.target).for_each(|second| {
                    let integral = integrals[pair_index(second.to, second.from)];
                    image[second.target] += 0.5 * amplitude * second.sign * integral;
                });
            }
        }
        image
    }

    /// A state's coefficients in determinants.
    fn expand(&self, state: ArrayView1<f64>) -> Vector {
        let mut expanded = Vector::zeros(self.determinants());
        for (function, amplitude) in self.functions.iter().zip(state) {
            for &(determinant, coefficient) in function {
                expanded[determinant] += amplitude * coefficient;
            }
        }
        expanded
    }

    /// ⟨E_pq⟩.
    pub fn density(&self, state: ArrayView1<f64>) -> Matrix {
        let state = self.expand(state);
        let mut density = Matrix::zeros((self.orbitals, self.orbitals));
        for (determinant, amplitude) in state.iter().enumerate() {
            for hop in self.hops(determinant) {
                density[[hop.to, hop.from]] += state[hop.target] * hop.sign * amplitude;
            }
        }
        density
    }

    /// One-body operators g_k applied to a state, with a row for each k.
    /// `operators[p]` holds ⟨q|g_k|p⟩, also with a row for each k.
    pub fn apply(&self, operators: &[Matrix], state: ArrayView1<f64>) -> Matrix {
        let count = operators[0].nrows();
        let mut images = Matrix::zeros((self.determinants(), count));
        for (determinant, amplitude) in self.expand(state).iter().enumerate() {
            for hop in self.hops(determinant) {
                let elements = operators[hop.from].column(hop.to);
                images.row_mut(hop.target).scaled_add(hop.sign * amplitude, &elements);
            }
        }
        Matrix::from_shape_fn((count, self.functions.len()), |(k, function)| {
            project(&self.functions[function], |determinant| images[[determinant, k]])
        })
    }
}

/// The overlap of a function with a state that has these amplitudes in the determinants.
fn project(function: &Function, amplitude: impl Fn(usize) -> f64) -> f64 {
    function.iter().map(|&(determinant, coefficient)| coefficient * amplitude(determinant)).sum()
}
