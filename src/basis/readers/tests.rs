//! Both formats on one basis, and on damaged copies of it.

use super::{BasisFile, parse};
use crate::basis::{FreeAtom, holds_its_core, matching_fitting_set};
use crate::error::{Location, Result};
use crate::molecule::Element;
use crate::text::mangled;

const NWCHEM: &str = "BASIS \"ao basis\" CARTESIAN\nLi S\n3.0 0.2 -0.1\n0.5 0.8 0.9\nLi D\n\
    0.2 1.0\nU K\n1.0 1.0\nEND\nECP\nLi nelec 2\nLi ul\n2 1.0 0.5\nLi S\n2 1.3 5.8\nU nelec 60\n\
    END\n";
/// With the primitives in the other order.
const GAUSSIAN: &str = "cartesian\n****\nLi 0\nS 2 1.00\n0.5 0.8\n3.0 0.2\nS 2 1.00\n0.5 0.9\n\
    3.0 -0.1\nD 1 1.00\n0.2 1.0\n****\nU 0\nK 1 1.00\n1.0 1.0\n****\n\
    Li 0\nLi-ECP 1 2\np potential\n1\n2 1.0 0.5\ns-p potential\n1\n2 1.3 5.8\n";

fn lithium() -> Element {
    Element::from_symbol("Li").unwrap()
}

fn read(text: &str) -> Result<BasisFile> {
    parse(text, &Location::new("file"), &[lithium()])
}

#[test]
fn neither_the_format_nor_the_order_nor_a_repeat_matters() {
    let first = read(NWCHEM).unwrap().set;
    let contractions = first[&lithium()].shells.iter().map(|shell| shell.contractions.len());
    assert_eq!(contractions.collect::<Vec<_>>(), [2, 1]);
    for text in [NWCHEM, GAUSSIAN, &NWCHEM.repeat(2), &GAUSSIAN.repeat(2)] {
        let file = read(text).unwrap();
        assert_eq!((file.cartesian, &file.set), (Some(true), &first), "{text}");
    }
}

#[test]
fn wrong_columns_and_conflicts_are_refused() {
    for (text, cause) in [
        (NWCHEM.replace("3.0 0.2 -0.1\n", "1 3.0 0.2\n2 "), "line 4: 3 numbers expected"),
        ("Li S\n1 3.0 0.2\n2 0.5 0.8".into(), "line 2: the first column counts the rows"),
        ("Li 0\nS 1 1.0\n3.0 0.2 0.3".into(), "line 3: 2 numbers expected"),
        (format!("{NWCHEM}{}", NWCHEM.replace("5.8", "5.9")), "two different core potentials"),
        (format!("{NWCHEM}{}", NWCHEM.replace("3.0", "3.1")), "a second basis"),
        (NWCHEM.replace("Li D", "Lx D"), "line 5: expected an element"),
    ] {
        let error = read(&text).err().expect(cause).to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn no_damage_makes_a_reader_or_a_check_panic() {
    let mut random = fastrand::Rng::with_seed(2);
    let mut accepted = 0;
    for text in [NWCHEM, GAUSSIAN].iter().cycle().take(10_000) {
        let Ok(file) = read(&mangled(text, &mut random)) else { continue };
        accepted += 1;
        if let Some(basis) = file.set.get(&lithium()).filter(|_| accepted % 20 == 0) {
            holds_its_core(basis, lithium());
            let fitting = matching_fitting_set(basis, lithium());
            FreeAtom::new(basis, lithium()).fitting_error(&fitting);
        }
    }
    assert!((1_000..9_000).contains(&accepted), "{accepted}");
}
