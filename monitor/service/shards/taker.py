"""The new owner's side of a handover, and the start of assets that are truly new."""

import contextlib
import time
from collections import defaultdict
from collections.abc import Callable, Mapping

from monitor.config.plan import AssetPlan
from monitor.contract.errors import InputError, OperationError
from monitor.service.logs import log, occasionally
from monitor.service.shards.census import Census, Verdict
from monitor.service.shards.custody import Arrival, Custody, Want, new_token
from monitor.service.shards.messages import Ask, Fetch, Offer, Title
from monitor.service.shards.parcels import Incoming
from monitor.service.shards.parking import Parking
from monitor.service.shards.placement import Shard
from monitor.service.shards.wire import Wire
from monitor.store.store import Store
from monitor.store.transfer import copy_record

_ASK_SECONDS, _STALLED_SECONDS, _MARK_AGAIN_SECONDS = 1.0, 3.0, 10.0
_MOST_ASKED = 200
_UNHEARD = Verdict("waiting to hear from the other shards through the broker")


class Taker:
    def __init__(
        self,
        shard: Shard,
        custody: Custody,
        store: Store,
        wire: Wire,
        parking: Parking,
        news: Callable[[], None],
    ) -> None:
        self._shard, self._custody, self._store = shard, custody, store
        self._wire, self._parking, self._news = wire, parking, news
        self._verdicts: dict[str, Verdict] = {}
        self._incoming: dict[str, Incoming] = {}
        self._failures: dict[str, str] = {}
        self._offered_at: dict[str, float] = {}
        self._due: dict[tuple[str, str], float] = {}
        wire.handlers |= {"offer": self._offered, "chunk": self._chunk}

    def want(self, plans: Mapping[str, AssetPlan]) -> None:
        """Bring the wants into line with the config and with what is held."""
        custody, last = self._custody, self._parking.last
        for name, want in list(custody.wants.items()):
            if name in custody.holds:
                custody.arrivals.append(Arrival(assets=[name], since=want.since, row=last))
            if name in custody.holds or (name in plans) == want.idle or not self._shard.owns(name):
                del custody.wants[name]
        for name in plans:
            if name not in custody.holds and self._shard.owns(name):
                custody.wants.setdefault(name, Want(token=new_token(), since=last))

    def _is_due(self, what: str, member: str, every: float) -> bool:
        if is_due := time.monotonic() >= self._due.get((what, member), 0.0):
            self._due[what, member] = time.monotonic() + every
        return is_due

    def review(self, census: Census, plans: Mapping[str, AssetPlan]) -> bool:
        """Returns whether any asset is to start."""
        custody, echo = self._custody, self._wire.echo
        idle = {name for claim in census.others.values() for name in claim.idle}
        for name in idle - plans.keys() - custody.holds.keys() - custody.wants.keys():
            if self._shard.owns(name):
                custody.wants[name] = Want(token=new_token(), since=self._parking.last, idle=True)
        self._verdicts, new = {}, defaultdict(list)
        for name, want in list(custody.wants.items()):
            if want.idle and name not in idle:
                del custody.wants[name]
            elif echo and echo.wants.get(name) == want.token:
                verdict = census.judge(name, None if want.idle else plans[name].renamed_from)
                self._verdicts[name] = verdict
                if not verdict.why_wait and not want.idle:
                    new[custody.wants.pop(name).since].append(name)
                    custody.holds[name] = Title(origin=new_token())
                    custody.gave.pop(name, None)
        for since, names in new.items():
            custody.arrivals.append(Arrival(assets=names, since=since, row=since))
            log.info("starting assets that no shard has a record of", assets=names[:50])
        return bool(new)

    def ask(self) -> None:
        """Only once the wanted topics are subscribed to."""
        wants: dict[str, dict[str, str]] = defaultdict(dict)
        for name, want in self._custody.wants.items():
            giver = self._verdicts.get(name, _UNHEARD).ask
            if giver and len(wants[giver]) < _MOST_ASKED:
                wants[giver][name] = want.token
        for giver, tokens in wants.items():
            if self._is_due("ask", giver, _ASK_SECONDS):
                ask = Ask(sender=self._custody.id, serial=self._custody.serial, wants=tokens)
                self._wire.post(giver, "ask", ask)

    def _wanted(self, offer: Offer) -> dict[str, Want]:
        return {
            name: want
            for name, token in offer.mark.ask.wants.items()
            if (want := self._custody.wants.get(name)) and want.token == token
            if name in offer.titles
        }

    def _offered(self, payload: bytes) -> None:
        offer = Offer.model_validate_json(payload)
        giver, parcel = offer.mark.giver, self._incoming.get(offer.mark.giver)
        if not self._wanted(offer):
            return
        self._offered_at[giver] = time.monotonic()
        try:
            if parcel is None or (parcel.offer.sha256, parcel.offer.mark) != (
                offer.sha256,
                offer.mark,
            ):
                parcel = self._incoming[giver] = Incoming(self._store.database.path, offer)
                self._fetch(parcel)
            elif not parcel.is_whole and self._is_due("fetch", giver, _STALLED_SECONDS):
                self._fetch(parcel)
        except OSError as error:
            self._fail(giver, error)

    def _fetch(self, parcel: Incoming) -> None:
        mark = parcel.offer.mark
        self._due["fetch", mark.giver] = time.monotonic() + _STALLED_SECONDS
        fetch = Fetch(sender=self._custody.id, token=mark.token, offset=parcel.next_fetch())
        self._wire.post(mark.giver, "fetch", fetch)

    def _chunk(self, payload: bytes) -> None:
        for giver, parcel in list(self._incoming.items()):
            try:
                if parcel.take(payload):
                    self._fetch(parcel)
                elif parcel.is_whole:
                    self._due["mark", giver] = time.monotonic() + _STALLED_SECONDS
                    self._news()
            except OSError as error:
                self._fail(giver, error)

    def _fail(self, giver: str, error: Exception) -> None:
        self._failures[giver] = f"cannot take the records: {error}"
        occasionally.error("handover failed; trying again", cause=self._failures[giver])
        self._due["ask", giver] = time.monotonic() + _MARK_AGAIN_SECONDS
        if parcel := self._incoming.pop(giver, None):
            parcel.discard()

    def unpack(self) -> bool:
        """Take the records of whole parcels into the store. Returns whether there were any."""
        arrived = False
        for giver, parcel in list(self._incoming.items()):
            mark, wanted = parcel.offer.mark, self._wanted(parcel.offer)
            if not wanted:
                self._incoming.pop(giver).discard()
            elif parcel.is_whole:
                since = min(want.since for want in wanted.values())
                if row := self._parking.find_cut(mark.token, since):
                    arrived |= self._unpack(parcel, list(wanted), since, row)
                elif self._is_due("mark", giver, _MARK_AGAIN_SECONDS):
                    # The cut is still behind a backlog, or the broker has dropped it.
                    self._wire.send(self._wire.topics.cuts, mark)
        return arrived

    def _unpack(self, parcel: Incoming, names: list[str], since: int, row: int) -> bool:
        custody, offer, giver = self._custody, parcel.offer, parcel.offer.mark.giver
        try:
            source = parcel.open()
        except (OSError, InputError, OperationError) as error:
            self._fail(giver, error)
            return False
        with contextlib.closing(source):
            for name in names:
                copy_record(source, self._store.database, name, self._store.mark)
                title = offer.titles[name]
                custody.holds[name] = Title(origin=title.origin, moves=title.moves + 1)
                custody.gave.pop(name, None)
                del custody.wants[name]
        note = f"Its record has moved from shard {giver.partition('-')[0]} to {custody.shard}."
        arrival = Arrival(assets=names, since=since, row=row, formats=offer.formats, note=note)
        custody.arrivals.append(arrival)
        self._incoming.pop(giver).discard()
        self._failures.pop(giver, None)
        self._due.pop(("ask", giver), None)
        return True

    def waits(self) -> dict[str, str]:
        """Why each wanted asset is not running."""
        verdicts = {name: self._verdicts.get(name, _UNHEARD) for name in self._custody.wants}
        known = {
            giver: f"on the way from shard {giver.partition('-')[0]}"
            for giver, at in self._offered_at.items()
            if time.monotonic() - at < _MARK_AGAIN_SECONDS
        } | self._failures
        return {
            name: known.get(verdict.ask or "") or verdict.why_wait or "starting"
            for name, verdict in verdicts.items()
        }
