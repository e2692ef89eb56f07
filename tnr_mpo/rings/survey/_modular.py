"""A check that c and the levels can be those of one conformal field theory.

The partition function of a square torus does not change, to first order, when the torus is stretched. So the thermal
mean of Δ on it is c/12. Modes with different velocities break this, since no torus is square for all of them.
"""

import numpy as np

from ...core import TINY, Array
from ._series import Series

_REACH = 5
"""So many error estimates are allowed."""
_UNSEEN = 2e-3
"""The share of c that levels above those of any ring may add."""


def _charge_of(dimensions: Array, counts: Array) -> float:
    weights = counts * np.exp(-2 * np.pi * dimensions)
    return float(12 * weights @ dimensions / (1 + weights.sum()))


def modular_misfit(series: Series, values: Array, errors: Array) -> float:
    """As a share of what the errors allow. `values` are c and the lowest dimensions.

    Higher levels are taken from the ring that has most. They are rough, so all that they add counts as an error.
    A list that ends early shows nothing.
    """
    if len(values) <= series.count:
        return 0.0
    dimensions, ones = values[1:], np.ones(len(values) - 1)
    ring = max(series.fitting, key=lambda each: len(each.logs))
    gaps = (ring.logs[0].real - ring.logs.real)[len(values) * series.copies - 1 :]
    # A narrow ring stretches or squeezes its high levels, so they are scaled to go on from the last that is listed.
    higher = gaps[1:] * dimensions[-1] / (gaps[:1].sum() + TINY)
    listed = _charge_of(dimensions, ones)
    whole = _charge_of(np.r_[dimensions, higher], np.r_[ones, np.full(len(higher), 1 / series.copies)])
    doubt = errors[0] + sum(abs(_charge_of(dimensions + shift, ones) - listed) for shift in np.diag(errors[1:]))
    return float(abs(whole - values[0]) / (_REACH * doubt + abs(whole - listed) + _UNSEEN * abs(values[0])))
