"""Runs the engine in the gaps between reading, a few milliseconds at a time."""

import asyncio
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from monitor.contract.time import NEVER
from monitor.service.board import Vitals
from monitor.service.clock import ArrivalClock
from monitor.service.fleet import Fleet
from monitor.service.herald import Herald
from monitor.service.intake import Intake
from monitor.store.durable import DurableAsset
from monitor.store.store import Store

TICK_SECONDS = 0.4
"""A reading waits one to two ticks for those that should come before it."""
_SLICE_SECONDS = 0.01
_BUDGET_SECONDS = 0.15
"""For rewinds, and again for checkpoints, in one tick."""
_RESULT_SECONDS = 0.7
_BACKLOG_SECONDS = 1.0
"""Input that has not run dry for this long is a backlog."""
_BACKLOG_WAIT_SECONDS = 30.0
_BACKLOG_READINGS = 2000
"""In a backlog an asset waits for this many, since the engine is far cheaper in bulk."""
_CHECKPOINT_SECONDS = 300.0
_CHECKPOINT_READINGS_EACH, _CHECKPOINT_READINGS = 50_000, 2_000_000


@dataclass(slots=True)
class _Turn:
    """Where an asset stands in the queue for the engine."""

    since: float
    ripe_until: int = NEVER
    ripe_before_rewind: int = NEVER
    rewind_after: float = 0.0


class Worker:
    def __init__(
        self,
        fleet: Fleet,
        store: Store,
        intake: Intake,
        herald: Herald,
        clock: ArrivalClock,
        vitals: Vitals,
        progress: Callable[[], None],
    ) -> None:
        self._fleet, self._store, self._intake, self._herald = fleet, store, intake, herald
        self._clock, self._vitals, self._progress = clock, vitals, progress
        self._turns: dict[DurableAsset, _Turn] = {}
        self._rewinds: dict[DurableAsset, Iterator[None]] = {}
        self._outdated: dict[DurableAsset, None] = {}
        self._refreshed: dict[str, float] = {}
        self._changed: set[DurableAsset] = set()
        self._due_checkpoint: list[DurableAsset] = []
        self._round = 0, 0
        """The journal's mark and size when the present round of checkpoints began."""
        self._round_began = self._watched = self._slice_began = time.monotonic()
        self._engine_seconds = 0.0

    async def breathe(self) -> None:
        """Let input in if it is time to, and wait for as long as the store cannot be written."""
        if time.monotonic() - self._slice_began > _SLICE_SECONDS:
            self._progress()
            await asyncio.sleep(0)
            self._slice_began = time.monotonic()
        while self._store.database.failure and not self._intake.commit():
            self._progress()
            await asyncio.sleep(1.0)

    async def tick(self, listening: int | None) -> None:
        """`listening` is since when the broker has been connected, if it is."""
        now = self._slice_began = time.monotonic()
        await self.breathe()
        for asset in self._fleet.touched:
            self._turns.setdefault(asset, _Turn(now))
        self._changed |= self._fleet.touched
        self._fleet.touched.clear()
        busy_since = self._intake.busy_since
        in_backlog = busy_since is not None and now - busy_since > _BACKLOG_SECONDS
        await self._take_turns(in_backlog)
        await self._rewind()
        if now - self._watched >= 1.0:
            self._watched = now
            # In a backlog, silence may only mean that the signal's readings are still queued.
            await self._watch(None if in_backlog else listening)
        self._intake.commit()
        # Results get what is left of the tick, so that they never hold up an alarm.
        spare = 0.0 if in_backlog else now + TICK_SECONDS - time.monotonic()
        await self._refresh(max(spare, 3 * _SLICE_SECONDS))
        await self._checkpoint()
        self._intake.commit()
        self._vitals.assets_behind = len(self._turns)

    async def _take_turns(self, in_backlog: bool) -> None:
        ripe = [(asset, turn, turn.ripe_until) for asset, turn in self._turns.items()]
        for asset, turn, _ in ripe:
            turn.ripe_until = asset.front.newest
        for asset, turn, until in ripe:
            began = time.monotonic()
            if asset in self._rewinds or (in_backlog and not _is_worth_a_turn(asset, turn, began)):
                continue
            is_late = asset.front.late_from is not None
            if is_late and until != NEVER and began >= turn.rewind_after:
                self._rewinds[asset] = asset.rewind()
                turn.since, turn.ripe_before_rewind = began, until
                self._vitals.counts["rewinds"] += 1
            elif until != NEVER or not asset.is_behind:
                self._release(asset, turn, until)
                self._engine_seconds += time.monotonic() - began
                await self.breathe()

    def _release(self, asset: DurableAsset, turn: _Turn, until: int) -> None:
        asset.release(until)
        turn.since = time.monotonic()
        self._outdated[asset] = None
        self._changed.add(asset)
        if not asset.is_behind:
            del self._turns[asset]

    async def _rewind(self) -> None:
        deadline = time.monotonic() + _BUDGET_SECONDS
        while self._rewinds and time.monotonic() < deadline:
            steps = self._rewinds.pop(asset := next(iter(self._rewinds)))
            if next(steps, True) is None:
                self._rewinds[asset] = steps
            else:
                turn, now = self._turns[asset], time.monotonic()
                # While late readings keep coming, a long rewind is repeated less often.
                turn.rewind_after = now + min(2 * (now - turn.since), _BACKLOG_WAIT_SECONDS)
                self._release(asset, turn, turn.ripe_before_rewind)
            await self.breathe()

    async def _watch(self, listening: int | None) -> None:
        self._clock.compare()
        for asset in self._fleet.assets.values():
            stale = set(asset.silence.stale)
            asset.watch(self._clock.now(), listening)
            if stale != asset.silence.stale:
                self._outdated[asset] = None
            if asset.ledger.panel.changed:
                self._herald.on_events(asset, [])
                self._store.note_change(asset)
            await self.breathe()

    async def _refresh(self, budget: float) -> None:
        began = time.monotonic()
        for asset in list(self._outdated):
            if time.monotonic() - began > budget:
                break
            if began - self._refreshed.get(asset.plan.name, 0.0) >= _RESULT_SECONDS:
                self._refreshed[asset.plan.name] = began
                del self._outdated[asset]
                self._herald.refresh(asset)
                await self.breathe()

    def _round_is_due(self) -> bool:
        """A restart redoes the journal, so bound its size, its age and the work in it."""
        assets = len(self._fleet.assets)
        return (
            self._store.journalled >= min(assets * _CHECKPOINT_READINGS_EACH, _CHECKPOINT_READINGS)
            or time.monotonic() - self._round_began >= _CHECKPOINT_SECONDS
            or self._engine_seconds >= 1.5 + assets / 5
        )

    async def _checkpoint(self) -> None:
        if not self._due_checkpoint and self._changed and self._round_is_due():
            self._intake.commit()
            self._due_checkpoint = list(self._changed | self._fleet.touched)
            self._changed, self._round = set(), (self._store.mark, self._store.journalled)
            self._round_began, self._engine_seconds = time.monotonic(), 0.0
        deadline = time.monotonic() + _BUDGET_SECONDS
        while self._due_checkpoint and time.monotonic() < deadline:
            await self.breathe()
            group = [one for one in self._due_checkpoint if one not in self._rewinds][:10]
            if not group:
                break
            self._due_checkpoint = [one for one in self._due_checkpoint if one not in group]
            if not self._due_checkpoint:
                self._store.trim_journal(*self._round)
            self._store.checkpoint(group)

    async def finish(self) -> None:
        """With input held, take all that has arrived and checkpoint it: before a reload or exit."""
        assets = list({*self._changed, *self._fleet.touched, *self._turns, *self._due_checkpoint})
        for start in range(0, len(assets), 20):
            await self.breathe()
            for asset in (group := assets[start : start + 20]):
                asset.catch_up()
                self._outdated[asset] = None
            self._store.checkpoint(group)
        await self.breathe()
        for asset in self._outdated:
            self._herald.refresh(asset)
        self._store.trim_journal(self._store.mark, self._store.journalled)
        self._intake.commit()
        await self.breathe()
        for queue in (self._turns, self._rewinds, self._outdated, self._changed, self._refreshed):
            queue.clear()
        self._due_checkpoint.clear()


def _is_worth_a_turn(asset: DurableAsset, turn: _Turn, now: float) -> bool:
    if now - turn.since > _BACKLOG_WAIT_SECONDS:
        return True
    return asset.front.late_from is None and asset.waiting_readings() >= _BACKLOG_READINGS
