"""Fit a ring to a block."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..factorization.internal import LocalModel, Overlap, fit_by_sweeps, imbalance, minimize_nonnegative
from ..network import Metric, Ring, join_sides, pull_back
from ..support import Array, Tensors, in_parallel
from ._curvature import Curvature
from ._look_ahead import CutLoss
from ._settings import FlowSettings
from ._target import Distance, Target

_BALANCE_PER_COST = 300
"""The penalty stays a fixed multiple of the cost, so it steers and never dominates."""
_LARGEST_BALANCE = 1e-2
"""A rough start must move towards the block before it is balanced."""


@dataclass(frozen=True)
class RingFit:
    """`error` is one minus the squared overlap of the normalised ring and block, in the block's metric."""

    ring: Ring
    error: float
    converged: bool
    iterations: int
    cost: float


def balance_weight(cost: float) -> float:
    """Nonnegative tensors cannot always be balanced, so a fixed weight would put a floor under the error."""
    return min(_LARGEST_BALANCE, _BALANCE_PER_COST * max(cost, 0.0))


class RingProblem:
    """The cost of a ring as a function of its free entries. `earlier` is what the penalty pulls towards."""

    def __init__(self, target: Target, start: Ring, settings: FlowSettings, earlier: Ring | None) -> None:
        self.symmetry, self.settings, self.ahead = start.symmetry, settings, settings.look_ahead
        self.orbits = start.symmetry.side_orbits(target.block.symmetry)
        self.distance, self.metric = Distance(target, start.symmetry), target.metric
        self.earlier = None if earlier is None else self.point_of(earlier)

    def point_of(self, ring: Ring) -> Array:
        return self.orbits.reduce([side / np.linalg.norm(side) for side in ring.distinct])

    def model_at(self, point: Array) -> LocalModel:
        sides = self.orbits.expand(point)
        cuts, next_metric = [], None
        if self.ahead:
            corners, rank = join_sides(sides), self.settings.bond_dim
            next_metric = Metric.of(corners, self.settings.metric_exponent)
            cuts = [
                CutLoss(corner, next_metric.leg_weights(n), rank, self.symmetry.is_own_image(n))
                for n, corner in enumerate(corners)
            ]
        mirrored, distance = self.symmetry.ansatz == "mirror", self.distance.near(self.metric.dress_sides(sides))
        balance = 0.0 if mirrored else balance_weight(self.cost(point, distance, cuts, 0.0)[0])
        curvature = Curvature(sides, self.metric, next_metric, self.ahead / 4)
        return LocalModel(
            lambda x: self.cost(x, distance, cuts, balance),
            lambda shift: lambda g: self.orbits.reduce(curvature.solve(self.orbits.expand(g), shift)),
            curvature.largest,
        )

    def _mismatch(self, sides: Tensors, distance: Callable[[Tensors], Overlap], balance: float) -> tuple[float, Array]:
        dressed = self.metric.dress_sides(sides)
        value, gradients = distance(dressed)
        if balance:
            drift, pulls = imbalance(dressed)
            value += balance * drift
            gradients = [g + balance * pull for g, pull in zip(gradients, pulls, strict=True)]
        return value, self.orbits.reduce(self.metric.dress_sides(gradients))

    def _next_loss(self, sides: Tensors, cuts: list[CutLoss]) -> tuple[float, Array]:
        losses = [cut(corner) for cut, corner in zip(cuts, join_sides(sides), strict=True)]
        share, pulls = self.ahead / len(sides), pull_back(sides, [gradient for _, gradient in losses])
        return share * sum(loss for loss, _ in losses), share * self.orbits.reduce(pulls)

    def cost(
        self, point: Array, distance: Callable[[Tensors], Overlap], cuts: list[CutLoss], balance: float
    ) -> tuple[float, Array]:
        sides = self.orbits.expand(point)
        if cuts:
            terms = [partial(self._mismatch, sides, distance, balance), partial(self._next_loss, sides, cuts)]
            (value, gradient), (loss, pull) = in_parallel(lambda term: term(), terms, 2 * sides[0].size ** 1.5)
            value, gradient = value + loss, gradient + pull
        else:
            value, gradient = self._mismatch(sides, distance, balance)
        if self.earlier is not None:
            offset, weight = point - self.earlier, self.settings.penalty * 4 / len(sides)
            return value + weight * float(offset @ offset), gradient + 2 * weight * offset
        return value, gradient


def fit_ring(target: Target, start: Ring, settings: FlowSettings, earlier: Ring | None = None) -> RingFit:
    """Improve `start` with the solver that the settings name, and scale it to the block."""
    problem, limits = RingProblem(target, start, settings, earlier), (settings.max_iterations, settings.tolerance)
    point, cost, converged, iterations = problem.point_of(start), None, True, 0
    sides = problem.orbits.expand(point)
    if settings.solver == "lbfgs":
        minimum = minimize_nonnegative(problem.model_at, point, *limits, signed=start.symmetry.signed)
        sides = problem.orbits.expand(minimum.point)
        cost, converged, iterations = minimum.value, minimum.converged, minimum.iterations
    elif settings.solver == "sweep":
        roots = [target.metric.side_legs(n) for n in range(4)]
        sides, _, converged, iterations = fit_by_sweeps(target.sides, sides, roots, *limits)
    error, scale = problem.distance.measure(target.metric.dress_sides(sides))
    ring = Ring.repeating(sides, start.symmetry).scaled(scale)
    return RingFit(ring, error, converged, iterations, error if cost is None else cost)
