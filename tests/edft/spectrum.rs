//! `edft orbitals` and `edft spectrum`.

use serde_json::Value;

use crate::numerics::scrambled;
use crate::support::*;

const FORMALDEHYDE: &str = "C 0 0 0\nO 0 0 1.207\nH 0 0.9383 -0.5818\nH 0 -0.9383 -0.5818";
const QUICK: [&str; 4] = ["--functional", "pbe0", "--set", "method.grid=coarse"];

fn run(command: &str, atoms: &str, flags: &[&str]) -> (Folder, Value) {
    let folder = Folder::new();
    folder.write("m.xyz", atoms).edft(&[&[command, "m.xyz"], &QUICK[..], flags].concat()).succeeds();
    let results = folder.json("m.json");
    (folder, results)
}

fn texts<'a>(results: &'a Value, key: &str) -> Vec<&'a str> {
    results["states"].as_array().unwrap()[1..].iter().map(|state| state[key].as_str().unwrap()).collect()
}

#[test]
fn orbitals_have_a_character_and_an_extent() {
    let (_, found) = run("orbitals", &scrambled(FORMALDEHYDE, 1, 4), &["--basis", "aug-cc-pvdz"]);
    let characters = [0, 4, 6, 7, 8, 9].map(|orbital| found["orbitals"]["characters"][orbital].as_str().unwrap());
    assert_eq!(characters, ["core", "sigma", "pi", "n", "pi*", "Rydberg"]);
    assert!(number(&found, "orbitals.extents.9") > 2.0 * number(&found, "orbitals.extents.7"));
}

#[test]
fn the_equivalent_inputs_give_the_same_states() {
    let (folder, found) =
        run("spectrum", FORMALDEHYDE, &["--basis", "6-31++g", "--singlets=2", "--triplets=2", "--doubles=1", "--ions"]);
    let labels = texts(&found, "label");
    let of = |label: &str| &found["states"][1 + labels.iter().position(|known| *known == label).unwrap()];
    assert_eq!(
        ["T1", "S1", "T2", "S2", "D1"].map(|label| of(label)["symmetry"].as_str().unwrap()),
        ["A2", "A2", "A1", "B2", "A1"]
    );
    assert_eq!(
        ["S1", "T2", "S2"].map(|label| of(label)["character"].as_str().unwrap()),
        ["n -> pi*", "pi -> pi*", "n -> Rydberg"]
    );
    assert!(number(of("S1"), "oscillator_strength") < 1e-8 && number(of("S2"), "oscillator_strength") > 5e-3);
    assert!(
        of_states(&found, "energy").is_sorted()
            && number(&found, "singlet_triplet_gap") > 0.0
            && number(&found, "fundamental_gap") > 0.3
    );
    assert!(folder.read("m.svg").contains("<svg"));
    for label in ["S2", "D1", "cation"] {
        folder.edft(&["run", &format!("m.{label}.toml")]).succeeds();
        assert_close(
            &[number(&folder.json(&format!("m.{label}.json")), "states.1.energy")],
            &[number(of(label), "energy")],
            1e-7,
        );
    }
}

#[test]
fn neither_the_origin_nor_a_loss_of_symmetry_matters() {
    let flags = ["--basis", "6-31++g", "--singlets=2"];
    let figures = |atoms: &str| {
        let found = run("spectrum", atoms, &flags).1;
        [1, 2]
            .map(|state| {
                ["excitation_energy", "oscillator_strength"].map(|key| number(&found, &format!("states.{state}.{key}")))
            })
            .concat()
    };
    let symmetric = figures(FORMALDEHYDE);
    assert_close(&figures(&scrambled(FORMALDEHYDE, 2, 8)), &symmetric, 1e-4);
    assert_close(&figures(&FORMALDEHYDE.replace("H 0 0.9383", "H 0.02 0.9483")), &symmetric, 3e-3);
}

#[test]
fn states_of_several_configurations_are_flagged() {
    let (_, found) = run("spectrum", "N 0 0 0\nN 0 0 1.098", &["--basis", "6-31g", "--singlets=2"]);
    for (state, term) in found["states"].as_array().unwrap()[1..].iter().zip(texts(&found, "symmetry")) {
        assert_eq!(state["multiconfigurational"], term != "Pig", "{term}");
    }
    assert!(has_remark(&found, "warnings", "more than one configuration"));
}

#[test]
fn the_shared_mode_is_one_ensemble() {
    let (folder, found) = run("spectrum", WATER, &["--basis", "6-31g", "--singlets=2", "--triplets=1", "--shared"]);
    assert_close(&of_states(&found, "weight"), &[0.25; 4], 1e-12);
    folder.edft(&["run", "m.shared.toml"]).succeeds();
    assert_close(&of_states(&folder.json("m.shared.json"), "energy"), &of_states(&found, "energy"), 1e-5);
}

#[test]
fn a_spectrum_resumes_from_its_checkpoint() {
    let flags = ["--basis", "6-31g", "--singlets=2", "--triplets=1"];
    let (folder, whole) = run("spectrum", WATER, &flags);
    folder
        .edft(&[&["spectrum", "m.xyz", "--out", "cut", "--set", "scf.max_iterations=3"], &QUICK[..], &flags].concat())
        .exits(3, &[]);
    folder.edft(&["restart", "cut/m.h5", "--set", "scf.max_iterations=100"]).succeeds();
    assert_close(&of_states(&folder.json("cut/m.json"), "energy"), &of_states(&whole, "energy"), 1e-7);
    assert!(folder.path("cut/m.S2.toml").is_file());
}

#[test]
fn an_open_shell_is_refused() {
    Folder::new()
        .write("m.xyz", WATER)
        .edft(&["spectrum", "m.xyz", "--basis", "sto-3g", "--charge", "-1"])
        .exits(2, &["11 electrons"]);
}
