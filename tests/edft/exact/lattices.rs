//! Chains, rings and other lattices.

use super::{ANION, CATION, assert_extracted, compute, lattice, weighted};
use crate::support::*;

#[test]
fn the_reference_lattices() {
    check_reference("lattice");
}

#[test]
fn free_electrons_have_no_correlation() {
    let found = compute(&lattice(
        0.0,
        &[0.0; 6],
        "exact",
        &[weighted(TRIPLET, 0.2), weighted(SINGLET, 0.2), weighted(CATION, 0.1)],
    ));
    let orbitals = [1.0, 2.0, 3.0].map(|k| -2.0 * (k * std::f64::consts::PI / 7.0).cos());
    let (ground, highest) = (2.0 * orbitals.iter().sum::<f64>(), orbitals[2]);
    assert_close(
        &of_states(&found, "energy"),
        &[ground, ground - 2.0 * highest, ground - 2.0 * highest, ground - highest],
        1e-10,
    );
    assert_close(&of_states(&found, "correlation_energy"), &[0.0; 4], 1e-10);
}

#[test]
fn any_lattice_gives_its_levels_whatever_its_numbering() {
    let mut random = fastrand::Rng::with_seed(11);
    for case in 0..24 {
        let (sites, u) = (3 + case % 3, 6.0 * random.f64());
        let potential: Vec<f64> = (0..sites).map(|_| 3.0 * random.f64()).collect();
        let states = match (sites % 2, case % 2) {
            (0, 0) => vec![weighted(TRIPLET, 0.2), weighted(SINGLET, 0.3 * random.f64())],
            _ => vec![weighted(CATION, 0.3 * random.f64()), weighted(ANION, 0.1)],
        };
        let ring = format!(
            "lattice.periodic = {}\nlattice.electrons = {}\n",
            case >= 12,
            sites - sites % 2
        );
        let reversed: Vec<f64> = potential.iter().rev().map(|energy| energy + 1.0).collect();
        let [found, mirrored] = [&potential, &reversed]
            .map(|potential| compute(&(lattice(u, potential, "exact", &states) + &ring)));
        assert_extracted(&found, 1e-7, 1e-6);
        assert_close(
            &of_states(&found, "correlation_energy"),
            &of_states(&mirrored, "correlation_energy"),
            1e-6,
        );
    }
}

#[test]
fn levels_are_extracted_on_the_borders_of_the_weights() {
    let potential = [-0.6, 0.3, -0.1, 0.4];
    let second = r#"{ from = "HOMO-1", to = "LUMO" }"#;
    // In the first three, some weight can move neither up nor down by itself.
    for weights in [[0.0, 0.0], [1.0 / 3.0, 1.0 / 3.0], [0.5, 0.0], [0.2, 0.2], [0.3, 1e-9]] {
        let states = [weighted(SINGLET, weights[0]), weighted(second, weights[1])];
        assert_extracted(&compute(&lattice(1.0, &potential, "exact", &states)), 1e-8, 1e-7);
    }
}

#[test]
fn levels_are_extracted_from_degenerate_states_and_at_given_densities() {
    let states = [weighted(CATION, 0.2), weighted(ANION, 0.0)];
    let ring = compute(&(lattice(2.0, &[0.0; 6], "exact", &states) + "lattice.periodic = true"));
    assert_eq!(of_states(&ring, "degeneracy"), [1.0, 2.0, 2.0]);
    assert_extracted(&ring, 1e-8, 1e-7);

    let chain = lattice(2.0, &[0.0; 4], "exact", &[weighted(SINGLET, 0.3)]);
    assert_extracted(&compute(&(chain + "exact.density = [1.3, 0.8, 1.1, 0.8]")), 1e-8, 1e-7);
}

#[test]
fn an_identity_is_not_passed_off_as_a_check() {
    let dimer = |states: &[String]| lattice(2.0, &[0.0, 1.0], "exact", states);
    assert!(has_remark(&compute(&dimer(&[])), "notes", "by construction"));
    // On the edge of the domain the weight derivatives of F and T_s diverge.
    let on_edge = compute(&(dimer(&[weighted(SINGLET, 0.3)]) + "exact.density = 1.7"));
    assert!(has_remark(&on_edge, "warnings", "by construction"), "{}", on_edge["warnings"]);
}

/// The energies are those of the Lieb–Wu equations at U = 4t.
#[test]
fn uniform_rings_with_full_and_open_shells() {
    for (sites, energy) in [(4, -2.102748483), (6, -3.668706179)] {
        let found =
            compute(&(lattice(4.0, &vec![0.0; sites], "exact", &[]) + "lattice.periodic = true"));
        assert_close(&of_states(&found, "energy"), &[energy], 1e-8);
        assert_close(
            &[number(&found, "correlation_models.gs_ec")],
            &[number(&found, "energy_terms.correlation")],
            1e-8,
        );
    }
}

#[test]
fn a_given_density_gives_back_its_potential() {
    let (potential, states) = ([-0.6, 0.3, -0.1, 0.4], [weighted(SINGLET, 0.3)]);
    for functional in ["exact", "hf"] {
        let found =
            compute(&(lattice(2.0, &potential, functional, &states) + "scf.tolerance = 1e-10"));
        let given = compute(&format!(
            "{}exact.density = {}",
            lattice(2.0, &[0.0; 4], functional, &states),
            found["site_occupations"]
        ));
        assert_close(&numbers(at(&given, "site_potentials.external")), &potential, 1e-7);
        assert_close(&of_states(&given, "energy"), &of_states(&found, "energy"), 1e-7);
    }
}

#[test]
fn lattices_that_are_too_large_or_in_pieces_are_refused() {
    let folder = Folder::new();
    folder
        .run(&lattice(4.0, &[0.0; 10], "exact", &[]), &[])
        .exits(4, &["19404 spin-adapted functions"]);
    folder.run(&lattice(4.0, &[0.0; 600], "exact", &[]), &[]).exits(4, &["too large"]);
    folder
        .run(&lattice(4.0, &[0.0; 4], "exact", &[]), &["lattice.bonds=[[0,1],[2,3]]"])
        .exits(2, &["unconnected"]);
}
