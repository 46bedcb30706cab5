"""paho's client, with a short cut for the one packet that comes by the million."""

from collections.abc import Callable
from typing import NamedTuple

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import MQTTErrorCode, MQTTProtocolVersion

_V5, _SUCCESS = MQTTProtocolVersion.MQTTv5, MQTTErrorCode.MQTT_ERR_SUCCESS


class Message(NamedTuple):
    topic: str
    payload: bytes
    qos: int
    retain: bool
    dup: bool
    mid: int

    @classmethod
    def of(cls, message: MQTTMessage) -> "Message":
        try:
            topic = message.topic
        except UnicodeDecodeError:
            topic = "\N{REPLACEMENT CHARACTER}"
        flags = message.qos, bool(message.retain), bool(message.dup)
        return cls(topic, bytes(message.payload), *flags, message.mid)


class QuickClient(Client):
    """The objects that paho builds for each PUBLISH cost more than all our work on the reading.

    This overrides a private method. Whatever it does not expect, in the packet or in a later
    paho, takes the usual way to `on_message`.
    """

    on_quick_message: Callable[[Message], None] | None = None

    def _handle_publish(self) -> MQTTErrorCode:
        try:
            header, packet = self._in_packet["command"], self._in_packet["packet"]
            end = 2 + (packet[0] << 8 | packet[1])
            topic, qos, mid = packet[2:end].decode(), header >> 1 & 3, 0
            if qos:
                mid, end = packet[end] << 8 | packet[end + 1], end + 2
            is_v5 = self._protocol is _V5
            is_plain = qos <= self._manual_ack and not (is_v5 and packet[end])
        except (AttributeError, LookupError, TypeError, ValueError):
            is_plain = False
        if not (is_plain and self.on_quick_message):
            return super()._handle_publish()
        payload = bytes(packet[end + is_v5 :])
        self.on_quick_message(Message(topic, payload, qos, header & 1 > 0, header & 8 > 0, mid))
        return _SUCCESS
