//! The constants of the method.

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
        }
    }
}

impl Form {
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

    pub(super) fn parsed(&self) -> Result<Functional> {
        Functional::parse(&self.functional(), self.omega).map_err(Error::other)
    }
}
