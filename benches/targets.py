"""The targets for speed and memory, the kernels' rates, and the growth of time and memory with size.

Each run is kept as it ends, so the benchmark can be stopped and started again.
"""

import argparse
import itertools
import math
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import matplotlib.pyplot as pyplot
import numpy
from chains import aldehyde
from common import FOUR_STATES, SINGLET, Atom, Run, checked, heading, kept, read_xyz, row, spectrum
from speed import Bench

BASIS = "def2-svp"
WATER = [("O", 0.0, 0.0, 0.1173), ("H", 0.0, 0.7572, -0.4692), ("H", 0.0, -0.7572, -0.4692)]
CASES = [
    ("water", "pbe0", "cc-pvdz"),
    ("naphthalene", "lda", BASIS),
    ("naphthalene", "pbe0", BASIS),
    ("azobenzene", "pbe0", "def2-tzvp"),
    ("anthraquinone", "wb97x", BASIS),
]
CARBONS = [10, 33, 100]
PARTS = ["small", "dye", "largest", "chains"]
GRADIENTS = ["--set=properties.gradients=true"]


class Targets:
    def __init__(self, bench: Bench, folders: Sequence[Path], keep: Path) -> None:
        self.bench, self.folders, self.keep = bench, folders, keep
        self.runs: dict[str, Run] = {}
        self.chains: dict[int, Run] = {}

    def atoms(self, name: str) -> list[Atom]:
        if name == "water":
            return WATER
        paths = [folder / f"{name}.xyz" for folder in self.folders]
        return read_xyz(next((path for path in paths if path.exists()), paths[0]))

    def run(self, name: str, compute: Callable[[], Run]) -> Run:
        self.runs[name] = checked(kept(self.keep, name, compute))
        return self.runs[name]

    def against_peers(self, name: str, functional: str, basis: str, must: int) -> Run:
        job = (self.atoms(name), functional, basis)
        own = self.run(f"{name} {functional}", partial(self.bench.own, *job))
        peers = {
            peer: kept(self.keep, f"{name} {functional} {peer}", partial(self.bench.other, peer, *job))
            for peer in self.bench.peers
        }
        lead = min(run.seconds for run in peers.values()) / own.seconds
        gap = max(abs(run.results["energy"] - own.results["ensemble_energy"]) for run in peers.values())
        times = ", ".join(f"{peer} {run.seconds:.3g} s" for peer, run in peers.items())
        show(f"{name}, {functional}/{basis}", f"{must}×", f"{lead:.1f}×", own, f"{times}; within {gap:.0e} Eh")
        return own

    def small(self) -> None:
        for case in CASES:
            self.against_peers(*case, must=5)
        ground = self.runs["naphthalene pbe0"]
        own = partial(self.bench.own, self.atoms("naphthalene"), "pbe0", BASIS)
        four = self.run("four states", partial(own, FOUR_STATES))
        show("naphthalene's four states", "1.5 ground states", f"{four.seconds / ground.seconds:.1f}", four)
        alone = ["--set=ensemble.strategy=pure-states"]
        for title, states, flags, count in (("pure", [SINGLET], alone, 2), ("shared", FOUR_STATES, [], 4)):
            run = self.run(f"{title} gradients", partial(own, states, *GRADIENTS, *flags))
            seconds = sum(run.results["timings"][phase] for phase in ("response", "gradients")) / count
            note = f"the mean of {count}, with the response"
            show(f"a gradient, on {title} orbitals", "0.5 ground states", f"{seconds / ground.seconds:.2f}", run, note)

    def six_states(self, name: str, *flags: str) -> Run:
        common = [f"--basis={BASIS}", "--singlets=3", "--triplets=3", f"--threads={self.bench.threads}"]
        return self.run(f"{name} spectrum", partial(spectrum, self.atoms(name), [*common, *flags]))

    def dye(self) -> None:
        ground = self.against_peers("2czpn", "pbe0", BASIS, must=6)
        states = self.six_states("2czpn")
        show("its six states", "6 ground states", f"{states.seconds / ground.seconds:.1f}", states)
        for title, run in (("ground state", ground), ("six states", states)):
            show(f"serial share of its {title}", "2%", f"{serial_share(run, self.bench.threads):.1%}", run)

    def largest(self) -> None:
        run = self.six_states("4czipn", "--memory=16GB")
        show("4czipn's six states", "16 GB", f"{run.megabytes / 1024:.1f} GB", run)

    def chain(self) -> None:
        for carbons in CARBONS:
            atoms = aldehyde(carbons)
            compute = partial(self.bench.own, atoms, "pbe0", BASIS, (), "--memory=20GB")
            run = self.chains[len(atoms)] = self.run(f"{len(atoms)} atoms", compute)
        show(f"a ground state of {len(atoms)} atoms", "20 GB", f"{run.megabytes / 1024:.1f} GB", run)


def show(work: str, must: str, found: str, run: Run, note: str = "") -> None:
    row(work, must, found, f"{run.seconds:.3g}", f"{run.megabytes:.0f}", note)


def serial_share(run: Run, threads: int) -> float:
    """The share of the processor time that would leave the other threads idle for as long as they were."""
    return (threads * run.seconds - run.processor_seconds) / (threads - 1) / run.processor_seconds


def multiplication_rate() -> float:
    """Of a large product in double precision, on all cores."""
    matrix = numpy.random.default_rng(0).random((3000, 3000))
    least = math.inf
    for _ in range(3):
        start = time.perf_counter()
        matrix @ matrix
        least = min(least, time.perf_counter() - start)
    return 2 * 3000**3 / least


def kernels(runs: dict[str, Run]) -> None:
    rate = multiplication_rate()
    names = ["exchange", "grid", "second_order"]
    heading(f"Share of {rate / 1e9:.0f} GFLOPS", *names)
    for title, run in runs.items():
        works = [run.results["kernels"].get(name) for name in names]
        row(title, *(f"{work['operations'] / work['seconds'] / rate:.0%}" if work else "" for work in works))


def growth(chains: dict[int, Run]) -> None:
    heading("Atoms", "Functions", "Seconds", "MB", "Power of the time", "Power of the memory")
    for before, (atoms, run) in itertools.zip_longest([None, *chains][: len(chains)], chains.items()):
        powers = ["", ""]
        if before:
            ratios = (run.seconds / chains[before].seconds, run.megabytes / chains[before].megabytes)
            powers = [f"{math.log(ratio, atoms / before):.1f}" for ratio in ratios]
        row(atoms, run.results["system"]["basis_functions"], f"{run.seconds:.1f}", f"{run.megabytes:.0f}", *powers)


def plot(chains: dict[int, Run], path: Path) -> None:
    pyplot.rcParams["svg.fonttype"] = "none"
    figure, (seconds, memory) = pyplot.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
    seconds.loglog(list(chains), [run.seconds for run in chains.values()], "o-")
    memory.loglog(list(chains), [run.megabytes for run in chains.values()], "o-")
    for axes, label in ((seconds, "wall time (s)"), (memory, "peak memory (MB)")):
        axes.set(xlabel="atoms", ylabel=label)
        axes.set_xticks(list(chains), [str(atoms) for atoms in chains])
        axes.set_xticks([], minor=True)
    figure.savefig(path, metadata={"Date": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("keep", type=Path, help="a folder for the runs; use another for each build")
    parser.add_argument("folders", type=Path, nargs="+", help="with NAME.xyz of the aromatics, 2czpn and 4czipn")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--psi4", metavar="PYTHON", help="a Python that can import psi4")
    parser.add_argument("--plot", type=Path, metavar="SVG", help="of time and memory against size")
    arguments = parser.parse_args()
    if arguments.threads < 2:
        parser.error("the serial share needs two threads or more")
    targets = Targets(Bench(arguments.threads, arguments.psi4), arguments.folders, arguments.keep)
    heading("Work", "Must", "Measured", "Seconds", "MB", "")
    for name, part in zip(PARTS, (targets.small, targets.dye, targets.largest, targets.chain), strict=True):
        if name in arguments.parts:
            part()
    kernels(targets.runs)
    if targets.chains:
        growth(targets.chains)
    if targets.chains and arguments.plot:
        plot(targets.chains, arguments.plot)


if __name__ == "__main__":
    main()
