"""Nonnegative matrix factorisation."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import Array, check_deadline, require_choice, require_integer, require_real
from ._checks import nonzero_array
from ._least_squares import projected_cg

_INNER_ITERATIONS = 10


@dataclass(frozen=True, eq=False)
class NMF:
    """``matrix ≈ left @ right``; `error` is the relative Frobenius distance."""

    left: Array
    right: Array
    error: float
    converged: bool
    iterations: int


def nndsvd(matrix: Any, rank: int, fill: float = 1e-3, seed: int = 0) -> tuple[Array, Array]:
    """Boutsidis and Gallopoulos's start: of each singular pair, the larger of its positive and negative parts.

    Zeros become random numbers of up to `fill` times the mean, since multiplicative updates cannot leave zero.

    Parameters
    ----------
    matrix
        With nonnegative entries.
    rank
        The inner size of the two factors.
    fill
        The largest number that replaces a zero, as a share of the mean.
    seed
        Of the random numbers.

    Returns
    -------
    tuple of numpy.ndarray
        The left and the right factor.

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> [factor.shape for factor in tm.factorization.nndsvd([[1.0, 2.0], [2.0, 4.0]], 1)]
    [(2, 1), (1, 2)]
    """
    matrix, rank = nonzero_array("the matrix", matrix, 2), require_integer("rank", rank, 1)
    u, s, v = np.linalg.svd(matrix, full_matrices=False)
    left, right = np.zeros((len(matrix), rank)), np.zeros((rank, matrix.shape[1]))
    for k in range(min(rank, len(s))):
        parts = [(np.maximum(sign * u[:, k], 0), np.maximum(sign * v[k], 0)) for sign in (1, -1)]
        column, row = max(parts, key=lambda part: float(np.linalg.norm(part[0]) * np.linalg.norm(part[1])))
        left[:, k], right[k] = np.sqrt(s[k]) * column, np.sqrt(s[k]) * row
    rng, fill = np.random.default_rng(seed), require_real("fill", fill, 0)
    left, right = (np.where(x > 0, x, fill * x.mean() * rng.random(x.shape)) for x in (left, right))
    return left, right


def fix_monomial_gauge(left: Any, right: Any) -> tuple[Array, Array, Array]:
    """``left @ right = columns @ diag(weights) @ rows``, where columns and rows sum to one and weights descend.

    Parameters
    ----------
    left, right
        Nonnegative factors, as from `nmf`.

    Returns
    -------
    tuple of numpy.ndarray
        The columns, the weights and the rows.

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> tm.factorization.fix_monomial_gauge([[1.0], [3.0]], [[1.0, 1.0]])[1].tolist()
    [8.0]
    """
    left, right = (
        nonzero_array("the left factor", left, 2),
        nonzero_array("the right factor", right, 2),
    )
    if left.shape[1] != len(right):
        raise ValueError(f"factors of shapes {left.shape} and {right.shape} cannot be multiplied")
    sums = left.sum(axis=0), right.sum(axis=1)
    order = np.argsort(-sums[0] * sums[1], kind="stable")
    columns, rows = left / np.where(sums[0] > 0, sums[0], 1), right.T / np.where(sums[1] > 0, sums[1], 1)
    return columns[:, order], (sums[0] * sums[1])[order], rows.T[order]


def _multiplicative(matrix: Array, fixed: Array, free: Array) -> Array:
    return np.asarray(np.maximum(free * (fixed.T @ matrix) / np.maximum(fixed.T @ fixed @ free, 1e-200), 1e-50))


def _conjugate_gradient(matrix: Array, fixed: Array, free: Array) -> Array:
    gram = fixed.T @ fixed
    return projected_cg(lambda x: gram @ x, fixed.T @ matrix, free, _INNER_ITERATIONS)


def nmf(
    matrix: Any,
    rank: int,
    method: str = "pcg",
    *,
    max_iterations: int = 2000,
    tolerance: float = 1e-6,
    seed: int = 0,
) -> NMF:
    """Factorise from the NNDSVD start, by ``"pcg"`` or by Lee and Seung's ``"multiplicative"`` updates.

    It has converged once an iteration lowers the error by less than the share `tolerance`. That is a local
    minimum, and need not be the best one.

    Parameters
    ----------
    matrix
        With nonnegative entries.
    rank
        The inner size of the two factors.
    method
        ``"pcg"`` (projected conjugate gradients) or ``"multiplicative"``.
    max_iterations, tolerance
        When to stop.
    seed
        Of the random numbers.

    Returns
    -------
    NMF

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> tm.factorization.nmf([[1.0, 2.0], [2.0, 4.0]], 1).error < 1e-6
    True
    """
    updates = {"pcg": _conjugate_gradient, "multiplicative": _multiplicative}
    update, matrix = (
        updates[require_choice("method", method, updates)],
        nonzero_array("the matrix", matrix, 2),
    )
    limit, tolerance = (
        require_integer("max_iterations", max_iterations, 1),
        require_real("tolerance", tolerance, 0),
    )
    scale = matrix.max()
    matrix = matrix / scale
    left, right = nndsvd(matrix, rank, seed=seed)
    error, converged, done = np.inf, False, 0
    while not converged and done < limit:
        check_deadline()
        left = update(matrix.T, right.T, left.T).T
        right = update(matrix, left, right)
        before, error, done = (
            error,
            float(np.linalg.norm(matrix - left @ right) / np.linalg.norm(matrix)),
            done + 1,
        )
        converged = error < 1e-14 or before - error < tolerance * error
    columns, weights, rows = fix_monomial_gauge(left, right)
    root = np.sqrt(weights) * np.sqrt(scale)
    return NMF(columns * root, root[:, None] * rows, error, converged, done)
