"""Counts the gradients that `edft optimize` and geomeTRIC need from the same start, on edft's HF/STO-3G surface.

Usage: python benches/optimizer.py [MOLECULE.xyz ...]    (needs `pip install geometric`; the default is paracetamol)
"""

import contextlib
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from common import EDFT, checked, heading, measure, row
from geometric.engine import Engine
from geometric.internal import DelocalizedInternalCoordinates
from geometric.molecule import Molecule
from geometric.optimize import Optimize
from geometric.params import OptParams

METHOD = "basis.name = 'sto-3g'\nmethod.functional = 'hf'\n"

# Textbook lengths and angles, with the side chains twisted out of the ring's plane.
PARACETAMOL = """
C
C 1 1.40
C 2 1.40 1 120
C 3 1.40 2 120 1 0
C 4 1.40 3 120 2 0
C 5 1.40 4 120 3 0
O 1 1.36 2 120 3 180
H 7 0.96 1 109.5 2 15
N 4 1.42 3 120 2 180
H 9 1.01 4 118 3 205
C 9 1.36 4 125 3 30
O 11 1.22 9 122 4 5
C 11 1.52 9 116 4 185
H 13 1.09 11 109.5 12 10
H 13 1.09 11 109.5 12 130
H 13 1.09 11 109.5 12 250
H 2 1.08 1 120 6 180
H 3 1.08 2 120 1 180
H 5 1.08 4 120 3 180
H 6 1.08 5 120 4 180
"""


def edft(command: str, folder: Path, atoms: str, settings: str = "") -> dict[str, Any]:
    (folder / "job.toml").write_text(f"molecule.atoms = '''\n{atoms}\n'''\n{METHOD}{settings}")
    return checked(measure([EDFT, command, "job.toml"], folder, "job.json")).results


class Gradients(Engine):  # type: ignore[misc]
    """Gives geomeTRIC edft's energies and gradients, and keeps the energies."""

    def __init__(self, molecule: Molecule) -> None:
        super().__init__(molecule)
        self.energies: list[float] = []

    def calc_new(self, coords: np.typing.NDArray[np.float64], dirname: str) -> dict[str, Any]:
        atoms = "\n".join(
            f"{name} {x} {y} {z}" for name, (x, y, z) in zip(self.M.elem, coords.reshape(-1, 3), strict=True)
        )
        with tempfile.TemporaryDirectory() as folder:
            results = edft("run", Path(folder), atoms, "molecule.units = 'bohr'\nproperties.gradients = true\n")
        state = results["states"][0]
        self.energies.append(state["energy"])
        return {"energy": state["energy"], "gradient": np.ravel(state["gradient"])}


def compare(name: str, atoms: str) -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        ours = edft("optimize", Path(folder), atoms)["optimization"]
        molecule = Molecule("job.trajectory.xyz")[0]
        engine = Gradients(molecule)
        # TRIC, with the default thresholds.
        coordinates = DelocalizedInternalCoordinates(molecule, build=True, connect=False, addcart=False)
        Optimize(np.ravel(ours["trajectory"][0]["geometry"]), molecule, coordinates, engine, folder, OptParams())
    row(name, molecule.na, ours["steps"], len(engine.energies), f"{ours['energy']:.7f}", f"{engine.energies[-1]:.7f}")


if __name__ == "__main__":
    starts = {Path(name).stem: Path(name).read_text() for name in sys.argv[1:]} or {"paracetamol": PARACETAMOL}
    heading("Molecule", "Atoms", "Gradients, edft", "geomeTRIC", "Energy (Eh), edft", "geomeTRIC")
    for name, atoms in starts.items():
        compare(name, atoms)
