"""Charts as SVG. The plot stretches to its box while text keeps its size, so any width reads."""

import math
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from monitor.contract.observation import Floats
from monitor.contract.time import DAY, HOUR, MINUTE, YEAR, parse_time
from monitor.views.pages import words
from monitor.views.pages.markup import Child, Markup, tag

_MOST_TICKS = 5
_CLOCK_STEPS = (MINUTE, 5 * MINUTE, 15 * MINUTE, HOUR, 3 * HOUR, 6 * HOUR, DAY, 2 * DAY, 7 * DAY)
_MONTH_STEPS = (1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 12_000, 120_000)


class Axis(NamedTuple):
    low: float
    high: float
    ticks: Sequence[tuple[float, str]]
    is_log: bool = False

    def shares(self, values: ArrayLike) -> Floats:
        """From 0 at its low end to 1 at its high end."""
        numbers, low, high = np.asarray(values, np.float64), self.low, self.high
        if self.is_log:
            numbers, low, high = np.log(np.maximum(numbers, low)), math.log(low), math.log(high)
        with np.errstate(all="ignore"):
            return np.asarray(np.clip((numbers - low) / (high - low), -1000, 1000), np.float64)


def finite(*groups: ArrayLike) -> Floats:
    values = np.concatenate([np.asarray(group, np.float64).ravel() for group in groups])
    return values.compress(np.abs(values) < 1e300)


def number_axis(*groups: ArrayLike, label: Callable[[float], str] | None = None) -> Axis:
    """Round limits that hold all these numbers."""
    values = finite(*groups)
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    if high - low <= max(1e-9 * abs(high), 1e-200):
        low, high = low - abs(low) / 20, high + (abs(high) / 20 or 1)
    power = 10.0 ** math.floor(math.log10((high - low) / _MOST_TICKS))
    step = next(k * power for k in (1, 2, 2.5, 5, 10, 20) if k * power * _MOST_TICKS >= high - low)
    ticks = [k * step for k in range(math.floor(low / step), math.ceil(high / step) + 1)]
    say = label or (lambda tick: words.number(tick, 7))
    return Axis(ticks[0], ticks[-1], [(tick, say(tick)) for tick in ticks])


def log_axis(low: float, high: float, marks: Sequence[tuple[float, str]]) -> Axis:
    """From the last mark under `low` to the first over `high`."""
    first = max((row for row, (at, _) in enumerate(marks[:-1]) if at <= low), default=0)
    beyond = (row for row, (at, _) in enumerate(marks) if at >= high and row > first)
    ticks = marks[first : next(beyond, len(marks)) + 1]
    return Axis(ticks[0][0], ticks[-1][0], ticks[:: -(1 + len(ticks) // 8)], is_log=True)


def time_axis(*groups: ArrayLike) -> Axis:
    times = finite(*groups)
    high = int(times.max())
    low = min(int(times.min()), high - 5 * MINUTE)
    return Axis(low, high, [tick for tick in _time_ticks(low, high) if low <= tick[0] <= high])


def _time_ticks(low: int, high: int) -> Iterator[tuple[int, str]]:
    least = (high - low) / _MOST_TICKS
    if step := next((one for one in (*_CLOCK_STEPS, 14 * DAY) if one >= least), None):
        for time in range(low // step * step, high + 1, step):
            at = words.moment(time)
            yield time, f"{at:%H:%M}" if time % DAY else f"{at.day} {at:%b}"
        return
    months = next(one for one in _MONTH_STEPS if one * YEAR / 12 >= least)
    first, last = (words.moment(time).year * 12 for time in (low, high))
    for month in range(-(-first // months) * months, last + 12, months):
        at = datetime(month // 12, month % 12 + 1, 1, tzinfo=UTC)
        yield parse_time(at), f"{at:%b}" if month % 12 else f"{at:%Y}"


class Chart:
    def __init__(self, x: Axis, y: Axis) -> None:
        self.x, self.y = x, y
        self._shapes: list[Markup] = []
        self._marks: list[Markup] = []
        self._legend: dict[str, str] = {}

    def _points(self, xs: ArrayLike, ys: ArrayLike) -> list[str | None]:
        pairs = zip(self.x.shares(xs).tolist(), self.y.shares(ys).tolist(), strict=True)
        return [
            None if math.isnan(x + y) else f"{1000 * x:.0f} {1000 - 1000 * y:.0f}" for x, y in pairs
        ]

    def _add(self, style: str, path: str, name: str) -> None:
        if path:
            self._shapes.append(tag(f"path.{style}", d=path))
            if name:
                self._legend[name] = style

    def line(self, xs: ArrayLike, ys: ArrayLike, name: str = "", style: str = "line") -> None:
        """NaN breaks it. A point that stands alone shows as a dot."""
        runs = "".join(f"L{point}" if point else "|" for point in self._points(xs, ys))
        self._add(style, "".join(f"M{run[1:]}h0" for run in runs.split("|") if run), name)

    def dots(self, xs: ArrayLike, ys: ArrayLike, name: str = "", style: str = "dots") -> None:
        points = dict.fromkeys(filter(None, self._points(xs, ys)))
        self._add(style, "".join(f"M{point}h0" for point in points), name)

    def band(
        self, xs: ArrayLike, lows: ArrayLike, highs: ArrayLike, name: str = "", style: str = "band"
    ) -> None:
        runs: list[list[tuple[str, str]]] = [[]]
        for low, high in zip(self._points(xs, lows), self._points(xs, highs), strict=True):
            if low and high:
                runs[-1].append((low, high))
            else:
                runs.append([])
        outlines = ([*(low for low, _ in run), *(high for _, high in run[::-1])] for run in runs)
        self._add(style, "".join(f"M{'L'.join(one)}z" for one in outlines if one), name)

    def level(self, y: float, text: str, style: str = "limit") -> None:
        """A labelled line across."""
        if 0 <= (share := float(self.y.shares(y))) <= 1:
            at = _percent(1 - share)
            self._marks.append(tag(f"line.{style}", x1=0, x2="100%", y1=at, y2=at))
            self._marks.append(tag("text.note", text, x=6, y=at, dy=-5))

    def spot(self, x: float, y: float, name: str, hollow: bool) -> None:
        """A large mark that may overhang the plot's edge."""
        style = "spot.hollow" if hollow else "spot"
        at = _percent(float(self.x.shares(x))), _percent(1 - float(self.y.shares(y)))
        self._marks.append(tag(f"circle.{style}", cx=at[0], cy=at[1], r=5))
        if name:
            self._legend[name] = style

    def instant(self, x: float, name: str, style: str) -> None:
        """A line down, named in the legend."""
        if self.x.low <= x <= self.x.high:
            self.line([x, x], [self.y.low, self.y.high], name, style)

    def figure(self, title: str, unit: str = "", caption: Child = None, across: str = "") -> Markup:
        """`unit` is that of the upright axis, and `across` names the other."""
        frame = []
        for value, text in self.y.ticks:
            at = _percent(1 - float(self.y.shares(value)))
            frame.append(tag("line.grid", x1=0, x2="100%", y1=at, y2=at))
            frame.append(tag("text.y", text, x=-6, y=at, dy=4))
        for value, text in self.x.ticks:
            at = _percent(float(self.x.shares(value)))
            frame.append(tag("line.grid", x1=at, x2=at, y1=0, y2="100%"))
            frame.append(tag("text.x", text, x=at, y="100%", dy=16))
        plot = tag("svg.plot", self._shapes, viewBox="0 0 1000 1000", preserveAspectRatio="none")
        keys = (
            tag("span", tag("svg", tag(f"path.{style}", d=_swatch(style))), name)
            for name, style in self._legend.items()
        )
        return figure(
            title,
            unit,
            tag("div.chart", tag("svg", frame, plot, self._marks, role="img", aria_label=title)),
            across and tag("p.across", across),
            tag("p.legend", keys),
            caption and tag("p.caption", caption),
        )


def figure(title: str, unit: str, *body: Child) -> Markup:
    return tag("figure", tag("figcaption", title, unit and tag("span", f" ({unit})")), body)


def _swatch(style: str) -> str:
    shapes = {"band": "M0 1h20v10h-20z", "dots": "M10 6h0", "event": "M10 0v12"}
    shapes["spot"] = "M6 6a4 4 0 0 0 8 0a4 4 0 0 0-8 0"
    return shapes.get(style.partition(".")[0], "M1 6h18")


def _percent(share: float) -> str:
    return f"{100 * share:.1f}%"
