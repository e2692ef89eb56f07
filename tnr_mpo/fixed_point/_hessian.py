"""The Gauss-Newton Hessian of the fixed-point equations, as a dense matrix over the rings' free entries."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import DTypeLike

from ..factorization.internal import Orbits
from ..network import Metric, cross_holes, own_holes
from ..support import Array, Tensors, all_blas_threads_for, in_parallel
from ..symmetry import Symmetry


class Mismatch:
    """One equation: a ring with the free entries `sides` equals a block with the symmetry `block`.

    The block is made from a ring with the free entries `source`, and then its corner n becomes corner n + `turn`.
    """

    def __init__(self, sides: Orbits, block: Symmetry, source: Orbits, turn: int) -> None:
        self.sides, self.source, self.turn = sides, source, turn
        self.corners, self.tied = block.corner_orbits(), block.corner_orbits(tie_opposite=True)
        self.fold = self.corners.merging_into(self.tied)

    def hessians(
        self, corners: Tensors, sides: Tensors, metric: Metric, dtype: DTypeLike
    ) -> tuple[Array, Array, Array]:
        """The parts block-block, ring-block and ring-ring, with the block's entries as in `tied`."""
        on_corners, on_sides = (
            [_rounded((root @ root for root in legs(n)), dtype) for n in range(len(sides))]
            for legs in (metric.corner_legs, metric.side_legs)
        )
        corners, sides = _rounded(corners, dtype), _rounded(sides, dtype)
        parts = (
            lambda: cross_holes(sides, corners, on_sides, self.sides, self.tied),
            lambda: own_holes(sides, on_sides, self.sides, self.sides),
            lambda: self.fold.astype(dtype) @ own_holes(corners, on_corners, self.corners, self.tied),
        )
        cross, ring, block = in_parallel(lambda part: part(), parts, self.sides.size * sides[0].size)
        # Block and ring are of fourth order in their entries, so each form is 16 times a squared norm.
        t, x = self.tied.reduce(corners).astype(dtype), self.sides.reduce(sides).astype(dtype)
        block_norm, ring_norm = float(t @ block @ t) / 16, float(x @ ring @ x) / 16
        block *= 2 / block_norm
        cross *= -2 / (block_norm * ring_norm) ** 0.5
        ring *= 2 / ring_norm
        # A difference in size costs nothing, so the direction of the block itself is projected out.
        on_block, on_ring = block @ t / 32**0.5, cross @ t / 32**0.5
        block -= np.outer(on_block, on_block)
        cross -= np.outer(on_ring, on_block)
        ring -= np.outer(on_ring, on_ring)
        return block, cross, ring

    def jacobian(self, sides: Tensors) -> Array:
        """How the block's free entries depend on those of the sides that make it."""
        period, size = len(sides), self.source.size
        result, weights = np.zeros(self.tied.size * size), self.source.expand(np.ones(size))
        for k, span, entries, factors in self.tied.leaders:
            a, p, q, b = np.unravel_index(entries, self.tied.numbers[k].shape)
            n, m = (k - self.turn) % period, (k + 2 - self.turn) % period
            rows = size * np.arange(span.start, span.stop)[:, None, None]
            for own, facing, (c, d), (e, f) in ((n, m, (a, b), (q, p)), (m, n, (q, p), (a, b))):
                pulls = sides[facing][e, :, :, f].transpose(0, 2, 1) * weights[own][c, :, :, d] * factors[:, None, None]
                np.add.at(result, (rows + self.source.numbers[own][c, :, :, d]).ravel(), pulls.ravel())
        return result.reshape(-1, size)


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
        own, source, jacobian = spans[k], spans[k - 1], equation.jacobian(cycle[k - 1]).astype(dtype)
        with all_blas_threads_for(2 * jacobian.size * len(cross)):
            pulled = jacobian.T @ (block * (1 + anchor_weight) if k == 0 else block)
            if own == source:
                cross += pulled / 2
            else:
                result[source, source] += pulled @ jacobian
            mixed = cross @ jacobian
        result[own, source] += mixed
        result[source, own] += mixed.T
        result[own, own] += ring
        if balance:
            gaps = _imbalance_jacobian(cycle[k], metrics[k], equation.sides).astype(dtype)
            result[own, own] += 2 * balance * (gaps.T @ gaps)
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
