"""A first-order point as the kink of log Z, where the tangents of the two phases' boundaries meet."""

import numpy as np

from ...core import Estimate
from ...infinite import Branches
from ._family import Family

_CHIS = (16, 25)
_ROUNDS, _SHRINK = 4, 4
_LASTING = 0.8
"""Of the jump in the slope, when the distance shrinks or χ grows. Without one, two thirds remain at most."""


def _tangent(branches: Branches, branch: int, centre: float, distance: float, chi: int) -> tuple[float, float]:
    """Its value at `centre`, and its slope. A state stays in its phase a little beyond the transition."""
    offsets = (-1, 1)[branch] * distance * np.array([1.1, 1.0])
    far, near = (branches.free_energy(branch, centre + x, chi) for x in offsets)
    slope = (far - near) / (offsets[0] - offsets[1])
    return near - slope * offsets[1], slope


def kink(family: Family, branches: Branches, start: float, distance: float, share: float) -> Estimate | None:
    """None unless the jump in the slope lasts. The search ends within this share of the time limit."""
    places, jumps = [start], list[float]()
    for n, chi in enumerate([_CHIS[0]] * _ROUNDS + [_CHIS[1]]):
        family.progress("boundaries", n, _ROUNDS + 1)
        reach = distance / _SHRINK ** min(n, _ROUNDS - 1)
        (low, low_slope), (high, high_slope) = (_tangent(branches, k, places[-1], reach, chi) for k in (0, 1))
        jumps.append(high_slope - low_slope)
        if not abs(jumps[-1]) > 0 or family.time_left(share) < 0:
            return None
        places.append(places[-1] + (low - high) / jumps[-1])
        if abs(places[-1] - start) > 2 * distance or (n >= _ROUNDS - 1 and not jumps[-1] / jumps[-2] > _LASTING):
            return None
    return Estimate(float(places[-1]), float(np.abs(np.diff(places[-3:])).sum()))
