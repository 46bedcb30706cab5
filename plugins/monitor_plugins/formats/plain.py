"""A bare number, boolean or word, timed on arrival."""

from collections.abc import Collection

from monitor.api import Format, Malformed, Sample

_LONGEST = 100


class Plain(Format):
    syntax = "text"
    rank = 100

    def recognises(self, body: str) -> bool:
        return 0 < len(body) <= _LONGEST and body.isprintable()

    def samples(self, topic: str, body: str, wanted: Collection[str]) -> list[Sample]:
        if not self.recognises(body):
            raise Malformed(f"not a number or a word: {body!r:.60}")
        value: object
        try:
            value = body if "_" in body else float(body)
        except ValueError:
            value = {"true": True, "false": False, "null": None}.get(body, body.strip('"'))
        return [("", value, None, None, None)]
