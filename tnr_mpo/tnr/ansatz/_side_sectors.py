"""The diagonal blocks that a swap of states and a mirror give each side of a loop, as the matrix (α β) × (i j)."""

from itertools import product

import numpy as np
from scipy.sparse import csr_array, kron, vstack

from ...core import Array, Tensors
from ..factorization import as_matrix
from ._grading import Grading
from ._symmetry import Symmetry


def _eigenvectors(swaps: Tensors, signs: tuple[int, ...], size: int) -> csr_array:
    """Orthonormal rows that each of some commuting permutations of order two multiplies by its sign."""
    projector = np.eye(size)
    for swap, sign in zip(swaps, signs, strict=True):
        projector = projector + sign * projector[swap]
    rows = projector[(np.abs(projector) > 0).argmax(axis=1) == np.arange(size)]
    rows = rows[rows.any(axis=1)]
    return csr_array(rows / np.linalg.norm(rows, axis=1, keepdims=True))


class SideSectors:
    """``bases[n]`` holds a pair for each block of side n, which is ``rows @ side @ columns.T``."""

    def __init__(self, ring: Symmetry, block: Symmetry) -> None:
        orbits, swap = ring.side_orbits(block), Grading.of(block).swap
        self.bases: list[list[tuple[csr_array, csr_array]]] = []
        maps = []
        for n, numbers in enumerate(orbits.numbers):
            a, i, j, b = ring.side_legs(block, n)
            pairs = [np.arange(x.size * y.size).reshape(x.size, y.size) for x, y in ((a, b), (i, j))]
            swaps = [[x.paired(y).action[swap]] if swap else [] for x, y in ((a, b), (i, j))]
            swaps = [own + [pair.T.ravel()] * ring.is_own_image(n) for own, pair in zip(swaps, pairs, strict=True)]
            found = [
                (_eigenvectors(swaps[0], signs, pairs[0].size), _eigenvectors(swaps[1], signs, pairs[1].size))
                for signs in product((1, -1), repeat=len(swaps[0]))
            ]
            self.bases.append([(rows, columns) for rows, columns in found if rows.nnz and columns.nnz])
            weights, entries = as_matrix(orbits.expand(np.ones(orbits.size))[n]).ravel(), as_matrix(numbers).ravel()
            expand = csr_array((weights, (np.arange(len(entries)), entries)), (len(entries), orbits.size))
            maps += [kron(rows, columns, "csr") @ expand for rows, columns in self.bases[n]]
        self._split = vstack(maps, "csr")
        self._join = self._split.T.tocsr()
        self._shapes = [(rows.shape[0], columns.shape[0]) for pairs in self.bases for rows, columns in pairs]
        self._ends = np.cumsum([rows * columns for rows, columns in self._shapes])

    def split(self, parameters: Array) -> list[Array]:
        """The blocks of all sides, from their free entries."""
        return list(map(np.reshape, np.split(self._split @ parameters, self._ends[:-1]), self._shapes))

    def join(self, blocks: Tensors) -> Array:
        """The transpose of `split`."""
        return np.asarray(self._join @ np.concatenate([block.ravel() for block in blocks]))
