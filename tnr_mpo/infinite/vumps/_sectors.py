"""The charges of a uniform state. In ``A[a, s, b]`` those of a and s add up to that of b."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core import Array, Tensors
from ...core.symmetry import Blocks, Packing, fused


@dataclass(frozen=True, eq=False)
class Sectors:
    """Those of the `sites`, and of bond n as the `left` and the `right` isometries see it. A cell adds `total`."""

    moduli: tuple[int, ...]
    sites: Sequence[Array]
    left: Sequence[Array]
    right: Sequence[Array]
    total: Array

    @classmethod
    def plain(cls, tensors: Tensors) -> "Sectors":
        bonds, sites = ([np.zeros((x.shape[axis], 0), int) for x in tensors] for axis in (0, 1))
        return cls((), sites, bonds, bonds, np.zeros(0, int))

    def bond(self, n: int) -> Array:
        """Left of site n, which may lie in any cell."""
        return np.asarray(self.left[n % len(self.left)] + n // len(self.left) * self.total)

    def right_bond(self, n: int) -> Array:
        return np.asarray(self.right[n % len(self.right)] + n // len(self.right) * self.total)

    def site(self, n: int) -> Array:
        return self.sites[n % len(self.sites)]

    def with_bonds(self, bonds: Sequence[Array]) -> "Sectors":
        return replace(self, left=bonds, right=bonds)

    def moved(self, shift: int) -> "Sectors":
        places = range(shift, shift + len(self.sites))
        sites, left, right = (list(map(each, places)) for each in (self.site, self.bond, self.right_bond))
        return replace(self, sites=sites, left=left, right=right) if shift else self

    def repeated(self, count: int) -> "Sectors":
        places = range(count * len(self.sites))
        sites, left, right = (list(map(each, places)) for each in (self.site, self.bond, self.right_bond))
        return Sectors(self.moduli, sites, left, right, count * self.total)

    def raised(self, charge: Array) -> "Sectors":
        """Those of the same state to the right of an excitation with this charge."""
        return replace(self, left=[x + charge for x in self.left], right=[x + charge for x in self.right])

    def widened(self) -> "Sectors":
        return replace(self, left=[fused(self.bond(n - 1), self.site(n - 1)) for n in range(len(self.sites))])

    @cached_property
    def mirrored(self) -> "Sectors":
        places = range(len(self.sites), 0, -1)
        left, right = ([-each(n) for n in places] for each in (self.right_bond, self.bond))
        return replace(self, sites=self.sites[::-1], left=left, right=right)

    @cached_property
    def isometries(self) -> list[Blocks]:
        """Of each left isometry as a matrix."""
        return [Blocks(fused(self.bond(n), site), self.bond(n + 1), self.moduli) for n, site in enumerate(self.sites)]

    @cached_property
    def bonds(self) -> list[Blocks]:
        return [Blocks(left, right, self.moduli) for left, right in zip(self.left, self.right, strict=True)]

    @cached_property
    def center_packings(self) -> list[Packing]:
        return [Packing(self.moduli, self.bond(n), x, -self.right_bond(n + 1)) for n, x in enumerate(self.sites)]

    @cached_property
    def bond_packings(self) -> list[Packing]:
        return [Packing(self.moduli, left, -right) for left, right in zip(self.left, self.right, strict=True)]
