"""The block that a loop is fitted to, in a form that makes overlaps with it cheap."""

from collections.abc import Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from ...core import EXACT_FIT, Array, Tensors, matrix_power
from ...core.symmetry import Bond
from ..ansatz import Grading, pair_parities
from ..factorization import dress, gram_matrices, on_each_leg, overlap_alone
from ..network import Block, Metric, cut_matrix, sides_from_halves

_TARGET_SHARE = 1e-3
"""The cut may drop this share of the error that the fit is expected to have."""
_GRAM_FLOOR = 1e-12
"""Keeps the weights of the cut invertible; its square is the least weight that a cut can resolve."""
_EXPECTED_RANGE = (5, 10)
"""A fit is expected within these multiples of the last error and of the loss at rank D."""
_NARROW_RANKS = (1.25, 1.5, 2)
"""Multiples of a loop's size."""


def _largest_rank(bond_dim: int) -> int:
    """Overlaps cost the cube of the rank, and beyond this it no longer changes a fit."""
    return min(5 * bond_dim, 2 * bond_dim + 16)


def _graded_svd(matrix: Array, rows: Array, columns: Array) -> tuple[Array, Array, Array, Array]:
    """The SVD of a matrix that conserves parity, and the parity of each singular value."""
    parts = []
    for parity in np.intersect1d(rows, columns):
        u, s, v = np.linalg.svd(matrix[np.ix_(rows == parity, columns == parity)], full_matrices=False)
        left, right = np.zeros((len(s), len(rows))), np.zeros((len(s), len(columns)))
        left[:, rows == parity], right[:, columns == parity] = u.T, v
        parts.append((left, s, right, np.full(len(s), parity)))
    u, s, v, parities = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(-s, kind="stable")
    return u[order].T, s[order], v[order], parities[order]


class _Cut(NamedTuple):
    """A corner's halves, the parities between them, and the share that is lost at each rank."""

    left: Array
    right: Array
    parities: Array
    tail: Array


class Target:
    """A block in its metric and in a graded basis, rewritten as a loop by cutting each corner with an SVD.

    Overlaps then cost (KD)³ for a cut of rank K. What the cut drops is far below the error of the fit,
    nearly orthogonal to every loop, and is counted in `discarded`.
    """

    def __init__(self, block: Block, metric: Metric, bond_dim: int, expected_error: float) -> None:
        self.block, self.metric, self.grading = block, metric, Grading.of(block.symmetry)
        legs = [block.symmetry.corner_legs(n) for n in range(block.symmetry.period)]
        corners = [
            on_each_leg(corner, [self.grading.basis(bond) for bond in bonds])
            for corner, bonds in zip(metric.dress_corners(block.distinct), legs, strict=True)
        ]
        self.outer_frames = [
            [
                root @ self.grading.basis(block.symmetry.bond(k))
                for root, k in zip(metric.side_legs(n), (n + 2, n), strict=True)
            ]
            for n in range(len(legs))
        ]
        self._cuts: list[_Cut] = []
        for corner, bonds, gram in zip(corners, legs, gram_matrices(corners, corners), strict=True):
            a, p, q, b = corner.shape
            gram = gram.reshape(a, b, a, b)
            on_rows = np.kron(matrix_power(np.einsum("abcb->ac", gram), 0.5, _GRAM_FLOOR), np.eye(p))
            on_columns = np.kron(np.eye(q), matrix_power(np.einsum("abad->bd", gram), 0.5, _GRAM_FLOOR))
            matrix, on_legs = cut_matrix(corner), [self.grading.parities(bond) for bond in bonds]
            sectors = pair_parities(*on_legs[:2]), pair_parities(*on_legs[2:])
            u, s, v, parities = _graded_svd(on_rows @ matrix @ on_columns, *sectors)
            tail = np.r_[np.cumsum(s[::-1] ** 2)[::-1], np.zeros(bond_dim + 1)] / (s @ s)
            expected = max(
                tail[bond_dim], _EXPECTED_RANGE[0] * min(expected_error, _EXPECTED_RANGE[1] * tail[bond_dim])
            )
            negligible = max(_TARGET_SHARE * expected, min(EXACT_FIT, tail[bond_dim] / 10), _GRAM_FLOOR**2)
            rank = min(int(np.sum(tail > negligible)), _largest_rank(bond_dim))
            root = np.sqrt(s[:rank])
            left = (matrix @ on_columns @ v[:rank].T / root).reshape(a, p, rank)
            right = (u[:, :rank].T @ on_rows @ matrix / root[:, None]).reshape(rank, q, b)
            self._cuts.append(_Cut(left, right, parities[:rank], tail))
        self._join()

    def _join(self) -> None:
        cuts = self._cuts
        self.parities = [cut.parities for cut in cuts]
        self.sides = sides_from_halves([(cut.left, cut.right) for cut in cuts])
        self._corners = [np.tensordot(cut.left, cut.right, 1) for cut in cuts]
        self.norm_squared = overlap_alone(self._corners, self._corners)
        self.discarded = 4 * float(np.mean([cut.tail[len(cut.right)] for cut in cuts]))

    def narrowed(self, bonds: Sequence[Bond]) -> "Target":
        """With as few states as keep it closer to the block than a loop with these bonds is likely to come.

        That is measured, because a corner's singular values hide what short-range correlations lose.
        """
        size = max(bond.size for bond in bonds)
        for rank in (int(share * size) for share in _NARROW_RANKS):
            narrow = copy(self)
            narrow._cuts = [_Cut(x.left[:, :, :rank], x.right[:rank], x.parities[:rank], x.tail) for x in self._cuts]
            narrow._join()
            loss = 1 - overlap_alone(narrow._corners, self._corners) ** 2 / (narrow.norm_squared * self.norm_squared)
            if loss <= self.likely_error(bonds):
                return narrow
        return self

    def compare(self, sides: Tensors) -> tuple[float, float]:
        """A loop's error, and the factor on each side that brings it closest to the block."""
        framed = [
            dress(side, first.T, second.T) for side, (first, second) in zip(sides, self.outer_frames, strict=True)
        ]
        cross, own = overlap_alone(framed, self.sides), overlap_alone(framed, framed)
        return max(1 - cross**2 / (own * self.norm_squared), 0.0) + self.discarded, abs(cross / own) ** 0.25

    def loss_at(self, bonds: Sequence[Bond]) -> float:
        """The least share of a corner's weight that cuts with so many states must lose."""
        return max(float(x.tail[min(bond.size, len(x.tail) - 1)]) for x, bond in zip(self._cuts, bonds, strict=True))

    def likely_error(self, bonds: Sequence[Bond]) -> float:
        """A good loop loses no more than plain cuts of its four corners."""
        return 4 * self.loss_at(bonds)
