"""A continuous transition from states of several χ, which all lie on one curve once they are scaled.

With ξ the correlation length of each state, S - (c/6) log ξ and m ξ^Δ are functions of (g - g_c) ξ^(1/ν) alone
(Vanhecke et al., arXiv:1907.08603). States with order lie on one such function, and those without it on another.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ..core import Array, Estimate
from ._branches import BROKEN, UNBROKEN
from ._scaling import SMALLEST_SHARE

_DEGREES = (2, 3)
_SPAN = 6.5
"""A fit takes the χ from the largest over this."""
_FEWEST_CHIS = 5
_FADED = 0.5
"""Below this share, the order of one χ is about to vanish as a root, which no polynomial follows."""


class Sample(NamedTuple):
    point: float
    chi: int
    length: float
    entropy: float
    order: float


class Collapse(NamedTuple):
    """`dimension` is that of the order parameter."""

    place: Estimate
    inverse_nu: Estimate
    central_charge: Estimate
    dimension: Estimate


def _usable(samples: Sequence[Sample]) -> list[Sample]:
    top = max(sample.chi for sample in samples)
    most = {chi: max(x.order for x in samples if x.chi == chi) for chi in {sample.chi for sample in samples}}
    return [
        x
        for x in samples
        if x.chi >= top / _SPAN and (x.order < UNBROKEN or x.order > max(_FADED * most[x.chi], BROKEN))
    ]


def _fit(samples: Sequence[Sample], degree: int, start: Array, width: float) -> Array:
    """The place, 1/ν, c and Δ. The last two and the polynomials are linear, so only the first two are searched."""
    points, _, lengths, entropies, orders = np.array(samples).T
    logs, is_ordered = np.log(lengths), orders > BROKEN

    def solved(place: float, power: float) -> tuple[float, float, Array]:
        scaled = (points - place) * np.exp(power * (logs - logs.max()))
        powers = np.vander(scaled / np.abs(scaled).max(), degree + 1, increasing=True)
        # There are fewer states without order, and their entropy changes less.
        design = np.column_stack([logs, powers * is_ordered[:, None], powers[:, :degree] * ~is_ordered[:, None]])
        own, values = design[is_ordered, : degree + 2], np.log(orders[is_ordered])
        of_entropy, of_order = (
            np.linalg.lstsq(design, entropies, rcond=None)[0],
            np.linalg.lstsq(own, values, rcond=None)[0],
        )
        return 6 * of_entropy[0], -of_order[0], np.r_[design @ of_entropy - entropies, own @ of_order - values]

    bounds = [start[0] - 5 * width, 0.2], [start[0] + 5 * width, 3.0]
    found = least_squares(lambda x: solved(*x)[2], start, bounds=bounds, x_scale=[width, 1.0]).x
    return np.r_[found, solved(*found)[:2]]


def collapse(samples: Sequence[Sample], guess: float, width: float) -> Collapse | None:
    """For a place within a few `width` of the `guess`. Each χ has an offset of its own, so the errors come from leaving
    out each in turn, and from the degree of the polynomials."""
    samples = _usable(samples)
    if len(chis := sorted({x.chi for x in samples if x.order > BROKEN})) < _FEWEST_CHIS:
        return None
    fits = [_fit(samples, degree, np.array([guess, 1.0]), width) for degree in _DEGREES]
    others = [_fit([x for x in samples if x.chi != chi], _DEGREES[0], fits[0][:2], width) for chi in chis]
    values = np.mean(fits, axis=0)
    floors = SMALLEST_SHARE * np.r_[width, values[1:]]
    errors = np.sqrt((len(chis) - 1) * np.var(others, axis=0) + np.ptp(fits, axis=0) ** 2 + floors**2)
    return Collapse(*map(Estimate, values.tolist(), errors.tolist()))
