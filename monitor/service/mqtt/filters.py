"""Chooses the filters to subscribe to, so that no message is delivered twice."""

from collections.abc import Iterable, Sequence
from itertools import zip_longest

from monitor.ingest.topics import TopicIndex, fewest_filters


def disjoint_filters(needed: Sequence[str], preferred: Iterable[str]) -> list[str]:
    """Filters that cover the needed ones and share no topic, using the preferred where they fit."""
    index = TopicIndex((one, one) for one in needed)
    filters = fewest_filters([*(one for one in preferred if index.meeting(one)), *needed])
    while True:
        wild = [one for one in filters if "+" in one or "#" in one]
        index = TopicIndex((one, one) for one in wild)
        pairs = ((one, other) for one in wild for other in index.meeting(one) if other != one)
        if (pair := next(pairs, None)) is None:
            return filters
        filters = fewest_filters([_covering(*pair), *(one for one in filters if one not in pair)])


def _covering(one: str, other: str) -> str:
    levels: list[str] = []
    for left, right in zip_longest(one.split("/"), other.split("/"), fillvalue="#"):
        if "#" in (left, right):
            return "/".join([*levels, "#"])
        levels.append(left if left == right else "+")
    return "/".join(levels)
