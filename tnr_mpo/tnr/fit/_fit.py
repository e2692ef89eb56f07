"""Fit a loop to a block.

A fine fit has far more entries than it needs, so its signs cost little. Steps would be slow to find that out, since
they follow a change of gauge only in short pieces. So each round begins with a search for the least negative gauge,
a very soft wall holds the rest, and a projection ends the fit. Overlaps stay in double precision: in single
precision their gradients are noise below errors of 1e-9.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...core import NEAR_ROUNDING, Array, LinearMap, Tensors, in_parallel
from ...core.symmetry import Bond
from ..ansatz import SideSectors
from ..factorization import (
    Descent,
    LocalModel,
    Overlap,
    fit_by_sweeps,
    imbalance,
    minimize_loosely,
    minimize_nonnegative,
    product_flops,
)
from ..network import Loop, Metric, join_sides, pull_back
from ._curvature import Curvature
from ._distance import Distance
from ._gauge import less_negative
from ._look_ahead import CutLoss
from ._settings import FlowSettings
from ._target import Target

_BALANCE_PER_COST = 300
"""The penalty stays a fixed multiple of the cost, so it steers and never dominates."""
_LARGEST_BALANCE = 1e-2
"""A rough start must move towards the block before it is balanced."""
_FINE_LOSS = 1e-9
"""A fit is fine if a plain cut loses less. That loss is mostly noise from earlier fits, and the signs cost little."""
SMALLEST_FINE = 10
"""Smaller loops have too few spare entries to take up their signs."""
_SMALLEST_SPLIT = 11
"""The blocks of smaller sides cost more in Python than they save."""


@dataclass(frozen=True)
class LoopFit:
    """`error` is one minus the squared overlap of the normalised loop and block, in the block's metric."""

    ring: Loop
    error: float
    converged: bool
    iterations: int
    cost: float


def balance_weight(cost: float) -> float:
    """Nonnegative tensors cannot always be balanced, so a fixed weight would put a floor under the error."""
    return min(_LARGEST_BALANCE, _BALANCE_PER_COST * max(cost, 0.0))


def is_fine(target: Target, bonds: Sequence[Bond]) -> bool:
    return max(bond.size for bond in bonds) >= SMALLEST_FINE and target.loss_at(bonds) <= _FINE_LOSS


class LoopProblem:
    """The cost of a loop as a function of its free entries. `earlier` is what the penalty pulls towards."""

    def __init__(self, target: Target, start: Loop, settings: FlowSettings, earlier: Loop | None) -> None:
        self.symmetry, self.settings, self.ahead = start.symmetry, settings, settings.look_ahead
        self.orbits = start.symmetry.side_orbits(target.block.symmetry)
        self.is_fine, size = is_fine(target, start.symmetry.bonds), max(map(len, start.distinct))
        self.is_loose = self.is_fine and earlier is None and not start.symmetry.signed
        self.target = target.narrowed(start.symmetry.bonds) if self.is_fine else target
        self.distance, self.metric = Distance(self.target, start.symmetry), target.metric
        splits = size >= _SMALLEST_SPLIT and (target.grading.swap or start.symmetry.mirrors)
        self.sectors = SideSectors(start.symmetry, target.block.symmetry) if splits else None
        self.earlier = None if earlier is None else self.point_of(earlier)

    def point_of(self, ring: Loop) -> Array:
        return self.orbits.reduce([side / np.linalg.norm(side) for side in ring.distinct])

    def _look_ahead(self, sides: Tensors) -> tuple[list[CutLoss], Metric]:
        metric = Metric.of(corners := join_sides(sides), self.settings.metric_exponent)

        def cut(n: int) -> CutLoss:
            return CutLoss(corners[n], metric.leg_weights(n), self.settings.bond_dim, self.symmetry.is_own_image(n))

        return in_parallel(cut, range(len(sides)), product_flops(sides[0])), metric

    def model_at(self, point: Array) -> LocalModel:
        sides = self.orbits.expand(point)
        cuts, next_metric = self._look_ahead(sides) if self.ahead else ([], None)
        value, gradient = self.cost(point, cuts, 0.0)
        if balance := 0.0 if self.symmetry.ansatz == "mirror" or self.is_loose else balance_weight(value):
            drift, pull = self._imbalance(sides)
            value, gradient = value + balance * drift, gradient + balance * pull
        curvature = Curvature(sides, self.metric, next_metric, self.ahead / 4, self.sectors)

        def precondition(shift: float) -> LinearMap:
            if sectors := self.sectors:
                on_blocks = curvature.inverse_on_blocks(shift)
                return lambda gradient: sectors.join(on_blocks(sectors.split(gradient)))
            solve = curvature.inverse(shift)
            return lambda gradient: self.orbits.reduce(solve(self.orbits.expand(gradient)))

        return LocalModel(lambda x: self.cost(x, cuts, balance), precondition, curvature.largest, (value, gradient))

    def relieved(self, point: Array) -> Array:
        """The same loop with less weight in negative entries."""
        return self.point_of(less_negative(Loop.repeating(self.orbits.expand(point), self.symmetry)))

    def minimize(self, point: Array) -> Descent:
        limits = self.settings.max_iterations, self.settings.tolerance
        if self.is_loose:
            expected = max(self.target.likely_error(self.symmetry.bonds), NEAR_ROUNDING)
            return minimize_loosely(self.model_at, point, self.relieved, *limits, expected)
        return minimize_nonnegative(self.model_at, point, *limits, signed=self.symmetry.signed)

    def _imbalance(self, sides: Tensors) -> tuple[float, Array]:
        drift, pulls = imbalance(self.metric.dress_sides(sides))
        return drift, self.orbits.reduce(self.metric.dress_sides(pulls))

    def _next_loss(self, sides: Tensors, cuts: list[CutLoss]) -> Overlap:
        # The loss is a sum of squares, so single precision resolves it down to 1e-14.
        sides = [side.astype(np.float32) for side in sides] if self.is_fine else sides
        losses = [cut(corner) for cut, corner in zip(cuts, join_sides(sides), strict=True)]
        share, pulls = self.ahead / len(sides), pull_back(sides, [gradient for _, gradient in losses])
        return share * sum(loss for loss, _ in losses), [share * pull for pull in pulls]

    def cost(self, point: Array, cuts: list[CutLoss], balance: float) -> tuple[float, Array]:
        sides, distance = self.orbits.expand(point), self.distance
        framed = distance.framed(sides)
        terms = [partial(distance.with_target, framed), partial(distance.with_itself, framed)]
        if cuts:
            terms.insert(1, partial(self._next_loss, sides, cuts))
        with_target, *ahead, with_itself = in_parallel(lambda term: term(), terms, product_flops(sides[0]))
        value, gradients = distance.infidelity(with_target, with_itself)
        for loss, pulls in ahead:
            value, gradients = value + loss, list(map(np.add, gradients, pulls))
        gradient = self.orbits.reduce(gradients)
        if balance:
            drift, pull = self._imbalance(sides)
            value, gradient = value + balance * drift, gradient + balance * pull
        if self.earlier is not None:
            offset, weight = point - self.earlier, self.settings.penalty * 4 / len(sides)
            return value + weight * float(offset @ offset), gradient + 2 * weight * offset
        return value, gradient


def fit_ring(target: Target, start: Loop, settings: FlowSettings, earlier: Loop | None = None) -> LoopFit:
    """Improve `start` with the solver that the settings name, and scale it to the block."""
    problem, limits = LoopProblem(target, start, settings, earlier), (settings.max_iterations, settings.tolerance)
    point, cost, converged, iterations = problem.point_of(start), None, True, 0
    sides = problem.orbits.expand(point)
    if settings.solver == "lbfgs":
        minimum = problem.minimize(point)
        sides = problem.orbits.expand(minimum.point)
        cost, converged, iterations = minimum.value, minimum.converged, minimum.iterations
    elif settings.solver == "sweep":
        roots = [target.metric.side_legs(n) for n in range(4)]
        sides, _, converged, iterations = fit_by_sweeps(target.sides, sides, roots, *limits)
    error, scale = target.compare(sides)
    if cost is not None and problem.is_fine:
        cost += problem.target.discarded - target.discarded
    ring = Loop.repeating(sides, start.symmetry).scaled(scale)
    return LoopFit(ring, error, converged, iterations, error if cost is None else cost)
