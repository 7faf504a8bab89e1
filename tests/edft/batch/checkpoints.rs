use std::os::unix::fs::{FileExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::time::Duration;

use super::Watched;
use crate::support::*;

const RUN: [&str; 4] = ["run", "job.toml", "--threads", "1"];
const RESTART: [&str; 4] = ["restart", "job.h5", "--threads", "1"];

fn quick() -> String {
    input(BENT_WATER, "6-31g", "hf", &[TRIPLET, SINGLET, DOUBLE])
        + "basis.fitting = 'none'\nscf.tolerance = 1e-8\n"
}

/// Its iterations outlast the delivery of a signal.
fn longer() -> String {
    quick().replace("6-31g", "cc-pvdz")
}

/// Has many iterations left after the first of its ensemble.
fn slow() -> String {
    input(BENT_WATER, "cc-pvdz", "pbe0", &[TRIPLET, SINGLET]) + "scf.tolerance = 1e-8\n"
}

fn with_job(input: &str) -> Folder {
    let folder = Folder::new();
    folder.write("job.toml", input);
    folder
}

fn energies(folder: &Folder) -> Vec<f64> {
    of_states(&folder.json("job.json"), "energy")
}

fn bytes(folder: &Folder, name: &str) -> Vec<u8> {
    std::fs::read(folder.path(name)).unwrap()
}

/// Whether the restart went on from the middle of an SCF.
fn kill_and_restart(seed: u64, iterations: usize, wanted: &[f64]) -> bool {
    let (folder, mut random) = (with_job(&longer()), fastrand::Rng::with_seed(seed));
    let mut run = Watched::start(folder.command(&RUN));
    // So short a job writes few checkpoints. Most cases therefore kill the restart of a run that
    // SIGTERM has stopped.
    if seed % 5 > 1 {
        run.skip(random.usize(1..iterations / 2));
        run.signal(libc::SIGTERM).status();
        run = Watched::start(folder.command(&RESTART));
    }
    // Without a line to wait for, the kill comes around the time of the first write.
    let lines = if random.bool() { random.usize(1..=iterations) } else { 0 };
    run.skip(lines);
    std::thread::sleep(Duration::from_micros(
        random.u64(0..if lines == 0 { 25_000 } else { 5_000 }),
    ));
    run.signal(libc::SIGKILL).status();
    if !folder.path("job.h5").exists() {
        folder.edft(&RESTART).exits(2, &["job.h5", "no good previous checkpoint"]);
        return false;
    }
    let log = folder.edft(&RESTART).succeeds().log;
    assert!(!log.contains("damaged"), "seed {seed}: {log}");
    assert_close(&energies(&folder), wanted, 1e-7);
    log.contains("iteration") && !log.contains("ground state: iteration  1 ")
}

#[test]
fn a_kill_at_any_of_50_moments_loses_nothing() {
    let whole = with_job(&longer());
    let iterations = whole.edft(&RUN).succeeds().log.lines().count();
    let wanted = &energies(&whole);
    let resumed: usize = std::thread::scope(|scope| {
        let share = |first: u64| {
            scope.spawn(move || {
                (first..50)
                    .step_by(3)
                    .filter(|&seed| kill_and_restart(seed, iterations, wanted))
                    .count()
            })
        };
        [0, 1, 2].map(share).into_iter().map(|thread| thread.join().unwrap()).sum()
    });
    println!("{resumed} of 50 restarts went on from the middle of an SCF");
    assert!(resumed > 0);
}

#[test]
fn checkpoints_are_written_during_the_scf() {
    let (folder, start) = (with_job(&longer()), std::time::Instant::now());
    let mut run = Watched::start(folder.command(&RUN));
    run.until("iteration").signal(libc::SIGSTOP);
    // The first write took less than all the time so far, so after this pause the next is due.
    std::thread::sleep(start.elapsed() * 40 + Duration::from_millis(200));
    run.signal(libc::SIGCONT).until("ensemble: iteration  4").signal(libc::SIGKILL).status();
    assert!(folder.json("job.json")["error"].as_str().unwrap().starts_with("not finished"));
    assert_eq!(folder.json("job.json")["status"], "running");
    assert!(!folder.edft(&RESTART).succeeds().log.contains("ground state: iteration  1 "));
}

/// A folder whose job has run out of iterations, so that its checkpoint holds a whole solver.
fn unconverged() -> Folder {
    let folder = Folder::new();
    folder.run(&quick(), &["scf.max_iterations=3"]).exits(3, &["not converged"]);
    folder
}

#[test]
fn damage_is_named_and_the_previous_checkpoint_is_used() {
    let wanted = of_states(&results(&quick(), &[]), "energy");
    let source = unconverged();
    let (good, mut random) = (bytes(&source, "job.h5"), fastrand::Rng::with_seed(6));
    let mut noticed = 0;
    for case in 0..40 {
        let (mut bad, at) = (good.clone(), random.usize(..good.len() - 1));
        match case % 4 {
            0 => bad.truncate(if case == 0 { 0 } else { at }),
            1 => bad[at] ^= 1 << random.u8(..8),
            2 => bad[at..].iter_mut().take(4096).for_each(|byte| *byte = 0),
            _ => bad[at..].iter_mut().take(64).for_each(|byte| *byte = random.u8(..)),
        }
        let folder = Folder::new();
        let shown = folder.write("job.h5", &bad).edft(&["show", "job.h5"]);
        // A byte of padding may change unnoticed; the energies below then show that it did no harm.
        let damaged = shown.status != Some(0);
        assert!(damaged || case % 4 != 0);
        if damaged {
            shown.exits(2, &["job.h5", "damaged", "no good previous checkpoint"]);
            noticed += 1;
        }
        folder.write("job.h5.previous", bytes(&source, "job.h5.previous"));
        let restart =
            folder.edft(&[&RESTART[..], &["--set", "scf.max_iterations=100"]].concat()).succeeds();
        assert_eq!(restart.log.contains("using the previous checkpoint"), damaged);
        assert_close(&energies(&folder), &wanted, 1e-7);
    }
    assert!(noticed > 30, "{noticed}");
}

#[test]
fn a_signal_leaves_a_checkpoint_that_needs_no_other_file() {
    let wanted = of_states(&results(&slow(), &[]), "energy");
    for (signal, name) in
        [(libc::SIGTERM, "SIGTERM"), (libc::SIGINT, "SIGINT"), (libc::SIGUSR1, "SIGUSR1")]
    {
        let folder = with_job(&slow());
        let mut run = Watched::start(folder.command(&RUN));
        assert_eq!(
            run.until("ensemble: iteration  1").signal(signal).until(name).status(),
            Some(75)
        );
        assert_eq!(folder.json("job.json")["converged"], false);
        assert_eq!(folder.json("job.json")["status"], "interrupted");
        assert!(folder.edft(&["show", "job.h5"]).succeeds().report.contains("unfinished"));
        // Too little memory must not cost the work that is done.
        folder.edft(&[&RUN[..], &["--memory", "1MB"]].concat()).exits(4, &["memory"]);

        let elsewhere = Folder::new();
        elsewhere.write("job.h5", bytes(&folder, "job.h5"));
        let (folder, command) =
            if signal == libc::SIGINT { (&folder, RUN) } else { (&elsewhere, RESTART) };
        let log = folder.edft(&command).succeeds().log;
        assert!(
            !log.contains("ground state: iteration") && !log.contains("ensemble: iteration  1 "),
            "{log}"
        );
        assert_close(&energies(folder), &wanted, 1e-7);
        assert!(!folder.edft(&RESTART).succeeds().log.contains("iteration"));
    }
}

#[test]
fn the_wall_time_limit_interrupts() {
    let folder = with_job(&slow());
    folder
        .edft(&["run", "job.toml", "--wall-time", "0s"])
        .exits(75, &["wall-time", "edft restart"]);
    assert!(folder.edft(&["show", "job.h5"]).succeeds().report.contains("unfinished"));
}

#[test]
fn the_last_good_checkpoint_survives_a_full_disk() {
    let folder = with_job(&quick());
    let limited = |bytes: u64| {
        let (mut command, limit) =
            (folder.command(&RUN), libc::rlimit { rlim_cur: bytes, rlim_max: bytes });
        // SAFETY: `setrlimit` is a bare system call, which may be made between fork and exec.
        unsafe { command.pre_exec(move || Ok(_ = libc::setrlimit(libc::RLIMIT_FSIZE, &limit))) };
        Outcome::from(command.output().unwrap())
    };
    assert!(!limited(100).exits(1, &["cannot write in the folder"]).log.contains("iteration"));

    let stopped = with_job(&quick());
    stopped.edft(&["run", "job.toml", "--memory", "1MB"]).exits(4, &[]);
    limited(bytes(&stopped, "job.h5").len() as u64 + 1000).exits(1, &["cannot write", "job.h5"]);
    let names =
        std::fs::read_dir(folder.path(".")).unwrap().map(|entry| entry.unwrap().file_name());
    assert!(names.into_iter().all(|name| name.to_str().unwrap().starts_with("job.")));
    assert!(!folder.edft(&RESTART).succeeds().log.contains("damaged"));
    assert_close(&energies(&folder), &of_states(&results(&quick(), &[]), "energy"), 1e-7);
}

#[test]
fn an_unwritable_folder_is_refused_before_any_work() {
    let folder = with_job(&quick());
    std::fs::create_dir(folder.path("locked")).unwrap();
    std::fs::set_permissions(folder.path("locked"), std::fs::Permissions::from_mode(0o555))
        .unwrap();
    // Permissions do not bind root.
    let locked = std::fs::write(folder.path("locked/probe"), "").is_err().then_some("locked");
    for out in locked.into_iter().chain(["job.toml/below"]) {
        let refusal = folder
            .edft(&["run", "job.toml", "--out", out])
            .exits(1, &["cannot write in the folder", out]);
        assert!(!refusal.log.contains("iteration"));
    }
}

#[test]
fn another_jobs_checkpoint_is_kept() {
    let folder = Folder::new();
    folder.run(&quick(), &[]).succeeds();
    let first = bytes(&folder, "job.h5");
    folder
        .run(&quick(), &["basis.name=sto-3g"])
        .exits(0, &["another job's checkpoint", "job.old1.h5"]);
    assert_eq!(bytes(&folder, "job.old1.h5"), first);
    assert!(
        !folder
            .run(&format!("# again\n{}", quick()), &["basis.name=sto-3g"])
            .succeeds()
            .log
            .contains("old2")
    );

    let other = Folder::new();
    other.write("job.h5", "someone's data").run(&quick(), &[]).exits(0, &["job.old1.h5"]);
    assert_eq!(other.read("job.old1.h5"), "someone's data");
}

#[test]
fn a_restart_may_change_only_the_solvers_limits() {
    let folder = unconverged();
    assert!(folder.edft(&["show", "job.h5"]).succeeds().report.contains("failed"));
    folder.edft(&["restart", "job.h5", "--set", "method.functional=pbe"]).exits(2, &["method"]);
    folder
        .edft(&["restart", "job.h5", "--set", "scf.max_iterations=80", "--out", "more"])
        .succeeds();
    assert_eq!(folder.json("more/job.json")["input"]["scf"]["max_iterations"], 80);
}

#[test]
fn a_checkpoint_of_format_version_1_still_restarts() {
    let folder = Folder::new();
    folder.write("job.h5", std::fs::read(project("tests/data/checkpoints/version-1.h5")).unwrap());
    folder.edft(&["restart", "job.h5", "--set", "scf.max_iterations=100"]).succeeds();
    let input = std::fs::read_to_string(project("tests/data/checkpoints/version-1.toml")).unwrap();
    assert_close(
        &energies(&folder),
        &of_states(&results(&input, &["scf.max_iterations=100"]), "energy"),
        1e-7,
    );
}

#[test]
fn a_dry_run_shows_the_memory_and_the_limits_of_slurm() {
    let folder = with_job(&slow());
    let mut command = folder.command(&["run", "job.toml", "--dry-run"]);
    command
        .env_remove("SLURM_MEM_PER_NODE")
        .envs([("SLURM_CPUS_PER_TASK", "1"), ("SLURM_MEM_PER_CPU", "201")]);
    let report = Outcome::from(command.output().unwrap()).succeeds().report;
    let words = report.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(
        words.contains("estimated peak memory")
            && words.ends_with("MB memory limit 180 MB threads 1"),
        "{report}"
    );
    assert_eq!(std::fs::read_dir(folder.path(".")).unwrap().count(), 1);
}

#[test]
fn only_a_long_job_says_at_its_start_what_it_needs() {
    let folder = with_job(&quick());
    assert!(!folder.edft(&RUN).succeeds().log.contains("this job needs"));

    // So little memory holds few of the integrals, and no processor is done within minutes.
    let chain: Vec<_> = (0..60).map(|atom| format!("C 0 0 {}", 1.3 * f64::from(atom))).collect();
    let folder = with_job(&input(&chain.join("\n"), "def2-svp", "pbe0", &[SINGLET]));
    let run = [&RUN[..], &["--memory", "2GB"]].concat();
    let rehearsal = folder.edft(&[&run[..], &["--dry-run"]].concat()).succeeds().report;
    assert!(rehearsal.contains("roughly"), "{rehearsal}");
    let peak = rehearsal.lines().find_map(|line| line.split_once("estimated peak memory"));

    // The wall time ends the job if the line never comes.
    let mut job = Watched::start(folder.command(&[&run[..], &["--wall-time", "30s"]].concat()));
    job.until(&format!("this job needs {} and roughly ", peak.unwrap().1.trim()));
    assert_eq!(job.signal(libc::SIGTERM).status(), Some(75));
}

#[test]
fn a_run_that_follows_a_guess_goes_on_only_with_that_guess() {
    let folder = Folder::new();
    folder.run(&quick(), &["scf.follow_guess=true"]).exits(2, &["needs a `guess`"]);
    folder.write("first.toml", quick()).edft(&["run", "first.toml"]).succeeds();
    folder.write("job.toml", quick() + "scf.guess = 'first.h5'\nscf.follow_guess = true");
    folder.edft(&["run", "job.toml", "--memory", "1MB"]).exits(4, &[]);
    folder.edft(&RESTART).exits(2, &["follow a guess"]);
    folder.edft(&RUN).exits(0, &["going on"]);
    assert_close(&energies(&folder), &of_states(&folder.json("first.json"), "energy"), 1e-7);
}

#[test]
fn a_second_run_of_one_name_is_refused_while_the_first_lives() {
    let folder = with_job(&slow());
    let mut first = Watched::start(folder.command(&RUN));
    first.until("iteration").signal(libc::SIGSTOP);
    for second in [RUN, RESTART] {
        folder.edft(&second).exits(1, &["another run is writing job"]);
    }
    assert_eq!(first.signal(libc::SIGCONT).status(), Some(0));
    assert_eq!(folder.json("job.json")["converged"], true);
    assert!(!folder.path(".job.running").exists());
}

#[test]
fn a_run_on_another_machine_is_known_by_its_beat() {
    let folder = with_job(&quick());
    let mut second = folder.command(&RUN);
    folder.write(".job.running", "elsewhere\n1\n0");
    let mut second = second.stderr(std::process::Stdio::null()).spawn().unwrap();
    let claim = std::fs::File::options().write(true).open(folder.path(".job.running")).unwrap();
    for beat in 1.. {
        claim.write_all_at(format!("elsewhere\n1\n{beat}").as_bytes(), 0).unwrap();
        if second.try_wait().unwrap().is_some() {
            break;
        }
        std::thread::sleep(Duration::from_millis(50));
    }
    assert_eq!(second.wait().unwrap().code(), Some(1));
    assert!(!folder.path("job.json").exists());
}
