"""Decides which assets a daemon runs now, and moves that towards its shard's share."""

import asyncio
import contextlib
import dataclasses
import shutil

from pydantic import ValidationError

from monitor.config.plan import Plant
from monitor.service.logs import log, occasionally
from monitor.service.mqtt.client import Message
from monitor.service.shards.census import Census
from monitor.service.shards.claims import learn, own_claim, says_more
from monitor.service.shards.custody import Custody
from monitor.service.shards.dispatch import ShardDispatcher
from monitor.service.shards.everything import Everything, Parts
from monitor.service.shards.giver import Giver
from monitor.service.shards.messages import Claim, Mark
from monitor.service.shards.parcels import folder_of
from monitor.service.shards.parking import FORMAT_MEMORY, Parking
from monitor.service.shards.placement import Shard
from monitor.service.shards.taker import Taker
from monitor.service.shards.watch import Watch
from monitor.service.shards.wire import Wire

_PATIENCE_SECONDS = 5.0


class Share(Everything):
    def __init__(
        self, parts: Parts, plant: Plant, shard: Shard, custody: Custody, unclaimed: dict[str, int]
    ) -> None:
        """`unclaimed` is the shard of each record in a store beside that has made no claim."""
        super().__init__(parts)
        self._unclaimed = unclaimed
        self._shard, self._custody, self._plans = shard, custody, plant.assets
        self._database, self._topics = database, _ = parts.store.database, parts.outbox.topics
        self._parking, self._watch = Parking(database, plant), Watch()
        self._wire = wire = Wire(plant.mqtt, custody, self._note_news)
        self._giver = Giver(shard, custody, database, wire)
        self._taker = Taker(shard, custody, parts.store, wire, self._parking, self._note_news)
        self._has_news, self._has_twin = True, False
        self._admitted = asyncio.Event()
        self._main: asyncio.Task[None] | None = None
        self._shared: set[str] = set()
        """Held assets that another member claims as well."""
        self._subscribing: tuple[object, asyncio.Task[None]] | None = None
        shutil.rmtree(folder_of(database.path), ignore_errors=True)

    def _note_news(self) -> None:
        self._has_news = True
        self._parts.wake()

    def choose(self, plant: Plant) -> Plant:
        custody, self._plans = self._custody, plant.assets
        self.must_rearrange, self._has_news, self._subscribing = False, True, None
        custody.take_stock(self._database, plant.assets)
        self._taker.want(plant.assets)
        for cut in custody.cuts.values():
            if cut.formats is None:
                cut.formats = self._database.recall_all(FORMAT_MEMORY)
        custody.save(self._database)
        stopped = custody.stopped
        running = {k: v for k, v in plant.assets.items() if k in custody.holds and k not in stopped}
        self._parts.outbox.disown((plant.assets.keys() | stopped) - running.keys())
        self._parts.outbox.save()
        return dataclasses.replace(plant, assets=running)

    async def catch_up(self) -> None:
        custody, fleet = self._custody, self._parts.fleet
        while custody.arrivals:
            await self._commit()
            for _ in self._parking.play(arrival := custody.arrivals[0], fleet.assets):
                await self._commit()
            for asset in filter(None, map(fleet.assets.get, custody.arrivals.pop(0).assets)):
                fleet.touched.add(asset)
                if arrival.note:
                    asset.emit([asset.notice("handover", self._parts.clock.now(), arrival.note)])
                    log.info("handover", asset=asset.plan.name, message=arrival.note)
        self._parking.clear(custody.first_needed_row())
        await self._commit()

    async def _commit(self) -> None:
        self._custody.save(self._database)
        self._parts.intake.commit()
        await self._parts.breathe()

    def route(self, plant: Plant) -> None:
        custody, parking, parts = self._custody, self._parking, self._parts
        between = custody.stopped | custody.wants.keys()
        parked = [plan for name, plan in self._plans.items() if name in between]
        parking.expect(parked)
        dispatcher = ShardDispatcher(plant, self._plans, parts, parking, self._on_mark)
        parts.intake.dispatcher = dispatcher
        commands = [*dispatcher.commanded, *parking.commanded]
        if commands and self._topics.commands("+") in plant.mqtt.subscriptions:
            commands = [self._topics.commands("+")]
        cuts = [] if custody.has_left else [self._topics.cuts]
        parts.session.want([*dispatcher.router.filters, *parking.filters, *cuts], commands)

    def _on_mark(self, message: Message, arrival: int) -> None:
        try:
            mark = Mark.model_validate_json(message.payload)
        except ValidationError:
            return occasionally.warning("not a shard's message", topic=message.topic)
        if mark.ask.sender == self._custody.id and self._custody.wants:
            self._parking.park(message._replace(payload=mark.token.encode()), arrival)
        elif mark.giver == self._custody.id and self._giver.cut(mark, self._parking.last):
            # Saved with the readings before it. Those after it are held until the assets close.
            self._custody.save(self._database)
            self._parts.intake.dispatcher, self.must_rearrange = None, True
            self._parts.wake()
        return None

    async def connect(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._wire.connection.run())
            # A store from an old backup must not speak for assets that have moved on since, and
            # an empty one must not use up the readings that are queued for the real one.
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_PATIENCE_SECONDS if self._custody.holds else None):
                    await self._admitted.wait()
            self._main = tasks.create_task(super().connect())

    def _claim(self) -> Claim:
        return own_claim(self._custody, self._plans, unsharded=self._topics.shard is None)

    async def tick(self) -> None:
        parts, custody = self._parts, self._custody
        if self.must_rearrange:
            return
        if self._taker.unpack():
            self.must_rearrange = self._has_news = True
        if self._has_news:
            self._has_news = False
            self._review()
            await self._announce(self._claim())
        if not self.must_rearrange:
            self._giver.answer(is_listening=parts.session.listening is not None)
            if custody.wants and self._is_subscribed():
                self._taker.ask()
        self._wire.pump()
        to_give = len(custody.holds) if self._shard.is_draining else 0
        waits = self._taker.waits() | self._giver.waits()
        self._watch.report(parts.fleet.assets, waits, to_give, parts.clock.now())

    def _review(self) -> None:
        custody, wire, now = self._custody, self._wire, self._parts.clock.now()
        if wire.echo is None:
            return
        custody.dead_topics.clear()
        learn(custody, wire.claims.values())
        if custody.has_left and (custody.holds or not self._shard.is_draining):
            log.warning("this shard was declared lost; joining again")
            custody.join(custody.shard)
            if link := wire.connection.link:
                link.close(politely=True)
            return
        census = Census(
            self._claim(), wire.claims.values(), bool(wire.unsharded_status), self._unclaimed
        )
        self.must_rearrange |= self._giver.review(census, now)
        self.must_rearrange |= self._taker.review(census, self._plans)
        self._watch.review(census, wire.unsharded_status == b"online")
        self._has_twin = census.has_twin() and not custody.holds
        if not self._has_twin and (not self.must_rearrange or not self._parts.fleet.assets):
            self._admitted.set()
        shared = {k for claim in census.others.values() for k in claim.holds if k in custody.holds}
        if self._shared - shared:
            # The old owner may have had the last word on the retained topics.
            self._parts.herald.restate()
        self._shared = shared
        if self._shard.is_draining and not (custody.holds or custody.has_left):
            log.info("drained: this shard holds nothing, and may be stopped", shard=custody.shard)
            custody.forget([custody.id])
            self.must_rearrange = True

    async def _announce(self, claim: Claim) -> None:
        """A claim is only made once it is true on disk."""
        if is_news := says_more(claim, self._wire.announced):
            claim.serial = max(claim.serial + 1, self._parts.clock.now())
            self._custody.serial = claim.serial
        await self._commit()
        if is_news:
            self._wire.announce(claim)

    def _is_subscribed(self) -> bool:
        """Whether the broker has confirmed the present filters on the present link."""
        session = self._parts.session
        link = session.connection.link
        if session.listening is None:
            return False
        if self._subscribing is None or self._subscribing[0] is not link:
            self._subscribing = link, asyncio.create_task(session.connection.subscribe())
        return self._subscribing[1].done() and not session.connection.problem

    def has_left(self) -> bool:
        echo = self._wire.echo
        return bool(echo and echo.id in echo.gone and not self.must_rearrange)

    def wanted(self) -> set[str]:
        renamed = (plan.renamed_from for k, plan in self._plans.items() if k in self._custody.wants)
        return {*self._custody.wants, *filter(None, renamed)}

    def problems(self) -> list[str]:
        found = list(self._watch.problems)
        is_repeat = self._main and self._parts.session.connection.problem
        if self._wire.problem and not is_repeat:
            found.append(f"the shards' own connection: {self._wire.problem}")
        if self._has_twin and not self._main:
            found.append("not connecting, since this shard's queue belongs to another store")
        return found

    async def leave(self) -> None:
        await super().leave()
        if self._main:
            self._main.cancel()
        if self._custody.has_left:
            self._wire.send(self._topics.status, b"", retain=True)
        await self._announce(self._claim().model_copy(update={"stopped": True}))
        await self._wire.leave()
        shutil.rmtree(folder_of(self._database.path), ignore_errors=True)
