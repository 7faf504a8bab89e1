//! The model Hessian of the rotations between two blocks of orbitals.

use std::ops::Range;

use ndarray::{Axis, s};

use crate::energy::{BlockPair, Energy, Operators};
use crate::linalg::{Matrix, eigh, product, transform};
use crate::states::Expression;

/// No curvature counts as smaller than this, for a unit difference in occupation.
const FLOOR: f64 = 0.03;
/// A measured curvature may lower its block's floor, but not below this.
const LOWEST_MEASURED_FLOOR: f64 = 1e-3;
/// The share of the Coulomb response that a semilocal kernel leaves.
const SCREENING: f64 = 0.6;
/// What the Coulomb response typically adds to an orbital gap.
const TYPICAL_RESPONSE: f64 = 0.1;
/// Each unit of exact exchange makes up for this share of that response.
const EXCHANGE_COMPENSATION: f64 = 1.5;
/// The scale that sets a decoupled rotation's floor. Its gap may well be small.
const DECOUPLED_SCALE: f64 = 0.2;

/// A map K → 2(A K − K B), in the eigenbases of A and B.
#[derive(Clone)]
pub struct Block {
    pub pair: BlockPair,
    /// The eigenvectors of A and of B.
    pub rows: Matrix,
    pub columns: Matrix,
    /// The map's eigenvalues 2(a_q − b_p).
    pub values: Matrix,
    /// Whether it lies between a core and the virtuals.
    pub bulk: bool,
}

impl Block {
    /// From A and B in the system's basis.
    fn new(
        energy: &Energy,
        orbitals: &Matrix,
        pair: &BlockPair,
        for_rows: &Matrix,
        for_columns: &Matrix,
    ) -> Self {
        let diagonalise = |operator: &Matrix, range: &Range<usize>| {
            eigh(&transform(operator, &orbitals.slice(s![.., range.clone()])))
        };
        let rows = diagonalise(for_rows, &pair.rows);
        let columns = diagonalise(for_columns, &pair.columns);
        let values = (&rows.values.insert_axis(Axis(1)) - &columns.values) * 2.0;
        let [g, k] = pair.blocks;
        let bulk = g < energy.layout.channels && k >= energy.layout.groups.len();
        Self { pair: pair.clone(), rows: rows.vectors, columns: columns.vectors, values, bulk }
    }

    /// From the gaps of one operator, between a core and the virtuals.
    pub fn of_gaps(
        energy: &Energy,
        orbitals: &Matrix,
        pair: &BlockPair,
        operator: &Matrix,
    ) -> Self {
        let coupling = operator * energy.expression.occupations[pair.blocks[0]];
        let mut block = Self::new(energy, orbitals, pair, &coupling, &coupling);
        block.values.mapv_inplace(|value| value.abs() + 2.0 * pair.scale * TYPICAL_RESPONSE);
        block
    }

    /// The curvature of the energy along free rotations.
    pub fn free(
        energy: &Energy,
        orbitals: &Matrix,
        pair: &BlockPair,
        operators: &Operators,
    ) -> Self {
        let [g, k] = pair.blocks;
        // Δ = F_g − F_k. The virtuals have no operator.
        let coupling = match operators.fock.get(k) {
            Some(other) => &operators.fock[g] - other,
            None => operators.fock[g].clone(),
        };
        let own = |group: usize| own_response(energy, &energy.expression, operators, pair, group);
        let mut block = if energy.layout.is_single_orbital(g) {
            Self::new(energy, orbitals, pair, &(&coupling + &own(g)), &coupling)
        } else if energy.layout.is_single_orbital(k) {
            Self::new(energy, orbitals, pair, &coupling, &(&coupling - &own(k)))
        } else {
            Self::new(energy, orbitals, pair, &coupling, &coupling)
        };
        // What no state names is filled from below, even if a fresh core hole has upset that order.
        if block.bulk {
            block.values.mapv_inplace(f64::abs);
        }
        if block.bulk && energy.uses_grid() {
            let compensated = EXCHANGE_COMPENSATION * energy.method.functional.exact_exchange;
            block.values += 2.0 * pair.scale * TYPICAL_RESPONSE * (1.0 - compensated).max(0.0);
        }
        block
    }

    /// The slope of 4⟨q|F_G|p⟩ along the rotation of p into q: four times their gap, and the
    /// response of F_G if the ground configuration fills them differently.
    pub fn decoupled(
        energy: &Energy,
        orbitals: &Matrix,
        pair: &BlockPair,
        operators: &Operators,
        ground_fock: &Matrix,
    ) -> Self {
        let [g, k] = pair.blocks;
        let [q, p] = pair.corner().map(|column| column - energy.layout.frontier().start);
        let gap = ground_fock[[q, q]] - ground_fock[[p, p]];
        let response = own_response(energy, &energy.ground, operators, pair, g);
        let response = transform(&response, &orbitals.slice(s![.., pair.rows.clone()]));
        let sign = (energy.ground.occupations[g] - energy.ground.occupations[k]).signum();
        Self {
            pair: BlockPair { scale: DECOUPLED_SCALE, ..pair.clone() },
            rows: Matrix::eye(1),
            columns: Matrix::eye(1),
            values: response * 2.0 * sign + 4.0 * gap,
            bulk: false,
        }
    }

    /// Takes a true curvature, and lowers the floor so that it counts.
    pub fn set_measured(&mut self, curvature: f64) {
        self.values.fill(curvature);
        self.pair.scale = self.pair.scale.min(curvature.abs().max(LOWEST_MEASURED_FLOOR) / FLOOR);
    }

    /// This block's part of a rotation, in its eigenbasis.
    pub fn to_eigenbasis(&self, vector: &Matrix) -> Matrix {
        product(&product(&self.rows.t(), &vector.slice(self.pair.place())), &self.columns)
    }

    /// The values, with those near zero moved away from it.
    pub fn floored(&self, values: Matrix) -> Matrix {
        values.mapv_into(|value| value.abs().max(FLOOR * self.pair.scale).copysign(value))
    }
}

/// (2a − b) K − b J of one orbital, with a and b the couplings of the density that moves between
/// the two blocks.
fn own_response(
    energy: &Energy,
    expression: &Expression,
    operators: &Operators,
    pair: &BlockPair,
    group: usize,
) -> Matrix {
    let [g, k] = pair.blocks;
    // x_gg + x_kk − 2 x_gk, where the virtuals have no couplings.
    let of_moved_density = |matrix: &Matrix| {
        matrix[[g, g]] + matrix.get([k, k]).map_or(0.0, |own| own - 2.0 * matrix[[g, k]])
    };
    let screening = if energy.method.functional.kernels.is_empty() { 1.0 } else { SCREENING };
    let mut response = Matrix::zeros(operators.fock[g].raw_dim());
    for (couplings, parts) in expression.couplings.iter().zip(&operators.repulsion) {
        let a = of_moved_density(&couplings.coulomb);
        let b = of_moved_density(&couplings.exchange);
        response.scaled_add(-b, &parts[group].coulomb);
        if let Some(exchange) = &parts[group].exchange {
            response.scaled_add(b + 2.0 * (a - b) * screening, exchange);
        }
    }
    response
}
