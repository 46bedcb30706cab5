"""`replay` beside the standard library's reading of the same file, and its memory on 1 GB.

The data is simulated. Run with `python -m benchmarks.speed.replay`.
"""

import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from monitor.config.load import load_plant
from monitor.config.plan import AssetPlan
from monitor.contract.observation import Floats, Times
from monitor.contract.units import quantity

CONFIG = Path(__file__).parents[2] / "config" / "base-load.toml"
MINUTES_A_YEAR = 525_600
START = np.datetime64("2020-01-01T00:00:00")
BLOCK_ROWS = 43_800

# A child inherits its parent's peak memory in getrusage; VmHWM is its own.
_MEASURED = """
import sys
from monitor.cli import main
status = main(sys.argv[1:])
print(*(line for line in open("/proc/self/status") if line.startswith("VmHWM")), file=sys.stderr)
sys.exit(status)
"""


class Run(NamedTuple):
    cpu_seconds: float
    peak_megabytes: float
    accepted: int


def simulated(unit: str | None, seconds: Times, chance: np.random.Generator) -> Floats:
    """A base-load unit that stops for two days in every sixty, and wears slowly."""
    days = seconds / 86_400.0
    running = days % 60 > 2
    kinds: dict[str | None, tuple[Any, Any]] = {
        "speed": (3000.0 * running, 1.0 * running),
        "power": ((640 + 15 * np.sin(2 * np.pi * days)) * running, 2.0 * running),
        "temperature": (np.interp(days % 60, (0, 2, 2.25), (538, 300, 538)), 0.5),
        "length": (50 + 3 * days / 365, 0.5),
    }
    level, noise = kinds.get(quantity(unit), (2 + 0.3 * days / 365, 0.1))
    return np.asarray(level + noise * chance.standard_normal(len(days)))


def write_export(path: Path, plan: AssetPlan, blocks: Sequence[int], step_seconds: int) -> int:
    """A wide table of those blocks of rows, in that order. Returns how many readings it holds."""
    chance = np.random.default_rng(0)
    row = "%sZ" + ",%.3f" * len(plan.signals) + "\n"
    with path.open("w") as file:
        file.write(",".join(["time", *plan.signals]) + "\n")
        for block in blocks:
            seconds = (block * BLOCK_ROWS + np.arange(BLOCK_ROWS)) * step_seconds
            columns = [simulated(s.section.unit, seconds, chance) for s in plan.signals.values()]
            cells = [(START + seconds).astype(str), *columns]
            file.writelines(map(row.__mod__, zip(*(one.tolist() for one in cells), strict=True)))
    return len(blocks) * BLOCK_ROWS * len(plan.signals)


def plain_reading_seconds(path: Path) -> float:
    start = time.process_time()
    with path.open(newline="") as file:
        lines = csv.reader(file)
        next(lines)
        for stamp, *cells in lines:
            datetime.fromisoformat(stamp)
            for cell in cells:
                float(cell)
    return time.process_time() - start


def replay(path: Path, asset: str) -> Run:
    """The whole command, its start-up included."""
    words = ["replay", "-c", str(CONFIG), "--asset", asset, "--json", str(path)]
    before = os.times()
    done = subprocess.run(
        [sys.executable, "-c", _MEASURED, *words], capture_output=True, text=True, check=True
    )
    seconds = sum(os.times()[2:4]) - sum(before[2:4])
    records = [json.loads(line) for line in done.stdout.splitlines()]
    if faults := [record["fault"] for record in records if "fault" in record]:
        raise RuntimeError(f"an estimator failed: {faults}")
    accepted = sum(one["readings"]["accepted"] for one in records if one["type"] == "signal")
    return Run(seconds, int(done.stderr.split()[-2]) * 1024 / 1e6, accepted)


def rows(quick: bool = False) -> Iterator[tuple[str, str, str, bool | None]]:
    plan = next(iter(load_plant(CONFIG).assets.values()))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "export.csv"
        readings = write_export(path, plan, range(MINUTES_A_YEAR // BLOCK_ROWS), 60)
        pairs = [
            (plain_reading_seconds(path), replay(path, plan.name)) for _ in range(1 if quick else 3)
        ]
        plain, ours = min(pair[0] for pair in pairs), min(pair[1] for pair in pairs)
        yield (
            f"replay of a year of one-minute data, {len(plan.signals)} signals",
            "within 6 times of csv, float and fromisoformat",
            f"{ours.cpu_seconds / plain:.1f} times ({ours.cpu_seconds:.2f} s, {plain:.2f} s)",
            ours.cpu_seconds <= 6 * plain and ours.accepted == readings,
        )

        # Blocks in no order, so that nothing can be replayed before all is read.
        count = int((1e8 if quick else 1e9) / path.stat().st_size * MINUTES_A_YEAR / BLOCK_ROWS) + 1
        readings = write_export(path, plan, np.random.default_rng(0).permutation(count).tolist(), 5)
        run = replay(path, plan.name)
        yield (
            f"replay of an unsorted export of {path.stat().st_size / 1e9:.1f} GB",
            "under 300 MB",
            f"{run.peak_megabytes:.0f} MB ({run.accepted:,} readings in {run.cpu_seconds:.0f} s)",
            run.peak_megabytes < 300 and run.accepted == readings,
        )


if __name__ == "__main__":
    for found in rows("--quick" in sys.argv):
        print(*found, sep=" | ")
