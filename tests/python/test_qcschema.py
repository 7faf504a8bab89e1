"""QCElemental writes the input and validates the result."""

import json

import numpy as np
import pytest
from program import edft, run
from pytest import approx
from qcelemental.models import v1, v2

ATOMS = "Li 0.1 0 0\nH 0.3 1.0 2.8\n@He 4 0 0"
MOLECULE = {"symbols": ["Li", "H", "He"], "geometry": [0.1, 0, 0, 0.3, 1, 2.8, 4, 0, 0], "real": [True, True, False]}
KEYWORDS = {
    "state": [{"from": "HOMO", "to": "LUMO", "spin": "triplet"}],
    "scf": {"tolerance": 1e-8},
    "basis.fitting": "none",
    "return_state": "T1",
}


def atomic_input(driver="energy", **keywords):
    model = {"method": "hf", "basis": "6-31g"}
    return v1.AtomicInput(molecule=MOLECULE, driver=driver, model=model, keywords=KEYWORDS | keywords, extras={"a": 1})


def compute(folder, text, status=0):
    (folder / "in.json").write_text(text)
    edft(folder, "qcschema", "in.json", status=status)
    assert (folder / "in.json").read_text() == text
    return json.loads((folder / "in.result.json").read_text())


@pytest.mark.parametrize("driver", ["energy", "gradient", "properties"])
def test_results_of_both_versions_match_a_plain_run(tmp_path, driver):
    settings = ["molecule.units=bohr", "basis.fitting=none", "scf.tolerance=1e-8", "properties.gradients=true"]
    triplet = run(tmp_path, ATOMS, "6-31g", *settings)["states"][1]
    old = v1.AtomicResult(**compute(tmp_path, atomic_input(driver).json()))
    new = v2.AtomicResult(**compute(tmp_path, atomic_input(driver).convert_v(2).model_dump_json()))
    assert old.extras["a"] == 1 and new.input_data.specification.driver == driver
    for result in (old, new):
        assert result.success and result.provenance.creator == "edft"
        assert result.properties.return_energy == approx(triplet["energy"], abs=1e-8)
        assert (result.properties.calcinfo_nalpha, result.properties.calcinfo_nbeta) == (3, 1)
        assert result.extras["edft"]["states"][1]["label"] == "T1"
        if driver != "properties":
            assert result.return_result == approx(np.array(triplet[driver]), abs=1e-7)


@pytest.mark.parametrize(
    "text, status, kind, cause",
    [
        (atomic_input("hessian").json(), 2, "input_error", "hessian"),
        (atomic_input(scf={"tolerence": 1}).json(), 2, "input_error", "keywords.scf.tolerence"),
        (atomic_input(return_state="T2").json(), 2, "input_error", '"T1"'),
        (atomic_input(method={"functional": "pbe"}).json(), 2, "input_error", "model.method"),
        (atomic_input().json().replace("2.8,", ""), 2, "input_error", "9 numbers"),
        (atomic_input(scf={"max_iterations": 1}).json(), 3, "convergence_error", "not converged"),
        ("[]", 2, "input_error", "molecule"),
        ("{\n,", 2, "input_error", "line 2"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_failure_is_a_failed_operation(tmp_path, text, status, kind, cause):
    result = compute(tmp_path, text, status)
    for version in (v1, v2):
        error = version.FailedOperation(**result).error
        assert error.error_type == kind and cause in error.error_message
