//! Nuclear gradients with four-index integrals, through J and K of (∇μ ν|λσ).

use itertools::{Itertools, iproduct};
use ndarray::{Array3, Array5, Axis, s};
use rayon::prelude::*;

use super::{ExactRepulsion, NEGLIGIBLE};
use crate::basis::Basis;
use crate::integrals::CoulombExchange;
use crate::integrals::engine::{Engine, Workspace};
use crate::linalg::Matrix;
use crate::states::{Couplings, Grouped, Variation};

impl ExactRepulsion {
    /// Adds the gradient, then its change under each variation: −2 Σ_{μ on the atom} Σ_g D_g,μν F^∇_g,μν.
    pub fn add_gradients(
        &self,
        basis: &Basis,
        orbitals: Grouped,
        couplings: &Couplings,
        variations: &[(&Variation, Option<&Couplings>)],
        gradients: &mut [Matrix],
    ) {
        let (groups, owners) = (orbitals.groups.len(), basis.atoms());
        let mut densities = orbitals.densities();
        densities.extend(
            variations.iter().flat_map(|(variation, _)| orbitals.density_changes(variation)),
        );
        let derivatives = self.derivative_matrices(basis, &densities);
        for axis in 0..3 {
            let matrix = |kind: usize, density: usize| {
                derivatives.slice(s![.., axis, kind, .., density]).to_owned()
            };
            let parts = (0..densities.len())
                .map(|density| CoulombExchange {
                    coulomb: matrix(0, density),
                    exchange: Some(matrix(1, density)),
                })
                .collect_vec();
            let mut add = |target: usize, left: usize, right: usize, couplings: &Couplings| {
                let operators =
                    CoulombExchange::combine(&parts[right * groups..][..groups], couplings);
                for (density, operator) in densities[left * groups..].iter().zip(&operators) {
                    owners
                        .iter()
                        .zip((density * operator).sum_axis(Axis(1)))
                        .for_each(|(&atom, share)| gradients[target][[atom, axis]] -= 2.0 * share);
                }
            };
            add(0, 0, 0, couplings);
            for (index, (_, slope)) in (1..).zip(variations) {
                add(index, index, 0, couplings);
                add(index, 0, index, couplings);
                slope.iter().for_each(|slope| add(index, 0, 0, slope));
            }
        }
    }

    /// Indexed by μ, the axis, J or K, ν and the density.
    fn derivative_matrices(&self, basis: &Basis, densities: &[Matrix]) -> Array5<f64> {
        let (size, count) = (basis.size(), densities.len());
        let engine = Engine::new("int2e_ip1", &[basis], self.omega).optimised();
        let interleaved = Array3::from_shape_fn((size, size, count), |(i, j, density)| {
            densities[density][[i, j]]
        })
        .into_raw_vec_and_offset()
        .0;
        let density = |i: usize, j: usize| &interleaved[(i * size + j) * count..][..count];
        let rows = |space: &mut Workspace, first: usize| {
            let height = basis.shells[first].functions.len();
            let mut rows = vec![0.0; height * 6 * size * count];
            let bras = self.pairs.list.iter().filter(|pair| pair.shells.contains(&first));
            for (bra, ket) in iproduct!(bras, &self.pairs.list)
                .filter(|(bra, ket)| bra.bound * ket.bound > 100.0 * NEGLIGIBLE)
            {
                let second = bra.shells[0] + bra.shells[1] - first;
                let mut values =
                    engine.compute([first, second, ket.shells[0], ket.shells[1]], space).iter();
                for (axis, &[k, l], j) in iproduct!(
                    0..3,
                    &self.pairs.functions[ket.functions.clone()],
                    basis.shells[second].functions.clone()
                ) {
                    let (k, l) = (k as usize, l as usize);
                    for (i, value) in (0..height).zip(&mut values) {
                        let value = 0.5 * ket.multiplicity() * value;
                        for (kind, column, factor, source) in [
                            (0, j, 2.0, density(k, l)),
                            (1, k, 1.0, density(j, l)),
                            (1, l, 1.0, density(j, k)),
                        ] {
                            let target = &mut rows
                                [(((i * 3 + axis) * 2 + kind) * size + column) * count..][..count];
                            target
                                .iter_mut()
                                .zip(source)
                                .for_each(|(sum, element)| *sum += factor * value * element);
                        }
                    }
                }
            }
            rows
        };
        let all: Vec<Vec<f64>> = (0..basis.shells.len())
            .into_par_iter()
            .with_max_len(1)
            .map_init(Workspace::default, rows)
            .collect();
        Array5::from_shape_vec((size, 3, 2, size, count), all.concat())
            .expect("a row for each function")
    }
}
