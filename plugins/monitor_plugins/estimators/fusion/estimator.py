"""The `fusion` estimator."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import field_validator

from monitor.api import Context, Estimate, Estimator, Example, Input, Rul, Settings, Value
from monitor_plugins.estimators.fusion.lives import chances_of_being_first, earliest, pooled

_SPENT = Rul(np.zeros(len(Rul.LEVELS)))


class FusionSettings(Settings):
    """One remaining life from several estimators of the same part."""

    of: list[str]
    """The estimators to join: two or more names."""
    combine: Literal["pool", "first"] = "pool"
    """`pool` merges estimates of one failure mode; `first` is the earliest of several modes."""

    @field_validator("of")
    @classmethod
    def _are_several(cls, names: list[str]) -> list[str]:
        if len(names) < 2 or len(set(names)) < len(names):
            raise ValueError("name two or more estimators, each once")
        return names


@dataclass(slots=True)
class FusionState:
    """Nothing: its sources hold the history."""


class Fusion(Estimator[FusionSettings, FusionState]):
    """Joins its sources' lives, which the core has already put on this estimator's clock."""

    settings_model = FusionSettings
    state_model = FusionState
    result_keys = frozenset(FusionSettings.model_fields)

    def inputs(self) -> Mapping[str, Input]:
        return {}

    def sources(self) -> Mapping[str, Sequence[str]]:
        return {"of": self.settings.of}

    def value_units(self) -> Mapping[str, str]:
        own = {"disagreement": ""} if self.settings.combine == "pool" else {"leader": "text"}
        return {**own, "sources": ""}

    def start(self, generator: np.random.Generator) -> FusionState:
        return FusionState()

    def result(self, state: FusionState, context: Context) -> Estimate:
        lives, spent, notes = {}, [], []
        for name in self.settings.of:
            source = context.sources[name]
            if source.status == "exceeded":
                lives[name] = _SPENT
                spent.append(name)
            elif source.status == "ok" and source.rul is not None:
                lives[name] = source.rul
            else:
                notes.append(f"{name} gives no life yet, and is left out.")
        values: dict[str, Value] = {**dict.fromkeys(self.value_units()), "sources": len(lives)}
        if not lives:
            return Estimate("learning", values=values, notes=notes)

        if self.settings.combine == "first":
            chances = dict(zip(lives, chances_of_being_first([*lives.values()]), strict=True))
            leader = max(spent or chances, key=chances.__getitem__)
            values["leader"] = leader if chances[leader] else None
            status: Literal["ok", "exceeded"] = "exceeded" if spent else "ok"
            return Estimate(status, earliest([*lives.values()]), values, notes)

        short = min(lives, key=lambda name: lives[name].percentile(95))
        long = max(lives, key=lambda name: lives[name].percentile(5))
        apart = lives[long].percentile(5) > lives[short].percentile(95)
        values["disagreement"] = float(apart)
        if apart:
            notes.append(
                f"The sources disagree: {short} gives a much shorter life than {long}. "
                "Find out which is right; the pooled median means little until then."
            )
        status = "exceeded" if len(spent) == len(lives) else "ok"
        return Estimate(status, pooled([*lives.values()]), values, notes)

    @classmethod
    def example(cls) -> Example:
        sources = {
            "physics": Estimate("ok", Rul(40_000 + 60_000 * Rul.LEVELS)),
            "hardness": Estimate("ok", Rul(55_000 + 20_000 * Rul.LEVELS)),
        }
        return Example({"of": list(sources), "combine": "pool"}, sources=sources)
