"""Transfer matrices with edges: along a strip, and round a cylinder that ends in them."""

from typing import NamedTuple

import numpy as np

from ...core import Array, LinearMap, Tensors, check_deadline, dominant, row_matrix
from ...tnr.network import Block, site_tensors
from ._bulk import Bulk
from ._state import LEFT, RIGHT, Cell, Sides, closed, turned

_TOLERANCE = 1e-12


def open_row(row: Tensors) -> LinearMap:
    """From the left leg of a row and its down legs, to its right leg and its up legs."""
    gates = [np.ascontiguousarray(x.transpose(2, 0, 3, 1).reshape(x.shape[2], -1, x.shape[1])) for x in row]

    def apply(vector: Array) -> Array:
        check_deadline()
        for gate in gates:
            vector = vector.reshape(gate.shape[1], -1).T @ gate
        return vector.ravel()

    return apply


class Strip(NamedTuple):
    """Two rows of tensors between two edges. `shape` is that of a vector, with the edges' bonds first and last."""

    apply: LinearMap
    shape: tuple[int, ...]

    @classmethod
    def of(cls, block: Block, left: Cell, right: Cell, width: int) -> "Strip":
        """`width` counts tensors, and `right` begins with its leg on the upper row."""
        sites = site_tensors(block)
        rows = [
            [
                left[1 - row].T[None],
                *(sites[(row + n) % 2] for n in range(width)),
                right[row].transpose(1, 0, 2)[:, :, None],
            ]
            for row in (0, 1)
        ]
        upper, lower = map(open_row, rows)
        return cls(lambda vector: upper(lower(vector)), tuple(tensor.shape[1] for tensor in rows[0]))

    @property
    def size(self) -> int:
        return int(np.prod(self.shape))


def _vacuum(block: Block, blocks: int) -> Array:
    even, odd = site_tensors(block)
    upper, lower = row_matrix([even, odd] * blocks), row_matrix([odd, even] * blocks)
    start = 1 + np.random.default_rng(0).random((even.shape[1], odd.shape[1]) * blocks)
    return dominant(lambda vector: upper(lower(vector)), start, _TOLERANCE, False)[1]


def log_overlap(bulk: Bulk, block: Block, sides: Sides, blocks: int) -> float:
    """Of the edge with the vacuum of a cylinder so many blocks round. It is the mean over the two sides."""
    if (block, blocks) not in bulk.vacua:
        vectors = [_vacuum(turned(block, turns), blocks) for turns in (LEFT, RIGHT)[: 1 + (block.symmetry.period > 2)]]
        bulk.vacua[block, blocks] = vectors[0], vectors[-1], float(np.vdot(vectors[0], vectors[-1].T))
    left, right, norm = bulk.vacua[block, blocks]
    with np.errstate(divide="ignore"):
        return float(np.log(abs(closed(sides.left, blocks, left) * closed(sides.right, blocks, right) / norm)) / 2)
