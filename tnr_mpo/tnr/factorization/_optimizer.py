"""Minimisation over nonnegative vectors: an augmented Lagrangian around preconditioned L-BFGS.

Loop fits have Hessians whose eigenvalues span many decades, along directions that mix all entries.
Projected methods work entry by entry and crawl there. A soft constraint lets every step use a
preconditioner in the Hessian's own basis, and the multipliers make the constraint exact in the end.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...core import Array, LinearMap, check_deadline
from ._lbfgs import ROUNDING, Cost, History, descend
from ._projection import project_nonnegative

_ROUND = 15
_LOOSE_ROUND = 20
"""These rounds start with no history, so they are longer."""
_SOFT_SHARE = 0.75
_SOFTNESS = 0.3
_LOOSE_SOFTNESS = 0.03
"""This wall only keeps the negative entries small enough to be removed."""
_LOOSE_TOLERANCE = 20
"""The cost falls as a power of the iterations, and at a slower rate than this a larger bond is the cheaper gain."""
_STRICT_SHARE = 1 / 3
"""A loop that is carried from step to step collects noise if it gets fewer of its iterations."""
_COSTLY_SIGNS = 2.0
"""If the projection raises the cost by this factor, the wall was too soft."""


@dataclass(frozen=True)
class LocalModel:
    """A cost with its gradient, and ``precondition(shift)`` ≈ (Hessian + shift)⁻¹ near one point.

    `known` is the cost at that point, if it came with the model.
    """

    cost: Cost
    precondition: Callable[[float], LinearMap]
    curvature: float
    known: tuple[float, Array] | None = None


@dataclass(frozen=True)
class Descent:
    point: Array
    value: float
    converged: bool
    iterations: int


@dataclass(frozen=True)
class _WithSoftWall:
    cost: Cost
    wall: Array
    stiffness: float

    def added(self, point: Array, value: float, gradient: Array) -> tuple[float, Array]:
        depth = np.minimum(point - self.wall, 0.0)
        return value + 0.5 * self.stiffness * float(depth @ depth), gradient + self.stiffness * depth

    def __call__(self, point: Array) -> tuple[float, Array]:
        return self.added(point, *self.cost(point))


def minimize_nonnegative(
    model_at: Callable[[Array], LocalModel],
    start: Array,
    max_iterations: int,
    tolerance: float,
    target: float = ROUNDING,
    signed: bool = False,
) -> Descent:
    """Minimise a cost that is of order one at worst and zero at best. `start` may be slightly negative.

    The result has converged once the cost is below `target`, or once it fell by less than the share
    `tolerance` over the last two rounds of iterations and the constraint holds as well as that. `signed` lifts it.
    """
    point, multipliers, history = start, np.zeros_like(start), History(start.size)
    model, floor = model_at(point), -np.inf if signed else 0.0
    values = [(here := model.known or model.cost(point))[0]]
    best_point = np.maximum(point, floor)
    best_value = model.cost(best_point)[0] if point.min() < floor else here[0]
    rounds, hardening, converged, done = max(1, max_iterations // _ROUND), 1.0, best_value <= target, 0
    while not converged and done < rounds:
        check_deadline()
        # A wall as soft as the residual is large also damps the steps, as in Levenberg-Marquardt.
        softness = _SOFTNESS * np.sqrt(max(values[-1], ROUNDING))
        stiffness = model.curvature * min(1.0, softness * hardening)
        cost = _WithSoftWall(model.cost, floor + multipliers / stiffness, stiffness)
        point = descend(cost, point, cost.added(point, *here), model.precondition(0.3 * stiffness), history, _ROUND)[0]
        multipliers = np.maximum(multipliers - stiffness * (point - floor), 0.0)
        done += 1

        model, clipped = model_at(point), np.maximum(point, floor)
        values.append((here := model.known or model.cost(point))[0])
        clipped_value = model.cost(clipped)[0] if point.min() < floor else values[-1]
        if clipped_value < best_value * (1 + tolerance):
            best_point, best_value = clipped, clipped_value
        slack = tolerance * abs(values[-1]) + ROUNDING
        stalled = len(values) > 2 and abs(values[-3] - values[-1]) < slack
        feasible = clipped_value < values[-1] + slack
        converged = clipped_value <= target or (stalled and feasible)
        if not feasible and done >= _SOFT_SHARE * rounds:
            hardening *= max(1.5, (0.1 / (softness * hardening)) ** (1 / max(rounds - done, 1)))
        elif not feasible and stalled:
            hardening *= 3
    return Descent(best_point, max(best_value, 0.0), converged, done * _ROUND)


def minimize_loosely(
    model_at: Callable[[Array], LocalModel],
    start: Array,
    relieve: LinearMap,
    max_iterations: int,
    tolerance: float,
    expected: float,
) -> Descent:
    """`minimize_nonnegative` for a constraint that costs little, as there are far more entries than are needed.

    `relieve` gives a point of the same cost with less weight in negative entries. So a very soft wall will do, and a
    projection ends the work. The result has converged once half a round gains less than the share `tolerance`,
    or twenty times that if a third of the iterations is spent and the cost is below `expected`.
    """
    point, history = start, History(start.size)
    softness, rounds = _LOOSE_SOFTNESS, max(1, max_iterations // _LOOSE_ROUND)
    best = Descent(np.maximum(start, 0.0), np.inf, False, 0)
    for done in range(1, rounds + 1):
        check_deadline()
        model = model_at(point := relieve(point))
        here = model.known or model.cost(point)
        stiffness = model.curvature * min(1.0, softness * np.sqrt(max(here[0], ROUNDING)))
        cost = _WithSoftWall(model.cost, np.zeros_like(point), stiffness)
        precondition = model.precondition(0.3 * stiffness)
        history.forget()
        point, values = descend(cost, point, cost.added(point, *here), precondition, history, _LOOSE_ROUND)
        value = max(values[-1] - 0.5 * stiffness * float(np.sum(np.minimum(point, 0.0) ** 2)), ROUNDING)
        # The first half of a round goes to building up the history.
        share = tolerance * (_LOOSE_TOLERANCE if done >= _STRICT_SHARE * rounds and value < expected else 1)
        stalled = values[len(values) // 2] - values[-1] < share * value + ROUNDING
        if stalled or done == rounds:
            point = project_nonnegative(point, model.precondition, 3 * stiffness, tolerance * value)
            earlier, projected = best.value, max(model.cost(point)[0], 0.0)
            best = Descent(point, projected, False, 0) if projected < earlier else best
            if best.value < _COSTLY_SIGNS * value or earlier < _COSTLY_SIGNS * projected:
                return replace(best, converged=stalled, iterations=done * _LOOSE_ROUND)
            softness *= 10
    return replace(best, iterations=rounds * _LOOSE_ROUND)
