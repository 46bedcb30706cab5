"""Subscriptions that never overlap, and messages with MQTT 5 properties."""

import itertools

from hypothesis import given
from hypothesis import strategies as st
from paho.mqtt import publish
from paho.mqtt.client import CallbackAPIVersion, Client, MQTTv5, topic_matches_sub
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from monitor.service.mqtt.filters import disjoint_filters
from tests.support.daemon import Daemon
from tests.support.processes import wait_for

FILTERS = st.builds(
    lambda levels, tail: "/".join(levels + tail),
    st.lists(st.sampled_from("ab+"), min_size=1, max_size=3),
    st.sampled_from([[], ["#"]]),
)
TOPICS = ["/".join(one) for size in range(1, 5) for one in itertools.product("abc", repeat=size)]


@given(st.lists(FILTERS, min_size=1, max_size=5), st.lists(FILTERS, max_size=2))
def test_each_wanted_topic_matches_exactly_one_subscription(needed, preferred):
    chosen = disjoint_filters(needed, preferred)
    for topic in TOPICS:
        if any(topic_matches_sub(one, topic) for one in needed):
            assert sum(topic_matches_sub(one, topic) for one in chosen) == 1


def test_every_qos_and_messages_with_properties_are_read(tmp_path, broker):
    with Daemon(tmp_path, broker.url, '[assets.u.signals]\nx = { topic = "plant/ü" }') as daemon:
        for qos in range(3):
            publish.single("plant/ü", qos, qos, hostname="127.0.0.1", port=broker.port)
        labelled = Properties(PacketTypes.PUBLISH)
        labelled.UserProperty = ("source", "gateway")
        client = Client(CallbackAPIVersion.VERSION2, protocol=MQTTv5)
        client.connect("127.0.0.1", broker.port)
        client.publish("plant/ü", "41.5", properties=labelled)
        wait_for(lambda: daemon.asset("u")["signals"]["x"]["readings"]["accepted"] == 4)
        assert daemon.asset("u")["signals"]["x"]["value"] == 41.5
