"""Which levels of two methods are the same."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from .._conformal_data import ConformalData
from .._sector import Sector, sectors_of

CONFLICT = 5
"""No method should miss the truth by more than so many of its error estimates."""
SAME_LEVEL = 0.05
"""Levels with one spin that are closer than this share are taken for one, even if their errors say otherwise."""


def _charges(sector: Sector) -> dict[str, int]:
    """Those with a name of TeNPy's, which all methods share. Conjugate levels are degenerate, so signs are left out."""
    return {charge.name: abs(charge.value) for charge in sector.charges if charge.name}


def matches(first: ConformalData, other: ConformalData) -> dict[int, int]:
    """For levels of the first, the other's with the same spin and charges. Positions in a sorted list do not count."""
    apart = np.abs(np.subtract.outer(first.dimensions, other.dimensions))
    reach = np.maximum(CONFLICT * np.add.outer(first.errors, other.errors), SAME_LEVEL * np.abs(other.dimensions))
    spins = np.abs(np.subtract.outer(np.abs(first.spins), np.abs(other.spins)))
    allowed = (apart <= reach) & ~(spins > 1 / 4)
    for n, own in enumerate(map(_charges, sectors_of(first))):
        allowed[n] &= np.array(
            [all(_charges(x).get(k, q) == q for k, q in own.items()) for x in sectors_of(other)], bool
        )
    pairs = zip(*linear_sum_assignment(np.where(allowed, apart**2, 1e6)), strict=True)
    return {int(n): int(m) for n, m in pairs if allowed[n, m]}
