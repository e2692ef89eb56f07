"""Conformal spins from the phases of eigenvalues."""

from collections.abc import Sequence

import numpy as np

from .._types import Array
from ..flow._group import Group

_SLACK = 0.2


def twist_order(group: Group, twist: int) -> int:
    order, power = 1, twist
    while power:
        order, power = order + 1, group.table[power, twist]
    return order


def resolve_spins(raw: Array, period: float, dimensions: Array, order: int) -> Array:
    """Spins from values known modulo `period`, by |spin| ≤ dimension; they are multiples of 1/`order`.

    A level whose candidates are s and -s alone holds both, so they are dealt out in turn.
    """
    spins = np.full(len(raw), np.nan)
    next_sign = 1
    for k, (value, dimension) in enumerate(zip(raw, dimensions, strict=True)):
        candidates = value + period * np.arange(-3, 4)
        rounded = np.rint(candidates * order) / order
        allowed = rounded[(np.abs(candidates - rounded) < _SLACK / order) & (np.abs(rounded) < dimension + _SLACK)]
        if len(allowed) == 1:
            spins[k] = allowed[0] + 0.0
        elif len(allowed) == 2 and allowed.sum() == 0:
            spins[k], next_sign = next_sign * abs(allowed[0]), -next_sign
    return spins


def undo_symmetry_shift(raw: Array, dimensions: Array, sectors: Sequence[str]) -> Array:
    """A step that returns the tensors only up to a symmetry turns the phases of a whole sector by π."""
    raw, labels = raw.copy(), np.array(sectors)
    for sector in set(sectors):
        members = labels == sector
        shifted = raw[members] % 8 - 4
        excess = [np.maximum(np.abs(spins) - dimensions[members], 0).sum() for spins in (raw[members], shifted)]
        if excess[1] < excess[0]:
            raw[members] = shifted
    return raw


def borrow_spins(dimensions: Array, sectors: Sequence[str], known: tuple[Array, Sequence[str], Array]) -> Array:
    """Take each spin from the operator of another spectrum with the same place in the same sector."""
    spins = np.full(len(dimensions), np.nan)
    for sector in set(sectors):
        ours, theirs = (np.flatnonzero(np.array(labels) == sector) for labels in (sectors, known[1]))
        for k, other in zip(ours, theirs, strict=False):
            if abs(dimensions[k] - known[0][other]) < 0.03 * (1 + dimensions[k]):
                spins[k] = known[2][other]
    return spins
