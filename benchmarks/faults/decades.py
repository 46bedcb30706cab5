"""Thirty simulated years of one unit, through the broker and through `replay --store`.

Run with `python -m benchmarks.faults.decades`.
"""

import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from itertools import repeat
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

from benchmarks.faults.backlog import ACCEPTED, megabytes
from benchmarks.faults.ordeals import first_difference
from benchmarks.speed.load import Firehose
from benchmarks.table import Row, print_rows
from monitor.contract.time import HOUR, MINUTE, SECOND, format_time, parse_time
from tests.faults.simulated import CONFIG, messages, readings, write_csv
from tests.support.broker import Mosquitto
from tests.support.daemon import Daemon
from tests.support.plant import Stored
from tests.support.processes import COMMAND, wait_for

_START, _HOURS_A_YEAR = parse_time("1995-01-01"), 8766
DOCUMENTED_MEGABYTES_A_YEAR, DOCUMENTED_BYTES_A_READING = 1.5, 16
_ONE_ALARM = '[assets.unit.alarms]\nhigh = { watch = "x", above = 600 }'


class Aged(NamedTuple):
    megabytes_by_year: list[float]
    disk_megabytes: float
    restart_seconds: float
    restart_cpu_seconds: float
    difference: str | None
    """Between its results before and after the restart."""


def age(years: int, folder: Path, step: int = HOUR) -> Aged:
    with Mosquitto(folder / "broker") as broker, Daemon(folder, broker.url, CONFIG) as daemon:
        memory, sent = [], 0
        for year in range(years):
            hours = year * _HOURS_A_YEAR, (year + 1) * _HOURS_A_YEAR
            hose = Firehose(broker.port)
            hose.send(packets := hose.pack(messages(readings(*hours, step, _START))))
            hose.finish()
            sent += len(packets)

            def has_taken(count: int = sent) -> bool:
                time.sleep(0.5)
                has_all = daemon.metric(ACCEPTED) == count
                return has_all and daemon.metric("turbine_monitor_assets_behind") == 0

            wait_for(has_taken, "a year to be taken", timeout=300)
            memory.append(megabytes(daemon.process.pid, "VmRSS"))
        last = format_time(_START + years * _HOURS_A_YEAR * HOUR - step)
        wait_for(lambda: daemon.asset("unit")["results"]["hours"]["time"] == last, "the results")
        results = daemon.asset("unit")["results"]
        daemon.kill()
        began = time.perf_counter()
        daemon.start()
        seconds, cpu = time.perf_counter() - began, psutil.Process(daemon.process.pid).cpu_times()
        difference = first_difference(daemon.asset("unit")["results"], results)
        daemon.stop()
    return Aged(memory, _disk_megabytes(folder), seconds, cpu.user + cpu.system, difference)


def _disk_megabytes(folder: Path) -> float:
    return sum(file.stat().st_size for file in folder.glob("monitor.db*")) / 1e6


def bytes_a_raw_reading(folder: Path, decimals: int) -> float:
    """Of a noisy signal, read once a second and filed every five minutes."""
    count, chance = 60_000, np.random.default_rng(0)
    times = (_START + SECOND * np.arange(count) + 1000 * chance.integers(50, size=count)).tolist()
    values = chance.normal(500, 1, count).round(decimals).tolist()
    with Stored(folder / "monitor.db", "[assets.unit.signals.x]\n" + _ONE_ALARM) as stored:
        for row in range(0, count, 300):
            stored.take(zip(repeat("x"), times[row : row + 300], values[row : row + 300]))
            stored.store.trim_journal(stored.store.mark, stored.store.journalled)
            stored.checkpoint()
    return _disk_megabytes(folder) * 1e6 / count


def backfill(years: int, folder: Path) -> tuple[float, float]:
    """The peak memory in MB, and the seconds of CPU."""
    (folder / "plant.toml").write_text(CONFIG)
    files = [
        write_csv(folder / f"{hour}.csv", readings(hour, hour + _HOURS_A_YEAR, 10 * MINUTE, _START))
        for hour in range(0, years * _HOURS_A_YEAR, _HOURS_A_YEAR)
    ]
    words = [*COMMAND, "replay", "-c", folder / "plant.toml", "--store", *files]
    process = subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    # The kernel's own figure would include this process's memory from before the exec.
    peak = 0.0
    while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
        time.sleep(0.1)
        peak = max(peak, megabytes(process.pid, "VmHWM"))
    process.returncode = os.waitstatus_to_exitcode(ended[1])
    assert process.returncode == 0
    return peak, ended[2].ru_utime + ended[2].ru_stime


def rows(quick: bool = False) -> Iterator[Row]:
    years = 6 if quick else 30
    with tempfile.TemporaryDirectory() as folder:
        aged = age(years, Path(folder))
    case = f"{years} years of 4 hourly signals and 5 estimators"
    early, last = aged.megabytes_by_year[4], aged.megabytes_by_year[-1]
    measured = f"{early:.0f} MB after 5 years, {last:.0f} MB at the end"
    yield f"{case}: memory", "flat, within 15%", measured, last < 1.15 * early
    yearly = aged.disk_megabytes / years
    target = f"under {DOCUMENTED_MEGABYTES_A_YEAR} MB a year"
    measured = f"{aged.disk_megabytes:.0f} MB, or {yearly:.2f} a year"
    yield f"{case}: disk", target, measured, yearly < DOCUMENTED_MEGABYTES_A_YEAR
    measured = f"{aged.restart_seconds:.1f} s ({aged.restart_cpu_seconds:.1f} s of CPU)"
    met = aged.restart_seconds < 5 and not aged.difference
    yield f"{case}: ready after SIGKILL", "under 5 s, with the same results", measured, met
    with tempfile.TemporaryDirectory() as folder:
        peak, cpu = backfill(years, Path(folder))
    case = f"`replay --store` of {years} years, {years * _HOURS_A_YEAR * 24:,} readings"
    yield case, "under 300 MB", f"{peak:.0f} MB, {cpu:.0f} s of CPU", peak < 300
    for decimals, values in ((2, "two decimals"), (16, "full precision")):
        with tempfile.TemporaryDirectory() as folder:
            size = bytes_a_raw_reading(Path(folder), decimals)
        target, met = f"under {DOCUMENTED_BYTES_A_READING} bytes", size < DOCUMENTED_BYTES_A_READING
        yield f"disk for a raw reading of {values}", target, f"{size:.1f} bytes", met


if __name__ == "__main__":
    print_rows(rows())
