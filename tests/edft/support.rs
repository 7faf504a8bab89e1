//! Running the program in a folder of its own.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

pub const WATER: &str = "O 0 0 0.1173\nH 0 0.7572 -0.4692\nH 0 -0.7572 -0.4692";
/// Water with unequal bonds, in no special orientation.
pub const BENT_WATER: &str = "O 0.03 0.01 0.1173\nH 0.21 0.7772 -0.4492\nH -0.1 -0.7272 -0.4992";
pub const FORMALDEHYDE: &str = "C 0 0 0\nO 0 0 1.207\nH 0 0.9383 -0.5818\nH 0 -0.9383 -0.5818";
pub const TRIPLET: &str = r#"{ from = "HOMO", to = "LUMO", spin = "triplet" }"#;
pub const SINGLET: &str = r#"{ from = "HOMO", to = "LUMO" }"#;
pub const DOUBLE: &str = r#"{ from = ["HOMO", "HOMO"], to = ["LUMO", "LUMO"] }"#;

/// A file of the checkout.
pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// An input in dotted keys, to which `--set` can add anything.
pub fn input(atoms: &str, basis: &str, functional: &str, states: &[&str]) -> String {
    let states = states.join(", ");
    format!(
        "molecule.atoms = '''\n{atoms}\n'''\nbasis.name = '{basis}'\n\
         method.functional = '{functional}'\nstate = [{states}]\n"
    )
}

pub struct Folder(tempfile::TempDir);

pub struct Outcome {
    pub status: Option<i32>,
    pub report: String,
    pub log: String,
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        std::fs::write(self.path(name), contents).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_edft"));
        command.args(arguments).current_dir(self.0.path());
        command
    }

    pub fn edft(&self, arguments: &[&str]) -> Outcome {
        Outcome::from(self.command(arguments).output().unwrap())
    }

    /// Runs this text as `job.toml`, with `--set` for each setting.
    pub fn run(&self, input: &str, settings: &[&str]) -> Outcome {
        let flags = settings.iter().flat_map(|setting| ["--set", setting]);
        self.write("job.toml", input)
            .edft(&["run", "job.toml"].into_iter().chain(flags).collect::<Vec<_>>())
    }
}

impl From<std::process::Output> for Outcome {
    fn from(output: std::process::Output) -> Self {
        let [report, log] = [&output.stdout, &output.stderr]
            .map(|bytes| String::from_utf8_lossy(bytes).into_owned());
        Self { status: output.status.code(), report, log }
    }
}

impl Outcome {
    #[track_caller]
    pub fn succeeds(self) -> Self {
        self.exits(0, &[])
    }

    /// What a job that was refused for its memory says it needs.
    #[track_caller]
    pub fn needed_megabytes(self) -> f64 {
        let log = self.exits(4, &["needs at least"]).log;
        log.split("at least ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap()
    }

    /// Asserts the exit status, and that standard error has each phrase.
    #[track_caller]
    pub fn exits(self, status: i32, phrases: &[&str]) -> Self {
        assert_eq!(self.status, Some(status), "{}", self.log);
        for phrase in phrases {
            assert!(self.log.contains(phrase), "{phrase:?} is missing from:\n{}", self.log);
        }
        self
    }
}

/// The results of an input that must succeed.
#[track_caller]
pub fn results(input: &str, settings: &[&str]) -> Value {
    let folder = Folder::new();
    folder.run(input, settings).succeeds();
    folder.json("job.json")
}

/// The value at a path such as `states.1.energy`.
pub fn at<'a>(value: &'a Value, path: &str) -> &'a Value {
    value
        .pointer(&format!("/{}", path.replace('.', "/")))
        .unwrap_or_else(|| panic!("there is no {path}"))
}

#[track_caller]
pub fn number(value: &Value, path: &str) -> f64 {
    at(value, path).as_f64().unwrap()
}

/// All numbers in a value, however deeply listed.
pub fn numbers(value: &Value) -> Vec<f64> {
    value.as_array().map_or_else(
        || vec![value.as_f64().unwrap()],
        |items| items.iter().flat_map(numbers).collect(),
    )
}

/// The numbers under one key of every state.
pub fn of_states(results: &Value, key: &str) -> Vec<f64> {
    results["states"].as_array().unwrap().iter().flat_map(|state| numbers(at(state, key))).collect()
}

/// The texts under one key of every excited state.
pub fn texts<'a>(results: &'a Value, key: &str) -> Vec<&'a str> {
    results["states"].as_array().unwrap()[1..]
        .iter()
        .map(|state| state[key].as_str().unwrap())
        .collect()
}

pub fn has_remark(results: &Value, kind: &str, phrase: &str) -> bool {
    results[kind].as_array().unwrap().iter().any(|remark| remark.as_str().unwrap().contains(phrase))
}

#[track_caller]
pub fn assert_close(found: &[f64], wanted: &[f64], tolerance: f64) {
    let close = found.len() == wanted.len()
        && found.iter().zip(wanted).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(close && !found.is_empty(), "{found:?} is not within {tolerance:e} of {wanted:?}");
}

/// Runs every input of a folder of `tests/data/reference` against its expected values.
pub fn check_reference(name: &str) {
    let entries = std::fs::read_dir(project("tests/data/reference").join(name))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let cases: Vec<PathBuf> =
        entries.filter(|path| path.extension().is_some_and(|ending| ending == "toml")).collect();
    assert!(!cases.is_empty());
    for case in cases {
        println!("{}", case.display());
        let results = results(&std::fs::read_to_string(&case).unwrap(), &[]);
        assert_eq!(results["converged"], true);
        let expected: Value =
            serde_json::from_slice(&std::fs::read(case.with_extension("expected.json")).unwrap())
                .unwrap();
        for (path, wanted) in expected.as_object().unwrap() {
            println!("  {path}");
            assert_close(
                &numbers(at(&results, path)),
                &numbers(&wanted["value"]),
                number(wanted, "tolerance"),
            );
        }
    }
}
