//! Each way to keep the integrals against the plain one, on a chain of hydrogen molecules.

use std::sync::Arc;

use itertools::Itertools;
use ndarray::{Axis, concatenate, s};

use super::{FittedRepulsion, Keeping, LocalFitting};
use crate::basis::{Basis, ElementBasis, Shell};
use crate::integrals::{CoulombExchange, Repulsion, ShellPairs, cross_overlap};
use crate::linalg::{Matrix, Precision, eigh, largest, nearest_orthogonal};
use crate::molecule::{Atom, Element};
use crate::states::Grouped;

/// Enough for three tiles, of which the outer two do not meet.
const MOLECULES: usize = 26;

fn chain(shells: &[(usize, f64)]) -> Basis {
    let element = Element::from_number(1).unwrap();
    let atom = |index: usize| {
        let position = [4.4 * (index / 2) as f64, 1.4 * (index % 2) as f64, 0.0];
        Atom::new(element, "", position)
    };
    let shells = shells.iter().map(|&(momentum, exponent)| Shell::primitive(momentum, exponent));
    let set =
        [(element.into(), ElementBasis { shells: shells.collect(), ..ElementBasis::default() })];
    Basis::new(&(0..2 * MOLECULES).map(atom).collect_vec(), &set.into(), false)
}

#[test]
fn every_way_gives_the_same_coulomb_and_exchange_matrices() {
    let bases = [&chain(&[(0, 0.3)]), &chain(&[(0, 0.6), (0, 0.3), (1, 0.6), (2, 0.6)])];
    let pairs = Arc::new(ShellPairs::new(bases[0], 1e-9));
    let overlap = eigh(&cross_overlap(bases[0], bases[0]));
    let orthogonaliser = overlap.function(f64::sqrt);

    // The bonds, mixed at random, and one antibonding orbital as a frontier group.
    let orthonormal = overlap.function(|value| value.sqrt().recip());
    let [left, right] = [0, 1].map(|first| orthonormal.slice(s![.., first..;2]));
    let mut random = fastrand::Rng::with_seed(5);
    let mixing = Matrix::from_shape_simple_fn((MOLECULES, MOLECULES), || random.f64() - 0.5);
    let bonds = (&left + &right).dot(&nearest_orthogonal(&mixing));
    let all = concatenate![Axis(1), bonds, (&left - &right).slice(s![.., ..1])] / 2f64.sqrt();
    let groups = [0..MOLECULES, MOLECULES..MOLECULES + 1];
    let orbitals = Grouped { coefficients: all.view(), groups: &groups, frontier: MOLECULES };

    let matrices = |keeping: Keeping| {
        let mut repulsion = FittedRepulsion::new(bases, 0, pairs.clone(), 0.0);
        repulsion.allocate(keeping, 0, usize::MAX >> 16);
        repulsion.matrices(orbitals, &[true, true])
    };
    let expected = matrices(Keeping::Raw(usize::MAX));
    let errors = |keeping: Keeping| {
        let found = matrices(keeping);
        let sides: [fn(&CoulombExchange) -> Matrix; 2] =
            [|each| each.coulomb.clone(), |each| each.exchange.clone().unwrap()];
        sides.map(|side| {
            let error = |(found, expected)| largest(&(side(found) - side(expected)));
            found.iter().zip(&expected).map(error).fold(0.0, f64::max)
        })
    };
    assert!(largest(&errors(Keeping::White(Precision::Double))) < 2e-9);
    assert!(largest(&errors(Keeping::White(Precision::Single))) < 1e-7);
    // With no room, each tile is a round of its own.
    for bytes in [0, usize::MAX] {
        let local = LocalFitting::new(bases, &orthogonaliser, bytes);
        let [coulomb, exchange] = errors(Keeping::Direct(Some(local)));
        // Without the neighbours of a tile's atoms, the error of exchange would be 1e-4.
        assert!(coulomb < 1e-9 && exchange < 1e-5 && exchange > 1e-12, "{coulomb} {exchange}");
    }
}
