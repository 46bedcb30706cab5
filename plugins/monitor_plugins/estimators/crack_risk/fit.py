"""`fit crack_risk`: a fleet's crack lengths against age, with "no crack seen" as censored."""

import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from monitor.api import Fit, FitOptions, Floats, InputError, Table
from monitor_plugins.estimators.crack_risk.growth import ASSUMED_UNIT_SHARE
from monitor_plugins.estimators.crack_risk.likelihood import Cracks, maximise
from monitor_plugins.estimators.crack_risk.settings import CrackFleet

_OPTIONS = ("covariates", "detection_limit")
_NOT_SEEN = re.compile(
    r"(?i)<.*|none|nil|n\.?d\.?|not (seen|detected)|no( cracks?( seen| found)?)?"
)
_SPARE_CRACKS = 3
_FEWEST_REPEATS = 5
_FEWEST_UNITS = 3


def fit_crack_risk(table: Table, options: FitOptions) -> Fit:
    for key in options.extra.keys() - set(_OPTIONS):
        raise InputError(f'fit crack_risk has no option "{key}"; choose from {", ".join(_OPTIONS)}')
    names = list(dict.fromkeys(re.findall(r"[^,\s]+", options.extra.get("covariates", "").lower())))
    cracks, limit, notes = _cracks(table, names, options.extra.get("detection_limit"))
    seen, size = int(cracks.seen.sum()), cracks.terms.shape[1]
    if seen < size + _SPARE_CRACKS:
        raise InputError(
            f"{table.source}: too few cracks: {seen} were measured, "
            f"and crack_risk needs {size + _SPARE_CRACKS}"
        )
    if np.linalg.matrix_rank(cracks.terms[cracks.seen], rtol=1e-6) < size:
        varied = " and ".join(["age", *names])
        raise InputError(f"{table.source}: the measured cracks must differ, freely, in {varied}")
    cracked_units = len(np.unique(cracks.units[cracks.seen]))
    repeated = seen - cracked_units >= _FEWEST_REPEATS and cracked_units >= _FEWEST_UNITS
    fitted = maximise(cracks, ASSUMED_UNIT_SHARE, fit_share=repeated)
    a0, a1, *others = fitted.coefficients.tolist()
    if a1 <= 0 and a1 + sum(others) <= 0:
        raise InputError(f"{table.source}: cracks do not grow with age here (a1 = {a1:.3g})")
    fleet = CrackFleet(
        a0=a0,
        a1=a1,
        sigma=fitted.sigma,
        coefficients=dict(zip(names, others, strict=True)),
        covariance=fitted.covariance.tolist(),
        unit_share=fitted.unit_share,
        detection_limit=limit,
    )

    errors = np.sqrt(np.diag(fitted.covariance)).tolist()
    if not repeated:
        notes.append("unit_share is assumed: too few units were inspected more than once.")
    if cracked_units < _FEWEST_UNITS:
        notes.append("So few units say little about a fleet's scatter.")
    if a1 < stdtrit(seen - size, 0.95) * errors[1]:
        notes.append("Growth with age is not significant, and risk is in proportion to it.")
    counts = {"units": int(cracks.units.max()) + 1, "inspections": len(cracks.seen)}
    counts["censored"] = len(cracks.seen) - seen
    summary: dict[str, Any] = {
        **counts,
        **fleet.model_dump(exclude={"covariance", *(() if names else ("coefficients",))}),
        "standard_errors": dict(zip(["a0", "a1", *names, "sigma"], errors, strict=True)),
        **({"notes": notes} if notes else {}),
    }
    return Fit(fleet.model_dump(), summary, counts)


# The table reader must not report these rows as skipped.
fit_crack_risk.words = _NOT_SEEN  # type: ignore[attr-defined]


def _cracks(
    table: Table, covariates: list[str], written_limit: str | None
) -> tuple[Cracks, float | None, list[str]]:
    """The inspections, the detection limit for new ones, and notes."""
    column = "length" if table.has("length") else "value"
    age = "hours" if table.has("hours") and not table.has("age") else "age"
    lengths, limits = _lengths(table, column)
    used = ~np.isnan(lengths) & (table.numbers(age) != 0)
    notes = [f"Rows left out, blank or at age 0: {(~used).sum()}."] if not used.all() else []
    read = {"unit", age, column, *covariates}
    if unread := [n for n in table.cells if n not in read and np.isfinite(table.numbers(n)).any()]:
        notes.append(
            f"Columns not used: {', '.join(unread)}. Add terms with --set covariates=NAMES, "
            'and write "no crack seen" in the length column.'
        )
    logs = [np.log(_positive(table, name, used)) for name in (age, *covariates)]
    lengths, limits = lengths[used], limits[used]
    seen, unstated = lengths > 0, (lengths == 0) & np.isnan(limits)

    limit = None if np.isnan(limits).all() else float(np.nanmax(limits))
    if written_limit is not None:
        limit = _number(written_limit)
        if not limit > 0:
            raise InputError(f'detection_limit: "{written_limit}" is not a length above zero')
    elif limit is None and unstated.any() and seen.any():
        limit = float(lengths[seen].min())
        notes.append("The shortest crack stands in for --set detection_limit=LENGTH.")
    limits[unstated] = limit or math.nan

    units = np.arange(len(lengths))
    if table.has("unit"):
        # A row with no name is a unit of its own.
        named = [name or f"\n{row}" for row, name in enumerate(table.text("unit"))]
        units = np.unique(np.array(named)[used], return_inverse=True)[1]
    terms = np.column_stack([np.ones(len(lengths)), *logs])
    return Cracks(units, terms, np.log(np.where(seen, lengths, limits)), seen), limit, notes


def _lengths(table: Table, column: str) -> tuple[Floats, Floats]:
    """Each row's length (0 if not seen, NaN if blank), and its limit where it says `<0.05`."""
    lengths = table.numbers(column).copy()
    limits = np.full(len(lengths), np.nan)
    for row, cell in enumerate(table.text(column)):
        if cell.startswith("<") and (limit := _number(cell.lstrip("<="))) > 0:
            lengths[row], limits[row] = 0.0, limit
        elif _NOT_SEEN.fullmatch(cell) and not cell.startswith("<"):
            lengths[row] = 0.0
        elif cell and not 0 <= lengths[row] < math.inf:
            raise InputError(
                f'{table.place(row)}: {column} is "{cell}"; give a length, '
                'or 0, "none" or "<LIMIT" where no crack was seen'
            )
    return lengths, limits


def _positive(table: Table, column: str, used: NDArray[np.bool_]) -> Floats:
    numbers = table.numbers(column)
    if (wrong := used & ~(np.isfinite(numbers) & (numbers > 0))).any():
        row = int(wrong.argmax())
        cell = table.text(column)[row]
        raise InputError(f'{table.place(row)}: {column} is "{cell}"; give a number above zero')
    kept: Floats = numbers[used]
    return kept


def _number(text: str) -> float:
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return math.nan
    return number if math.isfinite(number) else math.nan
