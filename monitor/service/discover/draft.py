"""A plant file with a signal for each numeric series heard."""

import json
import re
from collections.abc import Iterable, Mapping
from urllib.parse import unquote, urlsplit

from monitor.config.sections import MqttSection
from monitor.service.discover.survey import Heard

_HEAD = """\
# Drafted by `turbine-monitor discover`. Asset and signal names are guesses: settle them before
# the first run. Delete the signals that you do not need, and give the others a unit and a range.
"""
_TAIL = """
# Then add estimators, such as:
# [assets.{asset}.estimators.wear]
# kind = "trend"
# signal = "{signal}"
# threshold = 100
"""
_SPARKPLUG_OWN = re.compile(r"bdSeq$|(Node|Device) (Control|Info)/")
_NUMBERED_UNIT = re.compile(r"(?!v\d)\D.*\d", re.IGNORECASE)
_LONGEST_NAME = 60


def is_signal(heard: Heard) -> bool:
    housekeeping = heard.topic.startswith("spBv1.0/") and _SPARKPLUG_OWN.match(heard.tag)
    if heard.topic.startswith("spBv1.0/STATE/"):
        return False
    # A config has no way to say a literal `{asset}`.
    writable = heard.topic.isprintable() and "{asset}" not in heard.topic + heard.tag
    return heard.numeric and writable and not housekeeping


def draft(section: MqttSection, series: Iterable[Heard]) -> str:
    """`series` must not be empty."""
    assets: dict[str, dict[str, Heard]] = {}
    for heard in series:
        asset, rest = _split_topic(heard.topic)
        signals = assets.setdefault(asset, {})
        name = stem = _slug("_".join((heard.tag or rest, *heard.where.values()))) or "signal"
        number = 1
        while name in signals:
            number += 1
            name = f"{stem}_{number}"
        signals[name] = heard
    lines = [_HEAD, "[mqtt]", *_broker_lines(section)]
    for asset, signals in assets.items():
        lines += ["", f"[assets.{_key(asset)}.signals]"]
        lines += [f"{_key(name)} = {_signal(heard)}" for name, heard in signals.items()]
    asset, signals = next(iter(assets.items()))
    return "\n".join(lines) + "\n" + _TAIL.format(asset=_key(asset), signal=next(iter(signals)))


def _split_topic(topic: str) -> tuple[str, str]:
    """The asset is a Sparkplug device, or else the first level that ends in a number."""
    levels = topic.split("/")
    if levels[0] == "spBv1.0":
        return _slug(levels[-1]) or "unit1", ""
    for place, level in enumerate(levels):
        if _NUMBERED_UNIT.fullmatch(level):
            return _slug(level), "_".join(levels[place + 1 :]) or level
    return "unit1", "_".join(levels[1:] or levels)


def _slug(text: str) -> str:
    return re.sub(r"[\W_]+", "_", text.lower())[-_LONGEST_NAME:].strip("_")


def _broker_lines(section: MqttSection) -> list[str]:
    """A password never goes into the draft."""
    url = urlsplit(section.url.get_secret_value())
    keys = {
        "url": url._replace(netloc=url.netloc.rpartition("@")[2], query="").geturl(),
        "username": section.username or unquote(url.username or ""),
    }
    for key in ("password_file", "ca_file", "cert_file", "key_file"):
        if path := getattr(section, key):
            keys[key] = str(path.absolute())
    lines = [f"{key} = {_value(text)}" for key, text in keys.items() if text]
    if url.password:
        lines.append('# password_file = "mqtt-password"  # the broker needs one: put it there')
    return lines


def _signal(heard: Heard) -> str:
    keys = {"topic": heard.topic, "tag": heard.tag, "unit": heard.unit}
    values = {key: _value(text) for key, text in keys.items() if text}
    if heard.where:
        values["where"] = _inline({key: _value(text) for key, text in heard.where.items()})
    return _inline(values)


def _inline(values: Mapping[str, str]) -> str:
    return "{ " + ", ".join(f"{_key(key)} = {value}" for key, value in values.items()) + " }"


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _quoted(name)


def _value(text: str) -> str:
    """A tag that looks like `${NAME}` must not read the environment."""
    return _quoted(re.sub(r"\$\{\w+\}", r"$\g<0>", text))


def _quoted(text: str) -> str:
    """Control characters are escaped, since the draft may be printed to a terminal."""
    escaped = json.dumps(text, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08X}" for c in escaped)
