"""The low levels of a row of blocks and of a row of the rings that replace them."""

import numpy as np

from ..network import Block, Ring, brick_wall, row_matrix, site_tensors, square_moduli, staircase
from ..support import Array, LinearMap, Tensors, leading_eigenpairs
from ..symmetry import Bond, Symmetry

_GROSS_CHANGE = 0.2
"""A lost ground state changes a level by one, and ordinary fits by a few percent."""
_FIRST_ORDER_ERROR = 1e-7
"""Below this error, what first order leaves out is under the eigensolver's tolerance."""
_SAME_STATE = 1e-6
"""Eigenvectors this close give the same eigenvalue."""

LARGEST_DIAGONALIZED = 12
"""Above this bond dimension, a row of blocks costs too much to be applied often."""


def ring_levels(ring: Ring) -> Array:
    """The two largest eigenvalues of a row of two rings, as ``[direction, level]``."""
    # That row and a diagonal of the next block cover the same cylinder.
    return np.array([brick_wall(view).two_largest() for view in ring.next_block().views])


def block_levels(block: Block, ring: Ring, found: Array, error: float) -> Array:
    """The same for a row of two blocks. `found` are the levels of the ring that fits it with this error."""
    if block.bond_dim <= LARGEST_DIAGONALIZED or error > _FIRST_ORDER_ERROR or 1 in block.corners[0].shape:
        return np.array([staircase(view, 4).two_largest() ** 2 for view in block.views])
    pairs = zip(block.views, (ring, ring.turned()), strict=False)
    return found * np.array([level_ratios(view, turned, 2, 2) for view, turned in pairs])


def defect(before: Array, after: Array) -> float:
    """How much the ratio of the two levels has changed."""
    if not np.all(before[:, 0] * after[:, 0] > 0):
        return 1.0
    return float(np.abs(before[:, 1] / before[:, 0] - after[:, 1] / after[:, 0]).max())


def lost_level(block: Block, ring: Ring) -> float:
    """The largest gross change of any level on a cylinder one block round, such as the loss of a third ground state.

    So narrow a cylinder exaggerates small changes, and those count as zero.
    """
    first, middle, last = _gates(ring)
    gates = first, middle.transpose(1, 0, 3, 2), last
    matrix = np.linalg.multi_dot([gate.reshape(gate.shape[0] * gate.shape[1], -1) for gate in gates[::-1]])
    before, after = square_moduli(block), np.sort(np.abs(np.linalg.eigvals(matrix)))[::-1]
    change = float(np.abs(before / before[0] - after / after[0]).max()) if before[0] * after[0] > 0 else 0.0
    return change if change > _GROSS_CHANGE else 0.0


def _gates(ring: Ring) -> Tensors:
    """A row of rings from the bottom up, as three layers of gates ``[out, out, in, in]``."""
    middle = ring.next_block().corners[1].transpose(0, 1, 3, 2)
    return ring.sides[2].transpose(3, 0, 2, 1), middle, ring.sides[0].transpose(1, 2, 0, 3)


def _row_of_rings(gates: Tensors, width: int) -> LinearMap:
    """The gates on `width` pairs of legs; the middle layer is shifted by a leg."""

    def apply(vector: Array) -> Array:
        for gate, move in zip(gates, ((0, 0), (0, -1), (-1, 0)), strict=True):
            vector = np.moveaxis(vector, *move)
            for _ in range(width):
                vector = np.tensordot(vector, gate, ((0, 1), (2, 3)))
        return vector

    return apply


def level_ratios(block: Block, ring: Ring, width: int, count: int) -> Array:
    """The largest eigenvalues of a row of `width` blocks over those of a row of rings, or zero where that fails.

    The blocks cost D² times more, so they are applied only once, between the eigenvectors of the rings. That
    leaves an error of the order of the change squared.
    """
    gates = _gates(ring)
    up, down = (_row_of_rings(g, width) for g in (gates, [gate.transpose(2, 3, 0, 1) for gate in gates[::-1]]))
    shape = ring.sides[0].shape[1:3] * width

    def leading(row: LinearMap, start: Array) -> Array:
        found = leading_eigenpairs(row, start.reshape(shape), count, 1e-9, rightmost=count == 1).vectors.T
        return np.array([(vector / vector[np.abs(vector).argmax()]).real for vector in found])

    kets = leading(up, np.ones(shape) if count == 1 else 1 + np.random.default_rng(0).random(shape))
    even, odd = site_tensors(block)
    upper, lower = row_matrix([even, odd] * width), row_matrix([odd, even] * width)
    if block.symmetry.period <= 2:
        # A half turn makes the bra of the ket and the upper row of the lower, which saves half the work.
        pairs = zip(*_through_lower_row(lower, [ket.reshape(shape) for ket in kets], block.symmetry), strict=True)
        return _quotients([(float(np.vdot(half.T, half)), float(np.vdot(ket.T, up(ket)))) for ket, half in pairs])
    # From this start, a degenerate level gives the left vector that belongs to the right one.
    bras = leading(down, kets.sum(axis=0))
    return _quotients(
        [(y @ upper(lower(x)), y @ up(x.reshape(shape)).ravel()) for y, x in zip(bras, kets, strict=True)]
    )


def _through_lower_row(row: LinearMap, kets: Tensors, symmetry: Symmetry) -> tuple[Tensors, Tensors]:
    """The kets and their images. Two that the symmetry can tell apart afterwards go through as one."""
    below, above = ([symmetry.bond(kind) for kind in kinds] * (kets[0].ndim // 2) for kinds in ((2, 0), (0, 2)))

    def split(vector: Array, legs: list[Bond]) -> Tensors:
        vector = vector.reshape([leg.size for leg in legs])
        mean = np.mean([vector[np.ix_(*images)] for images in zip(*(leg.action for leg in legs), strict=True)], axis=0)
        return mean, vector - mean

    if len(kets) == 2 and np.allclose(parts := split(kets[0] + kets[1], below), kets, atol=_SAME_STATE):
        return parts, split(row(kets[0] + kets[1]), above)
    return kets, [row(ket).reshape([leg.size for leg in above]) for ket in kets]


def _quotients(pairs: list[tuple[float, float]]) -> Array:
    return np.array([exact / fitted if exact * fitted > 0 else 0.0 for exact, fitted in pairs])
