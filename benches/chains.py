"""Molecules of any size."""

import math

from common import Atom


def aldehyde(carbons: int) -> list[Atom]:
    """An all-trans chain in the xy plane with standard bond lengths, and the oxygen in the place of a next carbon."""
    along, across = 1.53 * math.sin(math.radians(56)), 1.53 * math.cos(math.radians(56))
    atoms: list[Atom] = [
        ("O", -1.21 * math.cos(math.radians(22)), 1.21 * math.sin(math.radians(22)) + 0.1, 0),
        ("H", 0.03, -1.11, 0),
    ]
    for index in range(carbons):
        x, y, side = index * along, across * (index % 2), 1 if index % 2 else -1
        atoms.append(("C", x, y, 0))
        if index:
            atoms += [("H", x, y + 0.64 * side, z) for z in (0.88, -0.88)]
        if index == carbons - 1:
            atoms.append(("H", x + 0.90, y - 0.61 * side, 0))
    return atoms
