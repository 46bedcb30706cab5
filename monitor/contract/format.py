"""The payload format interface: a message in, samples out. A format has no socket or clock."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, ClassVar, Literal, NamedTuple, Protocol

from monitor.contract.output import Publish


class Malformed(ValueError):
    """A message cannot be read. The text says why, for the person commissioning."""


Sample = tuple[str, object, object, str | None, Mapping[str, Any] | None]
"""`(tag, value, time, fault, labels)`, a plain tuple because there are so many.

`tag` is "" for a value with no name. `time` is what `parse_time` takes, None if the message has
none, or a `Malformed` that says why it should have. `fault` says why the quality is not good, else
it is None. `labels` are what a signal's `where` picks from.
"""


class Paths(NamedTuple):
    """Where a signal says that its readings are, in a site's own layout."""

    tag: str | None
    value: str | None
    time: str | None
    quality: str | None
    good_quality: tuple[bool | int | str, ...] | None


class Listener(Protocol):
    """What a protocol with sessions may ask and tell. `topics` is an MQTT filter."""

    arrival: int
    """When the message being read arrived. Set, like `retained`, for the syntax "bytes"."""
    retained: bool

    def may_ask(self, topics: str) -> bool:
        """Whether a signal there allows asking its sender to restate itself."""

    def silenced(self, topics: str, reason: str) -> None: ...

    def missed(self, topics: str, count: int, reason: str) -> None: ...

    def publish(self, message: Publish) -> None: ...

    def remember(self, key: str, value: Any) -> None:
        """Keep JSON data across restarts. Start the key with the format's name."""

    def recall(self, key: str) -> Any:
        """What was remembered before this start, or None."""


class Format(ABC):
    """Subclass this and register it in the entry point group `turbine_monitor.formats`."""

    syntax: ClassVar[Literal["json", "text", "bytes"]] = "json"
    """What `body` is: a parsed JSON object or list, stripped text, or the payload itself."""
    marks: ClassVar[Collection[str]] = ()
    """For JSON, keys of which its objects have at least one. They save asking `recognises`."""
    rank: ClassVar[int] = 50
    """`auto` asks formats from the lowest rank up. The catch-alls have 100."""
    labels_name_series: ClassVar[bool] = True
    """Samples of one tag with different labels are different series, not to be mixed."""

    def __init__(self, listener: Listener) -> None:
        self.listener = listener

    def recognises(self, body: Any) -> bool:
        """Whether `auto` should choose it. Of a JSON list, `body` is the first object."""
        return False

    @abstractmethod
    def samples(self, topic: str, body: Any, wanted: Collection[str]) -> Iterable[Sample]:
        """The samples with the wanted tags, or all if "" is wanted. More do no harm.

        Any exception makes the whole message malformed.
        """

    def subscriptions(self, topic: str) -> Sequence[str]:
        """Filters for all that it must hear to read this topic. With any, `auto` chooses it."""
        return ()

    def data_topic(self, topic: str) -> str | None:
        """The topic whose signals get the samples of a message heard through `subscriptions`."""
        return topic

    def with_paths(self, paths: Paths) -> "Format | None":
        """A reader for one signal that names its own paths, if this format can make one."""
        return None
