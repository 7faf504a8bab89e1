//! The energy, its orbital gradient and its weight derivatives at one set of orbitals.

use itertools::Itertools;
use ndarray::{Axis, s};

use super::{Energy, EnergyParts};
use crate::integrals::{Applied, CoulombExchange};
use crate::linalg::{Matrix, Vector, inner, product};
use crate::states::{Expression, Grouped};
use crate::system::{Accuracy, LocalValues};
use crate::xc::Role;

/// The integrals behind an energy. They give any other expression on the same groups and terms for free.
#[derive(Clone)]
pub struct Evaluation {
    /// h c_p.
    one_electron: Matrix,
    /// tr(h D_g).
    traces: Vector,
    repulsion: Vec<Applied>,
    local: LocalValues,
    /// The barriers' share of F_g c_p, and their energy.
    barriers: Matrix,
    barrier_energy: f64,
    pub accuracy: Accuracy,
}

/// Whole matrices, in the system's basis.
pub struct Operators {
    /// F_g.
    pub fock: Vec<Matrix>,
    /// For each interaction, J and K of each group.
    pub repulsion: Vec<Vec<CoulombExchange>>,
}

impl Evaluation {
    /// Without the nuclear repulsion.
    pub fn value(&self, expression: &Expression) -> f64 {
        self.bilinear(expression)
            + expression
                .local
                .iter()
                .zip(&self.local.energies)
                .map(|(term, energy)| term.factor * energy)
                .sum::<f64>()
    }

    fn bilinear(&self, expression: &Expression) -> f64 {
        let pairs = expression.couplings.iter().zip(&self.repulsion);
        expression.occupations.dot(&self.traces)
            + pairs.map(|(couplings, applied)| couplings.energy(&applied.integrals)).sum::<f64>()
    }

    /// Carries the applied orbitals along with a rotation within the groups, which changes nothing else.
    pub fn follow(&mut self, energy: &Energy, before: &Matrix, after: &Matrix) {
        let [before, after] = [before, after].map(|orbitals| energy.layout.grouped(orbitals));
        let overlap = before
            .coefficients
            .t()
            .dot(&product(&energy.system.one_body().overlap, &after.coefficients));
        let groups = before.membership();
        let rotation = Matrix::from_shape_fn(overlap.raw_dim(), |(p, q)| {
            if groups[p] == groups[q] { overlap[[p, q]] } else { 0.0 }
        });
        let repulsion = self.repulsion.iter_mut().map(|applied| &mut applied.orbitals);
        repulsion
            .chain([&mut self.one_electron, &mut self.local.applied, &mut self.barriers])
            .for_each(|applied| *applied = applied.dot(&rotation));
    }

    /// The change of `expression`'s value along `slope`.
    pub fn derivative(&self, expression: &Expression, slope: &Expression) -> f64 {
        let terms = expression.local.iter().zip(&slope.local).zip(&self.local.derivatives);
        self.value(slope)
            + terms
                .map(|((term, slope), derivative)| {
                    term.factor * inner(&slope.occupations, derivative)
                })
                .sum::<f64>()
    }
}

impl Energy<'_> {
    /// With `probe`, the evaluation can also give `ground_fock`.
    pub fn evaluate(&self, orbitals: &Matrix, accuracy: Accuracy, probe: bool) -> Evaluation {
        let grouped = self.layout.grouped(orbitals);
        let apply = |(index, couplings)| {
            self.system.repulsion(index).apply(grouped, couplings, self.exchange)
        };
        let repulsion = self.expression.couplings.iter().enumerate().map(apply).collect();
        self.assemble(grouped, repulsion, self.local(grouped, accuracy, probe, 0), accuracy)
    }

    /// A draft evaluation that also forms every operator. Every frontier group gets its K.
    pub fn evaluate_with_operators(
        &self,
        orbitals: &Matrix,
        probe: bool,
    ) -> (Evaluation, Operators) {
        let (grouped, groups) = (self.layout.grouped(orbitals), self.layout.groups.len());
        let parts =
            self.coulomb_exchange(grouped, |group| self.exchange || group >= self.layout.channels);
        let applied =
            |(couplings, parts): (_, &Vec<_>)| Applied::from_matrices(grouped, couplings, parts);
        let repulsion = self.expression.couplings.iter().zip(&parts).map(applied).collect();
        let mut evaluation = self.assemble(
            grouped,
            repulsion,
            self.local(grouped, Accuracy::Draft, probe, groups),
            Accuracy::Draft,
        );
        let mut fock = self.fock_operators(&parts, std::mem::take(&mut evaluation.local.matrices));
        self.add_barriers(&mut fock);
        (evaluation, Operators { fock, repulsion: parts })
    }

    /// Replaces the draft grid's share with the full grid's. With `fock`, `mean_fock` needs no pass of its own.
    pub fn refine(&self, orbitals: &Matrix, evaluation: &mut Evaluation, probe: bool, fock: bool) {
        let matrices = if fock { self.layout.channels } else { 0 };
        evaluation.local =
            self.local(self.layout.grouped(orbitals), Accuracy::Full, probe, matrices);
        evaluation.accuracy = Accuracy::Full;
    }

    fn coulomb_exchange(
        &self,
        grouped: Grouped,
        exchange: impl Fn(usize) -> bool,
    ) -> Vec<Vec<CoulombExchange>> {
        let wanted = (0..grouped.groups.len()).map(exchange).collect_vec();
        (0..self.expression.couplings.len())
            .map(|index| self.system.repulsion(index).matrices(grouped, &wanted))
            .collect()
    }

    /// F_g of as many groups as there are semilocal matrices.
    fn fock_operators(
        &self,
        parts: &[Vec<CoulombExchange>],
        mut operators: Vec<Matrix>,
    ) -> Vec<Matrix> {
        for (couplings, parts) in self.expression.couplings.iter().zip(parts) {
            operators =
                crate::linalg::add_each(operators, CoulombExchange::combine(parts, couplings));
        }
        let hamiltonian = &self.system.one_body().hamiltonian;
        operators
            .iter_mut()
            .zip(&self.expression.occupations)
            .for_each(|(fock, &theta)| fock.scaled_add(theta, hamiltonian));
        operators
    }

    fn local(
        &self,
        grouped: Grouped,
        accuracy: Accuracy,
        probe: bool,
        matrices: usize,
    ) -> LocalValues {
        let factors = probe.then(|| self.ground.local.iter().map(|term| term.factor).collect_vec());
        match self.uses_grid().then(|| self.system.quadrature(accuracy)).flatten() {
            Some(grid) => grid.evaluate(
                grouped,
                self.terms(&self.expression),
                factors.as_deref(),
                matrices,
                accuracy == Accuracy::Full,
            ),
            None => LocalValues::zeros(grouped, &[], matrices),
        }
    }

    fn assemble(
        &self,
        grouped: Grouped,
        repulsion: Vec<Applied>,
        local: LocalValues,
        accuracy: Accuracy,
    ) -> Evaluation {
        let one_electron = product(&self.system.one_body().hamiltonian, &grouped.coefficients);
        let accuracy = if self.uses_grid() { accuracy } else { Accuracy::Full };
        let (traces, barriers) =
            (grouped.traces(&one_electron), self.barriers_applied(grouped.coefficients));
        let barrier_energy = grouped.traces(&barriers).sum();
        Evaluation { traces, one_electron, repulsion, local, barriers, barrier_energy, accuracy }
    }

    /// F_g c_p for every occupied orbital: half the energy's derivative with respect to its coefficients.
    pub fn applied(&self, evaluation: &Evaluation) -> Matrix {
        let theta = self.layout.per_column(&self.expression.occupations);
        let one_body =
            &evaluation.one_electron * &theta + &evaluation.local.applied + &evaluation.barriers;
        evaluation.repulsion.iter().fold(one_body, |sum, part| sum + &part.orbitals)
    }

    /// The ground configuration's spin-averaged Fock matrix between the frontier orbitals.
    pub fn ground_fock(&self, orbitals: &Matrix, evaluation: &Evaluation) -> Matrix {
        let frontier = s![.., self.layout.frontier()];
        let mut twice = orbitals.slice(frontier).t().dot(&evaluation.one_electron.slice(frontier))
            * 2.0
            + &evaluation.local.probe;
        for (couplings, applied) in self.ground.couplings.iter().zip(&evaluation.repulsion) {
            twice += &CoulombExchange::combine(&applied.frontier, couplings)[0];
        }
        twice * 0.5
    }

    /// The ensemble-averaged Fock matrix of each channel: the core's, for one electron.
    pub fn mean_fock(
        &self,
        orbitals: &Matrix,
        evaluation: &Evaluation,
        accuracy: Accuracy,
    ) -> Vec<Matrix> {
        let (grouped, channels) = (self.layout.grouped(orbitals), self.layout.channels);
        let local = match evaluation.local.matrices.is_empty() {
            true => self.local(grouped, accuracy, false, channels).matrices,
            false => evaluation.local.matrices.clone(),
        };
        let has_exchange = |couplings: &crate::states::Couplings, group| {
            (0..channels).any(|core| couplings.exchange[[core, group]] != 0.0)
        };
        let parts = self.coulomb_exchange(grouped, |group| {
            self.expression.couplings.iter().any(|couplings| has_exchange(couplings, group))
        });
        self.fock_operators(&parts, local)
            .into_iter()
            .zip(&self.expression.occupations)
            .map(|(fock, &theta)| fock / theta)
            .collect()
    }

    /// Σ w_I E_I, each level with its nuclear repulsion, and the barriers, which are no part of a level.
    pub fn total(&self, evaluation: &Evaluation) -> f64 {
        let nuclear = self.system.one_body().nuclear_energy * self.ensemble.weights().sum();
        evaluation.value(&self.expression) + nuclear + evaluation.barrier_energy
    }

    /// Each state's level by the extraction formula, with the nuclear repulsion.
    pub fn levels(&self, evaluation: &Evaluation) -> Vec<f64> {
        let level = |state: usize| {
            let slope = self.slope(&self.ensemble.extraction_direction(state));
            self.ensemble.ratio(state) * evaluation.value(&self.expression)
                + evaluation.derivative(&self.expression, &slope)
        };
        (0..self.ensemble.states.len())
            .map(|state| level(state) + self.system.one_body().nuclear_energy)
            .collect()
    }

    /// ∂E_Hxc/∂w_I at fixed density: the weight dependence of the functionals of the ensemble density.
    pub fn weight_derivative(&self, evaluation: &Evaluation, state: usize) -> f64 {
        let slope = self.slope(&self.ensemble.weight_direction(state));
        let terms = slope.local.iter().zip(&evaluation.local.energies);
        terms
            .filter(|(term, _)| term.follows_weights)
            .map(|(term, energy)| term.factor * energy)
            .sum::<f64>()
            + 0.0
    }

    /// (E − ∫ v n)/N: of all of Hxc for a functional of the ensemble density, else of the ensemble correlation.
    pub fn levy_zahariev_shift(&self, evaluation: &Evaluation) -> f64 {
        let terms = self
            .expression
            .local
            .iter()
            .zip(&evaluation.local.energies)
            .zip(&evaluation.local.derivatives);
        let of_ensemble = terms.filter(|((term, _), _)| term.follows_weights);
        let mut shift: f64 = of_ensemble
            .map(|((term, energy), slope)| term.factor * (energy - inner(&term.occupations, slope)))
            .sum();
        if self.method.scheme == crate::energy::Scheme::EnsembleDensity {
            // The repulsion is quadratic in the density matrix, so its potential counts it twice.
            shift -= evaluation.bilinear(&self.expression)
                - self.expression.occupations.dot(&evaluation.traces);
        }
        shift / self.layout.per_column(&self.expression.occupations).sum()
    }

    /// The kinetic, external, Hartree–exchange and correlation energy, and what the functional does not separate.
    pub fn energy_terms(&self, orbitals: &Matrix, evaluation: &Evaluation) -> EnergyParts {
        let grouped = self.layout.grouped(orbitals);
        let theta = &self.expression.occupations;
        let kinetic = theta
            .dot(&grouped.traces(&product(&self.system.one_body().kinetic, &grouped.coefficients)));
        let one_electron = theta.dot(&evaluation.traces);
        let semilocal = |role: Role| {
            let terms = self.expression.local.iter().zip(&evaluation.local.energies);
            terms
                .filter(|(term, _)| self.kernels[term.kernel].role() == role)
                .fold(0.0, |sum, (term, energy)| sum + term.factor * energy)
        };
        let repulsion = evaluation.bilinear(&self.expression) - one_electron;
        EnergyParts {
            kinetic,
            external: one_electron - kinetic,
            hartree_exchange: repulsion + semilocal(Role::Exchange),
            correlation: semilocal(Role::Correlation),
            inseparable: semilocal(Role::Both),
        }
    }
}

impl Grouped<'_> {
    /// tr(A D_g) from A c_p.
    fn traces(&self, applied: &Matrix) -> Vector {
        let diagonal = (applied * &self.coefficients).sum_axis(Axis(0));
        self.groups.iter().map(|columns| diagonal.slice(s![columns.clone()]).sum()).collect()
    }
}
