"""`change_point` on simulated shafts and measured machines, and `segment` on marked series."""

import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from benchmarks.accuracy.ramps import healthy
from benchmarks.table import Row
from monitor.api import DAY, HOUR, MINUTE, Batch, Setup, load_plugin

DATA = Path(__file__).parents[3] / "shared" / "data"
STEP_UM = 20
RAMP_UM_PER_DAY = 0.03
BEST_PUBLISHED_F1 = 0.700
MARGIN_ROWS = 5


class Found(NamedTuple):
    """An event, with its times counted in steps."""

    time: float
    onset: float
    shape: str
    size: float


def detect(steps: ArrayLike, values: ArrayLike, step: int = DAY, **settings: str) -> list[Found]:
    kind = load_plugin("estimators", "change_point")
    estimator = kind(kind.settings_model(signal="y", **settings), Setup())
    times = (np.asarray(steps) * step).astype(np.int64)
    batch = Batch(times, times / HOUR, {"signal": np.asarray(values, np.float64)}, {})
    events = estimator.observe_many(estimator.start(np.random.default_rng(0)), batch).events
    return [
        Found(event.time / step, event.onset / step, event.fields["shape"], event.fields["size"])
        for event in events
    ]


def _with_spikes(values: np.ndarray, share: float, generator: np.random.Generator) -> np.ndarray:
    sizes = generator.choice([-1, 1], len(values)) * generator.uniform(10, 100, len(values))
    return values + sizes * (generator.random(len(values)) < share)


def false_alarms(count: int, days: int, every: int = 365, spikes: float = 0.0) -> Row:
    generator = np.random.default_rng(1)
    events = sum(
        len(
            detect(s.days, _with_spikes(s.values, spikes, generator), false_alarm_every=f"{every}d")
        )
        for s in healthy(count, days, seed=101)
    )
    allowed = count * days / every
    case = f"change_point, healthy shafts, {every}d between false alarms{_spiked(spikes)}"
    measured = f"{events} in {count * days / 365:.0f} years"
    return case, f"at most {allowed:.0f} events", measured, events <= allowed


def steps(count: int, spikes: float = 0.0) -> Row:
    """Each step comes on a day when the shaft runs. An outage just after it counts as delay."""
    generator, good = np.random.default_rng(2), 0
    for number, shaft in enumerate(healthy(count, 400, seed=102)):
        onset = generator.choice(shaft.days[(shaft.days > 100) & (shaft.days < 380)])
        size = STEP_UM * (-1) ** number
        values = _with_spikes(shaft.values + size * (shaft.days >= onset), spikes, generator)
        seen = shaft.days <= onset + 5
        good += any(
            one.shape == "step" and abs(one.onset - onset) <= 2 and one.size * size > 0
            for one in detect(shaft.days[seen], values[seen])
        )
    case = f"change_point, {count} steps of ±{STEP_UM} µm{_spiked(spikes)}"
    target = "90% found within 5 days, dated within 2"
    return case, target, f"{good / count:.0%}", good >= 0.9 * count


def ramps(count: int, spikes: float = 0.0) -> Row:
    """Only the first event after the onset counts."""
    generator, delays, events = np.random.default_rng(3), [], 0
    for shaft in healthy(count, 1200, seed=103):
        onset = generator.uniform(200, 700)
        path = RAMP_UM_PER_DAY * np.maximum(shaft.days - onset, 0)
        values, seen = (
            _with_spikes(shaft.values + path, spikes, generator),
            shaft.days <= onset + 500,
        )
        after = [one for one in detect(shaft.days[seen], values[seen]) if one.time >= onset]
        events += len(after)
        if after and after[0].shape == "ramp" and abs(after[0].onset - onset) <= 200:
            delays += [after[0].time - onset] if after[0].size > 0 else []
    case = f"change_point, {count} ramps of {RAMP_UM_PER_DAY} µm/day{_spiked(spikes)}"
    measured = (
        f"{len(delays) / count:.0%}; median delay {np.median(delays):.0f} days; "
        f"{events / count:.2f} events a ramp"
    )
    target = "80% found within 500 days, called ramps, dated within 200"
    return case, target, measured, len(delays) >= 0.8 * count


def _spiked(share: float) -> str:
    return f", {share:.0%} spikes" if share else ""


def bearings(path: Path) -> Row:
    columns = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(1, 2, 3, 4)).T
    found = [detect(np.arange(len(column)), column, 10 * MINUTE) for column in columns]
    first = found[0][0]
    measured = (
        f"found at row {first.time:.0f}, dated {first.onset:.0f}; "
        f"{', '.join(str(len(events)) for events in found)} events on the four bearings"
    )
    target = "bearing 1's onset found before row 650"
    return "change_point, bearing-vibration", target, measured, 500 < first.time < 650


def machine(path: Path) -> Row:
    values = np.loadtxt(path, delimiter=",", skiprows=1, usecols=1)
    events = len(detect(np.arange(len(values)), values, 5 * MINUTE))
    measured = f"{events} events in {len(values) * 5 * MINUTE / DAY:.0f} days"
    return "change_point, machine-temperature", "report", measured, None


def f1(marked: Iterable[Sequence[int]], found: Sequence[int]) -> float:
    """As van den Burg and Williams define it, with row 0 counted as a change point."""
    truths, claims = [{0, *rows} for rows in marked], {0, *found}
    precision = _matches(set().union(*truths), claims) / len(claims)
    recall = float(np.mean([_matches(truth, claims) / len(truth) for truth in truths]))
    return 2 * precision * recall / (precision + recall)


def _matches(truth: set[int], claims: set[int]) -> int:
    unused = set(claims)
    for row in sorted(truth):
        if near := [claim for claim in sorted(unused) if abs(claim - row) <= MARGIN_ROWS]:
            unused.remove(min(near, key=lambda claim: abs(claim - row)))
    return len(claims) - len(unused)


def marked_series(folder: Path) -> Iterator[tuple[np.ndarray, list[list[int]]]]:
    for name, marks in json.loads((folder / "annotations.json").read_text()).items():
        yield np.loadtxt(folder / f"{name}.csv", skiprows=1), list(marks.values())


def segments(folder: Path, method: str = "default") -> Row:
    segmenter = load_plugin("segmenters", method)
    score = np.mean([f1(marks, segmenter(values)) for values, marks in marked_series(folder)])
    case, measured = f"segment --method {method}, change-points", f"F1 {score:.3f}"
    if method != "default":
        return case, "report", measured, None
    return case, f"F1 above {BEST_PUBLISHED_F1:.3f}", measured, bool(score > BEST_PUBLISHED_F1)


def segmented_shafts(count: int) -> Row:
    segmenter, quiet, stepped, ramped = load_plugin("segmenters", "default"), 0, 0, 0
    for shaft in healthy(count, 1500, seed=104):
        rows = np.arange(len(shaft.days))
        path = STEP_UM * (rows >= 300) + RAMP_UM_PER_DAY * (shaft.days - shaft.days[700]).clip(0)
        cuts = segmenter(shaft.values + path)
        quiet += not segmenter(shaft.values)
        stepped += 300 in cuts
        ramped += any(abs(cut - 700) <= 200 for cut in cuts)
    measured = (
        f"healthy left whole {quiet / count:.0%}; step on its row {stepped / count:.0%}; "
        f"ramp within 200 rows {ramped / count:.0%}"
    )
    return f"segment, {count} shafts", "report", measured, None


def rows(quick: bool = False) -> list[Row]:
    if quick:
        found = [false_alarms(8, 1100), steps(20), ramps(10)]
    else:
        found = [false_alarms(30, 1825), false_alarms(20, 1825, every=3650), steps(100), ramps(100)]
        found += [false_alarms(15, 1825, spikes=0.01), steps(50, 0.01), ramps(40, 0.01)]
        found.append(segmented_shafts(30))
    if DATA.exists():
        found.append(bearings(DATA / "bearing-vibration" / "rms.csv"))
        found.append(machine(DATA / "machine-temperature" / "temperature.csv"))
        found += [segments(DATA / "change-points", method) for method in ("default", "cusum")]
    return found


if __name__ == "__main__":
    for row in rows():
        print(*row, sep=" | ")
