//! The spin coupling against what is known in closed form.

use itertools::Itertools;

use super::channels::Channels;
use super::configurations::{Configurations, Counts};
use super::fock_space::Ladder::{Create, Remove};
use crate::linalg::{Matrix, largest};

/// The open shells of a doublet, a triplet, a quartet, and of π¹, π³ and p².
const GROUNDS: [&[&[u8]]; 6] = [
    &[&[1]],
    &[&[1, 1]],
    &[&[1, 1, 1]],
    &[&[1, 0], &[0, 1]],
    &[&[2, 1], &[1, 2]],
    &[&[1, 1, 0], &[1, 0, 1], &[0, 1, 1]],
];
const COUNTS: Counts = Counts { closed: 2, open: 0, empty: 3 };

fn all_configurations() -> impl Iterator<Item = Configurations> {
    GROUNDS.into_iter().flat_map(|ground| {
        let own = 1 + ground[0].iter().filter(|&&electrons| electrons == 1).count();
        let counts = Counts { open: ground[0].len(), ..COUNTS };
        let multiplicities =
            (1..=own + 2).filter(move |other| [0, 2].contains(&other.abs_diff(own)));
        multiplicities.map(move |multiplicity| Configurations::new(ground, counts, multiplicity))
    })
}

#[test]
fn every_configuration_is_an_eigenfunction_of_the_spin() {
    for configurations in all_configurations() {
        assert!(!configurations.classes.is_empty());
        let expected = (configurations.multiplicity.pow(2) - 1) as f64 / 4.0;
        for channels in configurations.classes.iter().map(|class| &class.channels) {
            let identity = Matrix::eye(channels.space.spin_squared().nrows());
            let excess = channels.space.spin_squared() - &identity * expected;
            assert!(largest(&channels.exact(&excess.dot(&excess))) < 1e-10);
            assert!(largest(&(channels.exact(&identity) - Matrix::eye(channels.count()))) < 1e-10);
        }
    }
}

#[test]
fn the_way_to_amplitudes_and_back_changes_nothing() {
    for configurations in all_configurations() {
        let identity = Matrix::eye(configurations.len());
        assert!(
            largest(&(configurations.lower(configurations.lift(&identity)) - identity)) < 1e-10
        );
    }
}

#[test]
fn each_configuration_has_all_its_terms() {
    let count = |ground: &[&[u8]], multiplicity, class| {
        Channels::new(ground, (multiplicity, false), class).map_or(0, |channels| channels.count())
    };
    // Three open shells make two doublets and a quartet.
    assert_eq!([2, 4].map(|spin| count(GROUNDS[0], spin, [true, true])), [2, 1]);
    // σ π² has ²Δ, ²Σ⁺, ²Σ⁻ and ⁴Σ⁻, and so has π² with a Rydberg electron.
    assert_eq!([2, 4].map(|spin| count(GROUNDS[3], spin, [true, false])), [4, 1]);
    assert_eq!([2, 4].map(|spin| count(GROUNDS[4], spin, [false, true])), [4, 1]);
    // The ground state's partners are no excited states.
    assert_eq!(count(GROUNDS[3], 2, [false, false]), 0);
}

#[test]
fn the_exchange_of_three_open_shells_is_restored() {
    let missed = |multiplicity| {
        let channels = Channels::new(GROUNDS[0], (multiplicity, false), [true, true]).unwrap();
        let exchange = |s, z| [Create(2, s), Remove(2, z), Create(1, z), Remove(1, s)];
        let missed = channels.missed(&channels.space.operator([(-1.0, exchange)]));
        crate::linalg::eigh(&missed).values.iter().copied().collect_vec()
    };
    // The determinants have −½ K_at on average, and the quartet has −K_at.
    assert!((missed(4)[0] + 0.5).abs() < 1e-10);
    // The doublets have ±K_at, so together they have K_at more than the determinants.
    assert!((missed(2).iter().sum::<f64>() - 1.0).abs() < 1e-10);
}
