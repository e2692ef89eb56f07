"""A marginal coupling, measured by how far it splits the lowest multiplet.

With a continuous group on the left and on the right, the lowest field is a product of two of its representations. A
coupling of the two currents splits that into two levels at first order, and leaves the mean over its states alone.
"""

from typing import NamedTuple

import numpy as np

from ...core import Array
from ...core.extrapolation import without_squares
from ._series import Series

_SAME = 1e-7
_STILL = 0.3
"""The mean moves at second order, so by less than this share of what the splitting does."""


class Multiplet(NamedTuple):
    """`members` are columns of the series' gaps, and `splitting` is in the same unit, for each width."""

    members: list[int]
    splitting: Array


def closing_multiplet(series: Series) -> Multiplet | None:
    """None unless its two levels approach each other. A coupling that grows, and opens a gap, parts them."""
    if series.labelling.is_complex:
        return None
    if 0 not in series.labelling.moduli or len(series.widths) < 3 or len(series.tracks) < 5:
        return None
    widest, places = series.gaps[-1], [(label.sublattice, label.spin) for label, _ in series.tracks[1:]]
    lower = [n for n in range(len(places)) if abs(widest[n] - widest[0]) < _SAME]
    rest = [n for n, place in enumerate(places) if n not in lower and place in {places[k] for k in lower}]
    upper = [n for n in rest if abs(widest[n] - widest[rest[0]]) < _SAME]
    if not 0 < 2 * len(upper) < len(lower):
        return None
    splitting, mean = series.gaps[:, upper[0]] - series.gaps[:, 0], series.gaps[:, lower + upper].mean(axis=1)
    if not np.isfinite(mean[-3:]).all():
        return None
    closing, moving = (np.diff(without_squares(series.widths[-3:], x[-3:], 1))[0] for x in (splitting, mean))
    return (
        Multiplet(lower + upper, splitting)
        if abs(moving) < -_STILL * closing and splitting[-1] < splitting[-2]
        else None
    )
