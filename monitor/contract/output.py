"""The output interface: results and alarms in, MQTT messages out. An output has no socket."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, NamedTuple

from monitor.contract.estimator import SettingsT
from monitor.contract.settings import Settings


class Publish(NamedTuple):
    topic: str
    payload: bytes
    qos: int = 0
    retain: bool = False


class Command(NamedTuple):
    """A command to obey, with the fields that it would have on the asset's command topic."""

    asset: str
    fields: Mapping[str, Any]


@dataclass(frozen=True, slots=True)
class EstimatorOutline:
    kind: str
    clock_unit: str
    value_units: Mapping[str, str]


@dataclass(frozen=True, slots=True)
class AssetOutline:
    estimators: Mapping[str, EstimatorOutline]
    alarms: Mapping[str, str]
    """The severity of each alarm, the built-in ones too."""


@dataclass(frozen=True, slots=True)
class Site:
    """What this daemon will report on."""

    prefix: str
    assets: Mapping[str, AssetOutline]
    shard: int | None = None
    memory: dict[str, Any] = field(default_factory=dict)
    """The output's own JSON data, kept across restarts. It is saved after each `will`."""


class Output(ABC, Generic[SettingsT]):
    """Subclass this and register it in the entry point group `turbine_monitor.outputs`.

    Messages are dropped while there is no connection, so `connected` should restate everything.
    Retained topics that it no longer publishes after a config edit are cleared for it.
    """

    settings_model: ClassVar[type[Settings]]
    own_connection: ClassVar[bool] = False
    """It needs a will or subscriptions, so it gets a connection with a clean session."""

    def __init__(self, settings: SettingsT, site: Site) -> None:
        """Raise SettingError here for what the settings model alone cannot check."""
        self.settings = settings
        self.site = site

    @abstractmethod
    def connected(self, records: Sequence[Mapping[str, Any]], now: int) -> Iterable[Publish]:
        """Called once subscribed, with every present result and alarm as `replay` prints it."""

    @abstractmethod
    def changed(self, record: Mapping[str, Any], now: int) -> Iterable[Publish]:
        """Called, while connected, with each new result and alarm state."""

    def will(self, now: int) -> Publish | None:
        """Called before each attempt to connect. The will is also published at a clean exit."""
        return None

    def subscriptions(self) -> Sequence[str]:
        return ()

    def received(self, topic: str, payload: bytes, now: int) -> Iterable[Publish | Command]:
        """Called with each message, unless retained, on its subscriptions."""
        return ()
