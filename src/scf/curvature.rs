//! A model of the orbital Hessian, block by block, from the coupling operators F_g − F_k.
//!
//! Between groups g and k it is the map K → 2(Δ_kk K − K Δ_gg) with Δ = F_g − F_k. It never divides by a difference
//! of occupations. A single frontier orbital also gets its own two-electron response, without which a particle
//! would seem to repel itself.

use itertools::Itertools;
use ndarray::{Axis, s};

use super::screening::{Screening, Transitions};
use super::{Aim, SolverState};
use crate::energy::{BlockPair, Energy, Evaluation, Operators, Rotations, Rule};
use crate::linalg::{Matrix, Vector, eigh, largest, position_of_greatest, product, transform};
use crate::states::Expression;

/// The model is rebuilt once an orbital has turned by this angle.
const STALE_ANGLE: f64 = 0.3;
/// No curvature counts as smaller than this, for a unit difference in occupation.
const FLOOR: f64 = 0.03;
/// The share of the Coulomb response that a semilocal kernel leaves.
const SCREENING: f64 = 0.6;
/// What the Coulomb response typically adds to an orbital gap, unless exact exchange makes up for it.
const TYPICAL_RESPONSE: f64 = 0.1;

#[derive(Clone)]
struct Block {
    pair: BlockPair,
    rows: Matrix,
    columns: Matrix,
    values: Matrix,
    /// Whether it lies between a core and the virtuals.
    bulk: bool,
}

#[derive(Clone)]
pub struct Curvature {
    blocks: Vec<Block>,
    /// It acts on the blocks between cores and virtuals.
    screening: Option<Screening>,
    drift: Matrix,
    stale_angle: f64,
}

/// The model with its shifts and floors, ready to be inverted.
pub struct Preconditioner<'a> {
    blocks: &'a [Block],
    screening: Option<&'a Screening>,
    values: Vec<Matrix>,
}

impl Curvature {
    /// Also gives the draft evaluation that comes with the operators.
    pub fn build(
        energy: &Energy,
        state: &SolverState,
        rotations: &Rotations,
        aim: Aim,
    ) -> (Self, Evaluation) {
        let orbitals = &state.orbitals;
        let (evaluation, operators) =
            energy.evaluate_with_operators(orbitals, rotations.is_constrained());
        let block = |pair: &BlockPair| {
            let mut block = match pair.rule {
                Rule::Decoupled => decoupled_block(energy, orbitals, &evaluation, &operators, pair),
                _ => free_block(energy, orbitals, &operators, pair),
            };
            if aim == Aim::Lowest {
                block.values.mapv_inplace(f64::abs);
            }
            block
        };
        use rayon::prelude::*;
        let moving = rotations
            .with_rule(Rule::Free)
            .chain(rotations.with_rule(Rule::Decoupled))
            .collect_vec();
        let model = Self::assemble(
            energy,
            orbitals,
            rotations,
            moving.into_par_iter().map(block).collect(),
            STALE_ANGLE,
        );
        (model.with_measured(&state.measured), evaluation)
    }

    /// From the gaps of one operator, for a state without frontier orbitals. Those of the local-density
    /// approximation suit any functional, since exact exchange widens the gaps only to take it back in its response.
    pub fn of_operator(
        energy: &Energy,
        orbitals: &Matrix,
        rotations: &Rotations,
        operator: &Matrix,
    ) -> Self {
        let block = |pair: &BlockPair| {
            let coupling = operator * energy.expression.occupations[pair.blocks[0]];
            let mut block = Block::new(energy, orbitals, pair, &coupling, &coupling);
            block.values.mapv_inplace(|value| value.abs() + 2.0 * pair.scale * TYPICAL_RESPONSE);
            block
        };
        Self::assemble(
            energy,
            orbitals,
            rotations,
            rotations.with_rule(Rule::Free).map(block).collect(),
            2.0 * STALE_ANGLE,
        )
    }

    fn assemble(
        energy: &Energy,
        orbitals: &Matrix,
        rotations: &Rotations,
        blocks: Vec<Block>,
        stale_angle: f64,
    ) -> Self {
        let screening = energy.system.molecular().map(|molecule| {
            let lowdin = |columns: &std::ops::Range<usize>, vectors: &Matrix| {
                product(
                    &molecule.charges.orthogonaliser,
                    &product(&orbitals.slice(s![.., columns.clone()]), vectors),
                )
            };
            let transitions = |block: &Block| Transitions {
                virtuals: lowdin(&block.pair.rows, &block.rows),
                occupied: lowdin(&block.pair.columns, &block.columns),
                occupation: energy.expression.occupations[block.pair.blocks[0]],
                curvatures: block.floored(block.values.mapv(f64::abs)),
            };
            Screening::new(
                &molecule.charges,
                blocks.iter().filter(|block| block.bulk).map(transitions).collect(),
            )
        });
        Self { blocks, screening, drift: rotations.zeros(), stale_angle }
    }

    /// With the true curvatures of some single rotations, which are then free.
    pub fn with_measured(&self, measured: &[([usize; 2], f64)]) -> Self {
        let mut model = self.clone();
        for block in &mut model.blocks {
            if let Some((_, value)) = measured
                .iter()
                .find(|(pair, _)| *pair == [block.pair.columns.start, block.pair.rows.start])
            {
                block.values.fill(*value);
                block.pair.scale = block.pair.scale.min(value.abs().max(1e-3) / FLOOR);
            }
        }
        model
    }

    pub fn drift(&mut self, step: &Matrix) {
        self.drift += step;
    }

    pub fn is_stale(&self) -> bool {
        largest_angle(&self.drift) > self.stale_angle
    }

    pub fn is_positive(&self) -> bool {
        self.blocks.iter().all(|block| {
            block.pair.rule != Rule::Free || block.values.iter().all(|&value| value > 0.0)
        })
    }

    /// For a linear problem; `absolute` drops the signs.
    pub fn linear(&self, absolute: bool) -> Preconditioner<'_> {
        let values = |block: &Block| {
            block.floored(if absolute { block.values.mapv(f64::abs) } else { block.values.clone() })
        };
        Preconditioner {
            blocks: &self.blocks,
            screening: self.screening.as_ref(),
            values: self.blocks.iter().map(values).collect(),
        }
    }

    /// Shifted so that a single orbital steps to the eigenvector of its coupling operator that it overlaps most.
    pub fn following(&self, residual: &Matrix) -> Preconditioner<'_> {
        let values = |block: &Block| match block.values.shape().contains(&1) {
            true => block.floored(
                &block.values - following_shift(&block.values, &block.to_eigenbasis(residual)),
            ),
            false => block.floored(block.values.clone()),
        };
        Preconditioner {
            blocks: &self.blocks,
            screening: self.screening.as_ref(),
            values: self.blocks.iter().map(values).collect(),
        }
    }

    /// The rotations of lowest model curvature.
    pub fn softest(&self, count: usize) -> Vec<Matrix> {
        let free = self.blocks.iter().filter(|block| block.pair.rule == Rule::Free);
        let all = free.flat_map(|block| {
            block.values.indexed_iter().map(move |(place, value)| (block, place, value))
        });
        let mode = |(block, (row, column), _): (&Block, (usize, usize), &f64)| {
            let mut mode = Matrix::zeros(self.drift.raw_dim());
            let outer = &block.rows.slice(s![.., row..=row]) * &block.columns.column(column);
            mode.slice_mut(block.pair.place()).assign(&outer);
            mode
        };
        all.k_smallest_by(count, |a, b| a.2.total_cmp(b.2)).map(mode).collect()
    }
}

impl Preconditioner<'_> {
    /// H⁻¹ v.
    pub fn solve(&self, vector: &Matrix) -> Matrix {
        let mut result = Matrix::zeros(vector.raw_dim());
        let mut steps = self
            .blocks
            .iter()
            .zip(&self.values)
            .map(|(block, values)| block.to_eigenbasis(vector) / values)
            .collect_vec();
        if let Some(screening) = self.screening {
            screening.apply(
                steps
                    .iter_mut()
                    .zip(self.blocks)
                    .filter(|(_, block)| block.bulk)
                    .map(|(step, _)| step)
                    .collect(),
            );
        }
        for (block, step) in self.blocks.iter().zip(steps) {
            result
                .slice_mut(block.pair.place())
                .assign(&block.rows.dot(&step).dot(&block.columns.t()));
        }
        result
    }

    /// |H|^(−1/2) v in the model's eigenbasis, whose squared length is an energy.
    pub fn weigh(&self, vector: &Matrix) -> Matrix {
        let mut result = Matrix::zeros(vector.raw_dim());
        for (block, values) in self.blocks.iter().zip(&self.values) {
            result
                .slice_mut(block.pair.place())
                .assign(&(block.to_eigenbasis(vector) / values.mapv(|value| value.abs().sqrt())));
        }
        result
    }
}

impl Block {
    /// The map K → 2(A K − K B), from A and B in the system's basis.
    fn new(
        energy: &Energy,
        orbitals: &Matrix,
        pair: &BlockPair,
        for_rows: &Matrix,
        for_columns: &Matrix,
    ) -> Self {
        let rows = eigh(&transform(for_rows, &orbitals.slice(s![.., pair.rows.clone()])));
        let columns = eigh(&transform(for_columns, &orbitals.slice(s![.., pair.columns.clone()])));
        let values = (&rows.values.insert_axis(Axis(1)) - &columns.values) * 2.0;
        let bulk =
            pair.blocks[0] < energy.layout.channels && pair.blocks[1] >= energy.layout.groups.len();
        Self { pair: pair.clone(), rows: rows.vectors, columns: columns.vectors, values, bulk }
    }

    fn to_eigenbasis(&self, vector: &Matrix) -> Matrix {
        self.rows.t().dot(&vector.slice(self.pair.place())).dot(&self.columns)
    }

    fn floored(&self, values: Matrix) -> Matrix {
        values.mapv_into(|value| value.abs().max(FLOOR * self.pair.scale).copysign(value))
    }
}

/// About the largest angle by which one orbital turns.
pub fn largest_angle(rotation: &Matrix) -> f64 {
    let squares = rotation.mapv(|element| element * element);
    largest(&squares.sum_axis(Axis(0))).max(largest(&squares.sum_axis(Axis(1)))).sqrt()
}

/// The eigenvalue of [[0, gᵀ], [g, H]] whose eigenvector lies most on the first element.
fn following_shift(curvatures: &Matrix, gradient: &Matrix) -> f64 {
    let angle = |&(g, h): &(&f64, &f64)| (g / h).abs();
    let strong = gradient.iter().zip(curvatures).filter(|pair| angle(pair) > 0.02);
    let strong = strong.k_largest_by(40, |a, b| angle(a).total_cmp(&angle(b))).collect_vec();
    let mut matrix = Matrix::from_diag(
        &std::iter::once(0.0).chain(strong.iter().map(|pair| *pair.1)).collect::<Vector>(),
    );
    for (index, (g, _)) in strong.iter().enumerate() {
        (matrix[[0, index + 1]], matrix[[index + 1, 0]]) = (**g, **g);
    }
    let eigen = eigh(&matrix);
    eigen.values[position_of_greatest(eigen.vectors.row(0).mapv(f64::abs))]
}

fn free_block(
    energy: &Energy,
    orbitals: &Matrix,
    operators: &Operators,
    pair: &BlockPair,
) -> Block {
    let [g, k] = pair.blocks;
    let coupling = operators
        .fock
        .get(k)
        .map_or_else(|| operators.fock[g].clone(), |other| &operators.fock[g] - other);
    let single = |group: usize| {
        group >= energy.layout.channels
            && energy.layout.groups.get(group).is_some_and(|columns| columns.len() == 1)
    };
    let own = |group: usize| own_response(energy, &energy.expression, operators, pair, group);
    let (for_rows, for_columns) = match (single(g), single(k)) {
        (true, _) => (&coupling + &own(g), coupling),
        (_, true) => (coupling.clone(), coupling - own(k)),
        _ => (coupling.clone(), coupling),
    };
    let mut block = Block::new(energy, orbitals, pair, &for_rows, &for_columns);
    if block.bulk && energy.uses_grid() {
        block.values += 2.0
            * pair.scale
            * TYPICAL_RESPONSE
            * (1.0 - 1.5 * energy.method.functional.exact_exchange).max(0.0);
    }
    block
}

/// The slope of 4⟨q|F_G|p⟩ along the rotation of p into q.
fn decoupled_block(
    energy: &Energy,
    orbitals: &Matrix,
    evaluation: &Evaluation,
    operators: &Operators,
    pair: &BlockPair,
) -> Block {
    let (fock, first) = (energy.ground_fock(orbitals, evaluation), energy.layout.frontier().start);
    let gap = fock.diag()[pair.rows.start - first] - fock.diag()[pair.columns.start - first];
    let response = own_response(energy, &energy.ground, operators, pair, pair.blocks[0]);
    let sign = (energy.ground.occupations[pair.blocks[0]]
        - energy.ground.occupations[pair.blocks[1]])
        .signum();
    let values =
        transform(&response, &orbitals.slice(s![.., pair.rows.clone()])) * 2.0 * sign + 4.0 * gap;
    Block {
        pair: BlockPair { scale: 0.2, ..pair.clone() },
        rows: Matrix::eye(1),
        columns: Matrix::eye(1),
        values,
        bulk: false,
    }
}

/// (2a − b) K − b J of one orbital, with a and b the couplings of the density that moves between the two blocks.
fn own_response(
    energy: &Energy,
    expression: &Expression,
    operators: &Operators,
    pair: &BlockPair,
    group: usize,
) -> Matrix {
    let [g, k] = pair.blocks;
    let moved = |matrix: &Matrix| {
        matrix[[g, g]] + matrix.get([k, k]).map_or(0.0, |own| own - 2.0 * matrix[[g, k]])
    };
    let screening = if energy.method.functional.kernels.is_empty() { 1.0 } else { SCREENING };
    let mut response = Matrix::zeros(operators.fock[g].raw_dim());
    for (couplings, parts) in expression.couplings.iter().zip(&operators.repulsion) {
        let (a, b) = (moved(&couplings.coulomb), moved(&couplings.exchange));
        response.scaled_add(-b, &parts[group].coulomb);
        parts[group]
            .exchange
            .iter()
            .for_each(|exchange| response.scaled_add(b + 2.0 * (a - b) * screening, exchange));
    }
    response
}
