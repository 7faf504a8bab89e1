"""`edft spectrum --method pure-states` on QUEST's short list. States are matched by spin, symmetry and order."""

import argparse
import shlex
import statistics
import sys
from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import Any

from common import (
    EV_PER_HARTREE,
    Atom,
    Run,
    checked,
    displaced,
    heading,
    kept,
    peer,
    read_csv,
    read_xyz,
    row,
)
from common import spectrum as any_spectrum
from spectrum_tda import tda

Line = dict[str, str]
State = dict[str, Any]

# In angstrom: enough to remove every symmetry, and too little to move a state by more than about 0.05 eV.
DISPLACEMENT = 0.005
# QUEST's list skips states, so more of each spin are asked for than it has, and more again if one is not among them.
EXTRA_STATES = (2, 6)


def kinds(line: Line, flagged: bool) -> list[str]:
    if line["type"] == "double":
        return ["doubles, all"]
    spin = "singlets" if line["multiplicity"] == "1" else "triplets"
    kind = {"Rydberg": "Rydberg", "n-pi*": "n-pi*"}.get(line["type"], "pi-pi*")
    return [f"{kind} {spin}", "singles, all", "singles, flagged" if flagged else "singles, not flagged"]


def spectrum(atoms: list[Atom], flags: list[str]) -> Run:
    return any_spectrum(atoms, ["--method=pure-states", *flags])


def family(state: State) -> tuple[int, bool]:
    return state["multiplicity"], state.get("excitation_level") == 2


def match(lines: list[Line], states: list[State]) -> list[State | None]:
    """The nth listed state of a spin and symmetry gets the nth computed one. A mixture of terms serves each of them."""
    taken: dict[tuple[tuple[int, bool], str], int] = defaultdict(int)
    matches: list[State | None] = []
    for line in lines:
        key = ((int(line["multiplicity"]), line["type"] == "double"), line["symmetry"])
        alike = [
            state
            for state in states
            if family(state) == key[0] and key[1] in (state["symmetry"] or "").replace('"', "''").split(" + ")
        ]
        matches.append(alike[taken[key]] if taken[key] < len(alike) else None)
        taken[key] += 1
    return matches


def labelled(states: list[State], symmetric: list[State]) -> list[State]:
    """The nth state of a spin takes the symmetry of the symmetric molecule's nth, counting each partner."""
    renamed = []
    for key in {family(state) for state in states}:
        partners = [
            state["symmetry"] if partner == 0 else None
            for state in symmetric
            for partner in range(state["degeneracy"])
            if family(state) == key
        ]
        own = [state for state in states if family(state) == key]
        renamed += [state | {"symmetry": symmetry} for state, symmetry in zip(own, partners, strict=False)]
    return renamed


def compute(arguments: argparse.Namespace, name: str, lines: list[Line]) -> tuple[Run, list[State]]:
    atoms, charge = read_xyz(arguments.quest / "neutral" / f"{name}.xyz"), int(lines[0]["charge"])
    terms = [(int(line["multiplicity"]), line["symmetry"]) for line in lines if line["type"] != "double"]
    if arguments.tda:
        job = (atoms, charge, arguments.basis, arguments.tda, terms, arguments.threads)
        run = kept(arguments.keep, name, lambda: tda(*job))
        return run, run.results["states"]
    flags = [f"--basis={arguments.basis}", f"--charge={charge}", f"--doubles={len(lines) - len(terms)}"]
    flags += [f"--threads={arguments.threads}", *shlex.split(arguments.flags)]
    for extra in EXTRA_STATES:
        singlets, triplets = (sum(term[0] == spin for term in terms) + extra for spin in (1, 3))
        counted = [*flags, f"--singlets={singlets}", f"--triplets={triplets}"]
        run = kept(arguments.keep, f"{name}.{extra}", partial(spectrum, atoms, counted))
        states = run.results.get("states", [])[1:]
        if all(match([line for line in lines if line["type"] != "double"], states)):
            break
    if arguments.displaced:
        moved = displaced(atoms, DISPLACEMENT)
        run = kept(arguments.keep, f"{name}.displaced", partial(spectrum, moved, counted))
        states = labelled(run.results.get("states", [])[1:], states)
    return run, states


def accuracy(arguments: argparse.Namespace) -> None:
    molecules: dict[str, list[Line]] = defaultdict(list)
    for line in read_csv(arguments.quest / "neutral.csv"):
        if line["set"] == arguments.set and line["molecule"] in (arguments.molecules or [line["molecule"]]):
            molecules[line["molecule"]].append(line)
    errors: dict[str, list[float | None]] = defaultdict(list)
    seconds, failures = 0.0, []
    heading("Molecule", "State", "Kind", "QUEST (eV)", "Error", "Character", "Flag", "f", "QUEST's f")
    for name, lines in molecules.items():
        run, states = compute(arguments, name, lines)
        seconds += run.seconds
        failures += [f"{name}: {run.results.get('error')}"] if run.status else []
        for line, found in zip(lines, match(lines, states), strict=True):
            error = found["excitation_energy_ev"] - float(line["best_estimate_ev"]) if found else None
            state = found or {}
            for kind in kinds(line, bool(state.get("multiconfigurational"))):
                errors[kind].append(error)
            shift = (state.get("mixing_shift") or 0.0) * EV_PER_HARTREE
            unmixed = f"{'doubles' if line['type'] == 'double' else 'singles'}, without the mixing shifts"
            errors[unmixed].append(None if error is None else error - shift)
            row(
                name,
                f"{line['multiplicity']} {line['symmetry']}",
                line["type"],
                line["best_estimate_ev"],
                "not found" if error is None else f"{error:+.2f}",
                state.get("character", ""),
                f"{state['leading_weight']:.0%}, {shift:+.2f} eV" if state.get("multiconfigurational") else "",
                f"{state['oscillator_strength']:.3f}" if state.get("oscillator_strength") else "",
                line["oscillator_strength"],
            )
    heading("Kind", "Found", "Mean absolute error (eV)", "Mean error", "Worst")
    for kind, listed in sorted(errors.items()):
        values = [error for error in listed if error is not None]
        figures = [""] * 3
        if values:
            worst = max(values, key=abs)
            figures = [f"{statistics.mean(map(abs, values)):.3f}", f"{statistics.mean(values):+.2f}", f"{worst:+.2f}"]
        row(kind, f"{len(values)} of {len(listed)}", *figures)
    print(f"\n{seconds:.0f} s in all, {len(failures)} failures", *failures, sep="\n")


def timing(arguments: argparse.Namespace) -> None:
    atoms = read_xyz(arguments.quest / "large" / "azobenzene.xyz")
    own = checked(
        spectrum(atoms, ["--basis=def2-svp", f"--threads={arguments.threads}", *shlex.split(arguments.flags)])
    )
    functional = own.results["input"]["method"]["functional"]
    print(f"azobenzene, three singlets and three triplets with {functional}: edft {own.seconds:.0f} s", flush=True)
    job = {"functional": arguments.tda or functional, "basis": "def2-svp", "tolerance": 1e-5}
    other = peer("pyscf", sys.executable, atoms, arguments.threads, roots=[(1, 3, None), (3, 3, None)], **job)
    print(
        f"PySCF's TDA with {job['functional']}: {other.seconds:.0f} s, {other.seconds / own.seconds:.1f} times as long"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("quest", type=Path, help="the folder with QUEST's neutral.csv, neutral/ and large/")
    parser.add_argument("--set", choices=["main", "degenerate"], default="main")
    parser.add_argument("--molecules", nargs="+")
    parser.add_argument("--basis", default="aug-cc-pvtz")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--flags", default="", help="more for edft, as in --flags='--shared --functional pbe0'")
    parser.add_argument("--displaced", action="store_true", help="move the atoms a little, so that no symmetry is left")
    parser.add_argument("--tda", metavar="FUNCTIONAL", help="PySCF's TDA in the place of edft")
    parser.add_argument("--timing", action="store_true", help="only azobenzene, against PySCF's TDA")
    parser.add_argument("--keep", type=Path, help="a folder for each molecule's results, from which a run goes on")
    arguments = parser.parse_args()
    (timing if arguments.timing else accuracy)(arguments)


if __name__ == "__main__":
    main()
