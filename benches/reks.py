"""REKS on broken bonds, diradicals and a trajectory, and its cost in ground states."""

import argparse
import math
import sys
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy
from ase import Atoms
from common import (
    EDFT,
    EV_PER_HARTREE,
    Atom,
    Run,
    atom_lines,
    checked,
    displaced,
    edft,
    heading,
    measure,
    read_xyz,
    row,
)
from mudslide import SurfaceHoppingMD
from mudslide.constants import fs_to_au

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT / "python"))
from edft_mudslide import EdftModel  # noqa: E402

FUNCTIONAL, BASIS = "bhandhlyp", "6-31g*"
IMINIUM: list[Atom] = [
    ("C", 0, 0, 0),
    ("N", 0, 0, 1.275),
    ("H", 0, 0.94, -0.53),
    ("H", 0, -0.94, -0.53),
    ("H", 0, 0.86, 1.81),
    ("H", 0, -0.86, 1.81),
]
REPEATS = 3


def molecule(name: str) -> list[Atom]:
    return read_xyz(ROOT / "molecules" / f"{name}.xyz")


def diatomic(first: str, second: str, length: float) -> list[Atom]:
    return [(first, 0, 0, 0), (second, 0, 0, length)]


def levels(run: Run) -> list[float]:
    return [state["energy"] * EV_PER_HARTREE for state in checked(run).results["states"]]


def bonds() -> None:
    heading("Case", "Functional", "eV", "Reference")
    for functional in ("b3lyp", FUNCTIONAL, "m11"):
        pair = edft(diatomic("H", "H", 6), "cc-pvtz", functional, settings=["reks.singlets=1"])
        atom = edft([("H", 0, 0, 0)], "cc-pvtz", functional, settings=["molecule.multiplicity=2"])
        row("H2 at 6 Å less two atoms", functional, f"{levels(pair)[0] - 2 * levels(atom)[0]:.4f}", 0)
        settings = ["reks.singlets=3", "reks.triplets=1"]
        *singlets, triplet = levels(edft(diatomic("O", "O", 1.2075), "aug-cc-pvdz", functional, settings=settings))
        row("O2's singlets", functional, ", ".join(f"{each - triplet:.3f}" for each in singlets), "0.98, 0.98, 1.63")
        settings = ["reks.singlets=1", "reks.triplets=1"]
        singlet, triplet = levels(edft(molecule("p-benzyne"), BASIS, functional, settings=settings))
        row("p-Benzyne's triplet, vertical", functional, f"{triplet - singlet:.3f}", "0.17, adiabatic")


def scan(atoms: Sequence[Atom], basis: str, flags: str) -> list[dict[str, Any]]:
    job = f"molecule.atoms = '''\n{atom_lines(atoms)}'''\nbasis.name = '{basis}'\nmethod.functional = '{FUNCTIONAL}'\n"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.toml").write_text(f"{job}[reks]\n")
        run = checked(measure([EDFT, "scan", "job.toml", *flags.split()], Path(folder), "job.json"))
    points: list[dict[str, Any]] = run.results["scan"]["points"]
    return points


def curves() -> None:
    """A jump of ε in a curve leaves up to 6 ε in its fourth differences."""
    heading("Curve", "Least gap (eV)", "At", "Largest fourth difference (eV)")
    twist = "--from 180 --to 0 --points 37 --dihedral"
    for name, atoms, basis, flags in (
        ("Ethylene's torsion", molecule("ethylene"), BASIS, f"{twist} 3 1 2 6"),
        ("PSB3's torsion", molecule("psb3"), BASIS, f"{twist} 2 3 4 5 --set molecule.charge=1"),
        ("LiF", diatomic("Li", "F", 1.6), "aug-cc-pvdz", "--from 1.6 --to 10 --step 0.2 --bond 1 2"),
    ):
        points = scan(atoms, basis, flags)
        energies = EV_PER_HARTREE * numpy.array([[state["energy"] for state in each["states"]] for each in points])
        gaps = energies[:, 1] - energies[:, 0]
        roughness = abs(numpy.diff(energies, 4, axis=0)).max()
        row(name, f"{gaps.min():.3f}", f"{points[gaps.argmin()]['value']:g}", f"{roughness:.3f}")


def twisted(atoms: Sequence[Atom], degrees: float) -> list[Atom]:
    """The last two atoms turned about the z axis."""
    sine, cosine = math.sin(math.radians(degrees)), math.cos(math.radians(degrees))
    return [*atoms[:-2], *((name, x * cosine - y * sine, x * sine + y * cosine, z) for name, x, y, z in atoms[-2:])]


def trajectory() -> None:
    heading("Twist at the start (degrees)", "Hops at (fs)", "Largest change of the energy in 50 fs (eV)")
    for seed, twist in ((2, 40), (1, 20), (0, 0)):
        start = displaced(twisted(IMINIUM, twist), 0.05, str(seed))
        atoms = Atoms([atom[0] for atom in start], [atom[1:] for atom in start])
        model = EdftModel(atoms, functional=FUNCTIONAL, basis=BASIS, charge=1, command=[str(EDFT)])
        times = {"dt": 0.2 * fs_to_au, "max_time": 50 * fs_to_au}
        steps = list(SurfaceHoppingMD(model, model.start, 0 * model.start, 1, seed_sequence=seed, **times).simulate())
        hops = [new["time"] for old, new in zip(steps, steps[1:], strict=False) if old["active"] != new["active"]]
        change = max(abs(step["energy"] - steps[0]["energy"]) for step in steps) * EV_PER_HARTREE
        row(twist, ", ".join(f"{time / fs_to_au:.1f}" for time in hops), f"{change:.4f}")


def cost() -> None:
    heading("Molecule", "Ground state with gradient (s)", "Two states, gradients and coupling (s)", "Ratio")
    for name, charge in (("psb3", 1), ("stilbene", 0)):
        job = partial(edft, displaced(molecule(name), 0.03), BASIS, FUNCTIONAL, flags=["--threads=2"])
        common = [f"molecule.charge={charge}", "properties.gradients=true"]
        ground = both = math.inf
        for _ in range(REPEATS):
            ground = min(ground, checked(job(settings=common)).seconds)
            both = min(both, checked(job(settings=[*common, "reks.singlets=2", "properties.couplings=true"])).seconds)
        row(name, f"{ground:.2f}", f"{both:.2f}", f"{both / ground:.1f}")


def main() -> None:
    parts = {part.__name__: part for part in (bonds, curves, trajectory, cost)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    for name in parser.parse_args().parts:
        parts[name]()


if __name__ == "__main__":
    main()
