"""Rows of tensors ``[left, up, right, down]``: periodic ones as matrices, and overlaps of infinite ones."""

from functools import partial

import numpy as np

from ._eigensolver import leading_eigenpairs
from ._numbers import Array, LinearMap, Tensors
from ._threads import sum_in_parallel

_LARGEST_WORK_ARRAY = 1e6
"""Entries that still fit the cache."""


def turned(tensor: Array) -> Array:
    """The tensor whose rows are this one's columns."""
    return np.asarray(tensor.transpose(3, 0, 1, 2))


def side_by_side(left: Array, right: Array) -> Array:
    """Two neighbours in a row as one tensor."""
    size = left.shape[1] * right.shape[1]
    return np.asarray(np.einsum("luxd,xvre->luvrde", left, right, optimize=True).reshape(len(left), size, -1, size))


def row_matrix(row: Tensors) -> LinearMap:
    """A periodic row of at least two tensors, as a map from its down legs to its up legs."""
    gates = [t.transpose(1, 2, 0, 3).reshape(t.shape[1] * t.shape[2], -1) for t in row[1:-1]]
    (closing, up, _, down), last = row[0].shape, row[-1]
    # A large row takes one value of the closing bond and of its first leg at a time, which saves that factor of memory.
    large = closing**2 * np.prod([t.shape[3] for t in row]) > _LARGEST_WORK_ARRAY
    pieces, slices = (closing, up) if large else (1, 1)
    starts = row[0].reshape(pieces, slices, -1, down)
    ends = last.transpose(2, 0, 3, 1).reshape(pieces, closing // pieces, -1, last.shape[1])

    def from_start(vector: Array, start: Array, end: Array) -> Array:
        state, done = start @ vector.reshape(down, -1), len(end) * up // slices
        for gate, tensor in zip(gates, row[1:-1], strict=True):
            state = gate @ state.reshape(done, gate.shape[1], -1)
            done *= tensor.shape[1]
        return np.asarray((state.reshape(len(end), -1, end.shape[1]) @ end).sum(axis=0)).ravel()

    def through(vector: Array, piece: int) -> Array:
        return np.concatenate([from_start(vector, start, ends[piece]) for start in starts[piece]])

    return lambda vector: sum_in_parallel(partial(through, vector), range(pieces), 2 * vector.size * closing**2 * up)


def overlap_matrix(bras: Tensors, kets: Tensors) -> LinearMap:
    """One cell of the transfer matrix of two states, acting from the left on ``[bra, ket]``."""

    def apply(matrix: Array) -> Array:
        for bra, ket in zip(bras, kets, strict=True):
            half = (matrix @ ket.reshape(len(ket), -1)).reshape(-1, ket.shape[2])
            matrix = bra.reshape(-1, bra.shape[2]).conj().T @ half
        return matrix

    return apply


def dominant(apply: LinearMap, start: Array, tolerance: float, rightmost: bool) -> tuple[complex, Array, bool]:
    """The leading eigenvalue, its unit eigenvector with the type and the phase of `start`, and convergence."""
    found = leading_eigenpairs(apply, start, 1, tolerance, rightmost)
    vector = found.vectors[:, 0].reshape(start.shape)
    anchor = np.vdot(vector, start)
    if abs(anchor) < 1e-3 * np.linalg.norm(start):
        anchor = vector.flat[np.abs(vector).argmax()].conjugate()
    vector = vector * (anchor / abs(anchor))
    vector = vector if np.iscomplexobj(start) else vector.real
    return complex(found.values[0]), vector / np.linalg.norm(vector), found.converged


def _row_overlap(first: Tensors, second: Tensors) -> complex:
    """The trace of one infinite row's adjoint times another, per cell."""
    bra, ket = ([w.transpose(0, 1, 3, 2).reshape(len(w), -1, w.shape[2]) for w in row] for row in (first, second))
    start = (1 + np.random.default_rng(0).random((len(bra[0]), len(ket[0])))).astype(np.result_type(*bra, *ket))
    return dominant(overlap_matrix(bra, ket), start, 1e-13, True)[0]


def row_distance(first: Tensors, second: Tensors) -> float:
    """Zero if two infinite rows are equal: by what share their overlap per cell falls short of their norms."""
    peaks = [max(np.abs(x).max(), np.abs(y).max()) for x, y in zip(first, second, strict=True)]
    first, second = ([w / peak for w, peak in zip(row, peaks, strict=True)] for row in (first, second))
    own = max(abs(_row_overlap(row, row)) for row in (first, second))
    return float(abs(1 - _row_overlap(first, second) / own)) if own else 0.0


def adjoint_defect(tensors: Tensors) -> float:
    return row_distance([w.transpose(0, 3, 2, 1).conj() for w in tensors], tensors)
