"""Assets, lives and alarms as tables for a terminal, from the records that are published."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

Record = Mapping[str, Any]
Row = tuple[Sequence[object], str]
"""The cells, and their style."""

_PIPE_WIDTH = 200
_HOURS_A_YEAR = 8766
_EVENT_HEAD = ("type", "id", "asset", "estimator", "alarm", "time", "onset")
_SEVERITIES = {"critical": "bold red", "high": "red", "medium": "yellow", "low": "cyan"}


def print_assets(assets: Mapping[str, Mapping[str, Any]]) -> None:
    """Each asset is `{"results": {…}, "alarms": {…}, "signals": {…}}`."""

    signals, results, alarms = (
        [
            (asset, name, record)
            for asset in assets
            for name, record in assets[asset].get(part, {}).items()
        ]
        for part in ("signals", "results", "alarms")
    )
    _print_table(
        "Signals",
        ("Asset", "Signal", "Newest", "Value", "Readings"),
        [_signal_row(*signal) for signal in signals],
        [remark for signal in signals for remark in _last_reject(*signal)],
    )
    values = [((asset, name, _values(result)), "") for asset, name, result in results]
    _print_table("Values", ("Asset", "Estimator", "Values"), [row for row in values if row[0][2]])
    _print_table(
        "Life left",
        ("Asset", "Estimator", "Status", "p05", "p50", "p95", "Due (p05)"),
        [_life_row(*one) for one in results if one[2].get("rul") or one[2].get("status") != "ok"],
        [remark for result in results for remark in _caveats(*result)],
    )
    raised = [_alarm_row(*alarm) for alarm in alarms if alarm[2].get("state") != "normal"]
    _print_table("Alarms", ("Asset", "Alarm", "State", "Severity", "Since", "Message"), raised)
    if not raised:
        print("No alarms.")


def print_events(events: Sequence[Record], left_out: int = 0) -> None:
    rows = [((_time(e.get("time")), e.get("asset"), _in_words(e)), "") for e in events]
    more = [f"{left_out:,} earlier events are left out; --json prints all."] if left_out else []
    _print_table("Events", ("Time", "Asset", "Event"), rows, more)


def result_line(result: Record) -> str:
    cells, _ = _life_row(result["asset"], result["estimator"], result)
    asset, name, status, p05, p50, p95, _ = cells
    life = f"p05 {p05}, p50 {p50}, p95 {p95}" if result.get("rul") else ""
    parts = (_time(result.get("time")), asset, name, status, life, _values(result))
    return _inert("  ".join(str(part) for part in parts if part))


def _signal_row(asset: str, name: str, signal: Record) -> Row:
    counts = {outcome: count for outcome, count in signal.get("readings", {}).items() if count}
    readings = ", ".join(f"{count:,} {outcome}" for outcome, count in counts.items()) or "none"
    value = signal.get("value")
    shown = "" if value is None else f"{_number(value)} {signal.get('unit') or ''}".strip()
    newest = _time(signal.get("time")) + (" (stale)" if signal.get("stale") else "")
    is_sound = counts.get("accepted") and not signal.get("stale")
    return (asset, name, newest, shown, readings), "" if is_sound else "yellow"


def _life_row(asset: str, name: str, result: Record) -> Row:
    rul = result.get("rul") or {}
    status = f"{result.get('status')}{', stale' if result.get('stale') else ''}"
    lives = [_life(rul, key) if rul else "" for key in ("p05", "p50", "p95")]
    if rul and rul.get("clock") != "calendar" and rul.get("p05") is not None:
        lives[0] += f" of {rul.get('clock')}"
    style = "red" if status.startswith("exceeded") else "" if status == "ok" else "yellow"
    return (asset, name, status, *lives, (rul.get("due") or "")[:10]), style


def _alarm_row(asset: str, name: str, alarm: Record) -> Row:
    severity = alarm.get("severity", "")
    cells = (asset, name, alarm.get("state"), severity, _time(alarm.get("time")))
    return (*cells, alarm.get("message")), _SEVERITIES.get(severity, "") * bool(alarm.get("active"))


def _values(result: Record) -> str:
    values = result.get("values", {}).items()
    return ", ".join(f"{key}={_number(value)}" for key, value in values if value is not None)


def _caveats(asset: str, name: str, result: Record) -> Iterator[str]:
    for remark in filter(None, (result.get("fault"), *result.get("notes", ()))):
        yield f"{asset}.{name}: {remark}"


def _last_reject(asset: str, name: str, signal: Record) -> Iterator[str]:
    for last in signal.get("rejects", [])[-1:]:
        value = f' "{last["value"]}"' if last.get("value") else ""
        time = f" of {_time(last['time'])}" if last.get("time") else ""
        yield f"{asset}.{name}: last rejected{value}{time}: {last.get('reason')}"


def _in_words(event: Record) -> str:
    kind = event.get("type")
    if kind == "alarm":
        return f"alarm {event.get('alarm')}: {event.get('state')}"
    subject = event.get("alarm") or event.get("estimator") or ""
    if kind == "command":
        outcome = "done" if event.get("ok") else f"refused: {event.get('error')}"
        return f"{event.get('command') or 'command'} {subject}".strip() + f": {outcome}"
    onset = f", onset {_time(event['onset'])}" if event.get("onset") else ""
    own = {key: value for key, value in event.items() if key not in _EVENT_HEAD}
    return f"{kind} {subject}{onset}: {_values({'values': own})}".removesuffix(": ")


def _life(rul: Record, percentile: str) -> str:
    """Only calendar hours are days and years: 8,766 fired hours are not a year."""
    if (left := rul.get(percentile)) is None:
        return "beyond horizon"
    unit = rul.get("unit") or ""
    if unit == "h" and rul.get("clock") == "calendar" and left >= 72:
        left, unit = (left / 24, "d") if left < 2 * _HOURS_A_YEAR else (left / _HOURS_A_YEAR, "y")
    return f"{left:,.0f} {unit}".strip() if left >= 100 else f"{left:.3g} {unit}".strip()


def _number(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:.0f}" if 1e6 <= abs(value) < 1e15 else f"{value:.6g}"


def _time(stamp: str | None) -> str:
    return f"{stamp[:16].replace('T', ' ')}Z" if stamp else ""


def _inert(cell: object) -> str:
    """Text without the control characters that a terminal would obey, or cannot show."""
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(cell or ""))
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def _print_table(
    title: str, heads: Sequence[str], rows: Sequence[Row], remarks: Sequence[str] = ()
) -> None:
    console = Console(width=None if sys.stdout.isatty() else _PIPE_WIDTH)
    lines = [Text(_inert(remark)) for remark in remarks]
    if rows:
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for head in heads:
            table.add_column(head, overflow="fold")
        for cells, style in rows:
            table.add_row(*(Text(_inert(cell)) for cell in cells), style=style)
        console.print(Text(title, "bold"), table)
    if rows or lines:
        console.print(*lines, Text(), sep="\n")
