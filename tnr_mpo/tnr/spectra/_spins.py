"""Conformal spins from the phases of eigenvalues."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core import Array, Sector
from ...core.symmetry import Group
from ._towers import LEVEL_TOLERANCE

_SLACK = 0.2
"""Far above the error of a phase, and well below half the distance between spins."""


def twist_order(group: Group, twist: int) -> int:
    order, power = 1, twist
    while power:
        order, power = order + 1, group.table[power, twist]
    return order


def _candidates(value: float, period: float, dimension: float, order: int) -> Array:
    """The multiples of 1/`order` with |spin| ≤ dimension that equal `value` modulo `period`."""
    values = value + period * np.arange(-3, 4)
    rounded = np.rint(values * order) / order
    return np.asarray(
        rounded[(np.abs(values - rounded) < _SLACK / order) & (np.abs(rounded) < dimension + _SLACK)] + 0.0
    )


class _Known(NamedTuple):
    dimension: float
    spin: float
    shift: float


def _descendant_spins(value: float, period: float, dimension: float, order: int, parent: _Known) -> Array:
    """Those with which this level could be a descendant of `parent`, or its partner."""
    level = round(dimension - parent.dimension)
    if abs(dimension - parent.dimension - level) > LEVEL_TOLERANCE * max(level, 0.25):
        return np.zeros(0)
    spins = _candidates(value - parent.shift, period, dimension, order)
    turns = spins - parent.spin
    return spins[(np.abs(turns) < level + _SLACK / order) & (np.abs((turns - level + 1) % 2 - 1) < _SLACK / order)]


def resolve_spins(
    raw: Array, period: float, dimensions: Array, sectors: Sequence[Sector], vacuum: Sector | None, order: int
) -> Array:
    """Spins, in multiples of 1/`order`, from phases that give them modulo `period`; NaN where that is not enough.

    A step may return the tensors only up to a symmetry, known or not, which shifts the phases of whole towers.
    So a descendant takes its primary's shift, and a primary the one that makes its spin possible. A level whose
    candidates are s and -s alone holds both, and they are dealt out in turn. `vacuum` is the identity's sector.
    """
    spins, next_sign = np.full(len(raw), np.nan), 1
    known: dict[Sector | None, list[_Known]] = defaultdict(list, {vacuum: [_Known(0.0, 0.0, 0.0)]})
    for k, (value, dimension, sector) in enumerate(zip(raw, dimensions, sectors, strict=True)):
        own = [parent.shift for parent in known[sector]]
        shifts = [p.shift for p in known[sector] if len(_descendant_spins(value, period, dimension, order, p))]
        if not shifts:
            # Below dimension one a local operator has no spin, whatever its phase.
            free = [value] if order == 1 and dimension < 1 - _SLACK else []
            choices = (own, [0.0], [period / 2], free)
            possible = ([x for x in each if len(_candidates(value - x, period, dimension, order))] for each in choices)
            shifts = next(filter(None, possible), [])
        allowed = np.unique(np.concatenate([[], *(_candidates(value - x, period, dimension, order) for x in shifts)]))
        if len(allowed) == 1:
            spins[k] = allowed[0]
        elif len(allowed) == 2 and allowed.sum() == 0:
            spins[k], next_sign = next_sign * abs(allowed[0]), -next_sign
        if not np.isnan(spins[k]):
            known[sector].append(_Known(dimension, spins[k], shifts[0]))
    return spins


def borrow_spins(dimensions: Array, sectors: Sequence[Sector], known: tuple[Array, Sequence[Sector], Array]) -> Array:
    """Take each spin from the operator of another spectrum with the same place in the same sector."""
    spins = np.full(len(dimensions), np.nan)
    for sector in set(sectors):
        ours, theirs = (np.flatnonzero([each == sector for each in labels]) for labels in (sectors, known[1]))
        for k, other in zip(ours, theirs, strict=False):
            if abs(dimensions[k] - known[0][other]) < LEVEL_TOLERANCE * (1 + dimensions[k]):
                spins[k] = known[2][other]
    return spins
