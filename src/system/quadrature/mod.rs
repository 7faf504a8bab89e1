//! The semilocal terms of an energy, on a grid.
//!
//! Each pass forms the orbitals and each group's density once. Only the functional is evaluated for every term;
//! the terms' potentials are summed for each group before they meet the basis functions again.

mod fields;
mod gradient;
mod response;

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use fields::{OnBatch, Potentials, dot};
use ndarray::linalg::general_mat_mul;
use ndarray::s;

use crate::basis::Basis;
use crate::grid::{BATCH, BasisValues, Evaluator, Grid, GridSize};
use crate::linalg::{Matrix, Meter, Vector, accumulate_share, add_each, plus_transpose, ranks};
use crate::molecule::Atom;
use crate::states::{Grouped, LocalTerm};
use crate::xc::{Derivatives, Kernel};

pub struct Quadrature {
    pub grid: Grid,
    pub evaluator: Evaluator,
    /// Of `evaluate`. Only its matrix products count as operations.
    pub meter: Meter,
}

/// What one pass gives.
#[derive(Clone)]
pub struct LocalValues {
    /// Each term's energy, without its factor.
    pub energies: Vector,
    /// The derivatives of those energies with respect to their occupations, where these follow the weights.
    pub derivatives: Vec<Matrix>,
    /// The share of F_g c_p.
    pub applied: Matrix,
    /// The share of F_g, for the groups that were asked for.
    pub matrices: Vec<Matrix>,
    /// The core's potential with the probe's factors, between the frontier orbitals.
    pub probe: Matrix,
}

impl LocalValues {
    pub fn zeros(orbitals: Grouped, terms: &[LocalTerm], matrices: usize) -> Self {
        let frontier = orbitals.count() - orbitals.frontier;
        Self {
            energies: Vector::zeros(terms.len()),
            derivatives: terms
                .iter()
                .map(|term| Matrix::zeros(term.occupations.raw_dim()))
                .collect(),
            applied: Matrix::zeros(orbitals.coefficients.raw_dim()),
            matrices: vec![Matrix::zeros((orbitals.functions(), orbitals.functions())); matrices],
            probe: Matrix::zeros((frontier, frontier)),
        }
    }

    fn merge(self, other: Self) -> Self {
        Self {
            energies: self.energies + other.energies,
            derivatives: add_each(self.derivatives, other.derivatives),
            applied: self.applied + other.applied,
            matrices: add_each(self.matrices, other.matrices),
            probe: self.probe + other.probe,
        }
    }
}

/// The terms of a pass with their kernels.
#[derive(Clone, Copy)]
pub struct Terms<'a> {
    pub terms: &'a [LocalTerm],
    pub kernels: &'a [Kernel],
}

impl Terms<'_> {
    /// How many of ρ, ∇ρ and τ are needed.
    fn components(&self) -> usize {
        self.terms
            .iter()
            .map(|term| self.kernels[term.kernel].family().components())
            .max()
            .unwrap_or(1)
    }
}

impl Quadrature {
    pub fn new(atoms: &[Atom], basis: &Basis, size: GridSize, threshold: f64) -> Self {
        Self {
            grid: Grid::new(atoms, basis, size),
            evaluator: Evaluator::new(basis, threshold),
            meter: Meter::default(),
        }
    }

    /// Forms the whole potential of the first `matrices` groups. Terms without weight are skipped unless `idle`.
    pub fn evaluate(
        &self,
        orbitals: Grouped,
        terms: Terms,
        probe: Option<&[f64]>,
        matrices: usize,
        idle: bool,
    ) -> LocalValues {
        let (width, groups) = (terms.components(), orbitals.groups.len());
        let first_applied =
            orbitals.groups.get(matrices).map_or(orbitals.count(), |columns| columns.start);
        let (clock, operations) = (Instant::now(), AtomicUsize::new(0));
        let work = |(sums, values): &mut (LocalValues, BasisValues), index: usize| {
            let batch = &self.grid.batches[index];
            self.evaluator.evaluate(batch, width.min(4), values);
            let (functions, columns) = values.matrix().dim();
            let per_function = columns * (2 * orbitals.count() - first_applied)
                + matrices * functions * if width == 5 { columns } else { BATCH };
            operations.fetch_add(2 * functions * per_function, Ordering::Relaxed);
            let on_batch = OnBatch::new(values, orbitals, width);
            let (mut potentials, mut probed) =
                (Potentials::zeros(groups, width), Potentials::zeros(1, width));
            for (index, term) in terms.terms.iter().enumerate() {
                let (kernel, probe) =
                    (&terms.kernels[term.kernel], probe.map_or(0.0, |factors| factors[index]));
                if term.factor == 0.0 && probe == 0.0 && !idle {
                    continue;
                }
                let derivatives = Derivatives::new(
                    kernel,
                    on_batch.densities.combine(&term.occupations, kernel),
                    false,
                );
                sums.energies[index] += dot(derivatives.energy(), &batch.weights);
                let potential = derivatives.potential();
                potentials.add(term.factor, &term.occupations, &potential);
                probed.add(probe, &term.occupations, &potential);
                if term.follows_weights {
                    on_batch.densities.integrate(
                        &potential,
                        &batch.weights,
                        &mut sums.derivatives[index],
                    );
                }
            }
            potentials.weigh(&batch.weights);
            let acted = potentials.act(&on_batch.orbitals, &orbitals.membership()[first_applied..]);
            fields::contract(values, &acted, sums.applied.slice_mut(s![.., first_applied..]));
            sums.matrices
                .iter_mut()
                .enumerate()
                .for_each(|(group, matrix)| potentials.add_half_matrix(group, values, matrix));
            if probe.is_some() {
                probed.weigh(&batch.weights);
                let acted = probed.act(&on_batch.orbitals, &vec![0; sums.probe.nrows()]);
                general_mat_mul(
                    1.0,
                    &on_batch.orbitals.slice(s![orbitals.frontier.., ..]),
                    &acted.t(),
                    1.0,
                    &mut sums.probe,
                );
            }
        };
        let start =
            || (LocalValues::zeros(orbitals, terms.terms, matrices), BasisValues::default());
        let mut sums = accumulate_share(self.grid.batches.len(), start, work, |left, right| {
            (left.0.merge(right.0), left.1)
        })
        .0;
        ranks::sum([&mut sums.energies]);
        ranks::sum(
            sums.derivatives
                .iter_mut()
                .chain(&mut sums.matrices)
                .chain([&mut sums.applied, &mut sums.probe]),
        );
        sums.matrices = sums.matrices.iter().map(|half| plus_transpose(half)).collect();
        sums.applied += &orbitals.apply(&sums.matrices);
        self.meter.add(operations.into_inner(), clock);
        sums
    }
}
