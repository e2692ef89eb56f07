"""A BKT point by level spectroscopy.

There the theory has a hidden SU(2). Two levels near Δ = 1/2 that no symmetry pairs are split by the marginal coupling,
and the lower one meets a degenerate pair to make a triplet. Logarithms cancel in that crossing, which leaves
corrections in 1/L². The levels may lie in twisted sectors, as half a vortex of the XY model does.
"""

from itertools import count

import numpy as np

from ...core import Array
from ...models import Chain
from ...models.internal import WholeChainRing
from ...rings.survey import COLUMNS
from ._crossings import Finder, NoCrossingError, Track, follow, root_near
from ._family import Family
from ._overview import Overview

_COUNTS = (8, 4)
"""Levels without and with a twist, which reach beyond Δ = 1/2."""
_DEGENERATE = 1e-9
_TRIPLET = (0.3, 0.6)
"""The marginal coupling lowers it from 1/2. Other levels cross at 1/4 and below, or at 3/4 and above."""
_SHARE = 0.5
"""Of the time limit."""

Label = tuple[int, int]
"""A twist, and the rank of a multiplet among that sector's."""


def _levels(family: Family, x: float, width: int, twists: list[int]) -> tuple[float, dict[Label, float]]:
    """The lowest scaled gap that is not degenerate, and those that are."""
    ground, singles, multiplets = family.logs((x,), width, _COUNTS[0])[0], [np.inf], {}
    for twist in twists:
        gaps = (ground - family.logs((x,), width, _COUNTS[bool(twist)], twist))[not twist :] * width / (2 * np.pi)
        paired, ranks = twist and not family.twists((x,))[twist - 1][1], count()
        # The last multiplet may be incomplete.
        for members in np.split(gaps, np.flatnonzero(np.diff(gaps) > _DEGENERATE) + 1)[:-1]:
            if paired or len(members) > 1:
                multiplets[twist, next(ranks)] = float(members[0])
            else:
                singles.append(members[0])
    return float(min(singles)), multiplets


def _height(family: Family, x: float, width: int) -> float:
    """Of a tensor in physical units, roughly."""
    if isinstance(chain := family.bare(x), Chain):
        return chain.time_step * WholeChainRing(chain.hamiltonian, width).velocity() if width > 4 else 1.0
    gram = family.survey((x,)).gram
    return 1.0 if gram is None else 1 / gram[int(family.direction == COLUMNS)]


def triplet_crossings(family: Family, overview: Overview, goal: float) -> tuple[Track, dict[str, Array]]:
    """And the two levels on the overview's rings."""
    points, width = overview.points, overview.widths[-1]
    twists = list(range(1 + len(family.twists((points[len(points) // 2],)))))
    found = [_levels(family, x, width, twists) for x in points]
    singles, offers = np.array([single for single, _ in found]), []
    for label in {label for _, multiplets in found for label in multiplets}:
        partners = np.array([multiplets.get(label, np.nan) for _, multiplets in found])
        differences = singles - partners
        for n in np.flatnonzero(
            (differences[1:] * differences[:-1] <= 0) & np.isfinite(differences[1:] + differences[:-1])
        ):
            share = differences[n] / (differences[n] - differences[n + 1])
            place, level = (x[n] + share * (x[n + 1] - x[n]) for x in (points, partners))
            if _TRIPLET[0] < (level := level / _height(family, place, width)) < _TRIPLET[1]:
                offers.append((abs(level - np.mean(_TRIPLET)), place, label, partners))
    if not offers:
        raise NoCrossingError
    _, start, label, partners = min(offers, key=lambda offer: offer[:3])
    # The other twists hold neither level.
    twists = [t for t in twists if t in (0, label[0]) or family.twists((start,))[t - 1][1]]

    def finder(width: int) -> Finder:
        def difference(x: float) -> float:
            single, multiplets = _levels(family, x, width, twists)
            return single - multiplets.get(label, np.nan)

        return lambda start, step: (root_near(difference, start, step, np.ptp(points)), 1 / 2)

    widths = family.in_time(family.widths((start,)), _SHARE)
    track = follow(((width, finder(width)) for width in widths), start, np.ptp(points) / 50, goal)
    names = f"single level, ring of {width}", f"pair, ring of {width}"
    return track, {name: np.column_stack([points, x]) for name, x in zip(names, (singles, partners), strict=True)}
