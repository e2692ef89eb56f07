"""An approximate Hessian for costs that depend on a loop and on the block it makes."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...core import Array, Tensors, in_parallel
from ..ansatz import SideSectors
from ..factorization import as_matrix, as_tensor, gram_matrices, product_flops
from ..network import Metric, facing_matrix


class _Term(NamedTuple):
    weight: float
    left: Array
    right: Array


class _Part(NamedTuple):
    """Bases for the rows and the columns of a matrix, and the curvature of each entry in them."""

    rows: Array
    columns: Array
    values: Array


def _diagonal(matrix: Array, basis: Array) -> Array:
    return np.abs(np.sum(basis * (matrix @ basis), axis=0))


def _terms(sides: Tensors, grams: Tensors, metric: Metric, ahead: Metric | None, weight: float, n: int) -> list[_Term]:
    terms = [_Term(1.0, grams[n], np.kron(*(root @ root for root in metric.side_legs(n))))]
    if ahead is not None:
        m, facing = (n + 2) % len(sides), facing_matrix(sides, n)
        as_outer = np.kron(*(root @ root for root in ahead.corner_legs(n)))
        own_outer = np.kron(*(root @ root for root in ahead.corner_legs(m)[::-1]))
        swapped = sides[m].transpose(0, 3, 2, 1).reshape(-1, facing.shape[1])
        terms.append(_Term(weight, grams[n], facing.T @ as_outer @ facing))
        terms.append(_Term(weight, own_outer, swapped.T @ grams[m] @ swapped))
    return terms


def _parts(blocks: Tensors, by_block: Sequence[Sequence[_Term]], factor: float) -> list[_Part]:
    """For the diagonal blocks of one side. Each term counts relative to its value on the whole side."""
    pairs = list(zip(blocks, by_block, strict=True))
    sizes = np.sum([[np.vdot(x.left @ block, block @ x.right) for x in terms] for block, terms in pairs], axis=0)
    norms = np.linalg.norm([[np.linalg.norm(x.right) for x in terms] for terms in by_block], axis=0)
    parts = []
    for terms in by_block:
        rows = np.linalg.eigh(terms[0].left)[1]
        columns = np.linalg.eigh(sum(x.weight / norm * x.right for x, norm in zip(terms, norms, strict=True)))[1]
        values = sum(
            np.outer(factor * x.weight / size * _diagonal(x.left, rows), _diagonal(x.right, columns))
            for x, size in zip(terms, sizes, strict=True)
        )
        parts.append(_Part(rows.astype(np.float32), columns.astype(np.float32), np.asarray(values)))
    return parts


class Curvature:
    """For each side, as the matrix (α β) × (i j), a sum of Kronecker products, kept diagonal in one basis.

    The loop itself gives Gram ⊗ metric. In the next block the side appears twice more, with weight
    `block_weight`: with (α β) as inner legs and as outer legs, and (i j) joined to the facing side.
    With `sectors`, each diagonal block of a side has a basis of its own.
    """

    def __init__(
        self,
        sides: Tensors,
        metric: Metric,
        next_metric: Metric | None,
        block_weight: float,
        sectors: SideSectors | None = None,
    ) -> None:
        dressed = metric.dress_sides(sides)
        grams = gram_matrices(dressed, dressed)

        def parts_of(n: int) -> list[_Part]:
            terms, matrix = _terms(sides, grams, metric, next_metric, block_weight, n), as_matrix(sides[n])
            if sectors is None:
                return _parts([matrix], [terms], 8 / len(sides))
            by_block = [
                [_Term(x.weight, rows @ x.left @ rows.T, columns @ x.right @ columns.T) for x in terms]
                for rows, columns in sectors.bases[n]
            ]
            return _parts([rows @ matrix @ columns.T for rows, columns in sectors.bases[n]], by_block, 8 / len(sides))

        by_side = in_parallel(parts_of, range(len(sides)), product_flops(sides[0]))
        self._parts = [part for parts in by_side for part in parts]
        self.largest = max(float(part.values.max()) for part in self._parts)

    def inverse_on_blocks(self, shift: float) -> Callable[[Tensors], list[Array]]:
        """That of Hessian + shift, for which single precision is enough."""
        factors = [(shift / (part.values + shift)).astype(np.float32) for part in self._parts]

        def solve(job: tuple[Array, _Part, Array]) -> Array:
            block, (rows, columns, _), factor = job
            size = float(np.abs(block).max()) or 1.0
            turned = rows.T @ (block / size).astype(np.float32) @ columns
            return np.multiply(rows @ (turned * factor) @ columns.T, size / shift, dtype=float)

        flops = product_flops(factors[0])
        return lambda blocks: in_parallel(solve, zip(blocks, self._parts, factors, strict=True), flops)

    def inverse(self, shift: float) -> Callable[[Tensors], list[Array]]:
        """The same for whole sides, if there are no sectors."""
        solve = self.inverse_on_blocks(shift)
        return lambda sides: list(map(as_tensor, solve(list(map(as_matrix, sides))), map(np.shape, sides)))
