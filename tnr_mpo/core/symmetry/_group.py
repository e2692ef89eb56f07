"""Finite groups that permute bond states, and the bonds that carry them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from .._numbers import Array
from .._sealed import Sealed, sealed


def wrapped(charges: Array, moduli: Sequence[int]) -> Array:
    """Charges ``[..., law]``, each reduced by its modulus unless that is zero."""
    finite = np.array(moduli, int) > 0
    return np.where(finite, charges % np.where(finite, moduli, 1).astype(int), charges)


@dataclass(frozen=True, eq=False)
class Bond(Sealed):
    """The states of one kind of bond: element g sends state k to ``action[g, k]``.

    ``charges[k, law]`` is conserved modulo ``moduli[law]``, where zero stands for U(1).
    """

    action: Array
    charges: Array
    moduli: tuple[int, ...] = ()

    @classmethod
    def plain(cls, size: int) -> "Bond":
        return cls(np.arange(size)[None], np.zeros((size, 0), int))

    @property
    def size(self) -> int:
        return len(self.charges)

    @property
    def kind(self) -> tuple[object, ...]:
        """Equal for two bonds exactly when a renumbering of the states turns one into the other."""
        stabilizers = (self.action == np.arange(self.size)).T.tolist()
        return tuple(sorted(zip(map(tuple, self.charges.tolist()), map(tuple, stabilizers), strict=True)))

    def same_charge(self, other: "Bond") -> Array:
        """For each state here and each state there."""
        return np.asarray((self.charges[:, None] == other.charges).all(axis=2))

    def averaged(self, matrix: Array, source: "Bond") -> Array:
        """The part of a map from `source` to this bond that commutes with the group."""
        return np.asarray(matrix[self.action[:, :, None], source.action[:, None, :]].mean(axis=0))

    def equivariant(self, matrix: Array, source: "Bond") -> Array:
        """The part of that which also keeps the charges."""
        average = self.averaged(matrix, source)
        return np.asarray(average * self.same_charge(source) if self.moduli else average)

    def restricted(self, states: Array) -> "Bond":
        """To whole orbits."""
        return Bond(np.searchsorted(states, self.action[:, states]), self.charges[states], self.moduli)

    @property
    def orbit_counts(self) -> Array:
        """The size of each orbit at its first state, and zero at its others."""
        return np.bincount(self.action.min(axis=0), minlength=self.size)

    def paired(self, other: "Bond") -> "Bond":
        """Two bonds that point in opposite directions, as one: it carries the first charge minus the second."""
        action = self.action[:, :, None] * other.size + other.action[:, None, :]
        charges = (self.charges[:, None] - other.charges).reshape(action[0].size, len(self.moduli))
        return Bond(action.reshape(len(action), -1), wrapped(charges, self.moduli), self.moduli)

    def __add__(self, other: "Bond") -> "Bond":
        action = np.hstack([self.action, other.action + self.size])
        return Bond(action, np.vstack([self.charges, other.charges]), self.moduli)


@dataclass(frozen=True, eq=False)
class Irrep(Sealed):
    """A real irreducible representation; ``Σ_g weights[g] ρ(g)`` projects onto its copies in ρ."""

    name: str
    weights: Array


@dataclass(frozen=True, eq=False)
class Group(Sealed):
    """A multiplication table with identity 0, and the sign by which each element multiplies charges."""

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
        return np.asarray(sealed(np.argmin(self.table, axis=1)))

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
    def subgroups(self) -> tuple[tuple[int, ...], ...]:
        """The group and its subgroups with up to two generators, one per conjugacy class, largest first."""
        found = {tuple(range(self.order))}
        for pair in combinations_with_replacement(range(self.order), 2):
            found.add(min(tuple(sorted(row)) for row in self._conjugates(self._generated(list(pair))).tolist()))
        return tuple(sorted(found, key=lambda subgroup: (-len(subgroup), subgroup)))

    def centralizer(self, element: int) -> tuple["Group", Array]:
        """The subgroup that commutes with `element`, and its members' numbers in this group."""
        members = np.flatnonzero(self.table[element] == self.table[:, element])
        return self.subgroup(members), members

    def subgroup(self, members: Array) -> "Group":
        return Group(np.searchsorted(members, self.table[np.ix_(members, members)]), self.charge_signs[members])

    def orbit(self, stabilizer: tuple[int, ...], charge: tuple[int, ...], moduli: tuple[int, ...]) -> Bond:
        """The states that one state of this charge, fixed by `stabilizer`, is sent to."""
        leaders, coset = np.unique(self.table[:, stabilizer].min(axis=1), return_inverse=True)
        charges = np.outer(self.charge_signs[leaders], charge).astype(int)
        return Bond(coset[self.table[:, leaders]], wrapped(charges, moduli), moduli)

    @cached_property
    def irreps(self) -> tuple[Irrep, ...]:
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
        return tuple(map(Irrep, names, weights))
