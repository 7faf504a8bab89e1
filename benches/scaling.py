"""Time and memory against size: edft's four-state ensemble beside PySCF's ground state, for chains CnH2nO.

PBE0/6-311G**. The aldehyde of 100 atoms has 1,008 basis functions.
"""

import argparse
import sys
from pathlib import Path

import matplotlib.pyplot as pyplot
from chains import aldehyde
from common import FOUR_STATES, Run, checked, edft, heading, peer, row
from speed import FITTING, TOLERANCE

BASIS = "6-311g**"


def plot(runs: dict[str, dict[int, Run]], path: Path) -> None:
    pyplot.rcParams["svg.fonttype"] = "none"
    figure, (time, memory) = pyplot.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
    for label, by_size in runs.items():
        time.loglog(list(by_size), [run.seconds for run in by_size.values()], "o-", label=label)
        memory.loglog(list(by_size), [run.megabytes for run in by_size.values()], "o-")
    for axes, label in ((time, "wall time (s)"), (memory, "peak memory (MB)")):
        axes.set(xlabel="atoms", ylabel=label)
        axes.set_xticks([10, 20, 50, 100], ["10", "20", "50", "100"])
        axes.set_xticks([], minor=True)
    time.legend()
    figure.savefig(path, metadata={"Date": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plot", type=Path, help="the SVG to write")
    parser.add_argument("--carbons", type=int, nargs="+", default=[3, 7, 14, 33])
    parser.add_argument("--peer-up-to", type=int, default=100, metavar="ATOMS")
    parser.add_argument("--threads", type=int, default=2)
    arguments = parser.parse_args()
    own: dict[int, Run] = {}
    other: dict[int, Run] = {}
    heading("Atoms", "Functions", "edft, four states (s)", "MB", "PySCF, ground state (s)", "MB")
    for carbons in arguments.carbons:
        atoms = aldehyde(carbons)
        flags = ["--threads", str(arguments.threads)]
        run = own[len(atoms)] = checked(edft(atoms, BASIS, "pbe0", FOUR_STATES, [f"scf.tolerance={TOLERANCE}"], flags))
        cells = ["", ""]
        if len(atoms) <= arguments.peer_up_to:
            job = {"functional": "pbe0", "basis": BASIS, "fitting": FITTING, "tolerance": TOLERANCE}
            other[len(atoms)] = peer("pyscf", sys.executable, atoms, arguments.threads, **job)
            cells = [f"{other[len(atoms)].seconds:.1f}", f"{other[len(atoms)].megabytes:.0f}"]
        row(len(atoms), run.results["system"]["basis_functions"], f"{run.seconds:.1f}", f"{run.megabytes:.0f}", *cells)
        plot({"edft, four states": own, "PySCF, ground state": other}, arguments.plot)


if __name__ == "__main__":
    main()
