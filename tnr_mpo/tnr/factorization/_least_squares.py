"""Nonnegative least squares by projected conjugate gradients, the inner loop of the paper's solvers."""

import numpy as np

from ...core import Array, LinearMap


def projected_cg(hessian: LinearMap, source: Array, start: Array, iterations: int, tolerance: float = 1e-3) -> Array:
    """Minimise ``⟨x, hessian(x)⟩/2 - ⟨x, source⟩`` over x ≥ 0, until the gradient has fallen by `tolerance`."""
    point, gradient = start, hessian(start) - source
    direction, previous, first = np.zeros_like(start), np.inf, None
    for _ in range(iterations):
        free = (point > 0) | (gradient < 0)
        descent = -gradient * free
        size = float(np.vdot(descent, descent))
        first = size if first is None else first
        if size <= tolerance**2 * first:
            break
        direction = (descent + size / previous * direction) * free
        if np.vdot(direction, descent) <= 0:
            direction = descent
        curvature = float(np.vdot(direction, hessian(direction)))
        if curvature <= 0:
            break
        length, previous = float(np.vdot(direction, descent)) / curvature, size
        # The exact step is taken along a line, but the projection bends it, so it may have to be shortened.
        for _ in range(30):
            step = np.maximum(point + length * direction, 0.0) - point
            change = hessian(step)
            if np.vdot(step, gradient + change / 2) < 0:
                point, gradient = point + step, gradient + change
                break
            length /= 2
        else:
            break
    return point
