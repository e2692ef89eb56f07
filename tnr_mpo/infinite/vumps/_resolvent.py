"""Geometric sums of a transfer matrix, for many phases and many sources."""

from functools import lru_cache

import numpy as np
import scipy.linalg

from ...core import Array, ConvergenceError, LinearMap, check_deadline, random_vector

_DENSE_SIZE = 1100
_DEFLATED = 120
_KRYLOV_SIZE = 80
_RESTARTS = 6


def _product(matrix: Array, vector: Array) -> Array:
    """A real matrix stays real, where NumPy would copy it to a complex one."""
    if np.iscomplexobj(matrix):
        return np.asarray(matrix @ vector)
    return np.asarray((matrix @ np.ascontiguousarray(vector).view(float).reshape(-1, 2)).view(complex).ravel())


class Resolvent:
    """Solves ``(1 - phase·E) x = source`` for a map E of spectral radius below one.

    A small E is factorised for each phase. Of a large one, the slow modes are found once, in real
    arithmetic where possible, and precondition GMRES at every phase.
    """

    def __init__(self, apply: LinearMap, size: int, dtype: np.dtype, tolerance: float) -> None:
        self._apply, self._tolerance, self.converged = apply, tolerance, True
        self._dense = size <= _DENSE_SIZE
        basis = (
            np.eye(size, dtype=dtype) if self._dense else random_vector(size * _DEFLATED, 0, dtype).reshape(-1, size)
        )
        images = np.array([apply(vector) for vector in basis])
        for _ in range(0 if self._dense else 3):
            basis = np.ascontiguousarray(np.linalg.qr(images.T)[0].T)
            images = np.array([apply(vector) for vector in basis])
        self._bras, self._images = basis.conj(), images.T
        self._small = self._images if self._dense else self._bras @ self._images
        self._factors = lru_cache(4)(self._factorize)

    def _factorize(self, phase: complex) -> tuple[Array, Array]:
        lu, pivots, _ = scipy.linalg.lapack.zgetrf(np.eye(len(self._small)) - phase * self._small)
        if np.abs(lu.diagonal()).min() < 1e-13:
            raise ConvergenceError("the row is a sum of independent rows of equal weight, so it has no plane waves")
        return lu, pivots

    def solve(self, phase: complex, source: Array) -> Array:
        if not source.size:
            return source + 0j
        lu, pivots = self._factors(complex(phase))
        # SciPy shifts the pivots in place while it solves, so threads must not share them.
        factors = lu, pivots.copy()
        if self._dense:
            return np.asarray(scipy.linalg.lu_solve(factors, source, check_finite=False))

        def precondition(vector: Array) -> Array:
            slow = scipy.linalg.lu_solve(factors, _product(self._bras, vector), check_finite=False)
            return vector + phase * _product(self._images, slow)

        goal, solution, residual = self._tolerance * float(np.linalg.norm(source)), np.zeros_like(source), source
        for _ in range(_RESTARTS):
            step, left = _gmres(lambda v: v - phase * self._apply(v), precondition, residual, goal)
            solution = solution + step
            if left <= goal:
                return solution
            residual = source - solution + phase * self._apply(solution)
        self.converged = False
        return solution


def _gmres(apply: LinearMap, precondition: LinearMap, source: Array, goal: float) -> tuple[Array, float]:
    """One cycle, preconditioned on the right. SciPy's spends two more products per solve, of about six."""
    norm = float(np.linalg.norm(source))
    if norm <= goal:
        return np.zeros_like(source), norm
    basis, directions, null = [source / norm], [], [1.0 + 0j]
    hessenberg = np.zeros((_KRYLOV_SIZE + 1, _KRYLOV_SIZE), complex)
    for k in range(_KRYLOV_SIZE):
        check_deadline()
        directions.append(precondition(basis[-1]))
        vector = apply(directions[-1])
        for j, earlier in enumerate(basis):
            hessenberg[j, k] = np.vdot(earlier, vector)
            vector = vector - hessenberg[j, k] * earlier
        hessenberg[k + 1, k] = np.linalg.norm(vector)
        if hessenberg[k + 1, k] == 0:
            break
        # The least residual is the source's part along the Hessenberg matrix's left null vector.
        null.append(-(null @ hessenberg[: k + 1, k]) / hessenberg[k + 1, k])
        if norm <= goal * np.linalg.norm(null):
            break
        basis.append(vector / hessenberg[k + 1, k])
    small, target = hessenberg[: k + 2, : k + 1], norm * np.eye(k + 2)[0]
    weights = np.linalg.lstsq(small, target, rcond=None)[0]
    return weights @ np.array(directions), float(np.linalg.norm(small @ weights - target))
