"""The states of one charge, grouped into the orbits of the shifts and of the other symmetries that keep a sector."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from itertools import product

import numpy as np

from ...core import Array
from ._codes import Codes
from ._sectors import UNDEFINED, RingSector, SiteSymmetry

_CHUNK = 2**18
"""States that are sifted at once. More would not fit the processor's cache."""


class StateOrbits:
    """``members[element, orbit]`` is the position among `states` of each image of an orbit's least member.

    An element is a product of generators, followed by a shift. A sector has the basis

        |orbit> = Σ_element conj(character[element]) |member> / norm

    of the orbits for which that sum does not vanish.
    """

    def __init__(self, states: Array, codes: Codes, symmetry: SiteSymmetry, like: RingSector) -> None:
        self.states, self._codes = states, codes
        moves: list[Callable[[Array], Array]] = [partial(codes.mapped, permutation=p) for p in symmetry.permutations]
        moves += [partial(codes.mapped, permutation=np.arange(codes.size), reflected=True)] * symmetry.reflection
        self._used = [n for n, phase in enumerate(like.phases) if phase != UNDEFINED]
        self._moves = [moves[n] for n in self._used]
        self._orders = [*(symmetry.orders[n] for n in self._used), codes.width]
        self._powers = np.array(list(product(*map(range, self._orders))))
        self._position = codes.finder(states)
        self.least = self._least_members()
        self.members = np.array([self._position(image) for image in self._images(self.least)])
        self._stabilizers = self.members == self.members[0]
        self.norms = np.sqrt(self._stabilizers.sum(axis=0) * len(self.members))

    def _moved(self, codes: Array, powers: Array) -> Array:
        for move, power in zip(self._moves, powers, strict=False):
            for _ in range(power):
                codes = move(codes)
        return codes

    def _images(self, codes: Array) -> Iterator[Array]:
        for powers in self._powers[:: self._codes.width]:
            moved = self._moved(codes, powers)
            yield from (self._codes.rotated(moved, sites) for sites in range(self._codes.width))

    def _least_members(self) -> Array:
        """Each element rules out a share of those that are left, so most states are looked at only a few times."""
        chunks = np.array_split(self.states, len(self.states) // _CHUNK + 1)
        return np.concatenate(list(map(self._least_among, chunks)))

    def _least_among(self, left: Array) -> Array:
        for powers in self._powers[:: self._codes.width]:
            moved = self._moved(left, powers)
            for sites in range(not powers.any(), self._codes.width):
                kept = np.flatnonzero(left <= self._codes.rotated(moved, sites))
                left, moved = left[kept], moved[kept]
        return left

    @cached_property
    def _places(self) -> Array:
        places = np.empty(len(self.states), np.int32)
        places[self.members.ravel()] = np.arange(self.members.size, dtype=np.int32)
        return places

    def locate(self, codes: Array) -> tuple[Array, Array]:
        """For each code, an element that leads to it and its orbit."""
        elements, orbits = np.divmod(self._places[self._position(codes)], np.int32(len(self.least)))
        return elements, orbits

    def characters(self, sector: RingSector) -> Array:
        """One for each element. They are real if the sector is its own conjugate."""
        turns = np.array([*(sector.phases[n] for n in self._used), sector.momentum]) / self._orders
        values = np.exp(2j * np.pi * (self._powers @ turns))
        return np.asarray(values if np.any(2 * turns % 1) else np.rint(values.real))

    def present(self, characters: Array) -> Array:
        """Whether each orbit has a state in the sector of these characters."""
        return np.asarray(~self._stabilizers[np.abs(characters - 1) > 1e-6].any(axis=0))
