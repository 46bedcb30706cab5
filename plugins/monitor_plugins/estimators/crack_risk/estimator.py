"""The `crack_risk` estimator."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache, partial

import numpy as np
from pydantic import ValidationError

from monitor.api import (
    HOUR,
    Context,
    Estimate,
    Estimator,
    Example,
    Input,
    Rul,
    SettingError,
    Setup,
    Value,
)
from monitor_plugins.estimators.crack_risk.growth import (
    Finding,
    Growth,
    fleet_update,
    log_age,
    unit_effect,
)
from monitor_plugins.estimators.crack_risk.settings import (
    CrackFindings,
    CrackRiskSettings,
    Span,
    fleet_of,
)
from monitor_plugins.estimators.inspected import NoState, waiting_for_age


class CrackRisk(Estimator[CrackRiskSettings, NoState]):
    """Kundu, Chopra and Lad's risk-based maintenance of a gas turbine, with a unit effect added."""

    settings_model = CrackRiskSettings
    state_model = NoState
    inspection_model = CrackFindings
    result_keys = frozenset(CrackRiskSettings.model_fields)
    evaluate_every = 6 * HOUR

    def __init__(self, settings: CrackRiskSettings, setup: Setup) -> None:
        super().__init__(settings, setup)
        self._fleet = fleet = fleet_of(settings)
        self._age_scale = settings.model.age_scale(setup.clock_unit) if settings.model else 1.0
        self._horizon = _horizon(settings.horizon, setup.clock_unit)
        self._limit = _risk_limit(settings)
        self._counts = _counts(settings.covariates, fleet.coefficients)
        # Counts are taken to grow in proportion to age, so their coefficients add to its power.
        self._powers = np.array([0, 1, *(name in self._counts for name in fleet.coefficients)])
        if self._powers @ fleet.vector()[:-1] <= 0:
            raise SettingError("covariates", "with these, cracks would not grow with age")
        covariance = fleet.full_covariance()
        self._updated = None
        if covariance is not None:
            self._updated = lru_cache(2)(partial(fleet_update, fleet.vector(), covariance))

    def inputs(self) -> Mapping[str, Input]:
        return {}

    def sources(self) -> Mapping[str, Sequence[str]]:
        return {"covariates": sorted({owner for owner, _ in self._counts.values()})}

    def value_units(self) -> Mapping[str, str]:
        plain = ("failure_probability", "risk", "financial_impact", "risk_limit")
        return {**dict.fromkeys(plain, ""), "safe_until": self.setup.clock_unit}

    def start(self, generator: np.random.Generator) -> NoState:
        return NoState()

    def result(self, state: NoState, context: Context) -> Estimate:
        if waiting := waiting_for_age(self.setup, context):
            return waiting
        age, critical = context.age, self.settings.threshold
        if any(one.findings.length >= critical for one in context.inspections):
            note = "A crack has reached the critical length. After a repair, send `replace`."
            return Estimate("exceeded", None, self._values(1.0, 1.0, age), [note])
        covariates = dict.fromkeys(self._fleet.coefficients, 0.0)
        for name, given in self.settings.covariates.items():
            value: Value = given
            if name in self._counts:
                owner, key = self._counts[name]
                value = context.sources[owner].values.get(key)
            if value is None or isinstance(value, str) or value <= 0:
                return Estimate("learning", notes=[f'"{given}" gives no number above zero yet.'])
            covariates[name] = value

        growth, notes = self._growth(context, covariates)
        safe_until = None
        if self._limit is not None:
            safe_until = min(float(growth.age_at_risk(age, self._limit)), age + self.setup.horizon)
        failed, risk = growth.failure_probability(age), growth.risk(age, self._horizon)
        if failed > 0.5:
            notes.append(
                "The crack is more likely than not critical already. "
                "Risk and remaining life suppose that it is not: inspect."
            )
        rul = Rul(growth.age_at_risk(age, Rul.LEVELS) - age)
        return Estimate("ok", rul, self._values(failed, risk, safe_until), notes)

    def _values(self, failed: float, risk: float, safe_until: float | None) -> dict[str, Value]:
        cost = self.settings.failure_cost
        return {
            "failure_probability": failed,
            "risk": risk,
            "financial_impact": None if cost is None else risk * cost,
            "risk_limit": self._limit,
            "safe_until": None if self._limit is None else safe_until,
        }

    def _terms(
        self, age: float, now: float, present: Mapping[str, float], then: Mapping[str, float]
    ) -> tuple[float, ...]:
        """What multiplies each coefficient at `age`, given the covariates `present` at `now`."""
        shift = log_age(age) - log_age(now)
        logs = [
            math.log(then[name]) if name in then else math.log(x) + shift * (name in self._counts)
            for name, x in present.items()
        ]
        return 1.0, log_age(age / self._age_scale), *logs

    def _growth(self, context: Context, present: Mapping[str, float]) -> tuple[Growth, list[str]]:
        fleet, notes = self._fleet, []
        findings = []
        for one in context.inspections:
            length = one.findings.length or fleet.detection_limit
            if not one.age:
                notes.append("An inspection at age 0 says nothing of growth, and is not used.")
            elif not length:
                notes.append('"No crack seen" is not used, since detection_limit is not set.')
            else:
                terms = self._terms(one.age, context.age, present, one.findings.covariates)
                findings.append(Finding(terms, math.log(length), one.findings.length > 0))

        vector, offset, quickening = fleet.vector(), 0.0, 0.0
        if self.settings.update == "unit":
            effect = unit_effect(vector[:-1], fleet.sigma, fleet.unit_share, findings)
            offset = effect.mean
            vector[-1] = math.sqrt(effect.variance + (1 - fleet.unit_share) * fleet.sigma**2)
            if quickening := effect.quickening:
                offset -= quickening * (findings[-1].terms[1] + math.log(self._age_scale))
                notes.append("The crack grew faster than the fleet's law; its own pace is used.")
        elif findings and self._updated is None:
            notes.append('Inspections are not used: update = "fleet" needs a covariance.')
        elif findings and self._updated:
            updated = self._updated(tuple(findings), context.seed)
            if self._powers @ updated[:-1] > 0:
                vector = updated
            else:
                notes.append("Inspections are not used: they would make cracks shrink with age.")
        at_age_one = float(vector[:-1] @ self._terms(1.0, context.age, present, {})) + offset
        power = float(self._powers @ vector[:-1]) + quickening
        growth = Growth(at_age_one - math.log(self.settings.threshold), power, float(vector[-1]))
        return growth, list(dict.fromkeys(notes))

    @classmethod
    def example(cls) -> Example:
        plate = {"a0": -3.1, "a1": 0.3, "sigma": 1.13, "threshold": 2.5, "horizon": "1000h"}
        costs = {"failure_cost": 150e6, "planned_cost": 1.5e6}
        return Example(plate | costs, inspections=[{"age": 6500, "length": 0.9}])


def _horizon(written: float | str, clock_unit: str) -> float:
    if isinstance(written, str):
        if clock_unit != "h":
            raise SettingError("horizon", f"the clock counts {clock_unit}, so give a number")
        try:
            written = Span.model_validate({"span": written}).span / HOUR
        except ValidationError:
            raise SettingError("horizon", 'write a duration like "1000h", or a number') from None
    if written <= 0:
        raise SettingError("horizon", "must be above zero")
    return written


def _risk_limit(settings: CrackRiskSettings) -> float | None:
    if settings.planned_cost is None:
        return None
    if settings.failure_cost is None:
        raise SettingError("failure_cost", "missing; planned_cost means nothing without it")
    if settings.planned_cost >= settings.failure_cost:
        raise SettingError("planned_cost", "must be less than failure_cost; are they swapped?")
    return settings.planned_cost / settings.failure_cost


def _counts(
    covariates: Mapping[str, float | str], coefficients: Mapping[str, float]
) -> dict[str, tuple[str, str]]:
    """For each covariate that is read from another estimator, that estimator and its value."""
    if covariates.keys() != coefficients.keys():
        wanted = ", ".join(coefficients) or "none"
        raise SettingError("covariates", f"give one for each of the law's coefficients: {wanted}")
    counts = {}
    for name, given in covariates.items():
        if isinstance(given, str):
            owner, _, value = given.partition(".")
            if not value:
                raise SettingError(
                    f"covariates.{name}", 'give a number, or one like "hours.starts"'
                )
            counts[name] = owner, value
    return counts
