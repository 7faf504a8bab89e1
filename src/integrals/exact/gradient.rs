//! Nuclear gradients with four-index integrals, through J and K of (∇μ ν|λσ).

use itertools::{Itertools, iproduct};
use ndarray::{Array3, Array5, Axis, s};
use rayon::prelude::*;

use super::matrices::ExactRepulsion;
use crate::basis::Basis;
use crate::integrals::engine::{Engine, Workspace};
use crate::integrals::repulsion::CoulombExchange;
use crate::linalg::Matrix;
use crate::states::{Couplings, Grouped, Variation};

/// Quartets whose Schwarz bound lies below this are skipped. A gradient needs fewer digits than
/// an energy.
const NEGLIGIBLE: f64 = 1e-12;
/// The places of J and K among the derivative matrices.
const COULOMB: usize = 0;
const EXCHANGE: usize = 1;

impl ExactRepulsion {
    /// Adds the gradient, then its change under each variation.
    /// An atom gets −2 Σ_g Σ_{μ on the atom} D_g,μν F^∇_g,μν.
    pub fn add_gradients(
        &self,
        basis: &Basis,
        orbitals: Grouped,
        couplings: &Couplings,
        variations: &[(&Variation, Option<&Couplings>)],
        gradients: &mut [Matrix],
    ) {
        let groups = orbitals.groups.len();
        let owners = basis.atoms();
        // Set 0 holds the groups' densities, and each later set their changes under a variation.
        let mut densities = orbitals.densities();
        for (variation, _) in variations {
            densities.extend(orbitals.density_changes(variation));
        }
        let derivatives = self.derivative_matrices(basis, &densities);
        for axis in 0..3 {
            let part = |density: usize| {
                let matrix = |kind: usize| derivatives.slice(s![.., axis, kind, .., density]);
                CoulombExchange {
                    coulomb: matrix(COULOMB).to_owned(),
                    exchange: Some(matrix(EXCHANGE).to_owned()),
                }
            };
            let parts = (0..densities.len()).map(part).collect_vec();
            // The densities of the set `left` meet the operators of the set `right`.
            let add = |gradient: &mut Matrix, left: usize, right: usize, couplings: &Couplings| {
                let operators =
                    CoulombExchange::combine(&parts[right * groups..][..groups], couplings);
                for (density, operator) in densities[left * groups..].iter().zip(&operators) {
                    for (&atom, share) in owners.iter().zip((density * operator).sum_axis(Axis(1)))
                    {
                        gradient[[atom, axis]] -= 2.0 * share;
                    }
                }
            };
            add(&mut gradients[0], 0, 0, couplings);
            for (set, (_, slope)) in (1..).zip(variations) {
                add(&mut gradients[set], set, 0, couplings);
                add(&mut gradients[set], 0, set, couplings);
                if let Some(slope) = slope {
                    add(&mut gradients[set], 0, 0, slope);
                }
            }
        }
    }

    /// Indexed by μ, the axis, J or K, ν and the density.
    fn derivative_matrices(&self, basis: &Basis, densities: &[Matrix]) -> Array5<f64> {
        let size = basis.size();
        let count = densities.len();
        let engine = Engine::new("int2e_ip1", &[basis], self.omega).optimised();
        let element = |(i, j, density): (usize, usize, usize)| densities[density][[i, j]];
        let (interleaved, _) =
            Array3::from_shape_fn((size, size, count), element).into_raw_vec_and_offset();
        let rows = |space: &mut Workspace, shell: usize| {
            self.derivative_rows(basis, &engine, shell, &interleaved, space)
        };
        let all: Vec<Vec<f64>> = (0..basis.shells.len())
            .into_par_iter()
            .with_max_len(1)
            .map_init(Workspace::default, rows)
            .collect();
        Array5::from_shape_vec((size, 3, 2, size, count), all.concat())
            .expect("a row for each function")
    }

    /// The part of those matrices whose μ lies in the shell `first`.
    /// `densities` is indexed by two functions and then the density.
    fn derivative_rows(
        &self,
        basis: &Basis,
        engine: &Engine,
        first: usize,
        densities: &[f64],
        space: &mut Workspace,
    ) -> Vec<f64> {
        let size = basis.size();
        let count = densities.len() / (size * size);
        let density = |i: usize, j: usize| &densities[(i * size + j) * count..][..count];
        let height = basis.shells[first].functions.len();
        let mut rows = vec![0.0; height * 3 * 2 * size * count];
        let bras = self.pairs.list.iter().filter(|pair| pair.shells.contains(&first));
        for (bra, ket) in iproduct!(bras, &self.pairs.list) {
            if bra.bound * ket.bound <= NEGLIGIBLE {
                continue;
            }
            let second = bra.shells[0] + bra.shells[1] - first;
            let shells = [first, second, ket.shells[0], ket.shells[1]];
            let mut values = engine.compute(shells, space).iter();
            let partners = basis.shells[second].functions.clone();
            for (axis, &[k, l], j) in iproduct!(0..3, self.pairs.functions_of(ket), partners) {
                let k = k as usize;
                let l = l as usize;
                for (i, value) in (0..height).zip(&mut values) {
                    // (∇i j|k l) adds 2 D_kl to J_ij, D_jl to K_ik, and D_jk to K_il.
                    let value = 0.5 * ket.multiplicity() * value;
                    for (kind, column, factor, source) in [
                        (COULOMB, j, 2.0, density(k, l)),
                        (EXCHANGE, k, 1.0, density(j, l)),
                        (EXCHANGE, l, 1.0, density(j, k)),
                    ] {
                        let start = (((i * 3 + axis) * 2 + kind) * size + column) * count;
                        for (sum, element) in rows[start..][..count].iter_mut().zip(source) {
                            *sum += factor * value * element;
                        }
                    }
                }
            }
        }
        rows
    }
}
