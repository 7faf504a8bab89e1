//! The keys of `[exact]` that describe a molecule's local potential.

use std::ops::RangeInclusive;

use itertools::Itertools;

use crate::basis::{BasisSet, ElementBasis, Shell, embedded};
use crate::error::Result;
use crate::io::input::functional::is_pure_correlation;
use crate::io::input::section::Section;
use crate::io::input::tree::Node;
use crate::molecule::Point;
use crate::system::Molecular;
use crate::tasks::exact::{ExactInput, Theory};
use crate::xc::Functional;

/// The default λ in the penalty λ ∫ |∇v|², for an optimised potential.
const OPTIMISED_REGULARISATION: f64 = 1e-5;
/// The same for the inversion of a density, which is worse conditioned.
const INVERSION_REGULARISATION: f64 = 1e-4;
/// How far the default line runs past the outermost atoms, in bohr.
const MARGIN: f64 = 8.0;
/// Atoms closer than this, in bohr, give no direction.
const SAME_POINT: f64 = 1e-9;
const COORDINATES: RangeInclusive<f64> = -1e4..=1e4;
/// A GGA takes the density and its gradient; more components belong to a meta-GGA.
const GGA_COMPONENTS: usize = 4;

pub fn read(section: &mut Section, molecular: &Molecular, input: &mut ExactInput) -> Result<()> {
    let optimised = input.theory == Theory::Oep;
    let default = if optimised { OPTIMISED_REGULARISATION } else { INVERSION_REGULARISATION };
    input.may_smooth = !optimised && !section.has("regularisation");
    input.regularisation = section.number_or("regularisation", default, 1e-10..=1.0)?;
    input.potential_basis = read_basis(section, &molecular.basis)?;

    input.line = section.read_or("line", default_line(molecular), read_line)?;
    let [start, end] = input.line;
    section.refuse_if(start == end, "line", "the ends of the line are the same point")?;

    if input.theory == Theory::Exact || section.has("model_functional") {
        input.model_functional = read_model_functional(section, input.theory)?;
    }
    Ok(())
}

/// The primitives of the orbital basis, or of a named one.
fn read_basis(section: &mut Section, orbital_basis: &BasisSet) -> Result<BasisSet> {
    let key = "potential_basis";
    let name = section.text_or(key, "auto")?;
    let mut set = BasisSet::new();
    for (&species, orbital) in orbital_basis {
        let primitives = if name.eq_ignore_ascii_case("auto") {
            uncontracted(orbital)
        } else {
            uncontracted(
                &embedded(&name, species.element).map_err(|cause| section.error(key, cause))?,
            )
        };
        set.insert(species, primitives);
    }
    Ok(set)
}

fn uncontracted(basis: &ElementBasis) -> ElementBasis {
    let mut shells = Vec::new();
    for shell in &basis.shells {
        shells.extend(shell.exponents.iter().map(|&each| Shell::primitive(shell.momentum, each)));
    }
    let distinct =
        shells.into_iter().unique_by(|shell| (shell.momentum, shell.exponents[0].to_bits()));
    ElementBasis { source: basis.source.clone(), shells: distinct.collect(), ..Default::default() }
}

fn read_line(node: &Node, key: &str) -> Result<[[f64; 3]; 2]> {
    let [start, end] = node.items(key)? else {
        let cause = "line is two points in bohr, as in [[0, 0, -5], [0, 0, 5]]";
        return Err(node.location.error(cause));
    };
    Ok([start.triple(key, COORDINATES)?, end.triple(key, COORDINATES)?])
}

/// Through the first two atoms, or along z through the only one.
fn default_line(molecular: &Molecular) -> [[f64; 3]; 2] {
    let atoms = &molecular.molecule.atoms;
    let [first, second] = [&atoms[0], atoms.get(1).unwrap_or(&atoms[0])];
    let distance = first.distance(second);
    let [first, second] = [first.point(), second.point()];
    let along_z = Point::from([0.0, 0.0, 1.0]);
    let direction = if distance > SAME_POINT { (second - first) / distance } else { along_z };
    [(first - direction * MARGIN).into(), (second + direction * MARGIN).into()]
}

fn read_model_functional(section: &mut Section, theory: Theory) -> Result<String> {
    let key = "model_functional";
    let name = section.text_or(key, "vwn5")?;
    let functional = Functional::parse(&name, None).map_err(|cause| section.error(key, cause))?;
    let of_density =
        functional.kernels.iter().all(|(_, kernel)| kernel.family().components() <= GGA_COMPONENTS);
    let usable = of_density && is_pure_correlation(&functional) && functional.finite_gas == 0.0;
    section.refuse_if(
        theory != Theory::Exact || !usable,
        key,
        "model_functional goes with \"exact\", and is a ground-state LDA or GGA for correlation, \
         such as vwn5 or gga_c_pbe",
    )?;
    Ok(name)
}
