"""A site's own JSON, read by the paths that one signal names."""

from collections.abc import Collection, Iterator
from typing import Any

from monitor.api import Format, Listener, Malformed, Paths, Sample
from monitor_plugins.formats.json_fields import (
    VALUE_KEYS,
    Parents,
    find,
    labels_of,
    quality_fault,
    unwrap,
    usual_fault,
    usual_time,
)


class OwnJson(Format):
    labels_name_series = False

    def __init__(self, listener: Listener, paths: Paths) -> None:
        super().__init__(listener)
        self._paths = paths

    def samples(self, topic: str, body: Any, wanted: Collection[str]) -> Iterator[Sample]:
        for found in self._values(body):
            value, parents = unwrap(*found)
            time, fault = self._time(parents), self._fault(parents)
            yield self._paths.tag or "", value, time, fault, labels_of(parents)

    def _values(self, body: Any) -> Iterator[tuple[Any, Parents]]:
        tag, path = self._paths.tag, self._paths.value
        places = [found for key in ([path] if path else VALUE_KEYS) for found in find(body, key)]
        if not tag:
            yield from places
            return
        # A tag is either a key on the way to the value, or text in the object that holds it.
        yield from find(body, f"{tag}.{path}" if path else tag)
        holders = {id(record): record for _, parents in places for record in parents[-2:]}
        tagged = {key for key, record in holders.items() if tag in record.values()}
        for value, parents in places:
            if path == tag or any(id(record) in tagged for record in parents[-2:]):
                yield value, parents

    def _time(self, parents: Parents) -> object:
        if not (path := self._paths.time):
            return usual_time(parents)
        time = _beside(parents, path)
        return Malformed(f'no time at time_path "{path}"') if time is None else time

    def _fault(self, parents: Parents) -> str | None:
        if not (path := self._paths.quality):
            return usual_fault(parents, self._paths.good_quality)
        if (quality := _beside(parents, path)) is None:
            return f'no quality at quality_path "{path}"'
        return quality_fault(quality, self._paths.good_quality)


def _beside(parents: Parents, path: str) -> Any:
    """The field that belongs to this value: in a list of readings, that of its own item."""
    for depth in reversed(range(len(parents))):
        if (found := _follow(parents[depth:], path)) is not None:
            return found
    return None


def _follow(parents: Parents, path: str) -> Any:
    step, _, rest = path.partition(".")
    if type(parents[0].get(step)) is list and not rest.partition(".")[0].isdecimal():
        return _follow(parents[1:], rest) if len(parents) > 1 else None
    if len(parents) > 1 and parents[0].get(step) is parents[1]:
        return _follow(parents[1:], rest)
    return next((value for value, _ in find(parents[0], path)), None)
