"""Times `edft batch` on 100 and on 1,000 hydrogen molecules: python3 benches/batch.py [--threads N]."""

import argparse
import os
import subprocess
import tempfile
import time
from pathlib import Path

EDFT = Path(__file__).resolve().parents[1] / "target/release/edft"
TEMPLATE = """\
basis = { name = "6-31g", fitting = "none" }
method.functional = "hf"
state = [{ from = "HOMO", to = "LUMO", spin = "triplet" }]
"""


def own_peak_kilobytes(process: int) -> int:
    lines = Path(f"/proc/{process}/status").read_text().splitlines()
    return next((int(line.split()[1]) for line in lines if line.startswith("VmHWM")), 0)


def measure(folder: Path, count: int, threads: int) -> list[float]:
    """Wall and CPU seconds, and the peak MB of the batch's own process and of the largest of all."""
    (folder / "job.toml").write_text(TEMPLATE)
    frames = (f"2\n\nH 0 0 0\nH 0 0 {0.6 + 0.4 * index / count}\n" for index in range(count))
    (folder / "h2.xyz").write_text("".join(frames))
    command = [str(EDFT), "batch", "job.toml", "h2.xyz", "--threads", str(threads)]
    start, own_peak = time.perf_counter(), 0
    batch = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    for _ in batch.stderr or []:
        own_peak = max(own_peak, own_peak_kilobytes(batch.pid))
    _, status, usage = os.wait4(batch.pid, 0)
    seconds = time.perf_counter() - start
    table = subprocess.run([EDFT, "collect"], cwd=folder, capture_output=True, text=True, check=True).stdout
    if status != 0 or table.count(",done,") != count:
        raise SystemExit(f"the batch of {count} has not finished")
    return [seconds, usage.ru_utime + usage.ru_stime, own_peak / 1024, usage.ru_maxrss / 1024]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--threads", type=int, default=2)
    threads = parser.parse_args().threads
    rows = {}
    for count in (100, 1000):
        with tempfile.TemporaryDirectory() as folder:
            rows[str(count)] = measure(Path(folder), count, threads)
    rows["ratio"] = [large / small for small, large in zip(*rows.values(), strict=True)]
    print("| molecules | wall s | CPU s | batch process MB | largest process MB |\n" + "| --- " * 5 + "|")
    for name, values in rows.items():
        print(f"| {name} | " + " | ".join(f"{value:.1f}" for value in values) + " |")


if __name__ == "__main__":
    main()
