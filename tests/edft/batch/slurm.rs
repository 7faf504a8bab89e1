use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use super::Watched;
use super::molecules::{column, with_frames};
use crate::support::*;

fn array_task(folder: &Folder, values: [usize; 5]) -> Outcome {
    let names =
        ["ID", "MIN", "MAX", "STEP", "COUNT"].map(|name| format!("SLURM_ARRAY_TASK_{name}"));
    let mut command = folder.command(&["batch", "job.toml", "h2.xyz", "--out", "out"]);
    Outcome::from(
        command
            .envs(names.into_iter().zip(values.map(|value| value.to_string())))
            .output()
            .unwrap(),
    )
}

#[test]
fn the_tasks_of_an_array_share_the_molecules() {
    let folder = with_frames(5);
    array_task(&folder, [6, 4, 8, 2, 3]).exits(0, &["only its share 2/3", "--share 1/1"]);
    assert_eq!(column(&folder, "status"), ["pending", "done", "pending", "pending", "done"]);
    for id in [4, 8] {
        assert!(array_task(&folder, [id, 4, 8, 2, 3]).succeeds().report.contains("0 done before"));
    }
    assert_eq!(column(&folder, "status"), ["done"; 5]);
    array_task(&folder, [3, 1, 7, 1, 3]).exits(2, &["--share"]);
}

#[test]
fn an_array_past_the_default_size_is_split() {
    let folder = with_frames(1003);
    folder.edft(&["batch", "job.toml", "h2.xyz", "--out", "out", "--sbatch", "1002"]).succeeds();
    assert!(folder.read("out/job.sbatch").contains("#SBATCH --array=1-1000\n"));
    assert!(folder.read("out/job.2.sbatch").contains("#SBATCH --array=1-2\n"));

    let mut task = Command::new("bash");
    task.arg(folder.path("out/job.2.sbatch")).env("SLURM_ARRAY_TASK_ID", "1");
    Outcome::from(task.output().unwrap()).succeeds();
    let done = column(&folder, "status").iter().position(|status| status == "done");
    assert_eq!(done, Some(1000));
}

#[test]
fn the_script_requeues_on_the_warning_but_not_on_a_cancellation() {
    let folder = with_frames(40);
    let awkward = "it's $(touch made) `x`.xyz";
    std::fs::rename(folder.path("h2.xyz"), folder.path(awkward)).unwrap();
    let limits = ["--sbatch", "2", "--threads", "1", "--memory", "1GB", "--wall-time", "2h"];
    folder
        .edft(&[&["batch", "job.toml", awkward, "--out", "out"], &limits[..]].concat())
        .succeeds();
    let script = folder.read("out/job.sbatch");
    for request in ["array=1-2", "cpus-per-task=1", "mem=1024M", "time=120", "requeue"] {
        assert!(script.contains(&format!("\n#SBATCH --{request}\n")), "{script}");
    }
    folder.write("scontrol", "#!/bin/sh\necho \"$@\" >> calls\n");
    std::fs::set_permissions(folder.path("scontrol"), std::fs::Permissions::from_mode(0o755))
        .unwrap();
    let task = || {
        let mut command = Command::new("bash");
        command.arg(folder.path("out/job.sbatch"));
        command.env(
            "PATH",
            format!("{}:{}", folder.path("").display(), std::env::var("PATH").unwrap()),
        );
        command.envs([
            ("SLURM_ARRAY_JOB_ID", "7"),
            ("SLURM_ARRAY_TASK_ID", "2"),
            ("SLURM_CPUS_PER_TASK", "1"),
        ]);
        Watched::start(command)
    };
    for signal in [libc::SIGUSR1, libc::SIGTERM] {
        assert_eq!(task().until(": done (").signal(signal).status(), Some(75));
    }
    assert_eq!(task().status(), Some(0));
    assert_eq!(folder.read("calls"), "requeue 7_2\n");
    assert_eq!(column(&folder, "status"), ["pending", "done"].repeat(20));
    assert!(!folder.path("made").exists());
}
