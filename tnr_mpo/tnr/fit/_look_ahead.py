"""What the next step would lose when it cuts a corner of the block that a loop makes.

Many loops fit one block about equally well, and most of them make a next block that is hard to fit. Without
this term in the cost, the error of later steps is up to a thousand times larger.
"""

import numpy as np

from ...core import Array, Tensors
from ..factorization import on_each_leg
from ..network import mirrored_cut_matrix

_LARGEST_DENSE_SIZE = 50
"""Above this, subspace iteration is quicker than a full decomposition."""
_SPARE_VECTORS = 6
"""They let that iteration follow levels that cross the cut."""


class CutLoss:
    """The share of a weighted corner that a cut of rank `rank` loses, for corners near `reference`.

    A mirror along the cut makes the two halves equal, so negative eigenvalues are lost as well.
    """

    def __init__(self, reference: Array, weights: Tensors, rank: int, mirrored: bool) -> None:
        self.weights, self.rank, self.mirrored = weights, rank, mirrored
        matrix, self.guess = self._matrix(reference), None
        if len(matrix) > max(_LARGEST_DENSE_SIZE, 4 * rank):
            values, vectors = np.linalg.eigh(matrix if mirrored else matrix @ matrix.T)
            count = rank + _SPARE_VECTORS
            self.guess = vectors[:, np.union1d(np.argsort(values)[-count:], np.argsort(np.abs(values))[-count:])]

    def _matrix(self, corner: Array) -> Array:
        return mirrored_cut_matrix(on_each_leg(corner, [x.astype(corner.dtype) for x in self.weights]))

    def _kept(self, matrix: Array) -> Array:
        """The leading left vectors. Those of a large matrix come from subspace iteration on the reference's."""
        basis, small = None, matrix
        if self.guess is not None:
            basis = np.linalg.qr(matrix @ np.linalg.qr(matrix.T @ self.guess)[0])[0]
            small = basis.T @ matrix @ basis if self.mirrored else basis.T @ matrix
        values, vectors = np.linalg.eigh(small if self.mirrored else small @ small.T)
        kept = vectors[:, -self.rank :][:, values[-self.rank :] > 0]
        return kept if basis is None else basis @ kept

    def __call__(self, corner: Array) -> tuple[float, Array]:
        """The share and its gradient."""
        matrix = self._matrix(corner).astype(float, copy=False)
        kept = self._kept(matrix)
        lost = matrix - kept @ (kept.T @ matrix)
        norm = float(np.vdot(matrix, matrix))
        share = float(np.vdot(lost, lost)) / norm
        a, p, q, b = corner.shape
        pull = (
            (2 / norm * (lost - share * matrix))
            .reshape(a, p, b, q)
            .transpose(0, 1, 3, 2)
            .astype(corner.dtype, order="C")
        )
        return share, on_each_leg(pull, [x.astype(corner.dtype) for x in self.weights])
