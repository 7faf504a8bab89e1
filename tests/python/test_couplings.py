"""The couplings of REKS against the overlaps of its states at neighbouring geometries."""

import h5py
import numpy as np
import pytest
from program import run
from pyscf import gto
from pytest import approx

SYMBOLS = ["C", "N", "H", "H", "H", "H"]
BOHR = np.array([[0, 0, 0], [0, 0, 2.6], [0.3, 1.8, -1], [0.1, -1.7, -1.1], [1.5, 0.7, 3.6], [-1.4, -0.6, 3.7]])
FILLED = 8


def singlets(folder, positions, settings):
    """The results, and each singlet's active pair over products of basis functions."""
    atoms = "\n".join(f"{symbol} {x} {y} {z}" for symbol, (x, y, z) in zip(SYMBOLS, positions, strict=True))
    common = ["molecule.units=bohr", "molecule.charge=1", "scf.tolerance=1e-10", "method.grid=coarse"]
    results = run(folder, atoms, "sto-3g", *common, *settings, states="")
    with h5py.File(folder / "job.h5") as file:
        active = file["ensemble/coefficients"][:, FILLED - 1 : FILLED + 1]
        count = len(results["states"])
        return results, [active @ file[f"states/{state}/geminal"][()] @ active.T for state in range(count)]


@pytest.mark.parametrize(
    "settings",
    [["reks.singlets=2"], ["reks.singlets=3", "method.functional=pbe0"], ["reks.singlets=3", "reks.active=[7,8,9,10]"]],
)
def test_a_coupling_is_the_slope_of_an_overlap(tmp_path, settings):
    results, here = singlets(tmp_path, BOHR, [*settings, "properties.couplings=true"])
    (tmp_path / "job.h5").rename(tmp_path / "first.h5")
    way, step = np.random.default_rng(0).normal(size=BOHR.shape), 2e-4
    follow = [*settings, "scf.guess=first.h5", "scf.follow_guess=true"]
    # The overlaps of the functions halfway leave out the motion of the frame, as the coupling does.
    metric = [overlap(BOHR + sign * step * way / 2) for sign in (1, -1)]
    up, down = (singlets(tmp_path, BOHR + sign * step * way, follow)[1] for sign in (1, -1))
    labels = [state["label"] for state in results["states"]]
    assert len(results["couplings"]) == len(labels) * (len(labels) - 1) // 2
    for coupling in results["couplings"]:
        bra, ket = map(labels.index, coupling["states"])
        ahead, behind = (np.sum(here[bra] * (s @ own[ket] @ s)) for s, own in zip(metric, (up, down), strict=True))
        assert np.sum(coupling["vector"] * way) == approx((ahead - behind) / (2 * step), abs=2e-5)


def overlap(positions):
    return gto.M(atom=list(zip(SYMBOLS, positions, strict=True)), unit="bohr", basis="sto-3g", charge=1).intor(
        "int1e_ovlp"
    )
