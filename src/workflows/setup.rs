//! Building a job's system, and saying what it is.

use itertools::Itertools;
use serde_json::{Map, Value, json};

use super::Context;
use super::reference::Reference;
use crate::basis::BasisSet;
use crate::energy::Method;
use crate::error::{Error, Result};
use crate::job::{Job, SystemSummary};
use crate::system::{Demand, LatticeSystem, Molecular, MolecularSystem, System, SystemInput};

/// Up to this many basis functions, the exact need for memory is known within a second.
const QUICK_TO_SIZE: usize = 600;

pub fn method(job: &Job) -> Result<Method> {
    Method::new(&job.calculation.method).map_err(Error::input)
}

/// With `integrals` false, it stops short of anything costly.
pub fn system(context: &mut Context, method: &Method, integrals: bool) -> Result<Box<dyn System>> {
    let job = context.job;
    context.results.provenance = provenance(job, method);
    let mut summary = SystemSummary {
        electrons: job.calculation.system.electrons(),
        basis_functions: job.calculation.system.size(),
        ..Default::default()
    };
    let system: Box<dyn System> = match &job.calculation.system {
        SystemInput::Lattice(lattice) => Box::new(LatticeSystem::new(lattice)),
        SystemInput::Molecule(input) => {
            Box::new(molecule(context, input, method, integrals, &mut summary)?)
        }
    };
    summary.orbitals = system.one_body().orthonormal.ncols();
    context.results.system = Some(summary);
    Ok(system)
}

fn molecule(
    context: &mut Context,
    input: &Molecular,
    method: &Method,
    integrals: bool,
    summary: &mut SystemSummary,
) -> Result<MolecularSystem> {
    let job = context.job;
    let demand = demand(job, method);
    // What is far too large is refused before even the overlap is computed.
    let fitted = input
        .fitting
        .iter()
        .map(|set| crate::basis::Basis::new(&input.molecule.atoms, set, input.cartesian).size());
    if demand.functions > QUICK_TO_SIZE {
        Demand { fitting_functions: fitted.collect(), ..demand.clone() }.allot(context.memory)?;
    }

    let mut system = MolecularSystem::new(
        input,
        method.needs_grid().then_some(job.calculation.method.grid),
        method.omega(),
    );
    let orbitals = system.one_body().orthonormal.ncols();
    if orbitals < job.calculation.system.spins()[0] {
        return Err(Error::input(format!(
            "the basis has {orbitals} independent functions, too few for the electrons"
        )));
    }
    if orbitals < system.basis.size() {
        let dropped = system.basis.size() - orbitals;
        context.results.warn(format!(
            "the basis is nearly linearly dependent: {dropped} combinations were projected out"
        ));
    }
    if let Some(group) = &system.one_body().symmetry.group {
        summary.point_group = Some(group.name.clone());
        summary.axes = Some(group.axes.to_cols_array_2d());
        Reference::check_names(job, method, group, orbitals)?;
    }
    summary.fitting_functions = system.fitting.as_ref().map(|fitting| fitting.size());
    let complete = system.demand(demand.clone());
    summary.integral_bytes = Some(complete.integral_bytes);
    summary.estimated_memory_bytes = Some(complete.allot(context.memory)?.peak);
    if integrals {
        system.allocate(demand, context.memory)?;
    }
    Ok(system)
}

fn demand(job: &Job, method: &Method) -> Demand {
    let channels = 1 + usize::from(method.unrestricted);
    let named = |to: bool| {
        job.calculation
            .states
            .iter()
            .flat_map(|state| if to { &state.to } else { &state.from })
            .map(|name| format!("{name:?}"))
            .unique()
            .count()
    };
    let response = job.calculation.properties.densities || job.calculation.properties.gradients;
    Demand {
        functions: job.calculation.system.size(),
        occupied: channels * (job.calculation.system.spins()[0] + named(true)),
        groups: channels * (1 + named(false) + named(true)),
        channels,
        variations: if response { job.calculation.states.len().max(1) } else { 0 },
        exchange: method.functional.exact_exchange != 0.0 || method.omega().is_some() || response,
        ..Demand::default()
    }
}

fn provenance(job: &Job, method: &Method) -> Map<String, Value> {
    let sources = |set: &BasisSet| {
        set.iter()
            .map(|(element, basis)| (element.to_string(), json!(basis.source)))
            .collect::<Map<_, _>>()
    };
    let functional = &method.functional;
    let mut provenance = Map::new();
    provenance.insert("edft".into(), json!(env!("CARGO_PKG_VERSION")));
    provenance.insert("libxc".into(), json!(crate::xc::libxc_version()));
    provenance.insert("threads".into(), json!(rayon::current_num_threads()));
    provenance.insert("ranks".into(), json!(crate::linalg::ranks::count()));
    provenance.insert(
        "libxc_components".into(),
        json!([&functional.components[..], &method.ensemble_correlation.components].concat()),
    );
    provenance.insert("exact_exchange".into(), json!(functional.exact_exchange));
    provenance.insert("long_range_exchange".into(), json!(functional.long_range_exchange));
    provenance.insert("omega".into(), json!((functional.omega != 0.0).then_some(functional.omega)));
    if let SystemInput::Molecule(input) = &job.calculation.system {
        provenance.insert("basis".into(), json!(sources(&input.basis)));
        provenance.insert("fitting".into(), json!(input.fitting.as_ref().map(sources)));
    }
    provenance
}
