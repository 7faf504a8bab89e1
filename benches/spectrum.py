"""`edft spectrum` against its targets, beside three wave-function methods.

QUEST's safe states are matched by spin, term and order. Each run is kept as it ends, so the benchmark can be stopped
and started again.
"""

import argparse
import shlex
import statistics
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from common import EV_PER_HARTREE, Atom, Run, checked, edft, heading, kept, read_csv, read_xyz, row, spectrum

Line = dict[str, str]
State = dict[str, Any]

PARTS = ["small", "large", "doubles", "transfer", "ions", "timing"]
PEERS = ["ADC(2)", "CC2", "CCSD"]
BASES = {"small": "aug-cc-pvtz", "large": "aug-cc-pvdz"}
# Where QUEST's axes are not Mulliken's: its term, and edft's name for it.
RENAMED = {"cyclobutadiene": {"B1g": "B3g"}}
# Oscillator strengths from this up are compared.
BRIGHT = 0.05
# Donors and acceptors, in a basis without diffuse functions, so that the anion is a valence state.
TRANSFERS = [("ammonia", "nitroxyl"), ("ethylene", "cyanogen"), ("water", "glyoxal")]
TRANSFER_BASIS = "cc-pvdz"
TRANSFER_ANGSTROM = 10.0
TRANSFER_LEVELS = 16
ANGSTROM_PER_BOHR = 0.529177210903


@dataclass
class Match:
    """One of QUEST's states with edft's, if that was found."""

    line: Line
    state: State | None

    def energy(self, method: str) -> float | None:
        if method == "edft":
            return self.state["excitation_energy_ev"] if self.state else None
        return float(self.line[method]) if self.line[method] else None

    def error(self, method: str) -> float | None:
        energy = self.energy(method)
        return None if energy is None else energy - float(self.line["best_estimate_ev"])

    @property
    def flagged(self) -> bool:
        return bool(self.state and self.state.get("multiconfigurational"))


@dataclass
class Bench:
    quest: Path
    keep: Path
    flags: list[str]
    molecules: list[str] | None

    def atoms(self, name: str) -> list[Atom]:
        return read_xyz(self.quest / "neutral" / f"{name}.xyz")

    def run(self, name: str, atoms: list[Atom], flags: list[str]) -> Run:
        run = kept(self.keep, name, partial(spectrum, atoms, [*flags, *self.flags]))
        if run.status:
            print(f"{name} failed: {run.results.get('error') or run.output[-300:]}", flush=True)
        return run

    def lines(self, sets: list[str], doubles: bool) -> dict[str, list[Line]]:
        """Each molecule's singles or genuine doubles by energy. Unsafe states are there too, since they take places."""
        molecules = defaultdict(list)
        for line in sorted(read_csv(self.quest / "states.csv"), key=lambda line: float(line["best_estimate_ev"])):
            chosen = line["molecule"] in (self.molecules or [line["molecule"]])
            if chosen and line["set"] in sets and (line["special"] == "GD") == doubles:
                molecules[line["molecule"]].append(line)
        with_safe = [name for name, lines in molecules.items() if any(line["safe"] == "Y" for line in lines)]
        return {name: molecules[name] for name in sorted(with_safe, key=lambda name: (len(self.atoms(name)), name))}


def match(lines: list[Line], run: Run, level: int) -> list[Match]:
    """The nth listed state of a spin and term gets the nth computed one. A mixture of terms serves each of them."""
    states = [state for state in run.results.get("states", []) if state.get("excitation_level") == level]
    taken: Counter[tuple[int, str]] = Counter()
    matches = []
    for line in lines:
        spin = int(line["multiplicity"])
        term = RENAMED.get(line["molecule"], {}).get(line["symmetry"], line["symmetry"])
        alike = [
            state
            for state in states
            if state["multiplicity"] == spin and term in (state["symmetry"] or "").split(" + ")
        ]
        place = taken[spin, term]
        taken[spin, term] += 1
        if line["safe"] == "Y":
            matches.append(Match(line, alike[place] if place < len(alike) else None))
    return matches


def show(matches: list[Match]) -> None:
    for each in matches:
        line, state, error = each.line, each.state or {}, each.error("edft")
        row(
            line["molecule"],
            f"{line['multiplicity']} {line['symmetry']}",
            line["best_estimate_ev"],
            "not found" if error is None else f"{error:+.2f}",
            "flagged" if each.flagged else "",
            f"{state['oscillator_strength']:.3f}" if state.get("oscillator_strength") else "",
            line["oscillator_strength"],
        )


def excitations(bench: Bench, part: str) -> list[Match]:
    doubles = part == "doubles"
    heading("Molecule", "State", "QUEST (eV)", "Error", "Flag", "f", "QUEST's f")
    matches = []
    for name, lines in bench.lines(list(BASES) if doubles else [part], doubles).items():
        flags = [f"--basis={BASES[lines[0]['set']]}", f"--charge={lines[0]['charge']}"]
        if doubles:
            flags.append(f"--doubles={len(lines)}")
        else:
            # QUEST's lists skip states, so more are asked for than they have.
            for spin, flag in [("1", "singlets"), ("3", "triplets")]:
                listed = sum(line["multiplicity"] == spin for line in lines)
                flags.append(f"--{flag}={listed + 2 + listed // 4 if listed else 0}")
        found = match(lines, bench.run(f"{part}.{name}", bench.atoms(name), flags), 2 if doubles else 1)
        show(found)
        matches += found
    return matches


def errors(matches: list[Match], method: str) -> list[float]:
    return [error for each in matches if (error := each.error(method)) is not None]


def mean_error(matches: list[Match], method: str) -> str:
    found = errors(matches, method)
    return f"{statistics.mean(map(abs, found)):.3f} ({len(found)} of {len(matches)})" if found else ""


def kind(line: Line) -> str:
    if line["rydberg"] == "Y":
        return "Rydberg"
    transition = {"npi": "nπ*", "ppi": "ππ*"}.get(line["type"])
    return f"{transition} {'singlets' if line['multiplicity'] == '1' else 'triplets'}" if transition else "other"


def show_kinds(title: str, matches: list[Match]) -> None:
    heading(f"{title}: mean absolute error (eV)", "edft", *PEERS)
    for name in sorted({kind(each.line) for each in matches}):
        alike = [each for each in matches if kind(each.line) == name]
        row(name, *(mean_error(alike, method) for method in ["edft", *PEERS]))


def worst_error(matches: list[Match], method: str) -> str:
    if method != "edft":
        return f"{max(errors(matches, method), key=abs):+.2f}"
    trusted = [each for each in matches if not each.flagged]
    return f"{max(errors(trusted, method), key=abs, default=0):+.2f} ({1 - len(trusted) / len(matches):.0%} flagged)"


def strength_error(matches: list[Match]) -> str:
    ratios = [
        (each.state.get("oscillator_strength") or 0.0) / float(each.line["oscillator_strength"])
        for each in matches
        if each.state and float(each.line["oscillator_strength"] or 0) >= BRIGHT
    ]
    return f"{statistics.median(abs(ratio - 1) for ratio in ratios):.0%} ({len(ratios)} states)" if ratios else ""


def cyclazine_gap(matches: list[Match], method: str) -> str:
    """Its lowest singlet less its lowest triplet, and the error of that."""
    own = [each for each in matches if each.line["molecule"] == "cyclazine"]
    singlet, triplet = (next((each for each in own if each.line["multiplicity"] == spin), None) for spin in "13")
    if not singlet or not triplet:
        return ""
    upper, lower = singlet.energy(method), triplet.energy(method)
    if upper is None or lower is None:
        return ""
    best = float(singlet.line["best_estimate_ev"]) - float(triplet.line["best_estimate_ev"])
    return f"{upper - lower:+.2f} (off by {upper - lower - best:+.2f})"


def centred(atoms: list[Atom], x_centre: float) -> list[Atom]:
    """The molecule about a point on the x axis, which is also the axis along which it is thinnest."""
    columns = [list(column) for column in zip(*(atom[1:] for atom in atoms), strict=True)]
    columns.sort(key=lambda values: max(values) - min(values))
    xs, ys, zs = ([value - statistics.mean(column) for value in column] for column in columns)
    return [(atom[0], x + x_centre, y, z) for atom, x, y, z in zip(atoms, xs, ys, zs, strict=True)]


def transfer(bench: Bench) -> str:
    """The worst distance of a charge-transfer state from the program's own IP - EA - 1/R."""
    heading("Donor", "Acceptor", "IP - EA - 1/R (eV)", "State", "Difference")
    basis = f"--basis={TRANSFER_BASIS}"
    differences = []
    for donor, acceptor in TRANSFERS:
        first, second = (
            checked(bench.run(f"transfer.{name}", bench.atoms(name), [basis, "--triplets=1", "--ions"])).results
            for name in (donor, acceptor)
        )
        attraction = EV_PER_HARTREE * ANGSTROM_PER_BOHR / TRANSFER_ANGSTROM
        limit = first["ionization_potential_ev"] - second["electron_affinity_ev"] - attraction
        both = centred(bench.atoms(donor), 0.0) + centred(bench.atoms(acceptor), TRANSFER_ANGSTROM)
        run = checked(bench.run(f"transfer.{donor}.{acceptor}", both, [basis, f"--singlets={TRANSFER_LEVELS}"]))
        # An electron that moves along +x lowers the dipole by the distance.
        ground, *states = run.results["states"]
        least = TRANSFER_ANGSTROM / ANGSTROM_PER_BOHR / 2
        moved = [state for state in states if state.get("dipole") and ground["dipole"][0] - state["dipole"][0] > least]
        if not moved:
            return f"not found for {donor} and {acceptor}"
        energy = moved[0]["excitation_energy_ev"]
        differences.append(energy - limit)
        row(donor, acceptor, f"{limit:.2f}", f"{energy:.2f}", f"{energy - limit:+.2f}")
    return f"{max(differences, key=abs):+.2f}"


def ions(bench: Bench) -> str:
    heading("Molecule", "First IP (eV)", "Error")
    found = []
    for line in read_csv(bench.quest / "ionization.csv"):
        name = line["molecule"]
        atoms = read_xyz(bench.quest / "ionization" / f"{name}.xyz")
        run = checked(bench.run(f"ions.{name}", atoms, [f"--basis={BASES['small']}", "--triplets=1", "--ions"]))
        found.append(run.results["ionization_potential_ev"] - float(line["first_ip_ev"]))
        row(name, line["first_ip_ev"], f"{found[-1]:+.2f}")
    return f"{statistics.mean(map(abs, found)):.2f} (mean {statistics.mean(found):+.2f})"


def timing(bench: Bench, threads: int) -> str:
    atoms = read_xyz(bench.quest / "large" / "azobenzene.xyz")
    ground = kept(bench.keep, "timing.pbe0", partial(edft, atoms, "def2-svp", "pbe0", flags=[f"--threads={threads}"]))
    run = checked(bench.run("timing.spectrum", atoms, ["--basis=def2-svp", "--singlets=3", "--triplets=3"]))
    return f"{run.seconds / checked(ground).seconds:.1f} ({run.seconds:.0f} s, {run.megabytes:.0f} MB)"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("quest", type=Path, help="the folder with QUEST's states.csv, ionization.csv and geometries")
    parser.add_argument("keep", type=Path, help="a folder for the runs; use another for each method and build")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--molecules", nargs="+")
    parser.add_argument("--method", choices=["second-order", "pure-states"], default="second-order")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--flags", default="", help="more for edft, as in --flags='--memory 2GB'")
    arguments = parser.parse_args()
    flags = [f"--method={arguments.method}", f"--threads={arguments.threads}", *shlex.split(arguments.flags)]
    bench = Bench(arguments.quest, arguments.keep, flags, arguments.molecules)
    parts = arguments.parts

    small, large, doubles = (excitations(bench, part) if part in parts else [] for part in PARTS[:3])
    transferred = transfer(bench) if "transfer" in parts else ""
    ionised = ions(bench) if "ions" in parts else ""
    timed = timing(bench, arguments.threads) if "timing" in parts else ""

    for title, matches in [("Small molecules", small), ("Large molecules", large)]:
        if matches:
            show_kinds(title, matches)
    heading("Errors in eV", "Must", "Aim", "edft", *PEERS)
    for title, must, aim, figure, matches in [
        ("Small molecules, singles: mean absolute", "0.12, 95% found", "0.08", mean_error, small),
        ("Their worst unflagged state", "0.6, 10% flagged", "0.3", worst_error, small),
        ("Large molecules, singles", "0.15", "0.10", mean_error, large),
        ("Genuine doubles", "0.25", "0.15", mean_error, doubles),
        ("Cyclazine, S1 - T1", "negative", "within 0.05", cyclazine_gap, large),
    ]:
        if matches:
            row(title, must, aim, *(figure(matches, method) for method in ["edft", *PEERS]))
    for title, must, aim, text in [
        (f"Median error of f, where f >= {BRIGHT}", "20%", "10%", strength_error(small + large)),
        ("Charge transfer across 10 angstrom, against its own ions", "0.3", "0.1", transferred),
        ("First ionization potentials", "", "", ionised),
        ("Azobenzene, six states, in PBE0 ground states", "8", "4", timed),
    ]:
        if text:
            row(title, must, aim, text, *[""] * len(PEERS))


if __name__ == "__main__":
    main()
