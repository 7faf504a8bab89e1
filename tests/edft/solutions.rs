//! The right solution, or a word on why it may not be.

use serde_json::Value;

use crate::support::*;

const PURE: &str = "ensemble.strategy=pure-states";
const NITROGEN: &str = "N 0 0 0\nN 0 0 1.098";
const UNRESTRICTED: [&str; 3] =
    ["method.scheme=ensemble-density", "method.orbitals=unrestricted", "basis.fitting=none"];

fn command(name: &str, job: &str, flags: &str) -> Value {
    let folder = Folder::new();
    let words: Vec<_> = [name, "job.toml"].into_iter().chain(flags.split_whitespace()).collect();
    folder.write("job.toml", job).edft(&words).succeeds();
    folder.json("job.json")
}

#[test]
fn following_a_saddle_point_ends_at_pyscfs_minimum() {
    for (atoms, multiplicity, minimum) in
        [("H 0 0 0\nH 0 0 3", 1, -0.998721), ("O 0 0 0\nO 0 0 2", 3, -149.543384)]
    {
        let job =
            input(atoms, "cc-pvdz", "hf", &[]) + &format!("molecule.multiplicity = {multiplicity}");
        assert!(has_remark(&results(&job, &UNRESTRICTED), "warnings", "saddle point"));
        let followed = results(&job, &[&UNRESTRICTED[..], &["scf.stability=follow"]].concat());
        assert_close(&of_states(&followed, "energy"), &[minimum], 1e-5);
        assert!(!has_remark(&followed, "warnings", "saddle point"));
    }
}

#[test]
fn a_doubtful_ground_state_is_named_with_or_without_other_states() {
    let salt = |states| input("Na 0 0 0\nCl 0 0 12", "6-31g", "pbe", states);
    let unchecked = results(&salt(&[]), &["scf.stability=off"]);
    assert!(has_remark(&unchecked, "warnings", "empty orbital"));
    let stretched = input("N 0 0 0\nN 0 0 2", "6-31g", "hf", &[r#"{ from = "3sigmag" }"#]);
    for settings in [&[][..], &[PURE]] {
        assert!(has_remark(&results(&stretched, settings), "warnings", "ground state is a saddle"));
    }
}

#[test]
fn a_core_hole_can_be_put_on_one_atom_and_is_no_ionization_potential() {
    let holes = [r#"{ from = "N2:1s" }"#, r#"{ from = "n1:1S" }"#, r#"{ from = "3sigmag" }"#];
    let found = results(&input(NITROGEN, "cc-pvdz", "hf", &holes), &[PURE]);
    let levels = of_states(&found, "excitation_energy_ev");
    // From PySCF, with the hole localised by hand.
    assert_close(&levels[1..3], &[412.657; 2], 0.02);
    assert_eq!(texts(&found, "transition"), ["N2:1s ->", "N1:1s ->", "3sigmag ->"]);
    assert_eq!(number(&found, "ionization_potential_ev"), levels[3]);
    assert!(!has_remark(&found, "warnings", "delocalised"));

    let spread = results(&input(NITROGEN, "cc-pvdz", "hf", &["{ from = 1 }"]), &[PURE]);
    assert!(
        has_remark(&spread, "warnings", "\"N1:1s\"") && spread["ionization_potential"].is_null()
    );
    for (name, cause) in [("O1:1s", "unknown atom"), ("N1:1x", "core shell"), ("N1:2p", "N1:1s")] {
        let job = input(NITROGEN, "sto-3g", "hf", &[&format!("{{ from = '{name}' }}")]);
        Folder::new().run(&job, &[PURE]).exits(2, &["line 7", cause]);
    }
}

#[test]
fn core_excitations_into_diffuse_orbitals_keep_their_order() {
    let states =
        ["2b2", "3b2"].map(|to| format!("{{ from = 'O1:1s', to = '{to}', spin = 'triplet' }}"));
    let found = results(&input(WATER, "aug-cc-pvdz", "pbe0", &[&states[0], &states[1]]), &[PURE]);
    assert_close(&of_states(&found, "excitation_energy_ev")[1..], &[537.384, 540.096], 0.02);
}

#[test]
fn two_states_that_converge_to_one_fail() {
    // Followed downhill, both triplets end as the lowest.
    let states =
        ["LUMO", "LUMO+1"].map(|to| format!("{{ from = 'HOMO', to = '{to}', spin = 'triplet' }}"));
    let job = input(
        "Li 0 0 0\nH 0 0 1.6",
        "6-31g",
        "hf",
        &[&states[0], &states[1].replace("LUMO+1", "4sigma")],
    );
    Folder::new()
        .run(&job, &[PURE, "scf.stability=follow"])
        .exits(3, &["T1 and T2 have converged to one"]);
}

#[test]
fn a_scan_finds_the_lower_of_two_solutions_on_its_way_back() {
    // From 2.1 Å down, the first points start on a higher solution than the one from below.
    let job = input("N 0 0 0\nO 0 0 1", "6-31g", "hf", &[])
        + "molecule.multiplicity = 2\nbasis.fitting = 'none'";
    let energies = |flags: &str| {
        let found = command("scan", &job, &format!("--bond 1 2 --points 3 {flags}"));
        let points = found["scan"]["points"].as_array().unwrap().iter();
        (points.map(|point| number(point, "ensemble_energy")).collect::<Vec<_>>(), found)
    };
    let (mut outwards, _) = energies("--from 1.9 --to 2.1");
    let (inwards, found) = energies("--from 2.1 --to 1.9");
    outwards.reverse();
    assert_close(&inwards, &outwards, 1e-6);
    assert!(has_remark(&found, "warnings", "hysteresis"));

    let (one_way, found) = energies("--from 2.1 --to 1.9 --set scan.sweep_back=false");
    assert!(one_way[0] > inwards[0] + 0.1 && has_remark(&found, "warnings", "saddle point"));
}

#[test]
fn a_scan_says_where_the_ground_state_jumps() {
    // Past the square, the bonds of H4 lie along the other side.
    let rectangle = |y: f64| format!("H 0 0 0\nH 1.2 0 0\nH 1.2 {y} 0\nH 0 {y} 0\n");
    let folder = Folder::new();
    folder.write("job.toml", input(&rectangle(1.0), "sto-3g", "hf", &[]));
    folder.write("path.xyz", [0.9, 1.0, 1.5].map(|y| format!("4\n\n{}", rectangle(y))).concat());
    folder.edft(&["scan", "job.toml", "--frames", "path.xyz"]).succeeds();
    let found = folder.json("job.json");
    assert!(has_remark(&found, "warnings", "= 3: ground changes"), "{}", found["warnings"]);
    assert_eq!(at(&found, "scan.points.1.changes").as_array().unwrap().len(), 0);
}

#[test]
fn a_scan_counts_dummy_atoms() {
    let job = input("O\nX 1 1.0\nH 1 0.96 2 52\nH 1 0.96 2 52 3 180", "sto-3g", "hf", &[]);
    let found = command("scan", &job, "--angle 3 1 4 --values 104");
    assert_eq!(found["scan"]["variable"], "angle H3-O1-H4 (degrees)");
    let energy = number(&found, "scan.points.0.ensemble_energy");
    assert_close(&[energy], &of_states(&results(&job, &[]), "energy"), 1e-9);
    Folder::new()
        .write("job.toml", job)
        .edft(&["scan", "job.toml", "--bond=1,2", "--values=1"])
        .exits(2, &["atom 2 is a dummy"]);
}

#[test]
fn a_degenerate_ground_state_distorts() {
    let job = input("H 0 0 0\nH 0 1.1 0\nH 0.952628 0.55 0", "6-31g", "hf", &[])
        + "molecule.multiplicity = 2";
    let found = command("optimize", &job, "--set optimize.tolerance=2e-3");
    assert_eq!(found["states"][0]["degeneracy"], 1);
    assert!(number(&found, "optimization.energy") < -1.6);
}
