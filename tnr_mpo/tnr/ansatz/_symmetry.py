"""The symmetry of a block or loop, and how a step carries it along."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from math import gcd, inf, prod
from typing import Any

import numpy as np

from ...core import Array
from ...core.symmetry import Bond, Group
from ..factorization import Orbits


@dataclass(frozen=True, eq=False)
class Symmetry:
    """What is imposed on the four tensors of a block or loop.

    Attributes
    ----------
    period
        Tensor n equals tensor ``n + period``: 1 for quarter turns, 2 for half turns, 4 for neither.
    mirrors
        For each c here, tensor n with its legs reversed equals tensor ``c - n``.
    group, bonds
        The internal symmetry, and its action on bond n, which joins tensors n-1 and n. The charges
        on the first and third legs of a corner add up to those on the second and fourth.
    signed
        Entries may be negative. Otherwise they may not, as in TNR+ proper.
    """

    period: int
    mirrors: tuple[int, ...]
    group: Group
    bonds: tuple[Bond, ...]
    signed: bool = False

    def bond(self, n: int) -> Bond:
        return self.bonds[n % self.period]

    @property
    def steps_per_cycle(self) -> int:
        """After so many steps a block is oriented as before, up to its symmetry."""
        return min(self.period, 2)

    @property
    def lattice_order(self) -> int:
        return 4 // self.period * (2 if self.mirrors else 1)

    def _law_orders(self) -> list[float]:
        """n for each Z_n law, which is half its modulus if the charges were doubled, and infinity for U(1)."""
        steps = np.gcd.reduce(np.vstack([bond.charges - bond.charges[0] for bond in self.bonds]))
        moduli = self.bonds[0].moduli
        return [n // gcd(n, step or 1) if n else inf for n, step in zip(moduli, steps.tolist(), strict=True)]

    @property
    def charge_order(self) -> tuple[bool, float]:
        """Whether there is a U(1) law, and the order of the finite ones."""
        orders = self._law_orders()
        return inf in orders, prod(order for order in orders if order < inf)

    def exceeds(self, other: "Symmetry") -> bool:
        """Whether this has more lattice symmetry or more internal symmetry, and less of neither."""
        ours, theirs = (
            (each.lattice_order, (each.charge_order[0], each.charge_order[1] * each.group.order))
            for each in (self, other)
        )
        return ours != theirs and ours[0] >= theirs[0] and ours[1] >= theirs[1]

    @property
    def ansatz(self) -> str:
        plain, mirrored = {
            1: ("rotation", "mirror"),
            2: ("half-turn", "two-mirror"),
            4: ("general", "one-mirror"),
        }[self.period]
        return mirrored if self.mirrors else plain

    @property
    def internal(self) -> str:
        orders = self._law_orders()
        finite = " x ".join(f"Z{order}" for order in orders if order < inf)
        parts = ["U(1)"] if inf in orders else []
        if finite:
            parts.append(f"{finite} charges")
        if self.group.order > 1:
            parts.append(self.group.name)
        return " and ".join(parts) or "none"

    def __str__(self) -> str:
        return f"{self.ansatz} ansatz, internal symmetry {self.internal}"

    def clipped(self, tensor: Array) -> Array:
        return tensor if self.signed else np.maximum(tensor, 0.0)

    def is_own_image(self, n: int) -> bool:
        """Whether a mirror sends tensor n to itself."""
        return any((c - 2 * n) % self.period == 0 for c in self.mirrors)

    def first_image(self, n: int) -> int:
        """The lowest-numbered tensor that the lattice symmetry makes equivalent to tensor n."""
        return min([n % self.period, *((c - n) % self.period for c in self.mirrors)])

    def for_ring(self, bonds: Sequence[Bond]) -> "Symmetry":
        """The symmetry of a loop fitted to this block, and of the block that the loop makes."""
        return replace(self, mirrors=tuple((c - 1) % self.period for c in self.mirrors), bonds=tuple(bonds))

    def turned(self) -> "Symmetry":
        """After tensor n has been renamed n+1."""
        mirrors = tuple((c + 2) % self.period for c in self.mirrors)
        return replace(self, mirrors=mirrors, bonds=self.bonds[-1:] + self.bonds[:-1])

    def corner_legs(self, n: int) -> list[Bond]:
        return [self.bond(n + k) for k in (0, 3, 2, 1)]

    def corner_orbits(self, tie_opposite: bool = False) -> Orbits:
        """Opposite corners that a loop makes are one tensor read from two sides, though no symmetry says so."""
        legs = [self.corner_legs(n) for n in range(self.period)]
        return tie_entries(legs, [(1, -1, 1, -1)] * self.period, self._images(), tie_opposite)

    def side_legs(self, block: "Symmetry", n: int) -> list[Bond]:
        """The legs of side n of a loop with this symmetry, fitted to a block with the symmetry `block`."""
        return [self.bond(n), block.bond(n + 2), block.bond(n), self.bond(n + 1)]

    def side_orbits(self, block: "Symmetry") -> Orbits:
        legs = [self.side_legs(block, n) for n in range(self.period)]
        return tie_entries(legs, [(1, 1, -1, -1)] * self.period, self._images())

    def _images(self) -> list[list[int]]:
        return [[(c - n) % self.period for n in range(self.period)] for c in self.mirrors]


def tie_entries(
    legs: Sequence[Sequence[Bond]],
    signs: Sequence[Sequence[int]],
    mirror_images: Sequence[Sequence[int]],
    tie_opposite: bool = False,
) -> Orbits:
    """Orbits of the entries of some tensors under the internal group and under reversal of the legs."""
    tables = [
        [(bond.action.tolist(), (sign * bond.charges).tolist()) for bond, sign in zip(bonds, leg_signs, strict=True)]
        for bonds, leg_signs in zip(legs, signs, strict=True)
    ]
    return _orbits(_frozen(tables), legs[0][0].moduli, _frozen(mirror_images), tie_opposite)


def _frozen(nested: Any) -> Any:
    return tuple(map(_frozen, nested)) if isinstance(nested, list | tuple) else nested


@lru_cache(maxsize=8)
def _orbits(tables: Any, moduli: tuple[int, ...], mirror_images: Any, tie_opposite: bool) -> Orbits:
    """`tables` holds the group's action and the charge that flows in, for each leg of each tensor."""
    labels: list[Array] = []
    offset = 0
    for legs in tables:
        actions, charges = zip(*legs, strict=True)
        shape = tuple(map(len, charges))
        label = offset + np.arange(np.prod(shape)).reshape(shape)
        offset += label.size
        for images in zip(*actions, strict=True):
            label = np.minimum(label, label[np.ix_(*images)])
        for law, modulus in enumerate(moduli):
            total = sum(np.ix_(*(np.array(leg)[:, law] for leg in charges)))
            label = np.where((total % modulus if modulus else total) == 0, label, -1)
        labels.append(label)
    for image in mirror_images:
        labels = [np.minimum(label, labels[m].T) for label, m in zip(labels, image, strict=True)]
    if tie_opposite:
        labels = [np.minimum(x, labels[(n + 2) % len(labels)].transpose(2, 3, 0, 1)) for n, x in enumerate(labels)]
    return Orbits(labels)
