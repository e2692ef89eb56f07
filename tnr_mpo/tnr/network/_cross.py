"""The exact overlap of a block with a loop, in D⁸ operations and D⁵ memory."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...core import Array, Tensors, in_parallel

_CACHED = 200_000
"""Entries of a work array."""


def apply_layer(side: Array, corner: Array, matrix: Array) -> Array:
    """
    ::

        α -- X[n] ----------- α' --|
             /  \\                  |
        q --'    p    .------ q' --| matrix
                  \\  /             |
        a ------- T[n+1] ---- a' --|
    """
    a, p, q, b = corner.shape
    half = corner.transpose(1, 0, 2, 3).reshape(p * a, q * b) @ matrix.reshape(side.shape[3], q * b, -1)
    gate = side.transpose(0, 1, 3, 2).reshape(-1, side.shape[3] * p)
    return (gate @ half.reshape(gate.shape[1], -1)).reshape(len(gate) * a, -1)


def cross_overlap(
    corners: Tensors, sides: Tensors, counts: Tensors | None = None
) -> tuple[float, list[Array], list[Array]]:
    """The overlap, and its gradients with respect to the distinct corners and the distinct sides.

    With `counts`, from `Bond.orbit_counts` of the loop's bonds, one state stands for its whole orbit. That saves
    work, and the gradients are right once they have been symmetrised.
    """
    period = len(sides)
    layers = [(sides[n], corners[(n + 1) % period]) for n in range(period)]
    by_corner, by_side = [], []
    for n, (side, corner) in enumerate(layers):
        weights = counts[n] if counts else np.ones(len(side))
        states = np.flatnonzero(weights)
        # A large chain takes one state at a time, so that it stays in the cache.
        shares = np.array_split(states, min(len(states), 1 + len(states) * corner.size * len(side) // _CACHED))
        chain, flops = [layers[(n + k) % period] for k in range(4)], 2 * corner.size * side.size / len(side)
        parts = in_parallel(partial(_pulls, chain, weights), shares, flops * (len(shares) > 1))
        by_side.append(np.zeros_like(side))
        by_side[-1][states] = 4 / period * np.concatenate([on_side for on_side, _ in parts])
        by_corner.append(4 / period * sum((on_corner for _, on_corner in parts[1:]), parts[0][1]))
    return float(np.vdot(by_side[0], sides[0])) * period / 4, by_corner[-1:] + by_corner[:-1], by_side


def _pulls(chain: Sequence[tuple[Array, Array]], weights: Array, states: Array) -> tuple[Array, Array]:
    """The gradients for the first layer's side and corner, with only these states on the loop's bond before it."""
    (side, corner), second, third, (last_side, last_corner) = chain
    rest = np.tensordot(last_side[..., states] * weights[states], last_corner, (2, 1)).transpose(0, 1, 3, 2, 4, 5)
    rest = apply_layer(*second, apply_layer(*third, rest))
    (alpha, i, p, beta), (a, _, q, b) = side[states].shape, corner.shape
    hole = rest.reshape(beta, q * b, alpha * i, a).transpose(2, 0, 3, 1).reshape(alpha * i * beta, -1)
    on_side = hole @ corner.transpose(0, 2, 3, 1).reshape(-1, p)
    on_corner = side[states].transpose(2, 0, 1, 3).reshape(p, -1) @ hole
    return on_side.reshape(alpha, i, beta, p).transpose(0, 1, 3, 2), on_corner.reshape(p, a, q, b).transpose(1, 0, 2, 3)
