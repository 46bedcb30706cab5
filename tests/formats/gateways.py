"""For each gateway layout: a signal's tag, a good sample of 41.5 at TIME, and a bad one of 253."""

from tests.ingest.routing import ISO, MILLIS, SECONDS

LATER = "2026-03-02T10:00:01Z"
BAD, UNCERTAIN = 0x8031_0000, 0x4000_0000
PI_FAULT = {"Name": "Pt Created", "Value": 253, "IsSystem": True}


def ua(field, **header):
    message = {"Timestamp": LATER, "Payload": {"MainT": field, "Other": 1}, **header}
    return {"MessageType": "ua-data", "PublisherId": "plc", "Messages": [message]}


def kepware(value, quality, time):
    values = [{"id": "Other", "v": 1, "q": True, "t": time}]
    values.append({"id": "ST1.VibX", "v": value, "q": quality, "t": time})
    return {"timestamp": time + 50, "values": values}


def publisher(**value):
    return {"NodeId": "nsu=urn:plant;s=ST1.MainT", "DisplayName": "MainT", "Value": value}


def telegraf(time, **fields):
    return {"name": "st1", "tags": {"host": "gw"}, "fields": fields, "timestamp": time}


def litmus(value, success, time):
    return {"tagName": "vib_x", "value": value, "success": success, "timestamp": time}


# name: (format, tag, good, bad)
GATEWAYS = {
    "time_value": (
        "json",
        None,
        {"time": ISO, "value": 41.5, "quality": "good"},
        {"time": LATER, "value": 253, "quality": "bad"},
    ),
    "umh": (
        "json",
        "vib_x",
        {"timestamp_ms": MILLIS, "vib_x": 41.5},
        {"timestamp_ms": MILLIS + 1, "vib_x": 253, "quality": 24},
    ),
    "nested": (
        "json",
        "hp.vib.x",
        {"ts": LATER, "hp": {"vib.x": {"value": 41.5, "time": ISO}}},
        {"ts": LATER, "hp": {"vib.x": {"value": 253, "quality": False}}},
    ),
    "named_list": (
        "json",
        "vib_x",
        {"time": ISO, "data": [{"name": "vib_x", "value": 41.5}]},
        {"time": LATER, "data": [{"name": "vib_x", "value": 253, "quality": "Uncertain"}]},
    ),
    "kepware": (
        "kepware",
        "ST1.VibX",
        kepware(41.5, True, MILLIS),
        kepware(253, False, MILLIS + 1),
    ),
    "opcua_104": (
        "opcua",
        "MainT",
        ua({"Value": {"Type": 11, "Body": 41.5}, "Status": 0, "SourceTimestamp": ISO}),
        ua({"Value": {"Type": 11, "Body": 253}, "Status": UNCERTAIN}),
    ),
    "opcua_105": (
        "opcua",
        "MainT",
        ua({"UaType": 11, "Value": 41.5, "Status": {"Code": 0x0096_0000}, "SourceTimestamp": ISO}),
        ua({"UaType": 11, "Value": 253, "Status": {"Code": BAD}}),
    ),
    "opcua_raw": ("opcua", "MainT", ua(41.5, Timestamp=ISO), ua(253, Status=UNCERTAIN)),
    "opcua_variant": (
        "opcua",
        "MainT",
        ua({"Type": 11, "Body": 41.5}, Timestamp=ISO),
        ua({"Type": 19, "Body": BAD}),
    ),
    "opcua_no_network_header": (
        "opcua",
        "MainT",
        [{"Timestamp": ISO, "Payload": {"MainT": 41.5}}],
        [{"Timestamp": LATER, "Status": 0x8000, "Payload": {"MainT": 253}}],
    ),
    "opcua_no_message_header": (
        "opcua",
        "MainT",
        {
            "MessageType": "ua-data",
            "Messages": [{"MainT": {"Value": 41.5, "SourceTimestamp": ISO}}],
        },
        {"MessageType": "ua-data", "Messages": [{"MainT": {"Value": 253, "Status": BAD}}]},
    ),
    "opcua_no_headers": (
        "opcua",
        "MainT",
        {"MainT": {"Value": {"Type": 11, "Body": 41.5}, "SourceTimestamp": ISO}},
        {"MainT": {"Value": 253, "Status": UNCERTAIN, "SourceTimestamp": LATER}},
    ),
    "opcua_lone_value": (
        "opcua",
        None,
        {"Value": 41.5, "SourceTimestamp": ISO},
        {"Value": 253, "SourceTimestamp": LATER, "StatusCode": BAD},
    ),
    "opc_publisher": (
        "opc_publisher",
        "MainT",
        publisher(Value=41.5, SourceTimestamp=ISO),
        publisher(Value=253, SourceTimestamp=LATER, StatusCode={"Symbol": "Bad", "Code": BAD}),
    ),
    "opc_publisher_by_node": (
        "opc_publisher",
        "nsu=urn:plant;s=ST1.MainT",
        [publisher(Value=41.5, SourceTimestamp=ISO)],
        [publisher(Value=253, SourceTimestamp=LATER) | {"Status": "BadNoCommunication"}],
    ),
    "telegraf": (
        "telegraf",
        "st1.vib_x",
        telegraf(SECONDS, vib_x=41.5, quality=0.9),
        {"metrics": [telegraf(SECONDS + 1, vib_x=253, Quality="StatusUncertain (0x40000000)")]},
    ),
    "influx": (
        "influx",
        "st1.vib_x",
        f'st1,id=a\\ b vib_x=41.5,n=2i,Quality="OK (0x0)" {SECONDS}000000000',
        f'st1,id=a\\ b vib_x=253,Quality="Bad, no link (0x80310000)" {SECONDS + 1}000000000',
    ),
    "pi": (
        "pi",
        None,
        {"Timestamp": ISO, "Value": 41.5, "Good": True},
        {"Timestamp": LATER, "Value": PI_FAULT, "Good": False},
    ),
    "pi_set": (
        "pi",
        "MainT",
        {"Items": [{"Name": "MainT", "Value": {"Timestamp": ISO, "Value": 41.5, "Good": True}}]},
        {
            "Items": [
                {"Name": "MainT", "Value": {"Timestamp": LATER, "Value": PI_FAULT, "Good": True}}
            ]
        },
    ),
    "pi_recorded": (
        "pi",
        "MainT",
        {"Items": [{"Name": "MainT", "Items": [{"Timestamp": ISO, "Value": 41.5, "Good": True}]}]},
        {
            "Items": [
                {"Name": "MainT", "Items": [{"Value": 253, "Good": True, "Questionable": True}]}
            ]
        },
    ),
    "neuron": (
        "neuron",
        "vib_x",
        {"timestamp": MILLIS, "node": "st1", "values": {"vib_x": 41.5}, "errors": {"vib_y": 2014}},
        {"timestamp": MILLIS + 1, "node": "st1", "values": {}, "errors": {"vib_x": 2014}},
    ),
    "neuron_tags": (
        "neuron",
        "vib_x",
        {"timestamp": MILLIS, "node": "st1", "tags": [{"name": "vib_x", "value": 41.5}]},
        {"timestamp": MILLIS + 1, "node": "st1", "tags": [{"name": "vib_x", "error": 2014}]},
    ),
    "litmus": ("litmus", "vib_x", litmus(41.5, True, MILLIS), litmus(253, False, MILLIS + 1)),
}
