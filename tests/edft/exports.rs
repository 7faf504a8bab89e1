//! What `edft export` refuses. The tests in tests/python read its files back.

use crate::support::*;

fn export(folder: &Folder, arguments: &str) -> Outcome {
    folder.edft(&["export", "job.h5"].into_iter().chain(arguments.split(' ')).collect::<Vec<_>>())
}

#[test]
fn bad_requests_are_refused_and_write_nothing() {
    let folder = Folder::new();
    folder.run(&input(WATER, "sto-3g", "hf", &[TRIPLET]), &[]).succeeds();
    for (arguments, cause) in [
        ("--molden job.h5", "is an input"),
        ("--molden job.toml", "is an input"),
        ("--molden out --cube out", "two formats"),
        ("--molden out --state T2", "\"T1\""),
        ("--cube out --orbital LUMO+9", "no orbital"),
        ("--cube out --orbital 9b1", "unknown orbital"),
        ("--cube out --orbital 1:3", "one orbital"),
        ("--cube out --orbital HOMO --beta", "restricted"),
        ("--cube out --spacing 0.001", "larger --spacing"),
        ("--cube out --spacing nan", "expected a length"),
        ("--fcidump out --active LUMO:HOMO", "backwards"),
        ("--state T1", "--molden"),
    ] {
        export(&folder, arguments).exits(2, &[cause]);
        assert!(!folder.path("out").exists());
    }
    export(&folder, "--molden missing/out").exits(1, &["cannot write missing/out"]);
}

#[test]
fn a_cube_gives_its_integral_and_says_when_the_grid_misses_it() {
    let folder = Folder::new();
    folder.run(&input(WATER, "sto-3g", "hf", &[]), &[]).succeeds();
    let valence = export(&folder, "--cube out --orbital HOMO").succeeds();
    assert!(valence.report.contains("its square integrates to 1.00"), "{}", valence.report);
    assert!(!valence.log.contains("misses"));
    export(&folder, "--cube out").exits(0, &["misses the integral", "for 10.000"]);
    export(&folder, "--cube out --orbital HOMO --margin 0.3").exits(0, &["for 1.000"]);
}

#[test]
fn a_job_that_does_not_fit_the_format_is_refused() {
    let refusal = |input: &str, settings: &[&str], arguments: &str, cause: &str| {
        let folder = Folder::new();
        folder.run(input, settings);
        export(&folder, arguments).exits(2, &["job.h5", cause]);
    };
    let water = input(WATER, "sto-3g", "hf", &[]);
    let cation = ["molecule.charge=1", "molecule.multiplicity=2"];
    refusal(&water, &["scf.max_iterations=1"], "--molden out", "no converged orbitals");
    refusal(&water, &cation, "--fcidump out --active 6:7", "must be active");
    refusal(
        &water,
        &["method.scheme=ensemble-density", "method.orbitals=unrestricted"],
        "--fcidump out",
        "unrestricted",
    );
    let dimer =
        "lattice = { t = 1, U = 2, potential = [0, 1], electrons = 2 }\nmethod.functional = 'hf'";
    refusal(dimer, &[], "--cube out", "lattice");
}
