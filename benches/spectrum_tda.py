"""The states of a QUEST molecule from PySCF's Tamm-Dancoff TD-DFT, with edft's symmetry labels."""

import sys
from collections import Counter
from typing import Any

from common import EV_PER_HARTREE, Atom, Run, checked, edft, peer

# PySCF has no C3v. In its subgroup Cs, A1 is A', and E has one partner in A' and one in A".
SUBGROUPS = {"C3v": ("Cs", {"A1": "A'", "E": 'A"'}), "Cs": ("Cs", {"A''": 'A"'})}
# Enough for excitation energies to 0.01 eV.
GRID = (35, 50, 194)
DEGENERATE = 2e-4


def tda(atoms: list[Atom], charge: int, basis: str, functional: str, terms: list[tuple[int, str]], threads: int) -> Run:
    """The lowest roots of each multiplicity and symmetry, as many as `terms` has of it."""
    system = checked(edft(atoms, "sto-3g", "hf", settings=[f"molecule.charge={charge}"])).results["system"]
    turned: list[Atom] = []
    for symbol, *position in atoms:
        x, y, z = (sum(a * b for a, b in zip(axis, position, strict=True)) for axis in system["axes"])
        turned.append((symbol, x, y, z))
    group, names = SUBGROUPS.get(system["point_group"], (system["point_group"], {}))
    counts = Counter(terms)
    partners = {spin: counts[spin, "E"] for spin in (1, 3)}
    roots = [
        (spin, count + partners[spin] * (label == "A1"), names.get(label, label))
        for (spin, label), count in counts.items()
    ]
    job = {"functional": functional, "basis": basis, "tolerance": 1e-5, "charge": charge, "grid": GRID}
    run = peer("pyscf", sys.executable, turned, threads, group=group, roots=roots, **job)

    states: list[dict[str, Any]] = run.results["states"]
    labels = {name: label for label, name in names.items()}
    for state in states:
        state["symmetry"] = labels.get(state["symmetry"], state["symmetry"])
        state["excitation_energy_ev"] = state["energy"] * EV_PER_HARTREE
    doubled = [state["energy"] for state in states if state["symmetry"] == "E"]
    run.results["states"] = [
        state
        for state in states
        if state["symmetry"] == "E" or all(abs(state["energy"] - other) > DEGENERATE for other in doubled)
    ]
    return run
