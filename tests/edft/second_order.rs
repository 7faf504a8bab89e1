//! `edft spectrum` with its default method, in which the states mix.

use serde_json::Value;

use crate::numerics::scrambled;
use crate::support::*;

const METHANE: &str = "C 0 0 0\nH 0.629 0.629 0.629\nH -0.629 -0.629 0.629\n\
    H -0.629 0.629 -0.629\nH 0.629 -0.629 -0.629";
const BUTADIENE: &str = "C 0.607 0.402 0\nC -0.607 -0.402 0\nC 1.846 -0.112 0\nC -1.846 0.112 0\n\
    H 0.48 1.482 0\nH -0.48 -1.482 0\nH 2.011 -1.183 0\nH -2.011 1.183 0\n\
    H 2.721 0.524 0\nH -2.721 -0.524 0";

pub fn spectrum_in(folder: &Folder, atoms: &str, flags: &str) -> Outcome {
    let words: Vec<_> = ["spectrum", "m.xyz"].into_iter().chain(flags.split(' ')).collect();
    folder.write("m.xyz", atoms).edft(&words)
}

pub fn spectrum(atoms: &str, flags: &str) -> Value {
    let folder = Folder::new();
    spectrum_in(&folder, atoms, flags).succeeds();
    folder.json("m.json")
}

pub fn state<'a>(results: &'a Value, label: &str) -> &'a Value {
    results["states"].as_array().unwrap().iter().find(|state| state["label"] == label).unwrap()
}

pub fn energies(results: &Value) -> Vec<f64> {
    of_states(results, "excitation_energy_ev")
}

#[test]
fn each_state_is_named_and_measured() {
    let flags = "--basis=aug-cc-pvdz --singlets=2 --triplets=2 --doubles=1 --ions";
    let found = spectrum(FORMALDEHYDE, flags);
    assert_eq!(texts(&found, "label"), ["anion", "T1", "S1", "T2", "S2", "D1", "cation"]);
    assert_eq!(texts(&found, "symmetry")[1..], ["A2", "A2", "A1", "B2", "A1", "B2"]);
    assert_eq!(texts(&found, "character")[2..5], ["n -> pi*", "pi -> pi*", "n -> Rydberg"]);
    // The first four and the last are measured bands. The double is from coupled cluster.
    assert_close(&energies(&found)[2..], &[3.5, 4.0, 6.0, 7.1, 10.4, 10.9], 0.2);
    let rydberg = state(&found, "S2");
    assert_close(&[number(rydberg, "oscillator_strength")], &[0.025], 0.005);
    assert!((0.02..0.1).contains(&number(rydberg, "doubles_weight")));
    assert!(
        number(rydberg, "charge_transfer") > 2.0 * number(state(&found, "S1"), "charge_transfer")
    );
    assert_eq!(numbers(&rydberg["dipole"]).len(), 3);
    assert!(number(state(&found, "T1"), "oscillator_strength").is_sign_positive());
}

#[test]
fn a_degenerate_level_is_one_row_in_any_orientation_and_order() {
    let flags = "--basis=6-31g --singlets=1 --triplets=2";
    let found = spectrum(METHANE, flags);
    let singlet = state(&found, "S1");
    assert!(singlet["symmetry"] == "T2" && singlet["degeneracy"] == 3);
    for seed in 0..3 {
        let turned = spectrum(&scrambled(METHANE, seed, 8), flags);
        assert_close(&energies(&turned), &energies(&found), 0.003);
    }

    // A small distortion splits it in three, which share its strength.
    let distorted = METHANE.replace("H 0.629 0.629 0.629", "H 0.632 0.629 0.626");
    let split = spectrum(&distorted, "--basis=6-31g --singlets=3");
    assert_close(&energies(&split)[1..], &[number(singlet, "excitation_energy_ev"); 3], 0.02);
    let strengths =
        ["S1", "S2", "S3"].map(|label| number(state(&split, label), "oscillator_strength"));
    assert_close(&[strengths.iter().sum()], &[number(singlet, "oscillator_strength")], 0.005);
}

#[test]
fn neither_the_threads_nor_the_memory_change_a_level() {
    let free = spectrum(FORMALDEHYDE, "--basis=cc-pvdz --threads=2");
    let tight = spectrum(FORMALDEHYDE, "--basis=cc-pvdz --threads=1 --memory=100MB");
    assert_close(&energies(&tight), &energies(&free), 0.001);
}

#[test]
fn a_refusal_names_a_memory_that_is_accepted() {
    for method in ["second-order", "pure-states"] {
        let within = |megabytes: f64| {
            let flags = format!(
                "--basis=aug-cc-pvtz --method={method} --memory={megabytes}MB --set=scf.max_iterations=1"
            );
            spectrum_in(&Folder::new(), BUTADIENE, &flags)
        };
        within(within(100.0).needed_megabytes()).exits(3, &[]);
    }
}

#[test]
fn a_single_near_a_double_is_lowered_and_flagged() {
    let found = spectrum(BUTADIENE, "--basis=6-31g* --singlets=2");
    let terms = texts(&found, "symmetry");
    let [bright, dark] = ["Bu", "Ag"]
        .map(|term| &found["states"][1 + terms.iter().position(|own| *own == term).unwrap()]);
    assert!(number(bright, "doubles_weight") < 0.1 && bright["multiconfigurational"] == false);
    assert!(number(dark, "doubles_weight") > 0.15 && dark["multiconfigurational"] == true);
    assert!(has_remark(&found, "warnings", "double character"));
}

#[test]
fn a_stopped_spectrum_goes_on_to_the_same_levels() {
    let flags = "--basis=6-31g --singlets=2 --triplets=1 --doubles=1";
    let folder = Folder::new();
    // The hybrid's ground state needs fewer iterations than that of the double.
    spectrum_in(&folder, FORMALDEHYDE, &format!("{flags} --set=scf.max_iterations=8"))
        .exits(3, &[]);
    let resumed = folder.edft(&["restart", "m.h5", "--set=scf.max_iterations=100"]).succeeds();
    assert!(!resumed.log.contains("singlets: iteration"), "{}", resumed.log);
    assert_close(
        &energies(&folder.json("m.json")),
        &energies(&spectrum(FORMALDEHYDE, flags)),
        0.001,
    );
}

#[test]
fn a_scan_follows_the_levels_through_a_crossing() {
    // As nitrogen stretches, its ³Σu⁺ level falls below ³Πg.
    let job = "molecule.file = 'm.xyz'\nbasis.name = '6-31g'\n";
    let folder = Folder::new();
    folder.write("m.xyz", "N 0 0 0\nN 0 0 1.1").write("m.toml", job);
    folder
        .edft(&["scan", "m.toml", "--bond=1,2", "--values=1.0,1.1,1.2", "--triplets=2"])
        .succeeds();
    let points = folder.json("m.json")["scan"]["points"].take();
    assert_eq!(texts(&points[0], "symmetry")[0], "Pig");
    assert_eq!(texts(&points[2], "symmetry")[0], "Sigmau+");
    let alone = spectrum("N 0 0 0\nN 0 0 1.2", "--basis=6-31g --triplets=2");
    assert_close(&energies(&points[2]), &energies(&alone), 0.003);
}

#[test]
fn an_edited_input_is_kept_and_a_stale_one_removed() {
    let folder = Folder::new();
    spectrum_in(&folder, WATER, "--basis=6-31g --singlets=3").succeeds();
    let edited = folder.read("m.S1.toml").replace("6-31g", "cc-pvdz");
    folder.write("m.S1.toml", &edited);
    spectrum_in(&folder, WATER, "--basis=6-31g --singlets=2")
        .exits(0, &["m.S1.toml has been edited"]);
    assert_eq!(folder.read("m.S1.toml"), edited);
    assert!(folder.path("m.S2.toml").exists() && !folder.path("m.S3.toml").exists());
    folder.edft(&["run", "m.S1.new.toml"]).succeeds();
}

#[test]
fn an_equivalent_input_finds_its_fitting_file_from_another_folder() {
    let folder = Folder::new();
    let shells = [0.3, 0.7, 1.6, 4.0, 10.0].map(|exponent| format!("H S\n{exponent} 1.0\n"));
    folder.write("fit.nw", shells.concat() + "H P\n0.9 1.0\nH P\n2.2 1.0\nH D\n1.0 1.0\n");
    let flags = "--basis=sto-3g --triplets=1 --out=elsewhere --set=basis.fitting=fit.nw";
    spectrum_in(&folder, "H 0 0 0\nH 0 0 0.74", flags).succeeds();
    folder.edft(&["run", "elsewhere/m.T1.toml"]).succeeds();
}

#[test]
fn what_the_method_cannot_do_is_left_to_pure_states() {
    let folder = Folder::new();
    spectrum_in(&folder, WATER, "--basis=sto-3g --method=second-order --shared")
        .exits(0, &["only to the doubles"]);
    for flags in ["--functional=pbe0", "--shared", "--set=properties.gradients=true"] {
        let found = spectrum(WATER, &format!("--basis=sto-3g --triplets=1 {flags}"));
        assert_eq!(found["input"]["spectrum"]["method"], "pure-states");
    }
}

#[test]
fn the_approximations_can_be_turned_off_and_change_little() {
    let flags = "--basis=def2-svp --singlets=2 --triplets=2";
    let usual = energies(&spectrum(BUTADIENE, flags));
    let off = format!("{flags} --set=method.approximations=false");
    let whole = energies(&spectrum(BUTADIENE, &off));
    assert_close(&usual, &whole, 0.005);
    assert!(usual.iter().zip(&whole).any(|(usual, whole)| (usual - whole).abs() > 1e-4));
}
