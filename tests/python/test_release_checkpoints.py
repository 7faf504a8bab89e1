"""The first release's checkpoints open, export and go on."""

import json
import re

import pytest
from release_cases import record_of_outputs, recorded, succeed, with_inputs
from release_checkpoints import FOLDER, JOBS, STAGES, export, go_on, is_midway, place, progress, restart, stem_of
from release_comparison import TOLERANCE, assert_kept

every_job = pytest.mark.parametrize("name", JOBS)
every_stage = pytest.mark.parametrize("stage", STAGES)


def assert_as_released(name, part, record):
    assert_kept(recorded(f"recorded-checkpoints/{name}")[part], record, JOBS[name].get("tolerance", TOLERANCE))


@every_job
def test_the_interrupted_checkpoint_was_stopped_midway(name):
    assert is_midway(name, FOLDER / f"{name}.interrupted.h5")
    traces = recorded(f"recorded-checkpoints/{name}")["going on"]
    # A single exact calculation has nothing to keep but its job.
    assert traces["steps"] or traces["iterations"] or name == "lattice-exact"


@every_job
@every_stage
def test_show_reports_and_changes_nothing(name, stage, tmp_path):
    checkpoint = place(name, stage, tmp_path)
    report = succeed(tmp_path, f"show {checkpoint.name}").stdout
    assert ("finished and converged" if stage == "finished" else "unfinished") in report
    assert checkpoint.read_bytes() == (FOLDER / f"{name}.{stage}.h5").read_bytes()
    results = recorded(f"recorded-checkpoints/{name}")["outputs"][f"{stem_of(name)}.json"]
    if stage == "finished":
        states = results["states"] or results["scan"]["points"][0]["states"]
        assert all(state["label"] in report for state in states if state["excitation_level"])


@every_job
@every_stage
def test_export_gives_what_the_release_gave(name, stage, tmp_path):
    """What the release refused may succeed now, or be refused as bad input."""
    released = recorded(f"recorded-checkpoints/{name}")[f"{stage} exports"]
    assert_kept({file: record for file, record in released.items() if record}, export(name, stage, tmp_path))


@every_job
@every_stage
def test_restart_reaches_the_results_of_the_release(name, stage, tmp_path):
    assert_as_released(name, "outputs", restart(name, stage, tmp_path))
    # Whatever format the checkpoint has now, it is a finished one.
    assert "finished and converged" in succeed(tmp_path, f"show {stem_of(name)}.h5").stdout


@every_job
@pytest.mark.parametrize("way", ["restart", "same command"])
def test_an_interrupted_job_goes_on_and_does_not_start_over(name, way, tmp_path):
    command = f"restart {stem_of(name)}.h5" if way == "restart" else JOBS[name]["command"]
    traces, log = go_on(name, tmp_path if way == "restart" else with_inputs(tmp_path), command)
    assert_as_released(name, "going on", traces)
    assert_as_released(name, "outputs", record_of_outputs(tmp_path))
    assert not list(tmp_path.glob("*.old*.h5")), "the checkpoint was taken for another job's"
    # The results of a scan or an optimisation list no SCF, so only the log tells where one went on.
    steps, converged, unfinished = progress(FOLDER / f"{name}.interrupted.h5")
    for solve, held in (converged | unfinished).items():
        logged = re.findall(rf"^{re.escape(solve)}: iteration +(\d+)", log, re.MULTILINE)
        assert all(int(iteration) > held for iteration in logged), log
    assert not any(re.search(rf"^{re.escape(step)}: .*iteration", log, re.MULTILINE) for step in steps), log


@pytest.mark.parametrize("name", ["weights", "pure-states", "unrestricted", "lattice"])
@pytest.mark.parametrize("follow", ["false", "true"])
def test_a_checkpoint_serves_as_a_guess(name, follow, tmp_path):
    place(name, "finished", with_inputs(tmp_path) / "old")
    stem = stem_of(name)
    succeed(tmp_path, f"{JOBS[name]['command']} --out afresh")
    succeed(tmp_path, f"{JOBS[name]['command']} scf.guess=old/{stem}.h5 scf.follow_guess={follow}")
    afresh, guessed = (json.loads((tmp_path / folder / f"{stem}.json").read_text()) for folder in ("afresh", "."))
    released = recorded(f"recorded-checkpoints/{name}")["outputs"][f"{stem}.json"]
    assert_kept(released["states"], guessed["states"])
    assert sum(solve["iterations"] for solve in guessed["scf"]) < sum(solve["iterations"] for solve in afresh["scf"])
