"""A dense quadratic model: its inverse, its BFGS updates, and its minimum over nonnegative vectors."""

import numpy as np
from scipy.linalg.blas import dsymv, dsyr2, dtrmm
from scipy.linalg.lapack import dlauum, dposv, dpotrf, dtrtri

from ..support import Array, all_blas_threads_for
from ._optimizer import curves_upward


def _invert_lower(factor: Array) -> Array:
    """Invert a lower triangle in place. For a few hundred rows, halving it is twice as fast as LAPACK's routine."""
    if (half := len(factor) // 2) < 32:
        factor[:] = dtrtri(factor, lower=1)[0]
    else:
        first, second = _invert_lower(factor[:half, :half]), _invert_lower(factor[half:, half:])
        factor[half:, :half] = dtrmm(-1.0, second, dtrmm(1.0, first, factor[half:, :half], side=1, lower=1), lower=1)
    return factor


class InverseHessian:
    """``(hessian + damping)⁻¹``, of which only the lower triangle is kept."""

    def __init__(self, hessian: Array, damping: float) -> None:
        with all_blas_threads_for(len(hessian) ** 3):
            self._invert(hessian, damping)

    def _invert(self, hessian: Array, damping: float) -> None:
        while True:
            shifted = hessian.T.astype(float, order="F")
            shifted[np.diag_indices(len(shifted))] += damping
            factor, indefinite = dpotrf(shifted, lower=1, overwrite_a=1, clean=0)
            if not indefinite or not np.isfinite(damping):
                break
            damping *= 10
        self._matrix, self.damping = dlauum(_invert_lower(factor), lower=1, overwrite_c=1)[0], damping

    def __matmul__(self, vector: Array) -> Array:
        return np.asarray(dsymv(1.0, self._matrix, vector, lower=1))

    def update(self, step: Array, change: Array) -> None:
        """BFGS, for a step and the change of the gradient along it."""
        if curves_upward(step, change):
            curvature, image = step @ change, self @ change
            partner = (0.5 * (1 + change @ image / curvature) * step - image) / curvature
            self._matrix = dsyr2(1.0, step, partner, a=self._matrix, lower=1, overwrite_a=1)

    def project(self, point: Array, held: Array) -> tuple[Array, Array]:
        """The nearest nonnegative point in the Hessian's norm, and which entries the bound holds at zero.

        `held` is a guess of those. The bound may only push. Releasing all entries that it pulls is quick, but can
        go in circles. So once the distance stops growing, they are released one by one, as by Lawson and Hanson.
        """
        nearest, pushes, farthest, careful = point, np.zeros_like(point), -np.inf, False
        for _ in range(10 * len(point)):
            forces = self._forces(point, held)
            pulled = np.flatnonzero(forces < 0)
            if len(pulled) and careful:
                reach = pushes[pulled] / (pushes[pulled] - forces[pulled])
                pushes = np.maximum(pushes + reach.min() * (forces - pushes), 0.0)
                pulled = pulled[reach == reach.min()]
            if len(pulled):
                held = held.copy()
                held[pulled] = False
                continue
            nearest, pushes, distance = np.where(held, 0.0, point + self @ forces), forces, -float(forces @ point)
            stuck = not distance > farthest
            if nearest.min() > -1e-14 or (stuck and careful):
                break
            held, farthest, careful = held | (nearest < 0), distance, careful or stuck
        return np.maximum(nearest, 0.0), held

    def _forces(self, point: Array, held: Array) -> Array:
        """The forces on the held entries that move them to zero."""
        forces, entries = np.zeros_like(point), np.flatnonzero(held)
        if len(entries):
            block = self._matrix.T.take(entries, axis=0).take(entries, axis=1).T
            forces[entries] = dposv(block, -point[entries], lower=1, overwrite_a=1)[1]
        return forces
