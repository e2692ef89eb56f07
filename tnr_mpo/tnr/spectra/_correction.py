"""What the states that a small radial matrix drops do to its levels, in first order.

Those states hardly lead to each other, so one detour through them, between the small matrix's left and right
eigenvectors, holds nearly all that they do.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...core import Array, LinearMap, Subspace, leading_subspace, random_vector
from ._radial_matrix import RadialMatrix

_LEFT_TOLERANCE = 1e-5
"""Left eigenvectors only enter a small correction."""
_NEW = 0.1
"""What is left of a vector below this would carry too much of the eigensolver's noise."""


def _matrix_of(apply: LinearMap, size: int, symmetries: Sequence[tuple[Array, Array]]) -> Array:
    """From few products, given pairs of matrices (before, after) with ``apply(before @ x) = after @ apply(x)``."""
    vectors: list[Array] = []
    images: list[Array] = []
    while len(vectors) < size:
        start = random_vector(size, len(vectors))
        start -= sum((known @ start) * known for known in vectors)
        start /= np.linalg.norm(start)
        waiting = [(start, apply(start))]
        for vector, image in waiting:
            for known, known_image in zip(vectors, images, strict=True):
                vector, image = vector - (share := known @ vector) * known, image - share * known_image
            if (norm := np.linalg.norm(vector)) > _NEW:
                vectors.append(vector / norm)
                images.append(image / norm)
                waiting += [(before @ vectors[-1], after @ images[-1]) for before, after in symmetries]
    return np.asarray(np.array(images).T @ np.array(vectors))


def corrected(
    space: Subspace,
    symmetries: Sequence[LinearMap],
    matrices: tuple[RadialMatrix, RadialMatrix],
    twist: int,
    counts: tuple[int, int],
) -> Array:
    """The first of `matrices` on its invariant `space`, corrected by the second.

    `counts` are the levels that are needed, and the spare ones that were sought with them.
    """
    (coarse, finer), basis, small, count = matrices, space.basis, space.matrix, sum(counts)
    transposed = partial(coarse.apply_transposed, twist=twist)
    left = leading_subspace(transposed, len(basis), counts[0], _LEFT_TOLERANCE, symmetries, counts[1])
    overlaps = left.basis.T @ basis

    def detour(weights: Array) -> Array:
        twice = coarse.apply(finer.apply(basis @ weights, twist, coarse), twist, finer)
        return np.asarray(twice @ left.basis - overlaps @ (small @ small @ weights))

    if len(coarse.rings) == 1 and not twist:
        symmetries = [*symmetries, lambda vector: vector.reshape(coarse.shape[0], -1).T.ravel()]
    pairs = [(space.restricted(symmetry), left.restricted(symmetry)) for symmetry in symmetries]
    values, vectors = np.linalg.eig(left.matrix)
    duals = vectors[:, np.argsort(-np.abs(values))[:count]].T
    inverse = np.linalg.pinv(duals @ overlaps @ small, _LEFT_TOLERANCE**0.5)
    return np.asarray(small + (inverse @ duals @ _matrix_of(detour, len(small), pairs)).real)
