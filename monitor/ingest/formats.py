"""The installed formats, and how `auto` chooses among them."""

import logging
from typing import Any

from monitor.contract.errors import InputError
from monitor.contract.format import Format, Listener, Malformed, Paths
from monitor.contract.plugins import load_plugin, plugin_names


class Formats:
    """The choice rests on the message alone, so a topic's past never changes how it is read."""

    def __init__(self, listener: Listener) -> None:
        self._listener = listener
        self.by_name: dict[str, Format] = {}
        for name in plugin_names("formats"):
            try:
                self.named(name)
            except InputError as error:
                logging.getLogger(__name__).warning("auto leaves out a format: %s", error)
        self._ranked = sorted(self.by_name.values(), key=lambda format: format.rank)
        self._text = [format for format in self._ranked if format.syntax == "text"]
        self._json = [format for format in self._ranked if format.syntax == "json"]
        self._unmarked = [format for format in self._json if not format.marks]
        self._marks = frozenset(mark for format in self._json for mark in format.marks)

    def named(self, name: str) -> Format:
        if name not in self.by_name:
            self.by_name[name] = load_plugin("formats", name)(self._listener)
        return self.by_name[name]

    def owning(self, topic: str) -> Format | None:
        """The format that knows this topic as its own."""
        return next((format for format in self._ranked if format.subscriptions(topic)), None)

    def with_paths(self, paths: Paths, first: Format | None) -> Format:
        for format in filter(None, (first, *self._ranked)):
            if reader := format.with_paths(paths):
                return reader
        raise InputError("no installed format reads value_path, time_path or quality_path")

    def recognise(self, body: Any) -> Format:
        """`body` is as `parse` gives it."""
        if type(body) is str:
            candidates = self._text
        else:
            if type(body) is list:
                body = next((item for item in body if type(item) is dict), {})
            candidates = self._unmarked if self._marks.isdisjoint(body) else self._json
        for format in candidates:
            if format.recognises(body):
                return format
        raise Malformed(f"no format recognises {body!r:.60}")
