"""Parts of a tensor that never mix, as the even and odd heights of a face model."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ...core import Array, Tensors
from ...core.symmetry import RELATIVE_TOLERANCE, Support
from ..network import half_rows


def restricted(corners: Tensors, states: Tensors) -> list[Array]:
    """With these states on each of the four bonds, in this order."""
    return [t[np.ix_(*(states[(n + k) % 4] for k in (0, 3, 2, 1)))] for n, t in enumerate(corners)]


def _fingerprint(corners: Tensors) -> Array:
    """Z on four small tori."""
    squares = [np.matmul(*half_rows(turned)) for turned in (corners, [*corners[-1:], *corners[:-1]])]
    return np.array([value for matrix in squares for value in (np.trace(matrix), np.vdot(matrix, matrix.T))])


def one_copy(corners: Tensors, noise: float) -> tuple[list[Array], int]:
    """The states of each bond that one copy uses, and the number of copies. Parts that differ stay together."""
    support = Support.of_corners(corners)
    links = np.repeat(support.states[:, 0], 3), support.states[:, 1:].ravel()
    graph = coo_array((np.ones(len(links[0])), links), (sum(support.sizes),) * 2)
    count, labels = connected_components(graph, directed=False)
    parts = [[np.flatnonzero(bond == label) for bond in support.split(labels)] for label in range(count)]
    if count > 1 and all(len(states) for part in parts for states in part):
        prints = np.array([_fingerprint(restricted(corners, part)) for part in parts])
        if prints.all() and np.allclose(prints, prints[0], rtol=16 * (RELATIVE_TOLERANCE + noise), atol=0):
            return parts[0], count
    return [np.arange(size) for size in support.sizes], 1
