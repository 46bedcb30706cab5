"""One node's or device's metrics: what its birth declared, and what its data then means."""

from collections.abc import Collection, Iterable, Iterator
from typing import Any

from monitor.api import Malformed, Sample

Binding = tuple[str, int | None, int]
"""A metric's name, alias and datatype."""

_DEEPEST = 32
_LONGEST_PREFIX = 1000
_GOOD = 192
_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}
_FLOATS = ("float_value", "double_value")
_INTEGERS = ("int_value", "long_value")
_FIELDS = {
    **dict.fromkeys(range(1, 9), _INTEGERS),
    9: _FLOATS,
    10: _FLOATS,
    11: ("boolean_value", "int_value"),
    12: ("string_value",),
}
_UNTIMED_HISTORY = Malformed("a historical metric has no time of its own")
_OTHER_TYPE = Malformed("its type is not the one in the last birth heard, so a birth was missed")
_UNKNOWN_SIGN = Malformed("no birth has said whether this integer is signed")


def declared(metrics: Iterable[Any], prefix: str = "", depth: int = 0) -> Iterator[Binding]:
    """The bindings in a birth. A template's members are named `INSTANCE/MEMBER`."""
    _check_nesting(prefix, depth)
    for metric in metrics:
        if metric.name and not metric.template_value.is_definition:
            name = prefix + metric.name
            yield name, metric.alias if metric.HasField("alias") else None, metric.datatype
            yield from declared(metric.template_value.metrics, f"{name}/", depth + 1)


def _check_nesting(prefix: str, depth: int) -> None:
    if len(prefix) > _LONGEST_PREFIX:
        raise Malformed(f"a template's name is longer than {_LONGEST_PREFIX} characters")
    if depth > _DEEPEST:
        raise Malformed(f"templates are nested more than {_DEEPEST} levels deep")


class Catalogue:
    def __init__(self, bindings: Iterable[Binding] = ()) -> None:
        self.bindings = list(bindings)
        self._names = {alias: name for name, alias, _ in self.bindings if alias is not None}
        self._datatypes = {name: datatype for name, _, datatype in self.bindings}
        self.unknown_aliases = 0
        """In the message last read."""
        self.outdated = False
        """Whether that message showed the need for a new birth."""

    def samples(self, payload: Any, wanted: Collection[str]) -> list[Sample]:
        self.unknown_aliases, self.outdated = 0, False
        return list(self._read(payload.metrics, wanted, "", payload.timestamp or None, None, 0))

    def _read(
        self,
        metrics: Iterable[Any],
        wanted: Collection[str],
        prefix: str,
        outer_time: object,
        outer_fault: str | None,
        depth: int,
    ) -> Iterator[Sample]:
        _check_nesting(prefix, depth)
        everything = "" in wanted
        for metric in metrics:
            if name := metric.name:
                name = prefix + name
            elif not (metric.HasField("alias") and (name := self._names.get(metric.alias))):
                self.unknown_aliases += 1
                self.outdated = True
                continue
            field = metric.WhichOneof("value")
            if not (everything or name in wanted or field == "template_value"):
                continue
            time = metric.timestamp
            if not time:
                time = _UNTIMED_HISTORY if metric.is_historical and not depth else outer_time
            fault, labels = outer_fault, None
            if metric.HasField("properties"):
                labels = _properties(metric.properties)
                quality = labels.get("Quality", labels.get("quality", _GOOD))
                fault = fault if quality == _GOOD else f"its Quality is {quality!r:.60}, not 192"
            if field == "template_value":
                if not (template := metric.template_value).is_definition:
                    yield from self._read(
                        template.metrics, wanted, f"{name}/", time, fault, depth + 1
                    )
                continue
            value = None if field is None or metric.is_null else getattr(metric, field)
            born_as = self._datatypes.get(name)
            if value is not None and field not in _FIELDS.get(born_as or 0, (field,)):
                time, self.outdated = _OTHER_TYPE, True
            elif type(value) is int:
                if datatype := metric.datatype or born_as:
                    value = _signed(value, datatype)
                elif _may_be_negative(value):
                    time, self.outdated = _UNKNOWN_SIGN, True
            yield name, value, time, fault, labels


def _properties(properties: Any) -> dict[str, Any]:
    return {
        key: getattr(value, field)
        for key, value in zip(properties.keys, properties.values, strict=False)
        if (field := value.WhichOneof("value"))
    }


def _signed(value: int, datatype: int) -> int:
    """Senders fill either the type's own width or the whole field with the sign."""
    if bits := _SIGNED_BITS.get(datatype):
        value &= (1 << bits) - 1
        return value - (1 << bits) if value >> (bits - 1) else value
    return value


def _may_be_negative(value: int) -> bool:
    return value.bit_length() in _SIGNED_BITS.values()
