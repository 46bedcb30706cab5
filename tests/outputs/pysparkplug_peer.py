"""Runs in pysparkplug's own environment: `edge PORT` feeds the daemon, `host PORT` reads it.

It prints what it hears as JSON lines, and obeys JSON lines on stdin.
"""

import json
import sys
import time

import pysparkplug as psp

AT_MOST_ONCE = psp.QoS.AT_MOST_ONCE


def say(**fields):
    print(json.dumps(fields, default=str), flush=True)


def show(_, message):
    payload = message.payload
    metrics = getattr(payload, "metrics", None) or [payload.bd_seq_metric]
    values = {metric.name: metric.value for metric in metrics}
    say(verb=str(message.topic.message_type), seq=getattr(payload, "seq", None), values=values)


def metric(name, datatype, value, stamp):
    return psp.Metric(timestamp=stamp, name=name, datatype=psp.DataType[datatype], value=value)


def edge(port, orders):
    node = psp.EdgeNode("plant", "edge", [], cmd_callback=show)
    node.register(psp.Device("st1", [metric(*row) for row in next(orders)]))
    node.connect("127.0.0.1", port=port)
    for rows in orders:
        node.update_device("st1", [metric(*row) for row in rows])


def host(port, orders):
    client = psp.Client()
    client.subscribe(psp.Topic.from_str("spBv1.0/turbine-monitor/#"), AT_MOST_ONCE, show)
    client.connect("127.0.0.1", port=port, callback=lambda _: say(verb="ready"))
    for topic, name in orders:
        now = int(time.time() * 1000)
        kind = psp.NCmd if "/NCMD/" in topic else psp.DCmd
        payload = kind(now, (metric(name, "BOOLEAN", True, now),))
        message = psp.Message(psp.Topic.from_str(topic), payload, AT_MOST_ONCE, retain=False)
        client.publish(message, include_dtypes=True)


if __name__ == "__main__":
    {"edge": edge, "host": host}[sys.argv[1]](int(sys.argv[2]), map(json.loads, sys.stdin))
