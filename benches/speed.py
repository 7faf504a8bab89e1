"""Whole-process times of edft beside PySCF and Psi4, with the same basis, fitting set, grid size and convergence.

`speed.py compare FILE.xyz` runs one geometry. `speed.py suite FOLDER` measures ensembles and a tight memory limit;
the folder holds naphthalene.xyz and azobenzene.xyz.
"""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from common import FOUR_STATES, Atom, Run, checked, edft, heading, peer, read_xyz, row

FITTING = "def2-universal-jkfit"
TOLERANCE = 1e-5
TEN_STATES = FOUR_STATES + [
    f'{{ from = "{hole}", to = "{particle}", spin = "{spin}" }}'
    for hole, particle in (("HOMO-1", "LUMO"), ("HOMO", "LUMO+1"), ("HOMO-1", "LUMO+1"))
    for spin in ("triplet", "singlet")
]


class Bench:
    def __init__(self, threads: int, psi4: str | None) -> None:
        self.threads = threads
        self.peers = {"pyscf": sys.executable} | ({"psi4": psi4} if psi4 else {})

    def own(self, atoms: list[Atom], functional: str, basis: str, states: Sequence[str] = (), *flags: str) -> Run:
        threads = [] if "--threads" in flags else ["--threads", str(self.threads)]
        settings = [f"basis.fitting={FITTING}", f"scf.tolerance={TOLERANCE}"]
        return checked(edft(atoms, basis, functional, states, settings, [*threads, *flags]))

    def other(self, name: str, atoms: list[Atom], functional: str, basis: str, **more: object) -> Run:
        job = {"functional": functional, "basis": basis, "fitting": FITTING, "tolerance": TOLERANCE, **more}
        return peer(name, self.peers[name], atoms, self.threads, **job)

    def compare(self, title: str, atoms: list[Atom], functional: str, basis: str) -> None:
        heading("Ground state", "Program", "Seconds", "Times edft's", "MB", "Grid points", "Energy − edft's (Eh)")
        own = self.own(atoms, functional, basis)
        points = own.results["system"]["grid_points"]
        row(f"{title}, {functional}/{basis}", "edft", f"{own.seconds:.2f}", 1, f"{own.megabytes:.0f}", points, "")
        for name in self.peers:
            run = self.other(name, atoms, functional, basis)
            gap = run.results["energy"] - own.results["ensemble_energy"]
            ratio = f"{run.seconds / own.seconds:.1f}"
            row("", name, f"{run.seconds:.2f}", ratio, f"{run.megabytes:.0f}", run.results["points"], f"{gap:+.1e}")


def ratio(title: str, numerator: float, denominator: float, unit: str = "s") -> None:
    row(title, f"{numerator:.3g} {unit} / {denominator:.3g} {unit}", f"{numerator / denominator:.2f}")


def mean_iteration(run: Run, solve: str) -> float:
    solves = [each for each in run.results["scf"] if each["name"].startswith(solve)]
    return float(sum(each["seconds"] for each in solves) / sum(each["iterations"] for each in solves))


def ensembles(bench: Bench, atoms: list[Atom]) -> None:
    heading("Naphthalene, PBE0/def2-SVP", "Measured", "Ratio")
    ground = bench.own(atoms, "pbe0", "def2-svp")
    four = bench.own(atoms, "pbe0", "def2-svp", FOUR_STATES)
    ratio("an iteration of four states / of one", mean_iteration(four, "ensemble"), mean_iteration(ground, "ground"))
    ratio("ten states / four", bench.own(atoms, "pbe0", "def2-svp", TEN_STATES).seconds, four.seconds)
    serial = bench.own(atoms, "pbe0", "def2-svp", FOUR_STATES, "--threads", "1")
    ratio(f"four states, one thread / {bench.threads}", serial.seconds, four.seconds)
    flags = ["--set", "properties.densities=true", "--set", "properties.gradients=true"]
    response = bench.own(atoms, "pbe0", "def2-svp", FOUR_STATES, *flags)
    ratio("all densities / SCF", response.results["timings"]["response"], four.results["timings"]["total"])
    ratio("all gradients / SCF", response.results["timings"]["gradients"], four.results["timings"]["total"])
    ratio("their memory / the SCF's", response.megabytes, four.megabytes, "MB")
    ratio(
        "PySCF's TDA, three singlets / four states",
        bench.other("pyscf", atoms, "pbe0", "def2-svp", roots=[(1, 3, None)]).seconds,
        four.seconds,
    )


def memory(bench: Bench, atoms: list[Atom]) -> None:
    heading("Azobenzene, PBE0/def2-TZVP", "Measured", "Ratio")
    roomy = bench.own(atoms, "pbe0", "def2-tzvp")
    tight = bench.own(atoms, "pbe0", "def2-tzvp", (), "--memory", "500MB")
    ratio("in 500 MB / unlimited", tight.seconds, roomy.seconds)
    ratio("its peak / the limit", tight.megabytes, 500, "MB")
    for title, run in (("unlimited", roomy), ("in 500 MB", tight)):
        ratio(f"estimate / peak, {title}", run.results["system"]["estimated_memory_bytes"] / 2**20, run.megabytes, "MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=["compare", "suite"])
    parser.add_argument("path", type=Path)
    parser.add_argument("--functional", default="pbe0")
    parser.add_argument("--basis", default="def2-svp")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--psi4", metavar="PYTHON", help="a Python that can import psi4")
    arguments = parser.parse_args()
    bench = Bench(arguments.threads, arguments.psi4)
    if arguments.what == "suite":
        memory(bench, read_xyz(arguments.path / "azobenzene.xyz"))
        ensembles(bench, read_xyz(arguments.path / "naphthalene.xyz"))
    else:
        bench.compare(arguments.path.stem, read_xyz(arguments.path), arguments.functional, arguments.basis)


if __name__ == "__main__":
    main()
