"""Minimisation over nonnegative vectors: an augmented Lagrangian around preconditioned L-BFGS.

Ring fits have Hessians whose eigenvalues span many decades, along directions that mix all entries.
Projected methods work entry by entry and crawl there. A soft constraint lets every step use a
preconditioner in the Hessian's own basis, and the multipliers make the constraint exact in the end.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dtrtrs

from ..support import Array, LinearMap, check_deadline

Cost = Callable[[Array], tuple[float, Array]]

ROUNDING = 2e-15
"""Costs are differences of numbers near one, so smaller values are noise."""

_MEMORY = 30
_ROUND = 15
_RESCALE = 3
"""The preconditioner's scale costs as much as its use, and holds for so many steps."""
_SOFT_SHARE = 0.75
_SOFTNESS = 0.3


@dataclass(frozen=True)
class LocalModel:
    """A cost with its gradient, and ``precondition(shift)`` ≈ (Hessian + shift)⁻¹ near one point."""

    cost: Cost
    precondition: Callable[[float], LinearMap]
    curvature: float


@dataclass(frozen=True)
class Minimum:
    point: Array
    value: float
    converged: bool
    iterations: int


def curves_upward(step: Array, change: Array) -> bool:
    """Whether BFGS stays positive definite with this step and this change of the gradient."""
    return bool(step @ change > 1e-10 * np.sqrt((step @ step) * (change @ change)))


class _History:
    """The recent steps and gradient changes of L-BFGS, used in compact matrix form."""

    def __init__(self, size: int) -> None:
        self.steps = np.zeros((_MEMORY, size))
        self.changes = np.zeros((_MEMORY, size))
        self.overlaps = np.zeros((_MEMORY, _MEMORY))
        self.order: list[int] = []
        self.scale = 0.0

    def add(self, step: Array, change: Array) -> None:
        if not curves_upward(step, change):
            return
        slot = self.order.pop(0) if len(self.order) == _MEMORY else len(self.order)
        self.order.append(slot)
        self.steps[slot], self.changes[slot] = step, change
        self.overlaps[:, slot] = self.steps @ change

    def direction(self, gradient: Array, precondition: LinearMap, rescale: bool) -> Array:
        if not self.order:
            self.scale = 0.0
            return -0.3 * precondition(gradient)
        order = np.array(self.order)
        overlaps = self.overlaps[order[:, None], order]
        first, second = np.zeros(_MEMORY), np.zeros(_MEMORY)
        first[order] = dtrtrs(overlaps, (self.steps @ gradient)[order])[0]
        if rescale or not self.scale:
            latest = self.changes[order[-1]]
            self.scale = overlaps[-1, -1] / (latest @ precondition(latest))
        inner = self.scale * precondition(gradient - first @ self.changes)
        source = overlaps.diagonal() * first[order] - (self.changes @ inner)[order]
        second[order] = dtrtrs(overlaps, source, trans=1)[0]
        return -(inner + second @ self.steps)


def backtrack(
    cost: Cost, point: Array, value: float, direction: Array, slope: float
) -> tuple[float, float, Array] | None:
    """A step length of at most one that lowers the cost, with the cost and the gradient there."""
    length = 1.0
    for _ in range(10):
        new_value, gradient = cost(point + length * direction)
        if new_value <= value + 1e-4 * length * slope + ROUNDING:
            return length, new_value, gradient
        parabola = -slope * length / (2 * (new_value - value - slope * length))
        length *= min(0.5, parabola) if parabola > 0.1 else 0.1
    return None


def _descend(cost: Cost, point: Array, here: tuple[float, Array], precondition: LinearMap, history: _History) -> Array:
    value, gradient = here
    for done in range(_ROUND):
        direction = history.direction(gradient, precondition, done % _RESCALE == 0)
        slope = float(gradient @ direction)
        if not (slope < -1e-3 * ROUNDING**1.5 and (found := backtrack(cost, point, value, direction, slope))):
            history.order.clear()
            break
        length, value, new_gradient = found
        history.add(length * direction, new_gradient - gradient)
        point, gradient = point + length * direction, new_gradient
    return point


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
) -> Minimum:
    """Minimise a cost that is of order one at worst and zero at best. `start` may be slightly negative.

    The result has converged once the cost is below `target`, or once it fell by less than the share
    `tolerance` over the last two rounds of iterations and the constraint holds as well as that. `signed` lifts it.
    """
    point, multipliers, history = start, np.zeros_like(start), _History(start.size)
    model, floor = model_at(point), -np.inf if signed else 0.0
    values = [(here := model.cost(point))[0]]
    best_point = np.maximum(point, floor)
    best_value = model.cost(best_point)[0] if point.min() < floor else here[0]
    rounds, hardening, converged, done = max(1, max_iterations // _ROUND), 1.0, best_value <= target, 0
    while not converged and done < rounds:
        check_deadline()
        # A wall as soft as the residual is large also damps the steps, as in Levenberg-Marquardt.
        softness = _SOFTNESS * np.sqrt(max(values[-1], ROUNDING))
        stiffness = model.curvature * min(1.0, softness * hardening)
        cost = _WithSoftWall(model.cost, floor + multipliers / stiffness, stiffness)
        point = _descend(cost, point, cost.added(point, *here), model.precondition(0.3 * stiffness), history)
        multipliers = np.maximum(multipliers - stiffness * (point - floor), 0.0)
        done += 1

        model, clipped = model_at(point), np.maximum(point, floor)
        values.append((here := model.cost(point))[0])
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
    return Minimum(best_point, max(best_value, 0.0), converged, done * _ROUND)
