//! The energies and potentials of the semilocal terms, in one pass over the grid.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, s};

use super::cores::CoreOnBatch;
use super::fields::{OnBatch, Potentials, TAU, contract, dot};
use crate::basis::Basis;
use crate::grid::{BATCH, BasisValues, Evaluator, Grid, GridSize, Row};
use crate::linalg::{
    Matrix, Meter, Real, Vector, accumulate_share, add_each, plus_transpose, ranks,
};
use crate::molecule::Atom;
use crate::states::{Grouped, LocalTerm};
use crate::xc::{Derivatives, Kernel};

/// A grid, with the basis functions to evaluate on it.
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
    /// The derivatives of those energies by their occupations, where these follow the weights.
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
        let like_occupations = |term: &LocalTerm| Matrix::zeros(term.occupations.raw_dim());
        Self {
            energies: Vector::zeros(terms.len()),
            derivatives: terms.iter().map(like_occupations).collect(),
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

    fn sum_over_ranks(&mut self) {
        ranks::sum([&mut self.energies]);
        let lists = self.derivatives.iter_mut().chain(&mut self.matrices);
        ranks::sum(lists.chain([&mut self.applied, &mut self.probe]));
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
    pub(super) fn components(&self) -> usize {
        let of_term = |term: &LocalTerm| self.kernels[term.kernel].family().components();
        self.terms.iter().map(of_term).max().unwrap_or(1)
    }

    /// How many of φ and ∇φ those need. τ needs no more than ∇ρ does.
    pub(super) fn basis_components(&self) -> usize {
        self.components().min(TAU)
    }
}

impl Quadrature {
    /// Basis functions that stay below `threshold` in a batch are left out of it.
    pub fn new(atoms: &[Atom], basis: &Basis, size: GridSize, threshold: f64) -> Self {
        Self {
            grid: Grid::new(atoms, basis, size),
            evaluator: Evaluator::new(basis, threshold),
            meter: Meter::default(),
        }
    }

    /// Forms the whole potential of the first `matrices` groups, and applies that of the others.
    /// `probe` has a second factor for each term. Terms without weight are skipped unless `idle`.
    pub fn evaluate(
        &self,
        orbitals: Grouped,
        terms: Terms,
        probe: Option<&[f64]>,
        matrices: usize,
        idle: bool,
    ) -> LocalValues {
        self.evaluate_in::<f64>(orbitals, terms, probe, matrices, idle)
    }

    /// The same, with the cores' orbitals multiplied in the precision of `T`.
    pub fn evaluate_in<T: Real>(
        &self,
        orbitals: Grouped,
        terms: Terms,
        probe: Option<&[f64]>,
        matrices: usize,
        idle: bool,
    ) -> LocalValues {
        let clock = Instant::now();
        let is_core = |group: &usize| orbitals.groups[*group].end <= orbitals.frontier;
        let cores = (0..orbitals.groups.len())
            .take_while(|group| is_core(group) && terms.components() <= TAU)
            .map(|group| orbitals.columns(group).as_standard_layout().mapv(T::nearest))
            .collect();
        let pass = Pass { orbitals, terms, probe, matrices, cores, idle };
        let operations = AtomicUsize::new(0);
        let start =
            || (LocalValues::zeros(orbitals, terms.terms, matrices), BasisValues::default());
        let add_batch = |(sums, values): &mut (LocalValues, BasisValues), index: usize| {
            let batch = &self.grid.batches[index];
            self.evaluator.evaluate(batch, terms.basis_components(), values);
            operations.fetch_add(pass.operations(values), Ordering::Relaxed);
            pass.add_batch(values, &batch.weights, sums);
        };
        let count = self.grid.batches.len();
        let (mut sums, _) =
            accumulate_share(count, start, add_batch, |(left, values), (right, _)| {
                (left.merge(right), values)
            });
        sums.sum_over_ranks();

        // The batches gave half of each matrix, and did not apply those to their orbitals.
        sums.matrices = sums.matrices.iter().map(|half| plus_transpose(half)).collect();
        sums.applied += &orbitals.apply(&sums.matrices);
        self.meter.add(operations.into_inner(), clock);
        sums
    }
}

/// What `Quadrature::evaluate` asks of every batch.
struct Pass<'a, 'b, T> {
    orbitals: Grouped<'b>,
    terms: Terms<'a>,
    probe: Option<&'a [f64]>,
    matrices: usize,
    /// The coefficients of the first groups, whose orbitals need no gradients.
    cores: Vec<Array2<T>>,
    idle: bool,
}

impl<T: Real> Pass<'_, '_, T> {
    /// The first orbital after so many groups.
    fn first_after(&self, groups: usize) -> usize {
        self.orbitals.groups.get(groups).map_or(self.orbitals.count(), |columns| columns.start)
    }

    /// The first orbital after the cores whose group gets no matrix.
    fn first_applied(&self) -> usize {
        self.first_after(self.cores.len().max(self.matrices))
    }

    fn add_batch(&self, values: &BasisValues, weights: &Row, sums: &mut LocalValues) {
        let first = self.first_after(self.cores.len());
        let mut on_batch =
            OnBatch::starting_at(first, values, self.orbitals, self.terms.components());
        let cores: Vec<_> = self.cores.iter().map(|core| CoreOnBatch::new(values, core)).collect();
        for (group, core) in cores.iter().enumerate() {
            core.add_density(on_batch.densities.of_mut(group));
        }
        let (mut potentials, mut probed) = self.add_terms(&on_batch, weights, sums);

        potentials.weigh(weights);
        for (group, core) in cores.iter().enumerate().skip(self.matrices) {
            let columns = self.orbitals.groups[group].clone();
            core.add_applied(potentials.of(group), sums.applied.slice_mut(s![.., columns]));
        }
        let membership = self.orbitals.membership();
        let acted = potentials.act(&on_batch.orbitals, &membership[self.first_applied()..]);
        contract(values, &acted, sums.applied.slice_mut(s![.., self.first_applied()..]));
        for (group, matrix) in sums.matrices.iter_mut().enumerate() {
            potentials.add_half_matrix(group, values, matrix);
        }

        // The probe is the core's potential, so every frontier orbital counts as one of group 0.
        if self.probe.is_some() {
            probed.weigh(weights);
            let frontier = on_batch.orbitals.slice(s![self.orbitals.frontier - first.., ..]);
            let acted = probed.act(&on_batch.orbitals, &vec![0; frontier.nrows()]);
            general_mat_mul(1.0, &frontier, &acted.t(), 1.0, &mut sums.probe);
        }
    }

    /// Adds each term's integrals to the sums. Gives the groups' potentials, and the probe's.
    fn add_terms(
        &self,
        on_batch: &OnBatch,
        weights: &Row,
        sums: &mut LocalValues,
    ) -> (Potentials, Potentials) {
        let width = self.terms.components();
        let mut potentials = Potentials::zeros(self.orbitals.groups.len(), width);
        let mut probed = Potentials::zeros(1, width);
        for (index, term) in self.terms.terms.iter().enumerate() {
            let probe = self.probe.map_or(0.0, |factors| factors[index]);
            if term.factor == 0.0 && probe == 0.0 && !self.idle {
                continue;
            }
            let kernel = &self.terms.kernels[term.kernel];
            let fields = on_batch.densities.combine(&term.occupations, kernel);
            let derivatives = Derivatives::new(kernel, fields, false);
            sums.energies[index] += dot(derivatives.energy(), weights);
            let potential = derivatives.potential();
            potentials.add(term.factor, &term.occupations, &potential);
            probed.add(probe, &term.occupations, &potential);
            if term.follows_weights {
                on_batch.densities.integrate(&potential, weights, &mut sums.derivatives[index]);
            }
        }
        (potentials, probed)
    }

    /// The floating-point operations of one batch's matrix products.
    fn operations(&self, values: &BasisValues) -> usize {
        let (functions, columns) = values.matrix().dim();
        let in_cores = self.first_after(self.cores.len());
        let applied_in_cores = in_cores.saturating_sub(self.first_after(self.matrices));
        let with_cores = if columns > BATCH {
            2 * in_cores + 3 * applied_in_cores
        } else {
            in_cores + applied_in_cores
        };
        let with_others = 2 * self.orbitals.count() - in_cores - self.first_applied();
        let with_orbitals = BATCH * with_cores + columns * with_others;
        // Only a potential of τ meets the gradients of both functions.
        let depth = if self.terms.components() > TAU { columns } else { BATCH };
        2 * functions * (with_orbitals + self.matrices * functions * depth)
    }
}
