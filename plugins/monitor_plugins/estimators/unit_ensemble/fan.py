"""The forecast that the status page draws as a fan."""

from typing import Any

import numpy as np

from monitor.api import Floats, Rul

_POINTS = 12


def ages_ahead(rul: Rul, horizon: float) -> Floats:
    """From now until a little after nearly every future has reached the threshold."""
    end = min(1.1 * rul.percentile(95), 3 * rul.percentile(50), horizon)
    return np.linspace(0, end, _POINTS)


def bands(paths: Floats) -> Floats:
    """The 5th, 50th and 95th percentile of each row, as three rows."""
    count = paths.shape[1]
    return np.sort(paths)[:, [count // 20, count // 2, -1 - count // 20]].T


def fan(threshold: float, ahead: Floats, levels: Floats) -> dict[str, Any]:
    """`Estimate.details`, from three rows of levels in the signal's unit."""
    low, middle, high = np.sort(levels, axis=0).tolist()
    curves = {"ahead": ahead.tolist(), "p05": low, "p50": middle, "p95": high}
    return {"forecast": {"threshold": threshold, **curves}}
