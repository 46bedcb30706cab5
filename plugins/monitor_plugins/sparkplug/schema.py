"""The fields of the Sparkplug B payload that are used here. Protobuf skips the others."""

from functools import cache
from typing import Any

from monitor.api import Malformed

NAMESPACE = "spBv1.0"
REBIRTH = "Node Control/Rebirth"
BIRTH_DEATH_SEQUENCE = "bdSeq"
INT64, DOUBLE, BOOLEAN, STRING, DATE_TIME = 4, 10, 11, 12, 13

# A type in capitals is a message; * marks a repeated field, and | a member of the `value` choice.
_MESSAGES = {
    "Payload": {
        1: "timestamp uint64", 2: "metrics *Metric", 3: "seq uint64", 4: "uuid string",
    },
    "Metric": {
        1: "name string", 2: "alias uint64", 3: "timestamp uint64", 4: "datatype uint32",
        5: "is_historical bool", 7: "is_null bool", 9: "properties PropertySet",
        10: "int_value |uint32", 11: "long_value |uint64", 12: "float_value |float",
        13: "double_value |double", 14: "boolean_value |bool", 15: "string_value |string",
        18: "template_value |Template",
    },
    "Template": {2: "metrics *Metric", 5: "is_definition bool"},
    "PropertySet": {1: "keys *string", 2: "values *PropertyValue"},
    "PropertyValue": {
        1: "type uint32", 3: "int_value |uint32", 4: "long_value |uint64",
        8: "string_value |string",
    },
}  # fmt: skip


@cache
def payload_class() -> Any:
    """Built on first use, so that a plant without Sparkplug never imports protobuf."""
    from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

    kinds: Any = descriptor_pb2.FieldDescriptorProto
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug.proto", syntax="proto2")
    for message_name, fields in _MESSAGES.items():
        message = file.message_type.add(name=message_name)
        for number, text in fields.items():
            name, marked = text.split()
            kind = marked.lstrip("*|")
            label = kinds.LABEL_REPEATED if marked[0] == "*" else kinds.LABEL_OPTIONAL
            field = message.field.add(name=name, number=number, label=label)
            if kind in _MESSAGES:
                field.type, field.type_name = kinds.TYPE_MESSAGE, f".{kind}"
            else:
                field.type = getattr(kinds, f"TYPE_{kind.upper()}")
            if marked[0] == "|":
                field.oneof_index = 0
                if not message.oneof_decl:
                    message.oneof_decl.add(name="value")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))


def encode(**fields: Any) -> bytes:
    """Nested messages are given as dicts."""
    return bytes(payload_class()(**fields).SerializeToString())


def decode(payload: bytes) -> Any:
    parse = payload_class().FromString
    try:
        return parse(payload)
    except Exception:
        raise Malformed("not a Sparkplug B payload") from None
