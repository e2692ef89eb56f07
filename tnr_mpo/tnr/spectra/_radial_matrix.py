"""The radial transfer matrix, matrix-free, on compressed vectors.

A vector lives on the eight legs ``(p0 q0 ... p3 q3)`` of the hole that one block leaves. A step maps each
pair ``(q_n, p_n+1)`` to the next hole's ``(p_n, q_n)``. That map has low rank K, so a vector is kept as the
K⁴ numbers in its middle, and never as D⁸.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core import EXACT_FIT, Array, Tensors, check_deadline, matrix_power, sum_in_parallel
from ..factorization import as_matrix, gram_matrices
from ..fixed_point import blocks_of
from ..network import Loop, Metric, facing_matrix
from ._sectors import Leg

_FLOOR = 1e-8
"""The root of rounding, below which a Gram matrix holds no information."""
_EXPONENT = 0.75
"""Steeper than the solver's metric: low operators live on the heavy states."""
_SINGLE_PRECISION_FROM = 1e-5
"""A hundred times the rounding of single precision."""
_MULTIPLET = 1e-6
"""Singular values that a symmetry makes equal agree to this."""


@dataclass(frozen=True, eq=False)
class PairMap:
    """The map of one pair, as ``opening[p, q, k] closing[k, i, j]``, with the symmetry on k."""

    opening: Array
    closing: Array
    leg: Leg
    discarded: float


def _svd_by_charge(matrix: Array, charges: Array) -> tuple[Array, Array, Array, Array]:
    """The SVD of a matrix that conserves the `charges` of its rows, and the charge of each singular value."""
    parts = []
    for charge in np.unique(charges, axis=0) if charges.size else charges[:1]:
        rows = np.flatnonzero((charges == charge).all(axis=1))
        u, s, v = np.linalg.svd(matrix[rows], full_matrices=False)
        parts.append((u.T @ np.eye(len(matrix))[rows], s, v, np.tile(charge, (len(s), 1))))
    u, s, v, found = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(-s, kind="stable")
    return u[order].T, s[order], v[order], found[order]


def _pair_map(ring: Loop, n: int, grams: Sequence[Array], cutoff: float, limit: int) -> PairMap:
    """The cut keeps what matters between side n of a regular loop and the side that faces it."""
    facing, side = facing_matrix(ring.sides, n), as_matrix(ring.sides[n])
    p, q, period = ring.symmetry.bond(n + 3), ring.symmetry.bond(n + 2), len(grams)
    outside = grams[(n + 2) % period].reshape((q.size, p.size) * 2).transpose(1, 0, 3, 2).reshape(len(facing), -1)
    pairs, inner = p.paired(q), ring.symmetry.bond(n).paired(ring.symmetry.bond(n + 1))
    # The metric conserves charge only approximately, and the cut must do so exactly.
    on_rows = matrix_power(outside * pairs.same_charge(pairs), 0.5, _FLOOR)
    on_columns = matrix_power(side.T @ (grams[n] * inner.same_charge(inner)) @ side, 0.5, _FLOOR)
    u, s, v, charges = _svd_by_charge(on_rows @ facing @ on_columns, pairs.charges)
    tail = np.r_[np.cumsum(s[::-1])[::-1], 0.0] / s.sum()
    rank = min(int(np.sum(tail > max(cutoff, EXACT_FIT / 10))), limit)
    while 1 < rank < len(s) and s[rank] > s[rank - 1] * (1 - _MULTIPLET):
        rank -= 1  # Cutting through a multiplet would break the symmetry.
    u, root = u[:, :rank], np.sqrt(s[:rank])
    leg = Leg(u[pairs.action].transpose(0, 2, 1) @ u, charges[:rank], pairs.moduli)
    opening = (facing @ on_columns @ v[:rank].T / root).reshape(p.size, q.size, rank)
    closing = (u.T @ on_rows @ facing / root[:, None]).reshape(rank, *ring.sides[n].shape[1:3])
    return PairMap(opening, closing, leg, float(tail[rank]))


class RadialMatrix:
    """One period of a cycle of loops: one step if there is one loop, else two steps and the turn back."""

    def __init__(self, rings: Sequence[Loop], cutoff: float, limit: int) -> None:
        self.rings, self.maps = rings, []
        for ring, corners in zip(rings, blocks_of([ring.distinct for ring in rings]), strict=True):
            dressed = Metric.of(corners, _EXPONENT, passes=1).dress_sides(ring.distinct)
            grams = gram_matrices(dressed, dressed)
            self.maps.append([_pair_map(ring, n, grams, cutoff, limit) for n in range(len(grams))] * (4 // len(grams)))
        last = self.maps[-1]
        self.hole = last[-1:] + last[:-1]
        self.shape = tuple(len(pair.closing) for pair in self.hole)
        self.discarded = max(pair.discarded for pairs in self.maps for pair in pairs)
        # Single precision is twice as fast, and its rounding is then far below what the cut drops.
        self.single = self.discarded > _SINGLE_PRECISION_FROM
        self.bond_dim = max(max(side.shape) for ring in rings for side in ring.sides)

    def _steps(self, source: Sequence[PairMap], twist: int) -> list[tuple[list[Array], list[Array]]]:
        """The openings and closings of each step. One leg crosses the twist's string."""
        bonds, steps = [self.rings[-1].symmetry.turned().bond(3), self.rings[0].symmetry.bond(3)], []
        for before, after, bond in zip([source, *self.maps], self.maps, bonds, strict=False):
            openings = [before[0].opening[bond.action[twist]], *(pair.opening for pair in before[1:])]
            steps.append((openings, [pair.closing for pair in after]))
        return steps

    def apply(self, vector: Array, twist: int = 0, source: "RadialMatrix | None" = None) -> Array:
        """A twist is a string of that group element from the hole outwards. `vector` may be of a `source`'s rank."""
        vector = vector.astype(np.float32) if self.single or (source and source.single) else vector
        for openings, closings in self._steps((source or self).hole, twist):
            vector = _step(vector, openings, closings)
        if len(self.rings) == 2:
            vector = self.hole[0].leg.representation[twist] @ vector.reshape(-1, self.shape[0]).T
        return vector.ravel().astype(float, copy=False)

    def apply_transposed(self, vector: Array, twist: int = 0) -> Array:
        """In single precision, which is enough for left vectors."""
        return self._pulled_back(vector, twist, 0)

    def after_first_step(self, left: Array) -> Array:
        """A left vector as it acts on what the first step's closings give."""
        return self._pulled_back(left, 0, 1)

    def _pulled_back(self, vector: Array, twist: int, first_step: int) -> Array:
        if len(self.rings) == 2:
            vector = vector.reshape(self.shape[0], -1).T @ self.hole[0].leg.representation[twist]
        vector = vector.astype(np.float32)
        for openings, closings in reversed(self._steps(self.hole, twist)[first_step:]):
            swapped = [x.transpose(2, 0, 1) for x in (*openings[1:], openings[0])]
            vector = _step(vector, [x.transpose(1, 2, 0) for x in closings], swapped)
            vector = vector.reshape(-1, len(swapped[3])).T
        return vector.ravel().astype(float, copy=False)

    def expand(self, vector: Array) -> Array:
        """The vector on the hole's eight legs."""
        for pair in self.hole:
            vector = vector.reshape(len(pair.closing), -1).T @ pair.opening.reshape(-1, len(pair.closing)).T
        return vector.reshape([size for pair in self.hole for size in pair.opening.shape[:2]])


def _step(vector: Array, openings: Tensors, closings: Tensors) -> Array:
    """
    ::

              k0'      k1'      k2'      k3'
             /   \\    /   \\    /   \\    /   \\
        p0  q0    p1 q1    p2 q2    p3 q3    p0     closing
          \\ /      \\ /      \\ /      \\ /
           k0       k1       k2       k3            opening
    """
    check_deadline()
    gates = []
    for opening, closing in zip(openings[1:], closings, strict=False):
        (p, q, k), (new, i, _) = opening.shape, closing.shape
        if new * k < p * (new + k):
            gates.append([np.tensordot(closing, opening, 1).transpose(0, 2, 1, 3).reshape(new * q, i * k)])
        else:
            gates.append([opening.reshape(p * q, k), closing.reshape(new, i * p)])
    gates = [[factor.astype(vector.dtype) for factor in factors] for factors in gates]
    ends = (end.astype(vector.dtype, order="C") for end in (openings[0], closings[3].T))
    vector, flops = np.ascontiguousarray(vector), 2 * vector.size * closings[0][0].size

    def through(ends: tuple[Array, Array]) -> Array:
        first, last = ends
        state, done = first @ vector.reshape(first.shape[1], -1), 1
        for factors, closing in zip(gates, closings, strict=False):
            if len(factors) == 2:
                state = _multiply(factors[0], state, done * closing.shape[1])
            state = _multiply(factors[-1], state, done)
            done *= len(closing)
        return np.asarray(state.reshape(done, -1) @ last)

    # One value of p0 at a time keeps the work arrays in cache.
    return sum_in_parallel(through, list(zip(*ends, strict=True)), flops)


def _multiply(matrix: Array, state: Array, before: int) -> Array:
    state = state.reshape(before, matrix.shape[1], -1)
    return np.asarray(state[:, :, 0] @ matrix.T if state.shape[2] == 1 else matrix @ state)
