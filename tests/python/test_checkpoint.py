"""h5py reads the layout that docs/checkpoints.md gives."""

import json

import h5py
import numpy as np
from program import WATER, edft, run
from pyscf import gto
from pytest import approx


def text(dataset):
    return json.loads(dataset[()].tobytes())


def test_a_finished_job(tmp_path):
    results = run(tmp_path, WATER, "6-31g")
    with h5py.File(tmp_path / "job.h5") as file:
        assert (file.attrs["format_version"], file.attrs["ended"]) == (2, 1)
        assert text(file["results"]) == results
        assert text(file["job"])["input"]["basis"]["name"] == "6-31g"
        atoms = list(zip(file["geometry/numbers"][()].tolist(), file["geometry/coordinates"][()], strict=True))
        overlap = gto.M(atom=atoms, unit="bohr", basis="6-31g").intor("int1e_ovlp")
        orbitals = file["orbitals/coefficients"][()]
        assert orbitals.T @ overlap @ orbitals == approx(np.eye(13), abs=1e-5)
        assert file["orbitals/occupations"][0].sum() == approx(10)
        assert np.vdot(file["states/1/ks_density"][()], overlap) == approx(10, abs=1e-5)
        assert all(file[name].fletcher32 for name in ["job", "results", *text(file["arrays"])])
        assert text(file["solvers/names"]) == ["ensemble", "ground state"]


def test_a_failed_job_keeps_its_solver(tmp_path):
    run(tmp_path, WATER, "6-31g", "scf.max_iterations=3", status=3)
    with h5py.File(tmp_path / "job.h5") as file:
        assert len(text(file["solvers/0/state"])["history"]) == 3
        assert file["solvers/0/orbitals"].shape == (13, 13)
        assert file["solvers/0/diis_residuals"].ndim == 3


def test_a_newer_format_is_refused(tmp_path):
    run(tmp_path, WATER, "sto-3g")
    with h5py.File(tmp_path / "job.h5", "r+") as file:
        file.attrs.modify("format_version", 99)
    assert "format version 99" in edft(tmp_path, "restart", "job.h5", status=2).stderr


def test_a_chunk_of_zeros_is_damage(tmp_path):
    run(tmp_path, WATER, "sto-3g")
    with h5py.File(tmp_path / "job.h5") as file:
        chunk = file["orbitals/coefficients"].id.get_chunk_info(0)
    with open(tmp_path / "job.h5", "r+b") as file:
        file.seek(chunk.byte_offset)
        file.write(bytes(chunk.size))
    assert "damaged" in edft(tmp_path, "show", "job.h5").stderr
