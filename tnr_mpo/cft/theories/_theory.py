"""A theory as its central charge and its lowest levels."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core import Array

DEPTH = 4
"""Towers are built to so many levels, which gives every level below this dimension."""


class Level(NamedTuple):
    dimension: float
    spin: int
    name: str


@dataclass(frozen=True)
class Theory:
    """`levels` ascend from the identity. `crosscap` is the Klein bottle's g, and `edges` has the name and the g of
    each kind of conformal boundary condition, where those are known."""

    name: str
    central_charge: float
    levels: tuple[Level, ...]
    crosscap: float | None = None
    edges: tuple[tuple[str, float], ...] = ()

    @classmethod
    def of(cls, name: str, charge: float, levels: Iterable[Level], crosscap: float | None = None) -> "Theory":
        kept = sorted((x for x in levels if x.dimension < DEPTH), key=lambda x: (round(x.dimension, 9), -abs(x.spin)))
        return cls(name, charge, tuple(kept), crosscap)

    def times(self, other: "Theory", count: int) -> "Theory":
        """With at least its `count` lowest levels."""
        levels = [
            Level(a.dimension + b.dimension, a.spin + b.spin, f"{a.name} x {b.name}")
            for n, a in enumerate(self.levels[:count], 1)
            for b in other.levels[: count // n]
        ]
        known = self.crosscap and other.crosscap and self.crosscap * other.crosscap
        return Theory.of(f"{self.name} x {other.name}", self.central_charge + other.central_charge, levels, known)


def oscillator_states(modes: Iterable[int], size: int) -> Array:
    """``[level, parity]``: the states of bosons with these energies, by whether their number is even or odd."""
    counts = np.zeros((size, 2), int)
    counts[0, 0] = 1
    for mode in modes:
        for level in range(mode, size):
            counts[level] += counts[level - mode, ::-1]
    return counts


def tower(name: str, dimension: float, spin: int, counts: Array, step: float = 1.0) -> list[Level]:
    """``counts[left, right]`` states lie so many steps above a field."""
    levels = []
    for (left, right), count in np.ndenumerate(counts):
        label = f"{name} [{left * step:g},{right * step:g}]" if left or right else name
        levels += [Level(dimension + (left + right) * step, spin + round((left - right) * step), label)] * count
    return levels
