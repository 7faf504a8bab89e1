"""Two MPI ranks against one: energies, gradients, a spectrum, time, memory, and a serial restart of a checkpoint."""

import argparse
import tempfile
from pathlib import Path

from chains import aldehyde
from common import FOUR_STATES, Run, atom_lines, checked, heading, measure, row


def figures(run: Run) -> list[float]:
    return [component for state in run.results["states"] for atom in state["gradient"] for component in atom]


def compare_spectra(one: Run, two: Run) -> None:
    heading("Spectrum", "Seconds", "Peak of a rank (MB)", "Largest change of a level (Eh)")
    for title, run in (("one rank", one), ("two ranks", two)):
        levels = zip(run.results["states"], one.results["states"], strict=True)
        change = max(abs(own["energy"] - serial["energy"]) for own, serial in levels)
        row(title, f"{run.seconds:.1f}", f"{run.megabytes:.0f}", f"{change:.1e}")
        if change > 2e-5:
            raise SystemExit("the spectra differ")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mpiexec")
    parser.add_argument("edft", type=Path, help="built with the mpi feature")
    parser.add_argument("--carbons", type=int, default=4)
    arguments = parser.parse_args()
    edft, ranks = arguments.edft.resolve(), [arguments.mpiexec, "-n", "2"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "job.toml").write_text(
            f"molecule.atoms = '''\n{atom_lines(aldehyde(arguments.carbons))}'''\nbasis.name = 'def2-tzvp'\n"
            f"method.functional = 'pbe0'\nproperties.gradients = true\nstate = [{', '.join(FOUR_STATES[:2])}]\n"
        )
        job: list[str | Path] = [edft, "run", "job.toml", "--threads", "1", "--out"]
        one = checked(measure([*job, "one"], folder, "one/job.json"))
        two = checked(measure([*ranks, *job, "two"], folder, "two/job.json"))
        stopped = measure(
            [*ranks, *job, "stopped", "--wall-time", f"{two.seconds / 3:.2f}"], folder, "stopped/job.json"
        )
        resumed = checked(measure([edft, "restart", "stopped/job.h5"], folder, "stopped/job.json"))
        atoms = aldehyde(arguments.carbons)
        (folder / "m.xyz").write_text(f"{len(atoms)}\n\n{atom_lines(atoms)}\n")
        job = [edft, "spectrum", "m.xyz", "--basis=def2-tzvp", "--singlets=2", "--triplets=2", "--ions", "--threads=1"]
        alone = checked(measure([*job, "--out=one"], folder, "one/m.json"))
        shared = checked(measure([*ranks, *job, "--out=two"], folder, "two/m.json"))
    heading("Run", "Seconds", "Stored integrals of a rank (MB)", "Energy − serial (Eh)", "Largest change of a gradient")
    for title, run in (("one rank", one), ("two ranks", two), ("stopped on two, restarted on one", resumed)):
        gap = run.results["ensemble_energy"] - one.results["ensemble_energy"]
        change = max(abs(own - serial) for own, serial in zip(figures(run), figures(one), strict=True))
        row(title, f"{run.seconds:.1f}", run.results["system"]["integral_bytes"] >> 20, f"{gap:+.1e}", f"{change:.1e}")
        if abs(gap) > 1e-9 or change > 1e-5:
            raise SystemExit("the results differ")
    if two.results["provenance"]["ranks"] != 2 or stopped.results["converged"]:
        raise SystemExit("the run did not use two ranks, or was not stopped")
    compare_spectra(alone, shared)


if __name__ == "__main__":
    main()
