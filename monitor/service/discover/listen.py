"""A short visit to a broker, with a clean session of its own."""

import contextlib
import secrets
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from paho.mqtt.client import Client, MQTTMessage, MQTTv311

from monitor.config.sections import MqttSection
from monitor.contract.errors import OperationError
from monitor.contract.output import Publish
from monitor.service.mqtt.settings import address, make_client

Hear = Callable[[str, bytes, bool, int], Iterable[Publish]]

_PATIENCE_S = 10


def listen(
    section: MqttSection,
    filters: Sequence[str],
    seconds: float,
    hear: Hear,
    tell: Callable[[str], None],
) -> float:
    """Returns how many seconds it listened: fewer after Ctrl-C or a lost connection."""
    # The daemon's own id would evict the daemon. Every broker speaks 3.1.1.
    client = make_client(section, f"discover-{secrets.token_hex(6)}", protocol=MQTTv311)
    host, port = address(section)

    def on_message(client: Client, _: Any, message: MQTTMessage) -> None:
        arrival = time.time_ns() // 1000
        for reply in hear(message.topic, bytes(message.payload), message.retain, arrival):
            client.publish(*reply)

    client.on_message = on_message
    try:
        client.connect(host, port)
        _subscribe(client, filters)
    except (OSError, OperationError) as error:
        raise OperationError(f"cannot listen to {host}:{port}: {error}") from None
    tell(f"Listening to {host}:{port} for {seconds:g} s; Ctrl-C stops sooner.")
    start = time.monotonic()
    with contextlib.suppress(KeyboardInterrupt):
        while (left := start + seconds - time.monotonic()) > 0:
            if client.loop(min(left, 1.0)):
                tell("The broker closed the connection.")
                break
    client.disconnect()
    return time.monotonic() - start


def _subscribe(client: Client, filters: Sequence[str]) -> None:
    answers: list[Any] = []
    client.on_connect = lambda _client, _data, _flags, code, _more: answers.append(code)
    client.on_subscribe = lambda _client, _data, _id, codes, _more: answers.extend(codes)
    if (code := _next_answer(client, answers)).is_failure:
        raise OperationError(f"the broker refused the connection: {code}")
    for topics in filters:
        client.subscribe(topics)
        if _next_answer(client, answers).is_failure:
            raise OperationError(f'the broker refused "{topics}"; name what it allows with --topic')


def _next_answer(client: Client, answers: list[Any]) -> Any:
    deadline = time.monotonic() + _PATIENCE_S
    while not answers:
        if client.loop(0.2) and not answers:
            raise OperationError("the broker closed the connection; check the scheme and login")
        if time.monotonic() > deadline:
            raise OperationError(f"no answer in {_PATIENCE_S} s")
    return answers.pop()
