"""The low levels of rows of blocks, to first order in their difference from rows of loops.

A row of blocks costs D² times more than one of loops. Between the eigenvectors of the loops it leaves an error of
the order of the change squared.
"""

from dataclasses import dataclass

import numpy as np

from ...core import Array, LinearMap, Tensors, in_parallel, leading_eigenpairs, matrix_power, row_matrix
from ..factorization import overlap_alone, product_flops, transfer_matrix
from ..network import Block, Halves, Loop, Metric, cut_matrix, sides_from_halves, site_tensors

_TOLERANCE = 1e-5
"""An eigenvector's error only multiplies the change that is sought."""
_CUT_RANK = 1.5
"""Terms of second order in what a cut loses are left out. At this multiple of D they are a hundredth of a change."""
_CUT_LOSS = 1e-7
"""A cut that would lose more gets more states."""


def row_gates(ring: Loop) -> Tensors:
    """A row of loops from the bottom up, as three layers of gates ``[out, out, in, in]``."""
    middle = ring.next_block().corners[1].transpose(0, 1, 3, 2)
    return ring.sides[2].transpose(3, 0, 2, 1), middle, ring.sides[0].transpose(1, 2, 0, 3)


def _row_of_rings(gates: Tensors, width: int) -> LinearMap:
    """The gates on `width` pairs of legs; the middle layer is shifted by a leg."""
    gates = list(map(np.ascontiguousarray, gates))

    def apply(vector: Array) -> Array:
        for gate, move in zip(gates, ((0, 0), (0, -1), (-1, 0)), strict=True):
            vector = np.moveaxis(vector, *move)
            for _ in range(width):
                vector = np.tensordot(vector, gate, ((0, 1), (2, 3)))
        return vector

    return apply


def _eigenstates(ring: Loop, width: int, count: int, tolerance: float) -> tuple[Array, Tensors, Tensors]:
    """The moduli of the largest eigenvalues of a row of loops, with their bras and kets."""
    gates, shape = row_gates(ring), ring.sides[0].shape[1:3] * width

    def leading(layers: Tensors, start: Array) -> tuple[Array, list[Array]]:
        found = leading_eigenpairs(_row_of_rings(layers, width), start, count, tolerance, rightmost=count == 1)
        vectors = [(x / (x[np.abs(x).argmax()] or 1.0)).real.reshape(shape) for x in found.vectors.T]
        return np.abs(found.values), vectors

    values, kets = leading(gates, np.ones(shape) if count == 1 else 1 + np.random.default_rng(0).random(shape))
    if ring.symmetry.period <= 2:
        # A half turn makes the bra of the ket.
        return values, [ket.T for ket in kets], kets
    # From this start, a degenerate level gives the left vector that belongs to the right one.
    return values, leading([gate.transpose(2, 3, 0, 1) for gate in gates[::-1]], np.sum(kets, axis=0))[1], kets


def _quotient(changed: float, fitted: float) -> float:
    return changed / fitted if changed * fitted > 0 else 0.0


def wide_ratio(block: Block, ring: Loop) -> float:
    """The largest eigenvalue of a row of three blocks over that of three loops, or zero where that fails."""
    _, (bra,), (ket,) = _eigenstates(ring, 3, 1, 1e-9)
    even, odd = site_tensors(block)
    half = row_matrix([odd, even] * 3)(ket.ravel())
    if block.symmetry.period <= 2:
        # The upper row is the lower one turned round, which saves half the work.
        half = half.reshape((even.shape[3], odd.shape[3]) * 3)
        exact = np.vdot(half.T, half)
    else:
        exact = np.vdot(bra, row_matrix([even, odd] * 3)(half))
    return _quotient(float(exact), float(np.vdot(bra, _row_of_rings(row_gates(ring), 3)(ket))))


def _cut(block: Block, metric: Metric) -> Halves:
    halves = []
    for n, corner in enumerate(block.distinct):
        # Where two losses meet, nothing strong lies between them, so the metric's weights would be too steep.
        roots, matrix = [matrix_power(x, 0.5) for x in metric.leg_weights(n)], cut_matrix(corner)
        on_rows, on_columns = np.kron(*roots[:2]), np.kron(*roots[2:])
        weighted = on_rows @ matrix @ on_columns
        weights, vectors = np.linalg.eigh(weighted @ weighted.T)
        rank = max(int(_CUT_RANK * block.bond_dim), int(np.sum(np.cumsum(weights) > _CUT_LOSS * weights.sum())))
        kept = vectors[:, -rank:]
        left, right = np.linalg.solve(on_rows, kept), kept.T @ on_rows @ matrix
        halves.append((left.reshape(*corner.shape[:2], -1), right.reshape(-1, *corner.shape[2:])))
    return halves * (4 // len(halves))


def _overlap_with_block(surroundings: Tensors, block: Block, halves: Halves) -> float:
    """That with the loop of its halves, and to first order what their cuts have lost."""
    single = list(map(transfer_matrix, surroundings, sides_from_halves(halves)))
    double = [x @ single[(n + 1) % 4] for n, x in enumerate(single)]
    value = float(np.vdot(double[0], double[2].T))
    # Opposite corners of a block with half turns lose the same, and so small a term needs only single precision.
    count = max(2, block.symmetry.period)
    around, parts = [x.astype("f4") for x in surroundings], [[x.astype("f4") for x in pair] for pair in halves]
    for n, corner in enumerate(block.corners[:count]):
        before = np.tensordot(around[n - 1], parts[n - 1][1], (1, 1))
        after = np.tensordot(around[n], parts[(n + 1) % 4][0], (2, 1))
        rest = double[(n + 1) % 4].astype("f4").reshape(after.shape[2], after.shape[4], len(before), before.shape[3])
        hole = np.tensordot(after, np.tensordot(rest, before, ((2, 3), (0, 3))), ((0, 2, 4), (3, 0, 1)))
        value += 4 / count * float(np.vdot(hole.transpose(3, 2, 0, 1), corner - np.tensordot(*halves[n], 1)))
    return value


@dataclass(frozen=True)
class _Level:
    """A level of a row of two loops, and all that surrounds one of them in it, which has the form of a loop too."""

    value: float
    surroundings: Tensors
    overlap: float

    def moved_to(self, overlap: float) -> float:
        return self.value * _quotient(overlap, self.overlap) ** 2

    def of_ring(self, ring: Loop) -> float:
        return self.moved_to(overlap_alone(self.surroundings, ring.sides))


def _levels_of(ring: Loop, turns: int) -> list[_Level]:
    view, levels = ring.turned() if turns else ring, []
    for value, bra, ket in zip(*_eigenstates(view, 2, 2, _TOLERANCE), strict=True):
        top = np.tensordot(view.sides[0], bra, ((1, 2), (2, 3))).transpose(1, 2, 3, 0)
        bottom = np.tensordot(view.sides[2], ket, ((2, 1), (2, 3))).transpose(1, 3, 2, 0)
        around = [top, view.sides[3].T, bottom, view.sides[1].T]
        around = around[turns:] + around[:turns]
        levels.append(_Level(float(value), around, overlap_alone(around, ring.sides)))
    return levels


class NearbyRows:
    """The two largest eigenvalues, as ``[direction, level]``, of rows of two of anything that is close to `ring`."""

    def __init__(self, ring: Loop) -> None:
        self._flops = product_flops(ring.sides[0])
        views = in_parallel(lambda turns: _levels_of(ring, turns), range(ring.symmetry.steps_per_cycle), self._flops)
        self._levels = [level for view in views for level in view]
        self.own = np.reshape([level.value for level in self._levels], (-1, 2))

    def of_ring(self, ring: Loop) -> Array:
        found = in_parallel(lambda level: level.of_ring(ring), self._levels, self._flops)
        return np.reshape(found, (-1, 2))

    def largest(self, ring: Loop) -> float:
        return self._levels[0].of_ring(ring)

    def of_block(self, block: Block, metric: Metric) -> Array:
        halves = _cut(block, metric)
        found = in_parallel(
            lambda x: x.moved_to(_overlap_with_block(x.surroundings, block, halves)), self._levels, self._flops
        )
        return np.reshape(found, (-1, 2))
