//! `edft spectrum` on open shells, and the labels of a radical's states.

use serde_json::Value;

use crate::numerics::scrambled;
use crate::second_order::{energies, spectrum, spectrum_in, state};
use crate::support::*;

const HYDROXYL: &str = "O 0 0 0\nH 0 0 0.970";
const AMIDOGEN: &str = "N 0 0 0\nH 0 0.803 0.636\nH 0 -0.803 0.636";
const OXYGEN: &str = "O 0 0 0\nO 0 0 1.2075";

fn of_labels(results: &Value, labels: &[&str]) -> Vec<f64> {
    labels.iter().map(|label| number(state(results, label), "excitation_energy_ev")).collect()
}

#[test]
fn a_degenerate_radical_has_all_terms_of_its_configuration() {
    let flags = "--basis=cc-pvdz --multiplicity=2 --doublets=3 --quartets=1";
    let found = spectrum("C 0 0 0\nH 0 0 1.12", flags);
    assert_eq!(texts(&found, "label"), ["Q1", "R1", "R2", "R3"]);
    assert_eq!(texts(&found, "symmetry"), ["Sigma-", "Delta", "Sigma-", "Sigma+"]);
    assert_close(&of_states(&found, "multiplicity"), &[2.0, 4.0, 2.0, 2.0, 2.0], 0.0);
    // The measured band origins of CH.
    assert_close(&energies(&found)[1..], &[0.74, 2.88, 3.23, 3.94], 0.2);
    assert_eq!(state(&found, "R1")["degeneracy"], 2);
    assert_eq!(number(state(&found, "Q1"), "oscillator_strength"), 0.0);
    assert!(number(state(&found, "R1"), "oscillator_strength") > 0.003);
}

#[test]
fn orientation_order_threads_and_count_change_no_level() {
    for atoms in [HYDROXYL, AMIDOGEN] {
        let flags = "--basis=6-31g --multiplicity=2 --quartets=1";
        let found = spectrum(atoms, &format!("{flags} --doublets=3 --threads=2"));
        for seed in 0..2 {
            let turned = scrambled(atoms, seed, 8);
            let other = spectrum(&turned, &format!("{flags} --doublets=6 --threads=1"));
            let labels = ["R1", "R2", "R3", "Q1"];
            assert_close(&of_labels(&other, &labels), &of_labels(&found, &labels), 0.004);
        }
    }
}

#[test]
fn a_far_open_shell_leaves_a_molecule_its_triplet() {
    let alone = spectrum(WATER, "--basis=6-31g --singlets=1 --triplets=1");
    let [singlet, triplet] = [["S1"], ["T1"]].map(|label| of_labels(&alone, &label)[0]);
    let flags = "--basis=6-31g --multiplicity=2 --doublets=2 --quartets=1";
    let doublet = spectrum(&format!("{WATER}\nH 40 0 0"), flags);
    assert_close(&of_labels(&doublet, &["R1", "Q1"]), &[triplet; 2], 0.003);
    // Only the closed shell has de-excitations, which lower its singlet a little.
    assert_close(&of_labels(&doublet, &["R2"]), &[singlet + 0.03], 0.03);
    let strengths =
        [state(&doublet, "R2"), state(&alone, "S1")].map(|own| number(own, "oscillator_strength"));
    assert_close(&[strengths[0] / strengths[1]], &[1.0], 0.15);

    // A singlet of a triplet's spectrum is a flip.
    let pair = format!("{WATER}\nO 40 0 0\nO 40 0 1.2075");
    let flipped = energies(&spectrum(&pair, "--basis=6-31g --multiplicity=3 --singlets=8"));
    assert!(flipped.iter().any(|energy| (energy - triplet).abs() < 0.003), "{flipped:?}");
}

#[test]
fn a_triplet_has_its_triplets_and_singlets() {
    let found = spectrum(OXYGEN, "--basis=cc-pvdz --multiplicity=3");
    let terms = ["S1", "S2", "S3", "T1", "T2"].map(|label| &state(&found, label)["symmetry"]);
    assert_eq!(terms, ["Deltag", "Sigmag+", "Sigmau-", "Deltau", "Sigmau+"]);
    assert_close(&of_labels(&found, &["S1", "S2"]), &[0.98, 1.63], 0.5);
    let flags = ["S2", "S3"].map(|label| &state(&found, label)["multiconfigurational"]);
    assert_eq!(flags, [false, true]);
    assert_close(&of_labels(&found, &["T1", "T2"]), &[6.1, 6.3], 0.25);
    assert_close(&[number(&found, "singlet_triplet_gap_ev")], &of_labels(&found, &["S1"]), 1e-9);
    assert!(has_remark(&found, "notes", "spin flips"));
}

#[test]
fn a_radicals_files_serve_as_a_closed_shells_do() {
    let folder = Folder::new();
    let flags = "--basis=6-31g --multiplicity=2 --doublets=2";
    spectrum_in(&folder, AMIDOGEN, &format!("{flags} --set=scf.max_iterations=3")).exits(3, &[]);
    folder.edft(&["restart", "m.h5", "--set=scf.max_iterations=100"]).succeeds();
    let found = folder.json("m.json");
    assert_close(&energies(&found), &energies(&spectrum(AMIDOGEN, flags)), 0.002);
    assert!(folder.read("m.svg").contains("doublets"));
    folder.edft(&["export", "m.h5", "--state=R1", "--nto=R1.molden"]).succeeds();
    folder.edft(&["run", "m.R1.toml"]).succeeds();
    assert_close(&energies(&folder.json("m.R1.json"))[1..], &energies(&found)[1..2], 0.2);
}

#[test]
fn what_an_open_shell_lacks_is_refused() {
    for (atoms, flags, cause) in [
        (WATER, "--doublets=1", "no doublets for a ground state of multiplicity 1"),
        (AMIDOGEN, "--multiplicity=2 --singlets=1", "no singlets"),
        (AMIDOGEN, "--multiplicity=2 --doubles=1", "no doubles"),
        (AMIDOGEN, "--multiplicity=2 --ions", "needs a closed shell"),
        (AMIDOGEN, "--multiplicity=2 --edge=N", "needs a closed shell"),
        (AMIDOGEN, "--multiplicity=2 --functional=pbe", "needs the second-order method"),
        ("H 0 0 0\nH 0 0 1", "--multiplicity=3", "singlets need a paired electron"),
        ("Cr 0 0 0", "--multiplicity=7", "multiplicity up to 6"),
        ("Ti 0 0 0", "--multiplicity=3", "several terms"),
    ] {
        spectrum_in(&Folder::new(), atoms, &format!("--basis=6-31g {flags}")).exits(2, &[cause]);
    }
}

#[test]
fn a_radicals_state_answers_to_its_former_label() {
    let states =
        ["{ from = 'HOMO-1', to = 'HOMO' }", "{ from = 'HOMO', to = 'LUMO', label = 'R1' }"];
    let job = input(AMIDOGEN, "sto-3g", "hf", &states)
        + "molecule.multiplicity = 2\nensemble.strategy = 'pure-states'\nproperties.densities = true\n";
    let folder = Folder::new();
    folder.run(&job, &[]).succeeds();
    assert_eq!(texts(&folder.json("job.json"), "label"), ["R2", "R1"]);
    for label in ["S1", "R2"] {
        folder.edft(&["export", "job.h5", "--state", label, "--molden", label]).succeeds();
    }
    assert_eq!(folder.read("S1"), folder.read("R2"));
    folder.edft(&["optimize", "job.toml", "--state=s1", "--max-steps=1"]);
    assert_eq!(at(&folder.json("job.json"), "input.optimize.state"), "R2");
}

#[test]
fn a_d_shell_screens_itself() {
    let found = spectrum("Cu 0 0 0\nH 0 0 1.48", "--basis=def2-tzvp --singlets=1 --triplets=2");
    assert_eq!(texts(&found, "symmetry"), ["Sigma+", "Sigma+", "Pi"]);
    // Coupled cluster's, in a larger basis. Without the screening they fall by up to 1.3 eV.
    assert_close(&energies(&found)[1..], &[2.55, 3.08, 3.58], 0.35);
}
