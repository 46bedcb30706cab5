"""A real Mosquitto on loopback, and a client that records what it hears."""

import getpass
import json
import subprocess
import threading

from paho.mqtt.client import CallbackAPIVersion, Client

from tests.support.processes import free_port, port_is_open, tool, wait_for


class Mosquitto:
    def __init__(self, directory, settings="allow_anonymous true"):
        directory.mkdir(parents=True, exist_ok=True)
        self.directory = directory
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.config = directory / "mosquitto.conf"
        self.config.write_text(
            f"user {getpass.getuser()}\npersistence true\npersistence_location {directory}/\n"
            f"max_queued_messages 2000000\nlistener {self.port} 127.0.0.1\n{settings}\n"
        )
        self.process = None

    def start(self):
        with (self.directory / "mosquitto.log").open("a") as log:
            self.process = subprocess.Popen([tool("mosquitto"), "-c", self.config], stderr=log)
        wait_for(lambda: port_is_open(self.port), "Mosquitto to listen")
        return self

    def stop(self, keep_sessions=True):
        if self.process:
            self.process.terminate()
            self.process.wait(60)
        if not keep_sessions:
            (self.directory / "mosquitto.db").unlink(missing_ok=True)

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()


class Peer:
    """Stands in for the gateway and the SCADA. With a `session` id it misses nothing."""

    def __init__(self, port, *filters, session="", login=None):
        self.messages = []
        self.client = Client(CallbackAPIVersion.VERSION2, session, clean_session=not session)
        if login:
            self.client.username_pw_set(*login)
        subscribed = threading.Event()
        wanted = [(name, 1) for name in filters or ["turbine-monitor/#"]]
        self.client.on_connect = lambda client, *_: client.subscribe(wanted)
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.on_message = lambda _client, _data, message: self.messages.append(message)
        self.client.reconnect_delay_set(1, 1)
        self.client.connect("127.0.0.1", port)
        self.client.loop_start()
        assert subscribed.wait(30), "the broker granted no subscription"

    def publish(self, topic, payload, retain=False):
        self.publish_all([(topic, payload)], retain)

    def publish_all(self, messages, retain=False):
        """Publish at QoS 1, and return once the broker has them all."""
        for count, (topic, payload) in enumerate(messages, 1):
            body = payload if isinstance(payload, bytes | str) else json.dumps(payload)
            sent = self.client.publish(topic, body, qos=1, retain=retain)
            if count % 500 == 0:
                sent.wait_for_publish(60)
        sent.wait_for_publish(60)

    def payloads(self, topic):
        return [message.payload for message in self.messages[:] if message.topic == topic]

    def records(self, topic):
        return [json.loads(payload) for payload in self.payloads(topic) if payload]

    def wait_for(self, topic, test=lambda record: True):
        """The first JSON message on the topic that passes the test."""
        return wait_for(lambda: next(filter(test, self.records(topic)), None), f"news on {topic}")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()
