"""The low levels of a row of blocks and of a row of the loops that replace them, and what a fit has changed in them."""

import numpy as np

from ...core import Array
from ..network import Block, Loop, Metric, brick_wall, square_moduli, staircase
from ._first_order import NearbyRows, levels_from_loops, row_gates, wide_ratio

_GROSS_CHANGE = 0.2
"""A lost ground state changes a level by one, and ordinary fits by a few percent."""
_FIRST_ORDER_ERROR = 1e-7
"""Below this error, what first order leaves out is under the eigensolver's tolerance."""
_CLOSE_ERROR = 3e-5
"""Below this error, loops and blocks have nearly the same eigenvectors."""
_LARGEST_CHEAP = 6
"""Up to this bond dimension, a row of blocks is diagonalised in milliseconds."""

LARGEST_DIAGONALIZED = 12
"""Above this bond dimension, a row of blocks costs too much to be applied often."""


def ring_levels(ring: Loop) -> Array:
    """The two largest eigenvalues of a row of two loops, as ``[direction, level]``."""
    # That row and a diagonal of the next block cover the same cylinder.
    return np.array([brick_wall(view).two_largest() for view in ring.next_block().views])


class DiagonalizedRows:
    """`NearbyRows` without its approximation."""

    def __init__(self, ring: Loop) -> None:
        self.own = ring_levels(ring)

    def of_ring(self, ring: Loop) -> Array:
        return ring_levels(ring)

    def largest(self, ring: Loop) -> float:
        return float(brick_wall(ring.next_block()).two_largest()[0])

    def of_block(self, block: Block, metric: Metric) -> Array:
        return np.array([staircase(view, 4).two_largest() ** 2 for view in block.views])


class RowsFromLoops(DiagonalizedRows):
    """With a few products of the blocks' row, in place of an eigensolver's dozens."""

    def __init__(self, ring: Loop) -> None:
        super().__init__(ring)
        self._views = [ring, ring.turned()]

    def of_block(self, block: Block, metric: Metric) -> Array:
        return np.array(list(map(levels_from_loops, block.views, self._views)))


Rows = DiagonalizedRows | NearbyRows


def rows_round(ring: Loop, block: Block, error: float) -> Rows:
    """For a loop that fits `block` with this error."""
    if error > _CLOSE_ERROR or block.bond_dim <= _LARGEST_CHEAP or 1 in block.corners[0].shape:
        return DiagonalizedRows(ring)
    is_nearby = block.bond_dim > LARGEST_DIAGONALIZED and error <= _FIRST_ORDER_ERROR
    return NearbyRows(ring) if is_nearby else RowsFromLoops(ring)


def defect(before: Array, after: Array) -> float:
    """How much the ratio of the two levels has changed."""
    if not np.all(before[:, 0] * after[:, 0] > 0):
        return 1.0
    return float(np.abs(before[:, 1] / before[:, 0] - after[:, 1] / after[:, 0]).max())


def lost_level(block: Block, ring: Loop) -> float:
    """The largest gross change of any level on a cylinder one block round, such as the loss of a third ground state.

    So narrow a cylinder exaggerates small changes, and those count as zero.
    """
    first, middle, last = row_gates(ring)
    gates = first, middle.transpose(1, 0, 3, 2), last
    matrix = np.linalg.multi_dot([gate.reshape(gate.shape[0] * gate.shape[1], -1) for gate in gates[::-1]])
    before, after = square_moduli(block), np.sort(np.abs(np.linalg.eigvals(matrix)))[::-1]
    change = float(np.abs(before / before[0] - after / after[0]).max()) if before[0] * after[0] > 0 else 0.0
    return change if change > _GROSS_CHANGE else 0.0


def bias_and_spread(
    block: Block, ring: Loop, error: float, before: float, after: float, wide: bool
) -> tuple[float, float]:
    """As `Step` describes them, from the largest eigenvalues of a row of two blocks and of two loops.

    `wide` asks for three blocks round as well.
    """
    if not before * after > 0:
        return 0.0, 1.0
    narrow = float(np.log(before / after) / 2)
    if not wide or max(block.bond_dim, *(len(side) for side in ring.sides)) > LARGEST_DIAGONALIZED:
        return narrow, 0.0
    ratio = wide_ratio(block, ring, error)
    return (float(np.log(ratio) / 3), abs(float(np.log(ratio) / 3) - narrow)) if ratio > 0 else (narrow, 1.0)
