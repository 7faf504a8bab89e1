//! A safe way to call libcint on one tuple of shells at a time.

use std::ffi::c_int;

use itertools::Itertools;
use libcint::prelude::{CInt, CIntOptimizer, CIntType, Integrator};

use crate::basis::Basis;

// Slots of libcint's `env` array, from cint.h.
const RANGE_OMEGA: usize = 8;
const FIRST_FREE: usize = 20;
/// libcint's code for the nuclear model.
const POINT_NUCLEUS: c_int = 1;
/// libcint keeps data on all pairs of primitives unless there are more than this (optimizer.h).
const MOST_PAIRED_PRIMITIVES: usize = 2048;
const PRIMITIVE_PAIR_BYTES: usize = 40;

/// libcint's tables for the shells of several bases in a row. Their centres have no charge.
pub fn tables(bases: &[&Basis]) -> CInt {
    let cint_type = if bases[0].cartesian { CIntType::Cartesian } else { CIntType::Spheric };
    let mut tables = CInt {
        atm: Vec::new(),
        bas: Vec::new(),
        ecpbas: Vec::new(),
        env: vec![0.0; FIRST_FREE],
        cint_type,
    };
    let mut centre = 0;
    let mut position = None;
    for shell in bases.iter().flat_map(|basis| &basis.shells) {
        if position != Some(shell.centre) {
            position = Some(shell.centre);
            centre = add_centre(&mut tables, shell.centre, 0);
        }
        let momentum = shell.momentum as c_int;
        let primitives = shell.exponents.len() as c_int;
        let contractions = shell.contractions.len() as c_int;
        let exponents = store(&mut tables, &shell.exponents);
        let coefficients = store(&mut tables, &shell.contractions.concat());
        let entry = [centre, momentum, primitives, contractions, 0, exponents, coefficients, 0];
        tables.bas.push(entry);
    }
    tables
}

/// The coefficient that makes an s primitive a unit charge, (a/π)^(3/2) exp(−a r²).
/// libcint gives every s function a factor 1/√(4π).
pub fn unit_charge(exponent: f64) -> f64 {
    2.0 * exponent.powf(1.5) / std::f64::consts::PI
}

/// Adds a point nucleus and gives its index.
pub fn add_centre(tables: &mut CInt, position: [f64; 3], charge: usize) -> c_int {
    let coordinates = store(tables, &position);
    let width = store(tables, &[0.0]);
    tables.atm.push([charge as c_int, coordinates, POINT_NUCLEUS, width, 0, 0]);
    tables.atm.len() as c_int - 1
}

/// Appends numbers to `env`, and gives the place of the first.
pub fn store(tables: &mut CInt, values: &[f64]) -> c_int {
    tables.env.extend(values);
    (tables.env.len() - values.len()) as c_int
}

/// What libcint holds beside the integrals: each thread's cache, and the data of primitive pairs.
/// `gradients` if derivative integrals may follow.
pub fn workspace_bytes(
    basis: &Basis,
    fitting: Option<&Basis>,
    interactions: usize,
    gradients: bool,
) -> usize {
    // One of each kind of shell is enough. The bounds of the pairs need four-index integrals too.
    let kinds = basis
        .shells
        .iter()
        .unique_by(|shell| (shell.momentum, shell.exponents.len(), shell.contractions.len()));
    let kinds = Basis { shells: kinds.cloned().collect(), cartesian: basis.cartesian };
    let name = if gradients && fitting.is_none() { "int2e_ip1" } else { "int2e" };
    let integrator = CInt::get_integrator(name);
    let widest = kinds.shells.iter().map(|shell| shell.functions.len()).max().unwrap_or(0);
    let numbers =
        tables(&[&kinds]).max_cache_size(&*integrator, &[]) + integrator.n_comp() * widest.pow(4);

    let shells = basis.shells.iter().chain(fitting.iter().flat_map(|set| &set.shells));
    let primitives: usize = shells.map(|shell| shell.exponents.len()).sum();
    let pairs = if primitives > MOST_PAIRED_PRIMITIVES { 0 } else { primitives.pow(2) };
    // Index tables for every combination of momenta, three integers a tuple of monomials.
    let monomials =
        |set: &Basis| (0..=set.highest_momentum()).map(|l| (l + 1) * (l + 2) / 2).sum::<usize>();
    let tuples = match fitting {
        Some(fitting) => monomials(basis).max(monomials(fitting)).pow(3),
        None => monomials(basis).pow(4),
    };
    let optimisers = interactions + if gradients { 2 } else { 0 };
    rayon::current_num_threads() * size_of::<f64>() * numbers
        + optimisers * (PRIMITIVE_PAIR_BYTES * pairs + 3 * size_of::<c_int>() * tuples)
}

/// One kind of integral over the shells of some bases, shared among threads.
pub struct Engine {
    optimizer: Option<CIntOptimizer>,
    tables: CInt,
    integrator: Box<dyn Integrator>,
    /// The number of functions in each shell.
    sizes: Vec<usize>,
    cache_size: usize,
}

/// A thread's buffers.
#[derive(Default)]
pub struct Workspace {
    values: Vec<f64>,
    cache: Vec<f64>,
}

impl Engine {
    /// With `omega` above zero the interaction is erf(ωr)/r.
    pub fn new(name: &str, bases: &[&Basis], omega: f64) -> Self {
        let mut tables = tables(bases);
        tables.env[RANGE_OMEGA] = omega;
        let integrator = CInt::get_integrator(name);
        let sizes = bases
            .iter()
            .flat_map(|basis| &basis.shells)
            .map(|shell| shell.functions.len())
            .collect();
        // libcint sizes its cache for the same shell on every centre; mixed tuples can need more.
        let cache_size = 2 * tables.max_cache_size(&*integrator, &[]);
        Self { optimizer: None, tables, integrator, sizes, cache_size }
    }

    /// Precomputes pair data, which pays when there are many more tuples than pairs.
    pub fn optimised(mut self) -> Self {
        self.optimizer = Some(self.tables.get_optimizer(&*self.integrator));
        self
    }

    /// The integrals, with the first shell's index running fastest and the component slowest.
    pub fn compute<'a, const CENTRES: usize>(
        &self,
        shells: [usize; CENTRES],
        space: &'a mut Workspace,
    ) -> &'a [f64] {
        let functions: usize = shells.iter().map(|&shell| self.sizes[shell]).product();
        let count = functions * self.integrator.n_comp();
        if space.values.len() < count {
            space.values.resize(count, 0.0);
        }
        if space.cache.len() < self.cache_size {
            // Fresh zeros take no memory until libcint writes to them, and most it never does.
            space.cache = vec![0.0; self.cache_size];
        }
        let shells = shells.map(|shell| shell as c_int);
        let optimizer = self.optimizer.as_ref();
        assert_eq!(CENTRES, self.integrator.n_center());
        // SAFETY: the shells exist, since they indexed `sizes`, and both buffers were sized above.
        unsafe {
            self.tables.integral_block(
                &*self.integrator,
                &mut space.values,
                &shells,
                &[],
                optimizer,
                &mut space.cache,
            );
        }
        &space.values[..count]
    }
}
