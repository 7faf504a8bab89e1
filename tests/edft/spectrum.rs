//! `edft orbitals` and `edft spectrum --method pure-states`.

use serde_json::Value;

use crate::numerics::scrambled;
use crate::support::*;

const AMMONIA: &str =
    "N 0 0 0.1\nH 0 0.9377 -0.2816\nH 0.81207 -0.46885 -0.2816\nH -0.81207 -0.46885 -0.2816";
const ETHYLENE: &str =
    "C 0 0 0.667\nC 0 0 -0.667\nH 0 0.922 1.23\nH 0 -0.922 1.23\nH 0 0.922 -1.23\nH 0 -0.922 -1.23";
const GLYOXAL: &str =
    "C 0.76 0 0\nC -0.76 0 0\nO 1.39 1.03 0\nO -1.39 -1.03 0\nH 1.22 -1.005 0\nH -1.22 1.005 0";
const PYRAZINE: &str =
    "N 0 0 1.41\nN 0 0 -1.41\nC 0 1.13 0.7\nC 0 -1.13 0.7\nC 0 1.13 -0.7\nC 0 -1.13 -0.7
    H 0 2.06 1.25\nH 0 -2.06 1.25\nH 0 2.06 -1.25\nH 0 -2.06 -1.25";
const QUICK: [&str; 4] = ["--functional", "pbe0", "--set", "method.grid=coarse"];

fn run(command: &str, atoms: &str, flags: &[&str]) -> (Folder, Value) {
    let folder = Folder::new();
    folder
        .write("m.xyz", atoms)
        .edft(&[&[command, "m.xyz"], &QUICK[..], flags].concat())
        .succeeds();
    let results = folder.json("m.json");
    (folder, results)
}

#[test]
fn orbitals_have_a_character_and_an_extent() {
    let (_, found) = run("orbitals", &scrambled(FORMALDEHYDE, 1, 4), &["--basis", "aug-cc-pvdz"]);
    let characters = [0, 4, 6, 7, 8, 9]
        .map(|orbital| found["orbitals"]["characters"][orbital].as_str().unwrap());
    assert_eq!(characters, ["core", "sigma", "pi", "n", "pi*", "Rydberg"]);
    assert!(number(&found, "orbitals.extents.9") > 2.0 * number(&found, "orbitals.extents.7"));
}

#[test]
fn symmetry_tells_pi_and_delta_orbitals_from_sigma() {
    let (_, found) = run("orbitals", "Cu 0 0 0\nH 0 0 1.46", &["--basis", "6-31g"]);
    let orbitals = &found["orbitals"];
    let character = |label: &str| {
        let place = orbitals["symmetries"].as_array().unwrap().iter().position(|own| own == label);
        orbitals["characters"][place.unwrap()].as_str().unwrap()
    };
    assert_eq!(["1delta", "3pi", "2delta"].map(character), ["delta", "pi", "delta*"]);
}

#[test]
fn a_pure_state_keeps_its_remarks() {
    let flags = ["--basis=6-31g", "--doubles=1", "--set=scf.stability=check"];
    let (_, found) = run("spectrum", FORMALDEHYDE, &flags);
    assert!(has_remark(&found, "notes", "D1: "), "{}", found["notes"]);
}

#[test]
fn the_equivalent_inputs_give_the_same_states() {
    let (folder, found) = run(
        "spectrum",
        FORMALDEHYDE,
        &["--basis", "6-31++g", "--singlets=2", "--triplets=2", "--doubles=1", "--ions"],
    );
    let labels = texts(&found, "label");
    let of = |label: &str| {
        &found["states"][1 + labels.iter().position(|known| *known == label).unwrap()]
    };
    assert_eq!(
        ["T1", "S1", "T2", "S2", "D1"].map(|label| of(label)["symmetry"].as_str().unwrap()),
        ["A2", "A2", "A1", "B2", "A1"]
    );
    assert_eq!(
        ["S1", "T2", "S2"].map(|label| of(label)["character"].as_str().unwrap()),
        ["n -> pi*", "pi -> pi*", "n -> Rydberg"]
    );
    assert!(
        number(of("S1"), "oscillator_strength") < 1e-8
            && number(of("S2"), "oscillator_strength") > 5e-3
    );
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
                ["excitation_energy", "oscillator_strength"]
                    .map(|key| number(&found, &format!("states.{state}.{key}")))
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
    for (state, term) in
        found["states"].as_array().unwrap()[1..].iter().zip(texts(&found, "symmetry"))
    {
        assert_eq!(state["multiconfigurational"], term != "Pig", "{term}");
    }
    assert!(has_remark(&found, "warnings", "more than one configuration"));
}

#[test]
fn a_double_between_degenerate_shells_is_left_out_aloud() {
    for mode in [&[][..], &["--shared"]] {
        let flags = [&["--basis", "sto-3g", "--triplets=1", "--doubles=1"], mode].concat();
        let found = run("spectrum", "C 0 0 0.6\nC 0 0 -0.6\nH 0 0 1.66\nH 0 0 -1.66", &flags).1;
        assert_eq!(texts(&found, "label"), ["T1"]);
        assert!(
            has_remark(&found, "warnings", "two degenerate shells")
                && has_remark(&found, "warnings", "only 0 of")
        );
    }
}

/// A row of fused rings with bonds of 1.4 angstrom.
fn acene(rings: usize) -> String {
    let corner = |ring: usize, step: usize, radius: f64| {
        let (sine, cosine) = (step as f64 * std::f64::consts::FRAC_PI_3).sin_cos();
        [1.4 * 3f64.sqrt() * ring as f64 + radius * sine, radius * cosine]
    };
    let mut atoms = String::new();
    for (ring, step) in (0..rings).flat_map(|ring| (0..6).map(move |step| (ring, step))) {
        let (known, fused) = (ring > 0 && step > 3, ring + 1 < rings && (step == 1 || step == 2));
        for (element, radius) in [("C", 1.4), ("H", 2.49)].into_iter().take(if known {
            0
        } else {
            2 - usize::from(fused)
        }) {
            let [x, y] = corner(ring, step, radius);
            atoms += &format!("{element} {x:.8} {y:.8} 0\n");
        }
    }
    atoms
}

#[test]
fn the_lowest_singlets_of_aromatic_rings_are_flagged() {
    let benzene = run("spectrum", &acene(1), &["--basis", "sto-3g", "--singlets=1"]).1;
    assert_eq!(texts(&benzene, "symmetry"), ["B1u + B2u + E1u"]);
    assert_eq!(benzene["states"][1]["multiconfigurational"], true);

    // L_b is half HOMO-1 -> LUMO and half HOMO -> LUMO+1. L_a is mostly HOMO -> LUMO.
    let naphthalene = run("spectrum", &acene(2), &["--basis", "sto-3g", "--singlets=2"]).1;
    let states = naphthalene["states"].as_array().unwrap()[1..].iter();
    let (frontier, mixed): (Vec<_>, Vec<_>) =
        states.partition(|state| state["from"][0] == 34 && state["to"][0] == 35);
    assert!(
        number(frontier[0], "leading_weight") > 0.75 && number(mixed[0], "leading_weight") < 0.6
    );
    assert_eq!(mixed[0]["multiconfigurational"], true);

    // Here the two halves of L_b differ in energy, and only their unscreened coupling shows the
    // mixing.
    let pyrazine = run("spectrum", PYRAZINE, &["--basis", "6-31g", "--singlets=4"]).1;
    let flag = |term: &str| {
        let position = texts(&pyrazine, "symmetry").iter().position(|own| *own == term).unwrap();
        pyrazine["states"][1 + position]["multiconfigurational"].as_bool()
    };
    assert_eq!([flag("B3u"), flag("B2u")], [Some(false), Some(true)]);
}

#[test]
fn flagged_states_are_shifted_by_their_mixing_with_or_without_symmetry() {
    let spectrum = |atoms: &str| {
        let (folder, flags) = (
            Folder::new(),
            ["--triplets=2", "--doubles=1", "--set=method.grid=coarse", "--method=pure-states"],
        );
        folder
            .write("m.xyz", atoms)
            .edft(&[&["spectrum", "m.xyz", "--basis", "6-31g*"], &flags[..]].concat())
            .succeeds();
        (folder.json("m.json"), folder)
    };
    let (found, folder) = spectrum(GLYOXAL);
    assert_eq!(texts(&found, "label"), ["T1", "T2", "D1"]);
    assert!(
        found["states"][1]["multiconfigurational"] == false
            && found["states"][1]["mixing_shift"].is_null()
    );
    // These are QUEST's values. One configuration puts T2 0.6 eV too high, and D1 1 eV.
    assert_close(&of_states(&found, "excitation_energy_ev")[1..], &[2.49, 3.89, 5.49], 0.35);
    for (state, label) in [(2, "T2"), (3, "D1")] {
        let [energy, shift] =
            ["energy", "mixing_shift"].map(|key| number(&found, &format!("states.{state}.{key}")));
        assert!(folder.read(&format!("m.{label}.toml")).contains("for the other configurations"));
        folder
            .edft(&["run", &format!("m.{label}.toml"), "--set", "properties.densities=false"])
            .succeeds();
        assert_close(
            &[number(&folder.json(&format!("m.{label}.json")), "states.1.energy") + shift],
            &[energy],
            1e-7,
        );
    }
    let bent = spectrum(&GLYOXAL.replace("O 1.39 1.03 0", "O 1.392 1.03 0.01")).0;
    assert_close(
        &of_states(&bent, "excitation_energy_ev"),
        &of_states(&found, "excitation_energy_ev"),
        0.03,
    );
}

#[test]
fn a_bright_valence_state_is_found_among_rydberg_states() {
    let found = run("spectrum", ETHYLENE, &["--basis", "aug-cc-pvdz", "--singlets=2"]).1;
    assert_eq!(texts(&found, "character"), ["pi -> pi*", "pi -> Rydberg"]);
}

#[test]
fn the_strength_of_minimal_hydrogen_is_the_textbook_one() {
    // <g|z|u> = R / (2 sqrt(1 - S^2)), and S = 0.6593 at 1.4 bohr (Szabo and Ostlund, section
    // 3.5.2).
    let found =
        run("spectrum", "H 0 0 0\nH 0 0 0.740848", &["--basis", "sto-3g", "--singlets=1"]).1;
    let strength = 2.0 * 0.49 / (1.0 - 0.6593f64.powi(2));
    let wanted = 2.0 / 3.0 * number(&found, "states.1.excitation_energy") * strength;
    assert_close(&[number(&found, "states.1.oscillator_strength")], &[wanted], 2e-4);
}

#[test]
fn high_rydberg_singlets_converge_with_a_meta_gga() {
    let folder = Folder::new();
    let flags = [
        "--basis",
        "aug-cc-pvdz",
        "--singlets=4",
        "--functional",
        "m08-hx",
        "--set",
        "method.grid=coarse",
    ];
    folder.write("m.xyz", AMMONIA).edft(&[&["spectrum", "m.xyz"], &flags[..]].concat()).succeeds();
    let found = folder.json("m.json");
    assert_eq!(texts(&found, "symmetry"), ["A1", "E", "A1", "A1"]);
    // QUEST has 6.59 eV and f = 0.086 for the first, and 8.16 eV for the second.
    assert_close(&of_states(&found, "excitation_energy_ev")[1..3], &[6.59, 8.16], 0.2);
    assert_close(&[number(&found, "states.1.oscillator_strength")], &[0.086], 0.02);

    // The last one has no stationary point.
    assert_eq!(
        [3, 4].map(|state| found["states"][state]["confined"].as_bool()),
        [Some(false), Some(true)]
    );
    assert!(has_remark(&found, "notes", "confined"));
    folder.edft(&["run", "m.S4.toml"]).succeeds();
    assert_close(
        &[number(&folder.json("m.S4.json"), "states.1.energy")],
        &[number(&found, "states.4.energy")],
        1e-5,
    );
}

#[test]
fn a_confined_state_has_no_derivatives() {
    let job = input(WATER, "sto-3g", "hf", &[SINGLET]) + "scf.confined = true\n";
    Folder::new().run(&job, &[]).exits(2, &["confined needs", "pure-states"]);
    for key in ["densities", "gradients"] {
        let settings = ["ensemble.strategy=pure-states", &format!("properties.{key}=true")];
        Folder::new().run(&job, &settings).exits(2, &["not stationary", key]);
    }
    let folder = Folder::new();
    folder.write("m.toml", job + "ensemble.strategy = 'pure-states'\n");
    folder.edft(&["optimize", "m.toml"]).exits(2, &["not stationary"]);
}

#[test]
fn the_shared_mode_is_one_ensemble() {
    let (folder, found) =
        run("spectrum", WATER, &["--basis", "6-31g", "--singlets=2", "--triplets=1", "--shared"]);
    assert_close(&of_states(&found, "weight"), &[0.25; 4], 1e-12);
    let mean = of_states(&found, "energy").iter().sum::<f64>() / 4.0;
    assert_close(&[number(&found, "ensemble_energy")], &[mean], 1e-9);
    folder.edft(&["run", "m.shared.toml"]).succeeds();
    assert_close(
        &of_states(&folder.json("m.shared.json"), "energy"),
        &of_states(&found, "energy"),
        1e-5,
    );
}

#[test]
fn a_spectrum_resumes_from_its_checkpoint() {
    let flags = ["--basis", "6-31g", "--singlets=2", "--triplets=1"];
    let (folder, whole) = run("spectrum", WATER, &flags);
    folder
        .edft(
            &[
                &["spectrum", "m.xyz", "--out", "cut", "--set", "scf.max_iterations=3"],
                &QUICK[..],
                &flags,
            ]
            .concat(),
        )
        .exits(3, &[]);
    folder.edft(&["restart", "cut/m.h5", "--set", "scf.max_iterations=100"]).succeeds();
    assert_close(
        &of_states(&folder.json("cut/m.json"), "energy"),
        &of_states(&whole, "energy"),
        1e-7,
    );
    assert!(folder.path("cut/m.S2.toml").is_file());
}

#[test]
fn pure_states_refuse_an_open_shell() {
    let folder = Folder::new();
    let spectrum = |atoms: &str, flags: &[&str]| {
        let command = ["spectrum", "m.xyz", "--basis", "sto-3g", "--functional", "hf"];
        folder.write("m.xyz", atoms).edft(&[&command, flags].concat())
    };
    spectrum(WATER, &["--charge", "-1"]).exits(2, &["11 electrons"]);
    spectrum(WATER, &["--charge", "1", "--set", "molecule.multiplicity=2"])
        .exits(2, &["an open shell needs the second-order method"]);
    spectrum("O 0 0 0\nO 0 0 1.2", &[]).exits(2, &["partly filled degenerate shell"]);
}
