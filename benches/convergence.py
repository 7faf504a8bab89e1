"""Failures and iteration counts of the equal-weight triplet, singlet and double, with default settings."""

import argparse
import statistics
from pathlib import Path

from common import FOUR_STATES, Atom, displaced, edft, heading, read_csv, read_xyz, row

DISTANCES = [0.5, 0.75, 1.0, 1.25, 1.5, 2.0, 2.5, 3.0, 3.5, 4.0, 5.0, 6.0, 7.0, 8.0]
DISPLACEMENT = 0.02

Case = tuple[str, list[Atom], int]


def sets(quest: Path, seed: str) -> dict[str, list[Case]]:
    charges = {
        line["molecule"]: int(line["charge"]) for line in read_csv(quest / "neutral.csv") if line["set"] == "main"
    }
    given = [(name, read_xyz(quest / "neutral" / f"{name}.xyz"), charge) for name, charge in charges.items()]
    return {
        "H2 and LiH": [
            (f"{first}H at {r} Å", [(first, 0, 0, 0), ("H", 0, 0, r)], 0) for first in ("H", "Li") for r in DISTANCES
        ],
        "as given": given,
        "displaced": [(name, displaced(atoms, DISPLACEMENT, name + seed), charge) for name, atoms, charge in given],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("quest", type=Path, help="the folder with QUEST's neutral.csv and neutral/")
    parser.add_argument("--seed", default="")
    arguments = parser.parse_args()
    remarks = []
    heading("Set", "Functional", "Cases", "Failures", "Fallbacks", "Median iterations", "Most", "Median, ground state")
    for title, cases in sets(arguments.quest, arguments.seed).items():
        for functional in ("hf", "pbe0"):
            failures, fallbacks, counts, naming = 0, 0, [], []
            for name, atoms, charge in cases:
                run = edft(atoms, "aug-cc-pvdz", functional, FOUR_STATES, [f"molecule.charge={charge}"])
                solves = run.results["scf"]
                counts.append(sum(solve["iterations"] for solve in solves if solve["name"].startswith("ensemble")))
                naming.append(sum(solve["iterations"] for solve in solves) - counts[-1])
                failures += run.status != 0
                fallbacks += any(solve["solvers"] != ["diis"] for solve in solves)
                if run.status or counts[-1] > 25:
                    remarks.append(
                        f"{name}, {title}, {functional}: {counts[-1]} iterations {run.results.get('error', '')}"
                    )
            row(
                title,
                functional,
                len(cases),
                failures,
                fallbacks,
                statistics.median(counts),
                max(counts),
                statistics.median(naming),
            )
    print("", *remarks, sep="\n")


if __name__ == "__main__":
    main()
