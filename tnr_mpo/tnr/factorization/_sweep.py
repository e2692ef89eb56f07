"""The paper's loop solver: sweep round the loop, and solve for one nonnegative tensor at a time."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...core import Array, Tensors
from ._least_squares import projected_cg
from ._ring import as_gram, as_matrix, as_tensor, dress, overlap, transfer_matrix

_INNER_ITERATIONS = 20

Roots = Sequence[tuple[Array, Array]]


def _environment(transfer: Tensors, n: int, upper: Array, lower: Array) -> Array:
    return as_gram(transfer[(n + 1) % 4] @ transfer[(n + 2) % 4] @ transfer[(n + 3) % 4], upper, lower)


def sweeps(target: Tensors, start: Tensors, roots: Roots | None = None) -> Iterator[tuple[list[Array], float]]:
    """The loop and its infidelity after each sweep, without end.

    `roots` are the square roots of a metric on each tensor's outer legs, which `target` already holds.
    """
    roots = roots or [(np.eye(x.shape[1]), np.eye(x.shape[2])) for x in start]
    ring, target_norm = list(start), overlap(target, target)[0]
    dressed = [dress(x, *pair) for x, pair in zip(ring, roots, strict=True)]
    own = [transfer_matrix(x, x) for x in dressed]
    mixed = [transfer_matrix(x, y) for x, y in zip(dressed, target, strict=True)]
    while True:
        for n in range(4):
            gram, root = _environment(own, n, ring[n], ring[n]), np.kron(*roots[n])
            source = _environment(mixed, n, ring[n], target[n]) @ as_matrix(target[n]) @ root
            metric, matrix = root @ root, as_matrix(ring[n])

            def hessian(x: Array, gram: Array = gram, metric: Array = metric) -> Array:
                return np.asarray(gram @ x @ metric)

            matrix = matrix * abs(np.vdot(matrix, source)) / max(np.vdot(matrix, hessian(matrix)), 1e-300)
            matrix = projected_cg(hessian, source, matrix, _INNER_ITERATIONS)
            fidelity = np.vdot(matrix, source) ** 2 / max(np.vdot(matrix, hessian(matrix)) * target_norm, 1e-300)
            ring[n] = as_tensor(matrix / (np.linalg.norm(matrix) or 1.0), ring[n].shape)
            dressed[n] = dress(ring[n], *roots[n])
            own[n], mixed[n] = transfer_matrix(dressed[n], dressed[n]), transfer_matrix(dressed[n], target[n])
        yield list(ring), max(1 - float(fidelity), 0.0)


def fit_by_sweeps(
    target: Tensors, start: Tensors, roots: Roots | None, limit: int, tolerance: float
) -> tuple[list[Array], float, bool, int]:
    """The loop, its infidelity, whether that fell by less than `tolerance` in thirty sweeps, and the sweeps."""
    errors: list[float] = []
    for ring, error in sweeps(target, start, roots):
        errors.append(error)
        converged = error < 1e-14 or (len(errors) > 30 and errors[-31] - error < tolerance * error)
        if converged or len(errors) >= limit:
            return ring, error, converged, len(errors)
    raise AssertionError("sweeps never ends")
