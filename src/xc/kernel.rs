//! One semilocal energy density.

use std::sync::Arc;

use libxc::prelude::{LibXCFunctional, LibXCSpin};
use libxc_ffi::ffi;

use super::family::Family;
use super::finite_gas;
use super::library::{self, Raw};
use crate::grid::Row;

/// libxc's number for Slater's exchange.
const LDA_X: i32 = 1;

/// Which part of the exchange–correlation energy a kernel gives.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Role {
    Exchange,
    Correlation,
    Both,
}

#[derive(Clone)]
pub enum Kernel {
    /// A functional in its unpolarised and polarised form, and the way down to one part of its
    /// mixture. Parts are reached through their parent because it sets their parameters.
    Libxc { forms: Arc<[LibXCFunctional; 2]>, path: Vec<usize> },
    /// n (e_k − e_0) of the finite uniform gas, for the excitation level k, of the total density.
    FiniteGas(usize),
}

impl Kernel {
    pub fn slater_exchange() -> Self {
        let load = |spin| LibXCFunctional::from_number_f(LDA_X, spin).expect("every libxc has it");
        let forms = [LibXCSpin::Unpolarized, LibXCSpin::Polarized].map(load);
        Self::Libxc { forms: Arc::new(forms), path: Vec::new() }
    }

    /// The parts of a functional that are no mixtures themselves, with their shares.
    pub(super) fn parts(forms: Arc<[LibXCFunctional; 2]>) -> Vec<(f64, Self)> {
        let mut parts = Vec::new();
        let mut open = vec![(1.0, Vec::new())];
        while let Some((share, path)) = open.pop() {
            let (functional, info) = descend(&forms[0], &path);
            let has_formula = !(info.lda.is_null() && info.gga.is_null() && info.mgga.is_null());
            if has_formula || functional.mix_coef.is_null() {
                parts.push((share, Self::Libxc { forms: forms.clone(), path }));
                continue;
            }
            // SAFETY: a mixture has one coefficient for each auxiliary functional.
            let shares = unsafe {
                std::slice::from_raw_parts(functional.mix_coef, functional.n_func_aux as usize)
            };
            // In reverse, so that they leave the stack in order.
            for (index, &part) in shares.iter().enumerate().rev() {
                if part != 0.0 {
                    open.push((share * part, [&path[..], &[index]].concat()));
                }
            }
        }
        parts
    }

    fn info(&self) -> Option<&ffi::xc_func_info_type> {
        match self {
            Self::Libxc { forms, path } => Some(descend(&forms[0], path).1),
            Self::FiniteGas(_) => None,
        }
    }

    pub fn role(&self) -> Role {
        match self.info().map(|info| info.kind as u32) {
            Some(ffi::XC_EXCHANGE) => Role::Exchange,
            Some(ffi::XC_CORRELATION) | None => Role::Correlation,
            Some(_) => Role::Both,
        }
    }

    pub fn family(&self) -> Family {
        match self.info().map(|info| info.family as u32) {
            Some(ffi::XC_FAMILY_GGA | ffi::XC_FAMILY_HYB_GGA) => Family::Gradient,
            Some(ffi::XC_FAMILY_MGGA | ffi::XC_FAMILY_HYB_MGGA) => Family::Meta,
            _ => Family::Local,
        }
    }

    pub fn is_slater_exchange(&self) -> bool {
        self.info().is_some_and(|info| info.number == LDA_X)
    }

    /// Evaluates on `variables`, laid out like `Raw::first`, for one or two spins.
    pub(super) fn evaluate(&self, variables: &[Row], spins: usize, second: bool) -> Raw {
        match self {
            Self::Libxc { forms, path } => {
                let (functional, _) = descend(&forms[spins - 1], path);
                library::evaluate(functional, self.family(), variables, second)
            }
            Self::FiniteGas(level) => {
                let values = variables[0].map(|density| finite_gas::excitation(*level, density));
                let [energy, first, second] =
                    [0, 1, 2].map(|order| values.map(|orders| orders[order]));
                Raw { energy, first: vec![first], second: vec![second] }
            }
        }
    }
}

/// The part of a mixture at the end of a path, and what libxc knows of it.
fn descend<'a>(
    root: &'a LibXCFunctional,
    path: &[usize],
) -> (&'a ffi::xc_func_type, &'a ffi::xc_func_info_type) {
    // SAFETY: `path` comes from the counts of auxiliary functionals, which live as long as their
    // root.
    unsafe {
        let functional =
            path.iter().fold(&*root.as_ptr(), |parent, &index| &**parent.func_aux.add(index));
        (functional, &*functional.info)
    }
}
