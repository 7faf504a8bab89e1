//! edft within another program.

use std::ffi::c_int;
use std::process::Command;

unsafe extern "C" {
    safe fn openblas_get_num_threads() -> c_int;
    safe fn openblas_set_num_threads(threads: c_int);
}

const ALONE: &str = "EDFT_TEST_ALONE";
const WATER: &str = r#"
    molecule.atoms = "O 0 0 0 \n H 0 0.76 0.59 \n H 0 -0.76 0.59"
    basis.name = "sto-3g"
    method.functional = "hf"
"#;

/// The count belongs to the process, so the test runs itself again in one of its own.
#[test]
fn runs_leave_the_blas_threads_as_they_found_them() {
    if std::env::var_os(ALONE).is_none() {
        let output = Command::new(std::env::current_exe().unwrap())
            .arg("runs_leave_the_blas_threads_as_they_found_them")
            .env(ALONE, "1")
            .output()
            .unwrap();
        let report = String::from_utf8_lossy(&output.stdout);
        assert!(output.status.success() && report.contains("1 passed"), "{report}");
        return;
    }
    let job = edft::Job::from_toml(WATER).unwrap();
    openblas_set_num_threads(3);
    std::thread::scope(|scope| {
        scope.spawn(|| edft::run(&job).unwrap());
        scope.spawn(|| edft::run(&job).unwrap());
    });
    assert_eq!(openblas_get_num_threads(), 3);

    let hopeless = edft::Job::from_toml(&format!("{WATER}scf.max_iterations = 1")).unwrap();
    openblas_set_num_threads(2);
    assert!(edft::run(&hopeless).is_err());
    assert_eq!(openblas_get_num_threads(), 2);
}
