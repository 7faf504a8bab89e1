//! A job as JSON: its shape stays that of the first release, and a broken one is refused.

use edft::Job;
use serde_json::{Value, json};

use crate::support::{Folder, project};

fn released(name: &str) -> Value {
    let path = project("tests/data/release/serialised").join(format!("{name}.job.json"));
    serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap()
}

#[test]
fn a_job_is_written_as_it_was_read() {
    let names = [
        "weights",
        "unrestricted",
        "orbitals",
        "spectrum",
        "scan",
        "optimization",
        "lattice-exact",
    ];
    for name in names {
        let record = released(name);
        let job: Job = serde_json::from_value(record.clone()).unwrap();
        assert_eq!(json!(job), record, "{name}");
    }
}

#[test]
fn a_job_that_the_solvers_could_not_index_is_refused() {
    let faults = [
        ("weights", "/system/molecule/basis", json!({}), "no functions for"),
        ("weights", "/system/molecule/fitting", json!({}), "fitting set has no functions"),
        ("weights", "/system/molecule/basis/H/shells/0/contractions/0", json!([]), "shell"),
        ("weights", "/system/molecule/basis/H/core_electrons", json!(2), "core potential"),
        ("weights", "/system/molecule/molecule/charge", json!(500), "no electrons"),
        ("weights", "/system/molecule/molecule/multiplicity", json!(0), "multiplicity 0"),
        ("weights", "/states/0/to", json!([{ "index": 9999 }]), "orbital that does not exist"),
        ("weights", "/method/grid", json!([50, 7]), "no such grid"),
        ("weights", "/input", json!(3), "resolved input"),
        ("lattice", "/system/lattice/bonds/0/0", json!([0, 99]), "bond"),
        ("lattice-exact", "/exact/density", json!({ "sites": [1.0] }), "density"),
        ("scan", "/task/path/scan/variable", json!({ "weight": [9] }), "variable"),
        ("scan", "/task/path/scan/values", json!([]), "no points"),
        ("optimization", "/task/path/optimize/state", json!(9), "state to relax"),
    ];
    for (name, place, value, cause) in faults {
        let mut record = released(name);
        *record.pointer_mut(place).expect(place) = value;
        let error = serde_json::from_value::<Job>(record).expect_err(place).to_string();
        assert!(error.contains(cause), "{place}: {error}");
    }
}

#[test]
fn results_from_before_the_key_status_still_tell_it() {
    let files = [
        ("a", true, None, "done"),
        ("b", false, None, "pending"),
        ("c", false, Some("not finished: the job is running, or was killed"), "unfinished"),
        ("d", false, Some("interrupted by SIGTERM"), "unfinished"),
        ("e", false, Some("the SCF has not converged"), "failed"),
    ];
    let folder = Folder::new();
    for (name, converged, error, _) in files {
        let old =
            json!({ "schema_version": 1, "input": {}, "converged": converged, "error": error });
        folder.write(&format!("{name}.json"), old.to_string());
    }
    // With the key, the words of the error do not count.
    let new =
        json!({ "schema_version": 1, "status": "failed", "error": "interrupted.xyz is empty" });
    let table = folder.write("f.json", new.to_string()).edft(&["collect"]).succeeds().report;
    for (name, _, _, status) in files {
        assert!(table.contains(&format!("\n{name},{status},")), "{table}");
    }
    assert!(table.contains("\nf,failed,"), "{table}");
}
