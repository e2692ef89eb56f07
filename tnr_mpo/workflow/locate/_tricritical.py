"""The search along two parameters, for the point at which the two lowest levels both stand still."""

import os
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from ...core import TINY, Array, numeric_array, require_real
from .._method import Progress
from ._family import Family, checked_bond_dim
from ._limit import limit_of
from ._result import NoTransitionError, TricriticalPoint

_SHARE = 0.4
"""Of the time limit. The rest is for the conformal data."""
_MATCHED = 1e-7
"""Of the logarithms of two gaps. The extrapolation needs no better."""
_DISTINCT = 1e-7
_LEVELS = 6
_FIRST_WIDTH = 3
"""A ring of two tensors doubles each bond."""


def _second_level(family: Family, point: tuple[float, ...]) -> int:
    """The first that is no partner of the lowest."""
    gaps = family.gaps(point, next(w for w in family.widths(point) if w >= _FIRST_WIDTH), _LEVELS)
    return max(int(np.argmax(gaps > gaps[0] + _DISTINCT)), 1)


def _matched(family: Family, widths: tuple[int, int], level: int, start: Array, scales: Array) -> Array | None:
    def misses(shift: Array) -> Array:
        point = tuple(start + shift * scales)
        narrow, wide = (family.gaps(point, width, level + 1)[[0, level]] + TINY for width in widths)
        return np.asarray(np.log(wide / narrow))

    def slopes(shift: Array) -> Array:
        return np.array([misses(shift + 1e-5 * unit) - misses(shift) for unit in np.eye(2)]).T / 1e-5

    found = least_squares(misses, np.zeros(2), slopes, xtol=1e-6, ftol=1e-3, gtol=None, max_nfev=40)
    return start + found.x * scales if np.abs(found.fun).max() < _MATCHED else None


def find_tricritical_point(
    family: Callable[[float, float], Any],
    start: tuple[float, float],
    bond_dim: int | None = None,
    *,
    reach: tuple[float, float] | None = None,
    width: float = 1e-3,
    time_limit: float = 600.0,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> TricriticalPoint:
    """Find the point with two relevant couplings near `start`, from exact rings.

    Parameters
    ----------
    family
        Gives the model, array or chain for the values of two parameters.
    start
        A guess of both.
    bond_dim, **options
        Those of the `run` that gives the conformal data.
    reach
        How far off each guess may be; by default a twentieth of its value.
    width, time_limit, out, progress
        As for `find_critical_point`.

    Returns
    -------
    TricriticalPoint
        With a ``value`` and an ``error`` for each parameter, and the conformal data ``cft``.

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> found = tm.find_tricritical_point(tm.models.blume_capel, (1.6, 1.95), 4, width=0.1, steps=12)
    >>> [round(value) for value in found.value]
    [2, 2]
    """
    point = numeric_array("start", start, 1)
    scales = np.where(point, np.abs(point), 1.0) / 20 if reach is None else numeric_array("reach", reach, 1)
    if not point.shape == scales.shape == (2,) or np.iscomplexobj(point + scales) or not scales.min() > 0:
        raise ValueError(f"start and reach must be two real numbers each, and reach positive, got {start} and {reach}")
    bond_dim = checked_bond_dim(bond_dim, options)
    goal = require_real("width", width, 0) / 10
    models = Family(family, time_limit, Path(out) if out else None, progress or (lambda *_: None))
    models.adapt([tuple(point)])
    level, sizes = _second_level(models, tuple(point)), []
    places: list[Array] = []
    widths = (w for w in models.widths(tuple(point)) if w >= _FIRST_WIDTH)
    errors = np.full(2, np.inf)
    for pair in pairwise(models.in_time(widths, _SHARE)):
        if (found := _matched(models, pair, level, places[-1] if places else point, scales)) is not None:
            sizes.append(sum(pair) / 2)
            places.append(found)
            value, errors = np.array([limit_of(np.array(sizes), each) for each in np.array(places).T]).T
        if (found is None and (places or pair[0] > 2 * _FIRST_WIDTH)) or (len(places) > 4 and errors.max() < goal):
            break
    if not places:
        raise NoTransitionError(
            f"could not tell whether there is a tricritical point near {tuple(start)}: on the rings that were solved, "
            "two levels never stand still at once",
            "undecided",
        )
    cft = models.conformal_data(tuple(value), bond_dim, options)
    curves = {"where two levels cross, by width": np.array(places), "limit": value[None]}
    converged = bool(len(places) > 2 and np.all(errors < scales))
    return TricriticalPoint(
        (value[0].item(), value[1].item()), (errors[0].item(), errors[1].item()), converged, cft, curves
    )
