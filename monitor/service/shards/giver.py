"""The old owner's side of a handover."""

import sqlite3
import time

from monitor.contract.errors import OperationError
from monitor.service.logs import log, occasionally
from monitor.service.shards.census import Census
from monitor.service.shards.custody import Custody, Cut, new_token
from monitor.service.shards.messages import Ask, Fetch, Mark, Offer
from monitor.service.shards.parcels import Outgoing
from monitor.service.shards.placement import Shard
from monitor.service.shards.wire import Wire
from monitor.store.database import Database
from monitor.store.transfer import record_bytes

_PARCEL_ASSETS, _PARCEL_BYTES = 100, 32 * 2**20
_MARK_AGAIN_SECONDS = 10.0


class Giver:
    def __init__(self, shard: Shard, custody: Custody, database: Database, wire: Wire) -> None:
        self._shard, self._custody, self._database, self._wire = shard, custody, database, wire
        self._asks: dict[str, Ask] = {}
        self._marked: dict[str, float] = {}
        self._parcels: dict[str, Outgoing] = {}
        self._failure: str | None = None
        wire.handlers |= {"ask": self._asked, "fetch": self._fetched}

    def spare(self) -> list[str]:
        return [name for name in self._custody.holds if not self._shard.owns(name)]

    def _asked(self, payload: bytes) -> None:
        ask = Ask.model_validate_json(payload)
        if ask.sender in self._custody.knows:
            self._asks[ask.sender] = ask

    def _fetched(self, payload: bytes) -> None:
        fetch = Fetch.model_validate_json(payload)
        if fetch.token in self._custody.cuts and (parcel := self._parcels.get(fetch.token)):
            try:
                for chunk in parcel.chunks(fetch.offset):
                    self._wire.post(fetch.sender, "chunk", chunk)
            except OSError:
                del self._parcels[fetch.token]

    def _can_cut(self, ask: Ask) -> dict[str, str]:
        custody = self._custody
        busy = custody.stopped.union(*(arrival.assets for arrival in custody.arrivals))
        return {
            name: token
            for name, token in ask.wants.items()
            if name in custody.holds and name not in busy and not self._shard.owns(name)
        }

    def answer(self, is_listening: bool) -> None:
        """Offer what has been cut for each shard that asks, or else publish a cut."""
        asks, self._asks = self._asks, {}
        for ask in asks.values():
            cuts = [cut for cut in self._custody.cuts.values() if _is_wanted(cut, ask.wants)]
            waited = time.monotonic() - self._marked.get(ask.sender, -_MARK_AGAIN_SECONDS)
            if cuts:
                self._offer(cuts[0])
            elif is_listening and waited >= _MARK_AGAIN_SECONDS:
                self._mark(ask)

    def _mark(self, ask: Ask) -> None:
        wants: dict[str, str] = {}
        size = 0
        for name, token in list(self._can_cut(ask).items())[:_PARCEL_ASSETS]:
            size += record_bytes(self._database, name)
            if wants and size > _PARCEL_BYTES:
                break
            wants[name] = token
        if wants:
            self._marked[ask.sender] = time.monotonic()
            ask = ask.model_copy(update={"wants": wants})
            mark = Mark(token=new_token(), giver=self._custody.id, ask=ask)
            self._wire.send(self._wire.topics.cuts, mark)

    def cut(self, mark: Mark, row: int) -> bool:
        """The mark has come back behind every earlier reading. Returns whether any asset stops."""
        self._marked.pop(mark.ask.sender, None)
        mark.ask.wants = self._can_cut(mark.ask)
        is_known = mark.ask.sender in self._custody.knows
        if not (is_known and mark.ask.wants) or mark.token in self._custody.cuts:
            return False
        self._custody.cuts[mark.token] = Cut(mark=mark, row=row)
        self._asks[mark.ask.sender] = mark.ask
        log.info("handing over", assets=list(mark.ask.wants), to=mark.ask.sender)
        return True

    def _offer(self, cut: Cut) -> None:
        mark, self._failure = cut.mark, None
        try:
            if mark.token not in self._parcels:
                self._parcels[mark.token] = Outgoing(self._database, mark.token, mark.ask.wants)
        except (OSError, OperationError, sqlite3.OperationalError) as error:
            self._failure = f"cannot pack the records: {error}"
            occasionally.error("handover failed; trying again", cause=self._failure)
            return
        parcel = self._parcels[mark.token]
        offer = Offer(
            mark=mark,
            titles={name: self._custody.holds[name] for name in mark.ask.wants},
            formats=cut.formats or {},
            size=parcel.size,
            sha256=parcel.sha256.hex(),
        )
        self._wire.post(mark.ask.sender, "offer", offer)

    def review(self, census: Census, now: int) -> bool:
        """Retire and resume as the claims demand. Returns whether the running assets change."""
        custody, stopped, changed = self._custody, self._custody.stopped, False
        outdone = {k: new for k, old in custody.holds.items() if (new := census.successor(old))}
        for name, successor in outdone.items():
            changed = True
            if name in stopped:
                custody.retire(self._database, name, now, successor)
                log.info("handed over", asset=name, to=successor.to)
            else:
                # As after restoring an old backup. It must be closed before it can be retired.
                assert successor.to
                ask = Ask(sender=successor.to, serial=0, wants={name: ""})
                mark = Mark(token=new_token(), giver=custody.id, ask=ask)
                custody.cuts[mark.token] = Cut(mark=mark, row=0)
                log.warning("another shard has a newer record", asset=name, shard=successor.to)
        for token, cut in list(custody.cuts.items()):
            ask, claim = cut.mark.ask, census.others.get(cut.mark.ask.sender)
            withdrawn = claim and claim.serial > ask.serial and not _is_wanted(cut, claim.wants)
            if (withdrawn or ask.sender in custody.gone) and outdone.keys().isdisjoint(ask.wants):
                log.info("handover called off", assets=list(ask.wants), to=ask.sender)
                custody.resume(token)
                changed = True
        for token in self._parcels.keys() - custody.cuts.keys():
            self._parcels.pop(token).discard()
        return changed

    def waits(self) -> dict[str, str]:
        """Why each asset that has stopped is not yet gone."""
        found: dict[str, str] = {}
        for cut in self._custody.cuts.values():
            shard = cut.mark.ask.sender.partition("-")[0]
            why = f"on the way to shard {shard}, which must be running to finish or call it off"
            found |= dict.fromkeys(cut.mark.ask.wants, self._failure or why)
        return found


def _is_wanted(cut: Cut, wants: dict[str, str]) -> bool:
    return any(wants.get(name) == token for name, token in cut.mark.ask.wants.items())
