//! The theorems that tie the results together, open shells, and the solvers' safeguards.

use serde_json::Value;

use crate::support::*;

const LITHIUM_HYDRIDE: &str = "Li 0 0 0\nH 0 0 1.595";
const CATION: &str = "{ from = 'HOMO' }";
const ANION: &str = "{ to = 'LUMO' }";
const DENSITY: [&str; 3] =
    ["method.scheme=ensemble-density", "method.grid=coarse", "scf.tolerance=1e-9"];

fn with_density(atoms: &str, functional: &str, states: &[&str], settings: &[&str]) -> Value {
    results(&input(atoms, "6-31g", functional, states), &[&DENSITY[..], settings].concat())
}

fn shifted_orbital_energies(results: &Value) -> Vec<f64> {
    numbers(at(results, "orbitals.energies"))
        .iter()
        .map(|energy| energy + number(results, "levy_zahariev_shift"))
        .collect()
}

#[test]
fn levels_are_shifted_kohn_sham_energies_plus_weight_derivatives() {
    for functional in ["elda", "pbe0"] {
        let found = with_density(
            WATER,
            functional,
            &[SINGLET, DOUBLE],
            &["state.1.weight=0.3", "state.2.weight=0.1"],
        );
        let epsilon = shifted_orbital_energies(&found);
        let ground =
            2.0 * epsilon[..5].iter().sum::<f64>() + number(&found, "energy_terms.nuclear");
        let slopes = [
            0.0,
            number(&found, "states.1.weight_derivative"),
            number(&found, "states.2.weight_derivative"),
        ];
        let levels = [0, 1, 2].map(|moved| {
            ground + moved as f64 * (epsilon[5] - epsilon[4]) + slopes[moved]
                - 0.3 * slopes[1]
                - 0.1 * slopes[2]
        });
        assert_close(&of_states(&found, "energy"), &levels, 1e-7);
        assert_eq!(slopes[2] != 0.0, functional == "elda");
    }
}

#[test]
fn the_ionization_and_affinity_theorems() {
    let run = |minus: f64, plus: f64| {
        with_density(
            LITHIUM_HYDRIDE,
            "b3lyp",
            &[CATION, ANION],
            &[
                &format!("state.1.weight={minus}"),
                &format!("state.2.weight={plus}"),
                "properties.ghost_correction=true",
            ],
        )
    };
    let found = run(0.2, 0.1);
    let epsilon = shifted_orbital_energies(&found);
    let (ionization, affinity) =
        (number(&found, "ionization_potential"), number(&found, "electron_affinity"));
    assert_close(
        &[ionization, affinity, number(&found, "kohn_sham_gap")],
        &[-epsilon[1], -epsilon[2], ionization - affinity],
        1e-7,
    );
    assert!(has_remark(&found, "warnings", "meaningless"));

    // dE/dξ₋ = I + E₀/N and dE/dξ₊ = −A − E₀/N.
    let slope = |minus: f64, plus: f64| {
        (number(&run(0.2 + minus, 0.1 + plus), "ensemble_energy")
            - number(&run(0.2 - minus, 0.1 - plus), "ensemble_energy"))
            / 2e-4
    };
    let per_electron = number(&found, "states.0.energy") / 4.0;
    assert_close(
        &[slope(1e-4, 0.0) - per_electron, -slope(0.0, 1e-4) - per_electron],
        &[ionization, affinity],
        1e-6,
    );
    let corrected = of_states(&found, "corrected_energy");
    assert_close(
        &[number(&found, "exchange_only_discontinuity")],
        &[corrected[1] + corrected[2] - 2.0 * corrected[0] - ionization + affinity],
        1e-7,
    );
}

#[test]
fn janaks_theorem_and_the_kraisler_kronik_form() {
    for (orbitals, table) in [("restricted", "orbitals"), ("unrestricted", "beta_orbitals")] {
        let found = with_density(
            WATER,
            "pbe",
            &[CATION],
            &["ensemble.kind=pplb", "state.1.weight=0.3", &format!("method.orbitals={orbitals}")],
        );
        assert_close(
            &[number(&found, "ionization_potential")],
            &[-number(&found, &format!("{table}.energies.4"))],
            1e-7,
        );
    }
    // With the weighted sum of both determinants' energies, Hartree-Fock at zero weight is
    // Koopmans's theorem.
    let found = results(
        &input(WATER, "6-31g", "hf", &[CATION, "{ from = 'HOMO-1' }"]),
        &["ensemble.kind=pplb", "state.1.weight=0", "state.2.weight=0", "scf.tolerance=1e-9"],
    );
    assert_close(
        &of_states(&found, "excitation_energy")[1..],
        &[4, 3].map(|orbital| -number(&found, &format!("orbitals.energies.{orbital}"))),
        1e-7,
    );
    assert!(has_remark(&found, "notes", "canonical"));
}

#[test]
fn pure_states_are_ground_states_of_their_own_charge_and_spin() {
    let run = |states: &[&str], settings: &[&str]| {
        results(
            &input(WATER, "6-31g", "pbe0", states),
            &[settings, &["method.grid=coarse"]].concat(),
        )
    };
    let pure = run(&[TRIPLET, CATION, ANION], &["ensemble.strategy=pure-states"]);
    let separate: [&[&str]; 4] = [
        &[],
        &["molecule.multiplicity=3"],
        &["molecule.charge=1", "molecule.multiplicity=2"],
        &["molecule.charge=-1", "molecule.multiplicity=2"],
    ];
    assert_close(
        &of_states(&pure, "energy"),
        &separate.map(|settings| number(&run(&[], settings), "ensemble_energy")),
        1e-7,
    );
    assert!(pure["states"][3]["bound"] == false && has_remark(&pure, "warnings", "not bound"));
}

#[test]
fn partly_filled_shells_converge_as_equal_mixtures() {
    let cases = [
        ("C 0 0 0", 3, "P", 3.0, 2),
        ("O 0 0 0", 3, "P", 3.0, 4),
        ("N 0 0 0\nO 0 0 1.151", 2, "Pi", 2.0, 1),
        ("O 0 0 0\nH 0.56 0.56 0.56", 2, "Pi", 2.0, 3),
    ];
    for (atoms, multiplicity, term, partners, ion_multiplicity) in cases {
        for (functional, scheme) in
            [("hf", "state-averaged"), ("pbe0", "state-averaged"), ("pbe", "ensemble-density")]
        {
            let settings = [
                &format!("molecule.multiplicity={multiplicity}"),
                &format!("method.scheme={scheme}"),
                "method.grid=coarse",
                "ensemble.kind=pplb",
            ];
            let found = results(&input(atoms, "cc-pvdz", functional, &[CATION]), &settings);
            assert_eq!(
                (found["states"][0]["symmetry"].as_str(), number(&found, "states.0.degeneracy")),
                (Some(term), partners)
            );
            assert_eq!(found["states"][1]["multiplicity"], ion_multiplicity);
            assert!(
                (8.0..15.0).contains(&number(&found, "ionization_potential_ev")),
                "{atoms} {functional}"
            );
        }
    }
    // Spherically averaged restricted open-shell Hartree-Fock of carbon, as tabulated for cc-pVDZ.
    let carbon = results(
        &input("C 0 0 0", "cc-pvdz", "hf", &[]),
        &["molecule.multiplicity=3", "basis.fitting=none"],
    );
    assert_close(&[number(&carbon, "ensemble_energy")], &[-37.682_391], 2e-6);
}

#[test]
fn weights_that_rise_with_energy_run_with_a_warning() {
    let warned = |atoms: &str, weight: f64| {
        has_remark(
            &results(
                &input(atoms, "6-31g", "hf", &[SINGLET]),
                &[&format!("state.1.weight={weight}")],
            ),
            "warnings",
            "GOK",
        )
    };
    assert_eq!(
        [warned(WATER, 0.5), warned(WATER, 0.6), warned("Be 0 0 0", 0.6)],
        [false, true, false]
    );
}

#[test]
fn a_saddle_point_is_reported_and_left_on_request() {
    let job = input("H 0 0 0\nH 0 0 2.1", "cc-pvdz", "hf", &[SINGLET]);
    let (checked, followed) = (results(&job, &[]), results(&job, &["scf.stability=follow"]));
    assert!(
        has_remark(&checked, "warnings", "saddle point")
            && has_remark(&followed, "warnings", "changed order")
    );
    assert!(number(&followed, "ensemble_energy") < number(&checked, "ensemble_energy") - 0.03);
}

#[test]
fn a_flat_frontier_rotation_is_decoupled() {
    let run = |states: &[&str], rotation: &str| {
        results(
            &input(LITHIUM_HYDRIDE, "cc-pvdz", "hf", states),
            &[&format!("scf.frontier_rotation={rotation}"), "scf.tolerance=1e-8"],
        )
    };
    for (states, chosen) in [
        (&[TRIPLET, SINGLET, DOUBLE][..], "decouple"),
        (&["{ from = 2, to = 3, weight = 0.25 }"], "relax"),
    ] {
        let automatic = run(states, "auto");
        assert_eq!(automatic["frontier_rotation"], chosen);
        assert_close(
            &of_states(&automatic, "energy"),
            &of_states(&run(states, chosen), "energy"),
            1e-6,
        );
    }
}

#[test]
fn collapsed_and_unconverged_states_exit_3() {
    let folder = Folder::new();
    let high = input(
        WATER,
        "6-31g",
        "hf",
        &["{ from = 'HOMO-2', to = 'LUMO', spin = 'triplet', weight = 0.7 }"],
    );
    folder.run(&high, &[]).succeeds();
    folder.run(&high, &["scf.stability=follow"]).exits(3, &["not the one asked for"]);
    folder.run(&high, &["scf.max_iterations=2"]).exits(3, &["not converged"]);
    assert_eq!(folder.json("job.json")["converged"], false);
}

/// The triplet of a broken bond is its two atoms, raised a little since it shares its orbitals with
/// the ionic states.
#[test]
fn stretched_bonds_converge_without_tuning() {
    for (first, distance, functional) in
        [("H", 8.0, "pbe"), ("H", 6.0, "pbe0"), ("Li", 5.0, "hf"), ("Li", 8.0, "pbe0")]
    {
        let job = input(
            &format!("{first} 0 0 0\nH 0 0 {distance}"),
            "aug-cc-pvdz",
            functional,
            &[TRIPLET, SINGLET, DOUBLE],
        );
        let found = results(&job, &["method.grid=coarse"]);
        let atom = |element: &str| {
            let job = input(&format!("{element} 0 0 0"), "aug-cc-pvdz", functional, &[]);
            let settings = ["method.grid=coarse", "molecule.multiplicity=2"];
            number(&results(&job, &settings), "ensemble_energy")
        };
        let levels = of_states(&found, "energy");
        let excess = levels[1] - atom(first) - atom("H");
        let most = if first == "H" { 0.008 } else { 0.022 };
        assert!((0.0..most).contains(&excess), "{first} {functional}: {excess}");
        assert!(levels[1] < levels[2], "{first} {functional}: {levels:?}");
        if first == "H" {
            // Both electrons stay shared, and the two closed shells become degenerate.
            assert_close(&of_states(&found, "ks_dipole"), &[0.0; 12], 1e-5);
            assert_close(&[levels[3]], &[levels[0]], 2e-3);
        }
    }
}
