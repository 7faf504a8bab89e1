"""Checkpoints of format 2 open and go on. Those files stay as they are, since every later version must open them."""

import json
import shutil

import h5py
import pytest
from program import ROOT, edft

FOLDER = ROOT / "tests/data/checkpoints/format-2"
every_job = pytest.mark.parametrize("name", ["run", "spectrum", "scan"])


def energies(results):
    holders = results["scan"]["points"] if "scan" in results else [results]
    return [state["energy"] for holder in holders for state in holder["states"]]


@every_job
@pytest.mark.parametrize("stage", ["finished", "interrupted"])
def test_a_restart_reaches_the_recorded_energies(name, stage, tmp_path):
    with h5py.File(FOLDER / f"{name}.finished.h5", locking=False) as file:
        assert file.attrs["format_version"] == 2
        recorded = energies(json.loads(file["results"][()].tobytes()))
    assert len(recorded) > 1
    shutil.copyfile(FOLDER / f"{name}.{stage}.h5", tmp_path / "job.h5")
    assert ("unfinished" in edft(tmp_path, "show", "job.h5").stdout) == (stage == "interrupted")
    edft(tmp_path, "restart", "job.h5")
    assert energies(json.loads((tmp_path / "job.json").read_text())) == pytest.approx(recorded, abs=2e-5)


def test_the_interrupted_spectrum_holds_roots():
    with h5py.File(FOLDER / "spectrum.interrupted.h5", locking=False) as file:
        assert json.loads(file["interim/keys"][()].tobytes())


def test_a_spectrum_exports_its_transition_orbitals(tmp_path):
    done = edft(tmp_path, "export", FOLDER / "spectrum.finished.h5", "--state", "S1", "--nto", "S1.molden")
    assert "natural transition orbitals" in done.stdout
    assert "[MO]" in (tmp_path / "S1.molden").read_text()
