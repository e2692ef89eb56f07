"""Contractions of loops of four tensors ``X[n][α, i, j, β]``, closed over α and β.

A loop that repeats is given by its first one or two tensors alone. Gradients are then taken with respect
to those, so they count every copy.
"""

from collections.abc import Sequence

import numpy as np

from ...core import Array, Tensors

Overlap = tuple[float, list[Array]]
"""A number and its gradient with respect to each tensor of one loop."""


def as_matrix(tensor: Array) -> Array:
    """``X[α, i, j, β]`` as the matrix ``(α β) × (i j)``."""
    a, i, j, b = tensor.shape
    return tensor.transpose(0, 3, 1, 2).reshape(a * b, i * j)


def as_tensor(matrix: Array, shape: Sequence[int]) -> Array:
    a, i, j, b = shape
    return matrix.reshape(a, b, i, j).transpose(0, 2, 3, 1)


def product_flops(tensor: Array) -> float:
    """Those of a product of two square matrices with this many entries each."""
    return float(2 * tensor.size**1.5)


def in_matrix_order(tensor: Array) -> Array:
    """The same tensor, laid out so that `as_matrix` copies nothing."""
    return as_tensor(as_matrix(tensor), tensor.shape)


def dress(tensor: Array, first: Array, second: Array) -> Array:
    """Apply one matrix to each outer leg."""
    a, i, j, b = tensor.shape
    half = (first @ tensor.reshape(a, i, j * b)).reshape(-1, j, b)
    return (second @ half).reshape(a, len(first), len(second), b)


def on_each_leg(tensor: Array, matrices: Tensors) -> Array:
    """Contract each leg with the rows of its own matrix."""
    result = tensor
    for matrix in matrices:
        result = result.reshape(len(matrix), -1).T @ matrix
    return result.reshape(tensor.shape)


def transfer_matrix(upper: Array, lower: Array) -> Array:
    """
    ::

        α --- upper --- β
               |  |            as the matrix (α α') × (β β')
        α' -- lower --- β'
    """
    (a, _, _, b), (c, _, _, d) = upper.shape, lower.shape
    joined = as_matrix(upper) @ as_matrix(lower).T
    return joined.reshape(a, b, c, d).transpose(0, 2, 1, 3).reshape(a * c, b * d)


def environments(transfer: Tensors) -> list[Array]:
    """For each n, the product of the three other matrices round the loop."""
    period = len(transfer)
    # Each product of two neighbours serves the two matrices that it does not hold.
    pairs = {n: transfer[n] @ transfer[(n + 1) % period] for n in range(0, period, 2)}
    return [
        pairs[(n + 1) % period] @ transfer[(n + 3) % period]
        if n % 2
        else transfer[(n + 1) % period] @ pairs[(n + 2) % period]
        for n in range(period)
    ]


def as_gram(environment: Array, upper: Array, lower: Array) -> Array:
    """The environment of two tensors as the matrix ``(α β) × (α' β')``."""
    (a, _, _, b), (c, _, _, d) = upper.shape, lower.shape
    return environment.reshape(b, d, a, c).transpose(2, 0, 3, 1).reshape(a * b, c * d)


def gram_matrices(upper: Tensors, lower: Tensors) -> list[Array]:
    """For each n, the overlap of two loops with both tensors n taken out."""
    return list(map(as_gram, environments(list(map(transfer_matrix, upper, lower))), upper, lower))


def overlap(upper: Tensors, lower: Tensors) -> Overlap:
    """The overlap of two loops, and its gradient with respect to the upper one."""
    copies = 4 // len(upper)
    grams = gram_matrices(upper, lower)
    gradients = [
        as_tensor(copies * (gram @ as_matrix(y)), x.shape) for gram, x, y in zip(grams, upper, lower, strict=True)
    ]
    return float(np.vdot(gradients[0], upper[0])) / copies, gradients


def overlap_alone(upper: Tensors, lower: Tensors) -> float:
    """`overlap` without its gradient."""
    transfer = list(map(transfer_matrix, upper, lower))
    pairs = [transfer[n] @ transfer[(n + 1) % len(upper)] for n in range(0, len(upper), 2)]
    return float(np.vdot(pairs[0], pairs[-1].T))


def infidelity(cross: Overlap, own: Overlap, other_norm: float) -> Overlap:
    """One minus the squared overlap of a loop with another, from its `overlap` with that one and with itself."""
    # A line search may try a loop so large that the square of an overlap overflows.
    fidelity = cross[0] / own[0] * cross[0] / other_norm
    return 1 - fidelity, [
        2 * fidelity / own[0] * (x - own[0] / cross[0] * y) for x, y in zip(own[1], cross[1], strict=True)
    ]


def imbalance(ring: Tensors) -> tuple[float, list[Array]]:
    """How far the two ends of each bond are from having equal Gram matrices, with the gradient.

    A change of gauge on a bond leaves the loop as it is. This cost picks the gauge of least norm, so an
    optimiser cannot lower other, gauge-dependent costs by drifting along it.
    """
    period = len(ring)
    starts = [x.reshape(len(x), -1) for x in ring]
    ends = [x.reshape(-1, x.shape[-1]) for x in ring]
    gaps = [starts[n] @ starts[n].T - ends[n - 1].T @ ends[n - 1] for n in range(period)]
    norm = sum(float(np.vdot(x, x)) for x in ring) / period
    value = sum(float(np.vdot(gap, gap)) for gap in gaps) / (period * norm**2)
    gradients = []
    for n, x in enumerate(ring):
        pull = (gaps[n] @ starts[n]).reshape(x.shape) - (ends[n] @ gaps[(n + 1) % period]).reshape(x.shape)
        gradients.append(4 * (pull / norm - value * x) / (period * norm))
    return value, gradients


def bond_densities(ring: Tensors, laps: int = 3) -> tuple[list[Array], list[Array]]:
    """Gram matrices of the chain to the left and to the right of each bond, with unit trace.

    Bond n joins tensors n-1 and n. The iteration starts from rank one, so that of a loop which runs round
    the loop and touches no outer leg, a single state gets all the weight. That start also leaves the densities
    coherent between U(1) charges, as a critical environment is; removing that triples spin ice's fit errors.
    """
    period = len(ring)
    transfer = [transfer_matrix(x, x) for x in ring]
    left = [np.ones((len(x), len(x))) for x in ring]
    right = [np.ones((len(x), len(x))) for x in ring]
    for step in range(4 * laps):
        n, m = step % period, (-1 - step) % period
        ahead = (left[n].ravel() @ transfer[n]).reshape(ring[n].shape[-1], -1)
        behind = (transfer[m] @ right[(m + 1) % period].ravel()).reshape(len(ring[m]), -1)
        left[(n + 1) % period], right[m] = ahead / np.trace(ahead), behind / np.trace(behind)
    return left, right
