"""First ionization potentials in aug-cc-pVTZ against QUEST's selected CI, for some functionals and weights."""

import argparse
import statistics
from pathlib import Path

from common import edft, heading, read_csv, read_xyz, row

# A weight of None is the cation on its own orbitals.
CHOICES = [("hf", 0.5), ("pbe0", 0.25), ("pbe0", 0.5), ("pbe0", None), ("wb97x", 0.5), ("wb97x", None), ("m06-2x", 0.5)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("quest", type=Path, help="the folder with QUEST's ionization.csv and ionization/")
    quest = parser.parse_args().quest
    heading("Functional", "Cation's weight", "Mean absolute error (eV)", "Mean error", "Worst")
    for functional, weight in CHOICES:
        errors = {}
        for line in read_csv(quest / "ionization.csv"):
            atoms = read_xyz(quest / "ionization" / f"{line['molecule']}.xyz")
            setting = f"state.1.weight={weight}" if weight else "ensemble.strategy=pure-states"
            run = edft(atoms, "aug-cc-pvtz", functional, ['{ from = "HOMO" }'], [setting])
            if run.status:
                raise SystemExit(run.output)
            errors[line["molecule"]] = run.results["ionization_potential_ev"] - float(line["first_ip_ev"])
        worst = max(errors, key=lambda name: abs(errors[name]))
        absolute, signed = statistics.mean(map(abs, errors.values())), statistics.mean(errors.values())
        row(functional, weight or "`pure-states`", f"{absolute:.2f}", f"{signed:+.2f}", f"{worst} {errors[worst]:+.2f}")


if __name__ == "__main__":
    main()
