"""The open assets, and the work that each is waiting for."""

from collections import Counter
from collections.abc import Mapping

from monitor.config.plan import AssetPlan, SignalPlan
from monitor.contract.outcome import OUTCOMES
from monitor.engine.intake import Inlet
from monitor.store.durable import DurableAsset
from monitor.store.store import Store


class Fleet:
    def __init__(self, store: Store) -> None:
        self._store = store
        self.assets: dict[str, DurableAsset] = {}
        self.doors: dict[SignalPlan, tuple[Inlet, DurableAsset]] = {}
        self.touched: set[DurableAsset] = set()
        """Offered something since the worker last looked."""
        self.malformed = 0
        self._counted: dict[DurableAsset, Counter[str]] = {}
        self._retired: Counter[str] = Counter()

    def open(self, plan: AssetPlan, rewind: int, now: int) -> DurableAsset:
        asset = self.assets[plan.name] = self._store.open_asset(plan, rewind, now)
        self.doors |= {inlet.plan: (inlet, asset) for inlet in asset.inlets.values()}
        self._counted = self._counted | {asset: _counts(asset)}
        return asset

    def close(self, asset: DurableAsset) -> None:
        """Give it a checkpoint first."""
        del self.assets[asset.plan.name]
        self.touched.discard(asset)
        for signal in asset.plan.signals.values():
            del self.doors[signal]
        counted = dict(self._counted)
        self._counted, self._retired = (
            counted,
            self._retired + (_counts(asset) - counted.pop(asset)),
        )

    def readings(self) -> Mapping[str, int]:
        """By outcome, since the process began. Another thread may ask."""
        counted, totals = self._counted, self._retired.copy()
        for asset, before in counted.items():
            totals.update(_counts(asset))
            totals.subtract(before)
        return {outcome: totals[outcome] for outcome in OUTCOMES} | {"malformed": self.malformed}


def _counts(asset: DurableAsset) -> Counter[str]:
    columns = [inlet.tally.counts for inlet in asset.inlets.values()]
    return Counter({outcome: sum([counts[outcome] for counts in columns]) for outcome in OUTCOMES})
