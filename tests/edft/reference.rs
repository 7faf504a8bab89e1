//! Values from an independent implementation on PySCF.

use crate::support::check_reference;

#[test]
fn ensemble_density() {
    check_reference("ensemble-density");
}

#[test]
fn core_potentials() {
    check_reference("heavy");
}

#[test]
fn state_averaged() {
    check_reference("state-averaged");
}

#[test]
fn charged() {
    check_reference("charged");
}

#[test]
fn reks() {
    check_reference("reks");
}
