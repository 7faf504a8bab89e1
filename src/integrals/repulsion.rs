//! What the energy needs of the electron repulsion, however it is computed.

use ndarray::s;

use crate::linalg::{Matrix, inner, transform};
use crate::states::{Couplings, Grouped, Variation};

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
}

impl Applied {
    pub fn from_matrices(
        orbitals: Grouped,
        couplings: &Couplings,
        parts: &[CoulombExchange],
    ) -> Self {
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
        let between = |matrix: &Matrix| {
            transform(matrix, &orbitals.coefficients.slice(s![.., orbitals.frontier..]))
        };
        let block = |part: &CoulombExchange| CoulombExchange {
            coulomb: between(&part.coulomb),
            exchange: part.exchange.as_ref().map(between),
        };
        let frontier = parts.iter().map(block).collect();
        Self {
            orbitals: orbitals.apply(&CoulombExchange::combine(parts, couplings)),
            integrals,
            frontier,
        }
    }
}

pub trait Repulsion: Sync {
    /// J of each group's density, and K of the groups marked in `exchange`.
    fn matrices(&self, orbitals: Grouped, exchange: &[bool]) -> Vec<CoulombExchange>;

    /// The operators applied to the orbitals, which can be much cheaper than the operators.
    fn apply(&self, orbitals: Grouped, couplings: &Couplings, exchange: bool) -> Applied;

    /// The change of the last `columns` of the applied orbitals under each variation, with its change of couplings.
    fn respond(
        &self,
        orbitals: Grouped,
        couplings: &Couplings,
        variations: &[(&Variation, Option<&Couplings>)],
        columns: usize,
    ) -> Vec<Matrix>;
}

/// A repulsion that works on density matrices, all in one pass.
pub trait DensityRepulsion: Sync {
    fn coulomb_exchange(&self, densities: &[Matrix], exchange: bool) -> Vec<CoulombExchange>;
}

impl<T: DensityRepulsion> Repulsion for T {
    fn matrices(&self, orbitals: Grouped, exchange: &[bool]) -> Vec<CoulombExchange> {
        self.coulomb_exchange(&orbitals.densities(), exchange.contains(&true))
    }

    fn apply(&self, orbitals: Grouped, couplings: &Couplings, exchange: bool) -> Applied {
        Applied::from_matrices(
            orbitals,
            couplings,
            &self.coulomb_exchange(&orbitals.densities(), exchange),
        )
    }

    fn respond(
        &self,
        orbitals: Grouped,
        couplings: &Couplings,
        variations: &[(&Variation, Option<&Couplings>)],
        columns: usize,
    ) -> Vec<Matrix> {
        let mut densities = orbitals.densities();
        densities.extend(
            variations.iter().flat_map(|(variation, _)| orbitals.density_changes(variation)),
        );
        let parts = self.coulomb_exchange(&densities, true);
        let (present, changes) = parts.split_at(orbitals.groups.len());
        let operators = CoulombExchange::combine(present, couplings);
        let respond = |((variation, slope), changes): (
            &(&Variation, Option<&Couplings>),
            &[CoulombExchange],
        )| {
            let moved = orbitals.padded(variation);
            let mut change = Grouped {
                coefficients: moved.view(),
                groups: orbitals.groups,
                frontier: orbitals.frontier,
            }
            .apply(&operators);
            change += &orbitals.apply(&CoulombExchange::combine(changes, couplings));
            if let Some(slope) = slope {
                change += &orbitals.apply(&CoulombExchange::combine(present, slope));
            }
            change.slice_move(s![.., orbitals.count() - columns..])
        };
        variations.iter().zip(changes.chunks(present.len())).map(respond).collect()
    }
}
