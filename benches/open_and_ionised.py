"""The spectra of radicals and metals, and valence and core ionization, against their targets.

Each run is kept as it ends, so the benchmark can be stopped and started again.
"""

import argparse
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import partial
from pathlib import Path

from common import Atom, checked, edft, heading, kept, read_csv, read_xyz, row, spectrum
from spectrum import Bench, Line, Match, errors, match, show

ROOT = Path(__file__).resolve().parent.parent
SPINS = {"1": "singlets", "2": "doublets", "3": "triplets", "4": "quartets"}
VALENCE_BASIS, CORE_BASIS = "aug-cc-pvtz", "aug-cc-pcvtz"
# The doublets of each radical that count.
LOWEST = 3
# The cation's weight and the functional in the N-centered ensembles.
WEIGHT, VALENCE_FUNCTIONAL, CORE_FUNCTIONAL = 0.5, "pbe0", "r2scan"
REPEATS = 2


def geometry(bench: Bench, name: str) -> list[Atom]:
    """Some copies of allyl's file have a carbon's z with the wrong sign, which its mirror image restores."""
    atoms = bench.atoms(name)
    if name == "allyl":
        atoms[1] = (*atoms[1][:3], atoms[2][3])
    return atoms


def states(bench: Bench, name: str, lines: list[Line]) -> list[Match]:
    counts = Counter(line["multiplicity"] for line in lines)
    flags = [
        f"--basis={VALENCE_BASIS}",
        f"--charge={lines[0]['charge']}",
        f"--multiplicity={2 if '2' in counts else 1}",
    ]
    # QUEST's lists skip states, so more are asked for than they have.
    flags += [f"--{SPINS[spin]}={count + 3}" for spin, count in counts.items()]
    found = match(lines, bench.run(name, geometry(bench, name), flags), 1)
    show(found)
    return found


def summary(matches: list[Match], method: str = "edft") -> str:
    found = errors(matches, method)
    return f"{mean_and_worst(found)}, {len(found)} of {len(matches)}"


def mean_and_worst(found: Iterable[float]) -> str:
    found = list(found)
    return f"{statistics.mean(map(abs, found)):.3f} (worst {max(found, key=abs):+.2f})"


def radicals(bench: Bench) -> None:
    heading("Molecule", "State", "QUEST (eV)", "Error", "Flag", "f", "QUEST's f")
    found = []
    for name, lines in bench.lines(["radical"], doubles=False).items():
        doublets = [line for line in lines if line["multiplicity"] == "2"]
        last = [line for line in doublets if line["safe"] == "Y"][:LOWEST][-1]
        quartets = [line for line in lines if line["multiplicity"] == "4"]
        found += states(bench, name, doublets[: doublets.index(last) + 1] + quartets[:1])
    heading("Errors in eV", "Must", "Aim", "edft", "ADC(2)", "CCSD")
    for title, spin, targets in (("The lowest doublets", "2", (0.25, 0.12)), ("The lowest quartet", "4", ("", ""))):
        own = [each for each in found if each.line["multiplicity"] == spin]
        row(title, *targets, *(summary(own, method) for method in ("edft", "ADC(2)", "CCSD")))


def metals(bench: Bench) -> None:
    heading("Molecule", "State", "QUEST (eV)", "Error", "Flag", "f", "QUEST's f")
    found = [
        each for name, lines in bench.lines(["metal"], doubles=False).items() for each in states(bench, name, lines)
    ]
    heading("Errors in eV", "Must", "Aim", "edft")
    row("Metals", 0.35, 0.2, summary(found))


def in_ensemble(bench: Bench, name: str, atoms: list[Atom], basis: str, functional: str, hole: str) -> float:
    """The energy of one cation from its N-centered ensemble with the ground state."""
    compute = partial(edft, atoms, basis, functional, [f'{{ from = "{hole}", weight = {WEIGHT} }}'], flags=bench.flags)
    energy: float = checked(kept(bench.keep, f"ensemble.{name}.{hole}", compute)).results["states"][1][
        "excitation_energy_ev"
    ]
    return energy


def show_ions(title: str, targets: tuple[float, float], found: list[tuple[str, float, float, float]]) -> None:
    heading("Level", "QUEST (eV)", "Error", "N-centered ensemble's")
    for level, best, own, ensemble in found:
        row(level, best, f"{own - best:+.2f}", f"{ensemble - best:+.2f}")
    heading("Errors in eV", "Must", "Aim", "edft", "N-centered ensemble")
    own_errors, ensemble_errors = zip(*((own - best, other - best) for _, best, own, other in found), strict=True)
    row(title, *targets, mean_and_worst(own_errors), mean_and_worst(ensemble_errors))


def valence(bench: Bench) -> None:
    molecules = defaultdict(list)
    for line in read_csv(bench.quest / "valence.csv"):
        molecules[line["molecule"]].append(float(line["ionization_ev"]))
    found = []
    for name, levels in molecules.items():
        atoms = read_xyz(bench.quest / "ionization" / f"{name}.xyz")
        flags = [f"--basis={VALENCE_BASIS}", "--singlets=0", f"--ions={len(levels)}"]
        results = checked(bench.run(f"valence.{name}", atoms, flags)).results
        holes = {state["label"]: state["transition"].removesuffix(" ->") for state in results["states"]}
        for best, line in zip(levels, results["ionizations"], strict=True):
            hole = holes[line["label"]]
            ensemble = in_ensemble(bench, name, atoms, VALENCE_BASIS, VALENCE_FUNCTIONAL, hole)
            found.append((f"{name} {hole}", best, line["energy_ev"], ensemble))
    show_ions("Valence ionization", (0.2, 0.1), found)


def core(bench: Bench) -> None:
    found = []
    for line in read_csv(bench.quest / "core.csv"):
        name, element = line["molecule"], line["element"]
        atoms = read_xyz(bench.quest / "core" / f"{name}.xyz")
        flags = [f"--basis={CORE_BASIS}", "--singlets=0", f"--edge={element}"]
        level = checked(bench.run(f"core.{name}.{element}", atoms, flags)).results["core_levels"][0]
        hole = f"{element}{level['atom']}:1s"
        ensemble = in_ensemble(bench, name, atoms, CORE_BASIS, CORE_FUNCTIONAL, hole)
        found.append((f"{name} {hole}", float(line["binding_ev"]), level["binding_energy_ev"], ensemble))
    show_ions("Core ionization", (0.3, 0.15), found)


def cost(bench: Bench) -> None:
    """Three levels of each of two spins, for a radical and for the closed shell with one electron more or less."""
    heading("Radical", "Basis", "Closed shell (s)", "Radical (s)", "Ratio (must 3, aim 2)")
    for name, atoms, basis, charge, closed_charge in (
        ("NO", bench.atoms("no"), VALENCE_BASIS, 0, 1),
        ("Allyl", geometry(bench, "allyl"), "aug-cc-pvdz", 0, -1),
        ("Stilbene's cation", read_xyz(ROOT / "molecules/stilbene.xyz"), "def2-svp", 1, 0),
    ):
        seconds = [
            min(checked(spectrum(atoms, [f"--basis={basis}", *own, *bench.flags])).seconds for _ in range(REPEATS))
            for own in ([f"--charge={closed_charge}"], [f"--charge={charge}", "--multiplicity=2"])
        ]
        row(name, basis, *(f"{each:.1f}" for each in seconds), f"{seconds[1] / seconds[0]:.1f}")


def main() -> None:
    parts = {part.__name__: part for part in (radicals, metals, valence, core, cost)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("quest", type=Path, help="the folder with QUEST's tables and geometries")
    parser.add_argument("keep", type=Path, help="a folder for the runs; use another for each build")
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--threads", type=int, default=2)
    arguments = parser.parse_args()
    bench = Bench(arguments.quest, arguments.keep, [f"--threads={arguments.threads}"], None)
    for name in arguments.parts:
        parts[name](bench)


if __name__ == "__main__":
    main()
