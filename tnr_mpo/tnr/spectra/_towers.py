"""Group operators into Virasoro towers, and estimate errors from how well they fit the pattern."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ...core import Array, Sector

_PARTITIONS = (1, 1, 2, 3, 5, 7, 11, 15, 22)
"""The number of descendants at each level of a generic primary."""
LEVEL_TOLERANCE = 0.04
"""Per level: above the error of a rough fixed point, and below the spacing of unrelated towers."""
_ERROR_GROWTH = 1.3
"""Doublings of the error per unit of dimension; the accuracy script checks it against exact spectra."""
_HIGHEST_CHECKED = 2.5
"""Higher descendants are too rough to say anything of the low levels."""


def _states(weight: float, level: int) -> int:
    """At most so many chiral descendants; a vanishing weight has no first derivative."""
    if not 0 <= level < len(_PARTITIONS):
        return 0
    return _PARTITIONS[level] - (_PARTITIONS[level - 1] if level and abs(weight) < LEVEL_TOLERANCE / 4 else 0)


def assign_towers(
    dimensions: Array, spins: Array, sectors: Sequence[Sector], vacuum: Sector | None
) -> list[int | None]:
    """`vacuum` is the identity's sector, or None in a twisted spectrum, which has no identity."""
    primaries = [] if vacuum is None else [(-1, 0.0, 0.0, vacuum)]
    taken: Counter[tuple[int, int, int]] = Counter()
    towers: list[int | None] = []
    for k, (dimension, spin, sector) in enumerate(zip(dimensions, spins, sectors, strict=True)):
        if np.isnan(spin):
            towers.append(None)
            continue
        options = []
        for index, base, base_spin, base_sector in primaries:
            level, turn = round(dimension - base), round(spin - base_spin)
            miss = abs(dimension - base - level) + abs(spin - base_spin - turn)
            if sector == base_sector and level > 0 and (level + turn) % 2 == 0 and miss < LEVEL_TOLERANCE * level:
                room = _states((base + base_spin) / 2, (level + turn) // 2)
                room *= _states((base - base_spin) / 2, (level - turn) // 2)
                if taken[index, level, turn] < room:
                    # Degenerate primaries share their descendants evenly.
                    options.append((round(miss, 6), taken[index, level, turn], (index, level, turn)))
        if options:
            slot = min(options)[2]
            taken[slot] += 1
            towers.append(slot[0])
        else:
            primaries.append((k, dimension, spin, sector))
            towers.append(k)
    return towers


def sensitivity(dimensions: Array) -> Array:
    """How the error of a fixed point's eigenvalue grows with the dimension, relative to that at 1."""
    return np.asarray(2.0 ** (_ERROR_GROWTH * (dimensions - 1)))


def pattern_defects(dimensions: Array, spins: Array, towers: Sequence[int | None]) -> Array:
    """Misses of what every CFT obeys: descendants lie whole numbers above primaries, and currents at |spin|."""
    defects = []
    for k, (dimension, spin, tower) in enumerate(zip(dimensions, spins, towers, strict=True)):
        if tower == k and spin and abs(dimension - abs(spin)) < LEVEL_TOLERANCE:
            defects.append((dimension - abs(spin)) / sensitivity(dimension))
        elif tower is not None and tower != k and dimension < _HIGHEST_CHECKED:
            level = dimension - (dimensions[tower] if tower >= 0 else 0.0)
            defects.append((level - round(level)) / sensitivity(dimension))
    return np.array(defects)


def estimate_errors(dimensions: Array, defects: Array, floor: float, coupling_spread: float) -> Array:
    """A marginal coupling that is off by some share moves each dimension by at most that share."""
    scale = np.hypot(np.sqrt(np.mean(defects**2)) if len(defects) else 0.0, floor)
    return np.asarray(np.hypot(scale * sensitivity(dimensions), coupling_spread * np.minimum(dimensions, 2)))
