//! The energy and its first derivatives at one set of orbitals, summed over the terms.

use ndarray::s;

use super::Energy;
use super::term::{Request, Share};
use crate::integrals::CoulombExchange;
use crate::linalg::{Matrix, Precision, add_each, product};
use crate::states::Expression;
use crate::system::Accuracy;

/// What the terms gave at one set of orbitals.
#[derive(Clone)]
pub struct Evaluation {
    /// In the order of the energy's terms.
    pub(super) shares: Vec<Share>,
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
    /// Single if that of any term is.
    pub fn precision(&self) -> Precision {
        let is_rough = self.shares.iter().any(|share| share.precision == Precision::Single);
        if is_rough { Precision::Single } else { Precision::Double }
    }

    /// The change of the energy when the coefficients of its expression change by `slope`.
    pub fn derivative(&self, slope: &Expression) -> f64 {
        self.shares.iter().map(|share| share.sensitivity.dot(slope)).sum()
    }

    /// Follows a rotation of the orbitals within their groups, which leaves the operators alone.
    pub fn follow(&mut self, energy: &Energy, before: &Matrix, after: &Matrix) {
        let before = energy.layout.grouped(before);
        let after = energy.layout.grouped(after);
        let metric = &energy.system.one_body().overlap;
        let overlap = product(&before.coefficients.t(), &product(metric, &after.coefficients));
        let groups = before.membership();
        let rotation = Matrix::from_shape_fn(overlap.raw_dim(), |(p, q)| {
            if groups[p] == groups[q] { overlap[[p, q]] } else { 0.0 }
        });
        let frontier = rotation.slice(s![before.frontier.., before.frontier..]);
        for share in &mut self.shares {
            share.applied = share.applied.dot(&rotation);
            share.ground_fock = frontier.t().dot(&share.ground_fock).dot(&frontier);
        }
    }
}

impl Energy<'_> {
    /// With `probe`, the evaluation can also give `ground_fock`.
    pub fn evaluate(&self, orbitals: &Matrix, accuracy: Accuracy, probe: bool) -> Evaluation {
        self.evaluate_in(Precision::Double, orbitals, accuracy, probe)
    }

    /// The same in this precision, or a better one.
    pub fn evaluate_in(
        &self,
        precision: Precision,
        orbitals: &Matrix,
        accuracy: Accuracy,
        probe: bool,
    ) -> Evaluation {
        let request = Request { precision, ..self.request(accuracy, probe, 0) };
        let at = self.at(orbitals);
        let shares = self.terms.iter().map(|term| term.evaluate(at, request)).collect();
        self.evaluation(shares, accuracy)
    }

    /// A draft evaluation that also forms every operator.
    pub fn evaluate_with_operators(
        &self,
        orbitals: &Matrix,
        probe: bool,
    ) -> (Evaluation, Operators) {
        let groups = self.layout.groups.len();
        let request = self.request(Accuracy::Draft, probe, groups);
        let mut fock = zero_operators(orbitals, groups);
        let mut repulsion = Vec::new();
        let mut shares = Vec::new();
        for term in &self.terms {
            let mut share = term.evaluate(self.at(orbitals), request);
            fock = add_each(fock, std::mem::take(&mut share.operators));
            repulsion.append(&mut share.coulomb_exchange);
            shares.push(share);
        }
        (self.evaluation(shares, Accuracy::Draft), Operators { fock, repulsion })
    }

    /// Replaces the shares that fall short of this accuracy or this precision.
    /// With `fock`, they keep the cores' operators, which spares `mean_fock` a pass of its own.
    pub fn refine(
        &self,
        orbitals: &Matrix,
        evaluation: &mut Evaluation,
        (accuracy, precision): (Accuracy, Precision),
        probe: bool,
        fock: bool,
    ) {
        let operators = if fock { self.layout.channels } else { 0 };
        let request = Request { precision, ..self.request(accuracy, probe, operators) };
        for (term, share) in self.terms.iter().zip(&mut evaluation.shares) {
            let is_rough = share.precision == Precision::Single && precision == Precision::Double;
            let exact = term.exact_from();
            if is_rough || evaluation.accuracy.min(exact) != accuracy.min(exact) {
                *share = term.evaluate(self.at(orbitals), request);
                share.coulomb_exchange.clear();
            }
        }
        evaluation.accuracy = accuracy;
    }

    fn request(&self, accuracy: Accuracy, probe: bool, operators: usize) -> Request<'_> {
        let ground = probe.then_some(&self.ground);
        let levels = accuracy == Accuracy::Full || self.pairing.is_some();
        Request { operators, ground, levels, ..Request::new(accuracy) }
    }

    fn evaluation(&self, shares: Vec<Share>, accuracy: Accuracy) -> Evaluation {
        let is_exact = accuracy >= self.exact_from();
        Evaluation { shares, accuracy: if is_exact { Accuracy::Full } else { accuracy } }
    }

    /// Σ w_I E_I, each level with its nuclear repulsion, and the barriers, which no level has.
    pub fn total(&self, evaluation: &Evaluation) -> f64 {
        evaluation.shares.iter().map(|share| share.energy).sum()
    }

    /// F_g c_p for every occupied orbital: half the energy's derivative by its coefficients.
    pub fn applied(&self, evaluation: &Evaluation) -> Matrix {
        let functions = self.system.one_body().overlap.nrows();
        let zeros = Matrix::zeros((functions, self.layout.occupied()));
        evaluation.shares.iter().fold(zeros, |sum, share| sum + &share.applied)
    }

    /// F_G, the ground configuration's spin-averaged Fock matrix, between the frontier orbitals.
    pub fn ground_fock(&self, evaluation: &Evaluation) -> Matrix {
        let frontier = self.layout.frontier().len();
        let zeros = Matrix::zeros((frontier, frontier));
        let of_core = evaluation.shares.iter().fold(zeros, |sum, share| sum + &share.ground_fock);
        of_core / self.ground.occupations[0]
    }

    /// The ensemble-averaged Fock matrix of each channel: the core's, for one electron.
    /// An evaluation at these orbitals may hold some of it.
    pub fn mean_fock(
        &self,
        orbitals: &Matrix,
        evaluation: Option<&Evaluation>,
        accuracy: Accuracy,
    ) -> Vec<Matrix> {
        let cores = self.layout.channels;
        let mut fock = zero_operators(orbitals, cores);
        for (index, term) in self.terms.iter().enumerate() {
            let operators = match evaluation.map(|each| &each.shares[index].operators) {
                Some(known) if !known.is_empty() => known.clone(),
                _ => term.core_operators(self.at(orbitals), cores, accuracy),
            };
            fock = add_each(fock, operators);
        }
        fock.into_iter().zip(&self.expression.occupations).map(|(f, &theta)| f / theta).collect()
    }
}

fn zero_operators(orbitals: &Matrix, count: usize) -> Vec<Matrix> {
    (0..count).map(|_| Matrix::zeros((orbitals.nrows(), orbitals.nrows()))).collect()
}
