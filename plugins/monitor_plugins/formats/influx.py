"""InfluxDB line protocol."""

import re
from collections.abc import Collection, Iterator

from monitor.api import Format, Malformed, Sample
from monitor_plugins.formats.limits import tag_prefix
from monitor_plugins.formats.telegraf import judge

# Every repeat is possessive, so that no input makes a match backtrack.
_NAME = r"(?:[^\\,= \n]++|\\.)++"
_VALUE = r'"(?:[^\\"]++|\\.)*+"|[^", \r\n]++'
_BLANKS = r"(?:\s++|#[^\n]*+)*+"
_LINE = re.compile(
    rf"{_BLANKS}((?:[^\\, \n]++|\\.)++)((?:,{_NAME}={_NAME})*+) ++"
    rf"({_NAME}=(?:{_VALUE})(?:,{_NAME}=(?:{_VALUE}))*+)(?: ++(-?[0-9]{{1,19}}+))?+[ \r]*+"
    rf"(?:\n|\Z){_BLANKS}"
)
_TAG = re.compile(rf",({_NAME})=({_NAME})")
_FIELD = re.compile(rf"({_NAME})=({_VALUE}),?")
_ESCAPE = re.compile(r'\\([,= "\\])')
_BOOLEANS = {
    **dict.fromkeys(("t", "T", "true", "True", "TRUE"), True),
    **dict.fromkeys(("f", "F", "false", "False", "FALSE"), False),
}


class Influx(Format):
    syntax = "text"

    def recognises(self, body: str) -> bool:
        return "=" in body and _LINE.match(body) is not None

    def samples(self, topic: str, body: str, wanted: Collection[str]) -> Iterator[Sample]:
        everything = "" in wanted
        position = 0
        while position < len(body):
            if not (line := _LINE.match(body, position)):
                number = body.count("\n", 0, position) + 1
                raise Malformed(f"line {number} is not line protocol: {body[position:][:60]!r}")
            position = line.end()
            measurement, tag_set, field_set, stamp = line.groups()
            tags = dict(_TAG.findall(tag_set))
            fields = dict(_FIELD.findall(field_set))
            if "\\" in line[0]:
                measurement = _unescape(measurement)
                tags = {_unescape(key): _unescape(tag) for key, tag in tags.items()}
                fields = {_unescape(key): text for key, text in fields.items()}
            texts = {k: v[1:-1] for k, v in fields.items() if v[0] == '"'}
            fault, labels = judge(texts, tags)
            time = None if stamp is None else int(stamp)
            prefix = tag_prefix(f"{measurement}.")
            for key, text in fields.items():
                tag = prefix + key
                if everything or tag in wanted:
                    yield tag, _value(text), time, fault, labels


def _unescape(text: str) -> str:
    return _ESCAPE.sub(r"\1", text)


def _value(text: str) -> object:
    if text[0] == '"':
        return _unescape(text[1:-1])
    if text in _BOOLEANS:
        return _BOOLEANS[text]
    try:
        return text if "_" in text else int(text[:-1]) if text[-1] in "iu" else float(text)
    except ValueError:
        return text
