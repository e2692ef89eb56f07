"""The exact overlap of a block with a ring, in D⁸ operations and D⁶ memory."""

import numpy as np

from ..support import Array, Tensors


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

    With `counts`, from `Bond.orbit_counts` of the ring's bonds, one state stands for its whole orbit. That saves
    work, and the gradients are right once they have been symmetrised.
    """
    period = len(sides)
    layers = [(sides[n], corners[(n + 1) % period]) for n in range(period)]
    by_corner, by_side = [], []
    for n, (side, corner) in enumerate(layers):
        weights = counts[n] if counts else np.ones(len(side))
        states, (last_side, last_corner) = np.flatnonzero(weights), layers[(n + 3) % period]
        rest = np.tensordot((last_side * weights)[..., states], last_corner, (2, 1)).transpose(0, 1, 3, 2, 4, 5)
        rest = apply_layer(*layers[(n + 1) % period], apply_layer(*layers[(n + 2) % period], rest))
        (alpha, i, p, beta), (a, _, q, b) = side[states].shape, corner.shape
        hole = rest.reshape(beta, q * b, alpha * i, a).transpose(2, 0, 3, 1).reshape(alpha * i * beta, -1)
        pull = hole @ corner.transpose(0, 2, 3, 1).reshape(-1, p)
        by_side.append(np.zeros_like(side))
        by_side[-1][states] = 4 / period * pull.reshape(alpha, i, beta, p).transpose(0, 1, 3, 2)
        pull = side[states].transpose(2, 0, 1, 3).reshape(p, -1) @ hole
        by_corner.append(4 / period * pull.reshape(p, a, q, b).transpose(1, 0, 2, 3))
    return float(np.vdot(by_side[0], sides[0])) * period / 4, by_corner[-1:] + by_corner[:-1], by_side
