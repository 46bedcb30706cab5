"""The usual small batch, in which nothing happens but the passing of time."""

import numpy as np

from monitor.api import HOUR, Batch, Floats, Progress
from monitor_plugins.estimators.eoh.counting import COUNTS, EohState
from monitor_plugins.estimators.starts import BELIEVABLE_CELSIUS


def count_steady(state: EohState, batch: Batch, edges: Floats, max_gap: int) -> Progress | None:
    """What `Count` would give, for less work; None, with the state untouched, if that is needed."""
    times, since = batch.times, state.speed_time
    if since is None or times.item(-1) - since > max_gap or "starts" in batch.values:
        return None
    if np.count_nonzero(batch.overdue["speed"]) or not state.run.holds(
        edges, batch.values["speed"]
    ):
        return None
    if state.eoh > state.operating / HOUR + state.event_hours:
        return None
    if "temperature" in batch.values:
        celsius = batch.values["temperature"].item(-1)
        if not BELIEVABLE_CELSIUS[0] <= celsius <= BELIEVABLE_CELSIUS[1]:
            return None
        state.celsius = celsius
    fixed = [*(state.counts[name] for name in COUNTS), state.gaps.unobserved / HOUR]
    fixed += state.event_hours, state.operating / HOUR
    *columns, event_hours, hours = np.array(fixed)[:, None].repeat(len(times), axis=1)
    state.speed_time = times.item(-1)
    if state.run.running:
        hours = (times + (state.operating - since)) / HOUR
        state.operating += state.speed_time - since
    eoh = hours + event_hours
    state.eoh = eoh.item(-1)
    origin = (state.first_time or 0) + state.gaps.uncounted
    if state.usage.is_due((state.speed_time - origin) / HOUR):
        state.usage.record((times - origin) / HOUR, (eoh, event_hours))
    names = (*COUNTS, "unobserved_hours", "operating_hours", "eoh")
    return Progress((), dict(zip(names, (*columns, hours, eoh), strict=True)))
