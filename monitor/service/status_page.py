"""The status page: picks the view that an address asks for, and fills it from board and store."""

import contextlib
import time
import zlib
from collections.abc import Mapping, Sequence
from urllib.parse import urlencode

from monitor.config.plan import AssetPlan
from monitor.contract.errors import InputError, OperationError
from monitor.contract.time import DAY, NEVER, YEAR
from monitor.service.board import Board
from monitor.store.files import reading
from monitor.store.history import Past, StoredHistory
from monitor.views.pages import words
from monitor.views.pages.asset import asset_view, spotlight
from monitor.views.pages.fleet import fleet_table, headline
from monitor.views.pages.frame import live_document
from monitor.views.pages.markup import Child, Markup, tag
from monitor.views.pages.signals import signal_level, signal_table
from monitor.views.pages.standing import SOON, Standing, judge, part_level

Query = Mapping[str, str]

_UNITS_A_PAGE, _UNITS_A_SIGNALS_PAGE, _SEARCHABLE_FROM = 50, 15, 10
_SPANS = {"all": None, "5 years": 5 * YEAR, "1 year": YEAR, "90 days": 90 * DAY, "7 days": 7 * DAY}
_PASTS_KEPT = 16
_UNREADABLE = InputError, OperationError, zlib.error


def _address(**query: object) -> str:
    return f"./?{urlencode({key: value for key, value in query.items() if value})}".rstrip("?")


def _asset_address(name: str) -> str:
    return _address(asset=name)


class StatusPage:
    """For one thread at a time."""

    def __init__(self, board: Board) -> None:
        self._board = board
        self._pasts: dict[tuple[AssetPlan, int | None], tuple[float, Past]] = {}

    def render(self, query: Query) -> tuple[int, bytes]:
        """The HTTP status and the page."""
        now, status = self._board.now(), 200
        view = "asset" if "asset" in query else query.get("view", "")
        if view != "asset":
            fleet = [one for name in self._board.plant.assets if (one := self._judge(name, now))]
            title, body = self._signals(fleet, query, now) if view else self._fleet(fleet, query)
        elif standing := self._judge(query["asset"], now):
            title, body = self._asset(standing, query, now)
        else:
            status, title = 404, "No such unit"
            body = tag("h1", f"There is no unit “{query['asset']}” here")
        header = (
            tag("a", "Fleet", href="./", aria_current=None if view else "page"),
            tag("a", "Signals", href="./?view=signals", aria_current=view == "signals" or None),
            tag("span.clock", f"Updated {words.moment(now):%H:%M:%S} UTC"),
        )
        return status, live_document(title, header, (tag("div", self._banners()), tag("div", body)))

    def _judge(self, name: str, now: int) -> Standing | None:
        plan, view = self._board.plant.assets.get(name), self._board.assets.get(name)
        return judge(plan, view, now) if plan and view else None

    def _banners(self) -> list[Markup]:
        vitals = self._board.vitals
        texts = [f"The monitor is not ready, so figures may be old: {p}" for p in vitals.problems]
        if not self._board.is_alive:
            texts.append("The monitor is stuck, so figures may be old.")
        if not vitals.config_is_current:
            texts.append("The edited config was refused, and the old one goes on. See the log.")
        return [tag("p.banner", text) for text in texts]

    def _fleet(self, fleet: list[Standing], query: Query) -> tuple[str, Child]:
        fleet.sort(key=lambda one: one.order)
        shown, controls = _one_page(fleet, query, _UNITS_A_PAGE)
        body = [tag("div", headline(fleet)), controls, fleet_table(shown, _asset_address)]
        troubled = [one for one in fleet if one.level.rank]
        if troubled and not controls and (worst := troubled[0]).lives:
            with contextlib.suppress(*_UNREADABLE):
                if part_level(worst, worst.lives[0]["estimator"]).rank >= SOON.rank:
                    address = _asset_address(worst.plan.name)
                    body.append(spotlight(worst, self._past(worst, None), address))
        return f"({len(troubled)}) Fleet" if troubled else "Fleet", body

    def _signals(self, fleet: list[Standing], query: Query, now: int) -> tuple[str, Child]:
        ranks = {
            one.plan.name: [signal_level(signal).rank for signal in one.view["signals"].values()]
            for one in fleet
        }
        fleet.sort(key=lambda one: -max(ranks[one.plan.name], default=0))
        every = [rank for own in ranks.values() for rank in own]
        shown, controls = _one_page(fleet, query, _UNITS_A_SIGNALS_PAGE)
        malformed = self._board.readings().get("malformed")
        unread = f"{words.count(malformed or 0, 'message')} could not be read since the start."
        return "Signals", (
            tag("h1", f"{every.count(0):,} of {words.count(len(every), 'signal')} arriving well"),
            tag("p.lead", unread if malformed else None),
            controls,
            signal_table(shown, now, _asset_address),
        )

    def _asset(self, standing: Standing, query: Query, now: int) -> tuple[str, Child]:
        name = standing.plan.name
        chosen = query["span"] if query.get("span") in _SPANS else "all"
        links = (
            tag("a", key, href=_address(asset=name, span=key), aria_current=key == chosen or None)
            for key in _SPANS
        )
        controls = [tag("nav.controls", tag("span.dim", "History shown:"), links)]
        try:
            past = self._past(standing, _SPANS[chosen])
        except _UNREADABLE as error:
            past, controls = Past(), [tag("p.banner", f"The history cannot be read: {error}")]
        return f"{name}: {standing.level.word}", asset_view(standing, past, now, controls)

    def _past(self, standing: Standing, span: int | None) -> Past:
        key, began = (standing.plan, span), time.monotonic()
        good_until, past = self._pasts.pop(key, (0.0, Past()))
        if began >= good_until:
            since = NEVER if span is None else (standing.as_of or standing.now) - span
            worked = time.thread_time()
            with reading(self._board.plant.store.path) as connection:
                past = StoredHistory.of(connection, standing.plan.name).past(standing.plan, since)
            # However large the history, reading it takes a hundredth of the time at most.
            good_until = began + 100 * (time.thread_time() - worked)
        self._pasts[key] = good_until, past
        if len(self._pasts) > _PASTS_KEPT:
            del self._pasts[next(iter(self._pasts))]
        return past


def _one_page(fleet: Sequence[Standing], query: Query, size: int) -> tuple[list[Standing], Child]:
    """The units on this page, and the search box and links that lead to the others."""
    wanted, view, asked = query.get("find", ""), query.get("view"), query.get("page", "")
    found = [one for one in fleet if wanted.casefold() in one.plan.name.casefold()]
    last = max(-(-len(found) // size), 1)
    page = min(max(int(asked) if asked.isdecimal() and len(asked) < 9 else 1, 1), last)
    shown = found[(page - 1) * size : page * size]
    if len(fleet) < _SEARCHABLE_FROM and not wanted:
        return shown, None
    first = (page - 1) * size
    place = f"{first + 1:,} to {first + len(shown):,} of {len(found):,}, worst first"
    turns = (("Previous", page - 1), ("Next", page + 1))
    return shown, tag(
        "form.controls",
        view and tag("input", type="hidden", name="view", value=view),
        tag("input", type="search", name="find", value=wanted, aria_label="Unit name"),
        tag("button", "Find a unit"),
        tag("span.dim", place if found else "No unit has such a name"),
        (
            tag("a", text, href=_address(view=view, find=wanted, page=number))
            for text, number in turns
            if 1 <= number <= last
        ),
    )
