"""Overlaps of symmetric loops, sector by sector.

In a basis where every state is even or odd under one symmetry, all matrices of an overlap have two diagonal
blocks, which saves three quarters of the work. U(1) charges cannot serve, because the metric mixes them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core import Array, Tensors
from ...core.symmetry import Bond
from ..factorization import Overlap, environments, in_matrix_order, overlap
from ._symmetry import Symmetry

_PARITIES = (0, 1)


@dataclass(frozen=True)
class Grading:
    """Parity under the group element `swap`, which is of order two, or the identity if the group has none."""

    swap: int

    @classmethod
    def of(cls, symmetry: Symmetry) -> "Grading":
        action, table = np.hstack([bond.action for bond in symmetry.bonds]), symmetry.group.table
        swaps = np.flatnonzero(table.diagonal() == 0)
        return cls(int(max(swaps, key=lambda g: int(np.sum(action[g] != action[0])))))

    def parities(self, bond: Bond) -> Array:
        """Those of the columns of `basis`."""
        return np.asarray(bond.action[self.swap] < np.arange(bond.size))

    def basis(self, bond: Bond) -> Array:
        """Sums and differences of swapped states. The matrix is its own transpose and inverse."""
        identity = np.eye(bond.size)
        basis = identity[bond.action[self.swap]] + identity * np.where(self.parities(bond), -1, 1)
        return np.asarray(basis / np.linalg.norm(basis, axis=0))


def pair_parities(first: Array, second: Array) -> Array:
    return np.asarray(np.not_equal.outer(first, second).ravel())


def _blocks(positions: Array, rows: Array, columns: Array) -> list[Array]:
    matrix = positions.reshape(len(rows), len(columns))
    return [matrix[np.ix_(rows == parity, columns == parity)] for parity in _PARITIES]


class _Side:
    """Where the entries of each sector lie: in one side of both loops, and in the transfer matrix of the two."""

    def __init__(self, upper: Tensors, lower: Tensors, outer: Tensors) -> None:
        rows, columns = [pair_parities(*upper), pair_parities(*lower)], pair_parities(*outer)
        shapes = [(len(a), *map(len, outer), len(b)) for a, b in (upper, lower)]
        self.shape = shapes[0]
        self.upper, self.lower = (
            _blocks(np.arange(np.prod(shape)).reshape(shape).transpose(0, 3, 1, 2), own, columns)
            for shape, own in zip(shapes, rows, strict=True)
        )
        sizes = [len(x) * len(y) for x, y in zip(self.upper, self.lower, strict=True)]
        self.ends = np.cumsum([0, *sizes]).tolist()
        joined = np.zeros(list(map(len, rows)), int)
        for parity, start, end in zip(_PARITIES, self.ends, self.ends[1:], strict=False):
            joined[np.outer(rows[0] == parity, rows[1] == parity)] = np.arange(start, end)
        joined = joined.reshape(list(map(len, (*upper, *lower)))).transpose(0, 2, 1, 3)
        self.transfer = _blocks(joined, *map(pair_parities, upper, lower))
        self.order = np.argsort(np.concatenate([block.T.ravel() for block in self.transfer]))

    def transfer_blocks(self, upper: Array, lower: Tensors) -> list[Array]:
        joined = np.concatenate([(upper.take(at) @ y.T).ravel() for at, y in zip(self.upper, lower, strict=True)])
        return [joined.take(at) for at in self.transfer]

    def gradient(self, rest: Tensors, lower: Tensors) -> Array:
        joined, gradient = np.concatenate([block.ravel() for block in rest]).take(self.order), np.zeros(self.shape)
        for at, y, start, end in zip(self.upper, lower, self.ends, self.ends[1:], strict=False):
            gradient.ravel()[at] = joined[start:end].reshape(len(at), len(y)) @ y
        return gradient


class GradedOverlap:
    """`overlap` for loops in a graded basis, given the parities on their bonds and on each side's outer legs."""

    def __init__(self, upper: Tensors, lower: Tensors, outer: Sequence[Tensors]) -> None:
        self._sides = []
        for n, legs in enumerate(outer):
            m = (n + 1) % len(outer)
            self._sides.append(_Side((upper[n], upper[m]), (lower[n], lower[m]), legs))

    def split(self, lower: Tensors) -> Sequence[Tensors]:
        """The lower loop in the form that a call takes."""
        return [[y.take(at) for at in side.lower] for side, y in zip(self._sides, lower, strict=True)]

    def __call__(self, upper: Tensors, lower: Sequence[Tensors]) -> Overlap:
        transfer = [side.transfer_blocks(x, y) for side, x, y in zip(self._sides, upper, lower, strict=True)]
        rests = zip(*map(environments, zip(*transfer, strict=True)), strict=True)
        gradients = [side.gradient(rest, y) for side, rest, y in zip(self._sides, rests, lower, strict=True)]
        return float(np.vdot(gradients[0], upper[0])), [4 // len(upper) * gradient for gradient in gradients]


class _PlainOverlap:
    def split(self, lower: Tensors) -> Sequence[Tensors]:
        return [list(map(in_matrix_order, lower))]

    def __call__(self, upper: Tensors, lower: Sequence[Tensors]) -> Overlap:
        return overlap(upper, lower[0])


def overlap_by_sectors(upper: Tensors, lower: Tensors, outer: Sequence[Tensors]) -> GradedOverlap | _PlainOverlap:
    """A `GradedOverlap`, unless there is only one sector."""
    graded = any(parities.any() for parities in (*upper, *lower, *(leg for legs in outer for leg in legs)))
    return GradedOverlap(upper, lower, outer) if graded else _PlainOverlap()
