//! One semilocal energy density, and the calls into libxc.

use std::sync::Arc;

use libxc::prelude::LibXCFunctional;
use libxc_ffi::ffi;

use super::finite_gas;
use crate::grid::{BATCH, Row};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Family {
    Local,
    Gradient,
    Meta,
}

impl Family {
    /// How many of ρ, ∂ₓρ, ∂ᵧρ, ∂_zρ and τ it reads.
    pub fn components(self) -> usize {
        [1, 4, 5][self as usize]
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Role {
    Exchange,
    Correlation,
    Both,
}

#[derive(Clone)]
pub enum Kernel {
    /// A functional in its unpolarised and polarised form, and the way down to one part of its mixture.
    /// Parts are reached through their parent because it sets their parameters.
    Libxc { forms: Arc<[LibXCFunctional; 2]>, path: Vec<usize> },
    /// n (e_k − e_0) of the finite uniform gas, for the excitation level k. It takes the total density.
    FiniteGas(usize),
}

/// libxc's results, with a row for each variable: the densities, then σ, then τ.
pub(super) struct Raw {
    /// Per volume.
    pub energy: Row,
    pub first: Vec<Row>,
    /// The full square, row by row; empty unless asked for.
    pub second: Vec<Row>,
}

impl Kernel {
    /// The parts of a functional that are no mixtures themselves, with their shares.
    pub(super) fn parts(forms: Arc<[LibXCFunctional; 2]>) -> Vec<(f64, Self)> {
        let (mut parts, mut open) = (Vec::new(), vec![(1.0, Vec::new())]);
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
            let used = shares.iter().enumerate().rev().filter(|(_, part)| **part != 0.0);
            open.extend(used.map(|(index, part)| (share * part, [&path[..], &[index]].concat())));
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
        self.info().is_some_and(|info| info.number == 1)
    }

    /// Evaluates on `variables`, laid out like `Raw::first`, for one or two spins.
    pub(super) fn evaluate(&self, variables: &[Row], spins: usize, second: bool) -> Raw {
        match self {
            Self::Libxc { forms, path } => {
                call_libxc(descend(&forms[spins - 1], path).0, self.family(), variables, second)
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

fn descend<'a>(
    root: &'a LibXCFunctional,
    path: &[usize],
) -> (&'a ffi::xc_func_type, &'a ffi::xc_func_info_type) {
    // SAFETY: `path` comes from the counts of auxiliary functionals, which live as long as their root.
    unsafe {
        let functional =
            path.iter().fold(&*root.as_ptr(), |parent, &index| &**parent.func_aux.add(index));
        (functional, &*functional.info)
    }
}

fn call_libxc(
    functional: &ffi::xc_func_type,
    family: Family,
    variables: &[Row],
    second: bool,
) -> Raw {
    let spins = functional.nspin as usize;
    let kinds = &[0..spins, spins..3 * spins - 1, 3 * spins - 1..4 * spins - 1][..=family as usize];
    // libxc keeps the values of one point together. Each array here has room for the widest, 6 a point.
    let interleave = |kind: usize| {
        let mut array = [0.0; 3 * BATCH];
        let rows = kinds.get(kind).map_or(&[][..], |range| &variables[range.clone()]);
        for (offset, row) in rows.iter().enumerate() {
            array
                .iter_mut()
                .skip(offset)
                .step_by(rows.len())
                .zip(row)
                .for_each(|(slot, &value)| *slot = value);
        }
        array
    };
    let inputs = [0, 1, 2, 3].map(interleave);
    let [rho, sigma, tau, laplacian] = inputs.each_ref().map(|array| array.as_ptr());
    let mut energy = [0.0; BATCH];
    let mut first = [[0.0; 3 * BATCH]; 4];
    let mut pairs = vec![[0.0; 6 * BATCH]; if second { 10 } else { 0 }];
    let e = energy.as_mut_ptr();
    let [r, s, t, l] = first.each_mut().map(|array| array.as_mut_ptr());
    let [rr, rs, rt, ss, st, tt, rl, sl, ll, lt] = std::array::from_fn(|index| {
        pairs.get_mut(index).map_or(std::ptr::null_mut(), |array| array.as_mut_ptr())
    });
    // SAFETY: every array holds BATCH points at its widest, and the second derivatives exist where they are written.
    unsafe {
        match (family, second) {
            (Family::Local, false) => ffi::xc_lda_exc_vxc(functional, BATCH, rho, e, r),
            (Family::Local, true) => ffi::xc_lda_exc_vxc_fxc(functional, BATCH, rho, e, r, rr),
            (Family::Gradient, false) => {
                ffi::xc_gga_exc_vxc(functional, BATCH, rho, sigma, e, r, s)
            }
            (Family::Gradient, true) => {
                ffi::xc_gga_exc_vxc_fxc(functional, BATCH, rho, sigma, e, r, s, rr, rs, ss)
            }
            (Family::Meta, false) => {
                ffi::xc_mgga_exc_vxc(functional, BATCH, rho, sigma, laplacian, tau, e, r, s, l, t)
            }
            (Family::Meta, true) => ffi::xc_mgga_exc_vxc_fxc(
                functional, BATCH, rho, sigma, laplacian, tau, e, r, s, l, t, rr, rs, rl, rt, ss,
                sl, st, ll, lt, tt,
            ),
        }
    }

    let column = |array: &[f64], offset: usize, width: usize| -> Row {
        std::array::from_fn(|at| array[at * width + offset])
    };
    let rows_of = |(kind, array): (&std::ops::Range<usize>, &[f64; 3 * BATCH])| {
        (0..kind.len()).map(|offset| column(array, offset, kind.len())).collect::<Vec<_>>()
    };
    let count = variables.len();
    let mut raw = Raw {
        energy: std::array::from_fn(|at| {
            energy[at] * variables[..spins].iter().map(|row| row[at]).sum::<f64>()
        }),
        first: kinds.iter().zip(&first).flat_map(rows_of).collect(),
        second: vec![[0.0; BATCH]; if second { count * count } else { 0 }],
    };
    // Each block of second derivatives is row-major, and only its upper triangle where both kinds are the same.
    for ([a, b], array) in [[0, 0], [0, 1], [0, 2], [1, 1], [1, 2], [2, 2]].into_iter().zip(&pairs)
    {
        let Some(later) = kinds.get(b) else { continue };
        let places: Vec<_> =
            itertools::iproduct!(kinds[a].clone(), later.clone()).filter(|(i, j)| i <= j).collect();
        for (offset, &(i, j)) in places.iter().enumerate() {
            raw.second[i * count + j] = column(array, offset, places.len());
            raw.second[j * count + i] = raw.second[i * count + j];
        }
    }
    raw
}
