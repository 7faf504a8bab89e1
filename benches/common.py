"""What the benchmarks share: running edft and its peers as whole processes, and printing tables."""

import csv
import json
import os
import random
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

EDFT = Path(os.environ.get("EDFT", Path(__file__).resolve().parent.parent / "target/release/edft")).resolve()
EV_PER_HARTREE = 27.211386245988

Atom = tuple[str, float, float, float]

TRIPLET = '{ from = "HOMO", to = "LUMO", spin = "triplet" }'
SINGLET = '{ from = "HOMO", to = "LUMO" }'
DOUBLE = '{ from = ["HOMO", "HOMO"], to = ["LUMO", "LUMO"] }'
FOUR_STATES = [TRIPLET, SINGLET, DOUBLE]


@dataclass
class Run:
    status: int
    seconds: float
    megabytes: float
    results: dict[str, Any]
    output: str
    processor_seconds: float = 0.0


def measure(command: Sequence[str | Path], folder: Path, results: str, env: Mapping[str, str] | None = None) -> Run:
    """Run a process in `folder`, which leaves its results there as JSON, and take its wall time and peak memory."""
    with (folder / "output.txt").open("w") as output:
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, stdout=output, stderr=output, env={**os.environ, **(env or {})})
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    process.returncode = os.waitstatus_to_exitcode(status)
    found = json.loads((folder / results).read_text()) if (folder / results).exists() else {}
    log = (folder / "output.txt").read_text()
    return Run(process.returncode, seconds, usage.ru_maxrss / 1024, found, log, usage.ru_utime + usage.ru_stime)


def read_xyz(path: Path) -> list[Atom]:
    lines = path.read_text().splitlines()
    rows = [line.split() for line in lines[2 : 2 + int(lines[0])]]
    return [(row[0], float(row[1]), float(row[2]), float(row[3])) for row in rows]


def displaced(atoms: Iterable[Atom], length: float, seed: str = "") -> list[Atom]:
    """Move every atom by this many angstrom in a random direction."""
    generator = random.Random(seed)
    moved = []
    for symbol, x, y, z in atoms:
        direction = [generator.gauss(0, 1) for _ in range(3)]
        dx, dy, dz = (length * part / sum(each**2 for each in direction) ** 0.5 for part in direction)
        moved.append((symbol, x + dx, y + dy, z + dz))
    return moved


def atom_lines(atoms: Iterable[Atom]) -> str:
    return "\n".join(f"{symbol} {x:.8f} {y:.8f} {z:.8f}" for symbol, x, y, z in atoms)


def edft(
    atoms: Iterable[Atom],
    basis: str,
    functional: str,
    states: Sequence[str] = (),
    settings: Sequence[str] = (),
    flags: Sequence[str] = (),
) -> Run:
    job = f"molecule.atoms = '''\n{atom_lines(atoms)}'''\nbasis.name = '{basis}'\nmethod.functional = '{functional}'\n"
    with tempfile.TemporaryDirectory() as name:
        (Path(name) / "job.toml").write_text(f"{job}state = [{', '.join(states)}]\n")
        assignments = [word for setting in settings for word in ("--set", setting)]
        return measure([EDFT, "run", "job.toml", *assignments, *flags], Path(name), "job.json")


def spectrum(atoms: list[Atom], flags: list[str]) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "molecule.xyz").write_text(f"{len(atoms)}\n\n{atom_lines(atoms)}\n")
        return measure([EDFT, "spectrum", "molecule.xyz", *flags], Path(folder), "molecule.json")


def kept(folder: Path | None, name: str, compute: Callable[[], Run]) -> Run:
    """The run of this name in the folder, which is computed if it is not there."""
    if folder is None:
        return compute()
    path = folder / f"{name}.json"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(asdict(compute())))
    return Run(**json.loads(path.read_text()))


def read_csv(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def row(*cells: object) -> None:
    """Print one row of a Markdown table, at once."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def best_blas() -> dict[str, str]:
    """PySCF threads by OpenMP alone, and the old OpenBLAS in its wheel must be told of newer processors."""
    flags = Path("/proc/cpuinfo").read_text().split()
    core = "SkylakeX" if "avx512f" in flags else "Haswell" if "avx2" in flags else None
    return {"OPENBLAS_NUM_THREADS": "1"} | ({"OPENBLAS_CORETYPE": core} if core else {})


def peer(name: str, python: str, atoms: Iterable[Atom], threads: int, **job: object) -> Run:
    """Run peer_NAME.py."""
    env = {"OMP_NUM_THREADS": str(threads)} | (best_blas() if name == "pyscf" else {})
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "peer.json").write_text(json.dumps({"atoms": atom_lines(atoms), "threads": threads, **job}))
        script = Path(__file__).resolve().parent / f"peer_{name}.py"
        return checked(measure([python, script], Path(folder), "result.json", env | {"PSI_SCRATCH": folder}))


def checked(run: Run) -> Run:
    if run.status or not run.results.get("converged"):
        raise SystemExit(f"a run failed:\n{run.output[-2000:]}")
    return run
