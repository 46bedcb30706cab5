"""MQTT topic filters: which ones a topic meets, and which ones another makes needless."""

from collections.abc import Iterable, Iterator
from typing import Generic, TypeVar

T = TypeVar("T")


class TopicIndex(Generic[T]):
    """Items filed under topic filters, as a tree of levels."""

    __slots__ = ("_below", "_items")

    def __init__(self, entries: Iterable[tuple[str, T]] = ()) -> None:
        self._below: dict[str, TopicIndex[T]] = {}
        self._items: list[T] = []
        for topics, item in entries:
            node = self
            for level in topics.split("/"):
                node = node._below.get(level) or node._below.setdefault(level, TopicIndex())
            node._items.append(item)

    def covering(self, topics: str) -> list[T]:
        """The items whose filters match this topic, or all that this filter matches."""
        return self._find(topics, spread=False)

    def meeting(self, topics: str) -> list[T]:
        """The items whose filters share any topic with this one."""
        return self._find(topics, spread=True)

    def _find(self, topics: str, spread: bool) -> list[T]:
        found: list[T] = []
        nodes = [self]
        # A leading wildcard does not match the broker's own $ topics.
        wild = not topics.startswith("$")
        for level in topics.split("/"):
            if spread and level == "#":
                return found + [item for node in nodes for item in node._everything()]
            reached = []
            for node in nodes:
                for name in node._below if spread and level == "+" else _matching(level):
                    if (child := node._below.get(name)) is None or not (wild or name == level):
                        continue
                    if name == "#":
                        found += child._items
                    elif level != "#":
                        reached.append(child)
            nodes, wild = reached, True
            if not nodes:
                break
        for node in nodes:
            found += node._items + (node._below["#"]._items if "#" in node._below else [])
        return found

    def _everything(self) -> Iterator[T]:
        nodes = [self]
        while nodes:
            node = nodes.pop()
            yield from node._items
            nodes += node._below.values()


def fewest_filters(filters: Iterable[str]) -> list[str]:
    """Without those that another covers, since overlapping filters deliver twice."""
    distinct = list(dict.fromkeys(filters))
    index = TopicIndex((topics, topics) for topics in distinct)
    return [topics for topics in distinct if index.covering(topics) == [topics]]


def _matching(level: str) -> tuple[str, ...]:
    return ("+", "#") if level in ("+", "#") else (level, "+", "#")
