"""Wander: an Ornstein-Uhlenbeck process that carries a signal around its long-term path."""

from typing import NamedTuple

import numpy as np

from monitor.api import Floats


class Whitened(NamedTuple):
    """Columns with their autocorrelation taken out. Each field's first axis is the hypothesis."""

    columns: Floats
    """By hypothesis, column and cell: innovations of unit variance."""
    log_determinant: Floats
    present: Floats
    """By hypothesis and column: the wander now, were that column the data."""
    present_variance: Floats


def variance_of_mean(widths: Floats) -> Floats:
    """Of unit wander averaged over intervals, whose widths are in time constants."""
    widths = np.maximum(widths, 1e-6)
    return 2 * (widths + np.expm1(-widths)) / widths**2


def whiten(
    columns: Floats, ages: Floats, widths: Floats, noise: Floats, time_constants: Floats
) -> Whitened:
    """A Kalman filter for means of unit wander plus noise, over intervals centred on `ages`.

    `columns` is by cell and column, and the variance `noise` by cell and hypothesis. With M the
    mean over an interval and W the wander at either end, cov(M, W) = (1 - e^-x)/x for a width
    of x time constants, which makes the filter exact for any widths and gaps.
    """
    lengths = np.maximum(widths[:, None] / time_constants, 1e-9)
    gaps = np.maximum(np.diff(ages) - (widths[1:] + widths[:-1]) / 2, 0)
    over_gap = np.exp(-np.append(gaps, 0)[:, None] / time_constants)
    coupling = -np.expm1(-lengths) / lengths
    decay = np.exp(-lengths) * over_gap
    variances = variance_of_mean(lengths) + noise
    reach, drag, coupling_squared, decay_squared = (
        coupling * over_gap, coupling * decay, coupling**2, decay**2
    )  # fmt: skip
    explained = np.zeros(len(time_constants))
    expected = np.zeros((columns.shape[1], len(time_constants)))
    innovations = np.empty((len(ages), *expected.shape))
    for cell, row in enumerate(columns[:, :, None]):
        variances[cell] -= coupling_squared[cell] * explained
        covariance = reach[cell] - drag[cell] * explained
        gain = covariance / variances[cell]
        innovations[cell] = innovation = row - coupling[cell] * expected
        expected = decay[cell] * expected + gain * innovation
        explained = decay_squared[cell] * explained + gain * covariance
    innovations /= np.sqrt(variances)[:, None]
    return Whitened(
        innovations.T,
        np.log(variances).sum(axis=0),
        expected.T,
        np.maximum(1 - explained, 0),
    )


# How often, per time constant, settled wander first reaches a level that lies so many standard
# deviations away: the lowest order at which the parabolic cylinder function D(-z) is zero.
_DISTANCES = np.array([-1.732, -1.0, 0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 7.0, 12.0])
_LOG_RATES = np.log([3.0, 2.0, 1.0, 0.3882, 0.09727, 0.01161, 4.95e-4, 7.1e-6, 6.3e-11, 2.6e-31])


def passage_times(
    times: Floats,
    margins: Floats,
    wander_now: Floats,
    time_constants: Floats,
    shocks: Floats,
    patience: Floats,
) -> Floats:
    """When wander first closes the margin between a path and its limit; infinity if it does not.

    `times`, `margins` and the standard normal `shocks` are by step and draw. Margins and wander
    are in the wander's standard deviations. `patience` is a standard exponential draw, which the
    chance of touching the limit between two steps uses up.
    """
    steps = np.diff(times, axis=0, prepend=0.0) / time_constants
    decay = np.exp(-np.minimum(steps, 50))
    wander = np.sqrt(1 - decay**2) * shocks
    previous = wander_now
    for step in range(len(times)):
        wander[step] += decay[step] * previous
        previous = wander[step]
    room = margins - wander
    before, after = np.maximum(room[:-1], 1e-12), room[1:]
    # A Brownian bridge covers one time constant, and the settled rate the rest of a long step.
    bridged, middle = np.clip(steps[1:], 1e-12, 1), (margins[1:] + margins[:-1]) / 2
    # Between its ends the bridge is drawn back towards the path, and so away from the limit.
    sag = np.maximum(middle, 0) * bridged**2 / 12
    exponent = np.where(after > 0, (before + sag) * (after + sag) / np.sinh(bridged), 0)
    touch = np.exp(-np.clip(exponent, 1e-12, 50))
    rates = np.exp(np.interp(middle, _DISTANCES, _LOG_RATES))
    hazard = np.maximum(steps[1:] - 1, 0) * rates - np.log1p(-touch)
    used = np.cumsum(hazard, axis=0)
    last, draws = np.argmax(used >= patience, axis=0), np.arange(len(patience))
    before, after = before[last, draws], after[last, draws]
    share = np.where(
        after <= 0,
        before / (before + np.abs(after)),
        1 - (used[last, draws] - patience) / np.maximum(hazard[last, draws], 1e-300),
    )
    passed = times[last, draws] + share * (times[last + 1, draws] - times[last, draws])
    return np.where(room[0] <= 0, times[0], np.where(used[-1] >= patience, passed, np.inf))
