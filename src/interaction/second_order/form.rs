//! The constants of the method.

use super::couplings::operations_per_state;
use super::laplace::{Node, ranks_of};
use super::space::Space;
use crate::energy::MethodInput;
use crate::error::{Error, Result};
use crate::grid::GridSize;
use crate::xc::Functional;

/// The hybrid functional, and the share of the second order.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Form {
    /// The share of exact exchange at short range. PBE exchange has the rest.
    pub exact_exchange: f64,
    /// With a range separation, in 1/bohr, the share rises to 1 as erf(ωr).
    pub omega: Option<f64>,
    /// The share of PBE correlation.
    pub correlation: f64,
    /// The factor c of the opposite-spin second order.
    pub second_order: f64,
    /// The grid of the semilocal kernel, which is a small part of an excitation energy.
    pub kernel_grid: GridSize,
    /// False leaves out the `Shortcuts`.
    pub approximations: bool,
}

/// What is left out for speed.
#[derive(Debug, Clone, Copy)]
pub(super) struct Shortcuts {
    /// A direction of the fitting space is dropped if all pairs together have less self-repulsion
    /// in it, in hartree.
    pub negligible_repulsion: f64,
    /// A Laplace node drops a row if its eigenvalue times the node's largest weight is less.
    pub negligible_row: f64,
    /// A pair of localised holes with less self-repulsion attracts no electron.
    pub negligible_overlap: f64,
    /// A refinement leaves out a state's natural transition orbitals of less weight.
    pub negligible_transition: f64,
    /// It does so if that leaves at most this share of its operations.
    pub low_rank_up_to: f64,
    /// A second order of more operations is first summed roughly, and then refined.
    pub rough_from_operations: f64,
    /// With fewer roots for each wanted level, refining would cost what the rough sum saves.
    pub rough_from_roots_per_level: usize,
}

impl Shortcuts {
    /// Together they change an energy by up to 3 meV.
    const USUAL: Self = Self {
        negligible_repulsion: 1e-4,
        negligible_row: 2e-4,
        negligible_overlap: 1e-7,
        negligible_transition: 2.5e-4,
        low_rank_up_to: 0.7,
        rough_from_operations: 2e12,
        rough_from_roots_per_level: 3,
    };
    /// The rows that are still dropped hold nothing but rounding errors.
    const NONE: Self = Self {
        negligible_repulsion: f64::NEG_INFINITY,
        negligible_row: 2e-6,
        negligible_overlap: 0.0,
        rough_from_operations: f64::INFINITY,
        ..Self::USUAL
    };

    /// Whether the second order of so many roots, for so many levels, is first summed roughly.
    pub fn is_rough(&self, space: &Space, nodes: &[Node], roots: usize, levels: usize) -> bool {
        let operations = roots as f64 * operations_per_state(space.shape(), &ranks_of(nodes));
        operations > self.rough_from_operations && roots >= self.rough_from_roots_per_level * levels
    }
}

/// The exact exchange, its range and the second order's factor are fitted: see docs/theory.md.
impl Default for Form {
    fn default() -> Self {
        Self {
            exact_exchange: 0.63,
            omega: Some(0.1),
            correlation: 0.75,
            second_order: 0.55,
            kernel_grid: GridSize::Draft,
            approximations: true,
        }
    }
}

impl Form {
    /// The same without any shortcut, and with the kernel on the ground state's grid.
    pub fn without_approximations(self, kernel_grid: GridSize) -> Self {
        Self { kernel_grid, approximations: false, ..self }
    }

    pub(super) fn shortcuts(&self) -> Shortcuts {
        if self.approximations { Shortcuts::USUAL } else { Shortcuts::NONE }
    }

    /// The hybrid as `method.functional` spells it. `method.omega` must be set to `self.omega`.
    pub fn functional(&self) -> String {
        let exact = self.exact_exchange;
        let rest = 1.0 - exact;
        if self.omega.is_none() {
            return format!("{exact}*hf + {rest:.4}*gga_x_pbe + {}*gga_c_pbe", self.correlation);
        }
        // LRC-ωPBE brings its own share of PBE correlation.
        let correlation = self.correlation - rest;
        format!("{exact}*hf + {rest:.4}*lrc-wpbe + {correlation:.4}*gga_c_pbe")
    }

    pub(super) fn hybrid(&self) -> MethodInput {
        MethodInput { omega: self.omega, ..MethodInput::plain(&self.functional()) }
    }

    /// The hybrid's correlation with nothing but exact exchange.
    pub(super) fn with_full_exchange(&self) -> MethodInput {
        MethodInput::plain(&format!("hf + {}*gga_c_pbe", self.correlation))
    }

    pub(super) fn parsed(&self) -> Result<Functional> {
        Functional::parse(&self.functional(), self.omega).map_err(Error::other)
    }
}
