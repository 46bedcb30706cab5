"""What a backtest finds, before it is scored. Ages and lives are in the data's own age unit."""

from dataclasses import dataclass

from monitor.contract.fitting import History


@dataclass(frozen=True, slots=True)
class Prediction:
    """What an estimator said of one unit at one point of its life."""

    unit: str
    percent: float
    """How much of the life had passed when it was asked."""
    age: float
    """Of the last observation that it had, which the remaining lives count from."""
    life: float
    """From the unit's first reading to its failure."""
    truth: float
    """The life that really remained."""
    status: str
    p05: float
    """The percentiles are NaN while `learning`, and infinite beyond the forecast's horizon."""
    p50: float
    p95: float

    @property
    def answered(self) -> bool:
        return self.status != "learning"

    @property
    def error(self) -> float:
        """Above zero where the median promised more life than there was."""
        return self.p50 - self.truth


@dataclass(frozen=True, slots=True)
class Backtest:
    """One kind's predictions for every unit that failed, by unit and then by age."""

    kind: str
    age_unit: str
    histories: list[History]
    """Every unit, the censored ones too."""
    predictions: list[Prediction]
    fleet_model: bool
    """Each unit was predicted with a model fitted on other units."""
    notes: list[str]
