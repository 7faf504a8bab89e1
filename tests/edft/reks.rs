//! Broken bonds, diradicals, and the derivatives of REKS.

use itertools::Itertools;
use serde_json::Value;

use crate::support::*;

const EV: f64 = 27.211386;
const PYRAMIDAL: &str = "C 0 0 0.7\nC 0.02 0 -0.7\nH 0.19 0.92 1.23\nH 0.21 -0.9 1.25\n\
                         H 0.87 0.31 -1.27\nH -0.85 -0.33 -1.26";
const LITHIUM_HYDRIDE: &str = "Li 0 0 0\nH 0 0 3";
const FOUR_ACTIVE: &str = "reks.active=['HOMO-1', 'HOMO', 'LUMO', 'LUMO+1']";

pub fn reks(atoms: &str, basis: &str, functional: &str, singlets: usize) -> String {
    input(atoms, basis, functional, &[]) + &format!("reks.singlets = {singlets}\n")
}

pub fn ethylene(degrees: f64) -> String {
    let (sine, cosine) = degrees.to_radians().sin_cos();
    let (x, y) = (0.92 * sine, 0.92 * cosine);
    format!(
        "C 0 0 0.7\nC 0 0 -0.7\nH 0 0.92 1.26\nH 0 -0.92 1.26\nH {x} {y} -1.26\nH {} {} -1.26",
        -x, -y
    )
}

/// The atoms, with `shift` added to their coordinates.
pub fn moved(atoms: &str, shift: &[f64]) -> String {
    let line = |(line, shift): (&str, &[f64])| {
        let words = line.split_whitespace().collect_vec();
        let coordinate = |axis: usize| words[axis + 1].parse::<f64>().unwrap() + shift[axis];
        format!("{} {}", words[0], (0..3).map(coordinate).join(" "))
    };
    atoms.lines().zip(shift.chunks(3)).map(line).join("\n")
}

pub fn dot(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip_eq(second).map(|(a, b)| a * b).sum()
}

fn energies(results: &Value) -> Vec<f64> {
    of_states(results, "energy")
}

fn curve(job: &str, flags: &str) -> Vec<Value> {
    let folder = Folder::new();
    let arguments = ["scan", "job.toml"].into_iter().chain(flags.split(' ')).collect_vec();
    folder.write("job.toml", job).edft(&arguments).succeeds();
    at(&folder.json("job.json"), "scan.points").as_array().unwrap().clone()
}

#[test]
fn hydrogen_dissociates_to_two_atoms() {
    for functional in ["hf", "b3lyp", "tpss", "wb97x"] {
        let pair = results(&reks("H 0 0 0\nH 0 0 6", "6-31g", functional, 1), &[]);
        let atom =
            results(&input("H 0 0 0", "6-31g", functional, &[]), &["molecule.multiplicity=2"]);
        assert_close(&energies(&pair), &[2.0 * energies(&atom)[0]], 0.005 / EV);
        assert_close(&numbers(at(&pair, "reks.occupations")), &[1.0, 1.0], 0.02);
    }
}

#[test]
fn a_broken_bond_is_found_below_lone_pairs() {
    let fluorine = "F 0 0 0\nF 0 0 2.2";
    for singlets in 1..=2 {
        let job = reks(fluorine, "6-31g", "bhandhlyp", singlets);
        let named = results(&job, &["reks.active=['3sigmag', '3sigmau']"]);
        assert_close(&energies(&results(&job, &[])), &energies(&named), 2e-5);
    }
    Folder::new().run(&input(fluorine, "6-31g", "hf", &[]), &[]).exits(0, &["diradical"]);
}

#[test]
fn two_pairs_far_apart_have_the_energy_of_two_molecules() {
    let level = |atoms: &str, active: &[&str]| {
        let settings = [&["basis.fitting=none"], active].concat();
        energies(&results(&reks(atoms, "6-31g", "hf", 1), &settings))[0]
    };
    let both = level("H 0 0 0\nH 0 0 2\nH 30 0 0\nH 30 0 1.6", &[FOUR_ACTIVE]);
    let apart = level("H 0 0 0\nH 0 0 2", &[]) + level("H 0 0 0\nH 0 0 1.6", &[]);
    assert_close(&[both], &[apart], 1e-8);
}

#[test]
fn a_cold_start_at_a_twisted_bond_ends_on_the_curve_from_the_plane() {
    for singlets in 1..=2 {
        let job = |degrees| reks(&ethylene(degrees), "6-31g", "bhandhlyp", singlets);
        let points = curve(&job(0.0), "--dihedral 3 1 2 5 --from 0 --to 105 --step 15");
        let cold = results(&job(90.0), &[]);
        assert_close(&energies(&cold), &energies(&points[6]), 2e-5);
        assert_close(&numbers(at(&cold, "reks.occupations")), &[1.0, 1.0], 1e-3);
        assert_close(&energies(&points[5]), &energies(&points[7]), 2e-5);
    }
}

#[test]
fn oxygen_has_its_singlets_and_their_terms() {
    let job = |basis, functional| reks("O 0 0 0\nO 0 0 1.2075", basis, functional, 3);
    let found = results(&job("aug-cc-pvdz", "m11"), &["reks.triplets=1"]);
    let levels = energies(&found);
    let above = levels[..3].iter().map(|level| (level - levels[3]) * EV).collect_vec();
    assert_close(&above, &[0.98, 0.98, 1.63], 0.25);
    assert_eq!(texts(&found, "symmetry"), ["Deltag", "Sigmag+", "Sigmag-"]);

    for (functional, is_split) in [("b3lyp", true), ("hf", false)] {
        let log = Folder::new().run(&job("6-31g", functional), &[]).log;
        assert_eq!(log.contains("one degenerate level"), is_split, "{log}");
    }
}

#[test]
fn the_gradients_and_dipoles_are_the_slopes_of_the_levels() {
    let chain = "H 0 0 0\nH 0.1 0 1.3\nH 0 1.7 1.5\nH 0.4 1.9 3.3";
    let cases = [
        (PYRAMIDAL, "hf", 3, "reks.triplets=1"),
        (PYRAMIDAL, "b3lyp", 1, "reks.triplets=1"),
        (PYRAMIDAL, "wb97x", 2, "reks.triplets=0"),
        (PYRAMIDAL, "tpssh", 2, "reks.triplets=0"),
        (LITHIUM_HYDRIDE, "blyp", 3, "reks.triplets=1"),
        (chain, "pbe0", 1, FOUR_ACTIVE),
        (chain, "bhandhlyp", 3, FOUR_ACTIVE),
    ];
    for (atoms, functional, singlets, setting) in cases {
        let run = |atoms: &str, more: &[&str]| {
            let settings = [&["scf.tolerance=1e-10", "method.grid=coarse", setting], more].concat();
            results(&reks(atoms, "sto-3g", functional, singlets), &settings)
        };
        let slopes = |at: &dyn Fn(f64) -> Value, step: f64| {
            let pairs = energies(&at(step)).into_iter().zip(energies(&at(-step)));
            pairs.map(|(up, down)| (up - down) / (2.0 * step)).collect_vec()
        };
        let along = |values: Vec<f64>, way: &[f64]| {
            values.chunks(way.len()).map(|own| dot(own, way)).collect_vec()
        };
        let found = run(atoms, &["properties.gradients=true", "properties.densities=true"]);

        let way = (0..3 * atoms.lines().count()).map(|k| (1.7 * k as f64).sin()).collect_vec();
        let at = |bohr: f64| {
            run(&moved(atoms, &way.iter().map(|x| x * bohr * 0.529177211).collect_vec()), &[])
        };
        assert_close(&along(of_states(&found, "gradient"), &way), &slopes(&at, 5e-4), 5e-6);

        let at =
            |field: f64| run(atoms, &[&format!("molecule.electric_field=[{field}, 0, {field}]")]);
        let dipoles = along(of_states(&found, "dipole"), &[-1.0, 0.0, -1.0]);
        assert_close(&dipoles, &slopes(&at, 4e-6), 2e-4);
    }
}

#[test]
fn the_order_of_the_atoms_and_their_place_change_no_level() {
    let levels = |atoms: &str| energies(&results(&reks(atoms, "6-31g", "hf", 3), &[]));
    let other = moved(&PYRAMIDAL.lines().rev().join("\n"), &[0.3, -2.0, 1.1].repeat(6));
    assert_close(&levels(&other), &levels(PYRAMIDAL), 2e-6);
}

#[test]
fn a_diradical_is_recognised_and_its_input_runs() {
    let folder = Folder::new();
    folder.run(&input(WATER, "6-31g", "b3lyp", &[]), &[]).succeeds();
    assert!(!folder.path("job.reks.toml").exists());

    folder.run(&input("H 0 0 0\nH 0 0 3", "6-31g", "b3lyp", &[]), &[]).exits(0, &["diradical"]);
    folder.edft(&["run", "job.reks.toml"]).succeeds();
    let gain = energies(&folder.json("job.json"))[0] - energies(&folder.json("job.reks.json"))[0];
    assert!(gain > 0.05, "{gain}");

    folder.write("twisted.xyz", ethylene(85.0));
    let log = folder.edft(&["spectrum", "twisted.xyz", "--basis=6-31g", "--singlets=1"]).log;
    assert!(log.contains("diradical"), "{log}");
    folder.edft(&["run", "twisted.reks.toml"]).succeeds();
}

#[test]
fn what_reks_cannot_do_is_refused() {
    let job = reks(LITHIUM_HYDRIDE, "sto-3g", "hf", 2);
    for (setting, cause) in [
        ("reks.singlets=4", "singlets"),
        ("reks.active=['HOMO']", "two orbitals or four"),
        ("reks.active=['HOMO', 'HOMO']", "named twice"),
        ("reks.active=['LUMO', 'LUMO+1']", "half of the active orbitals"),
        ("molecule.multiplicity=3", "singlet"),
        ("ensemble.strategy=pure-states", "does not go with [reks]"),
    ] {
        Folder::new().run(&job, &[setting]).exits(2, &[cause]);
    }
    let plain = input(WATER, "sto-3g", "hf", &[]);
    Folder::new().run(&plain, &["properties.couplings=true"]).exits(2, &["[reks]"]);
}
