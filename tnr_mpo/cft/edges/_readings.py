"""What one method finds of an edge or a strip, and the best of several such readings."""

from collections.abc import Mapping
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from ...core import Array, Estimate
from ...core.evidence import CONFLICT, best_estimate
from ...core.extrapolation import limits_of

RESOLVED = 1 / 4
"""A level with a larger error has no place among the others."""
_FEWEST_WIDTHS = 3
_ROUNDING = 1e-9


class StripLevels(NamedTuple):
    """A strip's `lowest` weight, and the ascending `gaps` from it to all levels, of which the first is zero."""

    lowest: Estimate
    gaps: tuple[Estimate, ...]
    sectors: tuple[str, ...] = ()
    converged: bool = True


def widths_within(most: float, states: float, step: int, narrowest: int, widest: int) -> list[int]:
    """The multiples of `step` in this range whose rows, with so many `states` per tensor, have at `most` so many."""
    return list(takewhile(lambda n: states**n <= most, range(step * -(-narrowest // step), widest + 1, step)))


def agree(first: Estimate, second: Estimate) -> bool:
    return bool(abs(first.value - second.value) <= CONFLICT * (first.error + second.error) + _ROUNDING)


def best_of(offers: Mapping[str, Estimate]) -> tuple[str, Estimate]:
    """An offer that disagrees with the first has seen another boundary condition, and is left out."""
    return best_estimate({name: x for name, x in offers.items() if agree(x, next(iter(offers.values())))})


def extrapolated(widths: Array, values: Array, has_bulk: bool = False) -> tuple[list[Estimate], bool]:
    """The limit of each column, whose corrections may be any power of 1/L, and whether none of them grows with L."""
    found = [Estimate(float(np.nan_to_num(x)), np.inf) for x in values[-1]]
    known = np.isfinite(values[-_FEWEST_WIDTHS:]).all(axis=0) & (len(widths) >= _FEWEST_WIDTHS + has_bulk)
    exact = known & (np.abs(np.nan_to_num(values - values[-1])).max(axis=0) < _ROUNDING)
    for n in np.flatnonzero(exact):
        found[n] = Estimate(found[n].value, _ROUNDING)
    if not (fitted := known & ~exact).any():
        return found, bool(exact.any())
    limits = limits_of(widths, values[:, fitted], unmoved=(), has_bulk=has_bulk)
    for n, value, error in zip(np.flatnonzero(fitted), limits.values, limits.errors, strict=True):
        found[n] = Estimate(float(value), float(error) + _ROUNDING)
    return found, limits.growth < 1 / 2


def intercept(widths: Array, logs: Array) -> tuple[Estimate, bool]:
    """The constant in ``logs = slope * widths + constant + ...``, and whether it stands still."""
    if len(widths) < 2 or not np.isfinite(logs).all():
        return Estimate(0.0, np.inf), False
    constants = (logs[:-1] * widths[1:] - logs[1:] * widths[:-1]) / np.diff(widths)
    (found,), is_steady = extrapolated(np.sqrt(widths[1:] * widths[:-1]), constants[:, None])
    return found, is_steady


def casimir(widths: Array, logs: Array, has_bulk: bool) -> Estimate:
    """The factor of 1/L in ``logs = bulk * L + constant + factor / L + ...``."""
    squares = widths[1:] * widths[:-1]
    return extrapolated(np.sqrt(squares), (-np.diff(logs) / np.diff(widths) * squares)[:, None], has_bulk)[0][0]


def exponential(log: Estimate) -> Estimate:
    return Estimate(value := float(np.exp(log.value)), value * log.error)


def scaled(limit: Estimate, factor: float, share: float = 0.0) -> Estimate:
    """By a factor that is uncertain by this share."""
    return Estimate(limit.value * factor, abs(factor) * float(np.hypot(limit.error, share * limit.value)))
