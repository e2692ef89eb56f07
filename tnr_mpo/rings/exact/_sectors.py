"""The abelian symmetries of a ring of sites, and the sectors into which they split its states."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from ...core import Array, Tensors
from ...core.symmetry import wrapped

UNDEFINED = -1
"""The phase of a symmetry that leads out of a sector, as a spin flip does unless the magnetization is zero."""


class RingSector(NamedTuple):
    """A shift has the eigenvalue exp(2πi momentum / width), and a generator of order n has exp(2πi phase / n)."""

    charges: tuple[int, ...]
    momentum: int
    phases: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class SiteSymmetry:
    """Conserved ``charges[state, law]``, commuting `permutations` of a site's states, and perhaps a reflection.

    A modulus of 0 stands for U(1). The first laws have the user's `names`, if there are any. The last so many are
    `alternating`: the charge counts with opposite signs on neighbouring sites. A shift reverses its total, so a sector
    holds both signs of that. The row or Hamiltonian is `complex_valued` if it is neither real nor Hermitian.
    """

    charges: Array
    moduli: tuple[int, ...] = ()
    names: tuple[str, ...] = ()
    permutations: tuple[Array, ...] = ()
    reflection: bool = False
    is_real: bool = True
    alternating: int = 0
    complex_valued: bool = False

    @property
    def size(self) -> int:
        return len(self.charges)

    @cached_property
    def orders(self) -> tuple[int, ...]:
        """Of the generators: the permutations, and then the reflection."""
        return (*(len(_powers(each)) for each in self.permutations), *[2] * self.reflection)

    @cached_property
    def steps(self) -> Array:
        """For each law, the smallest difference between the charges of two states. That is a unit of charge."""
        return np.gcd.reduce([*(self.charges - self.charges[0]), np.array(self.moduli, int)]).clip(1)

    def phases(self, angles: Array) -> Array:
        """Of each state, if a unit of each law has one of these `angles`."""
        return np.asarray((self.charges - self.charges[0]) @ (angles / self.steps))

    @property
    def _alternates(self) -> Array:
        return np.arange(len(self.moduli)) >= len(self.moduli) - self.alternating

    def signs(self, width: int) -> Array:
        """``[site, law]``. A ring of odd width has no alternating law."""
        return np.where(self._alternates, (-1) ** np.arange(width)[:, None] * (1 - width % 2), 1)

    def reduced(self, totals: Array) -> Array:
        totals = wrapped(totals, self.moduli)
        return np.where(self._alternates, np.abs(totals), totals) if self.alternating else totals

    def total(self, states: Array) -> tuple[int, ...]:
        return tuple(self.reduced((self.charges[states] * self.signs(len(states))).sum(axis=0)).tolist())

    def examples(self, width: int) -> list[Array]:
        """For each total charge that a ring can have, one row of states that has it."""
        found = {self.total(np.zeros(0, int)): np.zeros(0, int)}
        kinds = np.unique(self.charges, axis=0, return_index=True)[1] if self.moduli else [0]
        for _ in range(width):
            rows = np.array([[*row, state] for row in found.values() for state in kinds])
            totals = wrapped(self.charges[rows].sum(axis=1), self.moduli)
            found = dict(zip(map(tuple, totals.tolist()), rows, strict=True))
        return list(found.values())


class SectorTable:
    """The sectors of one ring, and which of them have the same levels."""

    def __init__(self, symmetry: SiteSymmetry, width: int, examples: Iterable[Array]) -> None:
        """`examples` has a row of states for each total charge."""
        self._symmetry, self._width = symmetry, width
        self._images = {
            symmetry.total(row): [symmetry.total(permutation[row]) for permutation in symmetry.permutations]
            for row in sorted(examples, key=symmetry.total)
        }

    @property
    def totals(self) -> list[tuple[int, ...]]:
        return list(self._images)

    def of_charge(self, total: tuple[int, ...]) -> Iterator[RingSector]:
        """Some may hold no state."""
        for momentum in range(self._width) if total in self._images else ():
            kept = [image == total for image in self._images[total]]
            kept += [2 * momentum % self._width == 0] * self._symmetry.reflection
            choices = (range(n) if keeps else [UNDEFINED] for n, keeps in zip(self._symmetry.orders, kept, strict=True))
            yield from (RingSector(total, momentum, phases) for phases in product(*choices))

    def conjugate(self, sector: RingSector) -> RingSector:
        pairs = zip(sector.phases, self._symmetry.orders, strict=True)
        phases = tuple(phase if phase == UNDEFINED else -phase % order for phase, order in pairs)
        return RingSector(sector.charges, -sector.momentum % self._width, phases)

    def twins(self, sector: RingSector) -> dict[RingSector, bool]:
        """The sectors with the same levels, and whether their eigenvalues are the complex conjugates of this one's."""
        found, waiting = {sector: False}, [sector]
        for known in waiting:
            related = {known._replace(charges=image): found[known] for image in self._images[known.charges]}
            if self._symmetry.reflection:
                related[known._replace(momentum=-known.momentum % self._width)] = found[known]
            for twin, conjugated in (
                *related.items(),
                *[(self.conjugate(known), not found[known])] * self._symmetry.is_real,
            ):
                if twin not in found:
                    found[twin] = conjugated
                    waiting.append(twin)
        return found


def _powers(permutation: Array) -> list[Array]:
    powers = [np.arange(len(permutation))]
    while not np.array_equal(following := permutation[powers[-1]], powers[0]):
        powers.append(following)
    return powers


def commuting_generators(permutations: Tensors, charges: Array, moduli: Sequence[int]) -> tuple[Array, ...]:
    """Independent generators of a large abelian group among those permutations that take sectors to sectors."""

    def respects_charges(permutation: Array) -> bool:
        """Two pairs of sites with equal charges must keep equal charges."""
        before, after = (
            wrapped((q[:, None] + q).reshape(len(q) ** 2, len(moduli)), moduli) for q in (charges, charges[permutation])
        )
        return len(set(map(bytes, before))) == len(set(map(bytes, np.hstack([before, after]))))

    generators: list[Array] = []
    group = [np.arange(len(charges))]
    for each in sorted(filter(respects_charges, permutations), key=lambda each: -len(_powers(each))):
        grown = [power[element] for power in _powers(each) for element in group]
        is_new = len(group) < len(grown) == len(set(map(bytes, grown)))
        if is_new and all(np.array_equal(each[other], other[each]) for other in generators):
            generators, group = [*generators, each], grown
    return tuple(generators)
