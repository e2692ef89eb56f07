"""The low levels of rows of blocks, to first order in their difference from rows of loops.

A row of blocks costs D² times more than one of loops. Between the eigenvectors of the loops it leaves an error of
the order of the change squared.
"""

from dataclasses import dataclass

import numpy as np

from ...core import Array, LinearMap, Tensors, in_parallel, leading_eigenpairs, matrix_power, row_matrix
from ...core.symmetry import charge_keys, fused
from ..factorization import overlap_alone, product_flops, transfer_matrix
from ..network import Block, Halves, Loop, Metric, cut_matrix, row_of_blocks, sides_from_halves, site_tensors

_TOLERANCE, _WIDE_TOLERANCE = 1e-5, 1e-3
"""An eigenvector's error only multiplies the change that is sought."""
_SINGLE_PRECISION_FROM = 1e-8
"""A fit with this error changes a level by its root, a thousand times the rounding of single precision."""
_KRYLOV_SIZE = 5
"""For one level, which lies far from the next."""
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


def _eigenstates(ring: Loop, start: Array, count: int, tolerance: float) -> tuple[Array, Tensors, Tensors]:
    """The moduli of the largest eigenvalues of a row of loops, with their bras and kets."""
    gates, shape, width = row_gates(ring), start.shape, start.ndim // 2

    def leading(layers: Tensors, start: Array) -> tuple[Array, list[Array]]:
        row = _row_of_rings(layers, width)
        found = leading_eigenpairs(row, start, count, tolerance, count == 1, _KRYLOV_SIZE)
        vectors = [(x / (x[np.abs(x).argmax()] or 1.0)).real.reshape(shape) for x in found.vectors.T]
        return np.abs(found.values), vectors

    values, kets = leading(gates, start)
    if ring.symmetry.period <= 2:
        # A half turn makes the bra of the ket.
        return values, [ket.T for ket in kets], kets
    # From this start, a degenerate level gives the left vector that belongs to the right one.
    return values, leading([gate.transpose(2, 3, 0, 1) for gate in gates[::-1]], np.sum(kets, axis=0))[1], kets


def _random_start(ring: Loop) -> Array:
    return 1 + np.random.default_rng(0).random(ring.sides[0].shape[1:3] * 2)


def _quotient(changed: float, fitted: float) -> float:
    return changed / fitted if changed * fitted > 0 else 0.0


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
    for value, bra, ket in zip(*_eigenstates(view, _random_start(view), 2, _TOLERANCE), strict=True):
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


def _neutral_start(block: Block) -> Array:
    """On the legs of three blocks. The slowest levels are charged, so the eigensolver is spared them."""
    first, second = block.symmetry.bond(2), block.symmetry.bond(0)
    pair = first.paired(second).charges
    totals = charge_keys(fused(pair, pair, pair), first.moduli)
    return np.asarray(totals == 0, float).reshape((first.size, second.size) * 3)


def _on_symmetric_state(row: Tensors, block: Block, kinds: tuple[int, int, int], vector: Array) -> Array:
    """A periodic row times a state that the group keeps. One state of each orbit then closes the row.

    `kinds` are those of the closing bond and of the first two up legs.
    """
    closing, first, second = map(block.symmetry.bond, kinds)
    leaders = np.flatnonzero(closing.orbit_counts)
    weights = closing.orbit_counts[leaders, None, None, None]
    row = [weights * row[0][leaders], *row[1:-1], row[-1][:, :, leaders]]
    image = row_matrix([x.astype(vector.dtype) for x in row])(vector.ravel()).astype(float)
    return _mean_over_group(image, first.paired(second).action, len(row) // 2)


def _mean_over_group(state: Array, actions: Array, legs: int) -> Array:
    state = state.reshape((actions.shape[1],) * legs)
    return np.asarray(sum(state[np.ix_(*[each] * legs)] for each in actions) / len(actions))


def wide_ratio(block: Block, ring: Loop, error: float) -> float:
    """The largest eigenvalue of a row of three blocks over that of three loops, or zero where that fails."""
    _, (bra,), (ket,) = _eigenstates(ring, _neutral_start(block), 1, _WIDE_TOLERANCE)
    # Where ordered states tie, the eigensolver may return any sum of them.
    actions = block.symmetry.bond(2).paired(block.symmetry.bond(0)).action
    bra, ket = (_mean_over_group(state, actions, 3).reshape(state.shape) for state in (bra, ket))
    even, odd = site_tensors(block)
    dtype = np.float32 if error > _SINGLE_PRECISION_FROM else float
    half = _on_symmetric_state([odd, even] * 3, block, (1, 0, 2), ket.astype(dtype))
    if block.symmetry.period <= 2:
        # The upper row is the lower one turned round, which saves half the work.
        half = half.reshape((even.shape[3], odd.shape[3]) * 3)
        exact = np.vdot(half.T, half)
    else:
        exact = np.vdot(bra, _on_symmetric_state([even, odd] * 3, block, (3, 2, 0), half.astype(dtype)))
    return _quotient(float(exact), float(np.vdot(bra, _row_of_rings(row_gates(ring), 3)(ket))))


def levels_from_loops(block: Block, ring: Loop) -> Array:
    """The two largest eigenvalues of a row of two blocks, from the eigenvectors of a row of loops that fit them well.

    Those differ mostly in weak states, which one product with the row of blocks removes.
    """
    row, values = row_of_blocks(block), []
    for _, bra, ket in zip(*_eigenstates(ring, _random_start(ring), 2, _TOLERANCE), strict=True):
        once = row(ket.ravel())
        values.append(abs(np.vdot(bra, row(once)) / (np.vdot(bra, once) or 1.0)))
    return np.array(values)
