"""The Gauss-Newton Hessian of the fixed-point equations, as a dense matrix over the loops' free entries."""

from collections.abc import Iterable, Sequence
from itertools import combinations_with_replacement, product

import numpy as np
from numpy.typing import DTypeLike

from ...core import Array, Tensors, in_parallel
from ..ansatz import Symmetry
from ..factorization import Orbits
from ..network import Metric, cross_holes, own_holes

_STRIP = 200


class Jacobian:
    """The derivatives of a block's entries, given with a row for each entry of the sides.

    A slice ``X[α, :, :, β]`` enters only the corners' entries with α and β on two legs, so products go slice by slice.
    """

    def __init__(self, transposed: Array, slices: Sequence[Array], dtype: DTypeLike) -> None:
        self._parts = []
        for sides in slices:
            corners = np.flatnonzero((rows := transposed[sides]).any(axis=0))
            self._parts.append((sides, corners, rows[:, corners].astype(dtype)))

    def add_pulled_back(self, total: Array, factor: float, matrix: Array) -> None:
        """``total += factor * jacobian.T @ matrix``."""

        def add(part: tuple[Array, Array, Array]) -> None:
            sides, corners, derivatives = part
            total[sides] += factor * derivatives @ matrix[corners]

        in_parallel(add, self._parts, 2 * max(part[2].size for part in self._parts) * matrix.shape[1])


class Mismatch:
    """One equation: a loop with the free entries `sides` equals a block with the symmetry `block`.

    The block is made from a loop with the free entries `source`, and then its corner n becomes corner n + `turn`.
    """

    def __init__(self, sides: Orbits, block: Symmetry, source: Orbits, turn: int) -> None:
        self.sides, self.source, self.turn = sides, source, turn
        self.corners, self.tied = block.corner_orbits(), block.corner_orbits(tie_opposite=True)
        self.fold = self.corners.merging_into(self.tied)
        slices = [x.transpose(0, 3, 1, 2).reshape(len(x) * x.shape[3], -1) for x in source.numbers]
        self.slices = [np.unique(each) for each in {row.max(): row for x in slices for row in x}.values()]

    def hessians(
        self, corners: Tensors, sides: Tensors, metric: Metric, dtype: DTypeLike
    ) -> tuple[Array, Array, Array]:
        """The parts block-block, loop-block and loop-loop, with the block's entries as in `tied`.

        Of the last, only the symmetric part counts.
        """
        on_corners, on_sides = (
            [_rounded((root @ root for root in legs(n)), dtype) for n in range(len(sides))]
            for legs in (metric.corner_legs, metric.side_legs)
        )
        corners, sides = _rounded(corners, dtype), _rounded(sides, dtype)
        block = self.fold.astype(dtype) @ own_holes(corners, on_corners, self.corners, self.tied)
        _symmetrize(block)
        cross = cross_holes(sides, corners, on_sides, self.sides, self.tied)
        ring = own_holes(sides, on_sides, self.sides, self.sides)
        # Block and loop are of fourth order in their entries, so each form is 16 times a squared norm.
        t, x = self.tied.reduce(corners).astype(dtype), self.sides.reduce(sides).astype(dtype)
        block_norm, ring_norm = float(t @ block @ t) / 16, float(x @ ring @ x) / 16
        scales = 2 / block_norm, -2 / (block_norm * ring_norm) ** 0.5, 2 / ring_norm
        # A difference in size costs nothing, so the direction of the block itself is projected out.
        on_block, on_ring = block @ t * (scales[0] / 32**0.5), cross @ t * (scales[1] / 32**0.5)
        projections = (on_block, on_block), (on_ring, on_block), (on_ring, on_ring)
        for matrix, scale, (left, right) in zip((block, cross, ring), scales, projections, strict=True):
            for strip in _strips(len(matrix)):
                matrix[strip] *= scale
                matrix[strip] -= np.outer(left[strip], right)
        return block, cross, ring

    def jacobian(self, sides: Tensors, dtype: DTypeLike) -> Jacobian:
        """How the block's free entries depend on those of the sides that make it."""
        period, size = len(sides), self.tied.size
        result, weights = np.zeros(self.source.size * size), self.source.expand(np.ones(self.source.size))
        for k, span, entries, factors in self.tied.leaders:
            a, p, q, b = np.unravel_index(entries, self.tied.numbers[k].shape)
            n, m = (k - self.turn) % period, (k + 2 - self.turn) % period
            rows = np.arange(span.start, span.stop)[:, None, None]
            for own, facing, (c, d), (e, f) in ((n, m, (a, b), (q, p)), (m, n, (q, p), (a, b))):
                pulls = sides[facing][e, :, :, f].transpose(0, 2, 1) * weights[own][c, :, :, d] * factors[:, None, None]
                np.add.at(result, (rows + size * self.source.numbers[own][c, :, :, d]).ravel(), pulls.ravel())
        return Jacobian(result.reshape(-1, size), self.slices, dtype)


def _strips(size: int) -> list[slice]:
    """Work on whole matrices goes by these, which stay in the cache and need no large temporaries."""
    return [slice(start, start + _STRIP) for start in range(0, size, _STRIP)]


def _symmetrize(matrix: Array) -> None:
    for rows, columns in combinations_with_replacement(_strips(len(matrix)), 2):
        matrix[rows, columns] = mean = (matrix[rows, columns] + matrix[columns, rows].T) / 2
        matrix[columns, rows] = mean.T


def _transposed(matrix: Array) -> Array:
    result = np.empty(matrix.shape[::-1], matrix.dtype)
    for rows, columns in product(*map(_strips, matrix.shape)):
        result[columns, rows] = matrix[rows, columns].T
    return result


def _rounded(arrays: Iterable[Array], dtype: DTypeLike) -> list[Array]:
    """Entries below rounding become zero, since their products would be denormal and slow."""
    return [np.where(np.abs(x) > np.finfo(dtype).eps / 8 * np.abs(x).max(), x, 0).astype(dtype) for x in arrays]


def cycle_hessian(
    equations: Sequence[Mismatch],
    blocks: Sequence[Tensors],
    cycle: Sequence[Tensors],
    metrics: Sequence[Metric],
    anchor_weight: float,
    balance: float,
    dtype: DTypeLike,
) -> Array:
    """The Hessian of the mismatches, of the first block's distance from its anchor, and of the imbalance."""
    ends = np.cumsum([0, *(equation.sides.size for equation in equations)])
    spans, result = list(map(slice, ends, ends[1:])), np.zeros((ends[-1], ends[-1]), dtype)
    for k, equation in enumerate(equations):
        block, cross, ring = equation.hessians(blocks[k], cycle[k], metrics[k], dtype)
        own, source, jacobian = spans[k], spans[k - 1], equation.jacobian(cycle[k - 1], dtype)
        weight = 1 + anchor_weight * (k == 0)
        if len(equations) == 1:
            result = ring
            jacobian.add_pulled_back(cross, weight / 2, block)
        else:
            result[own, own] += ring
            jacobian.add_pulled_back(pulled := np.zeros((len(result[source]), len(block)), dtype), weight, block)
            jacobian.add_pulled_back(result[source, source], 1.0, _transposed(pulled))
        jacobian.add_pulled_back(result[source, own], 2.0, _transposed(cross))
        if balance:
            gaps = _imbalance_jacobian(cycle[k], metrics[k], equation.sides).astype(dtype)
            result[own, own] += 2 * balance * (gaps.T @ gaps)
    _symmetrize(result)
    return result


def _imbalance_jacobian(sides: Tensors, metric: Metric, orbits: Orbits) -> Array:
    """The derivatives of the numbers whose squares add up to the `imbalance` of the dressed sides."""
    dressed = metric.dress_sides(sides)
    pulled, period, rows = metric.dress_sides(dressed), len(sides), []
    for n, size in enumerate(map(len, sides)):
        half = np.zeros((size**2, orbits.size))
        for k, sign, indices in ((n, 1, "ac,dijb->cdaijb"), (n - 1, -1, "bc,aijd->cdaijb")):
            pulls, members = np.einsum(indices, sign * np.eye(size), pulled[k]), orbits.members[k]
            half[:, members.span] += pulls.reshape(size**2, -1)[:, members.entries].sum(axis=1) * members.weights
        rows.append(half + half.reshape(size, size, -1).transpose(1, 0, 2).reshape(half.shape))
    return np.concatenate(rows) * period**0.5 / sum(np.vdot(x, x) for x in dressed)
