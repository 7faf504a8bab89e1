//! `[exact]`, and what the functionals that need it allow elsewhere in the input.

use itertools::Itertools;

use super::section::Section;
use super::{Node, Reader, Value};
use crate::basis::{BasisSet, ElementBasis, Shell, embedded};
use crate::energy::Scheme;
use crate::error::Result;
use crate::job::{Density, ExactInput, Job, Strategy, Theory};
use crate::molecule::Point;
use crate::states::Kind;
use crate::system::{Lattice, Molecular, SystemInput};
use crate::xc::Functional;

/// The functionals that run through the exact machinery and not through the SCF.
pub(super) const FUNCTIONALS: [&str; 5] = ["exact", "oep", "exchange-only", "gs-ec", "gs-ic"];
const THEORIES: [Theory; 5] = [Theory::Exact, Theory::Oep, Theory::Oep, Theory::GsEc, Theory::GsIc];
const LATTICE_KEYS: [&str; 3] = ["density", "density_weights", "models"];
const MOLECULE_KEYS: [&str; 6] =
    ["density", "density_weights", "model_functional", "potential_basis", "regularisation", "line"];
/// How far the default line runs past the outermost atoms, in bohr.
const MARGIN: f64 = 8.0;

impl Reader<'_> {
    pub(super) fn exact(&mut self, job: &mut Job) -> Result<Option<ExactInput>> {
        let lattice = matches!(job.calculation.system, SystemInput::Lattice(_));
        let mut section =
            self.section("[exact]", if lattice { &LATTICE_KEYS } else { &MOLECULE_KEYS })?;
        let given =
            ["density", "density_weights"].into_iter().find(|key| section.get(key).is_some());
        let theory = match FUNCTIONALS
            .iter()
            .position(|name| *name == job.calculation.method.functional)
        {
            Some(index) => THEORIES[index],
            None if self.document.root.get("exact").is_none() => return Ok(None),
            None if job.calculation.method.functional == "hf" && given.is_some() => {
                Theory::MeanField
            }
            None => {
                let names = FUNCTIONALS.join(", ");
                return Err(section.error(
                    "",
                    format!("[exact] needs one of the functionals {names}, or hf with a density"),
                ));
            }
        };
        self.check_exact(job, theory)?;
        if let Some(key) = given.filter(|_| !matches!(theory, Theory::Exact | Theory::MeanField)) {
            return Err(section.error(
                key,
                "a density can be given to the functionals \"exact\" and \"hf\" only",
            ));
        }
        let location = given
            .map_or_else(|| self.place("method", "functional"), |key| section.location(key))
            .clone();
        let mut input = ExactInput {
            theory,
            density: read_density(&mut section, job)?,
            location,
            ..Default::default()
        };
        match &mut job.calculation.system {
            SystemInput::Lattice(lattice) if !is_connected(lattice) => {
                let cause = "the lattice falls into unconnected pieces, so its density does not fix the potential";
                return Err(self.place("lattice", "bonds").error(cause));
            }
            SystemInput::Lattice(_) => {
                input.models = section.get("models").map(|_| section.flag("models")).transpose()?
            }
            SystemInput::Molecule(molecular) => {
                read_potential(&mut section, molecular, &mut input)?;
                let fitting = &mut self.resolved["basis"]["fitting"];
                if theory != Theory::Oep
                    && fitting.as_str().is_some_and(|name| name.eq_ignore_ascii_case("auto"))
                {
                    (molecular.fitting, *fitting) = (None, "none".into());
                }
            }
        }
        if !section.resolved.is_empty() {
            self.finish("exact", section);
        }
        Ok(Some(input))
    }

    /// Where a key is, or else its table, or else the input.
    fn place(&self, table: &str, key: &str) -> &crate::error::Location {
        let root = &self.document.root;
        &root.get(table).map_or(root, |table| table.get(key).unwrap_or(table)).location
    }

    fn check_exact(&self, job: &Job, theory: Theory) -> Result<()> {
        let (method, lattice) =
            (&job.calculation.method, matches!(job.calculation.system, SystemInput::Lattice(_)));
        let charged = job.calculation.states.iter().any(|state| state.from.len() != state.to.len());
        let model = matches!(theory, Theory::GsEc | Theory::GsIc);
        let optimised = model || theory == Theory::Oep;
        let conflicts = [
            (
                "method",
                "functional",
                model && !lattice,
                "a molecule; \"exact\" gives both models at the exact density",
            ),
            ("method", "orbitals", method.unrestricted, "unrestricted orbitals"),
            (
                "method",
                "scheme",
                optimised && method.scheme == Scheme::EnsembleDensity,
                "the ensemble-density scheme",
            ),
            ("method", "xi", method.xi != 0.0, "xi"),
            ("method", "lambda", method.lambda.is_some(), "lambda"),
            (
                "method",
                "ensemble_correlation",
                method.ensemble_correlation.is_some() && theory != Theory::Oep,
                "ensemble_correlation",
            ),
            (
                "ensemble",
                "kind",
                job.calculation.kind == Kind::Pplb && charged,
                "PPLB ensembles; use kind = \"n-centered\"",
            ),
            ("method", "functional", theory == Theory::GsIc && charged, "charged states"),
            (
                "ensemble",
                "strategy",
                job.calculation.strategy == Strategy::PureStates,
                "pure states",
            ),
            ("properties", "gradients", job.calculation.properties.gradients, "gradients"),
            (
                "properties",
                "ghost_correction",
                job.calculation.properties.ghost_correction,
                "ghost_correction",
            ),
            (
                "properties",
                "densities",
                job.calculation.properties.densities && theory != Theory::Exact,
                "the states' own densities",
            ),
        ];
        let subject = if theory == Theory::MeanField {
            "a given density".into()
        } else {
            format!("functional {:?}", method.functional)
        };
        match conflicts.into_iter().find(|conflict| conflict.2) {
            Some((table, key, _, what)) => {
                Err(self.place(table, key).error(format!("{subject} does not go with {what}")))
            }
            None => Ok(()),
        }
    }
}

fn read_density(section: &mut Section, job: &Job) -> Result<Density> {
    let (electrons, sites) = (job.calculation.system.electrons(), job.calculation.system.size());
    if let Some(weights) =
        section.read("density_weights", |node, key| node.numbers(key, 0.0..=1e3))?
    {
        let ratios = job
            .calculation
            .states
            .iter()
            .map(|state| job.calculation.kind.ratio(state.electrons(electrons), electrons));
        let taken: f64 = ratios.zip(&weights).map(|(ratio, weight)| ratio * weight).sum();
        if section.get("density").is_some()
            || weights.len() != job.calculation.states.len()
            || taken > 1.0 + 1e-12
        {
            let cause = "density_weights replaces density, has one weight a [[state]], and leaves the ground state's not negative";
            return Err(section.error("density_weights", cause));
        }
        return Ok(Density::Weights(weights));
    }
    let Some(node) = section.get("density") else { return Ok(Density::Exact) };
    let occupations = match (&node.value, &job.calculation.system) {
        (Value::Text(_), _) | (_, SystemInput::Molecule(_)) => {
            return section.choice("density", &["exact"]).map(|_| Density::Exact);
        }
        (Value::Array(_), _) => node.numbers("density", -1e6..=1e6)?,
        _ => {
            node.number("density", -1e6..=1e6).map(|first| vec![first, electrons as f64 - first])?
        }
    };
    let excess = occupations.iter().sum::<f64>() - electrons as f64;
    if occupations.len() != sites || excess.abs() > 1e-6 {
        return Err(node
            .location
            .error(format!("density needs {sites} site occupations that sum to {electrons}")));
    }
    section.record("density", &occupations);
    Ok(Density::Sites(
        occupations.iter().map(|occupation| occupation - excess / sites as f64).collect(),
    ))
}

fn read_potential(
    section: &mut Section,
    molecular: &Molecular,
    input: &mut ExactInput,
) -> Result<()> {
    let optimised = input.theory == Theory::Oep;
    input.may_smooth = !optimised && section.get("regularisation").is_none();
    input.regularisation =
        section.read_or("regularisation", if optimised { 1e-5 } else { 1e-4 }, |node, key| {
            node.number(key, 1e-10..=1.0)
        })?;
    let name = section.read_or("potential_basis", "auto".into(), Node::text)?;
    let set =
        molecular.basis.iter().map(|(&element, orbital)| match name.eq_ignore_ascii_case("auto") {
            true => Ok((element, uncontracted(orbital))),
            false => embedded(&name, element).map(|named| (element, uncontracted(&named))),
        });
    input.potential_basis = set
        .collect::<std::result::Result<BasisSet, _>>()
        .map_err(|cause| section.error("potential_basis", cause))?;
    input.line =
        section.read_or("line", default_line(molecular), |node, key| match node.items(key)? {
            [start, end] => Ok([start.triple(key, -1e4..=1e4)?, end.triple(key, -1e4..=1e4)?]),
            _ => Err(node
                .location
                .error("line is two points in bohr, as in [[0, 0, -5], [0, 0, 5]]")),
        })?;
    if input.line[0] == input.line[1] {
        return Err(section.error("line", "the ends of the line are the same point"));
    }
    if input.theory == Theory::Exact || section.get("model_functional").is_some() {
        input.model_functional = section.read_or("model_functional", "vwn5".into(), Node::text)?;
        let functional = Functional::parse(&input.model_functional, None)
            .map_err(|cause| section.error("model_functional", cause))?;
        let of_density =
            functional.kernels.iter().all(|(_, kernel)| kernel.family().components() <= 4);
        let correlation = functional.correlation_part().kernels.len() == functional.kernels.len();
        if input.theory != Theory::Exact
            || !of_density
            || !correlation
            || functional.exact_exchange != 0.0
            || functional.finite_gas != 0.0
        {
            let cause = "model_functional goes with \"exact\", and is a ground-state LDA or GGA for correlation, such as vwn5 or gga_c_pbe";
            return Err(section.error("model_functional", cause));
        }
    }
    Ok(())
}

fn uncontracted(basis: &ElementBasis) -> ElementBasis {
    let primitives = basis
        .shells
        .iter()
        .flat_map(|shell| shell.exponents.iter().map(|&exponent| (shell.momentum, exponent)));
    let distinct = primitives.unique_by(|&(momentum, exponent)| (momentum, exponent.to_bits()));
    let shells =
        distinct.map(|(momentum, exponent)| Shell::primitive(momentum, exponent)).collect();
    ElementBasis {
        source: basis.source.clone(),
        shells,
        core_electrons: 0,
        core_potential: Vec::new(),
    }
}

/// Through the first two atoms, or along z through the only one.
fn default_line(molecular: &Molecular) -> [[f64; 3]; 2] {
    let atoms = &molecular.molecule.atoms;
    let (first, second) = (atoms[0].point(), atoms[atoms.len().min(2) - 1].point());
    let direction = (second - first).normalize_or(Point::Z);
    [(first - direction * MARGIN).into(), (second + direction * MARGIN).into()]
}

fn is_connected(lattice: &Lattice) -> bool {
    let mut pieces = (0..lattice.potential.len()).collect_vec();
    for &(ends, _) in lattice.bonds.iter().filter(|bond| bond.1 != 0.0) {
        let [kept, joined] = ends.map(|site| pieces[site]);
        pieces.iter_mut().filter(|piece| **piece == joined).for_each(|piece| *piece = kept);
    }
    pieces.iter().all_equal()
}
