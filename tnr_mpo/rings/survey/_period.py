"""The period of a model's order, from the largest eigenvalue of rings of all widths."""

import numpy as np

from ...core import Array, Estimate
from ...core.extrapolation import extrapolate

_PERIODS = (1, 2, 3, 4)
_SMOOTH = 0.02
"""A sequence whose limit is known to this share holds no defects, which change c by its own size."""
_NOISE = 1e-7
"""Sequences with smaller errors are equally smooth."""
_FRUSTRATION = 1e-5
"""A ring whose log Z per tensor is lower by more holds a defect."""


def casimir_of(widths: Array, logs: Array) -> Estimate:
    """The factor of 1/L² in log Z per tensor."""
    slopes = np.diff(logs / widths) / np.diff(widths.astype(float) ** -2)
    return extrapolate(np.sqrt(widths[1:] * widths[:-1]), slopes)


def period_of(widths: Array, logs: Array) -> int:
    """Rings that the order does not fit hold a defect, so it is the shortest period whose multiples are smooth."""

    def roughness(period: int) -> tuple[bool, float]:
        kept = widths % period == 0
        if kept.sum() < 3 or not np.isfinite(logs[kept]).all():
            return True, np.inf
        rates, (value, error) = logs[kept] / widths[kept], casimir_of(widths[kept], logs[kept])
        # If every second ring holds a defect, its large energy can hide the zigzag from the test for smoothness.
        frustrated = (rates[1:-1] < np.minimum(rates[:-2], rates[2:]) - _FRUSTRATION)[-2:].any()
        return bool(frustrated), max((error - _NOISE) / (abs(value) + _NOISE), _SMOOTH)

    return min(_PERIODS, key=roughness)


def order_of(widths: Array, logs: Array, period: int) -> int:
    """Without frustration, log Z per tensor falls with the width."""
    rates, last = np.nan_to_num(logs / widths, nan=-np.inf), widths[widths % period == 0][-1]
    fitting = (widths > last - period) & (widths <= last) & (rates >= rates[widths == last] - _FRUSTRATION)
    return int(np.gcd.reduce([period, *widths[fitting]])) if last > widths[0] else 1
