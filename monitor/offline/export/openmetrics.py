"""The history as OpenMetrics, under the names of `/metrics`, for `promtool` to back-fill."""

import shutil
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from itertools import pairwise
from typing import IO, TextIO

from monitor.config.plan import AssetPlan
from monitor.contract.time import DAY, NEVER, parse_time
from monitor.engine.records import Record
from monitor.engine.series import Series, merge
from monitor.offline.export import Source
from monitor.store.history import in_plant_units
from monitor.views import series
from monitor.views.series import FAMILIES, Sample

_Timed = Iterator[tuple[int, Sample]]


def write_openmetrics(sources: Sequence[Source], labels: Mapping[str, str], out: TextIO) -> None:
    """A family's samples must stand together, so each family is spooled to a file of its own."""
    more = "".join(f",{series.label(name, value)}" for name, value in labels.items())
    with ExitStack() as stack:
        spools: dict[str, IO[str]] = {}
        for source in sources:
            for group in _groups(source):
                for (family, own), points in _by_series(group, source).items():
                    if family not in spools:
                        spool = stack.enter_context(tempfile.TemporaryFile("w+", encoding="utf-8"))
                        spool.write(series.heading(family, FAMILIES[family]))
                        spools[family] = spool
                    spools[family].writelines(
                        series.line(family, own + more, value, f" {_seconds(ms)}\n")
                        for ms, value in sorted(points.items())
                    )
        for done in spools.values():
            done.seek(0)
            shutil.copyfileobj(done, out)
    out.write("# EOF\n")


def _seconds(milliseconds: int) -> str:
    # promtool multiplies a float by 1,000 and rounds down, which could merge two neighbours.
    return f"{milliseconds / 1000:.3f}5" if milliseconds % 1000 else str(milliseconds // 1000)


def _by_series(samples: _Timed, source: Source) -> dict[tuple[str, str], dict[int, float]]:
    """Prometheus holds one sample a millisecond: the last."""
    found: dict[tuple[str, str], dict[int, float]] = defaultdict(dict)
    for time, (family, labels, value) in samples:
        if source.since <= time < source.until:
            found[family, labels][time // 1000] = value
    return found


def _groups(source: Source) -> Iterable[_Timed]:
    """No series is in two groups."""
    newest = NEVER
    for estimator in source.history.estimators():
        results = source.history.results(estimator, source.since)
        newest = max([newest, *(parse_time(one["time"]) for one in results[-1:])])
        yield _results(source, estimator, results)
    yield _alarms(source, newest)
    if source.plan:
        for name in source.plan.signals:
            yield _signal(source, source.plan, name)


def _results(source: Source, estimator: str, results: Sequence[Record]) -> _Timed:
    plan = source.plan.estimators.get(estimator) if source.plan else None
    units = plan.estimator.value_units() if plan else {}
    info = [series.info_sample(source.name, plan)] if plan else []
    for result in results:
        time = parse_time(result["time"])
        for sample in (*series.result_samples(source.name, estimator, result, units), *info):
            yield time, sample


def _alarms(source: Source, newest: int) -> _Timed:
    """Each change, and the state again at each midnight, since Prometheus forgets what is old."""
    changes: dict[str, list[tuple[int, Record]]] = defaultdict(list)
    for event in source.history.events("alarm"):
        if event["time"]:
            changes[event["alarm"]].append((parse_time(event["time"]), event))
    for own in changes.values():
        for (start, event), (end, _) in pairwise([*own, (newest, {})]):
            for time in (start, *range(start // DAY * DAY + DAY, end, DAY)):
                yield from ((time, one) for one in series.alarm_samples(source.name, event))


def _signal(source: Source, plan: AssetPlan, name: str) -> _Timed:
    """The raw readings as far back as they go, and before that the fullest observations."""
    raw, observed = source.history.readings(name), [Series()]
    for estimator in plan.estimators.values():
        reads_it = any(one.signal == name for one in estimator.inputs.values())
        if reads_it and (kept := source.history.observations(estimator, source.since)):
            observed.append(in_plant_units(estimator, kept)[name])
    fullest = max(observed, key=lambda one: len(one.times))
    older = fullest.between(NEVER, raw.times.item(0) - 1) if len(raw.times) else fullest
    times, values = merge([older, raw])
    labels = series.value_labels(source.name, name, plan.signals[name].section.unit)
    for time, value in zip(times.tolist(), values.tolist(), strict=True):
        yield time, ("signal_value", labels, value)
