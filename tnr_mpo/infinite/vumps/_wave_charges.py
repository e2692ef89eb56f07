"""The charges that a plane wave between two states can have."""

from itertools import groupby
from typing import Any

import numpy as np

from ...core import Array, brief
from ...core.symmetry import fused, wrapped
from ._sectors import Sectors
from ._state import State

_FRACTIONS = 12
"""A wall's charge is a multiple of one over this."""

Charge = tuple[float, ...]


def _mean_charge(state: State) -> Array:
    """Of the part to the left of a bond, in the mean over the cell."""
    weights = [np.sum(np.abs(bond) ** 2, axis=1) for bond in state.bonds]
    return np.asarray(np.mean([x @ q / x.sum() for x, q in zip(weights, state.sectors.left, strict=True)], axis=0))


class WaveCharges:
    """A wall's U(1) charge is counted from the mean of its two sides, so it may be a fraction."""

    def __init__(self, left: State, right: State) -> None:
        self._moduli, self._right = left.sectors.moduli, right
        self._continuous = np.equal(self._moduli, 0)
        self._offset = np.rint(_FRACTIONS * (_mean_charge(left) - _mean_charge(right))) / _FRACTIONS * self._continuous
        found = set()
        for n in range(len(left.left) if self._moduli else 0):
            own, other = (np.unique(x, axis=0) for x in (left.null_space(n)[1], -right.sectors.right_bond(n + 1)))
            found |= set(map(tuple, (wrapped(fused(own, other), self._moduli) - self._offset).tolist()))
        found = found or {(0.0,) * len(self._moduli)}
        self.all: list[Charge] = sorted(
            found, key=lambda charge: (self._size(charge), np.abs(charge).sum(), [-q for q in charge])
        )

    def _size(self, charge: Charge) -> float:
        return round(float(np.abs(charge)[self._continuous].sum()), 6)

    @property
    def shells(self) -> list[list[Charge]]:
        """By growing U(1) charge."""
        return [list(shell) for _, shell in groupby(self.all, self._size)]

    def right_state(self, charge: Charge) -> State:
        return self._right.raised(np.rint(charge + self._offset).astype(int))

    def checked(self, value: Any) -> Charge:
        """From the user's number, or numbers."""
        given = np.atleast_1d(np.array(value, object))
        numbers = all(isinstance(x, int | float | np.integer | np.floating) and not isinstance(x, bool) for x in given)
        if given.shape != (len(self._moduli),) or not numbers:
            wanted = "a number" if len(self._moduli) == 1 else f"{len(self._moduli)} numbers, one for each law"
            raise ValueError(f"charge must be {wanted}, got {brief(value)}")
        for charge in self.all:
            if np.allclose(wrapped(given.astype(float), self._moduli), charge, rtol=0, atol=1e-3):
                return charge
        known = ", ".join(" ".join(f"{q + 0:g}" for q in charge) for charge in self.all[:7])
        raise ValueError(
            f"no excitation of this state has the charge {brief(value)}; the smallest charges are: {known}"
        )


def sectors_after(sectors: Sectors, matrices: list[Array]) -> Sectors | None:
    """Those of a state that a symmetry of the sites has changed, if that keeps or reverses every charge."""
    if not sectors.moduli:
        return sectors
    for sign in (1, -1):
        steps = []
        for matrix, site in zip(matrices, sectors.sites, strict=True):
            new, old = np.nonzero(np.abs(matrix) > 1e-6)
            steps += list(np.unique(wrapped(site[new] - sign * site[old], sectors.moduli), axis=0))
        sums = np.cumsum([0 * sectors.total, *steps], axis=0)
        if len(steps) == len(matrices) and not wrapped(sums[-1] + (sign - 1) * sectors.total, sectors.moduli).any():
            left, right = ([sign * x + sums[n] for n, x in enumerate(part)] for part in (sectors.left, sectors.right))
            return Sectors(sectors.moduli, sectors.sites, left, right, sectors.total)
    return None
