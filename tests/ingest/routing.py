"""A router over signals given as keyword tables."""

import json

from monitor.config.plan import SignalPlan
from monitor.config.sections import SignalSection
from monitor.ingest.router import Router

ISO = "2026-03-02T10:00:00Z"
SECONDS = 1772445600
MILLIS = SECONDS * 1000
TIME = SECONDS * 1_000_000
ARRIVAL = TIME + 60_000_000


def router(topic="t", memory=None, max_payload=2**20, **signals):
    plans = [
        SignalPlan("unit1", name, SignalSection(**{"topic": topic, **keys}))
        for name, keys in signals.items()
    ]
    return Router(plans, max_payload, memory)


def as_bytes(payload):
    if isinstance(payload, bytes):
        return payload
    return (payload if isinstance(payload, str) else json.dumps(payload)).encode()


def read(reader, payload, topic="t", retained=False, arrival=ARRIVAL):
    """Each reading as (signal, time, value), or as (signal, outcome) if it is rejected."""
    return [
        (plan.name, reject.outcome) if reject else (plan.name, time, value)
        for plan, time, value, reject in reader.read(topic, as_bytes(payload), retained, arrival)
    ]


def one(payload, **keys):
    """What a lone signal reads from one message, without its name."""
    return [reading[1:] for reading in read(router(x=keys), payload)]
