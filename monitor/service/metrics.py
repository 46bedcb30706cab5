"""The board as Prometheus metrics."""

import platform
import time
from collections.abc import Iterator
from functools import cache
from importlib.metadata import version

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest

from monitor.config.plan import AssetPlan
from monitor.contract.time import SECOND
from monitor.service.board import AssetView, Board
from monitor.views import series
from monitor.views.series import FAMILIES, PREFIX, Sample, heading, label, line

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_COUNTS = {
    "messages": "MQTT messages committed and acknowledged.",
    "messages_missed": "Messages known to be lost: a gap in a sequence, or QoS 0 while paused.",
    "connections": "Connections made to the broker.",
    "sessions_lost": "Connections at which the broker had forgotten the session.",
    "rewinds": "Recomputations caused by late readings.",
    "commits": "Groups of messages written to the store.",
}


def exposition(board: Board) -> bytes:
    """The text is written directly: a fleet has too many samples to make an object of each."""
    families = {family: bytearray() for family in FAMILIES}
    plans, now_seconds = board.plant.assets, board.now() / SECOND
    for name, view in dict(board.assets).items():
        if plan := plans.get(name):
            for family, labels, value in _samples(plan, view, now_seconds):
                families[family] += line(family, labels, value).encode()
    pieces: list[bytes | bytearray] = [
        "".join(_vitals(board)).encode(),
        generate_latest(_process()),
    ]
    for family, lines in families.items():
        pieces += [heading(family, FAMILIES[family]).encode(), lines] if lines else []
    return b"".join(pieces)


def _samples(plan: AssetPlan, view: AssetView, now_seconds: float) -> Iterator[Sample]:
    for name, result in view["results"].items():
        if estimator := plan.estimators.get(name):
            yield from series.estimator_samples(plan.name, estimator, result)
    for alarm in view["alarms"].values():
        yield from series.alarm_samples(plan.name, alarm)
    for signal in view["signals"].values():
        yield from series.signal_samples(plan.name, signal, now_seconds)


def _vitals(board: Board) -> Iterator[str]:
    vitals, progress_age = board.vitals, round(time.monotonic() - board.last_progress, 3)
    unlabelled = [
        ("ready", "1 while /readyz answers 200.", not vitals.problems),
        ("mqtt_connected", "1 while connected to the broker.", vitals.mqtt_connected),
        ("store_writable", "0 while the store cannot be written.", vitals.store_writable),
        ("config_current", "0 after a reload that was refused.", vitals.config_is_current),
        ("unsent_events", "Events that the broker has not yet taken.", vitals.unsent_events),
        ("assets", "Assets in this process.", len(board.plant.assets)),
        ("assets_behind", "Assets with readings that wait for the engine.", vitals.assets_behind),
        ("progress_age_seconds", "Time since the main loop last made progress.", progress_age),
        ("store_size_bytes", "The state database with its log.", _store_bytes(board)),
        *((f"{name}_total", meaning, vitals.counts[name]) for name, meaning in _COUNTS.items()),
    ]
    for family, meaning, value in unlabelled:
        yield f"{heading(family, meaning)}{PREFIX}{family} {value + 0}\n"
    yield heading("readings_total", "Readings by outcome; malformed counts messages.")
    for outcome, count in board.readings().items():
        yield line("readings_total", label("outcome", outcome), count)
    yield _build_info()


def _store_bytes(board: Board) -> int:
    path, size = board.plant.store.path.resolve(), 0
    for file in (path, path.with_name(f"{path.name}-wal")):
        try:
            size += file.stat().st_size
        except OSError:
            continue
    return size


@cache
def _build_info() -> str:
    release, python = version("turbine-monitor"), platform.python_version()
    labels = f"{label('version', release)},{label('python', python)}"
    return heading("build_info", "The running release.") + line("build_info", labels, 1)


@cache
def _process() -> CollectorRegistry:
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    return registry
