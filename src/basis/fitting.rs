//! The auxiliary functions that go with an orbital basis.

use itertools::Itertools;

use super::{ElementBasis, HIGHEST_MOMENTUM, Shell, embedded};
use crate::molecule::Element;

/// The published fitting set of the orbital basis's family, with diffuse functions to match, or else a generated one.
pub fn matching_fitting_set(orbital: &ElementBasis, element: Element) -> ElementBasis {
    let name = orbital
        .source
        .split_once(", version")
        .map_or(String::new(), |(name, _)| name.to_lowercase());
    let published = match &name {
        name if name.ends_with("cc-pvqz") => "cc-pvqz-jkfit",
        name if name.contains("cc-pv") => "cc-pvtz-jkfit",
        name if ["def2", "6-31", "sto"].iter().any(|family| name.starts_with(family)) => {
            "def2-universal-jkfit"
        }
        _ => return generated(orbital, element),
    };
    let Ok(mut fitting) = embedded(published, element) else { return generated(orbital, element) };
    let diffuse = name.starts_with("aug-") || name.contains('+') || name.ends_with('d');
    let layers = if name.starts_with("d-aug-") { 2 } else { usize::from(diffuse) };
    for _ in 0..layers {
        add_diffuse_layer(&mut fitting);
    }
    if layers > 0 {
        fitting.source += ", with even-tempered diffuse functions";
    }
    fitting
}

/// Continues each angular momentum's exponents geometrically by one.
fn add_diffuse_layer(basis: &mut ElementBasis) {
    for momentum in 0..=HIGHEST_MOMENTUM {
        let next = match exponents(basis, momentum)[..] {
            [smallest, second, ..] => smallest / (second / smallest).clamp(2.0, 3.5),
            [only] => only / 2.5,
            [] => continue,
        };
        basis.shells.push(Shell::primitive(momentum, next));
    }
    basis.shells.sort_by_key(|shell| shell.momentum);
}

fn exponents(basis: &ElementBasis, momentum: usize) -> Vec<f64> {
    let shells = basis.shells.iter().filter(|shell| shell.momentum == momentum);
    shells.flat_map(|shell| shell.exponents.clone()).sorted_by(f64::total_cmp).dedup().collect()
}

/// Even-tempered functions that span the exponents of the one-centre products of the orbital basis.
fn generated(orbital: &ElementBasis, element: Element) -> ElementBasis {
    const RATIO: f64 = 2.0;
    let occupied: usize = [2, 20, 56].iter().filter(|&&last| element.number() > last).count();
    let highest_orbital = orbital.shells.iter().map(|shell| shell.momentum).max().unwrap_or(0);
    // Products on two centres need more than the one-centre momenta, even with s functions alone.
    let highest = (highest_orbital + occupied.max(1)).max(occupied + 2).min(HIGHEST_MOMENTUM);
    let all = orbital.shells.iter().flat_map(|shell| shell.exponents.iter().copied());
    let smallest = 2.0 * all.fold(f64::INFINITY, f64::min);
    let mut shells = Vec::new();
    for momentum in 0..=highest {
        // The tightest product that reaches this momentum has both factors of at least half of it.
        let factor = (0..=momentum.div_ceil(2)).rev().find_map(|half| {
            let tightest = exponents(orbital, half).pop()?;
            Some(if half < momentum.div_ceil(2) { tightest.min(8.0 * smallest) } else { tightest })
        });
        let tightest = 2.0 * factor.unwrap_or(smallest);
        let cap = if momentum > 2 * occupied {
            12.0_f64.max(8.0 * smallest)
        } else {
            1e5 / 10f64.powi(momentum as i32)
        };
        let largest = tightest.min(cap).max(2.0 * smallest);
        let ladder = std::iter::successors(Some(smallest), |exponent| Some(exponent * RATIO));
        shells.extend(
            ladder
                .take_while(|&exponent| exponent < largest * RATIO)
                .map(|a| Shell::primitive(momentum, a)),
        );
    }
    ElementBasis {
        source: "even-tempered, generated from the orbital basis".into(),
        shells,
        ..Default::default()
    }
}
