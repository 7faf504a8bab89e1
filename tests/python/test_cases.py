"""Inputs that once gave a wrong number, with the right one from PySCF or from an invariance.

A case's `run` is a command, in a copy of its folder. Its other keys:

    values      result path = [value, tolerance]
    same_as     another command, with `compare`: result path = tolerance
    refused     text that the error must hold
    never       text that no warning may hold
    or_warns    a warning with this text stands in for the values
    or_refused  so does a refusal
"""

import json
import shutil
import subprocess
import tomllib
from functools import reduce

import pytest
from program import EDFT, ROOT

FOLDERS = sorted((ROOT / "tests/data/cases").iterdir())
CASES = [(folder, case) for folder in FOLDERS for case in tomllib.loads((folder / "cases.toml").read_text())["case"]]


def outcome(source, command, folder):
    shutil.copytree(source, folder)
    done = subprocess.run([EDFT, *command.split()], cwd=folder, capture_output=True, text=True)
    return done, next((json.loads(path.read_text()) for path in folder.glob("*.json")), None)


def at(results, path):
    return reduce(lambda value, key: value[int(key) if key.isdigit() else key], path.split("."), results)


@pytest.mark.parametrize(("source", "case"), CASES, ids=[case["run"] for _, case in CASES])
def test_a_case_is_right_or_says_why_not(source, case, tmp_path):
    done, results = outcome(source, case["run"], tmp_path / "run")
    if "refused" in case or (case.get("or_refused") and done.returncode):
        assert done.returncode == 2 and case.get("refused", ", line ") in done.stderr, done.stderr
        return
    assert done.returncode == 0, done.stderr
    warnings = " ".join(results["warnings"])
    assert "never" not in case or case["never"] not in warnings
    if "or_warns" in case and case["or_warns"] in warnings:
        return
    wanted = case.get("values", {})
    if "same_as" in case:
        other = outcome(source, case["same_as"], tmp_path / "other")[1]
        wanted = {path: (at(other, path), tolerance) for path, tolerance in case["compare"].items()}
    for path, (value, tolerance) in wanted.items():
        assert at(results, path) == pytest.approx(value, abs=tolerance)
