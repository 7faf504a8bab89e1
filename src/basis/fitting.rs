//! The auxiliary functions that go with an orbital basis.

use itertools::Itertools;

use super::library::set_name;
use super::{ElementBasis, HIGHEST_MOMENTUM, Shell, embedded};
use crate::molecule::Element;

/// A diffuse exponent continues the ratio of the two before it, within these bounds.
const LEAST_DIFFUSE_RATIO: f64 = 2.0;
const GREATEST_DIFFUSE_RATIO: f64 = 3.5;
/// The ratio where there is only one exponent to continue.
const USUAL_DIFFUSE_RATIO: f64 = 2.5;

/// Between the exponents of a generated set.
const RATIO: f64 = 2.0;
/// The valence region's exponents reach this many times the smallest.
const VALENCE_SPAN: f64 = 8.0;
/// Momenta that no product of occupied orbitals has need no functions tighter than this.
const TIGHTEST_POLARISATION: f64 = 12.0;
/// The tightest s function. Each further unit of momentum lowers it tenfold.
const TIGHTEST_CORE: f64 = 1e5;
/// The last elements with no occupied p, d and f shell.
const LAST_WITHOUT_SHELL: [usize; 3] = [2, 20, 56];

/// The published fitting set of the orbital basis's family, with diffuse functions to match, or
/// else a generated one.
pub fn matching_fitting_set(orbital: &ElementBasis, element: Element) -> ElementBasis {
    published(orbital, element).unwrap_or_else(|| generated(orbital, element))
}

/// What the name of an embedded set says about its fitting set.
struct Family {
    fitting_set: &'static str,
    diffuse_layers: usize,
}

impl Family {
    fn of(name: &str) -> Option<Self> {
        let name = name.to_lowercase();
        let fitting_set = if name.ends_with("cc-pvqz") {
            "cc-pvqz-jkfit"
        } else if name.contains("cc-pv") {
            "cc-pvtz-jkfit"
        } else if ["def2", "6-31", "sto"].iter().any(|family| name.starts_with(family)) {
            "def2-universal-jkfit"
        } else {
            return None;
        };
        let diffuse_layers = if name.starts_with("d-aug-") {
            2
        } else {
            usize::from(name.starts_with("aug-") || name.contains('+') || name.ends_with('d'))
        };
        Some(Self { fitting_set, diffuse_layers })
    }
}

fn published(orbital: &ElementBasis, element: Element) -> Option<ElementBasis> {
    let family = Family::of(set_name(&orbital.source)?)?;
    let mut fitting = embedded(family.fitting_set, element).ok()?;
    for _ in 0..family.diffuse_layers {
        add_diffuse_layer(&mut fitting);
    }
    if family.diffuse_layers > 0 {
        fitting.source += ", with even-tempered diffuse functions";
    }
    Some(fitting)
}

/// Continues each angular momentum's exponents geometrically by one.
fn add_diffuse_layer(basis: &mut ElementBasis) {
    for momentum in 0..=HIGHEST_MOMENTUM {
        let next = match exponents(basis, momentum)[..] {
            [smallest, second, ..] => {
                smallest / (second / smallest).clamp(LEAST_DIFFUSE_RATIO, GREATEST_DIFFUSE_RATIO)
            }
            [only] => only / USUAL_DIFFUSE_RATIO,
            [] => continue,
        };
        basis.shells.push(Shell::primitive(momentum, next));
    }
    basis.shells.sort_by_key(|shell| shell.momentum);
}

/// The distinct exponents of one momentum, ascending.
fn exponents(basis: &ElementBasis, momentum: usize) -> Vec<f64> {
    let shells = basis.shells.iter().filter(|shell| shell.momentum == momentum);
    shells.flat_map(|shell| shell.exponents.clone()).sorted_by(f64::total_cmp).dedup().collect()
}

/// Even-tempered functions that span the exponents of the orbital basis's one-centre products.
fn generated(orbital: &ElementBasis, element: Element) -> ElementBasis {
    // Products on two centres need more than the one-centre momenta, even with s functions alone.
    let highest_occupied =
        LAST_WITHOUT_SHELL.iter().filter(|&&last| element.number() > last).count();
    let highest_orbital = orbital.shells.iter().map(|shell| shell.momentum).max().unwrap_or(0);
    let highest = (highest_orbital + highest_occupied.max(1)).max(highest_occupied + 2);

    // The exponent of a product is the sum of those of its factors.
    let all = orbital.shells.iter().flat_map(|shell| shell.exponents.iter().copied());
    let smallest = 2.0 * all.fold(f64::INFINITY, f64::min);

    let mut shells = Vec::new();
    for momentum in 0..=highest.min(HIGHEST_MOMENTUM) {
        let cap = if momentum > 2 * highest_occupied {
            TIGHTEST_POLARISATION.max(VALENCE_SPAN * smallest)
        } else {
            TIGHTEST_CORE / 10f64.powi(momentum as i32)
        };
        let tightest = 2.0 * tightest_factor(orbital, momentum, smallest);
        let largest = tightest.min(cap).max(RATIO * smallest);
        let mut exponent = smallest;
        while exponent < largest * RATIO {
            shells.push(Shell::primitive(momentum, exponent));
            exponent *= RATIO;
        }
    }
    let source = "even-tempered, generated from the orbital basis".into();
    ElementBasis { source, shells, ..Default::default() }
}

/// The tightest product that reaches a momentum has both factors of at least half of it. If the
/// basis has no such functions, the valence functions of its highest momentum stand in.
fn tightest_factor(orbital: &ElementBasis, momentum: usize, smallest: f64) -> f64 {
    let half = momentum.div_ceil(2);
    if let Some(tightest) = exponents(orbital, half).pop() {
        return tightest;
    }
    let lower = (0..half).rev().find_map(|lower| exponents(orbital, lower).pop());
    lower.map_or(smallest, |tightest| tightest.min(VALENCE_SPAN * smallest))
}
