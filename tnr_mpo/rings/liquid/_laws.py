"""The numbers that a chain conserves, and the totals that a ring of it can have."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from typing import ClassVar

import numpy as np

from ...core import Array
from ..exact import SiteSymmetry

Totals = tuple[int, ...]


def _with_constant(columns: Array) -> Array:
    return np.column_stack([np.ones(len(columns)), columns])


def is_conserved(values: Array, symmetry: SiteSymmetry) -> bool:
    """Whether the sum over the sites of a value for each state is."""
    known = _with_constant(symmetry.charges[:, np.equal(symmetry.moduli, 0)])
    return bool(np.allclose(known @ np.linalg.lstsq(known, values, rcond=None)[0], values, rtol=0, atol=1e-8))


@dataclass(frozen=True, eq=False)
class ConservedNumbers:
    """Independent U(1) ``charges[state, law]``. Those that the user has not named have an empty name."""

    charges: Array
    names: tuple[str, ...]
    MOST: ClassVar[int] = 3
    """Each further law doubles the fluxes to try."""
    _sizes: list[Counter[Totals]] = field(default_factory=list)

    @classmethod
    def of(cls, symmetry: SiteSymmetry, named: Mapping[str, Array]) -> "ConservedNumbers":
        """The `named` integers come first, as far as they are conserved."""
        found = [(name, x) for name, x in named.items() if is_conserved(x, symmetry)]
        found += [("", x) for x, modulus in zip(symmetry.charges.T, symmetry.moduli, strict=True) if not modulus]
        charges, names = np.zeros((symmetry.size, 0), int), list[str]()
        for name, values in found:
            if np.linalg.matrix_rank(_with_constant(more := np.column_stack([charges, values]))) > len(names) + 1:
                charges, names = more.astype(int), [*names, name]
        return cls(charges, tuple(names))

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def steps(self) -> Array:
        """``[step, law]``: the changes of the totals that one site can make, from the smallest up."""
        found = np.unique((self.charges[:, None] - self.charges).reshape(len(self.charges) ** 2, -1), axis=0)[::-1]
        return np.asarray(found[np.argsort(np.linalg.norm(found, axis=1), kind="stable")][1:])

    @cached_property
    def species(self) -> Array:
        """``[state, species]``: the charges in units of the smallest steps, as the numbers of up and down electrons."""
        bases = [np.array(rows) for rows in combinations(self.steps[: 4 * len(self) ** 2], len(self))]
        basis = min(bases, key=lambda rows: round(abs(np.linalg.det(rows))) or np.inf)
        return np.asarray(np.rint((self.charges - self.charges[0]) @ np.linalg.inv(basis)), int)

    def species_in(self, width: int, totals: Totals) -> Array:
        factors = np.linalg.lstsq(self.charges - self.charges[0], self.species, rcond=None)[0]
        return np.asarray(np.rint((totals - width * self.charges[0]) @ factors), int)

    def sizes(self, width: int) -> Counter[Totals]:
        """The number of a ring's states for each of its totals."""
        kinds = Counter(map(tuple, self.charges.tolist()))
        while len(self._sizes) < width:
            grown: Counter[Totals] = Counter()
            for totals, count in (self._sizes[-1] if self._sizes else {(0,) * len(self): 1}).items():
                for kind, states in kinds.items():
                    grown[tuple(a + b for a, b in zip(totals, kind, strict=True))] += count * states
            self._sizes.append(grown)
        return self._sizes[width - 1]

    def work(self, width: int, totals: Totals) -> float:
        """In states of a sector. Listing them takes all states of half the ring."""
        return self.sizes(width)[totals] + 20.0 * len(self.charges) ** ((width + 1) // 2)
