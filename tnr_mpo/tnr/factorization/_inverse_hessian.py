"""A dense quadratic model: its inverse, its BFGS updates, and its minimum over nonnegative vectors."""

import numpy as np
from scipy.linalg.blas import dtrsv
from scipy.linalg.lapack import dposv, dpotrf, dpotrs

from ...core import Array, all_blas_threads_for
from ._lbfgs import curves_upward


def _damped_factor(hessian: Array, damping: float) -> tuple[Array, float]:
    """The lower Cholesky factor, and the damping that it took."""
    while True:
        shifted = hessian.T.astype(float, order="F")
        shifted[np.diag_indices(len(shifted))] += damping
        factor, indefinite = dpotrf(shifted, lower=1, overwrite_a=1, clean=0)
        if not indefinite or not np.isfinite(damping):
            return factor, damping
        damping *= 10


class _Stack:
    """A matrix that grows by rows, and is copied only when it has doubled."""

    def __init__(self, width: int) -> None:
        self._room = self.rows = np.empty((0, width))

    def add(self, rows: Array) -> None:
        count, total = len(self.rows), len(self.rows) + len(rows)
        if total > len(self._room):
            self._room = np.empty((2 * total, rows.shape[1]))
            self._room[:count] = self.rows
        self._room[count:total] = rows
        self.rows = self._room[:total]


class InverseHessian:
    """``(hessian + damping)⁻¹`` as a Cholesky factor, a third of the work of the inverse, and a sum of updates.

    The bounds need the inverse's rows, but only those of the few entries that reach zero.
    """

    def __init__(self, hessian: Array, damping: float) -> None:
        size = len(hessian)
        with all_blas_threads_for(size**3 / 3):
            self._factor, self.damping = _damped_factor(hessian, damping)
        self._steps, self._partners, self._known = _Stack(size), _Stack(size), _Stack(size)
        self._row_of = np.full(size, -1)
        self._latest = np.zeros(size), np.zeros(size)

    def __matmul__(self, vector: Array) -> Array:
        if not np.array_equal(vector, self._latest[0]):
            self._latest = vector.copy(), dtrsv(self._factor, dtrsv(self._factor, vector, lower=1), lower=1, trans=1)
        return np.asarray(self._latest[1] + self._updates(vector))

    def _updates(self, vector: Array, entries: Array | slice = slice(None)) -> Array:
        """Their share of a product, for a vector that is given on these entries and zero elsewhere."""
        steps, partners = self._steps.rows, self._partners.rows
        return np.asarray(steps[:, entries] @ vector @ partners + partners[:, entries] @ vector @ steps)

    def update(self, step: Array, before: Array, after: Array) -> None:
        """BFGS, for a step and the gradients at its two ends."""
        if curves_upward(step, change := after - before):
            # `before` comes first because its solution is still the one that is kept.
            curvature, image = step @ change, -(self @ before) + self @ after
            partner = (0.5 * (1 + change @ image / curvature) * step - image) / curvature
            self._steps.add(step[None])
            self._partners.add(partner[None])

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
            nearest, pushes, distance = np.where(held, 0.0, point + self._shift(forces)), forces, -float(forces @ point)
            stuck = not distance > farthest
            if nearest.min() > -1e-14 or (stuck and careful):
                break
            held, farthest, careful = held | (nearest < 0), distance, careful or stuck
        return np.maximum(nearest, 0.0), held

    def _forces(self, point: Array, held: Array) -> Array:
        """The forces on the held entries that move them to zero."""
        forces, entries = np.zeros_like(point), np.flatnonzero(held)
        if len(entries):
            self._learn_rows(entries[self._row_of[entries] < 0])
            half = self._steps.rows[:, entries].T @ self._partners.rows[:, entries]
            block = self._known.rows.take(self._row_of[entries, None] * len(point) + entries) + half + half.T
            forces[entries] = dposv(block.T, -point[entries], lower=1, overwrite_a=1)[1]
        return forces

    def _learn_rows(self, entries: Array) -> None:
        if len(entries):
            units = np.zeros((len(entries), len(self._factor)))
            units[np.arange(len(entries)), entries] = 1.0
            with all_blas_threads_for(2 * units.size * len(self._factor)):
                rows = dpotrs(self._factor, units.T, lower=1, overwrite_b=1)[0].T
            self._row_of[entries] = len(self._known.rows) + np.arange(len(entries))
            self._known.add(rows)

    def _shift(self, forces: Array) -> Array:
        """The same as ``self @ forces``, from the known rows."""
        entries, by_row = np.flatnonzero(forces), np.zeros(len(self._known.rows))
        by_row[self._row_of[entries]] = forces[entries]
        return np.asarray(by_row @ self._known.rows + self._updates(forces[entries], entries))
