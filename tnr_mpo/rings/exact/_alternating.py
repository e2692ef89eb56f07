"""A conservation law whose sign alternates from site to site, as the number of dimers on a row's bonds does."""

from fractions import Fraction
from math import lcm

import numpy as np
import scipy.linalg

from ...core import Array
from ...core.symmetry import Support

_LARGEST_CHARGE = 8
_NOISE = 1e-8


def alternating_charges(tensor: Array, neighbours: Array) -> Array | None:
    """Of the vertical states, if there is exactly one such law that the allowed `neighbours` do not fix already.

    Each tensor's charges left + right + up ± down then add up to one number, which its neighbour takes away again.
    """
    for sign in (1, -1):
        support = Support.of([tensor], [(0, 1, 0, 1)], (1, 1, 1, sign))
        equations = support.equations(np.arange(len(support.states))).astype(float)
        equations -= equations[0].copy()
        vertical = scipy.linalg.null_space(equations.T @ equations, _NOISE)[len(tensor) :]
        # A charge of which neighbours always have the same sum and difference tells no states apart.
        first, second = np.nonzero(neighbours)
        if not (len(first) and vertical.size):
            continue
        spreads = np.abs(vertical[first] - vertical[second]).std(axis=0)
        u, s, _ = np.linalg.svd(vertical - vertical[0], full_matrices=False)
        if np.sum(s > _NOISE) != 1 or spreads.max() < _NOISE:
            continue
        direction = u[:, 0] / u[np.argmax(np.abs(u[:, 0]).round(9)), 0]
        scale = lcm(*(Fraction(value).limit_denominator(_LARGEST_CHARGE).denominator for value in direction))
        if np.allclose(charges := np.rint(direction * scale), direction * scale, rtol=0, atol=1e-6):
            return np.asarray(charges, int)
    return None
