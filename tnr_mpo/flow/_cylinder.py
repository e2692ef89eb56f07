"""Transfer matrices of a block on cylinders.

Each cylinder is described by its circumference, as a vector in units of the block's width and height, and
by the number of corners in one period. A `twist` is a group element inserted along the cylinder.
"""

from dataclasses import dataclass

import numpy as np

from .._eigensolver import Subspace, leading_eigenpairs, leading_subspace
from .._types import Array, LinearMap, Tensors
from ._block import Block


@dataclass(frozen=True)
class Cylinder:
    """A matrix-free transfer matrix; `legs` lists the kind of each bond it cuts, with -1 where it starts."""

    apply: LinearMap
    shape: tuple[int, ...]
    legs: tuple[tuple[int, int], ...]
    circumference: tuple[float, float]
    corners: int

    @property
    def size(self) -> int:
        return int(np.prod(self.shape))

    def subspace(self, count: int) -> Subspace:
        return leading_subspace(self.apply, self.size, count)

    def moduli(self, count: int) -> Array:
        """The largest |λ| with multiplicity, padded with zeros."""
        found = np.sort(np.abs(np.linalg.eigvals(self.subspace(count).matrix)))[::-1]
        return np.r_[found, np.zeros(count)][:count]

    def leading(self, tolerance: float = 1e-11) -> float:
        return float(abs(leading_eigenpairs(self.apply, np.ones(self.size), 1, tolerance).values[0]))


def half_rows(corners: Tensors) -> tuple[Array, Array]:
    """The top and bottom halves of a block closed sideways, each as a matrix from below to above."""
    t0, t1, t2, t3 = corners
    top = np.tensordot(t0, t1, ((1, 3), (2, 0))).transpose(1, 2, 0, 3)
    bottom = np.tensordot(t3, t2, ((0, 2), (3, 1))).transpose(1, 2, 0, 3)
    return top.reshape(top.shape[0] * top.shape[1], -1), bottom.reshape(-1, top.shape[0] * top.shape[1])


def square_matrix(block: Block) -> Array:
    """The 2×2 transfer matrix."""
    top, bottom = half_rows(block.corners)
    return top @ bottom


def torus_trace(block: Block) -> float:
    top, bottom = half_rows(block.corners)
    return float(np.vdot(top, bottom.T))


def site_tensors(block: Block) -> tuple[Array, Array]:
    """The two sublattices' tensors as ``[left, up, right, down]``."""
    return block.corners[0].transpose(1, 2, 3, 0), block.corners[1]


def _apply_row(row: Tensors, vector: Array) -> Array:
    """Multiply a vector on the down legs by a periodic row, one value of the closing bond at a time."""
    middle = [
        np.ascontiguousarray(t.transpose(1, 2, 0, 3)).reshape(t.shape[1] * t.shape[2], -1) for t in row[1:-1]
    ]
    first, last = row[0], row[-1]
    pieces = len(first) if vector.size * len(first) ** 2 > 1e6 else 1
    total = 0.0
    for start, end in zip(np.split(first, pieces), np.split(last, pieces, axis=2), strict=True):
        state = start.reshape(-1, first.shape[3]) @ vector.reshape(first.shape[3], -1)
        done = len(start) * first.shape[1]
        for gate, tensor in zip(middle, row[1:-1], strict=True):
            state = gate @ state.reshape(done, gate.shape[1], -1)
            done *= tensor.shape[1]
        closing = end.transpose(2, 0, 3, 1).reshape(len(start), -1, last.shape[1])
        total = total + (state.reshape(len(start), -1, closing.shape[1]) @ closing).sum(axis=0)
    return np.asarray(total).ravel()


def rows(block: Block, width: int, twist: int = 0, transpose: bool = False) -> Cylinder:
    """Two rows of `width` corners: the 2×2 and 4×2 matrices."""
    even, odd = site_tensors(block)
    top, bottom = [even, odd] * (width // 2), [odd, even] * (width // 2)
    top[0] = top[0][block.symmetry.bond(3).action[twist]]
    bottom[0] = bottom[0][block.symmetry.bond(1).action[twist]]
    shape = tuple(tensor.shape[1] for tensor in top)
    if transpose:
        top, bottom = ([t.transpose(0, 3, 2, 1) for t in row] for row in (bottom, top))
    legs = ((2, 1), (0, -1)) * (width // 2)
    return Cylinder(lambda v: _apply_row(top, _apply_row(bottom, v)), shape, legs, (width / 2, 0), 2 * width)


def brick_wall(block: Block, width: int, twist: int = 0) -> Cylinder:
    """Corners as gates (right, down) → (up, left) on `width` legs round a diagonal; each costs D^(width+2)."""
    gates = []
    for tensor in site_tensors(block):
        left, up, right, down = tensor.shape
        gates.append(tensor.transpose(0, 1, 3, 2).reshape(left * up, down * right))
    even, odd = site_tensors(block)
    shape = (even.shape[3], even.shape[2]) * (width // 2)
    string = block.symmetry.bond(3).action[twist]
    back = np.argsort(block.symmetry.bond(0).action[twist])

    def layer(vector: Array, gate: Array) -> Array:
        for _ in range(width // 2):
            vector = vector.reshape(gate.shape[1], -1).T @ gate.T
        return vector

    def apply(vector: Array) -> Array:
        # The second layer straddles the ends, so one leg crosses the string and then returns.
        vector = layer(vector, gates[0]).reshape(even.shape[0], -1)[string].T
        return layer(vector, gates[1]).reshape(-1, odd.shape[1]).T[back].ravel()

    return Cylinder(apply, shape, ((0, -1), (1, 1)) * (width // 2), (width / 4, width / 4), width)
