"""Puts the service together, and runs it from start through reloads to a clean exit."""

import asyncio
import contextlib
import dataclasses
import time
from collections.abc import Callable
from pathlib import Path

from monitor.config.plan import Plant
from monitor.contract.errors import InputError, OperationError
from monitor.contract.output import Command
from monitor.contract.time import MINUTE, NEVER
from monitor.service.board import Board
from monitor.service.clock import ArrivalClock
from monitor.service.fleet import Fleet
from monitor.service.herald import Herald
from monitor.service.intake import Intake
from monitor.service.logs import log, occasionally
from monitor.service.notify import Notifier
from monitor.service.outbox import Outbox
from monitor.service.outputs import Outputs
from monitor.service.session import Session
from monitor.service.shards.everything import Parts
from monitor.service.shards.joining import join
from monitor.service.shards.placement import Shard
from monitor.service.topics import Topics
from monitor.service.worker import TICK_SECONDS, Worker
from monitor.store.store import Store

_UNHEARD_AFTER = 10 * MINUTE


class Daemon:
    def __init__(
        self,
        load: Callable[[], Plant],
        plant: Plant,
        store: Store,
        shard: Shard | None,
        configured_store: Path,
        notifier: Notifier,
    ) -> None:
        """`plant` and `load` give every shard's assets, with this shard's names and paths."""
        self._plant, self._load, self._store = plant, load, store
        self._clock, self._notifier = clock, _ = ArrivalClock(), notifier
        self._fleet = fleet = Fleet(store)
        self.board = board = Board(plant, clock.now, readings=fleet.readings)
        self._outbox = outbox = Outbox(store, Topics(plant.mqtt.prefix, shard and shard.number))
        self._outputs = Outputs(store.database, clock, outbox)
        self._herald = herald = Herald(board, outbox, self._outputs, clock)
        self._intake = intake = Intake(store, clock, board.vitals, herald.committed)
        self._worker = Worker(fleet, store, intake, herald, clock, board.vitals, self._progress)
        self._session = Session(
            plant.mqtt, store.database, fleet, intake, outbox, herald, clock, board.vitals
        )
        store.on_events, self._session.on_subscribed = herald.on_events, self._report
        self._outputs.records, self._outputs.obey = herald.records, self._obey
        self._woken = asyncio.Event()
        self._stopping = self._reloading = False
        self._crash: BaseException | None = None
        self._named_unheard = False
        parts = Parts(
            *(store, fleet, intake, self._session, outbox, herald, clock, board.vitals),
            breathe=self._worker.breathe,
            wake=self._woken.set,
        )
        self.share = join(parts, plant, shard, configured_store)

    async def run(self, page: str | None) -> None:
        """With no page it runs inside another shard, and only until it has been drained."""
        async with asyncio.TaskGroup() as self._tasks:
            await self._open()
            connection = self._tasks.create_task(self.share.connect())
            log.info("started", assets=len(self._fleet.assets), page=page)
            self._notifier.tell("READY=1")
            while not (self._stopping or (page is None and self.share.has_left())):
                await self._work()
            await self._stop()
            connection.cancel()

    def crash(self, error: BaseException) -> None:
        """After an error in a callback the state is unknown: leave it to a restart."""
        self._crash = error
        self._intake.abandon()
        self._woken.set()

    def ask_reload(self) -> None:
        self._reloading = True
        self._woken.set()

    def ask_stop(self) -> None:
        self._stopping = True
        self._woken.set()

    async def _work(self) -> None:
        began = time.monotonic()
        await self._worker.tick(self._session.listening)
        await self.share.tick()
        while self.share.must_rearrange:
            await self._rearrange()
            await self.share.tick()
        self._outbox.save()
        self._progress()
        self._report()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(max(began + TICK_SECONDS - time.monotonic(), 0)):
                await self._woken.wait()
        self._woken.clear()
        if self._crash:
            raise self._crash
        if self._reloading:
            await self._reload()

    def _progress(self) -> None:
        self.board.last_progress = time.monotonic()
        self._notifier.beat()
        if self._crash:
            raise self._crash
        if failure := self._store.database.failure:
            self._report()
            if self._stopping:
                raise OperationError(f"{failure}; what was not saved is left with the broker")

    def _report(self) -> None:
        vitals, listening = self.board.vitals, self._session.listening
        found = self._store.database.failure, self._session.connection.problem, self._outbox.problem
        vitals.problems = [*filter(None, found), *self._outputs.problems(), *self.share.problems()]
        vitals.unsent_events = self._store.count_unsent()
        self._notifier.status("; ".join(vitals.problems) or "ready")
        if listening and self._clock.now() - listening > _UNHEARD_AFTER and not self._named_unheard:
            self._named_unheard = True
            inlets = (inlet for inlet, _ in self._fleet.doors.values() if inlet.newest == NEVER)
            if unheard := [f"{i.plan.asset}.{i.plan.name}" for i in inlets if i.plan.section.topic]:
                hint = "check their topics and tags, and the broker's ACL"
                log.warning("signals never heard", signals=unheard[:50], hint=hint)

    def _obey(self, command: Command) -> None:
        dispatcher, asset = self._intake.dispatcher, self._fleet.assets.get(command.asset)
        if dispatcher and asset and not self._store.database.failure:
            dispatcher.obey(asset, command.fields)
            asyncio.get_running_loop().call_soon(self._intake.commit)
        else:
            occasionally.warning("an output's command cannot be obeyed now", asset=command.asset)

    async def _open(self) -> None:
        """Have just the assets of this daemon's share open, and route messages to them."""
        fleet, plant, opened = self._fleet, self.share.choose(self._plant), []
        for name, asset in list(fleet.assets.items()):
            if plant.assets.get(name) is not asset.plan:
                fleet.close(asset)
        for name, plan in plant.assets.items():
            if name not in fleet.assets:
                opened.append(fleet.open(plan, plant.store.rewind, self._clock.now()))
                await self._worker.breathe()
        self.board.plant = plant
        self.board.assets = {k: v for k, v in self.board.assets.items() if k in plant.assets}
        for asset in opened:
            self._herald.refresh(asset)
            self._herald.post_alarms(asset)
            await self._worker.breathe()
        self._intake.commit()
        await self._worker.breathe()
        await self.share.catch_up()
        fleet.touched.update(asset for asset in opened if asset.needs_checkpoint)
        self.share.route(plant)
        self._outputs.start(plant, self._tasks, self._outbox.topics.shard)

    async def _pause(self) -> None:
        self._intake.dispatcher = None
        await self._worker.finish()
        await self._outputs.stop()

    async def _rearrange(self) -> None:
        await self._pause()
        await self._open()
        self._intake.commit()
        self._tasks.create_task(self._session.resubscribe())

    async def _reload(self) -> None:
        self._reloading = False
        self._notifier.reloading()
        try:
            plant = self._with_fixed_parts(await asyncio.to_thread(self._load))
        except InputError as error:
            self.board.vitals.config_is_current = False
            log.error("reload refused; the old config goes on", cause=str(error))
        else:
            self._plant, self._named_unheard = plant, False
            await self._rearrange()
            self.board.vitals.config_is_current = True
            log.info("reloaded", assets=len(plant.assets))
        self._notifier.tell("READY=1")

    def _with_fixed_parts(self, plant: Plant) -> Plant:
        old = self._plant
        store = plant.store.model_copy(update={"path": old.store.path})
        if (plant.mqtt, plant.http, plant.store) != (old.mqtt, old.http, store):
            log.warning("edits to [mqtt], [http] and store.path wait for a restart")
        return dataclasses.replace(plant, mqtt=old.mqtt, http=old.http, store=store)

    async def _stop(self) -> None:
        self._notifier.tell("STOPPING=1")
        self.board.vitals.problems = ["stopping"]
        await self._pause()
        await self.share.leave()
        self._outbox.save()
        self._store.commit()
        log.info("stopped")
