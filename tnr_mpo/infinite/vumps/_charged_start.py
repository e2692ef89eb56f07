"""From a small state without charges to a start that conserves them, and what is left of a broken symmetry."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import product

import numpy as np

from ...core import Array, ConvergenceError
from ...core.symmetry import RowCharges, charge_keys
from ._channel import Row
from ._sectors import Sectors
from ._state import State
from ._vumps import VumpsSettings, trial

_LONGEST_CELL = 4
_DENSITY_MISS = 1e-3
"""A density that is further off would change log Z by more than a small state can show."""
_CHOICES, _TOTALS = 4, 3
"""So many of a site's heaviest charges make product states, and so many totals of a cell are tried."""
_GROWTHS = ((2, 8), (8,))
"""A bond's charges may be centred on one of them or, as in the Haldane phase, between two."""
_KEPT = 1e-6
"""A symmetry that changes a state by less per cell is unbroken."""


def _site_states(center: Array, charges: Array, moduli: Sequence[int]) -> list[tuple[float, Array, Array]]:
    """The heaviest state of each charge, as (weight, charge, vector), by falling weight."""
    density, keys, found = np.einsum("asb,atb->st", center, center.conj()), charge_keys(charges, moduli), []
    for key, member in zip(*np.unique(keys, return_index=True), strict=True):
        weights, vectors = np.linalg.eigh((density + _KEPT * np.eye(len(keys))) * np.outer(keys == key, keys == key))
        found.append((round(float(weights[-1]), 4), charges[member], vectors[:, -1] * (keys == key)))
    return sorted(found, key=lambda each: -each[0])[:_CHOICES]


def density_of(state: State, charges: RowCharges) -> Array:
    """Of each U(1) charge, per site."""
    means = [np.sum(np.abs(x) ** 2, axis=(0, 2)) @ q for x, q in zip(state.centers, charges.vertical, strict=True)]
    return np.asarray(np.mean(means, axis=0)[np.equal(charges.moduli, 0)])


def _product_states(plain: State, charges: RowCharges, repeats: int) -> list[State]:
    """On so many cells, with the density of `plain`: for each total, the heaviest and then the most even."""
    moduli, sites, density = charges.moduli, list(charges.vertical) * repeats, density_of(plain, charges)
    choices = [_site_states(x, q, moduli) for x, q in zip(plain.centers * repeats, sites, strict=True)]
    offers = []
    for pattern in product(*(each[: 2 if len(sites) > 2 * _LONGEST_CELL else None] for each in choices)):
        weights, steps, vectors = zip(*pattern, strict=True)
        sums = np.cumsum([0 * steps[0], *steps], axis=0)
        excess = sums[:, np.equal(moduli, 0)] - np.outer(range(len(sums)), density)
        if np.all(np.abs(excess[-1]) < _DENSITY_MISS * len(sites)):
            offers.append(
                (-round(float(np.prod(weights)), 8), round(float(excess.var(axis=0).sum()), 2), sums, vectors)
            )
    found: dict[int, State] = {}
    for _, _, sums, vectors in sorted(offers, key=lambda offer: offer[:2]):
        if (total := int(charge_keys(sums[-1], moduli))) not in found and len(found) < _TOTALS:
            bonds = list(sums[:-1, None])
            tensors = [x.reshape(1, -1, 1) for x in vectors]
            found[total] = State.canonical(tensors, Sectors(moduli, sites, bonds, bonds, sums[-1]))
    return list(found.values())


def charged_start(row: Row, charges: RowCharges, plain: State, settings: VumpsSettings) -> tuple[Row, State] | None:
    """The best small state, on the shortest cell that holds the density of `plain`. None if no cell does."""
    cells = range(1, max(_LONGEST_CELL // len(row), 1) + 1)
    trials = []
    for start in next(filter(None, (_product_states(plain, charges, repeats) for repeats in cells)), []):
        for own, growth in product(row.for_state(charges, start), _GROWTHS):
            with suppress(ConvergenceError):
                trials.append((*trial(own, start, growth, settings), own))
    largest = max((value for value, _, _ in trials), default=0.0)
    return next(((own, state) for value, state, own in trials if value >= largest * (1 - 1e-7)), None)


def unbroken_moduli(plain: State, charges: RowCharges) -> tuple[int, ...]:
    """Of each Z_n, the subgroup that keeps this state. A modulus of 1 says that nothing is left."""

    def keeps(law: int, angle: float) -> bool:
        turns = [np.diag(np.exp(1j * angle * site[:, law])) for site in charges.vertical]
        return abs(plain.overlap(plain.transformed(turns))) > 1 - _KEPT

    return tuple(
        next(n for n in range(modulus, 0, -1) if modulus % n == 0 and (n == 1 or keeps(law, 2 * np.pi / n)))
        if modulus
        else 0
        for law, modulus in enumerate(charges.moduli)
    )
