"""Exact periodic rows of the bare tensor, in any of four directions."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ..network import row_matrix
from ..support import Array, LinearMap

DIRECTIONS = ((1, 0), (0, 1), (1, 1), (1, -1))
"""The (right, up) step from one tensor of a row to the next."""
_STATES = 4
"""Times the root of the budget: with more states, the eigensolver's own work outweighs the products."""
_SPARSE_COST = 60
"""An entry of a sparse matrix takes as long as so many dense operations, with its share of the set-up."""


def along(tensor: Array, direction: tuple[int, int]) -> Array:
    """The tensor whose rows run in this direction. On a diagonal, the horizontal bond passes through the row above."""
    if direction[0] == 0:
        return tensor.transpose(3, 0, 1, 2)
    if direction[1] == 0:
        return tensor
    tensor = tensor if direction[1] > 0 else tensor.transpose(2, 1, 0, 3)
    across, down = tensor.shape[:2]
    # The left leg joins the up leg, and the right one is the lower neighbour's, which has come along the row.
    sheared = np.einsum("lurd,rx,yz->xulzdy", tensor, np.eye(across), np.eye(across))
    return np.asarray(sheared.reshape(across, down * across, across, down * across))


@dataclass(frozen=True, eq=False)
class ExactRow:
    """`shifted[k]` is the state that a shift by one site turns state k into."""

    apply: LinearMap
    shifted: Array

    @property
    def size(self) -> int:
        return len(self.shifted)


def _neighbours(tensor: Array) -> Array:
    """Which two states can stand side by side on the vertical bonds, as seen from both above and below."""
    support = tensor != 0
    below, above, after_below, after_above = (np.asarray(support.any(axis=k)) for k in ((0, 1), (0, 3), (1, 2), (2, 3)))
    return np.asarray((below.T @ after_below) & (above @ after_above))


def _strings(neighbours: Array, width: int) -> Array:
    """All closed strings of such neighbours, ascending, as numbers whose leading digit is the first state."""
    size = len(neighbours)
    codes = np.arange(size)
    for _ in range(width - 1):
        rows, states = np.nonzero(neighbours[codes % size])
        codes = codes[rows] * size + states
    return codes[neighbours[codes % size, codes // size ** (width - 1)]]


def _sparse_row(tensor: Array, width: int, budget: float) -> ExactRow | None:
    """One sparse matrix for each site, between the states that occur. A state is (closing bond, bond, string)."""
    across, size = tensor.shape[:2]
    strings, place = _strings(_neighbours(tensor), width), size ** (width - 1)
    table = csr_array(tensor.transpose(0, 3, 1, 2).reshape(across * size, -1))
    # A closing bond that the last site cannot give is dropped at once.
    last, first = (np.asarray(tensor.any(axis=legs)) for legs in ((0, 1), (1, 2)))
    closing, columns = np.nonzero(last[:, strings % size] & first[:, strings // place])
    bond, codes = closing, strings[columns]
    layers = [csr_array((np.ones(len(codes)), (np.arange(len(codes)), columns)), (len(codes), len(strings)))]
    for site in range(width):
        rows = bond * size + codes // place
        if np.diff(table.indptr)[rows].sum() * width * _SPARSE_COST > budget:
            return None
        steps = table[rows].tocoo()
        up, right = np.divmod(steps.col.astype(int), across)
        keys = ((codes[steps.row] % place * size + up) * across + right) * across + closing[steps.row]
        if site < width - 1:
            keys, targets = np.unique(keys, return_inverse=True)
            layers.append(csr_array((steps.data, (targets, steps.row)), (len(keys), len(codes))))
            codes, bond, closing = keys // across**2, keys // across % across, keys % across
    targets = np.searchsorted(strings, keys // across**2) % max(len(strings), 1)
    kept = (right == closing[steps.row]) & (strings[targets] == keys // across**2)
    layers.append(csr_array((steps.data[kept], (targets[kept], steps.row[kept])), (len(strings), len(codes))))

    def apply(vector: Array) -> Array:
        for layer in layers:
            vector = layer @ vector
        return vector

    return ExactRow(apply, np.searchsorted(strings, strings % place * size + strings // place))


def exact_row(tensor: Array, width: int, budget: float) -> ExactRow | None:
    """None if one product would take more than `budget` operations. Constraints, as between faces, make rows sparse."""
    across, size = tensor.shape[:2]
    dense = 2.0 * width * across**3 * float(size) ** (width + 1)
    count = np.trace(np.linalg.matrix_power(_neighbours(tensor).astype(float), width))
    if not count:
        return ExactRow(np.zeros_like, np.zeros(0, int))
    if count > _STATES * budget**0.5:
        return None
    least = count * width * _SPARSE_COST
    if least < min(dense, budget) and float(size) ** width * across**2 < 2**62:
        row = _sparse_row(tensor, width, min(dense, budget)) if (tensor == 0).any() else None
        if row:
            return row
    if dense > budget:
        return None
    return ExactRow(row_matrix([tensor] * width), np.arange(size**width).reshape(-1, size).T.ravel())
