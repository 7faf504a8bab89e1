"""`edft spectrum` against QUEST's best estimates. States are matched by spin, symmetry and order."""

import argparse
import statistics
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

from common import EDFT, EV_PER_HARTREE, Run, checked, heading, measure, peer, read_csv, read_xyz, row

Line = dict[str, str]
State = dict[str, Any]


def kind(line: Line) -> str:
    if line["type"] == "double":
        return "doubles"
    spin = "singlets" if line["multiplicity"] == "1" else "triplets"
    return f"Rydberg {spin}" if line["type"] == "Rydberg" else f"valence {spin}"


def spectrum(geometry: Path, flags: list[str]) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        return measure([EDFT, "spectrum", geometry.resolve(), *flags], Path(folder), f"{geometry.stem}.json")


def match(lines: list[Line], states: list[State]) -> list[State | None]:
    """The nth listed state of a spin and symmetry gets the nth computed one. A mixture of terms serves each of them."""
    taken: dict[tuple[str, str, bool], int] = defaultdict(int)
    matches: list[State | None] = []
    for line in lines:
        key = (line["multiplicity"], line["symmetry"], line["type"] == "double")
        alike = [
            state
            for state in states
            if str(state["multiplicity"]) == key[0]
            and key[1] in (state["symmetry"] or "").replace('"', "''").split(" + ")
            and (state.get("excitation_level") == 2) == key[2]
        ]
        matches.append(alike[taken[key]] if taken[key] < len(alike) else None)
        taken[key] += 1
    return matches


def compute(arguments: argparse.Namespace, name: str, lines: list[Line]) -> tuple[Run, list[State]]:
    geometry, charge = arguments.quest / "neutral" / f"{name}.xyz", lines[0]["charge"]
    listed = [sum(line["multiplicity"] == spin and line["type"] != "double" for line in lines) for spin in "13"]
    # The list skips states, so more are asked for than it has.
    singlets, triplets = (count + arguments.extra for count in listed)
    if arguments.tda:
        job = {
            "functional": arguments.functional or "pbe0",
            "basis": arguments.basis,
            "tolerance": 1e-5,
            "charge": int(charge),
        }
        run = peer(
            "pyscf", sys.executable, read_xyz(geometry), 2, singlets=singlets, triplets=triplets, symmetry=True, **job
        )
        return run, [
            state | {"excitation_energy_ev": state["energy"] * EV_PER_HARTREE} for state in run.results["states"]
        ]
    doubles = sum(line["type"] == "double" for line in lines)
    flags = [
        "--basis",
        arguments.basis,
        "--charge",
        charge,
        f"--singlets={singlets}",
        f"--triplets={triplets}",
        f"--doubles={doubles}",
    ]
    run = spectrum(
        geometry,
        flags
        + ([f"--functional={arguments.functional}"] if arguments.functional else [])
        + ["--shared"] * arguments.shared,
    )
    return run, run.results.get("states", [])[1:]


def accuracy(arguments: argparse.Namespace) -> None:
    molecules: dict[str, list[Line]] = defaultdict(list)
    for line in read_csv(arguments.quest / "neutral.csv"):
        if line["set"] == arguments.set and line["molecule"] in (arguments.molecules or [line["molecule"]]):
            molecules[line["molecule"]].append(line)
    errors: dict[str, list[float | None]] = defaultdict(list)
    seconds, failures = 0.0, []
    heading("Molecule", "State", "Kind", "QUEST (eV)", "Error", "Character", "Flag")
    for name, lines in molecules.items():
        run, states = compute(arguments, name, lines)
        seconds += run.seconds
        failures += [f"{name}: {run.results.get('error')}"] if run.status else []
        for line, state in zip(lines, match(lines, states), strict=True):
            error = state["excitation_energy_ev"] - float(line["best_estimate_ev"]) if state else None
            flagged = bool(state and state.get("multiconfigurational"))
            singles = ["all singles"] + ["singles without a flag"] * (not flagged)
            for group in [kind(line)] + singles * (line["type"] != "double"):
                errors[group].append(error)
            cells = [
                "not found" if error is None else f"{error:+.2f}",
                (state or {}).get("character", ""),
                "yes" * flagged,
            ]
            row(name, f"{line['multiplicity']} {line['symmetry']}", line["type"], line["best_estimate_ev"], *cells)
    heading("Kind", "Found", "Mean absolute error (eV)", "Mean error", "Worst")
    for group, listed in sorted(errors.items()):
        found = [error for error in listed if error is not None]
        figures = (
            [f"{statistics.mean(map(abs, found)):.2f}", f"{statistics.mean(found):+.2f}", f"{max(found, key=abs):+.2f}"]
            if found
            else [""] * 3
        )
        row(group, f"{len(found)} of {len(listed)}", *figures)
    print(f"\n{seconds:.0f} s in all, {len(failures)} failures", *failures, sep="\n")


def timing(quest: Path) -> None:
    geometry = quest / "large" / "azobenzene.xyz"
    own = checked(spectrum(geometry, ["--basis", "def2-svp", "--threads", "2"]))
    job = {"functional": "pbe0", "basis": "def2-svp", "tolerance": 1e-5, "singlets": 3, "triplets": 3}
    other = peer("pyscf", sys.executable, read_xyz(geometry), 2, **job)
    print(f"azobenzene, three singlets and three triplets: edft {own.seconds:.0f} s, PySCF's TDA {other.seconds:.0f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("quest", type=Path, help="the folder with QUEST's neutral.csv, neutral/ and large/")
    parser.add_argument("--set", choices=["main", "degenerate"], default="main")
    parser.add_argument("--molecules", nargs="+")
    parser.add_argument("--basis", default="aug-cc-pvtz")
    parser.add_argument("--functional")
    parser.add_argument("--extra", type=int, default=2, help="states of each spin beyond the number listed")
    parser.add_argument("--shared", action="store_true", help="the fast mode")
    parser.add_argument("--tda", action="store_true", help="PySCF's TDA in the place of edft")
    parser.add_argument("--timing", action="store_true", help="only azobenzene, against PySCF's TDA")
    arguments = parser.parse_args()
    if arguments.timing:
        timing(arguments.quest)
    else:
        accuracy(arguments)


if __name__ == "__main__":
    main()
