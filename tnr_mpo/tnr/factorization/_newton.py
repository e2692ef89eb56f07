"""Minimisation over nonnegative vectors with a dense Hessian, for problems with few enough entries.

Each round inverts one damped Hessian and then corrects the inverse by BFGS. Each step is the exact minimum of
that quadratic model within the bounds, so the ill-conditioned directions and the bounds are dealt with together.

Steps that must lower the cost crawl along a curved valley. So a crawl is followed by a leap, which is hardly
damped and lands far along the valley but up its wall. The next round comes down from there.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import isqrt

import numpy as np
from numpy.typing import DTypeLike

from ...core import Array, check_deadline
from ._inverse_hessian import InverseHessian
from ._lbfgs import ROUNDING, Cost, backtrack
from ._optimizer import Descent

_ROUND = 30
"""The fewest steps for one Hessian. With n entries it costs as much as √n steps, so a round may have so many."""
_DAMPING = 600.0
"""The damping is this multiple of the cost, as in Levenberg-Marquardt."""
_STALE_DAMPING = 100.0
"""The Hessian is inverted again once its damping is off by this factor."""
_MODEL_CHANGE = 1e-2
"""Near a minimum, the next model gives the same point a cost that differs by less than this share."""
_CURVATURE = 0.5
"""The Hessian leaves out terms of the order of the cost's root, so the damping is at least this multiple of that."""
_HESSIAN_ROUNDING = 3
"""A Hessian's eigenvalues are off by up to so many roundings of its largest entry, which is of order one."""
_FLAT = 0.15
"""A long round ends once thirty steps gain less than this share, which a new Hessian would beat."""
_CRAWL = 0.5
"""Steps that gain a larger share in a third of a round need no leap."""
_IDLE_LEAP = 3
"""A leap that gains fewer tolerances is the last."""
_SMALL_LEAP = 40
"""So is one that gains fewer than this, and less than the leap before."""
_LEAP_DAMPING = 15.0
"""The multiple of the cost that damps a first leap. Each leap that fails makes it ten times larger."""
_LEAP_CURVATURE = 1e-4
"""The same for the cost's root. From a very low cost, a bolder leap lands too high for a round to come down."""


@dataclass(frozen=True)
class DenseModel:
    """A cost with its gradient, and ``hessian(precision)``, positive semidefinite and near the true one at a point."""

    cost: Cost
    hessian: Callable[[DTypeLike], Array]


def _damping(cost: float) -> float:
    return max(_DAMPING * cost, _CURVATURE * max(cost, ROUNDING) ** 0.5)


def _leap_damping(cost: float) -> float:
    return max(_LEAP_DAMPING * cost, _LEAP_CURVATURE * max(cost, ROUNDING) ** 0.5)


def _inverse(hessian: Array, damping: float) -> InverseHessian:
    rounding = _HESSIAN_ROUNDING * float(np.finfo(hessian.dtype).eps * hessian.diagonal().max())
    return InverseHessian(hessian, max(damping, rounding))


def _leap(model: DenseModel, point: Array, gradient: Array, damping: float, floor: float) -> Array:
    inverse = _inverse(model.hessian(np.float64), damping)
    landing = point - inverse @ gradient
    return inverse.project(landing, point <= 0)[0] if floor == 0 else landing


def _gain(before: float, after: float) -> float:
    return (before - after - ROUNDING) / max(after, ROUNDING)


def _descend(
    model: DenseModel, point: Array, here: tuple[float, Array], steps: int, target: float, floor: float
) -> tuple[Array, list[float], bool]:
    """The point after one round, the cost at the start of each step, and whether it cannot fall any further."""
    (value, gradient), held, costs = here, point <= 0, []
    single = _damping(value) > _HESSIAN_ROUNDING * np.finfo(np.float32).eps
    hessian = model.hessian(np.float32 if single else np.float64)
    inverse, caution = _inverse(hessian, asked := _damping(value)), 1.0
    for _ in range(steps):
        check_deadline()
        costs.append(value)
        if len(costs) > _ROUND and costs[-_ROUND] < value * (1 + _FLAT):
            break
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
            return point, costs, True
        elif slope < 0:
            found = backtrack(model.cost, point, value, direction, slope)
        if not found:
            caution *= _STALE_DAMPING
            inverse = _inverse(hessian, asked := max(caution * _damping(value), 10 * inverse.damping))
            continue
        length, value, new_gradient = found
        step, old_gradient = length * direction, gradient
        point, gradient = np.maximum(point + step, floor), new_gradient
        if value <= target:
            return point, costs, True
        if asked > _STALE_DAMPING * caution * _damping(value):
            inverse = _inverse(hessian, asked := caution * _damping(value))
        else:
            inverse.update(step, old_gradient, gradient)
    return point, costs, False


def minimize_dense(
    model_at: Callable[[Array], DenseModel],
    start: Array,
    max_iterations: int,
    tolerance: float,
    target: float = ROUNDING,
    signed: bool = False,
) -> Descent:
    """Minimise a cost that is of order one at worst and zero at best. `start` may be slightly negative.

    The result has converged once the cost is below `target`, or once its least value so far fell by less than
    the share `tolerance` in each of two rounds. One will do for a rough tolerance, which exceeds what the cost
    itself changes with the model. `signed` lifts the bound at zero.
    """
    point, target, floor = start, max(target, ROUNDING), -np.inf if signed else 0.0
    patience, model = 1 if tolerance >= _MODEL_CHANGE else 2, model_at(point)
    here = model.cost(point)
    best_point, best_value, done, stalls = point, here[0] if point.min() >= floor else np.inf, 0, 0
    caution, crawling, last_leap = 1.0, False, 0.0
    steps = max(_ROUND, min(isqrt(len(start)), max_iterations // 4))
    while best_value > target and stalls < patience and done < max_iterations:
        origin, damping, left = (point, model, here), _leap_damping(here[0]) * caution, max_iterations - done
        if leapt := crawling and left >= steps and damping < _damping(here[0]):
            point = _leap(model, point, here[1], damping, floor)
            here = (model := model_at(point)).cost(point)
        point, costs, settled = _descend(model, point, here, min(steps, left), target, floor)
        done += len(costs)
        here = (model := model_at(point)).cost(point)
        if leapt and not here[0] < best_value:
            (point, model, here), caution = origin, 10 * caution
            continue
        gain, late = _gain(best_value, here[0]), _gain(costs[2 * len(costs) // 3], here[0])
        if leapt:
            # Near a saddle the gains are small too, but they grow.
            stalled = gain < np.clip(last_leap, _IDLE_LEAP * tolerance, _SMALL_LEAP * tolerance)
            crawling, last_leap = not stalled, gain
        else:
            stalled = gain < tolerance and (settled or len(costs) >= _ROUND)
            crawling = tolerance < late < _CRAWL or _SMALL_LEAP * tolerance < gain < _CRAWL
        stalls = stalls + 1 if stalled else 0
        if here[0] < best_value:
            best_point, best_value = point, here[0]
    return Descent(best_point, max(best_value, 0.0), best_value <= target or stalls == patience, done)
