//! Grids, fitting, memory limits and invariances.

use glam::{DQuat, DVec3};

use crate::support::*;

/// The atoms in a seeded order, orientation and place, rounded to this many decimals.
pub fn scrambled(atoms: &str, seed: u64, decimals: usize) -> String {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut vector = || DVec3::from(std::array::from_fn(|_| 4.0 * random.f64() - 2.0));
    let (rotation, shift) = (DQuat::from_scaled_axis(vector()), vector());
    let moved = |line: &str| {
        let fields: Vec<&str> = line.split_whitespace().collect();
        let at = rotation
            * DVec3::from([1, 2, 3].map(|field| fields[field].parse::<f64>().unwrap()))
            + shift;
        format!("{} {:.decimals$} {:.decimals$} {:.decimals$}", fields[0], at.x, at.y, at.z)
    };
    let mut lines: Vec<String> = atoms.lines().map(moved).collect();
    random.shuffle(&mut lines);
    lines.join("\n")
}

fn levels(input: &str, settings: &[&str]) -> Vec<f64> {
    of_states(&results(input, settings), "energy")
}

#[test]
fn the_examples_run_and_their_normal_grid_is_converged() {
    let entries =
        std::fs::read_dir(project("molecules")).unwrap().map(|entry| entry.unwrap().path());
    let examples: Vec<_> =
        entries.filter(|path| path.extension().is_some_and(|ending| ending == "toml")).collect();
    assert!(examples.len() >= 5);
    for example in examples {
        println!("{}", example.display());
        let run = |flags: &[&str]| {
            let folder = Folder::new();
            folder.edft(&[&["run", example.to_str().unwrap()], flags].concat()).succeeds();
            folder.json(&format!("{}.json", example.file_stem().unwrap().display()))
        };
        let normal = run(&[]);
        if normal["system"]["grid_points"].is_number() {
            assert_close(
                &of_states(&normal, "energy"),
                &of_states(&run(&["--set", "method.grid=[130, 770]"]), "energy"),
                2e-5,
            );
        }
    }
}

#[test]
fn orientation_and_atom_order_change_nothing() {
    let methane = "C 0 0 0\nH .6276 .6276 .6276\nH -.6276 -.6276 .6276\nH -.6276 .6276 -.6276\n\
        H .6276 -.6276 -.6276";
    // A functional sees the grid, which keeps the input's axes, and the partners of a degenerate
    // shell.
    let cases: [(&str, &str, &[&str], f64); 3] = [
        (BENT_WATER, "hf", &[TRIPLET, SINGLET, DOUBLE], 1e-7),
        (BENT_WATER, "pbe", &[SINGLET], 1e-5),
        (methane, "pbe0", &["{ from = 'HOMO' }"], 3e-5),
    ];
    for (atoms, functional, states, tolerance) in cases {
        let run = |atoms: &str| {
            levels(&input(atoms, "cc-pvdz", functional, states), &["scf.tolerance=1e-8"])
        };
        let given = run(atoms);
        (0..3).for_each(|seed| assert_close(&run(&scrambled(atoms, seed, 10)), &given, tolerance));
    }
}

#[test]
fn threads_and_memory_change_nothing() {
    let folder = Folder::new();
    let formaldehyde = std::fs::read_to_string(project("molecules/formaldehyde.xyz")).unwrap();
    for (basis, fitting, functional) in
        [("aug-cc-pvtz", "auto", "cam-b3lyp"), ("def2-tzvp", "none", "hf")]
    {
        folder.write(
            "job.toml",
            input(&formaldehyde, basis, functional, &[SINGLET])
                + &format!("basis.fitting = '{fitting}'\nmethod.grid = 'coarse'"),
        );
        let run = |flags: &[&str]| {
            folder.edft(&[&["run", "job.toml"], flags].concat()).succeeds();
            let results = folder.json("job.json");
            (of_states(&results, "energy"), number(&results, "system.estimated_memory_bytes"))
        };
        let (levels, roomy) = run(&["--threads", "3"]);
        let needed = folder
            .edft(&["run", "job.toml", "--threads", "1", "--memory", "20MB"])
            .needed_megabytes();
        let (streamed, tight) = run(&["--threads", "1", "--memory", &format!("{needed}MB")]);
        assert_close(&streamed, &levels, 1e-9);
        assert!(tight < 0.9 * roomy && tight <= needed * 1048576.0, "{tight} of {roomy}");
    }
}

#[test]
fn fitting_is_close_to_exact_integrals() {
    let cases = [
        (WATER, "6-311++g**", "hf"),
        (WATER, "aug-cc-pvdz", "wb97x"),
        ("Li 0 0 0\nH 0 0 1.6", "cc-pvdz", "hf"),
        ("Be 0 0 0", "aug-cc-pvdz", "pbe0"),
        ("Na 0 0 0\nF 0 0 1.93", "cc-pvdz", "hf"),
        ("H 0 0 0\nH 0 0 0.74", "d-aug-cc-pvtz", "hf"),
    ];
    for (atoms, basis, functional) in cases {
        let job = input(atoms, basis, functional, &[TRIPLET]);
        assert_close(
            &levels(&job, &["method.grid=coarse"]),
            &levels(&job, &["method.grid=coarse", "basis.fitting=none"]),
            2e-4,
        );
    }
}

#[test]
fn a_lanthanide_converges_from_the_guess() {
    let found = results(&input("Yb 0 0 0", "def2-svp", "hf", &[]), &[]);
    assert_eq!(
        (found["states"][0]["symmetry"].as_str(), number(&found, "system.electrons")),
        (Some("S"), 42.0)
    );
    // PySCF's value with exact integrals, which the fitting set misses by little.
    assert_close(&[number(&found, "ensemble_energy")], &[-1_155.651_963], 2e-3);
}

#[test]
fn omega_reaches_both_parts_of_the_functional() {
    let run = |functional: &str, settings: &[&str]| {
        levels(
            &input("He 0 0 0", "cc-pvdz", functional, &[]),
            &[settings, &["basis.fitting=none"]].concat(),
        )
    };
    // At a large omega all exchange is exact, and at a small one none is.
    assert_close(&run("lrc-wpbe", &["method.omega=100"]), &run("hf + gga_c_pbe", &[]), 2e-4);
    assert_close(&run("lrc-wpbe", &["method.omega=0.001"]), &run("pbe", &[]), 5e-3);
    assert_close(&run("pbe0", &[]), &run("0.25*HF + 0.75*GGA_X_PBE + GGA_C_PBE", &[]), 1e-9);
}

#[test]
fn linear_dependence_is_projected_out() {
    let job = input("He 0 0 0", "sto-3g", "hf", &[]).replace("name = 'sto-3g'", "file = 'mine.nw'");
    let run = |shells: &str| {
        let folder = Folder::new();
        folder.write("mine.nw", shells).run(&job, &["basis.fitting=none"]).succeeds();
        folder.json("job.json")
    };
    let (plain, doubled) =
        (run("He S\n2.0 1\nHe S\n0.5 1"), run("He S\n2.0 1\nHe S\n0.5 1\nHe S\n0.5000001 1"));
    assert!(has_remark(&doubled, "warnings", "1 combinations were projected out"));
    assert_close(&of_states(&doubled, "energy"), &of_states(&plain, "energy"), 1e-6);
}
