"""The first release's checkpoints: what they hold, and what the commands make of them."""

import json
import shutil
import tomllib

import h5py
import numpy as np
from program import ROOT
from release_cases import DATA, call, record_of_outputs, succeed, words_of
from release_records import record_of_file

FOLDER = ROOT / "tests/data/checkpoints/format-1"
JOBS = tomllib.loads((DATA / "checkpoints.toml").read_text())
STAGES = ["finished", "interrupted"]
EXPORTS = {
    "all.molden": "--molden all.molden",
    "ground.molden": "--molden ground.molden --state ground",
    "triplet.molden": "--molden triplet.molden --state T1",
    "all.cube": "--cube all.cube --spacing 1 --margin 1",
    "triplet.cube": "--cube triplet.cube --state T1 --spacing 1 --margin 1",
    "all.fcidump": "--fcidump all.fcidump",
}
# What a marked checkpoint claims that each iteration took.
MARKED_SECONDS = 1000.0


def stem_of(name):
    """Of the files that the job's command writes."""
    return words_of(JOBS[name]["command"])[1].partition(".")[0]


def place(name, stage, folder):
    """Copies a checkpoint to where its command would have left it."""
    folder.mkdir(parents=True, exist_ok=True)
    return shutil.copyfile(FOLDER / f"{name}.{stage}.h5", folder / f"{stem_of(name)}.h5")


def read_json(dataset):
    return json.loads(dataset[()].tobytes())


def write_json(file, path, value):
    del file[path]
    file.create_dataset(path, data=np.frombuffer(json.dumps(value).encode(), np.uint8), fletcher32=True)


def members(file, group, dataset):
    """The name, path and contents of one dataset of each solver or step."""
    paths = {name: f"{group}/{index}/{dataset}" for index, name in enumerate(read_json(file[f"{group}/names"]))}
    return [(name, path, read_json(file[path])) for name, path in paths.items()]


def progress(path):
    """The finished steps, and the iterations of each converged and each unfinished SCF."""
    with h5py.File(path, locking=False) as file:
        assert file.attrs["format_version"] == 1
        solvers = members(file, "solvers", "state")
        converged = {name: len(state["history"]) for name, _, state in solvers if state["converged_to"]}
        unfinished = {name: len(state["history"]) for name, _, state in solvers if name not in converged}
        return read_json(file["steps/names"]), converged, unfinished


def is_midway(name, path):
    """Whether a checkpoint holds as much as the job's interrupted one must."""
    job, (steps, converged, unfinished) = JOBS[name], progress(path)
    under_way = any(iterations >= 2 for iterations in unfinished.values())
    enough = len(steps) >= job.get("steps", 0) and len(converged) >= job.get("solves", 0)
    return enough and under_way == job.get("midway", True)


def mark(path):
    """Leaves traces that no computation would: absurd times, and energies that end after ten decimals."""
    energies = {}
    with h5py.File(path, "r+", locking=False) as file:
        for _, dataset, state in members(file, "solvers", "state"):
            history = [iteration | {"seconds": MARKED_SECONDS} for iteration in state["history"]]
            write_json(file, dataset, state | {"history": history})
        for name, dataset, results in members(file, "steps", "results"):
            holders = [(state, "energy") for state in results["states"]] + [(results, "ensemble_energy")]
            for holder, key in holders:
                if key in holder:
                    holder[key] = round(holder[key], 10)
                    energies.setdefault(name, set()).add(holder[key])
            write_json(file, dataset, results)
    return energies


def numbers_in(value):
    if isinstance(value, dict | list):
        return set().union(*map(numbers_in, value.values() if isinstance(value, dict) else value))
    return {value} if isinstance(value, float) else set()


def go_on(name, folder, command):
    """Runs a command on the marked, interrupted checkpoint. Gives the traces that reach the results, and the log."""
    checkpoint = place(name, "interrupted", folder)
    energies = mark(checkpoint)
    log = succeed(folder, command).stderr
    results = json.loads(checkpoint.with_suffix(".json").read_text())
    numbers = numbers_in(results)
    iterations = {solve["name"]: int(solve["seconds"] // MARKED_SECONDS) for solve in results["scf"]}
    traces = {
        "steps": {step: True for step, marked in energies.items() if marked & numbers},
        "iterations": {solve: count for solve, count in iterations.items() if count},
    }
    return traces, log


def restart(name, stage, folder):
    succeed(folder, f"restart {place(name, stage, folder).name}")
    return record_of_outputs(folder)


def export(name, stage, folder):
    """The record of each export, or None for one that is refused."""
    checkpoint, record = place(name, stage, folder), {}
    for file, flags in EXPORTS.items():
        done = call(folder, f"export {checkpoint.name} {flags}")
        assert done.returncode in (0, 2), f"export {flags} exits {done.returncode}\n{done.stderr}"
        record[file] = record_of_file(folder / file) if done.returncode == 0 else None
    return record
