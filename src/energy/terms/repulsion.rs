//! The Coulomb and exact-exchange energy: E = ½ Σ (a_gk J_gk − b_gk K_gk) for each interaction,
//! so that F_g = Σ_k (a_gk J[D_k] − b_gk K[D_k]).

use itertools::Itertools;

use crate::energy::term::{Arguments, Request, Setting, Share, Term};
use crate::energy::{EnergyParts, Scheme};
use crate::integrals::{Applied, CoulombExchange, Quality};
use crate::linalg::{Matrix, Precision, add_each};
use crate::states::{Couplings, Expression, Variation};
use crate::system::{Accuracy, MolecularSystem};

/// With a larger share of exact exchange, correcting the draft's errors takes more than it saves.
const MOST_EXCHANGE_IN_DRAFT: f64 = 0.35;

pub struct Repulsion {
    /// Whether any state needs exchange integrals.
    exchange: bool,
    /// Whether the integrals have a draft, which is for exchange and for the response.
    has_draft: bool,
    /// The number of groups that are cores.
    cores: usize,
    scheme: Scheme,
}

impl Term for Repulsion {
    fn new(setting: &Setting) -> Option<Self> {
        let couplings = &setting.all_states.couplings;
        let exchange = couplings.iter().flat_map(|each| &each.exchange).any(|&share| share != 0.0);
        let has_draft = setting.system.repulsion(0).has_draft()
            && setting.method.functional.exact_exchange <= MOST_EXCHANGE_IN_DRAFT;
        Some(Self {
            exchange,
            has_draft,
            cores: setting.layout.channels,
            scheme: setting.method.scheme,
        })
    }

    fn evaluate(&self, at: Arguments, request: Request) -> Share {
        let mut share = Share::zeros(at);
        if request.operators > 0 {
            // The preconditioner needs K of every frontier group, even without exact exchange.
            let matrices = coulomb_exchange(at, |group| self.exchange || group >= self.cores);
            share.operators = operators(at, &matrices, request.operators);
            share.coulomb_exchange = matrices;
        }
        let is_draft = request.accuracy < self.exact_from();
        let quality = Quality { is_draft, precision: request.precision };
        for (index, couplings) in at.expression.couplings.iter().enumerate() {
            let repulsion = at.system.repulsion(index);
            // Applying the operators is much cheaper than forming them. Those are never drafts.
            let applied = match share.coulomb_exchange.get(index).filter(|_| !is_draft) {
                Some(matrices) => Applied::from_matrices(at.orbitals, couplings, matrices),
                None if self.exchange => repulsion.apply_roughly(at.orbitals, couplings, quality),
                None => repulsion.apply(at.orbitals, couplings, false),
            };
            if applied.precision == Precision::Single {
                share.precision = Precision::Single;
            }
            share.energy += couplings.energy(&applied.integrals);
            share.applied += &applied.orbitals;
            share.sensitivity.couplings[index] = Couplings {
                coulomb: applied.integrals.coulomb * 0.5,
                exchange: applied.integrals.exchange * -0.5,
            };
            if let Some(ground) = request.ground {
                let blocks = CoulombExchange::combine(&applied.frontier, &ground.couplings[index]);
                share.ground_fock += &blocks[0];
            }
        }
        share
    }

    fn respond(
        &self,
        at: Arguments,
        variations: &[Variation],
        columns: usize,
        accuracy: Accuracy,
    ) -> Vec<Matrix> {
        // With too much exact exchange for the draft's integrals, single precision still serves.
        let is_rough = accuracy == Accuracy::Draft && at.system.repulsion(0).has_draft();
        let is_draft = is_rough && self.has_draft;
        let precision = if is_rough { Precision::Single } else { Precision::Double };
        let wanted = (columns, Quality { is_draft, precision });
        let changes = |(index, couplings): (usize, &Couplings)| {
            let paired = with_couplings(variations, index);
            at.system.repulsion(index).respond(at.orbitals, couplings, &paired, wanted)
        };
        sum_of_lists(at.expression.couplings.iter().enumerate().map(changes))
    }

    fn nuclear_gradient(
        &self,
        molecule: &MolecularSystem,
        at: Arguments,
        variations: &[Variation],
    ) -> Vec<Matrix> {
        let gradients = |(index, couplings): (usize, &Couplings)| {
            let paired = with_couplings(variations, index);
            molecule.repulsion_gradients(index, at.orbitals, couplings, &paired)
        };
        sum_of_lists(at.expression.couplings.iter().enumerate().map(gradients))
    }

    fn exact_from(&self) -> Accuracy {
        if self.exchange && self.has_draft { Accuracy::DraftGrid } else { Accuracy::Draft }
    }

    /// Leaves out the K of the groups that have no exchange with a core.
    fn core_operators(&self, at: Arguments, cores: usize, _: Accuracy) -> Vec<Matrix> {
        let meets_core = |group: usize| {
            let couplings = &at.expression.couplings;
            couplings.iter().any(|each| (0..cores).any(|core| each.exchange[[core, group]] != 0.0))
        };
        operators(at, &coulomb_exchange(at, meets_core), cores)
    }

    fn parts(&self, _: Arguments, share: &Share) -> EnergyParts {
        EnergyParts { hartree_exchange: share.energy, ..EnergyParts::default() }
    }

    fn excess_over_potential(&self, _: &Expression, share: &Share) -> f64 {
        match self.scheme {
            // It is quadratic in the density matrix, so its potential counts it twice.
            Scheme::EnsembleDensity => -share.energy,
            Scheme::StateAveraged => 0.0,
        }
    }
}

/// For each interaction, J of every group and K of those that `need_exchange`.
fn coulomb_exchange(
    at: Arguments,
    need_exchange: impl Fn(usize) -> bool,
) -> Vec<Vec<CoulombExchange>> {
    let wanted = (0..at.orbitals.groups.len()).map(need_exchange).collect_vec();
    (0..at.expression.couplings.len())
        .map(|index| at.system.repulsion(index).matrices(at.orbitals, &wanted))
        .collect()
}

/// F_g of the first `count` groups.
fn operators(at: Arguments, matrices: &[Vec<CoulombExchange>], count: usize) -> Vec<Matrix> {
    let interactions = matrices.iter().zip(&at.expression.couplings);
    let mut operators = sum_of_lists(
        interactions.map(|(matrices, couplings)| CoulombExchange::combine(matrices, couplings)),
    );
    operators.truncate(count);
    operators
}

/// Each variation with its change of one interaction's couplings.
fn with_couplings(
    variations: &[Variation],
    interaction: usize,
) -> Vec<(&Variation, Option<&Couplings>)> {
    variations
        .iter()
        .map(|each| (each, each.slope.as_ref().map(|slope| &slope.couplings[interaction])))
        .collect()
}

/// Element by element. The sum of no lists is the empty one, which stands for zeros.
fn sum_of_lists(lists: impl Iterator<Item = Vec<Matrix>>) -> Vec<Matrix> {
    lists.reduce(add_each).unwrap_or_default()
}
