"""Other bases of the bonds in which a tensor may show more symmetry. All keep Z exactly."""

from collections.abc import Iterator

import numpy as np

from ..support import Array
from ..symmetry import permutation_symmetries
from ..vumps import Balancer, polar

_ROTATED_SIZE = 8
"""Larger bonds have too many local maxima for a few starts to find the basis."""
_STARTS = 4
_ITERATIONS = 400
"""The ascent converges linearly, and this reaches rounding where it converges at all."""
_STILL = 1e-14
"""A rotation that moves less has converged to rounding."""


def in_basis(tensor: Array, across: Array, along: Array) -> Array:
    """The columns of the two matrices are the new states."""
    for matrix in (np.linalg.inv(across).T, np.linalg.inv(along).T, across, along):
        tensor = np.tensordot(tensor, matrix, (0, 0))
    return tensor


def unstaggered(tensor: Array, noise: float) -> Array | None:
    """With a symmetry applied to every second site, if that makes neighbours more alike, as in an antiferromagnet."""
    group = permutation_symmetries(tensor, noise)
    # Each site is the one before it after one symmetry to the right, and after another one downwards.
    pairs = [(g, h) for g in group for h in group if all(np.array_equal(g[k][h[k]], h[k][g[k]]) for k in (0, 1))]
    twisted = [tensor[:, :, g[0]][..., h[1]] for g, h in pairs]
    traces = np.array([np.einsum("lulu", each) for each in twisted])
    best = int(np.argmax(traces >= traces.max() * (1 - 1e-6)))
    return twisted[best] if best else None


def balanced(tensor: Array) -> Array:
    """In the gauge of least norm that is nearest to the given basis. There every symmetry is orthogonal."""
    balancer = Balancer([tensor])
    balancer.balance(0.0)
    return in_basis(balancer.tensors[0], *(polar(into) for into, _ in balancer.gauges))


def concentrated(tensor: Array) -> Iterator[Array]:
    """In the orthogonal bases that maximise the sum of cubed entries.

    A symmetry leaves that sum alone, so it only permutes the states of such a basis or changes their signs.
    """
    rng = np.random.default_rng(0)
    for start in range(_STARTS if max(tensor.shape) <= _ROTATED_SIZE else 0):
        current = in_basis(tensor, *(polar(np.eye(n) + start * rng.normal(size=(n, n))) for n in tensor.shape[:2]))
        for _ in range(_ITERATIONS):
            squares = current**2
            pulls = [
                np.tensordot(current, squares, (rest, rest)) + np.tensordot(current, squares, (other, other))
                for rest, other in (((1, 2, 3), (0, 1, 3)), ((0, 2, 3), (0, 1, 2)))
            ]
            # Without this shift the iteration overshoots, since each rotation acts on two legs.
            turns = [polar(pull + np.linalg.norm(pull, 2) * np.eye(len(pull))) for pull in pulls]
            current = in_basis(current, *turns)
            if max(np.abs(turn - np.eye(len(turn))).max() for turn in turns) < _STILL:
                yield current
                break
