"""Time and memory on two emitters, 2CzPN and 4CzIPN, in def2-SVP.

Each run is kept as it ends, so the benchmark can be stopped and started again.
"""

import argparse
from functools import partial
from pathlib import Path

from common import Run, checked, heading, kept, read_xyz, row, spectrum
from speed import Bench

BASIS = "def2-svp"
PARTS = ["peers", "spectrum", "largest"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder with 2czpn.xyz and 4czipn.xyz")
    parser.add_argument("keep", type=Path, help="a folder for the runs; use another for each build")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--psi4", metavar="PYTHON", help="a Python that can import psi4")
    arguments = parser.parse_args()
    bench = Bench(arguments.threads, arguments.psi4)
    atoms = read_xyz(arguments.folder / "2czpn.xyz")
    ground = kept(arguments.keep, "ground", partial(bench.own, atoms, "pbe0", BASIS))

    def show(title: str, run: Run) -> None:
        row(title, f"{checked(run).seconds:.0f}", f"{run.seconds / ground.seconds:.1f}", f"{run.megabytes:.0f}")

    heading("Work", "Seconds", "Times edft's ground state of 2CzPN", "MB")
    show("2CzPN, PBE0", ground)
    if "peers" in arguments.parts:
        for name in sorted(bench.peers):
            show(f"The same in {name}", kept(arguments.keep, name, partial(bench.other, name, atoms, "pbe0", BASIS)))
    flags = [f"--basis={BASIS}", "--singlets=3", "--triplets=3", f"--threads={arguments.threads}"]
    if "spectrum" in arguments.parts:
        show("Its three singlets and three triplets", kept(arguments.keep, "2czpn", partial(spectrum, atoms, flags)))
    if "largest" in arguments.parts:
        largest = partial(spectrum, read_xyz(arguments.folder / "4czipn.xyz"), [*flags, "--memory=16GB"])
        show("Those of 4CzIPN, within 16 GB", kept(arguments.keep, "4czipn", largest))


if __name__ == "__main__":
    main()
