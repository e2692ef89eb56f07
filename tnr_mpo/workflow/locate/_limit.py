"""The limit of places that approach it as an unknown power of the size."""

from itertools import product

import numpy as np
from scipy.optimize import brentq

from ...core import SMALLEST_GAP, Array, Estimate
from ...core.extrapolation import extrapolate

_POWERS = np.linspace(0.5, 9, 35)
"""A crossing moves as the size to the minus (relevant + irrelevant exponent), which lies in here."""
_FEWEST_FITS = 3


def _fitted(sizes: Array, values: Array, spacing: int) -> float:
    """The constant in a series of powers with this spacing that passes through all values; NaN if there is none."""
    sizes = sizes / sizes[-1]

    def constant(power: float, rows: slice) -> float:
        powers = np.r_[0, power + spacing * np.arange(len(sizes) - 2)]
        return float(np.linalg.solve(sizes[rows, None] ** -powers, values[rows] - values[-1])[0])

    def mismatch(power: float) -> float:
        return constant(power, slice(1, None)) - constant(power, slice(-1))

    changes, signs = np.diff(values[-3:]), np.sign(list(map(mismatch, _POWERS)))
    if not (len(turns := np.flatnonzero(signs[1:] * signs[:-1] < 0)) and changes.prod() > 0):
        return np.nan
    apparent = np.log(changes[0] / changes[1]) / np.log(sizes[-2:].sum() / sizes[-3:-1].sum()) - 1
    turn = turns[np.abs(_POWERS[turns] - apparent).argmin()]
    return float(values[-1] + constant(brentq(mismatch, *_POWERS[turn : turn + 2]), slice(1, None)))


def _fits(sizes: Array, values: Array) -> Array:
    shapes = product((1, 2), range(4, min(len(sizes), 6) + 1))
    found = [_fitted(sizes[-count:], values[-count:], spacing) for spacing, count in shapes]
    if len(sizes) >= 5:
        once = np.array([_fitted(sizes[k:][:3], values[k:][:3], 0) for k in (-5, -4, -3)])
        found += [_fitted(sizes[-4:-1], once, 0)] if np.isfinite(once).all() else []
    return np.array(found)[np.isfinite(found)]


def limit_of(sizes: Array, values: Array) -> Estimate:
    """The median of fits of several forms. Its error is their scatter, or what the last size has changed."""
    plain = extrapolate(sizes, values)
    if len(fits := _fits(sizes, values)) < _FEWEST_FITS:
        return plain
    earlier = _fits(sizes[:-1], values[:-1])
    moved = abs(np.median(fits) - (np.median(earlier) if len(earlier) else plain.value))
    # Fits to few sizes can agree with each other and all be off. Each further size is trusted to halve that.
    least = abs(np.median(fits) - values[-1]) * 2.0 ** (3 - len(sizes))
    found = Estimate(float(np.median(fits)), float(max(np.std(fits, ddof=1), moved / 2, least, SMALLEST_GAP)))
    return found if found.error < plain.error else plain
