"""States of a ring as integers, whose digits are the states of its sites. The first site is the leading digit."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ...core import Array
from ...core.symmetry import wrapped
from ._sectors import SiteSymmetry

LARGEST_CODE = 2**62
_TABLE_SIZE = 5000
"""Digits are looked up in groups, in tables that fit the processor's cache."""


def _digits(size: int, count: int) -> Array:
    """``[number, place]`` for all numbers of so many digits."""
    return np.asarray(np.arange(size**count)[:, None] // size ** np.arange(count)[::-1] % size)


def closed_strings(neighbours: Array, width: int) -> Array:
    """The ascending codes of all rings in which only such `neighbours` stand side by side."""
    size = len(neighbours)
    codes = np.arange(size)
    for _ in range(width - 1):
        rows, states = np.nonzero(neighbours[codes % size])
        codes = codes[rows] * size + states
    return codes[neighbours[codes % size, codes // size ** (width - 1)]]


def count_of_strings(neighbours: Array, width: int) -> float:
    return float(np.trace(np.linalg.matrix_power(neighbours.astype(float), width)))


@dataclass(frozen=True)
class Codes:
    size: int
    width: int

    def rotated(self, codes: Array, sites: int) -> Array:
        """With the first so many sites moved to the end."""
        place = self.size ** (self.width - sites)
        leading = codes // place
        return np.asarray((codes - leading * place) * self.size**sites + leading)

    def _groups(self, codes: Array) -> Iterator[tuple[Array, Array, Array]]:
        """For each group of digits: their sites, the table of their values, and each code's row in it."""
        most = max(int(np.log(_TABLE_SIZE) / np.log(max(self.size, 2))), 1)
        for sites in np.array_split(np.arange(self.width), -(-self.width // most))[::-1]:
            rest = codes // self.size ** len(sites)
            yield sites, _digits(self.size, len(sites)), codes - rest * self.size ** len(sites)
            codes = rest

    def mapped(self, codes: Array, permutation: Array, reflected: bool = False) -> Array:
        """With each site's state permuted. A reflection keeps the first site in place."""
        total = np.zeros_like(codes)
        for sites, digits, rows in self._groups(codes):
            places = self.size ** (self.width - 1 - (-sites % self.width if reflected else sites))
            total += (permutation[digits] @ places)[rows]
        return total

    def totals(self, codes: Array, symmetry: SiteSymmetry) -> Array:
        """``[code, law]``."""
        signs, groups = symmetry.signs(self.width), self._groups(codes)
        total = sum((symmetry.charges[digits] * signs[sites]).sum(axis=1)[rows] for sites, digits, rows in groups)
        return symmetry.reduced(np.asarray(total))

    def examples(self, codes: Array, totals: Array) -> list[Array]:
        """For each of these codes' total charges, one row of states that has it."""
        keys = totals @ np.random.default_rng(0).integers(2**40, size=totals.shape[1])
        chosen = codes[np.unique(keys, return_index=True)[1]]
        return list(chosen[:, None] // self.size ** np.arange(self.width) % self.size)

    def with_total(self, total: tuple[int, ...], symmetry: SiteSymmetry) -> Array:
        """All codes of this charge, ascending. They are put together from halves, so no other code is visited."""
        short = self.width // 2
        heads, tails = (symmetry.charges[_digits(self.size, n)].sum(axis=1) for n in (self.width - short, short))
        needed, tails = (wrapped(x, symmetry.moduli) for x in (np.array(total, int) - heads, tails))
        kinds: dict[bytes, Array] = {}
        for charge in needed:
            if bytes(charge) not in kinds:
                kinds[bytes(charge)] = np.flatnonzero((tails == charge).all(axis=1))
        endings = [kinds[bytes(charge)] for charge in needed]
        return np.asarray(
            np.concatenate(endings) + np.repeat(np.arange(len(heads)) * len(tails), list(map(len, endings)))
        )

    def finder(self, states: Array) -> Callable[[Array], Array]:
        """A function that gives the positions of codes among these ascending `states`.

        Among the states of one charge, a position is the sum of one number for each half of the digits. Two small
        tables of those are far quicker than a binary search. Constraints between neighbours can spoil that.
        """
        place = self.size ** (self.width // 2)
        if place * self.size > len(states):
            return lambda codes: np.searchsorted(states, codes)
        starts, ranks = np.searchsorted(states, np.arange(self.size**self.width // place) * place), np.full(place, -1)
        for head in np.flatnonzero(counts := np.diff(starts, append=len(states))).tolist():
            tails, own = states[starts[head] :][: counts[head]] - head * place, np.arange(counts[head])
            if (((known := ranks[tails]) >= 0) & (known != own)).any():
                return lambda codes: np.searchsorted(states, codes)
            ranks[tails] = own

        def from_tables(codes: Array) -> Array:
            heads = codes // place
            return np.asarray(starts[heads] + ranks[codes - heads * place])

        return from_tables
