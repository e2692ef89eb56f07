"""The block that a ring is fitted to, in a form that makes overlaps with it cheap."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..factorization.internal import Overlap, gram_matrices, infidelity, matrix_power, on_each_leg, overlap
from ..network import Block, Metric, cut_matrix
from ..support import EXACT_FIT, Array, Tensors
from ..symmetry import GradedOverlap, Grading, Symmetry, pair_parities

_TARGET_SHARE = 1e-3
"""The cut may drop this share of the error that the fit is expected to have."""
_GRAM_FLOOR = 1e-12
"""Keeps the weights of the cut invertible; its square is the least weight that a cut can resolve."""
_EXPECTED_RANGE = (5, 10)
"""A fit is expected within these multiples of the last error and of the loss at rank D."""
_WORTH_A_MODEL = 1.5
"""The ratio of K to D from which overlaps with the target are the larger part of a fit."""
_SMALLEST_MODELLED = 200
"""With a smaller KD, the time goes to Python and not to the overlaps."""
_CLOSE = 1e-8
"""A ring with a larger error has too far to go for one model to hold."""
_MISLED = 1.5
"""A model after which the true error has grown by this factor has led the fit astray."""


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


class Target:
    """A block in its metric and in a graded basis, rewritten as a ring by cutting each corner with an SVD.

    Overlaps then cost (KD)³ for a cut of rank K. What the cut drops is far below the error of the fit,
    nearly orthogonal to every ring, and is counted in `discarded`.
    """

    def __init__(self, block: Block, metric: Metric, bond_dim: int, expected_error: float) -> None:
        self.block, self.metric, self.grading = block, metric, Grading.of(block.symmetry)
        legs = [block.symmetry.corner_legs(n) for n in range(block.symmetry.period)]
        corners = [
            on_each_leg(corner, [self.grading.basis(bond) for bond in bonds])
            for corner, bonds in zip(metric.dress_corners(block.distinct), legs, strict=True)
        ]
        lefts, rights, self.parities, self.discarded = [], [], [], 0.0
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
            self.discarded += 4 / len(corners) * float(tail[rank])
            root = np.sqrt(s[:rank])
            lefts.append((matrix @ on_columns @ v[:rank].T / root).reshape(a, p, rank))
            rights.append((u[:, :rank].T @ on_rows @ matrix / root[:, None]).reshape(rank, q, b))
            self.parities.append(parities[:rank])
        self.sides = [np.tensordot(x, lefts[(n + 1) % len(lefts)], 1) for n, x in enumerate(rights)]
        kept = [np.tensordot(left, right, 1) for left, right in zip(lefts, rights, strict=True)]
        self.norm_squared = overlap(kept, kept)[0]


class Distance:
    """Compares rings of one symmetry with a target. They must be dressed with its metric."""

    def __init__(self, target: Target, symmetry: Symmetry) -> None:
        self.target, grading, block = target, target.grading, target.block.symmetry
        legs = [symmetry.side_legs(block, n) for n in range(symmetry.period)]
        self._bases = [[grading.basis(bond) for bond in bonds] if grading.swap else [] for bonds in legs]
        inner = [grading.parities(bond) for bond in symmetry.bonds]
        outer = [[grading.parities(bond) for bond in bonds[1:3]] for bonds in legs]
        self._own, self._cross = (GradedOverlap(inner, other, outer) for other in (inner, target.parities))
        self._block = self._cross.split(target.sides)
        self._modelled_error, self._misled = np.inf, False

    def _change_basis(self, sides: Tensors) -> list[Array]:
        return [on_each_leg(side, bases) for side, bases in zip(sides, self._bases, strict=True)]

    def _overlaps(self, dressed: Tensors) -> tuple[Overlap, Overlap]:
        graded = self._change_basis(dressed)
        return self._cross(graded, self._block), self._own(graded, self._own.split(graded))

    def infidelity(self, dressed: Tensors) -> Overlap:
        value, gradients = infidelity(*self._overlaps(dressed), self.target.norm_squared)
        return value, self._change_basis(gradients)

    def _unless_known(self, reference: Tensors, known: Overlap, dressed: Tensors) -> Overlap:
        return known if all(map(np.array_equal, dressed, reference)) else self.infidelity(dressed)

    def near(self, reference: Tensors) -> Callable[[Tensors], Overlap]:
        """`infidelity` for rings near this one, at the cost of rank D where the target has rank K.

        It is the distance from the reference, plus the true value and slope there. That leaves out only the
        curvature that is proportional to the mismatch, as Gauss and Newton do. Once a model has misled, there are
        no more.
        """
        rank, size = max(map(len, self.target.parities)), max(map(len, reference))
        if self._misled or rank < _WORTH_A_MODEL * size or rank * size < _SMALLEST_MODELLED:
            return self.infidelity
        offset, slopes = self.infidelity(reference)
        self._misled = offset > _MISLED * self._modelled_error + EXACT_FIT
        if self._misled:
            return self.infidelity
        if offset > _CLOSE:
            return partial(self._unless_known, reference, (offset, slopes))
        self._modelled_error = offset
        lower = self._own.split(graded := self._change_basis(reference))
        norm = self._own(graded, lower)[0]

        def model(dressed: Tensors) -> Overlap:
            graded = self._change_basis(dressed)
            value, gradients = infidelity(self._own(graded, lower), self._own(graded, self._own.split(graded)), norm)
            gradients = self._change_basis(gradients)
            for n, (slope, side) in enumerate(zip(slopes, dressed, strict=True)):
                # Like the true cost, this term must not see the size of a side.
                shrink = float(np.linalg.norm(reference[n]) / np.linalg.norm(side))
                value += (rise := shrink * float(np.vdot(slope, side)))
                gradients[n] = gradients[n] + shrink * slope - rise / np.vdot(side, side) * side
            return offset + value, gradients

        return model

    def measure(self, dressed: Tensors) -> tuple[float, float]:
        """A ring's error, and the factor on each side that brings it closest to the block."""
        cross, own = self._overlaps(dressed)
        error = max(infidelity(cross, own, self.target.norm_squared)[0], 0.0) + self.target.discarded
        return error, abs(cross[0] / own[0]) ** 0.25
