"""A transition between two gapped phases with no order, on rings with a twist of π.

The levels of a periodic ring need not cross there. With the twist, the two phases' ground states differ in their
parity, so the lowest two levels cross exactly, at a place that moves as 1/L² (Kitazawa, J. Phys. A 30, L285).
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.optimize import minimize_scalar

from ...core import Array
from ...rings.exact import ChainRings, twisted_levels
from ...rings.survey import ROWS
from ._crossings import Finder, NoCrossingError, Track, follow
from ._family import Family
from ._rows import INSIDE

_POINTS = 9
_CLOSED = 1e-2
"""Of the gap a step to the side. A crossing leaves less, and a mere dip more."""
_PRECISION = 1e-3
"""Of the step from one width's place to the next."""
_SHARE = 0.15
"""Of the time limit."""


def _gap(family: Family, point: float, width: int, charges: tuple[int, ...] | None) -> tuple[float, tuple[int, ...]]:
    """Between the lowest two levels that have the ground state's `charges`, and those. It is scaled as in `Family`."""
    rings = family.rings((point,))[ROWS]
    if not isinstance(rings, ChainRings) or 0 not in rings.symmetry.moduli:
        raise NoCrossingError
    charges = rings.at(width).lowest(1).sectors[0].charges if charges is None else charges
    angles = np.pi * np.eye(len(charges))[rings.symmetry.moduli.index(0)]
    logs = twisted_levels(rings, width, angles, [charges], None, 2).logs.real
    if len(logs) < 2:
        raise NoCrossingError
    return float((logs[0] - logs[1]) * width / (2 * np.pi)), charges


def twisted_crossings(family: Family, low: float, high: float, goal: float) -> tuple[Track, dict[str, Array]]:
    """And the gap on a narrow ring, for a figure."""
    points, middle = low + (high - low) * np.linspace(0, 1, _POINTS) ** 1.01, low + INSIDE * (high - low)
    widths = [width for width in family.widths((middle,)) if width > 2 and width % 2 == 0]
    if len(widths) < 3:
        raise NoCrossingError

    @cache
    def gap_on(width: int) -> Callable[[float], float]:
        charges = _gap(family, middle, width, None)[1]
        return cache(lambda x: _gap(family, x, width, charges)[0])

    def finder(width: int) -> Finder:
        def find(start: float, step: float) -> tuple[float, float]:
            gap, step = gap_on(width), max(4 * step, (high - low) * _PRECISION)
            try:
                # The square of the gap is nearly a parabola.
                found = minimize_scalar(
                    lambda x: gap(float(x)) ** 2,
                    (start - step, start + step),
                    tol=_PRECISION * step / (abs(start) + step),
                )
            except RuntimeError:
                raise NoCrossingError from None
            if not gap(float(found.x)) < _CLOSED * max(gap(start - step), gap(start + step)):
                raise NoCrossingError
            return float(found.x), 1.0

        return find

    gaps = np.array([gap_on(widths[1])(float(x)) for x in points])
    finders = ((width, finder(width)) for width in family.in_time(iter(widths[1:]), _SHARE))
    track = follow(finders, float(points[np.argmin(gaps)]), (high - low) / _POINTS / 4, goal)
    return track, {f"twisted ring of {widths[1]}": np.column_stack([points, gaps])}
