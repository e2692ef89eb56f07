"""Tie tensor entries together, and fix others at zero, so that a symmetry holds exactly."""

from collections.abc import Sequence

import numpy as np

from .._types import Array, Tensors


class Orbits:
    """An isometry between free parameters and a list of tensors.

    Entries with the same label share one parameter, and entries labelled -1 are zero.
    """

    def __init__(self, labels: Sequence[Array]) -> None:
        self._shapes = [label.shape for label in labels]
        self._ends = np.cumsum([label.size for label in labels]).tolist()
        names, self._index, sizes = np.unique(
            np.concatenate([label.ravel() for label in labels]), return_inverse=True, return_counts=True
        )
        self._weights = np.where(names < 0, 0.0, sizes**-0.5)
        self.size = len(names)

    def expand(self, parameters: Array) -> list[Array]:
        flat = (parameters * self._weights)[self._index]
        spans = zip([0, *self._ends], self._ends, self._shapes, strict=False)
        return [flat[start:end].reshape(shape) for start, end, shape in spans]

    def reduce(self, tensors: Tensors) -> Array:
        """The transpose of `expand`: it pulls gradients back."""
        flat = np.concatenate([tensor.ravel() for tensor in tensors])
        return np.bincount(self._index, flat, self.size) * self._weights

    def symmetrize(self, tensors: Tensors) -> list[Array]:
        return self.expand(self.reduce(tensors))
