//! The first release's public items keep their signatures, and its serialised values still load.

use std::fmt::{Debug, Display};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use edft::{Error, ErrorKind, Job, Results};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::support::{assert_close, project};

/// The jobs of `tests/data/release/checkpoints.toml`.
const JOBS: [&str; 11] = [
    "weights",
    "pure-states",
    "lim",
    "unrestricted",
    "orbitals",
    "spectrum",
    "scan",
    "optimization",
    "lattice",
    "lattice-exact",
    "lattice-exact-scan",
];

// These fail by not compiling.
const _: fn(&Job) -> Result<Results, Error> = edft::run;
const _: fn(&Job) -> edft::Result<Results> = edft::run;
const _: fn() -> ExitCode = edft::command_line;
const _: fn(&str) -> edft::Result<Job> = Job::from_toml;
const _: fn(&'static str) -> edft::Result<Job> = Job::from_file;
const _: fn(&'static Path) -> edft::Result<Job> = Job::from_file;
const _: fn(PathBuf) -> edft::Result<Job> = Job::from_file;
const _: fn(&Results) -> Vec<f64> = Results::energies;
const _: fn(&Results) -> &[String] = Results::warnings;
const _: fn(&Results) -> String = Results::to_json;
const _: fn() -> Results = Results::default;
const _: fn(&Error) -> ErrorKind = Error::kind;
const _: fn(&Error) -> u8 = Error::exit_code;

const fn is_plain_data<T: Clone + Debug + Send + Sync + Unpin + 'static>() {}
const fn is_unwind_safe<T: UnwindSafe + RefUnwindSafe>() {}
const fn is_serialisable<T: Serialize + DeserializeOwned>() {}
const fn is_error<T: std::error::Error + Display>() {}
const fn is_comparable<T: Copy + Eq>(_values: &[T]) {}

const _: () = {
    use ErrorKind::{Convergence, Input, Interrupted, Memory, Other};
    is_plain_data::<(Job, Results, Error, ErrorKind)>();
    is_unwind_safe::<(Job, Results, Error, ErrorKind)>();
    is_serialisable::<(Job, Results)>();
    is_error::<Error>();
    is_comparable(&[Input, Convergence, Memory, Interrupted, Other]);
};

/// What serde_json made of the job's `Job` or `Results` in the release.
fn released<T: DeserializeOwned>(name: &str, part: &str) -> T {
    let path = project("tests/data/release/serialised").join(format!("{name}.{part}.json"));
    let loaded = serde_json::from_slice(&std::fs::read(path).unwrap());
    loaded.unwrap_or_else(|cause| panic!("{name}.{part}: {cause}"))
}

fn json_of(results: &Results) -> Value {
    serde_json::from_str(&results.to_json()).unwrap()
}

/// The energies of all states, those at a scan's points included.
fn energies(results: &Value) -> Vec<f64> {
    let points = results["scan"]["points"].as_array().into_iter().flatten();
    let holders = std::iter::once(results).chain(points);
    let states = holders.flat_map(|holder| holder["states"].as_array().unwrap());
    let energy = |state: &Value| state["energy"].as_f64().unwrap();
    states.map(energy).collect()
}

/// Whether `new` has every key of `old`, with the same value.
fn keeps(old: &Value, new: &Value) -> bool {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => {
            let kept = |(key, old)| new.get::<String>(key).is_some_and(|new| keeps(old, new));
            old.iter().all(kept)
        }
        (Value::Array(old), Value::Array(new)) => {
            old.len() == new.len() && old.iter().zip(new).all(|(old, new)| keeps(old, new))
        }
        _ => old == new,
    }
}

#[test]
fn the_results_of_the_release_deserialise_without_loss() {
    for name in JOBS {
        let old: Value = released(name, "results");
        let results: Results = released(name, "results");
        assert!(keeps(&old, &json_of(&results)), "{name}");
        assert_eq!(Value::from(results.warnings()), old["warnings"]);
        let count = old["states"].as_array().unwrap().len();
        assert_eq!(results.energies(), energies(&old)[..count]);

        // `Serialize` itself also writes the keys that do not apply, as null.
        let text = serde_json::to_string(&results).unwrap();
        let again: Results = serde_json::from_str(&text).unwrap();
        assert!(keeps(&old, &json_of(&again)), "{name}");
    }
}

#[test]
fn the_jobs_of_the_release_deserialise_and_run() {
    for name in JOBS {
        println!("{name}");
        let job: Job = released(name, "job");
        let text = serde_json::to_string(&job).unwrap();
        let job: Job = serde_json::from_str(&text).unwrap();
        let found = energies(&json_of(&edft::run(&job).unwrap()));
        assert_close(&found, &energies(&released(name, "results")), 1e-5);
    }
}

#[test]
fn errors_keep_their_kind_and_exit_code() {
    let error = Job::from_toml("no.such = 'key'").unwrap_err();
    assert_eq!((error.kind(), error.exit_code()), (ErrorKind::Input, 2));

    let text = std::fs::read_to_string(project("tests/data/release/inputs/chain.toml")).unwrap();
    let job = Job::from_toml(&format!("scf.max_iterations = 1\n{text}")).unwrap();
    let error = edft::run(&job).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Convergence);
    assert_eq!(error.exit_code(), 3);
}
