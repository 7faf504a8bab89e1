use super::*;
use crate::support::*;

const DIMER: &str = "lattice = { U = 2.0, potential = [-0.5, 0.5] }\nmethod.functional = 'hf'\n\
    state = [{ from = 1, to = 2, weight = 0.2 }]\n";
const ETHYLENE: &str =
    "C 0 0 0.667\nC 0 0 -0.667\nH 0 0.92 1.23\nH 0 -0.92 1.23\nH 0 0.92 -1.23\nH 0 -0.92 -1.23";

fn water() -> String {
    input(WATER, "6-31g", "hf", &[TRIPLET, SINGLET])
}

#[track_caller]
fn assert_point_is(scan: &Value, point: usize, single: &Value) {
    assert_close(&of_states(&points(scan)[point], "energy"), &of_states(single, "energy"), 5e-6);
}

#[test]
fn a_weight_scan_equals_single_runs_and_reports_its_curvature() {
    let folder = Folder::new();
    let report = command(&folder, &water(), "scan --weight S1 --from 0.16 --to 0.22 --points 4")
        .succeeds()
        .report;
    let scan = folder.json("job.json");
    assert_eq!(along(&scan, "value"), [0.16, 0.18, 0.2, 0.22]);
    assert_point_is(
        &scan,
        2,
        &results(&water(), &["state.1.weight=0.3333333333", "state.2.weight=0.2"]),
    );
    // The slope in a weight is the excitation energy, so the curvature is the slope of that.
    let slopes = along(&scan, "states.2.excitation_energy");
    assert_close(
        &[number(&scan, "scan.points.1.curvature")],
        &[(slopes[2] - slopes[0]) / 0.04],
        3e-4,
    );
    assert_close(
        &[number(&scan, "scan.linearity.0.curvature")],
        &[(slopes[3] - slopes[0]) / 0.06],
        3e-4,
    );
    assert!(report.contains("Curvature") && folder.read("job.svg").contains("<polyline"));
    let table = folder.read("job.csv");
    assert!(table.starts_with(
        "weight of S1,ensemble_energy,ground_energy,T1_energy,T1_excitation_energy_ev,"
    ));
    let energies: Vec<f64> =
        table.lines().skip(1).map(|row| row.split(',').nth(1).unwrap().parse().unwrap()).collect();
    assert_eq!(energies, along(&scan, "ensemble_energy"));
}

#[test]
fn without_interaction_there_is_no_curvature() {
    for variable in ["--weight", "--electrons"] {
        let scan = outcome(DIMER, &format!("scan {variable} --set lattice.U=0"));
        let stretches = scan["scan"]["linearity"].as_array().unwrap();
        assert_eq!(stretches.len(), if variable == "--weight" { 1 } else { 2 });
        stretches.iter().for_each(|stretch| assert!(number(stretch, "curvature").abs() < 1e-9));
    }
}

#[test]
fn the_exact_functional_has_no_curvature() {
    let exact = DIMER.replace("'hf'", "'exact'");
    let [exact_scan, mean_field] =
        [&exact, DIMER].map(|job| outcome(job, "scan --weight --to 0.4"));
    assert!(number(&exact_scan, "scan.linearity.0.curvature").abs() < 1e-8);
    assert!(number(&mean_field, "scan.linearity.0.curvature").abs() > 0.01);
    assert_point_is(
        &outcome(&exact, "scan --lattice U --values 1,3"),
        1,
        &results(&exact, &["lattice.U=3"]),
    );
    let interpolated = results(&exact, &["ensemble.strategy=lim"]);
    assert_point_is(&exact_scan, 3, &interpolated);
    command(&Folder::new(), &exact, "scan --electrons").exits(2, &["PPLB"]);
}

#[test]
fn the_electron_number_ends_at_the_ion() {
    let job = input(WATER, "6-31g", "hf", &[]);
    let scan = outcome(&job, "scan --electrons --from 10 --to 9 --points 3");
    let ends =
        [results(&job, &[]), results(&job, &["molecule.charge=1", "molecule.multiplicity=2"])];
    let energies = along(&scan, "ensemble_energy");
    assert_close(
        &[energies[0], energies[2]],
        &ends.map(|end| number(&end, "ensemble_energy")),
        1e-7,
    );
}

#[test]
fn lattice_parameters_equal_single_runs() {
    for (name, setting) in [
        ("U", "U=0.6"),
        ("t", "t=0.6"),
        ("dv", "potential=[-0.3,0.3]"),
        ("v1", "potential=[0.6,0.5]"),
    ] {
        let scan = outcome(DIMER, &format!("scan --lattice {name} --values 0.8,0.6"));
        assert_point_is(&scan, 1, &results(DIMER, &[&format!("lattice.{setting}")]));
    }
}

#[test]
fn bonds_angles_and_dihedrals_move_whole_groups() {
    let peroxide = |[bond, angle, dihedral]: [f64; 3]| {
        input(
            &format!("H\nO 1 0.97\nO 2 {bond} 1 {angle}\nH 3 0.99 2 101 1 {dihedral}"),
            "sto-3g",
            "hf",
            &[],
        )
    };
    for (flags, target) in [
        ("--bond 2 3 --values 1.5,1.6", [1.6, 100.0, 110.0]),
        ("--angle 1,2,3 --from 105 --to 112 --step 7", [1.45, 112.0, 110.0]),
        ("--dihedral 1 2 3 4 --values -170,-60", [1.45, 100.0, -60.0]),
    ] {
        let scan = outcome(&peroxide([1.45, 100.0, 110.0]), &format!("scan {flags}"));
        assert_point_is(&scan, 1, &results(&peroxide(target), &[]));
    }
}

#[test]
fn frames_in_any_orientation_give_the_same_states() {
    let (folder, mut random) = (Folder::new(), fastrand::Rng::with_seed(7));
    folder.write(
        "path.xyz",
        (0..4).map(|_| format!("3\n\n{}", moved(WATER, &mut random))).collect::<String>(),
    );
    command(&folder, &water(), "scan --frames path.xyz").succeeds();
    let (scan, single) = (folder.json("job.json"), results(&water(), &[]));
    (0..4).for_each(|frame| assert_point_is(&scan, frame, &single));
    assert_eq!(scan["warnings"], single["warnings"]);
}

#[test]
fn a_state_is_followed_when_its_orbital_changes_place() {
    // Stretching the bond lifts the π orbital above the lone pair.
    let job = |atoms: &str, from: &str| {
        input(
            atoms,
            "sto-3g",
            "hf",
            &[&format!("{{ from = '{from}', to = 'LUMO', spin = 'triplet' }}")],
        )
    };
    let scan =
        outcome(&job(FORMALDEHYDE, "HOMO"), "scan --bond 1 2 --from 1.2 --to 1.6 --points 3");
    let stretched = FORMALDEHYDE.replace("1.207", "1.6");
    assert_eq!(results(&job(&stretched, "HOMO"), &[])["states"][1]["symmetry"], "A1");
    assert_eq!(points(&scan)[2]["states"][1]["symmetry"], "A2");
    assert_point_is(&scan, 2, &results(&job(&stretched, "HOMO-1"), &[]));
}

#[test]
fn a_change_of_character_is_flagged() {
    let scan = outcome(&water(), "scan --angle 2 1 3 --values 150,165,180");
    assert_eq!(points(&scan)[1]["changes"], serde_json::json!([]));
    assert!(has_remark(
        &scan,
        "warnings",
        "= 180: T1 changes character: its degeneracy goes from 1 to 2"
    ));
    let scan = outcome(&water(), "scan --bond 1 2 --from 0.9 --to 1.8 --step 0.1");
    assert!(has_remark(&scan, "warnings", "S1 changes character"));
}

#[test]
fn a_failed_point_does_not_end_the_scan() {
    // At a right angle the hole and the particle are one degenerate shell.
    let folder = Folder::new();
    let job = input(ETHYLENE, "sto-3g", "hf", &[TRIPLET]);
    command(&folder, &job, "scan --dihedral 3 1 2 5 --values 30,60,90,120,150")
        .exits(3, &["1 of 5 points failed"]);
    let scan = folder.json("job.json");
    assert_eq!([&scan["converged"], &points(&scan)[2]["converged"]], [false, false]);
    assert_point_is(&scan, 3, &points(&scan)[1]);
    assert_point_is(&scan, 4, &points(&scan)[0]);
    assert!(folder.read("job.csv").lines().nth(3).unwrap().starts_with("90.0,,"));
}

#[test]
fn one_frontier_rotation_holds_throughout() {
    let job = input(LIH, "6-31g", "hf", &[SINGLET, DOUBLE]);
    let line = "scan --weight all --values 0.05,0.3333333333";
    let (scan, forced) = (
        outcome(&job, line),
        outcome(&job, &format!("{line} --set scf.frontier_rotation=decouple")),
    );
    assert_eq!(
        results(&job, &["state.1.weight=0.05", "state.2.weight=0.05"])["frontier_rotation"],
        "relax"
    );
    assert_eq!(scan["frontier_rotation"], "decouple");
    assert_close(&along(&scan, "states.1.energy"), &along(&forced, "states.1.energy"), 5e-6);
}

#[test]
fn an_interrupted_scan_goes_on_where_it_was() {
    let (folder, job) =
        (Folder::new(), water() + "[scan]\nbond = [1, 2]\nfrom = 0.9\nto = 1.2\npoints = 25\n");
    interrupt(
        folder.write("job.toml", &job),
        &["scan", "job.toml", "--threads", "1"],
        "point 3 of",
    );
    std::fs::remove_file(folder.path("job.toml")).unwrap();
    let log = folder.edft(&["restart", "job.h5", "--threads", "1"]).succeeds().log;
    assert!(!log.contains("point 2: ") && log.contains("point 25: "), "{log}");
    let whole = outcome(&job, "scan");
    assert_close(
        &along(&folder.json("job.json"), "states.2.energy"),
        &along(&whole, "states.2.energy"),
        2e-6,
    );
    assert_eq!(folder.read("job.csv").lines().count(), 26);
}

#[test]
fn the_fitted_exchange_is_linear_in_the_weight() {
    let job = input(H2, "6-31g", "slater", &[DOUBLE])
        + "method.scheme = 'ensemble-density'\nmethod.grid = 'coarse'\n";
    let deviation = |scan: &Value| number(scan, "scan.linearity.0.largest_deviation").abs();
    let (plain, fitted) = (
        outcome(&job, "scan --weight --to 1"),
        outcome(&job, "scan --weight --to 1 --fit-exchange-curvature"),
    );
    assert!(deviation(&plain) > 0.03 && deviation(&fitted) < deviation(&plain) / 100.0);
    let setting = format!("state.1.exchange_curvature={}", fitted["scan"]["exchange_curvature"]);
    assert_point_is(&fitted, 5, &results(&job, &[&setting]));
}

#[test]
fn bad_scans_are_refused_before_any_work() {
    for (line, phrase) in [
        ("", "say what to scan"),
        ("--weight S2", "unknown state \"S2\""),
        ("--weight ground", "needs a [[state]]"),
        ("--weight S1 --to 0.9", "negative"),
        ("--weight --set ensemble.strategy=lim", "this scan sets the weights"),
        ("--weight S1 --fit-exchange-curvature", "Slater"),
        ("--bond 1 2", "`from` and `to`"),
        ("--bond 1 4 --values 1", "from 1 to 3"),
        ("--bond 1 1 --values 1", "different atoms"),
        ("--bond 1 2 --from 1 --to 2 --step 0", "too small"),
        ("--bond 1 2 --from nan --to 2", "must lie between"),
        ("--angle 2 1 3 --values 1", "same spot"),
        ("--electrons --from 7", "between 9.0 and 11.0"),
        ("--lattice U --values 1", "no [lattice]"),
        ("--frames none.xyz", "does not exist"),
        ("--frames mixed.xyz", "frame 2 differs"),
        ("--frames job.csv", "would be replaced"),
        ("--set scan.bound=1", "\"bond\""),
    ] {
        let folder = Folder::new();
        folder.write("mixed.xyz", format!("3\n\n{WATER}\n2\n\n{H2}")).write("job.csv", WATER);
        assert!(
            !command(&folder, &water(), &format!("scan {line}"))
                .exits(2, &[phrase])
                .log
                .contains("iteration")
        );
    }
}
