"""Choose the states of a new bond: whole orbits of the symmetry, to keep most of a corner's weight."""

from collections.abc import Iterator
from functools import reduce
from itertools import groupby, islice, product
from operator import add

import numpy as np

from ...core import Array, check_deadline
from ...core.symmetry import Bond, Group, wrapped

EXACT = 1e-15
"""A share of the weight below this counts as nothing lost."""

_KEPT = 4
"""Offers to keep of each size, since each costs a trial fit."""

Charge = tuple[int, ...]
_Choices = list[tuple[float, int, list[Bond]]]
"""The loss, the number of states and the orbits."""


class Cut:
    """The singular values of a corner, as a matrix, by charge and by irreducible representation.

    `rows` says how the symmetry acts on its rows.
    """

    def __init__(self, matrix: Array, group: Group, rows: Bond) -> None:
        self.group, self.moduli = group, rows.moduli
        families = self._families(rows.charges)
        matrix = matrix / np.linalg.norm(matrix)
        self._projectors = np.array([irrep.weights for irrep in group.irreps])
        projected = np.tensordot(self._projectors, matrix[rows.action], 1)
        self._tails: dict[Charge, Array] = {}
        for charge in sorted(set(families)):
            members = [family == charge for family in families]
            squares = np.linalg.svd(projected[:, members], compute_uv=False) ** 2
            self._tails[charge] = np.pad(np.cumsum(squares[:, ::-1], axis=1)[:, ::-1], ((0, 0), (0, 1)))

    def _opposite(self, charge: Charge) -> Charge:
        return tuple(wrapped(-np.array(charge, int), self.moduli).tolist())

    def _families(self, charges: Array) -> list[Charge]:
        """Charges that the group turns into each other go by one name."""
        reverses = (self.group.charge_signs < 0).any()
        return [max(q, self._opposite(q)) if reverses else q for q in map(tuple, charges.tolist())]

    def _content(self, bond: Bond, states: Array) -> Array:
        return np.rint(self._projectors @ (bond.action[:, states] == states).sum(axis=1)).astype(int)

    def _lost(self, charge: Charge, content: Array) -> float:
        tails = self._tails[charge]
        return float(tails[np.arange(len(tails)), np.minimum(content, tails.shape[1] - 1)].sum())

    def loss(self, bond: Bond) -> float:
        """The share of the weight that no factorisation through `bond` can hold."""
        families = self._families(bond.charges)
        return sum(
            self._lost(q, self._content(bond, np.flatnonzero([own == q for own in families]))) for q in self._tails
        )

    def best_bonds(self, limit: int, negligible: float) -> list[Bond]:
        """The few bonds that lose least, best first. If some lose nothing, the smallest and then the largest."""
        # A knapsack over charges, which keeps the few best choices of each size.
        best: _Choices = [(0.0, 0, [])]
        for charge in self._tails:
            pairs = product(best, self._choices(charge, limit))
            best = _few_best([(a[0] + b[0], a[1] + b[1], a[2] + b[2]) for a, b in pairs if a[1] + b[1] <= limit])
        best = sorted(
            (choice for choice in best if choice[1]), key=lambda choice: (max(choice[0], negligible), choice[1])
        )
        lossless = [choice for choice in best if choice[0] <= negligible]
        if len(lossless) > 1:
            best = [lossless[0], max(lossless[1:], key=lambda choice: choice[1]), *lossless[1:]]
        return [reduce(add, orbits) for _, _, orbits in best[:_KEPT]]

    def _choices(self, charge: Charge, limit: int) -> _Choices:
        group = self.group
        if self._tails[charge][:, 0].sum() <= EXACT / 10:
            limit = 0
        own_opposite = charge == self._opposite(charge)
        stabilizers = [h for h in group.subgroups if own_opposite or (group.charge_signs[list(h)] > 0).all()]
        # Large orbits come first and win ties: they leave more room for a nonnegative factorisation.
        orbits = [group.orbit(h, charge, self.moduli) for h in reversed(stabilizers)]
        content = [self._content(orbit, np.arange(orbit.size)) for orbit in orbits]
        choices: _Choices = []
        for picks in _multisets([orbit.size for orbit in orbits], limit):
            check_deadline()
            kept = sum((content[k] for k in picks), np.zeros(len(self._projectors), int))
            choices.append((self._lost(charge, kept), int(kept.sum()), [orbits[k] for k in picks]))
        return _few_best(choices)


def _few_best(choices: _Choices) -> _Choices:
    ordered = sorted(choices, key=lambda choice: (choice[1], max(choice[0], EXACT / 10)))
    return [choice for _, same in groupby(ordered, lambda choice: choice[1]) for choice in islice(same, _KEPT)]


def _multisets(sizes: list[int], limit: int, first: int = 0) -> Iterator[list[int]]:
    yield []
    for k in range(first, len(sizes)):
        if sizes[k] <= limit:
            for rest in _multisets(sizes, limit - sizes[k], k):
                yield [k, *rest]
