"""The tables of the plant file, as written."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SecretStr,
    ValidationInfo,
    model_validator,
)

from monitor.contract.errors import suggestion
from monitor.contract.settings import Settings
from monitor.contract.time import Duration, Instant

DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}


def _beside_config(path: Path, info: ValidationInfo) -> Path:
    return Path((info.context or {}).get("directory", "."), path.expanduser())


def _broker_url(url: SecretStr) -> SecretStr:
    # No message may quote the URL, since it can hold a password.
    try:
        parts = urlsplit(url.get_secret_value())
        sound = parts.scheme in DEFAULT_PORTS and parts.hostname and parts.port != 0
    except ValueError:
        sound = False
    if not sound or "@" in parts.path + parts.query + parts.fragment:
        raise ValueError(
            "write it like mqtt://HOST:1883 (or mqtts://, ws://, wss://), "
            "with any / ? # in a password percent-encoded"
        )
    return url


def topic_filter(text: str) -> str:
    levels = text.split("/")
    if not text or not text.isprintable() or len(text.encode()) > 65535:
        raise ValueError("a topic must be printable text, and not empty")
    if any(len(level) > 1 and ("+" in level or "#" in level) for level in levels):
        raise ValueError("+ and # are MQTT wildcards, and must stand alone between slashes")
    if "#" in levels[:-1]:
        raise ValueError("the wildcard # must come last")
    if levels[0] == "$share":
        raise ValueError("$share would split one series between processes; use run --shard")
    return text


def _prefix(text: str) -> str:
    if "+" in text or "#" in text or text.startswith("$") or text.endswith("/"):
        raise ValueError("a prefix cannot hold + or #, start with $ or end with /")
    return topic_filter(text)


def _zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(
            f'no time zone "{name}"{suggestion(name, available_timezones())}'
        ) from None
    return name


def split_address(text: str) -> tuple[str, int]:
    """The host and port of `HOST:PORT`. With no host it is loopback."""
    host, colon, port = text.rpartition(":")
    if not (colon and port.isdecimal() and int(port) < 65536):
        raise ValueError(f'"{text}" is not an address; write it like 127.0.0.1:9470')
    return host.strip("[]") or "127.0.0.1", int(port)


def _address(text: str) -> str:
    split_address(text)
    return text


def _as_text(value: object) -> object:
    return str(value) if type(value) is int else value


RelativePath = Annotated[Path, AfterValidator(_beside_config)]
Topic = Annotated[str, AfterValidator(topic_filter)]
Span = Annotated[Duration, Field(gt=0)]


class MqttSection(Settings):
    """The broker."""

    url: Annotated[SecretStr, AfterValidator(_broker_url)] = SecretStr("mqtt://127.0.0.1:1883")
    """`mqtt://`, `mqtts://`, `ws://` or `wss://`, then the host and port."""
    client_id: str = Field("turbine-monitor", min_length=1)
    """Names the broker session that queues readings while the daemon is down. Keep it unique."""
    prefix: Annotated[str, AfterValidator(_prefix)] = "turbine-monitor"
    """The start of every topic that the daemon publishes."""
    username: str | None = None
    """The user name at the broker."""
    password: SecretStr | None = None
    """Write `"${NAME}"` to take it from the environment."""
    password_file: RelativePath | None = None
    """A file that holds the password."""
    ca_file: RelativePath | None = None
    """The authority that signed the broker's certificate; without it, the system's."""
    cert_file: RelativePath | None = None
    """A client certificate."""
    key_file: RelativePath | None = None
    """The client certificate's key, unencrypted."""
    keepalive: Span = Field("30s")  # type: ignore[assignment]
    """A connection that is silent for about twice this long is replaced."""
    session_expiry: Span = Field("30d")  # type: ignore[assignment]
    """How long the broker should keep queueing for a daemon that is away."""
    subscriptions: tuple[Topic, ...] = ()
    """Wildcard filters to use in place of the topics that they cover, where a broker limits
    subscriptions."""
    max_payload: int = Field(2**20, gt=0)
    """Bytes. A larger message is counted as malformed without being read."""

    @model_validator(mode="after")
    def _credentials_fit(self) -> Self:
        if self.password and self.password_file:
            raise ValueError("give password or password_file, not both")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        encrypted = urlsplit(self.url.get_secret_value()).scheme in ("mqtts", "wss")
        if (self.ca_file or self.cert_file) and not encrypted:
            raise ValueError("ca_file and cert_file need an mqtts:// or wss:// url")
        return self


class HttpSection(Settings):
    """The status page, metrics and probes."""

    listen: Annotated[str, AfterValidator(_address)] = "127.0.0.1:9470"
    """`HOST:PORT`. There is no login, so expose it with care."""


class StoreSection(Settings):
    """The state database."""

    path: RelativePath = Path("monitor.db")
    """Relative to the config file."""
    rewind: Duration = Field("3d")  # type: ignore[assignment]
    """How late a reading may come and still count."""


class SignalSection(Settings):
    """One measured quantity."""

    topic: Topic | None = None
    """Where it is published. Only a signal that is read from files alone can do without."""
    tag: Annotated[str, BeforeValidator(_as_text)] | None = None
    """Its name or dotted path inside a message that holds several."""
    format: str = "auto"
    """The payload format."""
    unit: str | None = None
    """What the plant sends. Thresholds are in this unit, and physics converts from it."""
    range: tuple[float, float] | None = None
    """`[lowest, highest]` believable value."""
    stale_after: Span | None = None
    """How long it may be silent; without it, learned from the signal's own rhythm."""
    column: Annotated[str, BeforeValidator(_as_text)] | None = None
    """Its header in files."""
    where: dict[str, Annotated[str, BeforeValidator(_as_text)]] = Field(default_factory=dict)
    """Labels that pick one series where several share a name."""
    timezone: Annotated[str, AfterValidator(_zone)] = "UTC"
    """The zone of times that name none, such as `Europe/Paris`."""
    value_path: str | None = None
    """For a site's own JSON: the dotted path of the value."""
    time_path: str | None = None
    """The dotted path of the time. A message without it is rejected."""
    quality_path: str | None = None
    """The dotted path of the quality."""
    good_quality: tuple[bool | int | str, ...] | None = None
    """The values at `quality_path` that mean good."""
    request_rebirth: bool = False
    """Sparkplug: ask the edge node for a new birth when its aliases are unknown."""

    @model_validator(mode="after")
    def _range_rises(self) -> Self:
        if self.range and self.range[0] >= self.range[1]:
            raise ValueError("range must be [lowest, highest]")
        return self


class Gate(Settings):
    """A condition on another signal."""

    above: float | None = None
    """Use readings only while that signal is above this."""
    below: float | None = None
    """Use readings only while that signal is below this."""

    @model_validator(mode="after")
    def _can_open(self) -> Self:
        if self.above is None and self.below is None:
            raise ValueError("give above, below or both")
        if self.above is not None and self.below is not None and self.above >= self.below:
            raise ValueError("no value is both above and below these; swap them")
        return self


class EstimatorSection(Settings):
    """The keys that every estimator takes."""

    kind: str
    """Which estimator."""
    when: dict[str, Gate] = Field(default_factory=dict)
    """Use a reading only while other signals are `above` or `below` a level."""
    window: Span | None = None
    """Make one observation, the mean, of each window; without it each reading is one."""
    clock: str = "calendar"
    """The age axis: `calendar`, an `eoh` value such as `hours.eoh`, or a counter signal."""
    installed: Instant | None = None
    """On the calendar clock, when the part was new; without it, the first observation."""
    rul_horizon: float | str | None = None
    """How far to forecast: 50 years unless given; on a counter, a number."""
    evaluate_every: Duration | None = None
    """The data-time grid on which alarm rules ask for a result; each kind has a default."""
    restart_on: str | None = None
    """A `change_point` estimator: refit from each onset that it finds."""
    renamed_from: str | None = None
    """The name whose stored state this estimator takes over."""


class AlarmSection(Settings):
    """A rule."""

    watch: str
    """`ESTIMATOR.rul.p05`, `ESTIMATOR.VALUE`, a signal, or a `change_point` estimator."""
    above: float | str | None = None
    """Raise above this. A limit on RUL is a duration, or a number in its clock's unit."""
    below: float | str | None = None
    """Raise below this."""
    severity: Literal["low", "medium", "high", "critical"] = "medium"
    """How urgent it is."""
    deadband: float | str = 0.0
    """How far back past the limit the value must come to clear."""
    on_delay: Duration = 0
    """How long, in data time, the limit must stay passed before the alarm is raised."""
    off_delay: Duration = 0
    """How long the value must stay back before the alarm clears."""
    message: str | None = None
    """What the operator reads; without it, the rule in words."""


class AssetSection(Settings):
    """One turbine."""

    template: str | None = None
    """The `[templates.NAME]` to start from. `{asset}` in it stands for this asset's name."""
    renamed_from: str | None = None
    """The name whose stored record this asset takes over."""
    signals: dict[str, SignalSection] = Field(default_factory=dict)
    """Its signals by name."""
    estimators: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Its estimators by name."""
    alarms: dict[str, AlarmSection] = Field(default_factory=dict)
    """Its alarm rules by name."""


class PlantFile(Settings):
    """The whole file."""

    mqtt: MqttSection = Field(default={})  # type: ignore[assignment]
    http: HttpSection = Field(default={})  # type: ignore[assignment]
    store: StoreSection = Field(default={})  # type: ignore[assignment]
    outputs: dict[str, dict[str, Any]] = Field(default_factory=dict)
    templates: dict[str, dict[str, Any]] = Field(default_factory=dict)
    assets: dict[str, dict[str, Any]]
