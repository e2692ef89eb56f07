"""Minimisation over nonnegative vectors with a dense Hessian, for problems with few enough entries.

Each round inverts one damped Hessian and then corrects the inverse by BFGS. Each step is the exact minimum of
that quadratic model within the bounds, so the ill-conditioned directions and the bounds are dealt with together.

Steps that must lower the cost crawl along a curved valley. So a crawl is followed by a leap, which is hardly
damped and lands far along the valley but up its wall. The next round comes down from there.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from ..support import Array, check_deadline
from ._inverse_hessian import InverseHessian
from ._optimizer import ROUNDING, Cost, Minimum, backtrack

_ROUND = 30
_DAMPING = 600.0
"""The damping is this multiple of the cost, as in Levenberg-Marquardt."""
_STALE_DAMPING = 100.0
"""The Hessian is inverted again once its damping is off by this factor."""
_MODEL_CHANGE = 1e-2
"""Near a minimum, the next model gives the same point a cost that differs by less than this share."""
_CURVATURE = 0.5
"""The Hessian leaves out terms of the order of the cost's root, so the damping is at least this multiple of that."""
_HESSIAN_ROUNDING = 30
"""A Hessian's eigenvalues are off by up to so many roundings of its largest entry."""
_SINGLE_PRECISION_ABOVE = 3e-7
"""A round that asks for this damping does as well with the larger one that single precision needs. A leap does not."""
_WORTH_A_LEAP = 3
"""A leap and its descent cost two rounds, so they pay where so many are still to come."""
_LEAP_DAMPING = 30.0
"""The multiple of the cost that damps a first leap. Each leap that fails makes it ten times larger."""


@dataclass(frozen=True)
class DenseModel:
    """A cost with its gradient, and ``hessian(precision)``, positive semidefinite and near the true one at a point."""

    cost: Cost
    hessian: Callable[[DTypeLike], Array]


def _damping(cost: float) -> float:
    return max(_DAMPING * cost, _CURVATURE * max(cost, ROUNDING) ** 0.5)


def _inverse(hessian: Array, damping: float) -> InverseHessian:
    rounding = _HESSIAN_ROUNDING * float(np.finfo(hessian.dtype).eps * hessian.diagonal().max())
    return InverseHessian(hessian, max(damping, rounding))


def _leap(model: DenseModel, point: Array, gradient: Array, damping: float, floor: float) -> Array:
    inverse = _inverse(model.hessian(np.float64), damping)
    landing = point - inverse @ gradient
    return inverse.project(landing, point <= 0)[0] if floor == 0 else landing


def _is_crawling(costs: list[float], tolerance: float, leapt: bool) -> bool:
    """Whether several more rounds would pass the tolerance, by the last leap's gain or the trend of the last rounds."""
    if len(costs) < 3 or not np.inf > costs[-3] > costs[-2] > costs[-1] + ROUNDING:
        return False
    before, gain = -np.diff(np.log(costs[-3:]))
    return bool((gain / _WORTH_A_LEAP if leapt else gain * min(gain / before, 1.0) ** _WORTH_A_LEAP) > tolerance)


def _descend(
    model: DenseModel, point: Array, here: tuple[float, Array], steps: int, target: float, floor: float
) -> tuple[Array, int, bool]:
    """The point after one round, the steps taken, and whether the cost cannot fall any further."""
    (value, gradient), held = here, point <= 0
    hessian = model.hessian(np.float32 if _damping(value) > _SINGLE_PRECISION_ABOVE else np.float64)
    inverse, caution = _inverse(hessian, asked := _damping(value)), 1.0
    for done in range(1, steps + 1):
        check_deadline()
        nearest = point - inverse @ gradient
        if floor == 0:
            nearest, held = inverse.project(nearest, held)
        direction = nearest - point
        slope = float(gradient @ direction)
        found: tuple[float, float, Array] | None = None
        if point.min() < floor:
            # Clipping a start would raise its cost far more than this step does.
            found = 1.0, *model.cost(nearest)
        elif abs(slope) < 1e-3 * ROUNDING:
            return point, done, True
        elif slope < 0:
            found = backtrack(model.cost, point, value, direction, slope)
        if not found:
            caution *= _STALE_DAMPING
            inverse = _inverse(hessian, asked := max(caution * _damping(value), 10 * inverse.damping))
            continue
        length, value, new_gradient = found
        step, change = length * direction, new_gradient - gradient
        point, gradient = np.maximum(point + step, floor), new_gradient
        if value <= target:
            return point, done, True
        if asked > _STALE_DAMPING * caution * _damping(value):
            inverse = _inverse(hessian, asked := caution * _damping(value))
        else:
            inverse.update(step, change)
    return point, steps, False


def minimize_dense(
    model_at: Callable[[Array], DenseModel],
    start: Array,
    max_iterations: int,
    tolerance: float,
    target: float = ROUNDING,
    signed: bool = False,
) -> Minimum:
    """Minimise a cost that is of order one at worst and zero at best. `start` may be slightly negative.

    The result has converged once the cost is below `target`, or once its least value so far fell by less than
    the share `tolerance` in each of two rounds. One will do for a rough tolerance, which exceeds what the cost
    itself changes with the model. `signed` lifts the bound at zero.
    """
    point, target, floor = start, max(target, ROUNDING), -np.inf if signed else 0.0
    patience, model = 1 if tolerance >= _MODEL_CHANGE else 2, model_at(point)
    here = model.cost(point)
    best_point, best_value, done, stalls = point, here[0] if point.min() >= floor else np.inf, 0, 0
    costs, leap_damping, leapt = [best_value], _LEAP_DAMPING, False
    while best_value > target and stalls < patience and done < max_iterations:
        origin, damping, left = (point, model, here), leap_damping * here[0], max_iterations - done
        if leapt := left >= _ROUND and damping < _damping(here[0]) and _is_crawling(costs, tolerance, leapt):
            point = _leap(model, point, here[1], damping, floor)
            here = (model := model_at(point)).cost(point)
        point, steps, settled = _descend(model, point, here, min(_ROUND, left), target, floor)
        done += steps
        here = (model := model_at(point)).cost(point)
        if leapt and not here[0] < best_value:
            (point, model, here), leap_damping = origin, 10 * leap_damping
            continue
        stalled = not leapt and (settled or steps == _ROUND) and best_value - here[0] < tolerance * here[0] + ROUNDING
        stalls = stalls + 1 if stalled else 0
        if here[0] < best_value:
            best_point, best_value = point, here[0]
        costs.append(best_value)
    return Minimum(best_point, max(best_value, 0.0), best_value <= target or stalls == patience, done)
