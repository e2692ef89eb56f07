"""The limit of a sequence of finite widths, with an error, when the powers of its corrections are not known."""

import numpy as np

from .._findings import Estimate
from .._numbers import SMALLEST_GAP, Array

SLOWEST_POWER, _FASTEST_POWER = 0.3, 4.0
"""Of the slowest correction: one below the first counts as a drift, and none is trusted to beat the second."""
_ORDERS = 4


def without_squares(widths: Array, values: Array, order: int) -> Array:
    """The sequence with its corrections in 1/L², up to this power, taken out. It is `order` terms shorter."""
    squares = widths.astype(float) ** 2
    for k in range(1, order + 1):
        values = np.diff(values) * squares[k:] / (squares[k:] - squares[:-k]) + values[:-1]
    return values


def _power_of(widths: Array, values: Array) -> float:
    """The power of 1/L with which the last three terms approach their limit; NaN if they zigzag."""
    logs = np.log(widths[-3:])
    slopes = np.diff(values[-3:]) / np.diff(logs)
    return float(np.log(slopes[0] / slopes[1]) / (logs[2] - logs[0]) * 2) if slopes.prod() > 0 else np.nan


def _with_tail(widths: Array, values: Array) -> Estimate:
    """What is still to come is added if its power can be read, and is the error in any case."""
    changes = np.diff(values[-3:])
    if len(changes) < 2 or np.isnan(power := _power_of(widths, values)):
        return Estimate(values[-1], np.abs(changes).max() / (widths[-1] / widths[-2] - 1))
    tails = changes / ((widths[-2:] / widths[-3:-1]) ** np.clip(power, SLOWEST_POWER, _FASTEST_POWER) - 1)
    # A last change that is small by chance, as at a turning point, must not pass for convergence.
    least = abs(changes[0]) * (widths[-2] / widths[-1]) ** _FASTEST_POWER
    return Estimate(values[-1] + tails[1], max(abs(tails[1]), least))


def extrapolate(widths: Array, values: Array) -> Estimate:
    """Lattice corrections are even powers. They go to the order that leaves least, and the rest is one power."""
    if len(values) < 2 or not np.isfinite(values[-2:]).all():
        return Estimate(float(values[-1]) if len(values) else np.nan, np.inf)
    first = max(np.flatnonzero(~np.isfinite(values)), default=-1) + 1
    widths, values = widths[first:], values[first:]
    orders = range(min(_ORDERS, len(values) - 1))
    limits = [_with_tail(widths[k:], without_squares(widths, values, k)) for k in orders]
    # Where the order has a period, levels with momentum also have odd powers, which are even ones of √L.
    odd = [_with_tail(widths[k:], without_squares(np.sqrt(widths), values, k)) for k in orders[1:]]
    limits = min(limits, odd or limits, key=lambda family: sorted(limit.error for limit in family)[:2][-1])
    limits.sort(key=lambda limit: limit.error)
    # The best order may be so by chance, so the runner-up has a say.
    doubt = max(abs(limits[0].value - limits[1].value), limits[1].error) / 2 if len(limits) > 1 else 0.0
    return Estimate(float(limits[0].value), float(max(limits[0].error, doubt, SMALLEST_GAP)))


def unexplained_slope(widths: Array, values: Array) -> float:
    """The d value / d log L at the widest rings that is left when all corrections in 1/L² are taken out."""
    if (known := int(np.argmin(np.r_[np.isfinite(values[::-1]), False]))) < 3:
        return 0.0
    last = without_squares(widths[-known:], values[-known:], min(_ORDERS - 1, known - 2))[-2:]
    return float(abs(last[1] - last[0]) / np.log(widths[-1] / widths[-2]))
