"""Comparing a new record with the release's. New keys, files and columns are no difference."""

import re

TOLERANCE = 1e-6
# Factors on it, by a part of the path: another unit, second differences of energies, and files with few digits.
LOOSER = {"_ev": 27.2, "curvature": 100, ".cube": 20, ".molden": 10}
DECIMAL = re.compile(r"-?\d+\.(\d+)(?:e([-+]?\d+))?")


def same_text(old, new):
    """Equal, but for the rounding of the last digit of any decimal number in them."""
    if DECIMAL.sub("#", old) != DECIMAL.sub("#", new):
        return False
    return all(
        abs(float(first[0]) - float(second[0])) <= 1.5 * 10.0 ** (int(first[2] or 0) - len(first[1]))
        for first, second in zip(DECIMAL.finditer(old), DECIMAL.finditer(new), strict=True)
    )


def same_value(old, new, tolerance, path):
    if type(old) is not type(new):
        return False
    if path.endswith("/header") and isinstance(old, str):
        return [name for name in new.split(",") if name in old.split(",")] == old.split(",")
    if isinstance(old, str):
        return same_text(old, new) if re.search("warnings|notes|error|changes|remarks", path) else old == new
    if isinstance(old, float):
        return abs(old - new) <= tolerance * max((factor for part, factor in LOOSER.items() if part in path), default=1)
    return old == new


def differences(old, new, tolerance=TOLERANCE, path=""):
    """A line for each value of the old record that the new one lacks or has changed."""
    if isinstance(old, dict) and isinstance(new, dict):
        found = [f"{path}/{key} is missing" for key in old if key not in new]
        pairs = [(key, old[key], new[key]) for key in old if key in new]
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        found, pairs = [], zip(range(len(old)), old, new, strict=True)
    else:
        return [] if same_value(old, new, tolerance, path) else [f"{path} was {old!r}, and is {new!r}"]
    for key, old_item, new_item in pairs:
        found += differences(old_item, new_item, tolerance, f"{path}/{key}")
    return found


def assert_kept(old, new, tolerance=TOLERANCE):
    found = differences(old, new, tolerance)
    assert not found, f"{len(found)} differences from the release:\n" + "\n".join(found[:30])
