"""The daemon's side of its persistent session: status, subscriptions, and noticing its loss."""

from collections.abc import Callable, Mapping, Sequence

from monitor.config.sections import MqttSection
from monitor.contract.output import Publish
from monitor.contract.time import NEVER
from monitor.service.board import Vitals
from monitor.service.clock import ArrivalClock
from monitor.service.fleet import Fleet
from monitor.service.herald import Herald
from monitor.service.intake import Intake
from monitor.service.logs import log
from monitor.service.mqtt.client import Message
from monitor.service.mqtt.connection import Connection
from monitor.service.mqtt.filters import disjoint_filters
from monitor.service.mqtt.link import Link
from monitor.service.outbox import Outbox
from monitor.store.database import Database

_LOST = "The broker no longer had this session: readings sent while it was away may be missing."


class Session:
    def __init__(
        self,
        section: MqttSection,
        database: Database,
        fleet: Fleet,
        intake: Intake,
        outbox: Outbox,
        herald: Herald,
        clock: ArrivalClock,
        vitals: Vitals,
    ) -> None:
        self._section, self._database, self._fleet = section, database, fleet
        self._intake, self._outbox, self._herald = intake, outbox, herald
        self._clock, self._vitals, self._topics = clock, vitals, outbox.topics
        self._wanted: dict[str, bool] = {}
        self._subscribed: list[str] | None = database.recall("filters")
        self.listening: int | None = None
        """Since when it has been subscribed."""
        self.on_subscribed: Callable[[], None] = lambda: None
        self._unchecked: Link | None = None
        """A link whose session has not been looked at yet."""
        self.connection = Connection(section, section.client_id, self, True, self._clock_fault)

    def _clock_fault(self) -> str | None:
        """By a wrong clock, the broker's whole queue would be rejected or wrongly dated."""
        newest = max((asset.front.newest for asset in self._fleet.assets.values()), default=NEVER)
        return self._clock.set_from_host(newest, self._database.recall("last_run"))

    def want(self, readings: Sequence[str], commands: Sequence[str]) -> None:
        filters = disjoint_filters([*readings, *commands], self._section.subscriptions)
        self._wanted = {name: name in commands for name in filters}

    async def resubscribe(self) -> None:
        await self.connection.subscribe()
        if self.listening is not None:
            self._settled()

    def will(self) -> Publish:
        return Publish(self._topics.status, b"offline", 1, True)

    def filters(self) -> tuple[Mapping[str, bool], Sequence[str]]:
        return self._wanted, [name for name in self._subscribed or () if name not in self._wanted]

    def accepted(self, link: Link) -> None:
        self._intake.attach(link)
        self._unchecked = link

    def subscribed(self, link: Link) -> None:
        self.listening = self._clock.now()
        self._vitals.mqtt_connected = True
        self._vitals.counts["connections"] += 1
        self._check_session()
        self.on_subscribed()
        self._outbox.attach(link)
        self._outbox.say_status(b"online")
        self._settled()

    def _check_session(self) -> None:
        """Also for a link that dies young: the next one would find the new session present."""
        link, self._unchecked = self._unchecked, None
        if not (link and link.accepted.done()) or link.accepted.result().is_failure:
            return
        if self._subscribed is None and link.session_present:
            hint = "if this daemon has run before, stop it and check store.path"
            log.warning("the store is new, but the broker knows this client id", hint=hint)
        elif self._subscribed is not None and not link.session_present:
            self._vitals.counts["sessions_lost"] += 1
            log.warning("session lost", message=_LOST)
            for asset in self._fleet.assets.values():
                asset.emit([asset.notice("session_lost", self._clock.now(), _LOST)])

    def _settled(self) -> None:
        self._subscribed = list(self._wanted)
        self._database.remember("filters", self._subscribed)
        self._database.remember("last_run", self._clock.now())
        self._intake.commit()
        self._herald.restate()

    def message(self, message: Message) -> None:
        self._intake.message(message)

    def read(self, dry: bool) -> None:
        self._intake.read(dry)
        self._outbox.pump()

    def lost(self) -> None:
        self._check_session()
        self.listening, self._vitals.mqtt_connected = None, False
        self._intake.attach(None)
        self._outbox.attach(None)

    async def leave(self) -> None:
        await self._outbox.settle()
        self._outbox.say_status(b"offline")
        await self._outbox.settle()
        if link := self.connection.link:
            link.close(politely=self._outbox.is_settled)
