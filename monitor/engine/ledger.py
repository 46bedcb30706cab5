"""What has been published for an asset. It stands, unless a rewind proves an event wrong."""

from dataclasses import dataclass, field

from monitor.config.plan import AssetPlan
from monitor.contract.time import NEVER
from monitor.engine.alarms import AlarmPanel, AlarmState
from monitor.engine.condition import Condition, Edge
from monitor.engine.ids import stable_id
from monitor.engine.intake import Tally
from monitor.engine.records import Record, event_record, stamp
from monitor.engine.step import Effects, Happening


@dataclass(slots=True)
class Claim:
    """A published event that a rewind could still undo."""

    type: str
    source: str
    due: int
    event_id: str
    retracted: bool = False
    until: int | None = None
    """For an alarm's raising: when it cleared."""


@dataclass(slots=True)
class LedgerState:
    judged_until: int = NEVER
    """Everything that the data up to here gave rise to has been published."""
    claims: dict[str, Claim] = field(default_factory=dict)
    alarms: dict[str, AlarmState] = field(default_factory=dict)
    tallies: dict[str, Tally] = field(default_factory=dict)
    replies: int = 0
    late_from: int | None = None
    """The earliest late reading that was journalled but not yet rewound for."""
    silent: dict[str, str] = field(default_factory=dict)
    """Why each signal that raised `data_lost` did so."""
    loaded: list[str] = field(default_factory=list)
    """A digest of each backfill since the last rebuild."""


class Ledger:
    def __init__(self, plan: AssetPlan, state: LedgerState, timely: bool) -> None:
        """With `timely`, data is taken to arrive at its own time, so shelves expire by it."""
        self._asset = plan.name
        self._timely = timely
        self.state = state
        self.panel = AlarmPanel(plan, state.alarms)
        state.alarms = self.panel.states
        state.tallies = {name: state.tallies.get(name) or Tally() for name in plan.signals}

    def publish(self, effects: Effects, now: int) -> list[tuple[int, Record]]:
        """The events of data that is new, each with the instant at which it became known."""
        events: list[tuple[int, Record]] = []
        since = self.state.judged_until
        for happening in effects.happenings:
            if happening.due > since:
                events += [(happening.due, record) for record in self._claim(happening)]
        for edge in sorted(effects.edges, key=lambda edge: edge.time):
            if edge.time > since:
                events += self._expire_shelves(edge.time)
                events += [(edge.time, record) for record in self._turn(edge)]
        self.state.judged_until = max(since, now)
        return events + self._expire_shelves(now)

    def _expire_shelves(self, now: int) -> list[tuple[int, Record]]:
        expired = self.panel.expired_shelves(now) if self._timely else []
        return [(t, event) for t, name in expired for event in self.panel.unshelve(name, t)]

    def announce(self, happenings: list[Happening]) -> list[Record]:
        """The events, of any time, that have not been published."""
        return [record for happening in happenings for record in self._claim(happening)]

    def _key(self, happening: Happening) -> str:
        event = happening.event
        words = {key: value for key, value in event.fields.items() if isinstance(value, str)}
        onset = None if event.onset is None else int(event.onset)
        return stable_id(happening.seed, event.type, int(event.time), onset, words)

    def _claim(self, happening: Happening) -> list[Record]:
        key = self._key(happening)
        earlier = self.state.claims.get(key)
        if earlier and not earlier.retracted:
            return []
        event_id = stable_id(earlier.event_id) if earlier else key
        claim = Claim(happening.event.type, happening.estimator, happening.due, event_id)
        self.state.claims[key] = claim
        return [event_record(self._asset, happening, event_id)]

    def _turn(self, edge: Edge) -> list[Record]:
        events = self.panel.set(edge.alarm, edge.active, edge.time, edge.value)
        if not edge.active:
            for claim in self.state.claims.values():
                if (claim.type, claim.source, claim.until) == ("alarm", edge.alarm, None):
                    claim.until = edge.time
        elif events and not self.panel.is_latched(edge.alarm):
            event_id = events[0]["id"]
            self.state.claims[event_id] = Claim("alarm", edge.alarm, edge.time, event_id)
        return events

    def reconcile(
        self, redone: Effects, was_active: dict[str, bool], late_from: int, now: int
    ) -> list[Record]:
        """Compare a recomputed past with what was published, from the earliest late reading on."""
        changed = [one for one in redone.happenings if one.due >= late_from]
        found = {self._key(happening) for happening in redone.happenings}
        events = []
        for key, claim in self.state.claims.items():
            if claim.due < late_from or claim.retracted:
                continue
            if claim.type == "alarm":
                holds = _ever_active(claim, was_active.get(claim.source, True), redone.edges)
            else:
                holds = key in found
            if not holds:
                claim.retracted = True
                events.append(self._retraction(claim, now))
        for happening in changed:
            if fresh := self._claim(happening):
                events += fresh
                for edge in redone.edges:
                    if edge.time == happening.due and self.panel.is_latched(edge.alarm):
                        events += self.panel.set(edge.alarm, True, now)
        return events

    def _retraction(self, claim: Claim, now: int) -> Record:
        return {
            "type": "retracted",
            "id": stable_id(claim.event_id, "retracted"),
            "asset": self._asset,
            "time": stamp(now),
            "event": claim.event_id,
            "event_type": claim.type,
            "alarm" if claim.type == "alarm" else "estimator": claim.source,
            "reason": "readings that came late or were corrected show that it did not happen so",
        }

    def match(self, conditions: dict[str, Condition], now: int) -> list[Record]:
        """Bring the alarms into line with conditions that were judged afresh."""
        events = []
        for name, condition in conditions.items():
            if (
                not self.panel.is_latched(name)
                and condition.active != self.panel.states[name].active
            ):
                events += self._turn(Edge(now, name, condition.active, condition.value))
        return events

    def forget_before(self, time: int) -> None:
        claims = self.state.claims
        for key in [key for key, claim in claims.items() if claim.due < time]:
            del claims[key]


def _ever_active(claim: Claim, active: bool, edges: list[Edge]) -> bool:
    """Whether the recomputed condition was true at any time while the alarm stood."""
    for edge in edges:
        if edge.alarm != claim.source:
            continue
        if edge.time <= claim.due:
            active = edge.active
        elif edge.active and (claim.until is None or edge.time <= claim.until):
            return True
    return active
