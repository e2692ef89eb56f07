"""Finite groups that permute bond states, and the bonds that carry them."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from .._types import Array


@dataclass(frozen=True, eq=False)
class Bond:
    """The states of one kind of bond: element g sends state k to ``action[g, k]``."""

    action: Array
    charges: Array

    @property
    def size(self) -> int:
        return len(self.charges)

    @property
    def kind(self) -> tuple[object, ...]:
        """Equal for two bonds exactly when a renumbering of the states turns one into the other."""
        stabilizers = (self.action == np.arange(self.size)).T.tolist()
        return tuple(sorted(zip(self.charges.tolist(), map(tuple, stabilizers), strict=True)))

    @property
    def orbit_counts(self) -> Array:
        """The size of each orbit at its first state, and zero at its others."""
        return np.bincount(self.action.min(axis=0), minlength=self.size)

    def paired(self, other: "Bond") -> "Bond":
        """Two bonds that point in opposite directions, as one: it carries the first charge minus the second."""
        action = self.action[:, :, None] * other.size + other.action[:, None, :]
        return Bond(action.reshape(len(action), -1), np.subtract.outer(self.charges, other.charges).ravel())

    def __add__(self, other: "Bond") -> "Bond":
        return Bond(np.hstack([self.action, other.action + self.size]), np.r_[self.charges, other.charges])


@dataclass(frozen=True, eq=False)
class Irrep:
    """A real irreducible representation; ``Σ_g weights[g] ρ(g)`` projects onto its copies in ρ."""

    name: str
    weights: Array


@dataclass(frozen=True, eq=False)
class Group:
    """A multiplication table with identity 0, and the sign by which each element multiplies U(1) charges."""

    table: Array
    charge_signs: Array

    @classmethod
    def trivial(cls) -> "Group":
        return cls(np.zeros((1, 1), int), np.ones(1, int))

    @property
    def order(self) -> int:
        return len(self.table)

    @cached_property
    def inverses(self) -> Array:
        return np.argmin(self.table, axis=1)

    def _conjugates(self, elements: list[int]) -> Array:
        return self.table[self.table[:, elements], self.inverses[:, None]]

    @property
    def name(self) -> str:
        if np.array_equal(self.table, self.table.T):
            cyclic = any(len(self._generated([g])) == self.order for g in range(self.order))
            return f"Z{self.order}" if cyclic else f"abelian group of order {self.order}"
        return "S3" if self.order == 6 else f"group of order {self.order}"

    def _generated(self, generators: list[int]) -> list[int]:
        elements = [0]
        while (grown := sorted({0, *self.table[np.ix_(elements, generators)].ravel(), *elements})) != elements:
            elements = grown
        return elements

    @cached_property
    def subgroups(self) -> list[tuple[int, ...]]:
        """The group and its subgroups with up to two generators, one per conjugacy class, largest first."""
        found = {tuple(range(self.order))}
        for pair in combinations_with_replacement(range(self.order), 2):
            found.add(min(tuple(sorted(row)) for row in self._conjugates(self._generated(list(pair))).tolist()))
        return sorted(found, key=lambda subgroup: (-len(subgroup), subgroup))

    def centralizer(self, element: int) -> tuple["Group", Array]:
        """The subgroup that commutes with `element`, and its members' numbers in this group."""
        members = np.flatnonzero(self.table[element] == self.table[:, element])
        return Group(
            np.searchsorted(members, self.table[np.ix_(members, members)]), self.charge_signs[members]
        ), members

    def orbit(self, stabilizer: tuple[int, ...], charge: int) -> Bond:
        """The states that one state of this charge, fixed by `stabilizer`, is sent to."""
        leaders, coset = np.unique(self.table[:, stabilizer].min(axis=1), return_inverse=True)
        return Bond(coset[self.table[:, leaders]], charge * self.charge_signs[leaders])

    @cached_property
    def irreps(self) -> list[Irrep]:
        """Found as eigenspaces of a generic central element in the regular representation."""
        classes = np.array([self._conjugates([g, self.inverses[g]]).min() for g in range(self.order)])
        generic = np.random.default_rng(0).random(self.order)[classes]
        central = generic[self.table[:, self.inverses]]
        values, vectors = np.linalg.eigh(central)
        spaces = np.split(vectors, np.flatnonzero(np.diff(values) > 1e-9) + 1, axis=1)
        weights = sorted((space @ space[0] for space in spaces), key=lambda w: (round(w[0], 9), *-w.round(9)))
        if self.order <= 2:
            names = ["even", "odd"] if self.order == 2 else [""]
        else:
            names, seen = ["invariant"], []
            for weight in weights[1:]:
                size = int(np.ceil(np.sqrt(weight[0] * self.order) - 1e-6))
                kind = {1: "sign", 2: "doublet", 3: "triplet"}.get(size, "multiplet")
                seen.append(kind)
                names.append(kind if seen.count(kind) == 1 else f"{kind}{seen.count(kind)}")
        return [Irrep(name, weight) for name, weight in zip(names, weights, strict=True)]
