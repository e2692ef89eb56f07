"""The one eigensolver wrapper: dense for small problems, ARPACK for large ones."""

import inspect
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy.linalg
from scipy.sparse.linalg import ArpackError, ArpackNoConvergence, LinearOperator, eigs

from ._deadline import check_deadline
from ._errors import ConvergenceError
from ._numbers import Array, LinearMap

_DENSE_SIZE = 40
_KRYLOV_SIZE = 10
_RESTARTS = 300
_NEGLIGIBLE = 1e-13
_NEW = 0.03
_SEEDED: dict[str, Any] = {"rng": 0} if "rng" in inspect.signature(eigs).parameters else {}
"""ARPACK restarts from random vectors. Before SciPy 1.17 their seed cannot be set."""


@dataclass(frozen=True)
class Eigenpairs:
    """Eigenvalues by falling modulus, with unit eigenvectors as columns."""

    values: Array
    vectors: Array
    converged: bool


@dataclass(frozen=True)
class Subspace:
    """An orthonormal basis (columns) of an invariant subspace, and the operator in that basis."""

    basis: Array
    matrix: Array
    residual: float
    converged: bool

    def restricted(self, operator: LinearMap) -> Array:
        return np.array([operator(column) @ self.basis for column in self.basis.T]).T


def random_vector(size: int, seed: int = 0, dtype: Any = float) -> Array:
    return np.random.default_rng(seed).standard_normal(size).astype(dtype)


def leading_eigenpairs(
    apply: LinearMap,
    start: Array,
    count: int = 1,
    tolerance: float = 1e-12,
    rightmost: bool = False,
    krylov_size: int = _KRYLOV_SIZE,
) -> Eigenpairs:
    """The `count` eigenvalues of largest modulus of a map on arrays shaped like `start`, with multiplicity.

    For a single level, `rightmost` goes by the real part instead, which picks a Perron root from others of its
    modulus, and a larger `krylov_size` pays where it has many close behind it.
    """

    def flat(vector: Array) -> Array:
        image = apply(vector.reshape(start.shape)).ravel()
        if not np.isfinite(image[:: max(1, start.size // 1000)]).all():
            raise ConvergenceError("a transfer matrix product overflowed; the iteration has diverged")
        return image

    if count == 1 or _is_small(start.size, count):
        return _one_search(flat, start.ravel(), count, tolerance, rightmost, krylov_size)
    space = _repeated_search(flat, start.ravel(), count, tolerance)
    values, rotation = scipy.linalg.eig(space.matrix)
    order = np.argsort(-np.abs(values), kind="stable")[:count]
    # A map of low rank has fewer eigenvectors to find, and the rest of its eigenvalues are zero.
    missing = count - len(order)
    vectors = np.pad(space.basis @ rotation[:, order], ((0, 0), (0, missing)))
    return Eigenpairs(np.pad(values[order], (0, missing)), vectors, space.converged)


def _is_small(size: int, count: int) -> bool:
    return size <= max(_DENSE_SIZE, 3 * count + 2)


def _one_search(
    flat: LinearMap,
    start: Array,
    count: int,
    tolerance: float,
    rightmost: bool = False,
    krylov_size: int = _KRYLOV_SIZE,
) -> Eigenpairs:
    """One Krylov space holds one vector of each degenerate level, so this may miss the others."""
    check_deadline()
    size, converged = start.size, True
    if _is_small(size, count):
        values, vectors = scipy.linalg.eig(np.array([flat(e) for e in np.eye(size, dtype=start.dtype)]).T)
    else:
        operator = LinearOperator((size, size), flat, dtype=start.dtype)
        krylov_size = min(size, max(2 * count + 8, 12) if count > 1 else krylov_size)
        which = "LR" if rightmost else "LM"
        try:
            values, vectors = eigs(
                operator, count, which=which, v0=start, tol=tolerance, ncv=krylov_size, maxiter=_RESTARTS, **_SEEDED
            )
        except (ArpackNoConvergence, ArpackError):
            # ARPACK also stops on operators of very low rank, where subspace iteration is exact at once.
            search = _rightmost_by_iteration if rightmost else _subspace_iteration
            values, vectors, converged = search(flat, start, count, tolerance)
    order = np.argsort(-(values.real if rightmost else np.abs(values)), kind="stable")[:count]
    return Eigenpairs(values[order], vectors[:, order], converged)


def _subspace_iteration(flat: LinearMap, start: Array, count: int, tol: float) -> tuple[Array, Array, bool]:
    extra = [random_vector(start.size, seed, start.dtype) for seed in range(1, count + 4)]
    image = np.array([start, *extra]).T
    for _ in range(60):
        basis = np.linalg.qr(image)[0]
        image = np.array([flat(column) for column in basis.T]).T
        values, rotation = scipy.linalg.eig(basis.conj().T @ image)
        order = np.argsort(-np.abs(values))[:count]
        values, rotation = values[order], rotation[:, order]
        residual = np.linalg.norm(image @ rotation - basis @ rotation * values, axis=0).max()
        converged = bool(residual <= max(tol, _NEGLIGIBLE) * abs(values[0]))
        if converged:
            break
    return values, basis @ rotation, converged


def _rightmost_by_iteration(flat: LinearMap, start: Array, count: int, tol: float) -> tuple[Array, Array, bool]:
    """Iteration finds the largest moduli. All other values lie within the smallest of those, so a value to the right
    of that circle is the rightmost. If there is none, the spectrum is shifted to the right by its radius."""

    def shifted(shift: float, vector: Array) -> Array:
        return np.asarray(flat(vector) + shift * vector)

    shift = 0.0
    for _ in range(2):
        values, vectors, converged = _subspace_iteration(partial(shifted, shift), start, count + 2, tol)
        radius = np.abs(values).max()
        is_shown = np.sort(values.real)[-count] >= np.abs(values).min() - max(tol, _NEGLIGIBLE) * radius
        values, shift = values - shift, radius
        if is_shown:
            break
    return values, vectors, bool(converged and is_shown)


def leading_subspace(
    apply: LinearMap,
    size: int,
    count: int,
    tolerance: float = 1e-9,
    symmetries: Sequence[LinearMap] = (),
    spare: int = 0,
) -> Subspace:
    """An invariant subspace of a real map that holds its `count` largest eigenvalues, with multiplicity.

    Maps that commute with `apply`, given as `symmetries`, supply the copies that they explain at no cost.
    `spare` more levels are sought, of which copies may be missing.
    """
    if size <= max(8 * _DENSE_SIZE, 6 * (count + spare)):
        return Subspace(np.eye(size), np.array([apply(e) for e in np.eye(size)]).T, 0.0, True)
    return _repeated_search(apply, random_vector(size), count + spare, tolerance, symmetries, spare)


def _repeated_search(
    apply: LinearMap, start: Array, count: int, tolerance: float, symmetries: Sequence[LinearMap] = (), spare: int = 0
) -> Subspace:
    """Search again, with everything found so far projected out, until no copy of a wanted level is left."""
    basis = image = np.zeros((0, start.size), start.dtype)
    wanted, converged, tiny = count, True, np.finfo(float).tiny

    def deflated(vector: Array) -> Array:
        check_deadline()
        result = apply(vector)
        return result - (basis @ result.conj()).conj() @ basis

    for attempt in range(1, count + 2):
        found, known = _one_search(deflated, start, wanted, tolerance), len(basis)
        for vector in found.vectors.T:
            parts = [vector] if np.iscomplexobj(basis) else [vector.real, vector.imag]
            parts = [part.copy() for part in parts if np.linalg.norm(part) > _NEW]
            # Taken one level at a time, a copy that the symmetries have supplied is recognised and skipped.
            if len(_new_directions(parts, basis)):
                parts += [symmetry(part) for symmetry in symmetries for part in parts]
                basis = np.vstack([basis, _new_directions(parts, basis)])
        image = np.vstack([image, *map(apply, basis[known:])])
        matrix, converged = basis.conj() @ image.T, converged and found.converged
        moduli = np.r_[np.sort(np.abs(np.linalg.eigvals(matrix)))[::-1], np.zeros(count)][:count]
        cutoff = max(moduli[-1], _NEGLIGIBLE * moduli[0], tiny)
        # Only a copy of a level above the last one would change the list, so the probe need resolve no more.
        above = moduli[moduli > cutoff + 10 * tolerance * moduli[0]][: count - spare]
        if not len(above):
            break
        margin = (above[-1] / cutoff - 1) / 2 if len(basis) >= count else 0.0
        start = random_vector(start.size, attempt, start.dtype)
        precision = float(np.clip(margin / 10, tolerance, 1e-2) if margin else 1e-2)
        # A small margin lies within a cluster of levels, and a small Krylov space cannot tell those apart.
        probe = _one_search(deflated, start, 1, precision, krylov_size=_KRYLOV_SIZE * (3 if precision < 1e-4 else 1))
        if (left := abs(probe.values[0])) <= cutoff * (1 + (margin if spare else min(margin, 1e-2))):
            break
        wanted = max(1, min(int(np.sum(moduli < left)), count // 2))
    else:
        converged = False
    residual = max(float(np.linalg.norm(y - row @ basis)) for y, row in zip(image, matrix.T, strict=True))
    residual = float(residual / max(moduli[0], tiny))
    return Subspace(basis.T, matrix, residual, converged and residual < max(tolerance, _NEGLIGIBLE) / _NEW**2)


def _new_directions(vectors: list[Array], known: Array) -> Array:
    """Orthonormal rows for what `vectors` add to the rows of `known`. A faint addition would be mostly noise."""
    rows = np.array(vectors)
    for threshold in (_NEW, 0.5):
        rows = rows - (rows @ known.conj().T) @ known
        weights, rotation = np.linalg.eigh(rows @ rows.conj().T)
        kept = weights > threshold**2
        rows = (rotation[:, kept] / np.sqrt(weights[kept])).conj().T @ rows
    return rows
