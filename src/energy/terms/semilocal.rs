//! The semilocal functionals, on a grid: E = Σ_t f_t E_t[Σ_g n_tg D_g].

use itertools::izip;

use crate::energy::EnergyParts;
use crate::energy::term::{Arguments, Request, Setting, Share, Term};
use crate::linalg::{Matrix, Precision, inner};
use crate::states::{Expression, Variation};
use crate::system::{Accuracy, MolecularSystem, Quadrature, System, Terms};
use crate::xc::{Kernel, Role};

pub struct Semilocal {
    kernels: Vec<Kernel>,
}

impl Semilocal {
    fn functionals<'a>(&'a self, expression: &'a Expression) -> Terms<'a> {
        Terms { terms: &expression.local, kernels: &self.kernels }
    }
}

impl Term for Semilocal {
    fn new(setting: &Setting) -> Option<Self> {
        let needed = !setting.all_states.local.is_empty();
        needed.then(|| Self { kernels: setting.method.kernels() })
    }

    fn evaluate(&self, at: Arguments, request: Request) -> Share {
        let mut share = Share::zeros(at);
        let Some(grid) = at.system.quadrature(request.accuracy) else { return share };
        let factors = |ground: &Expression| ground.local.iter().map(|each| each.factor).collect();
        let ground_factors: Option<Vec<f64>> = request.ground.map(factors);
        let evaluate = match request.precision {
            Precision::Single => Quadrature::evaluate_in::<f32>,
            Precision::Double => Quadrature::evaluate_in::<f64>,
        };
        share.precision = request.precision;
        let values = evaluate(
            grid,
            at.orbitals,
            self.functionals(at.expression),
            ground_factors.as_deref(),
            request.operators,
            request.levels,
        );
        for (functional, sensitivity, energy, derivative) in izip!(
            &at.expression.local,
            &mut share.sensitivity.local,
            values.energies,
            values.derivatives
        ) {
            share.energy += functional.factor * energy;
            sensitivity.factor = energy;
            sensitivity.occupations = derivative * functional.factor;
        }
        share.applied = values.applied;
        share.operators = values.matrices;
        share.ground_fock = values.probe;
        share
    }

    fn respond(
        &self,
        at: Arguments,
        variations: &[Variation],
        columns: usize,
        accuracy: Accuracy,
    ) -> Vec<Matrix> {
        let Some(grid) = at.system.quadrature(accuracy) else { return Vec::new() };
        grid.respond(at.orbitals, self.functionals(at.expression), variations, columns)
    }

    fn nuclear_gradient(
        &self,
        molecule: &MolecularSystem,
        at: Arguments,
        variations: &[Variation],
    ) -> Vec<Matrix> {
        let Some(grid) = molecule.quadrature(Accuracy::Full) else { return Vec::new() };
        let functionals = self.functionals(at.expression);
        grid.gradients(molecule.atoms(), &molecule.basis, at.orbitals, functionals, variations)
    }

    fn exact_from(&self) -> Accuracy {
        Accuracy::Full
    }

    fn parts(&self, at: Arguments, share: &Share) -> EnergyParts {
        let mut parts = EnergyParts::default();
        for (functional, sensitivity) in at.expression.local.iter().zip(&share.sensitivity.local) {
            let part = match self.kernels[functional.kernel].role() {
                Role::Exchange => &mut parts.hartree_exchange,
                Role::Correlation => &mut parts.correlation,
                Role::Both => &mut parts.inseparable,
            };
            *part += functional.factor * sensitivity.factor;
        }
        parts
    }

    fn weight_dependence(&self, share: &Share, slope: &Expression) -> f64 {
        let pairs = slope.local.iter().zip(&share.sensitivity.local);
        pairs
            .filter(|(slope, _)| slope.follows_weights)
            .map(|(slope, sensitivity)| slope.factor * sensitivity.factor)
            .sum()
    }

    fn excess_over_potential(&self, expression: &Expression, share: &Share) -> f64 {
        let pairs = expression.local.iter().zip(&share.sensitivity.local);
        pairs
            .filter(|(functional, _)| functional.follows_weights)
            .map(|(functional, sensitivity)| {
                // ∫ v n = Σ n_g ∂E/∂n_g.
                let potential = inner(&functional.occupations, &sensitivity.occupations);
                functional.factor * sensitivity.factor - potential
            })
            .sum()
    }
}
