"""Tie tensor entries together, and fix others at zero, so that a symmetry holds exactly."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ...core import Array, Tensors


class Members(NamedTuple):
    """One tensor's share of `Orbits.reduce`: ``parameters[span] += weights * tensor.flat[entries].sum(axis=0)``.

    Each column of `entries` lists one orbit, repeated until all columns are equally long.
    """

    span: slice
    entries: Array
    weights: Array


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
        self._is_plain = names[0] == 0 and np.array_equal(self._index, np.arange(self._ends[-1]))

    def expand(self, parameters: Array) -> list[Array]:
        flat = parameters.copy() if self._is_plain else (parameters * self._weights)[self._index]
        spans = zip([0, *self._ends], self._ends, self._shapes, strict=False)
        return [flat[start:end].reshape(shape) for start, end, shape in spans]

    def reduce(self, tensors: Tensors) -> Array:
        """The transpose of `expand`: it pulls gradients back."""
        flat = np.concatenate([tensor.ravel() for tensor in tensors])
        return flat if self._is_plain else np.bincount(self._index, flat, self.size) * self._weights

    def symmetrize(self, tensors: Tensors) -> list[Array]:
        return self.expand(self.reduce(tensors))

    @cached_property
    def numbers(self) -> list[Array]:
        """The parameter of each entry."""
        return list(map(np.reshape, np.split(self._index, self._ends[:-1]), self._shapes))

    @cached_property
    def members(self) -> list[Members]:
        """One for each tensor. A symmetry maps whole tensors onto each other, so their parameters are consecutive."""
        found = []
        for numbers in map(np.ravel, self.numbers):
            order = np.argsort(numbers, kind="stable")
            order = order[self._weights[numbers[order]] > 0]
            counts = np.bincount(numbers[order])
            own = np.flatnonzero(counts)
            counts = counts[own]
            length = np.lcm.reduce(counts)
            entries = order[np.cumsum(counts) - counts + np.arange(length)[:, None] % counts]
            found.append(Members(slice(own[0], own[-1] + 1), entries, self._weights[own] * counts / length))
        return found

    @cached_property
    def leaders(self) -> list[tuple[int, slice, Array, Array]]:
        """Tuples (n, span, entries, factors): ``parameters[span] = factors * tensors[n].flat[entries]``."""
        return [
            (n, own.span, own.entries[0], 1 / self._weights[own.span])
            for n, own in enumerate(self.members)
            if all(own.span != other.span for other in self.members[:n])
        ]

    def merging_into(self, coarser: "Orbits") -> csr_array:
        """``coarser.reduce`` after `expand`, if each orbit here lies within one of those."""
        rows = np.zeros(self.size, int)
        rows[self._index] = coarser._index
        weights = self.reduce(coarser.expand(np.ones(coarser.size)))
        return csr_array((weights, (rows, np.arange(self.size))), (coarser.size, self.size))
