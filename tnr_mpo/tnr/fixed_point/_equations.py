"""The fixed-point equations: each loop equals the block that the loop before it makes.

A quarter-turn symmetric fixed point has one loop, which follows itself. Any other has two, A and B.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ...core import EXACT_FIT, Array, LinearMap, OutOfTimeError, Tensors, memory_share
from ..factorization import (
    DenseModel,
    Descent,
    LocalModel,
    imbalance,
    infidelity,
    minimize_dense,
    minimize_nonnegative,
    overlap,
)
from ..fit import Curvature, balance_weight
from ..network import Loop, Metric, cross_overlap, join_sides, pull_back
from ._hessian import Mismatch, cycle_hessian
from ._pins import Pins

METRIC_EXPONENT = 0.35
"""Milder than the flow's, since the weak states must be a fixed point too."""
_ITERATIONS_SAVED = 2000
"""One Hessian of n entries, whose factor costs n³, does the work of so many plain iterations, which cost D⁸.

Loop and block can change together along curved valleys, which the Kronecker preconditioner of those iterations misses.
"""
_CHEAP_BOND_DIM = 10
"""Below this an iteration falls short of that law, and the Hessian pays up to the same size."""


@dataclass(frozen=True, eq=False)
class Guidance:
    """What steers the solver: pins, and a pull towards the flow's own block."""

    pins: Sequence[Pins] = ()
    anchor: Tensors = ()
    anchor_weight: float = 0.0


class Budget(NamedTuple):
    """The most iterations with a dense Hessian, and without one."""

    dense: int
    plain: int


PIN_WEIGHT = 1e-2
"""A miss of 1% then costs as much as a typical residual, for the pins and for the anchor."""
GUIDED = Budget(dense=30, plain=60)
"""One round of the solver, which brings a start into its basin."""


def blocks_of(cycle: Sequence[Tensors]) -> list[list[Array]]:
    """For each loop, given by its distinct sides, the distinct corners of the block that it must equal."""
    last = join_sides(cycle[-1])
    return [last[-1:] + last[:-1], *(join_sides(sides) for sides in cycle[:-1])]


def mismatch(corners: Tensors, sides: Tensors, counts: Tensors | None = None) -> tuple[float, list[Array], list[Array]]:
    """One minus the squared overlap of a normalised block and loop, with both gradients."""
    cross, by_corner, by_side = cross_overlap(corners, sides, counts)
    block, ring = overlap(corners, corners), overlap(sides, sides)
    return *infidelity((cross, by_corner), block, ring[0]), infidelity((cross, by_side), ring, block[0])[1]


def residual(rings: Sequence[Loop], exponent: float) -> float:
    """The mismatches, summed over the loops, in the metric of this exponent."""
    total = 0.0
    for corners, ring in zip(blocks_of([ring.distinct for ring in rings]), rings, strict=True):
        sides: Tensors = ring.distinct
        if exponent:
            metric = Metric.of(corners, exponent, passes=1)
            corners, sides = metric.dress_corners(corners), metric.dress_sides(sides)
        total += mismatch(corners, sides)[0]
    return max(total, 0.0)


def rescaled(rings: Sequence[Loop]) -> tuple[Loop, ...]:
    """Scale the loops so that each equals its block in size too. Then log Z per block is zero."""
    logs = []
    for corners, ring in zip(blocks_of([ring.distinct for ring in rings]), rings, strict=True):
        metric = Metric.of(corners, 1.0, passes=1)
        sides = metric.dress_sides(ring.distinct)
        logs.append(np.log(cross_overlap(metric.dress_corners(corners), sides)[0] / overlap(sides, sides)[0]))
    own = np.eye(len(rings))
    factors = np.exp(np.linalg.solve(4 * own - 8 * own[::-1], logs))
    return tuple(ring.scaled(factor) for ring, factor in zip(rings, factors, strict=True))


def _add(gradients: Tensors, weight: float, more: Tensors) -> list[Array]:
    return [gradient + weight * extra for gradient, extra in zip(gradients, more, strict=True)]


class Equations:
    """The cost of a cycle of loops, as a function of their free entries."""

    def __init__(self, rings: Sequence[Loop], guidance: Guidance) -> None:
        self.symmetries, self.guidance = [ring.symmetry for ring in rings], guidance
        self._outer = [self.symmetries[-1].turned(), *self.symmetries[:-1]]
        self.orbits = [own.side_orbits(block) for own, block in zip(self.symmetries, self._outer, strict=True)]
        self.counts = [[bond.orbit_counts for bond in symmetry.bonds] for symmetry in self.symmetries]
        self.start = self.reduce([[side / np.linalg.norm(side) for side in ring.distinct] for ring in rings])

    def expand(self, point: Array) -> list[list[Array]]:
        parts = np.split(point, [self.orbits[0].size])
        return [orbits.expand(part) for orbits, part in zip(self.orbits, parts, strict=False)]

    def reduce(self, cycle: Sequence[Tensors]) -> Array:
        return np.concatenate([orbits.reduce(sides) for orbits, sides in zip(self.orbits, cycle, strict=True)])

    @property
    def bond_dim(self) -> int:
        return max(bond.size for each in self.symmetries for bond in each.bonds)

    @property
    def bytes_with_hessian(self) -> float:
        return 8.0 * (3 * len(self.start) ** 2 + 8 * self.bond_dim**6)

    def minimize(self, budget: Budget, tolerance: float, target: float) -> Descent:
        """`latest` is the point at which the last round began."""
        signed, self.latest = self.symmetries[0].signed, self.start
        pays = len(self.start) ** 3 <= _ITERATIONS_SAVED * max(self.bond_dim, _CHEAP_BOND_DIM) ** 8
        if pays and self.bytes_with_hessian < memory_share():
            return minimize_dense(self.dense_model_at, self.start, budget.dense, tolerance, target, signed)
        return minimize_nonnegative(self.model_at, self.start, budget.plain, tolerance, target, signed)

    def weights_at(self, point: Array) -> tuple[list[Metric], float]:
        self.latest = point
        blocks = zip(blocks_of(self.expand(point)), self._outer, strict=True)
        metrics = [Metric.of(corners, METRIC_EXPONENT, passes=1).symmetrized(symmetry) for corners, symmetry in blocks]
        mirrored = self.symmetries[0].ansatz == "mirror"
        return metrics, 0.0 if mirrored else balance_weight(self.cost(point, metrics, 0.0)[0])

    def model_at(self, point: Array) -> LocalModel:
        cycle, (metrics, balance) = self.expand(point), self.weights_at(point)
        following = [*metrics[1:], metrics[0].turned_back()]
        curvatures = [Curvature(*parts, 1.0) for parts in zip(cycle, metrics, following, strict=True)]

        def precondition(shift: float) -> LinearMap:
            inverses = [curvature.inverse(shift) for curvature in curvatures]
            return lambda g: self.reduce([solve(part) for solve, part in zip(inverses, self.expand(g), strict=True)])

        return LocalModel(lambda x: self.cost(x, metrics, balance), precondition, max(c.largest for c in curvatures))

    def dense_model_at(self, point: Array) -> DenseModel:
        weights = self.weights_at(point)
        return DenseModel(lambda x: self.cost(x, *weights), lambda dtype: self.hessian(point, *weights, dtype))

    def cost(self, point: Array, metrics: Sequence[Metric], balance: float) -> tuple[float, Array]:
        cycle = self.expand(point)
        blocks = blocks_of(cycle)
        value, by_block, by_ring = 0.0, [], []
        for k, (corners, sides, metric) in enumerate(zip(blocks, cycle, metrics, strict=True)):
            corners, sides = metric.dress_corners(corners), metric.dress_sides(sides)
            part, by_corner, by_side = mismatch(corners, sides, self.counts[k])
            value += part
            if balance:
                drift, pulls = imbalance(sides)
                value, by_side = value + balance * drift, _add(by_side, balance, pulls)
            if k == 0 and (weight := self.guidance.anchor_weight):
                distance, pulls = _distance(corners, metric.dress_corners(self.guidance.anchor))
                value, by_corner = value + weight * distance, _add(by_corner, weight, pulls)
            by_block.append(metric.dress_corners(by_corner))
            by_ring.append(metric.dress_sides(by_side))
        for pins in self.guidance.pins:
            part, forces = pins.cost(blocks)
            value, by_block = value + part, [_add(g, 1.0, f) for g, f in zip(by_block, forces, strict=True)]
        pairs = zip(by_ring, _pulled_back(cycle, by_block), strict=True)
        return value, self.reduce([_add(own, 1.0, later) for own, later in pairs])

    @cached_property
    def _mismatches(self) -> list[Mismatch]:
        return [Mismatch(own, self._outer[k], self.orbits[k - 1], int(k == 0)) for k, own in enumerate(self.orbits)]

    def hessian(self, point: Array, metrics: Sequence[Metric], balance: float, dtype: DTypeLike) -> Array:
        """The Hessian of `cost` without the terms that vanish with the residuals."""
        cycle = self.expand(point)
        blocks = blocks_of(cycle)
        result = cycle_hessian(self._mismatches, blocks, cycle, metrics, self.guidance.anchor_weight, balance, dtype)
        if springs := [spring for pins in self.guidance.pins for spring in pins.springs(blocks)]:
            rows = np.array([self.reduce(_pulled_back(cycle, spring)) for spring in springs])
            rows = rows.astype(dtype)
            result += rows.T @ (2 * rows)
        return result


def _pulled_back(cycle: Sequence[Tensors], by_block: Sequence[list[Array]]) -> list[list[Array]]:
    """Turn gradients with respect to ``blocks_of(cycle)`` into those with respect to the loops."""
    return list(map(pull_back, cycle, [*by_block[1:], by_block[0][1:] + by_block[0][:1]]))


def _distance(corners: Tensors, anchor: Tensors) -> tuple[float, list[Array]]:
    return infidelity(overlap(corners, anchor), overlap(corners, corners), overlap(anchor, anchor)[0])


def solve(rings: Sequence[Loop], guidance: Guidance, budget: Budget, tolerance: float) -> tuple[list[Loop], Descent]:
    equations = Equations(rings, guidance)

    def rings_at(point: Array) -> list[Loop]:
        return list(map(Loop.repeating, equations.expand(point), equations.symmetries))

    try:
        minimum = equations.minimize(budget, tolerance, target=EXACT_FIT)
    except OutOfTimeError as error:
        error.reached = rings_at(equations.latest)
        raise
    return rings_at(minimum.point), minimum
