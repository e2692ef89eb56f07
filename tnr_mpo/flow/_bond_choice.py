"""Choose the states of a new bond: whole orbits of the symmetry, to keep most of a corner's weight."""

from collections.abc import Iterator
from functools import reduce
from operator import add

import numpy as np

from .._types import Array
from ._group import Bond, Group

EXACT = 1e-15
"""A share of the weight below this counts as nothing lost."""

_Choices = dict[int, tuple[float, list[Bond]]]


class Cut:
    """The singular values of a corner, as a matrix, by charge and by irreducible representation.

    Its rows are pairs of states of the bonds `rows`, and carry the first charge minus the second.
    """

    def __init__(self, matrix: Array, group: Group, rows: tuple[Bond, Bond]) -> None:
        first, second = rows
        self.group = group
        families = self._families(np.subtract.outer(first.charges, second.charges).ravel())
        action = (first.action[:, :, None] * second.size + second.action[:, None, :]).reshape(group.order, -1)
        matrix = matrix / np.linalg.norm(matrix)
        self._projectors = np.array([irrep.weights for irrep in group.irreps])
        projected = np.tensordot(self._projectors, matrix[action], 1)
        self._tails = {}
        for charge in np.unique(families):
            squares = np.linalg.svd(projected[:, families == charge], compute_uv=False) ** 2
            self._tails[int(charge)] = np.pad(np.cumsum(squares[:, ::-1], axis=1)[:, ::-1], ((0, 0), (0, 1)))

    def _families(self, charges: Array) -> Array:
        return np.abs(charges) if (self.group.charge_signs < 0).any() else charges

    def _content(self, bond: Bond, states: Array) -> Array:
        return np.rint(self._projectors @ (bond.action[:, states] == states).sum(axis=1)).astype(int)

    def _lost(self, charge: int, content: Array) -> float:
        tails = self._tails[charge]
        return float(tails[np.arange(len(tails)), np.minimum(content, tails.shape[1] - 1)].sum())

    def loss(self, bond: Bond) -> float:
        """The share of the weight that no factorisation through `bond` can hold."""
        families = self._families(bond.charges)
        return sum(self._lost(q, self._content(bond, np.flatnonzero(families == q))) for q in self._tails)

    def best_bond(self, limit: int, largest_orbit: int, generous: bool = False) -> Bond | None:
        """The bond that loses least. Of several that lose nothing, the smallest, or the largest if `generous`."""
        # A knapsack over charges: best[size] is the least loss so far, with the orbits that reach it.
        best: _Choices = {0: (0.0, [])}
        for charge in self._tails:
            merged: _Choices = {}
            for extra, (extra_loss, extra_orbits) in self._choices(charge, limit, largest_orbit).items():
                for size, (loss, orbits) in best.items():
                    if size + extra <= limit and loss + extra_loss < merged.get(size + extra, (np.inf,))[0]:
                        merged[size + extra] = (loss + extra_loss, orbits + extra_orbits)
            best = merged
        best.pop(0)
        least = min((loss for loss, _ in best.values()), default=0.0)
        sizes = sorted((size for size, (loss, _) in best.items() if loss <= least + EXACT), reverse=generous)
        return reduce(add, best[sizes[0]][1]) if sizes else None

    def _choices(self, charge: int, limit: int, largest_orbit: int) -> _Choices:
        group = self.group
        if self._tails[charge][:, 0].sum() <= EXACT / 10:
            limit = 0
        stabilizers = [h for h in group.subgroups if charge == 0 or (group.charge_signs[list(h)] > 0).all()]
        # Large orbits come first and win ties: they leave more room for a nonnegative factorisation.
        orbits = [group.orbit(h, charge) for h in reversed(stabilizers) if group.order <= largest_orbit * len(h)]
        content = [self._content(orbit, np.arange(orbit.size)) for orbit in orbits]
        best: _Choices = {}
        for picks in _multisets([orbit.size for orbit in orbits], limit):
            kept = sum((content[k] for k in picks), np.zeros(len(self._projectors), int))
            loss, size = self._lost(charge, kept), int(kept.sum())
            if loss < best.get(size, (np.inf,))[0] - EXACT / 10:
                best[size] = (loss, [orbits[k] for k in picks])
        return best


def _multisets(sizes: list[int], limit: int, first: int = 0) -> Iterator[list[int]]:
    yield []
    for k in range(first, len(sizes)):
        if sizes[k] <= limit:
            for rest in _multisets(sizes, limit - sizes[k], k):
                yield [k, *rest]
