use std::collections::HashMap;

use super::Watched;
use crate::support::*;

pub const TEMPLATE: &str = "basis.name = 'sto-3g'\nbasis.fitting = 'none'\nmethod.functional = 'hf'
state = [{ label = 'T', from = 'HOMO', to = 'LUMO', spin = 'triplet' }]\n";

pub fn hydrogen(index: usize) -> String {
    format!("2\n\nH 0 0 0\nH 0 0 {}\n", 0.7 + 0.01 * index as f64)
}

/// `job.toml`, and `h2.xyz` with this many frames.
pub fn with_frames(count: usize) -> Folder {
    let folder = Folder::new();
    folder
        .write("job.toml", TEMPLATE)
        .write("h2.xyz", (0..count).map(hydrogen).collect::<String>());
    folder
}

/// One column of `edft collect`.
pub fn column(folder: &Folder, heading: &str) -> Vec<String> {
    let table = folder.edft(&["collect", "out"]).succeeds().report;
    let rows =
        csv::Reader::from_reader(table.as_bytes()).into_deserialize::<HashMap<String, String>>();
    rows.map(|row| row.unwrap()[heading].clone()).collect()
}

fn batch(folder: &Folder, more: &[&str]) -> Outcome {
    folder.edft(&[&["batch", "job.toml", "--out", "out"], more].concat())
}

#[test]
fn a_batch_gives_the_energies_of_single_runs_and_survives_a_broken_frame() {
    let folder = with_frames(0);
    folder.write("h2.xyz", [hydrogen(0), "2\n\nH 0 0 0\nXx 0 0 1\n".into(), hydrogen(2)].concat());
    let geometries = ["h2.xyz", "=water.xyz", "missing.xyz"];
    let log = batch(folder.write("=water.xyz", WATER), &geometries)
        .exits(2, &["h2.xyz, line 8", "2 of 5"])
        .log;
    assert!(log.find("missing.xyz").unwrap() < log.find(": done (").unwrap(), "{log}");
    assert_eq!(column(&folder, "name"), ["h2-0001", "h2-0002", "h2-0003", "'=water", "missing"]);
    assert_eq!(column(&folder, "status"), ["done", "failed", "done", "done", "failed"]);
    assert!(column(&folder, "error")[1].contains("unknown element"));
    let single = results(&format!("{TEMPLATE}molecule.atoms = '''{WATER}'''"), &[]);
    let gaps = column(&folder, "T.excitation_energy_ev");
    assert_close(
        &[gaps[3].parse().unwrap()],
        &[number(&single, "states.1.excitation_energy_ev")],
        1e-6,
    );
    assert_eq!(gaps[1], "");

    // Only what was mended or changed is computed again, with or without the checkpoints.
    std::fs::remove_file(folder.path("out/=water.h5")).unwrap();
    std::fs::remove_file(folder.path("out/=water.h5.previous")).unwrap();
    folder.write("h2.xyz", [0, 1, 5].map(hydrogen).concat()).write("missing.xyz", hydrogen(7));
    assert!(batch(&folder, &geometries).succeeds().report.contains("3 computed, 2 done before"));
    assert!(batch(&folder, &geometries).succeeds().report.contains("0 computed, 5 done before"));
}

#[test]
fn a_failure_to_converge_stays_with_its_molecule_and_is_resumed() {
    let folder = with_frames(1);
    let arguments = ["water.xyz", "h2.xyz", "--set", "scf.max_iterations=3"];
    batch(folder.write("water.xyz", BENT_WATER), &arguments)
        .exits(3, &["water: failed", "not converged"]);
    assert_eq!(column(&folder, "status"), ["failed", "done"]);
    batch(&folder, &arguments);
    assert!(folder.read("out/water.log").contains("going on from the checkpoint"));
}

#[test]
fn a_bad_template_or_a_dry_run_writes_nothing() {
    let folder = with_frames(2);
    batch(&folder, &["h2.xyz", "--set", "method.functionl=pbe"]).exits(2, &["functional"]);
    assert!(
        batch(&folder, &["h2.xyz", "--dry-run"])
            .succeeds()
            .report
            .contains("estimated peak memory")
    );
    batch(&folder, &["h2.xyz", "--dry-run", "--memory", "1MB"]).exits(4, &["h2-0002"]);
    batch(folder.write("h2-0001.xyz", hydrogen(0)), &["h2.xyz", "h2-0001.xyz"])
        .exits(2, &["also named h2-0001"]);
    assert!(!folder.path("out").exists());
    folder.edft(&["collect"]).exits(2, &["no results"]);
}

#[test]
fn files_of_one_name_are_told_apart_and_no_input_is_replaced() {
    let folder = with_frames(0);
    for (index, name) in ["a", "b"].into_iter().enumerate() {
        std::fs::create_dir(folder.path(name)).unwrap();
        folder.write(&format!("{name}/ion.xyz"), format!("He 0 0 0\nH 0 0 1.{index}"));
    }
    batch(&folder, &["a", "b/ion.xyz", "a/ion.xyz", "--charge", "1"]).succeeds();
    assert_eq!(column(&folder, "name"), ["a-ion", "b-ion"]);
    assert_eq!(column(&folder, "charge"), ["1", "1"]);
    batch(folder.write("out/h2.log", hydrogen(0)), &["out/h2.log"]).exits(2, &["is an input"]);
    assert_eq!(folder.read("out/h2.log"), hydrogen(0));
}

#[test]
fn a_molecule_gets_all_the_memory_if_it_needs_it() {
    let folder = with_frames(2);
    batch(&folder, &["h2.xyz", "--threads", "2", "--memory", "70MB"]).succeeds();
    batch(&folder, &["h2.xyz", "--set", "basis.name=6-31g", "--memory", "5MB"])
        .exits(4, &["needs at least"]);
}

#[test]
fn an_interrupted_batch_goes_on_and_never_shows_older_results() {
    let folder = with_frames(30);
    let mut run = Watched::start(folder.command(&[
        "batch",
        "job.toml",
        "h2.xyz",
        "--out",
        "out",
        "--threads",
        "2",
    ]));
    assert_eq!(run.until(": done (").signal(libc::SIGTERM).status(), Some(75));
    let statuses = column(&folder, "status");
    assert!(
        statuses.len() == 30 && statuses[29] == "pending" && !statuses.contains(&"failed".into()),
        "{statuses:?}"
    );
    batch(&folder, &["h2.xyz", "--wall-time", "0s"]).exits(75, &["interrupted"]);
    batch(&folder, &["h2.xyz"]).succeeds();
    assert_eq!(column(&folder, "status"), ["done"; 30]);

    let changed = [
        "batch",
        "job.toml",
        "h2.xyz",
        "--out",
        "out",
        "--threads",
        "1",
        "--set",
        "basis.name=6-31g",
    ];
    assert_eq!(
        Watched::start(folder.command(&changed))
            .until("30 molecules")
            .signal(libc::SIGINT)
            .status(),
        Some(75)
    );
    assert_eq!(column(&folder, "status")[29], "pending");
}
