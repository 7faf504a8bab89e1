//! Which of the exact machinery's theories an input asks for, and whether the rest allows it.

use itertools::Itertools;

use super::{density, potential};
use crate::energy::Scheme;
use crate::error::Result;
use crate::io::input::document::Document;
use crate::io::input::functional::{FunctionalKind, exact_names};
use crate::io::input::reader::Reader;
use crate::io::input::states::is_charged;
use crate::io::input::tree::Node;
use crate::states::Kind;
use crate::system::{Lattice, Molecular, SystemInput};
use crate::tasks::exact::{ExactInput, Theory};
use crate::tasks::{Calculation, Strategy};

const LATTICE_KEYS: [&str; 3] = ["density", "density_weights", "models"];
const MOLECULE_KEYS: [&str; 6] =
    ["density", "density_weights", "model_functional", "potential_basis", "regularisation", "line"];

impl Reader<'_> {
    /// None for a job that runs through the SCF.
    pub(in crate::io::input) fn exact(
        &mut self,
        calculation: &mut Calculation,
    ) -> Result<Option<ExactInput>> {
        let document = self.document;
        let mut section = match calculation.system {
            SystemInput::Lattice(_) => document.section("exact", &LATTICE_KEYS)?,
            SystemInput::Molecule(_) => document.section("exact", &MOLECULE_KEYS)?,
        };
        let density_key = section.first_of(&["density", "density_weights"]);
        let theory = match FunctionalKind::of(&calculation.method.functional) {
            FunctionalKind::Exact(theory) => theory,
            FunctionalKind::HartreeFock if density_key.is_some() => Theory::MeanField,
            _ if document.root.get("exact").is_none() => return Ok(None),
            _ => {
                let names = exact_names().join(", ");
                return Err(section.start.error(format!(
                    "[exact] needs one of the functionals {names}, or hf with a density"
                )));
            }
        };
        check_conflicts(document, calculation, theory)?;

        let mut location = document.location("method", "functional").clone();
        if let Some(key) = density_key {
            section.refuse_if(
                !matches!(theory, Theory::Exact | Theory::MeanField),
                key,
                "a density can be given to the functionals \"exact\" and \"hf\" only",
            )?;
            location = section.location(key).clone();
        }
        let density = density::read(&mut section, calculation)?;
        let mut input = ExactInput { theory, density, location, ..ExactInput::default() };

        match &mut calculation.system {
            SystemInput::Lattice(lattice) => {
                check_connected(document, lattice)?;
                input.models = section.read("models", Node::flag)?;
            }
            SystemInput::Molecule(molecular) => {
                potential::read(&mut section, molecular, &mut input)?;
                if theory != Theory::Oep {
                    self.drop_automatic_fitting(molecular);
                }
            }
        }
        if !section.resolved.is_empty() {
            self.finish("exact", section);
        }
        Ok(Some(input))
    }

    /// An exact result should not carry a fitting error that nobody asked for.
    fn drop_automatic_fitting(&mut self, molecular: &mut Molecular) {
        let fitting = &mut self.resolved["basis"]["fitting"];
        if fitting.as_str().is_some_and(|name| name.eq_ignore_ascii_case("auto")) {
            molecular.fitting = None;
            *fitting = "none".into();
        }
    }
}

fn check_conflicts(document: &Document, calculation: &Calculation, theory: Theory) -> Result<()> {
    let Calculation { system, method, kind, strategy, states, properties, .. } = calculation;
    let subject = match theory {
        Theory::MeanField => "a given density".into(),
        _ => format!("functional {:?}", method.functional),
    };
    let refuse_if = |conflict: bool, table: &str, key: &str, what: &str| {
        if !conflict {
            return Ok(());
        }
        Err(document.location(table, key).error(format!("{subject} does not go with {what}")))
    };

    let model = matches!(theory, Theory::GsEc | Theory::GsIc);
    let molecule = matches!(system, SystemInput::Molecule(_));
    let advice = "a molecule; \"exact\" gives both models at the exact density";
    refuse_if(model && molecule, "method", "functional", advice)?;
    refuse_if(method.unrestricted, "method", "orbitals", "unrestricted orbitals")?;
    let optimised = model || theory == Theory::Oep;
    let of_density = method.scheme == Scheme::EnsembleDensity;
    refuse_if(optimised && of_density, "method", "scheme", "the ensemble-density scheme")?;
    refuse_if(method.xi != 0.0, "method", "xi", "xi")?;
    refuse_if(method.lambda.is_some(), "method", "lambda", "lambda")?;
    let correlated = method.ensemble_correlation.is_some() && theory != Theory::Oep;
    refuse_if(correlated, "method", "ensemble_correlation", "ensemble_correlation")?;

    let charged = states.iter().any(is_charged);
    let advice = "PPLB ensembles; use kind = \"n-centered\"";
    refuse_if(charged && *kind == Kind::Pplb, "ensemble", "kind", advice)?;
    refuse_if(charged && theory == Theory::GsIc, "method", "functional", "charged states")?;
    refuse_if(*strategy == Strategy::PureStates, "ensemble", "strategy", "pure states")?;

    refuse_if(properties.gradients, "properties", "gradients", "gradients")?;
    refuse_if(properties.ghost_correction, "properties", "ghost_correction", "ghost_correction")?;
    let own_densities = properties.densities && theory != Theory::Exact;
    refuse_if(own_densities, "properties", "densities", "the states' own densities")
}

fn check_connected(document: &Document, lattice: &Lattice) -> Result<()> {
    // Each site starts as a piece of its own, and each bond joins two pieces.
    let mut pieces = (0..lattice.potential.len()).collect_vec();
    for &(ends, _) in lattice.bonds.iter().filter(|&&(_, hopping)| hopping != 0.0) {
        let [kept, joined] = ends.map(|site| pieces[site]);
        for piece in pieces.iter_mut().filter(|piece| **piece == joined) {
            *piece = kept;
        }
    }
    if pieces.iter().all_equal() {
        return Ok(());
    }
    Err(document.location("lattice", "bonds").error(
        "the lattice falls into unconnected pieces, so its density does not fix the potential",
    ))
}
