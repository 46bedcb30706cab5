"""Makes changes known: on the board, on the retained topics, to the outputs and in the log."""

from collections.abc import Iterator

from monitor.contract.output import Publish
from monitor.engine.records import Record
from monitor.service.board import Board
from monitor.service.clock import ArrivalClock
from monitor.service.logs import log, occasionally
from monitor.service.outbox import Outbox
from monitor.service.outputs import Outputs
from monitor.store.durable import DurableAsset
from monitor.store.packing import compact_json

_LOGGED = ("alarm", "command", "config", "retracted")
_LOGGED_FIELDS = ("asset", "alarm", "estimator", "command", "state", "by", "time", "message")


class Herald:
    def __init__(self, board: Board, outbox: Outbox, outputs: Outputs, clock: ArrivalClock) -> None:
        self._board, self._outbox, self._outputs = board, outbox, outputs
        self._topics, self._clock = outbox.topics, clock
        self._eventful: dict[DurableAsset, bool] = {}
        """Assets with events not yet committed, and whether one of those changed a result."""

    def on_events(self, asset: DurableAsset, events: list[Record]) -> None:
        obeyed = any("estimator" in one and one["type"] == "command" for one in events)
        self._eventful[asset] = obeyed or self._eventful.get(asset, False)
        for event in events:
            fields = {key: event[key] for key in _LOGGED_FIELDS if event.get(key) is not None}
            if event["type"] == "command" and not event["ok"]:
                occasionally.warning("command refused", **fields, error=event["error"])
            elif event["type"] in _LOGGED:
                log.info(event["type"], **fields)

    def committed(self) -> None:
        """What is on disk may now be told."""
        eventful, self._eventful = self._eventful, {}
        for asset, obeyed in eventful.items():
            if obeyed:
                self.refresh(asset)
            self.post_alarms(asset)
            self._outbox.has_events = True
        self._outbox.pump()
        self._outputs.pump()

    def post_alarms(self, asset: DurableAsset) -> None:
        asset.ledger.panel.changed.clear()
        self._post(asset, "alarms", {name: asset.alarm(name) for name in asset.alarm_names()})

    def refresh(self, asset: DurableAsset) -> None:
        """Compute its results, and post those that changed."""
        self._post(asset, "results", {name: asset.result(name) for name in asset.plan.estimators})
        asset.emit(asset.fault_events(asset.present(self._clock.now())))
        signals = {name: asset.signal(name) for name in asset.inlets}
        earlier = self._board.assets[asset.plan.name]
        for name, signal in signals.items():
            was_off = earlier["signals"].get(name, {}).get("clock_problem")
            if (problem := signal["clock_problem"]) and not was_off:
                fields = {"asset": asset.plan.name, "signal": name, "problem": problem}
                occasionally.warning(
                    "a signal's clock is off", f"{asset.plan.name}/{name}", **fields
                )
        self._board.assets[asset.plan.name] = {**earlier, "signals": signals}

    def _post(self, asset: DurableAsset, part: str, records: dict[str, Record]) -> None:
        assets, name = self._board.assets, asset.plan.name
        earlier = assets.get(name) or {"results": {}, "alarms": {}, "signals": {}}
        assets[name] = {**earlier, part: records}
        for key, record in records.items():
            if record != earlier[part].get(key) and _is_public(record):
                self._outbox.send(self._retained(record), urgent=part == "alarms")
                self._outputs.changed(record)

    def _retained(self, record: Record) -> Publish:
        return Publish(self._topics.of(record), compact_json(record).encode(), 1, True)

    def records(self) -> Iterator[Record]:
        for part in ("alarms", "results"):
            for view in self._board.assets.values():
                yield from filter(_is_public, view[part].values())

    def restate(self) -> None:
        """After connecting or a reload: the broker may have lost it all, or hold too much."""
        records = list(self.records())
        self._outbox.restate([*map(self._retained, records), *self._outputs.restated(records)])
        self._outbox.pump()


def _is_public(record: Record) -> bool:
    """An estimator that has seen nothing has no result to retain."""
    return record["type"] == "alarm" or record["time"] is not None
