"""The daemon's present state, for the HTTP thread. Entries are replaced whole, never edited."""

import time
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from monitor.config.plan import Plant
from monitor.engine.records import Record

AssetView = Mapping[str, Mapping[str, Record]]
"""`results`, `alarms` and `signals`, each by name."""

_STUCK_SECONDS = 120.0


@dataclass
class Vitals:
    """How the service itself is doing. Counts are since the process began."""

    problems: list[str] = field(default_factory=lambda: ["starting"])
    """Why it is not ready."""
    mqtt_connected: bool = False
    store_writable: bool = True
    config_is_current: bool = True
    """False after a reload that was refused."""
    unsent_events: int = 0
    assets_behind: int = 0
    """Assets with readings that the engine has not had yet."""
    counts: Counter[str] = field(default_factory=Counter)
    """`messages`, `connections`, `sessions_lost`, `messages_missed`, `rewinds`, `commits`."""


@dataclass
class Board:
    plant: Plant
    now: Callable[[], int]
    """Arrival time."""
    assets: dict[str, AssetView] = field(default_factory=dict)
    vitals: Vitals = field(default_factory=Vitals)
    readings: Callable[[], Mapping[str, int]] = dict
    """Readings by outcome, since the process began."""
    last_progress: float = field(default_factory=time.monotonic)

    @property
    def is_alive(self) -> bool:
        return time.monotonic() - self.last_progress < _STUCK_SECONDS
