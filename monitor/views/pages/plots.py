"""Charts over time: a signal with its forecast, remaining life, life used, and starts."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from monitor.config.plan import AssetPlan, EstimatorPlan
from monitor.contract.observation import Floats
from monitor.contract.time import DAY, HOUR, LATEST, YEAR, parse_time
from monitor.engine.records import Record
from monitor.engine.series import Series
from monitor.store.history import Past
from monitor.views.pages import words
from monitor.views.pages.chart import Axis, Chart, finite, log_axis, number_axis, time_axis
from monitor.views.pages.markup import Markup
from monitor.views.pages.standing import consumed, due_time, pace, threshold

_BANDS = ("p05", "p50", "p95")
_RANGE = "range, 9 times in 10"
_CALENDAR_MARKS = [
    (span / HOUR, text)
    for span, text in [
        *((HOUR, "1 hour"), (DAY, "1 day"), (7 * DAY, "1 week"), (words.MONTH, "1 month")),
        *((3 * words.MONTH, "3 months"), (YEAR, "1 year")),
        *((years * YEAR, f"{years} years") for years in (3, 10, 30, 100, 1000)),
    ]
]
_DECADES = [(10.0**power, words.number(10.0**power)) for power in range(-3, 13)]


def standing_events(past: Past, kind: str | None, estimators: Iterable[str]) -> list[Record]:
    """Those that were not retracted."""
    retracted = {one["event"] for one in past.events if one["type"] == "retracted"}
    names = set(estimators)
    return [
        one
        for one in past.events
        if kind in (None, one["type"]) and one.get("estimator") in names
        if one["id"] not in retracted
    ]


def _annotate(chart: Chart, asset: AssetPlan, signal: str, past: Past) -> None:
    finders = [
        name
        for name, plan in asset.estimators.items()
        if plan.estimator.finds_onsets and any(one.signal == signal for one in plan.inputs.values())
    ]
    for event in standing_events(past, None, finders):
        if event.get("onset"):
            chart.instant(parse_time(event["onset"]), "change began", "event.change")
    for limit in _alarm_limits(asset, "signal", signal):
        chart.level(limit, f"alarm {words.number(limit, 5)}", "alarm")


def _alarm_limits(asset: AssetPlan, watches: str, source: str) -> list[float]:
    rules = (one for one in asset.alarms.values() if (one.watches, one.source) == (watches, source))
    return [limit for rule in rules for limit in (rule.above, rule.below) if limit is not None]


def _mark_replacements(chart: Chart, plan: EstimatorPlan, past: Past) -> None:
    for order in past.orders:
        if (order.command, order.estimator) == ("replace", plan.name):
            chart.instant(order.time, "part replaced", "event.replaced")


def readings_chart(asset: AssetPlan, signal: Record, past: Past) -> Markup | None:
    name = signal["signal"]
    times, values = past.readings.get(name, Series())
    if signal["time"] and signal["value"] is not None:
        newest = parse_time(signal["time"])
        older = times < newest
        times, values = np.append(times[older], newest), np.append(values[older], signal["value"])
    if len(times) < 2 or asset.signals[name].words:
        return None
    chart = Chart(time_axis(times), number_axis(values, _alarm_limits(asset, "signal", name)))
    # No line is drawn across a gap, where nobody knows what the signal did.
    steps = np.diff(times)
    gaps = np.flatnonzero(steps > max(5 * np.median(steps), steps.sum() / 50)) + 1
    chart.line(np.insert(times, gaps, times[gaps]), np.insert(values, gaps, np.nan), style="trace")
    _annotate(chart, asset, name, past)
    return chart.figure(name, words.unit_text(signal["unit"]))


def forecast_chart(
    asset: AssetPlan, plan: EstimatorPlan, result: Record, past: Past
) -> Markup | None:
    seen, name = _seen(plan, result, past)
    if not len(seen.times):
        return None
    signal = next(iter(plan.inputs.values())).signal
    unit, limit = asset.signals[signal].section.unit, threshold(plan, result)
    ahead, fan = _fan(result)
    # One wild reading must not flatten the rest, nor a long or steep fan dwarf the history.
    usual = np.quantile(seen.values, [0.005, 0.995], method="nearest")
    shown = finite(usual, seen.values[-1:], [] if limit is None else [limit])
    reach = np.ptp(shown) / 8
    shown = finite(shown, np.clip(fan, shown.min() - reach, shown.max() + reach))
    last, due = seen.times.item(-1), due_time(result)
    furthest = last + max(4 * (last - seen.times.item(0)), 2 * ((due or last) - last))
    chart = Chart(time_axis(seen.times, np.minimum(ahead, furthest)), number_axis(shown))
    chart.band(ahead, fan[0], fan[2], _RANGE, "band.ahead")
    chart.dots(seen.times, np.clip(seen.values, chart.y.low, chart.y.high), name)
    chart.line(ahead, fan[1], "likeliest path", "line.ahead")
    if limit is not None:
        chart.level(limit, f"limit {words.amount(limit, unit, 5)}")
    if result["status"] == "ok" and due:
        chart.instant(due, "act by", "event.due")
    _annotate(chart, asset, signal, past)
    _mark_replacements(chart, plan, past)
    gates = [
        f"{name} is {side} {words.amount(level, asset.signals[name].section.unit, 5)}"
        for name, gate in plan.section.when.items()
        for side, level in (("above", gate.above), ("below", gate.below))
        if level is not None
    ]
    caption = f"Only while {' and '.join(gates)}." if gates else None
    title = f"{signal} and its forecast" if len(ahead) else signal
    return chart.figure(title, words.unit_text(unit), caption)


def _seen(plan: EstimatorPlan, result: Record, past: Past) -> tuple[Series, str]:
    """The points behind a forecast, and what they are."""
    if plan.inputs and plan.estimator.accumulates:
        # Such an estimator's observations are not stored, but its results are.
        times, story = _story(result, past)
        levels = np.array([one["values"].get("level") for one in story], np.float64)
        known = np.isfinite(levels)
        return Series(np.array(times, np.int64)[known], levels[known]), "estimated level"
    window = plan.section.window
    name = (
        "daily mean" if window == DAY else f"mean of {words.span(window)}" if window else "readings"
    )
    return past.observations.get(plan.name, Series()), name


def _fan(result: Record) -> tuple[Floats, Floats]:
    """Times, and three rows of levels."""
    drawn, each = result.get("details", {}).get("forecast"), pace(result)
    if not drawn or math.isnan(each) or not result["time"]:
        return np.empty(0), np.empty((3, 0))
    times = parse_time(result["time"]) + np.array(drawn["ahead"], np.float64) * each
    levels = np.array([drawn[key] for key in _BANDS], np.float64)
    return times[times < LATEST], levels[:, times < LATEST]


def _story(result: Record, past: Past) -> tuple[list[int], list[Record]]:
    """The stored results and then the present one, with their times."""
    stored = [*past.results.get(result["estimator"], ()), result]
    by_time = {parse_time(one["time"]): one for one in stored if one["time"]}
    times = sorted(by_time)
    return times, [by_time[time] for time in times]


def life_chart(asset: AssetPlan, plan: EstimatorPlan, result: Record, past: Past) -> Markup | None:
    times, story = _story(result, past)
    lives = np.array([_lives(plan, one["rul"]) for one in story]).reshape(-1, 3).T
    horizon = plan.estimator.setup.horizon
    if np.isfinite(lives[0]).sum() < 2 or not finite(lives).any():
        return None
    limits, is_endless = _alarm_limits(asset, "rul", plan.name), np.isinf(lives).any()
    lives = np.where(np.isinf(lives), horizon, lives)
    axis, unit = _life_axis(plan, finite(lives[lives > 0], limits))
    chart = Chart(time_axis(times), axis)
    chart.band(times, lives[0], lives[2], _RANGE)
    chart.line(times, lives[1], "likeliest")
    chart.line(times, lives[0], "cautious", "thin")
    if is_endless:
        chart.level(horizon, f"{words.life_limit(horizon, plan.clock)} or more", "unruled")
    for limit in limits:
        chart.level(limit, f"alarm {words.life_limit(limit, plan.clock)}", "alarm")
    _mark_replacements(chart, plan, past)
    return chart.figure("Life left, over time", unit)


def _lives(plan: EstimatorPlan, rul: Record | None) -> list[float]:
    if not rul or (rul["clock"], rul["unit"]) != (plan.clock.name, plan.clock.unit):
        return [math.nan] * 3
    return [math.inf if rul[key] is None else rul[key] for key in _BANDS]


def _life_axis(plan: EstimatorPlan, lives: Floats) -> tuple[Axis, str]:
    low, high = float(lives.min()), float(lives.max())
    unit = words.clock_unit(plan.clock.name, plan.clock.unit)
    if high > 30 * low > 0:
        marks = _CALENDAR_MARKS if plan.clock.is_calendar else _DECADES
        return log_axis(
            max(low, high / 20_000), high, marks
        ), "" if plan.clock.is_calendar else unit
    size = 1.0
    if plan.clock.is_calendar and high > 72:
        size, unit = (YEAR / HOUR, "years") if high > 2 * YEAR / HOUR else (24.0, "days")
    axis = number_axis([0, high / size])
    return Axis(0, axis.high * size, [(at * size, text) for at, text in axis.ticks]), unit


def consumed_chart(plan: EstimatorPlan, result: Record, past: Past) -> Markup | None:
    times, story = _story(result, past)
    if not (names := consumed(plan, result["values"])) or not times:
        return None
    shares = [consumed(plan, one["values"]) for one in story]
    lines = {name: [one.get(name, math.nan) for one in shares] for name in names}
    chart = Chart(time_axis(times), number_axis([0, 1], *lines.values(), label=words.percent))
    for number, (name, line) in enumerate(lines.items()):
        text = "so far" if len(lines) == 1 else name.removesuffix("_damage")
        style = "line.second" if number % 2 else "line"
        chart.line(times, line, f"{text}: {words.percent(names[name])}", style)
    chart.level(1, "limit")
    _mark_replacements(chart, plan, past)
    return chart.figure("Life used") if "eoh" in names else chart.figure("Damage", "of its limit")


def watched_charts(asset: AssetPlan, result: Record, past: Past) -> Iterator[Markup]:
    """Each of its values that an alarm watches."""
    times, story = _story(result, past)
    rules = [one for one in asset.alarms.values() if one.watches == "value"]
    rules = [one for one in rules if one.source == result["estimator"]]
    for name, unit in {rule.key: rule.unit for rule in rules}.items():
        values = np.array([one["values"].get(name) for one in story], np.float64)
        if len(finite(values)) < 2:
            continue
        pairs = ((rule.above, rule.below) for rule in rules if rule.key == name)
        limits = [limit for pair in pairs for limit in pair if limit is not None]
        label = words.percent if words.is_share(name, unit) else None
        chart = Chart(time_axis(times), number_axis(values, limits, label=label))
        chart.line(times, values)
        for limit in limits:
            chart.level(limit, f"alarm {words.value(name, limit, unit)}", "alarm")
        yield chart.figure(words.name_in_words(name).capitalize(), words.unit_text(unit))


def starts_chart(plan: EstimatorPlan, past: Past) -> Markup | None:
    starts = standing_events(past, "start", [plan.name])
    for key in ("life_cost", "equivalent_hours"):
        if priced := [one for one in starts if isinstance(one.get(key), int | float)]:
            costs = np.array([one[key] for one in priced], np.float64)
            shares = (100, "% of life") if costs.max() > 1e-4 else (1e6, "millionths of life")
            scale, unit = shares if key == "life_cost" else (1, "equivalent hours")
            return _cost_chart(priced, costs * scale, unit)
    return None


def _cost_chart(starts: Sequence[Record], costs: Floats, unit: str) -> Markup:
    times = np.array([parse_time(one.get("onset") or one["time"]) for one in starts])
    margin = max(np.ptp(times) // 40, HOUR)
    chart = Chart(time_axis(times - margin, times + margin), number_axis([0], 1.05 * costs))
    classes = np.array([str(one.get("class")) for one in starts])
    for name in sorted(set(classes.tolist())):
        rows, style = classes == name, name if name in ("hot", "warm", "cold") else "warm"
        chart.dots(times[rows], costs[rows], f"{name} ({rows.sum()})", f"dots.{style}")
    caption = f"The last {words.count(len(starts), 'start')} cost {words.number(sum(costs))}"
    return chart.figure("Cost of each start", unit, f"{caption}{'' if '%' in unit else ' '}{unit}.")
