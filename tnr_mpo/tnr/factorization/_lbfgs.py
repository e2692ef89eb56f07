"""One round of preconditioned L-BFGS."""

from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dtrtrs

from ...core import Array, LinearMap

Cost = Callable[[Array], tuple[float, Array]]

ROUNDING = 2e-15
"""Costs are differences of numbers near one, so smaller values are noise."""

_MEMORY = 30
_RESCALE = 3
"""The preconditioner's scale costs as much as its use, and holds for so many steps."""


def curves_upward(step: Array, change: Array) -> bool:
    """Whether BFGS stays positive definite with this step and this change of the gradient."""
    return bool(step @ change > 1e-10 * np.sqrt((step @ step) * (change @ change)))


class History:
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
        self.overlaps[: len(self.order), slot] = self.steps[: len(self.order)] @ change

    def forget(self) -> None:
        self.order.clear()

    def direction(self, gradient: Array, precondition: LinearMap, rescale: bool) -> Array:
        if not self.order:
            self.scale = 0.0
            return -0.3 * precondition(gradient)
        order = np.array(self.order)
        overlaps = self.overlaps[order[:, None], order]
        steps, changes = self.steps[: len(order)], self.changes[: len(order)]
        first, second = np.zeros(len(order)), np.zeros(len(order))
        first[order] = dtrtrs(overlaps, (steps @ gradient)[order])[0]
        if rescale or not self.scale:
            latest = changes[order[-1]]
            self.scale = overlaps[-1, -1] / (latest @ precondition(latest))
        inner = self.scale * precondition(gradient - first @ changes)
        source = overlaps.diagonal() * first[order] - (changes @ inner)[order]
        second[order] = dtrtrs(overlaps, source, trans=1)[0]
        return -(inner + second @ steps)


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


def descend(
    cost: Cost, point: Array, here: tuple[float, Array], precondition: LinearMap, history: History, iterations: int
) -> tuple[Array, list[float]]:
    """The last point, and the cost at each."""
    (value, gradient), values = here, [here[0]]
    for done in range(iterations):
        direction = history.direction(gradient, precondition, done % _RESCALE == 0)
        slope = float(gradient @ direction)
        if not (slope < -1e-3 * ROUNDING**1.5 and (found := backtrack(cost, point, value, direction, slope))):
            history.forget()
            break
        length, value, new_gradient = found
        history.add(length * direction, new_gradient - gradient)
        point, gradient = point + length * direction, new_gradient
        values.append(value)
    return point, values
