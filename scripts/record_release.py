"""Records what the first release does, for tests/python/test_release*.py and tests/edft/release.rs.

    EDFT=path/to/that/release .venv/bin/python scripts/record_release.py [CASE ...]

Without names, it records every case, the commands' help, and what becomes of each checkpoint. It writes only those
checkpoints that are missing, since the moment of an interruption cannot be repeated.
"""

import json
import os
import random
import shutil
import sys
import tempfile
import time
from pathlib import Path

import h5py

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests/python"))
import release_cases as cases  # noqa: E402
import release_checkpoints as checkpoints  # noqa: E402

MOST_INTERRUPTIONS = 2000


def write(name: str, record: dict[str, object]) -> None:
    """A line for each key of the first two levels, so that the files are small and their changes can be read."""

    def text(value: object, depth: int) -> str:
        if depth == 2 or not isinstance(value, dict) or not value:
            return json.dumps(value, ensure_ascii=False, separators=(",", ":"))
        lines = (f"{'  ' * (depth + 1)}{json.dumps(key)}: {text(item, depth + 1)}" for key, item in value.items())
        return "{\n" + ",\n".join(lines) + f"\n{'  ' * depth}}}"

    path = cases.DATA / f"{name}.json"
    path.parent.mkdir(exist_ok=True)
    path.write_text(text(record, 0) + "\n")


def record_help() -> None:
    program = cases.help_of()
    write("help", {"": program} | {name: cases.help_of(name) for name in program["commands"] if name != "help"})


def write_checkpoints(name: str, folder: Path) -> None:
    """Runs the job to its end, and then with random time limits until one stops it at the right moment."""
    command, checkpoint = checkpoints.JOBS[name]["command"], folder / f"{checkpoints.stem_of(name)}.h5"
    start = time.monotonic()
    cases.succeed(cases.with_inputs(folder), command)
    seconds = time.monotonic() - start
    shutil.copyfile(checkpoint, checkpoints.FOLDER / f"{name}.finished.h5")
    for _ in range(MOST_INTERRUPTIONS):
        for old in folder.glob("*.h5*"):
            old.unlink()
        done = cases.call(folder, f"{command} --wall-time {seconds * random.random() ** 2:.6f}")
        if done.returncode == 75 and checkpoints.is_midway(name, checkpoint):
            shutil.copyfile(checkpoint, checkpoints.FOLDER / f"{name}.interrupted.h5")
            return
    sys.exit(f"no time limit stopped {name} at the right moment")


def record_checkpoints(name: str, folder: Path) -> None:
    if not (checkpoints.FOLDER / f"{name}.interrupted.h5").exists():
        write_checkpoints(name, folder / "written")
    record = {"going on": checkpoints.go_on(name, folder / "marked", f"restart {checkpoints.stem_of(name)}.h5")[0]}
    record["outputs"] = checkpoints.restart(name, "finished", folder / "restarted")
    for stage in checkpoints.STAGES:
        record[f"{stage} exports"] = checkpoints.export(name, stage, folder / stage)
    write(f"recorded-checkpoints/{name}", record)


def record_serialisations() -> None:
    """The `job` and `results` of a checkpoint are what serde_json makes of the library's `Job` and `Results`."""
    (cases.DATA / "serialised").mkdir(exist_ok=True)
    for name in checkpoints.JOBS:
        with h5py.File(checkpoints.FOLDER / f"{name}.finished.h5") as file:
            for dataset in ("job", "results"):
                (cases.DATA / f"serialised/{name}.{dataset}.json").write_bytes(file[dataset][()].tobytes() + b"\n")


def main(names: list[str]) -> None:
    if "EDFT" not in os.environ:
        sys.exit("set EDFT to the release's binary")
    with tempfile.TemporaryDirectory() as scratch:
        for name in names or cases.CASES:
            write(f"recorded/{name}", cases.run_case(cases.CASES[name], Path(scratch, "cases", name)))
        if not names:
            record_help()
            for name in checkpoints.JOBS:
                record_checkpoints(name, Path(scratch, "checkpoints", name))
            record_serialisations()


if __name__ == "__main__":
    main(sys.argv[1:])
