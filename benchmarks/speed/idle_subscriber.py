"""The peer: paho on its own thread, MQTT 5, only acknowledging. Prints its messages a second."""

import sys
import threading
import time

from paho.mqtt.client import CallbackAPIVersion, Client, MQTTv5
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

port, expected = map(int, sys.argv[1:])
count, done = 0, threading.Event()


def on_message(*_):
    global count
    count += 1
    if count == expected:
        done.set()


client = Client(CallbackAPIVersion.VERSION2, "idle-subscriber", protocol=MQTTv5)
client.on_message = on_message
client.on_connect = lambda *_: client.subscribe("plant/#", 1)
client.on_subscribe = lambda *_: expected or done.set()
terms = Properties(PacketTypes.CONNECT)
terms.SessionExpiryInterval, terms.ReceiveMaximum = (0 if expected else 3600), 4096
began = time.perf_counter()
client.connect("127.0.0.1", port, clean_start=False, properties=terms)
client.loop_start()
done.wait()
print(expected / (time.perf_counter() - began))
client.disconnect()
client.loop_stop()
