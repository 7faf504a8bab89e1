//! A functional as the user names it, taken apart into exact exchange and semilocal kernels.

use std::sync::Arc;

use itertools::Itertools;
use libxc::prelude::{LibXCFlags, LibXCFunctional, LibXCFunctionalKind, LibXCSpin};
use serde::{Deserialize, Serialize};

use super::names::{COMMON, needs_missing_part, simplify};
use super::{Kernel, Role};
use crate::error::unknown;

/// A libxc functional in the sum.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Component {
    pub name: String,
    pub id: i32,
    pub factor: f64,
}

#[derive(Clone, Default)]
pub struct Functional {
    pub components: Vec<Component>,
    pub kernels: Vec<(f64, Kernel)>,
    /// The share of exact exchange at all distances.
    pub exact_exchange: f64,
    /// The further share with the interaction erf(ωr)/r.
    pub long_range_exchange: f64,
    pub omega: f64,
    /// The share of eVWN5's weight-dependent part.
    pub finite_gas: f64,
}

type Outcome<T> = Result<T, String>;

impl Functional {
    /// Reads a common name, or a sum such as `0.25*hf + 0.75*gga_x_pbe + gga_c_pbe`.
    pub fn parse(text: &str, omega: Option<f64>) -> Outcome<Self> {
        let mut functional = Self::default();
        functional.add_sum(text, 1.0, omega)?;
        if omega.is_some() && functional.omega == 0.0 {
            return Err(format!("omega is set, but {text:?} is not range-separated"));
        }
        Ok(functional)
    }

    pub fn hartree_fock() -> Self {
        Self { exact_exchange: 1.0, ..Self::default() }
    }

    pub fn is_hartree_fock(&self) -> bool {
        self.kernels.is_empty() && self.exact_exchange == 1.0 && self.long_range_exchange == 0.0
    }

    pub fn has(&self, role: Role) -> bool {
        self.kernels.iter().any(|(_, kernel)| kernel.role() == role)
    }

    pub fn correlation_part(&self) -> Self {
        let kernels = self
            .kernels
            .iter()
            .filter(|(_, kernel)| kernel.role() == Role::Correlation)
            .cloned()
            .collect();
        Self { kernels, finite_gas: self.finite_gas, ..Self::default() }
    }

    /// Sets the share of exact exchange, and gives the rest to the semilocal exchange.
    pub fn set_exact_exchange(&mut self, share: f64) -> Outcome<()> {
        if self.has(Role::Both)
            || (!self.has(Role::Exchange) && share != 1.0)
            || self.exact_exchange >= 1.0
        {
            return Err(
                "lambda needs a functional with a separate semilocal exchange part to rescale"
                    .into(),
            );
        }
        let scale = (1.0 - share) / (1.0 - self.exact_exchange);
        self.kernels
            .iter_mut()
            .filter(|(_, kernel)| kernel.role() == Role::Exchange)
            .for_each(|part| part.0 *= scale);
        self.exact_exchange = share;
        Ok(())
    }

    fn add_sum(&mut self, text: &str, scale: f64, omega: Option<f64>) -> Outcome<()> {
        for term in text.split('+').map(str::trim) {
            let (factor, name) = match term.split_once('*') {
                Some((factor, name)) => (crate::text::number(factor.trim()), name.trim()),
                None => (Some(1.0), term),
            };
            let factor = factor.filter(|factor| factor.abs() <= 10.0 && self.kernels.len() < 50);
            self.add(
                name,
                scale * factor.ok_or_else(|| format!("{term:?} must read like `0.5*gga_x_pbe`"))?,
                omega,
            )?;
        }
        Ok(())
    }

    fn add(&mut self, name: &str, factor: f64, omega: Option<f64>) -> Outcome<()> {
        let simple = simplify(name);
        if let Some((_, sum)) = COMMON.iter().find(|(common, _)| simplify(common) == simple) {
            return self.add_sum(sum, factor, omega);
        }
        match simple.as_str() {
            "hf" => self.exact_exchange += factor,
            "evwn5" => {
                self.finite_gas += factor;
                self.add_libxc("lda_c_vwn", factor, None)?;
            }
            "gx24" => {
                let omega = omega.unwrap_or(0.2);
                self.exact_exchange += 0.375 * factor;
                self.add_long_range(0.625 * factor, omega)?;
                self.add_libxc("gga_x_hjs_pbe", 0.625 * factor, Some(omega))?;
                self.add_libxc("gga_c_pbe", factor, None)?;
            }
            _ if needs_missing_part(name) => return Err(missing_part(name)),
            _ => self.add_libxc(name, factor, omega)?,
        }
        Ok(())
    }

    fn add_long_range(&mut self, share: f64, omega: f64) -> Outcome<()> {
        if self.omega != 0.0 && self.omega != omega {
            return Err(
                "the parts of the functional have different range separations; set omega".into()
            );
        }
        (self.omega, self.long_range_exchange) = (omega, self.long_range_exchange + share);
        Ok(())
    }

    fn add_libxc(&mut self, name: &str, factor: f64, omega: Option<f64>) -> Outcome<()> {
        let plain =
            name.chars().all(|character| character.is_ascii_alphanumeric() || character == '_');
        let id = plain
            .then(|| libxc::util::libxc_functional_get_number(name))
            .flatten()
            .ok_or_else(|| {
                let common = COMMON
                    .iter()
                    .map(|(name, _)| *name)
                    .chain(["hf", "evwn5", "gx24"])
                    .map(String::from);
                unknown(
                    "functional",
                    name,
                    common.chain(libxc::util::libxc_available_functional_names()),
                )
            })?;
        let load = |spin| {
            LibXCFunctional::from_number_f(id, spin).map_err(|cause| format!("libxc: {cause:?}"))
        };
        let mut forms = [load(LibXCSpin::Unpolarized)?, load(LibXCSpin::Polarized)?];
        check_supported(&forms[0], name)?;
        let omega_name = forms[0]
            .ext_param_names()
            .into_iter()
            .filter(|name| name.starts_with("_omega"))
            .collect_vec();
        if let Some(omega) = omega.filter(|_| !omega_name.is_empty() || forms[0].is_hyb_cam()) {
            for form in &mut forms {
                let mut values = form.ext_param_default_values();
                let named = form.ext_param_names().into_iter().zip(&mut values);
                named
                    .filter(|(name, _)| omega_name.contains(name))
                    .for_each(|(_, value)| *value = omega);
                if omega_name.is_empty() || form.set_ext_params_f(&values).is_err() {
                    return Err(format!("libxc does not let the omega of {name:?} be set"));
                }
            }
            self.add_long_range(0.0, omega)?;
        }
        // libxc's exact exchange is α at all distances plus β at short range.
        if let Some((omega, alpha, beta)) = forms[0].cam_coef() {
            self.exact_exchange += factor * (alpha + beta);
            self.add_long_range(-factor * beta, omega)?;
        }
        self.exact_exchange += factor * forms[0].hyb_exx_coef().unwrap_or(0.0);
        self.components.push(Component { name: forms[0].identifier().to_uppercase(), id, factor });
        self.kernels.extend(
            Kernel::parts(Arc::new(forms))
                .into_iter()
                .map(|(share, kernel)| (factor * share, kernel)),
        );
        Ok(())
    }
}

fn missing_part(name: &str) -> String {
    format!(
        "{name:?} includes a dispersion or non-local correlation part that edft does not compute"
    )
}

fn check_supported(functional: &LibXCFunctional, name: &str) -> Outcome<()> {
    let flags = functional.flags();
    let has = |bit: u32| flags.iter().any(|flag: LibXCFlags| flag as u32 == bit);
    use libxc_ffi::ffi::{XC_FLAGS_3D, XC_FLAGS_HYB_CAMY, XC_FLAGS_HYB_LCY, XC_FLAGS_VV10};
    let problem = match () {
        _ if has(XC_FLAGS_VV10) => return Err(missing_part(name)),
        _ if has(XC_FLAGS_HYB_CAMY) || has(XC_FLAGS_HYB_LCY) => {
            "separates the range with a Yukawa function"
        }
        _ if !has(XC_FLAGS_3D) => "is not three-dimensional",
        _ if functional.kind() == LibXCFunctionalKind::Kinetic => "is a kinetic-energy functional",
        _ if functional.needs_laplacian() => "needs the Laplacian of the density",
        _ if !(functional.has_exc() && functional.has_vxc() && functional.has_fxc()) => {
            "lacks an energy or its derivatives"
        }
        _ => return Ok(()),
    };
    Err(format!("{name:?} {problem}, which edft does not support"))
}
