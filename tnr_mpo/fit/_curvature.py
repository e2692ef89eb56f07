"""An approximate Hessian for costs that depend on a ring and on the block it makes."""

import numpy as np

from ..factorization.internal import as_matrix, as_tensor, gram_matrices
from ..network import Metric, facing_matrix
from ..support import Array, Tensors


def _unit(matrix: Array) -> Array:
    return matrix / np.linalg.norm(matrix)


def _diagonal(matrix: Array, basis: Array) -> Array:
    return np.abs(np.sum(basis * (matrix @ basis), axis=0))


class Curvature:
    """For each side, as the matrix (α β) × (i j), a sum of Kronecker products, kept diagonal in one basis.

    The ring itself gives Gram ⊗ metric. In the next block the side appears twice more, with weight
    `block_weight`: with (α β) as inner legs and as outer legs, and (i j) joined to the facing side.
    """

    def __init__(self, sides: Tensors, metric: Metric, next_metric: Metric | None, block_weight: float) -> None:
        period = len(sides)
        dressed = metric.dress_sides(sides)
        grams = gram_matrices(dressed, dressed)
        self._parts = []
        for n, side in enumerate(sides):
            matrix = as_matrix(side)
            terms = [(1.0, grams[n], np.kron(*(root @ root for root in metric.side_legs(n))))]
            if next_metric is not None:
                m = (n + 2) % period
                facing = facing_matrix(sides, n)
                as_outer = np.kron(*(root @ root for root in next_metric.corner_legs(n)))
                own_outer = np.kron(*(root @ root for root in next_metric.corner_legs(m)[::-1]))
                a, i, j, b = side.shape
                swapped = sides[m].transpose(0, 3, 2, 1).reshape(-1, i * j)
                terms.append((block_weight, grams[n], facing.T @ as_outer @ facing))
                terms.append((block_weight, own_outer, swapped.T @ grams[m] @ swapped))
            rows = np.linalg.eigh(grams[n])[1]
            columns = np.linalg.eigh(sum(w * _unit(right) for w, _, right in terms))[1]
            values = sum(
                weight
                * np.outer(_diagonal(left, rows), _diagonal(right, columns))
                / np.vdot(matrix, left @ matrix @ right)
                for weight, left, right in terms
            )
            self._parts.append((rows.astype(np.float32), columns.astype(np.float32), 8 / period * np.asarray(values)))
        self.largest = max(float(values.max()) for _, _, values in self._parts)

    def solve(self, gradients: Tensors, shift: float) -> list[Array]:
        """Apply the inverse of Hessian + shift, for which single precision is enough."""
        solved = []
        for gradient, (rows, columns, values) in zip(gradients, self._parts, strict=True):
            size = float(np.abs(gradient).max()) or 1.0
            matrix = rows.T @ as_matrix((gradient / size).astype(np.float32)) @ columns
            matrix = rows @ (matrix * (shift / (values + shift)).astype(np.float32)) @ columns.T
            solved.append(np.multiply(as_tensor(matrix, gradient.shape), size / shift, dtype=float, order="C"))
        return solved
