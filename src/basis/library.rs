//! The basis sets embedded in the program.

use include_dir::{Dir, include_dir};

use super::{ElementBasis, reader};
use crate::error::{Location, unknown};
use crate::molecule::Element;

static FILES: Dir = include_dir!("$CARGO_MANIFEST_DIR/basis_sets");
const ATOMIC_POTENTIALS: &str = "sap_helfem_large";

/// Each set's name and text. The first line of a file reads `# NAME, version …`.
fn sets() -> impl Iterator<Item = (&'static str, &'static [u8])> {
    FILES.files().filter_map(|file| {
        let header = file.contents().strip_prefix(b"# ")?.split(|&byte| byte == b'\n').next()?;
        Some((str::from_utf8(header).ok()?.split_once(", version")?.0, file.contents()))
    })
}

fn simplify(name: &str) -> String {
    name.to_lowercase().replace("(d,p)", "**").replace("(d)", "*").replace(['-', '_', ' '], "")
}

/// One element of an embedded set, or the reason why there is none.
pub fn embedded(name: &str, element: Element) -> Result<ElementBasis, String> {
    let listed = || sets().filter(|(name, _)| *name != ATOMIC_POTENTIALS);
    let (name, bytes) = listed()
        .find(|(known, _)| simplify(known) == simplify(name))
        .ok_or_else(|| unknown("basis set", name, listed().map(|(name, _)| name)))?;
    extract(bytes, element).ok_or_else(|| format!("{name} has no functions for {element}"))
}

/// Parses only the lines of one element, which keeps start-up short.
fn extract(bytes: &[u8], element: Element) -> Option<ElementBasis> {
    let text = str::from_utf8(bytes).ok()?;
    let mut wanted = false;
    let lines = text.lines().filter(|line| {
        if line.starts_with(char::is_alphabetic) {
            let first = line.split(' ').next().unwrap_or_default();
            wanted = first == element.symbol() || matches!(first, "BASIS" | "ECP" | "END");
        }
        wanted
    });
    let mut basis = reader::parse(&itertools::join(lines, "\n"), &Location::default())
        .ok()?
        .remove(&element)?;
    basis.source = text.lines().next()?.trim_start_matches("# ").into();
    Some(basis)
}

/// The Gaussian charges (exponent, electrons) whose potential screens the nucleus of a neutral atom.
/// The tightest ones are left out to the extent that a core potential stands for them.
pub fn screening_charges(element: Element, core_electrons: usize) -> Vec<(f64, f64)> {
    let fit = sets()
        .find(|(name, _)| *name == ATOMIC_POTENTIALS)
        .and_then(|(_, bytes)| extract(bytes, element));
    let shells = fit.map(|fit| fit.shells).unwrap_or_default();
    let mut core = core_electrons as f64;
    let primitives =
        shells.iter().flat_map(|shell| shell.exponents.iter().zip(&shell.contractions[0]));
    let without_core = |(&exponent, &charge): (&f64, &f64)| {
        let removed = if core > 0.0 { core.min(-charge) } else { 0.0 };
        core -= removed;
        (exponent, -charge - removed)
    };
    primitives.map(without_core).filter(|&(_, electrons)| electrons != 0.0).collect()
}
