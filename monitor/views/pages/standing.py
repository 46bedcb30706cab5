"""How an asset stands: whether it needs attention, by when, and why."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from monitor.config.plan import DATA_LOST, PERCENTILES, AssetPlan, EstimatorPlan
from monitor.contract.time import DAY, HOUR, parse_time
from monitor.engine.records import Record
from monitor.views.pages import words

View = Mapping[str, Mapping[str, Record]]
"""`results`, `alarms` and `signals`, each by name."""

DUE_SOON = 90 * DAY
_OLD_DATA = 2 * DAY


class Level(NamedTuple):
    rank: int
    word: str
    style: str
    """Each style has a shape as well as a colour."""


CRITICAL = Level(9, "Critical", "critical")
EXCEEDED = Level(8, "Limit reached", "high")
HIGH = Level(7, "High", "high")
FAILED = Level(7, "Failed", "high")
OVERDUE = Level(6, "Due now", "high")
MEDIUM = Level(5, "Medium", "medium")
LOST = Level(5, "No data", "stale")
SOON = Level(4, "Due soon", "medium")
STALE = Level(3, "No data", "stale")
LOW = Level(2, "Low", "low")
CLEARED = Level(1, "Cleared", "low")
SHELVED = Level(0, "Shelved", "quiet")
LEARNING = Level(0, "Learning", "quiet")
WELL = Level(0, "OK", "well")
SEVERITIES = {"critical": CRITICAL, "high": HIGH, "medium": MEDIUM, "low": LOW}
_STATES = {
    "unacknowledged": "not acknowledged",
    "returned": "cleared, not acknowledged",
    "normal": "back to normal",
}


class Concern(NamedTuple):
    level: Level
    text: str
    detail: str = ""
    since: str | None = None


@dataclass(frozen=True, slots=True)
class Standing:
    plan: AssetPlan
    view: View
    now: int
    """What dates are counted from: the present, or the newest reading while old data plays."""
    as_of: int | None
    """The newest reading's time, if that is long ago."""
    concerns: list[Concern]
    """The worst first."""
    lives: list[Record]
    """The results that are about a life, the one that is due first at the head."""

    @property
    def level(self) -> Level:
        if self.concerns and self.concerns[0].level.rank:
            return self.concerns[0].level
        return LEARNING if self.lives and not self.lives[0]["rul"] else WELL

    @property
    def order(self) -> tuple[int, tuple[int, str], str]:
        return -self.level.rank, _urgency(self.lives[0]) if self.lives else (5, ""), self.plan.name


def judge(plan: AssetPlan, view: View, now: int | None) -> Standing:
    """A report has no `now`: it stands at its newest reading."""
    results = {name: one for name, one in view["results"].items() if name in plan.estimators}
    signals = view["signals"].values()
    stamps = [one["time"] for one in signals or results.values() if one["time"]]
    newest = parse_time(max(stamps)) if stamps else None
    silent = [one["signal"] for one in signals if one.get("stale")]
    as_of = newest if newest and (now is None or now - newest > _OLD_DATA) else None
    is_playing = now is None or (not silent and any(one.get("heard") for one in signals))
    present = (as_of if is_playing else None) or now or 0
    lives = [one for name, one in results.items() if has_life(plan.estimators[name], one)]
    lives.sort(key=_urgency)
    concerns = list(_concerns(plan, view, lives, present))
    if silent and not view["alarms"].get(DATA_LOST, {}).get("active"):
        concerns.append(Concern(STALE, f"Nothing new from {', '.join(silent)}"))
    elif not newest and signals:
        concerns.append(Concern(STALE, "No reading has arrived yet"))
    concerns.sort(key=lambda concern: -concern.level.rank)
    return Standing(plan, {**view, "results": results}, present, as_of, concerns, lives)


def has_life(plan: EstimatorPlan, result: Record) -> bool:
    return bool(result["rul"]) or (result["status"] != "ok" and not plan.estimator.finds_onsets)


def _urgency(result: Record) -> tuple[int, str]:
    if not (rul := result["rul"]):
        return 4, ""
    if result["status"] == "exceeded":
        return 0, ""
    return (1, rul["due"]) if rul["due"] else (3 if rul["p05"] is None else 2, "")


def _concerns(plan: AssetPlan, view: View, lives: list[Record], now: int) -> Iterator[Concern]:
    alarmed = set()
    for name, alarm in view["alarms"].items():
        if alarm["state"] == "normal":
            continue
        by_state = {"shelved": SHELVED, "returned": CLEARED}
        severity = LOST if name == DATA_LOST else SEVERITIES[alarm["severity"]]
        level = by_state.get(alarm["state"], severity)
        yield Concern(
            level, alarm_text(plan, alarm), f"{name}: {alarm_state(alarm)}", alarm["time"]
        )
        if level.rank >= SOON.rank and (rule := plan.alarms.get(name)) and rule.watches == "rul":
            alarmed.add(rule.source)
    for result in lives:
        name, level = result["estimator"], life_level(result, now)
        # A part that only sums up others would say the same thing twice.
        if result["values"].get("leader") in view["results"]:
            continue
        if level == EXCEEDED:
            yield Concern(level, f"{name} has reached its limit")
        elif level in (OVERDUE, SOON) and name not in alarmed:
            when = "is due now" if level == OVERDUE else f"is due in under {DUE_SOON // DAY} days"
            yield Concern(level, f"{name} {when}")


def alarm_text(plan: AssetPlan, alarm: Record) -> str:
    """The plant's own message stands as written. Ours is put without percentiles."""
    rule = plan.alarms.get(alarm["alarm"])
    if alarm["alarm"] == DATA_LOST:
        return f"No data from {alarm['message']}"
    is_ours = rule and not rule.section.message and rule.message == alarm["message"]
    if rule and is_ours and rule.watches == "rul" and rule.above is None and rule.below:
        limit = words.life_limit(rule.below, plan.estimators[rule.source].clock)
        has = "may have" if PERCENTILES[rule.key] < 50 else "probably has"
        return f"{rule.source} {has} under {limit} left"
    return str(alarm["message"])


def alarm_state(alarm: Record) -> str:
    state = _STATES.get(alarm["state"], alarm["state"])
    by = f" by {alarm['by']}" if alarm.get("by") else ""
    until = alarm.get("shelved_until")
    return f"{state}{by}{f' until {words.date_and_time(until)}' if until else ''}"


def life_level(result: Record, now: int) -> Level:
    if result["status"] == "exceeded":
        return EXCEEDED
    if "fault" in result:
        return FAILED
    if (due := due_time(result)) is not None and due - now < DUE_SOON:
        return OVERDUE if due <= now else SOON
    return STALE if result["stale"] else WELL if result["rul"] else LEARNING


def part_level(standing: Standing, name: str) -> Level:
    """Its own, or that of an alarm on it."""
    rules, result = standing.plan.alarms, standing.view["results"][name]
    levels = [
        SEVERITIES[alarm["severity"]]
        for key, alarm in standing.view["alarms"].items()
        if alarm["active"] and alarm["state"] != "shelved" and key in rules
        if rules[key].watches != "signal" and rules[key].source == name
    ]
    own = life_level(result, standing.now)
    return max([WELL if own == LEARNING and result["status"] == "ok" else own, *levels])


def due_time(result: Record) -> int | None:
    return parse_time(result["rul"]["due"]) if result["rul"] and result["rul"]["due"] else None


def pace(result: Record) -> float:
    """Calendar microseconds for each unit of its clock, at recent usage; NaN if not known."""
    rul, due = result["rul"], due_time(result)
    if rul and rul["clock"] == "calendar":
        return HOUR
    return (due - parse_time(result["time"])) / rul["p05"] if due and rul["p05"] else math.nan


def _forecast(result: Record) -> Record:
    found = result.get("details", {}).get("forecast")
    return found if isinstance(found, dict) else {}


def threshold(plan: EstimatorPlan, result: Record) -> float | None:
    found = _forecast(result).get("threshold", getattr(plan.estimator.settings, "threshold", None))
    return found if isinstance(found, int | float) else None


def consumed(plan: EstimatorPlan, values: Record) -> dict[str, float]:
    """Hours or damage as shares of their limit, by the name of the value."""
    limit = getattr(plan.estimator.settings, "threshold", None) or 1.0
    return {
        name: value / limit
        for name, value in values.items()
        if isinstance(value, int | float) and name != "measured_damage"
        if name in ("eoh", "damage") or name.endswith("_damage")
    }


def reason(plan: EstimatorPlan, view: View) -> str:
    """What its life rests on, in a few words."""
    result = view["results"][plan.name]
    values, limit = result["values"], threshold(plan, result)
    if values.get("leader") in view["results"]:
        return f"led by {values['leader']}"
    if values.get("eoh") is not None and limit:
        return f"{words.number(values['eoh'])} of {words.number(limit)} equivalent hours used"
    if shares := consumed(plan, values):
        return f"damage is at {words.percent(max(shares.values()))} of its limit"
    if "signal" in plan.inputs and limit is not None:
        name = plan.inputs["signal"].signal
        signal = view["signals"].get(name, {})
        # The newest reading may be one that the gate left out, so the estimator's level goes first.
        path = _forecast(result).get("p50")
        levels = values.get("level"), *(path[:1] if isinstance(path, list) else ())
        level = next((one for one in levels if isinstance(one, int | float)), None)
        unit = signal.get("unit")
        at = "" if level is None else f" is at {words.amount(level, unit)}"
        return f"{name}{at}; limit\u00a0{words.amount(limit, unit, 5)}"
    if (chance := values.get("failure_probability")) is not None:
        age, clock = values.get("safe_until"), words.clock_unit(plan.clock.name, plan.clock.unit)
        until = "" if age is None else f"; within the risk limit up to {words.number(age)} {clock}"
        return f"chance of failure: {words.percent(chance)}{until}"
    return f"from {', '.join(plan.sources)}" if plan.sources else ""
