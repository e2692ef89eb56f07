"""Transfer matrices of a block on cylinders. A `twist` is a group element on a string along the cylinder."""

from dataclasses import dataclass, replace

import numpy as np

from ...core import Array, LinearMap, Tensors, leading_eigenpairs, leading_subspace, row_matrix
from ._block import Block
from ._charged_row import charged_row

_TOLERANCE = 1e-10
"""Far below the change that the best fit makes to a level."""
_SMALLEST_CHARGED = 8
"""The blocks of smaller bonds cost more in Python than they save."""


@dataclass(frozen=True)
class Cylinder:
    """A matrix-free transfer matrix.

    `legs` lists the kind of each bond that it cuts, with the sign of its charge. The circumference, and the
    advance of one product, are (right, up) vectors in units of the block.
    """

    apply: LinearMap
    shape: tuple[int, ...]
    legs: tuple[tuple[int, int], ...]
    circumference: tuple[float, float]
    advance: tuple[float, float]

    @property
    def size(self) -> int:
        return int(np.prod(self.shape))

    @property
    def area(self) -> float:
        return self.circumference[0] * self.advance[1] - self.circumference[1] * self.advance[0]

    def moduli(self, count: int, tolerance: float = 1e-9) -> Array:
        """The largest |λ| with multiplicity, padded with zeros."""
        found = np.abs(np.linalg.eigvals(leading_subspace(self.apply, self.size, count, tolerance).matrix))
        return np.r_[np.sort(found)[::-1], np.zeros(count)][:count]

    def two_largest(self) -> Array:
        start = 1 + np.random.default_rng(0).random(self.size)
        return np.r_[np.abs(leading_eigenpairs(self.apply, start, 2, _TOLERANCE).values), 0.0][:2]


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


def square_moduli(block: Block) -> Array:
    return np.sort(np.abs(np.linalg.eigvals(square_matrix(block))))[::-1]


def torus_trace(block: Block) -> float:
    top, bottom = half_rows(block.corners)
    return float(np.vdot(top, bottom.T))


def site_tensors(block: Block) -> tuple[Array, Array]:
    """The two sublattices' tensors as ``[left, up, right, down]``."""
    return block.corners[0].transpose(1, 2, 3, 0), block.corners[1]


def staircase(block: Block, width: int, twist: int = 0) -> Cylinder:
    """One row of `width` corners, then a shift by one corner.

    Its square is the `width`×2 matrix times a translation, so the moduli are the roots of that matrix's,
    and the phases tell spins apart.
    """
    row = list(site_tensors(block)) * (width // 2)
    row[0] = row[0][block.symmetry.bond(3).action[twist]]
    bond, string = block.symmetry.bond, block.symmetry.bond(2).action[twist]
    if bond(0).moduli and width == 4 and not twist and block.bond_dim >= _SMALLEST_CHARGED:
        down = replace(both := bond(0).paired(bond(2)), charges=-both.charges)
        multiply = charged_row(row[:2], bond(3), bond(2).paired(bond(0)), down)
    else:
        multiply = row_matrix(row)
    return Cylinder(
        lambda vector: multiply(vector).reshape(len(string), -1)[string].T.ravel(),
        tuple(tensor.shape[3] for tensor in row),
        ((0, -1), (2, 1)) * (width // 2),
        (width / 2, 0),
        (1 / 2, 1 / 2),
    )


def row_of_blocks(block: Block) -> LinearMap:
    """The 4×2 matrix. The staircase starts one leg further on, and its two steps shift by two more."""
    step, bond = staircase(block, 4).apply, block.symmetry.bond

    def shifted(vector: Array, kind: int) -> Array:
        return vector.reshape(bond(kind).size, -1).T.ravel()

    return lambda vector: shifted(step(step(shifted(vector, 2))), 0)


def brick_wall(block: Block) -> Cylinder:
    """Corners as gates (down, right) → (left, up) on four legs round a diagonal; a product costs D⁶."""
    even, odd = site_tensors(block)
    gates = [t.transpose(0, 1, 3, 2).reshape(t.shape[0] * t.shape[1], -1) for t in (even, odd)]

    def layer(vector: Array, gate: Array) -> Array:
        return np.asarray(gate @ vector.reshape(gate.shape[1], -1) @ gate.T)

    def apply(vector: Array) -> Array:
        # The second layer straddles the ends, so one leg goes round and then returns.
        vector = layer(vector, gates[0]).reshape(even.shape[0], -1).T
        return layer(vector, gates[1]).reshape(-1, odd.shape[1]).T.ravel()

    return Cylinder(apply, (even.shape[3], even.shape[2]) * 2, ((0, -1), (1, 1)) * 2, (1, 1), (-1 / 2, 1 / 2))
