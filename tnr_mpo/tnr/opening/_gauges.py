"""Other bases of the bonds in which a tensor may show more symmetry. All keep Z exactly."""

from collections.abc import Iterator

import numpy as np

from ...core import Array, polar
from ...core.symmetry import Balancer, permutation_symmetries
from ._standard_form import in_basis

_ROTATED_SIZE = 8
"""Larger bonds have too many local maxima for a few starts to find the basis."""
_STARTS = 4
_ITERATIONS = 400
"""The ascent converges linearly, and this reaches rounding where it converges at all."""
_STILL = 1e-14
"""A rotation that moves less has converged to rounding."""

Bases = tuple[Array, Array]
"""The new horizontal and vertical states, as columns."""


def unstaggered(tensor: Array, noise: float) -> tuple[Array, Array] | None:
    """With a symmetry applied to every second site, if that makes neighbours more alike, as in an antiferromagnet.

    Also returns how the horizontal states of each row differ from those of the row above.
    """
    group = permutation_symmetries(tensor, noise)
    # Each site is the one before it after one symmetry to the right, and after another one downwards.
    pairs = [(g, h) for g in group for h in group if all(np.array_equal(g[k][h[k]], h[k][g[k]]) for k in (0, 1))]
    twisted = [tensor[:, :, g[0]][..., h[1]] for g, h in pairs]
    traces = np.array([np.einsum("lulu", each) for each in twisted])
    best = int(np.argmax(traces >= traces.max() * (1 - 1e-6)))
    return (twisted[best], pairs[best][1][0]) if best else None


def balancing(tensor: Array) -> Bases:
    """The gauge of least norm that is nearest to the given basis. There every symmetry is orthogonal."""
    balancer = Balancer([tensor])
    balancer.balance(0.0)
    across, along = (out @ polar(into) for into, out in balancer.gauges)
    return across, along


def sign_gauge(tensor: Array) -> Bases | None:
    """Signs of the states, and one of the whole tensor, that make it nonnegative: linear equations modulo two."""
    sizes, entries = tensor.shape[:2], np.argwhere(tensor)
    bits = np.array([2 << k for k in range(sum(sizes) + 1)], object)
    # An equation is a number whose lowest bit is its right-hand side.
    equations = np.bitwise_xor.reduce(bits[entries + [1, 1 + sizes[0]] * 2], axis=1) + 2 + (tensor[tensor != 0] < 0)
    pivots: dict[int, int] = {}
    for equation in set(equations.tolist()):
        while equation.bit_length() in pivots:
            equation ^= pivots[equation.bit_length()]
        if equation == 1:
            return None
        if equation:
            pivots[equation.bit_length()] = equation
    solution = 1
    for length, equation in sorted(pivots.items()):
        solution |= (equation & solution).bit_count() % 2 << length - 1
    signs = np.where((bits & solution).astype(bool), -1.0, 1.0)
    return np.diag(signs[1 : 1 + sizes[0]]), np.diag(signs[1 + sizes[0] :])


def concentrating(tensor: Array) -> Iterator[Bases]:
    """The orthogonal bases that maximise the sum of cubed entries.

    A symmetry leaves that sum alone, so it only permutes the states of such a basis or changes their signs.
    """
    rng = np.random.default_rng(0)
    for start in range(_STARTS if max(tensor.shape) <= _ROTATED_SIZE else 0):
        across, along = (polar(np.eye(n) + start * rng.normal(size=(n, n))) for n in tensor.shape[:2])
        for _ in range(_ITERATIONS):
            current = in_basis(tensor, across, along)
            squares = current**2
            pulls = [
                np.tensordot(current, squares, (rest, rest)) + np.tensordot(current, squares, (other, other))
                for rest, other in (((1, 2, 3), (0, 1, 3)), ((0, 2, 3), (0, 1, 2)))
            ]
            # Without this shift the iteration overshoots, since each rotation acts on two legs.
            turns = [polar(pull + np.linalg.norm(pull, 2) * np.eye(len(pull))) for pull in pulls]
            across, along = across @ turns[0], along @ turns[1]
            if max(np.abs(turn - np.eye(len(turn))).max() for turn in turns) < _STILL:
                yield across, along
                break
