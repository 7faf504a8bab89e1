//! `[method]`.

use itertools::Itertools;

use super::section::Section;
use super::tree::Value;
use super::{Node, Reader};
use crate::energy::{Method, MethodInput, OpenShells, Scheme};
use crate::error::Result;
use crate::grid::GridSize;
use crate::system::SystemInput;
use crate::xc::{Functional, Role};

const KEYS: [&str; 9] = [
    "functional",
    "scheme",
    "open_shells",
    "orbitals",
    "grid",
    "ensemble_correlation",
    "omega",
    "lambda",
    "xi",
];
const GX24_XI: f64 = 0.32;

impl Reader<'_> {
    pub(super) fn method(&mut self, system: &SystemInput) -> Result<(MethodInput, Method)> {
        let mut section = self.section("[method]", &KEYS)?;
        let functional = section.text("functional")?;
        let functional = section.require("functional", functional)?.trim().to_lowercase();
        let scheme = section.choice("scheme", &[Scheme::StateAveraged, Scheme::EnsembleDensity])?;
        let (averaged, gx24) = (scheme == Scheme::StateAveraged, functional == "gx24");
        let rules = [OpenShells::SumRule, OpenShells::TotalDensity, OpenShells::Triplet];
        let open_shells =
            section.read_or("open_shells", rules[if gx24 { 2 } else { 0 }], |node, key| {
                node.choice(key, &rules)
            })?;
        let polarised = !averaged && system.multiplicity() > 1;
        let kinds = ["restricted", "unrestricted"];
        let unrestricted =
            section.read_or("orbitals", kinds[usize::from(polarised)], |node, key| {
                node.choice(key, &kinds)
            })? == kinds[1];
        let input = MethodInput {
            scheme,
            open_shells,
            unrestricted,
            grid: section.read_or("grid", GridSize::Normal, read_grid)?,
            ensemble_correlation: section.text("ensemble_correlation")?,
            omega: section.number("omega", 1e-3..=100.0)?,
            lambda: section.number("lambda", 0.0..=1.0)?,
            xi: section.read_or("xi", if gx24 { GX24_XI } else { 0.0 }, |node, key| {
                node.number(key, -1.0..=1.0)
            })?,
            functional,
        };
        let exact = super::exact::FUNCTIONALS.contains(&input.functional.as_str());
        let method = check(
            &section,
            &MethodInput {
                functional: if exact { "hf".into() } else { input.functional.clone() },
                ..input.clone()
            },
            system,
        )?;
        if polarised && !unrestricted {
            self.warnings.push(
                "restricted orbitals in the ensemble-density scheme leave out the spin polarisation of this open shell"
                    .into(),
            );
        }
        let functional = &method.functional;
        if !functional.has(Role::Exchange)
            && !functional.has(Role::Both)
            && functional.exact_exchange + functional.long_range_exchange == 0.0
        {
            self.warnings
                .push(format!("the functional {:?} has no exchange part", input.functional));
        }
        self.finish("method", section);
        Ok((input, method))
    }
}

fn check(section: &Section, input: &MethodInput, system: &SystemInput) -> Result<Method> {
    let averaged = input.scheme == Scheme::StateAveraged;
    if matches!(system, SystemInput::Lattice(_))
        && (input.functional != "hf" || input.ensemble_correlation.is_some())
    {
        return Err(section.error(
            "functional",
            crate::error::unknown(
                "lattice functional",
                &input.functional,
                super::exact::FUNCTIONALS.into_iter().chain(["hf"]),
            ),
        ));
    }
    Functional::parse(&input.functional, input.omega)
        .map_err(|cause| section.error("functional", cause))?;
    if let Some(name) = &input.ensemble_correlation {
        let correlation = Functional::parse(name, None)
            .map_err(|cause| section.error("ensemble_correlation", cause))?;
        if correlation.correlation_part().kernels.len() != correlation.kernels.len()
            || correlation.exact_exchange != 0.0
        {
            return Err(section.error(
                "ensemble_correlation",
                format!("{name:?} is not a pure correlation functional, such as vwn5, evwn5 or gga_c_pbe"),
            ));
        }
    }
    let method = Method::new(input).map_err(|cause| section.error("lambda", cause))?;
    let total_density = input.open_shells == OpenShells::TotalDensity;
    let conflicts = [
        (
            "orbitals",
            averaged && input.unrestricted,
            "unrestricted orbitals need scheme = \"ensemble-density\"",
        ),
        (
            "open_shells",
            !averaged && input.open_shells != OpenShells::SumRule,
            "open_shells rules, and gx24, need scheme = \"state-averaged\"",
        ),
        (
            "open_shells",
            input.functional == "gx24" && input.open_shells != OpenShells::Triplet,
            "gx24 implies open_shells = \"triplet\"",
        ),
        (
            "open_shells",
            total_density && method.functional.omega != 0.0,
            "the total-density rule needs one share of exact exchange, which a range-separated functional does not have",
        ),
        (
            "lambda",
            input.lambda.is_some() && !total_density,
            "lambda belongs to open_shells = \"total-density\"",
        ),
        (
            "xi",
            input.xi != 0.0 && input.open_shells != OpenShells::Triplet,
            "xi belongs to open_shells = \"triplet\"",
        ),
        (
            "functional",
            averaged && method.functional.finite_gas != 0.0,
            "eVWN5 is a functional of the ensemble density: set scheme = \"ensemble-density\", or use ensemble_correlation = \"evwn5\"",
        ),
    ];
    match conflicts.into_iter().find(|(_, conflict, _)| *conflict) {
        Some((key, _, cause)) => Err(section.error(key, cause)),
        None => Ok(method),
    }
}

fn read_grid(node: &Node, key: &str) -> Result<GridSize> {
    let Value::Array(items) = &node.value else {
        return node.choice(key, &[GridSize::Coarse, GridSize::Normal, GridSize::Fine]);
    };
    let [radial, angular] = &items[..] else {
        return Err(node.location.error("a grid is a name or [radial, angular]"));
    };
    let angular = angular.integer("the number of angular points", 6..=5810)? as usize;
    if !GridSize::ANGULAR_SIZES.contains(&angular) {
        return Err(node.location.error(format!(
            "no Lebedev rule has {angular} points; they have {}",
            GridSize::ANGULAR_SIZES.iter().join(", ")
        )));
    }
    Ok(GridSize::Unpruned([
        radial.integer("the number of radial points", 10..=1000)? as usize,
        angular,
    ]))
}
