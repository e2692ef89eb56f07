"""The nearest nonnegative point in the norm of a Hessian."""

from collections.abc import Callable

import numpy as np

from ...core import Array, LinearMap

_SHIFTS = (1, 1e2, 1e4)
_PASSES = 5
_STEPS = 5
"""Conjugate gradients hold the set of pushed entries fixed, so it is renewed after so many."""


def _pushes(moved: Array, pushed: Array, inverse_hessian: LinearMap) -> Array:
    """The forces on the entries `pushed` that bring them to zero, by conjugate gradients."""
    forces, residual = np.zeros_like(moved), -moved * pushed
    direction, size = residual, float(residual @ residual)
    for _ in range(_STEPS):
        image = inverse_hessian(direction) * pushed
        if not (bend := float(direction @ image)) > 0:
            break
        forces, residual = forces + size / bend * direction, residual - size / bend * image
        size, before = float(residual @ residual), size
        direction = residual + size / before * direction
    return forces


def _pushed_up(point: Array, inverse_hessian: LinearMap, negligible: float) -> Array:
    forces, moved = np.zeros_like(point), point
    for _ in range(_PASSES):
        if np.sum(np.minimum(moved, 0.0) ** 2) <= negligible:
            break
        step = np.maximum(_pushes(moved, (forces > 0) | (moved < 0), inverse_hessian), -forces)
        if not moved @ step < 0:
            step = -np.minimum(moved, 0.0)
        image = inverse_hessian(step)
        length = -float(moved @ step) / float(step @ image)
        length = min(length, 1.0) if step.min() < 0 else length
        forces, moved = forces + length * step, moved + length * image
    return moved


def project_nonnegative(
    point: Array, inverse_hessian: Callable[[float], LinearMap], shift: float, negligible: float
) -> Array:
    """Nonnegative forces move the point until the squares of its negative entries sum to `negligible` at most.

    Plain clipping would move it along the stiffest directions as much as along the softest. What the Hessian with
    this shift leaves undone goes to larger shifts, which are easier to solve.
    """
    for factor in _SHIFTS:
        point = _pushed_up(point, inverse_hessian(factor * shift), negligible)
    return np.maximum(point, 0.0)
