//! What the energy and the CI need of the electron repulsion, however it is computed.

use std::ops::Range;

use itertools::Itertools;
use ndarray::{Axis, s};

use super::orbital_pairs::{orbital_pairs, pair_index};
use crate::linalg::{Matrix, Precision, eigh, inner, plus_transpose, transform};
use crate::states::{Couplings, Grouped, Variation};

/// An eigenvalue of the matrix (pq|rs) below this is rounding noise, and gives no factor.
const NEGLIGIBLE: f64 = 1e-13;

/// J[D] and K[D] of one density matrix. An exchange matrix that was not asked for may be missing.
#[derive(Clone)]
pub struct CoulombExchange {
    pub coulomb: Matrix,
    pub exchange: Option<Matrix>,
}

impl CoulombExchange {
    /// The operator Σ_k (a_gk J_k − b_gk K_k) of each group.
    pub fn combine(parts: &[Self], couplings: &Couplings) -> Vec<Matrix> {
        let operator = |group: usize| {
            let mut sum = Matrix::zeros(parts[0].coulomb.raw_dim());
            for (other, part) in parts.iter().enumerate() {
                sum.scaled_add(couplings.coulomb[[group, other]], &part.coulomb);
                if let Some(exchange) = &part.exchange {
                    sum.scaled_add(-couplings.exchange[[group, other]], exchange);
                }
            }
            sum
        };
        (0..parts.len()).map(operator).collect()
    }
}

/// The repulsion's share of F_g c_p for every orbital, and the integrals J_gk and K_gk.
#[derive(Clone)]
pub struct Applied {
    pub orbitals: Matrix,
    pub integrals: Couplings,
    /// J and K of each group, between the frontier orbitals.
    pub frontier: Vec<CoulombExchange>,
    pub precision: Precision,
}

impl Applied {
    /// From J and K of each group's density.
    pub fn from_matrices(
        orbitals: Grouped,
        couplings: &Couplings,
        parts: &[CoulombExchange],
    ) -> Self {
        // J_gk = tr D_g J_k, and K_gk likewise; symmetry fills in for a missing K_k.
        let mut integrals = Couplings::zeros(parts.len());
        for (group, density) in orbitals.densities().iter().enumerate() {
            for (other, part) in parts.iter().enumerate() {
                integrals.coulomb[[group, other]] = inner(density, &part.coulomb);
                if let Some(exchange) = &part.exchange {
                    integrals.exchange[[group, other]] = inner(density, exchange);
                    integrals.exchange[[other, group]] = integrals.exchange[[group, other]];
                }
            }
        }
        let frontier = orbitals.coefficients.slice(s![.., orbitals.frontier..]);
        let block = |part: &CoulombExchange| CoulombExchange {
            coulomb: transform(&part.coulomb, &frontier),
            exchange: part.exchange.as_ref().map(|exchange| transform(exchange, &frontier)),
        };
        Self {
            orbitals: orbitals.apply(&CoulombExchange::combine(parts, couplings)),
            integrals,
            frontier: parts.iter().map(block).collect(),
            precision: Precision::Double,
        }
    }
}

/// The least that will do for an operator that only steers a solver.
#[derive(Clone, Copy)]
pub struct Quality {
    /// Whether the draft will: fewer fitting functions, and no weak pairs.
    pub is_draft: bool,
    pub precision: Precision,
}

pub trait Repulsion: Sync {
    /// J of each symmetric density matrix, in one pass over the integrals.
    fn coulomb(&self, densities: &[Matrix]) -> Vec<Matrix>;

    /// J of each group's density, and K of the groups marked in `exchange`.
    fn matrices(&self, orbitals: Grouped, exchange: &[bool]) -> Vec<CoulombExchange>;

    /// The operators applied to the orbitals, which can be much cheaper than the operators.
    fn apply(&self, orbitals: Grouped, couplings: &Couplings, exchange: bool) -> Applied;

    fn has_draft(&self) -> bool {
        false
    }

    /// `apply` with exchange, at this quality where that is faster.
    fn apply_roughly(&self, orbitals: Grouped, couplings: &Couplings, _: Quality) -> Applied {
        self.apply(orbitals, couplings, true)
    }

    /// The change of so many last columns of the applied orbitals under each variation, which may
    /// come with a change of the couplings.
    fn respond(
        &self,
        orbitals: Grouped,
        couplings: &Couplings,
        variations: &[(&Variation, Option<&Couplings>)],
        wanted: (usize, Quality),
    ) -> Vec<Matrix>;

    /// (pq|rs) over the columns of `orbitals`, with a row for each pair pq in `bras` and a column
    /// for every pair rs, both by `pair_index`. It takes one pass, and as much memory as J of one
    /// density for each row.
    fn integral_rows(&self, orbitals: &Matrix, bras: Range<usize>) -> Matrix {
        let pairs = orbital_pairs(orbitals.ncols()).collect_vec();
        // (pq|rs) = J[½ (c_p c_qᵀ + c_q c_pᵀ)]_rs.
        let pair_density = |&(p, q): &(usize, usize)| {
            let outer = &orbitals.column(p).insert_axis(Axis(1)) * &orbitals.column(q);
            plus_transpose(&outer) / 2.0
        };
        let densities = pairs[bras].iter().map(pair_density).collect_vec();
        let mut rows = Matrix::zeros((densities.len(), pairs.len()));
        for (row, coulomb) in rows.rows_mut().into_iter().zip(self.coulomb(&densities)) {
            let coulomb = transform(&coulomb, orbitals);
            for (integral, &ket) in row.into_iter().zip(&pairs) {
                *integral = coulomb[ket];
            }
        }
        rows
    }

    /// All of (pq|rs), in one pass for each orbital.
    fn integrals(&self, orbitals: &Matrix) -> Matrix {
        let count = pair_index(orbitals.ncols(), 0);
        let mut integrals = Matrix::zeros((count, count));
        for p in 0..orbitals.ncols() {
            let bras = pair_index(p, 0)..pair_index(p + 1, 0);
            integrals.slice_mut(s![bras.clone(), ..]).assign(&self.integral_rows(orbitals, bras));
        }
        integrals
    }

    /// B with (pq|rs) = Σ_P B_{pq,P} B_{rs,P}, for an interaction that repels.
    /// Unless the integrals come factorised, this is for a few orbitals only.
    fn pair_factors(&self, orbitals: &Matrix) -> Matrix {
        let modes = eigh(&self.integrals(orbitals)).select(|value| value > NEGLIGIBLE);
        modes.vectors * modes.values.mapv(f64::sqrt)
    }
}

/// A repulsion that works on density matrices, all in one pass.
pub trait DensityRepulsion: Sync {
    fn coulomb_exchange(&self, densities: &[Matrix], exchange: bool) -> Vec<CoulombExchange>;
}

impl<T: DensityRepulsion> Repulsion for T {
    fn coulomb(&self, densities: &[Matrix]) -> Vec<Matrix> {
        self.coulomb_exchange(densities, false).into_iter().map(|part| part.coulomb).collect()
    }

    fn matrices(&self, orbitals: Grouped, exchange: &[bool]) -> Vec<CoulombExchange> {
        self.coulomb_exchange(&orbitals.densities(), exchange.contains(&true))
    }

    fn apply(&self, orbitals: Grouped, couplings: &Couplings, exchange: bool) -> Applied {
        let parts = self.coulomb_exchange(&orbitals.densities(), exchange);
        Applied::from_matrices(orbitals, couplings, &parts)
    }

    fn respond(
        &self,
        orbitals: Grouped,
        couplings: &Couplings,
        variations: &[(&Variation, Option<&Couplings>)],
        (columns, _): (usize, Quality),
    ) -> Vec<Matrix> {
        // The densities and all their changes share one pass.
        let mut densities = orbitals.densities();
        for (variation, _) in variations {
            densities.extend(orbitals.density_changes(variation));
        }
        let parts = self.coulomb_exchange(&densities, true);
        let (present, changes) = parts.split_at(orbitals.groups.len());
        let operators = CoulombExchange::combine(present, couplings);

        // δ(F c) = F δc + δF c, where δF comes from the densities and from the couplings.
        let mut responses = Vec::with_capacity(variations.len());
        for ((variation, slope), changes) in variations.iter().zip(changes.chunks(present.len())) {
            let moved = orbitals.padded(variation);
            let moved = Grouped {
                coefficients: moved.view(),
                groups: orbitals.groups,
                frontier: orbitals.frontier,
            };
            let mut change = moved.apply(&operators);
            change += &orbitals.apply(&CoulombExchange::combine(changes, couplings));
            if let Some(slope) = slope {
                change += &orbitals.apply(&CoulombExchange::combine(present, slope));
            }
            responses.push(change.slice_move(s![.., orbitals.count() - columns..]));
        }
        responses
    }
}
