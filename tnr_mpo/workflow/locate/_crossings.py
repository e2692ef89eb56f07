"""Follow the place where the rings' levels cross, or dip, to an infinite width."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice, pairwise

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from ...core import TINY, Array, Estimate
from ._family import Family
from ._limit import limit_of

RINGS_SHARE = 0.3
"""Of the time limit."""
COLLAPSED = 1e-8
"""A smaller scaled gap is the splitting of ordered states, and soon rounding."""
_OPEN = 0.8
"""A scaled gap that grows with this power of the width has nearly reached its limit."""
_FINEST = 1e-7
"""As a share of the interval: levels that are closer to their crossing pass for degenerate."""


class NoCrossingError(Exception):
    pass


def root_near(function: Callable[[float], float], start: float, step: float, span: float) -> float:
    """Three values will do where the function is nearly linear over the step."""
    step = max(step, _FINEST * span)
    ends = np.array([start - step, start + 0.9 * step])
    values = np.array([function(x) for x in ends])
    while values.prod() > 0 and np.ptp(ends) < span:
        near = int(np.argmin(np.abs(values)))
        beyond = ends[near] + 2 * (ends[near] - ends[1 - near])
        ends, values = np.array([ends[near], beyond]), np.array([values[near], function(beyond)])
    if not (values.prod() <= 0 and np.ptp(values) > 0):
        raise NoCrossingError
    linear = float(ends[0] - values[0] * np.diff(ends)[0] / np.diff(values)[0])
    if not np.isfinite(third := function(linear + np.ptp(ends) / 100)):
        raise NoCrossingError
    roots = np.polynomial.Polynomial.fit([*ends, linear + np.ptp(ends) / 100], [*values, third], 2).roots()
    root = min((complex(each) for each in roots), key=lambda each: abs(each - linear)).real
    if abs(root - linear) < np.ptp(ends) / 300:
        return root
    return float(brentq(lambda x: np.nan_to_num(function(x)), *ends, xtol=_FINEST * span / 100))


@dataclass(frozen=True, eq=False)
class Track:
    """For each size, the place of a crossing or dip, and the level there."""

    sizes: Array
    places: Array
    levels: Array

    @property
    def limit(self) -> Estimate:
        if len(self.sizes) > 1 and self.levels[-1] < COLLAPSED**0.5:
            # At a first-order point the place settles exponentially.
            return Estimate(float(self.places[-1]), float(abs(self.places[-1] - self.places[-2])))
        return limit_of(self.sizes, self.places)

    @property
    def drift(self) -> float:
        """d log level / d log size at the largest sizes, without a correction in 1/size²."""
        levels, squares = self.levels[-3:], self.sizes[-3:] ** 2
        if len(levels) == 3 and ((reduced := np.diff(levels * squares) / np.diff(squares)) > 0).all():
            levels = reduced
        if len(levels) < 2 or levels[-1] < COLLAPSED:
            return -np.inf if levels[-1] < COLLAPSED else 0.0
        return float(np.log(levels[-1] / levels[-2]) / np.log(self.sizes[-1] / self.sizes[-2]))


Finder = Callable[[float, float], tuple[float, float]]
"""From a start and a step to a place and its level."""


def follow(finders: Iterator[tuple[float, Finder]], start: float, step: float, goal: float) -> Track:
    """Through ever larger sizes, until the limit's error is below `goal`."""
    found: list[tuple[float, float, float]] = []
    for size, finder in finders:
        try:
            place, level = finder(start, step)
        except NoCrossingError:
            # The narrowest rings may not cross yet, and the widest no longer.
            if len(found) > 1:
                break
            continue
        shift = (place - found[-1][1]) * (found[-1][0] / size) ** 3 if found else 0.0
        start, step = place + shift, abs(shift) / 2 if found else step
        found.append((size, place, level))
        track = Track(*np.array(found).T)
        if len(found) > 2 and (
            level < COLLAPSED or (len(found) > 4 and (track.limit.error < goal or track.drift > _OPEN))
        ):
            break
    if not found:
        raise NoCrossingError
    return Track(*np.array(found).T)


def crossings(family: Family, level: int, start: float, step: float, span: float, goal: float, least: int) -> Track:
    """Where the scaled gap is the same on two widths. They reach the width `least`, however short the time."""

    def finder(narrow: int, wide: int) -> Finder:
        def gap(x: float, width: int) -> float:
            return float(family.gaps((x,), width, level + 1)[level])

        def find(start: float, step: float) -> tuple[float, float]:
            seen = {}

            def difference(x: float) -> float:
                seen[x] = gap(x, wide)
                return float(np.log(seen[x] / max(gap(x, narrow), TINY))) if seen[x] > COLLAPSED else np.log(COLLAPSED)

            place = root_near(difference, start, step, span)
            nearest, *others = sorted(seen, key=lambda x: abs(x - place))
            beside = next((x for x in others if abs(x - nearest) > _FINEST**0.5 * span), others[-1])
            # Ordered states can pass through each other within one phase. Only at a transition does the parameter
            # move the wider ring's level more.
            if abs(seen[beside] - seen[nearest]) <= abs(gap(beside, narrow) - gap(nearest, narrow)):
                raise NoCrossingError
            return place, float(np.interp(place, *np.array(sorted(seen.items())).T))

        return find

    pairs = pairwise(family.in_time(family.widths((start,)), RINGS_SHARE, least))
    return follow((((a + b) / 2, finder(a, b)) for a, b in pairs), start, step, goal)


def stays_open(family: Family, level: int, place: float, power: float = _OPEN) -> bool:
    """Whether rings at this place outgrow the correlation length, so that the scaled gap rises with this power."""
    widths = family.in_time(family.widths((place,)), 2 * RINGS_SHARE)
    gaps = ((width, family.gaps((place,), width, level + 1)[level]) for width in widths)
    # The narrowest rings rise for other reasons.
    for (narrow, before), (wide, gap) in islice(pairwise(gaps), 2, None):
        if before > COLLAPSED and gap > before * (wide / narrow) ** power:
            return True
    return False


def dips(family: Family, level: int, bounds: tuple[float, float], goal: float) -> Track:
    """Where the scaled gap is least. Near an avoided crossing its square is a parabola."""

    def finder(width: int) -> Finder:
        def find(start: float, step: float) -> tuple[float, float]:
            def square(x: float) -> float:
                return float(family.gaps((x,), width, level + 1)[level]) ** 2

            found = minimize_scalar(square, bounds=bounds, options={"xatol": goal / 10})
            if min(abs(found.x - end) for end in bounds) < (bounds[1] - bounds[0]) / 1000:
                raise NoCrossingError
            return float(found.x), float(np.sqrt(found.fun)) + TINY

        return find

    # Each width takes a dozen solves, so they get less of the time.
    widths = family.in_time(family.widths((sum(bounds) / 2,)), RINGS_SHARE / 3)
    return follow(((width, finder(width)) for width in widths), 0.0, 0.0, goal)
