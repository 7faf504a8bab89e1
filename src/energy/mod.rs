//! An ensemble's energy as a function of its orbitals, with the derivatives that the solvers need.

mod barrier;
mod evaluation;
mod linearised;
mod method;
mod parts;
mod rotation;
mod schemes;

pub use evaluation::{Evaluation, Operators};
pub use linearised::{Form, Linearised};
pub use method::{Method, MethodInput, OpenShells, Scheme};
pub use parts::EnergyParts;
pub use rotation::{BlockPair, Rotations, Rule, antisymmetrised, rotate};

use crate::linalg::Vector;
use crate::states::{Ensemble, Expression, Layout};
use crate::system::{System, Terms};
use crate::xc::Kernel;

#[derive(Clone)]
pub struct Energy<'a> {
    pub system: &'a dyn System,
    pub method: Method,
    pub ensemble: Ensemble,
    pub layout: Layout,
    pub expression: Expression,
    /// The ground configuration's own energy, whose Fock operator decouples frontier orbitals.
    pub ground: Expression,
    kernels: Vec<Kernel>,
    /// Whether any state needs exchange integrals.
    exchange: bool,
    barriers: Vec<barrier::Barrier>,
}

impl<'a> Energy<'a> {
    pub fn new(system: &'a dyn System, method: &Method, ensemble: &Ensemble) -> Self {
        let layout = Layout::new(ensemble, method.unrestricted);
        let build = |weights: &Vector| {
            schemes::build(method, ensemble, &layout, weights, &(weights * 0.0)).0
        };
        let mut ground = build(&Vector::from_shape_fn(ensemble.states.len(), |state| {
            f64::from(u8::from(state == 0))
        }));
        ground
            .local
            .iter_mut()
            .filter(|term| term.follows_weights)
            .for_each(|term| term.factor = 0.0);
        let all_states = build(&Vector::ones(ensemble.states.len()));
        Self {
            system,
            method: method.clone(),
            ensemble: ensemble.clone(),
            expression: build(&ensemble.weights()),
            ground,
            kernels: method.kernels(),
            exchange: all_states
                .couplings
                .iter()
                .any(|couplings| couplings.exchange.iter().any(|&share| share != 0.0)),
            barriers: Vec::new(),
            layout,
        }
    }

    /// The derivative of the expression along a direction in the weights, at fixed orbitals.
    pub fn slope(&self, direction: &Vector) -> Expression {
        schemes::build(
            &self.method,
            &self.ensemble,
            &self.layout,
            &self.ensemble.weights(),
            direction,
        )
        .1
    }

    /// Whether a draft evaluation differs from a full one.
    pub fn uses_grid(&self) -> bool {
        !self.expression.local.is_empty()
    }

    pub fn kernels(&self) -> &[Kernel] {
        &self.kernels
    }

    fn terms<'b>(&'b self, expression: &'b Expression) -> Terms<'b> {
        Terms { terms: &expression.local, kernels: &self.kernels }
    }
}
