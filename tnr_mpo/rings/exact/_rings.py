"""A model's rings of all widths. A chain and a classical row offer the same operations."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np

from ...core import Array, LinearMap
from ...models import Chain
from ...models.internal import WholeChainRing, strength_beyond
from ._chain_ring import ChainRing
from ._chain_symmetry import chain_symmetry
from ._codes import LARGEST_CODE, count_of_strings
from ._ring import Ring
from ._row_products import RowProducts
from ._row_ring import RowRing, row_symmetry
from ._sectors import SiteSymmetry

WIDEST = 40
"""A ring whose cost does not grow with its width has nothing more to show."""
_WORK_PER_STATE = 200
"""The eigensolver's own, in dense operations. A Hamiltonian's sparse product takes as much again."""
_NON_HERMITIAN_WORK = 10
"""In units of that. Each new vector must be made orthogonal to all before it."""
_BYTES_PER_WORK = 0.2
"""A product's gates and a search's vectors both grow with the states."""
_WHOLE_STATES = 4
"""Times the root of a budget. With more states, an eigensolver that holds them all outweighs the products."""
_NEGLIGIBLE = 1e-2
"""A ring that leaves out stronger terms is another model."""


class Rings(ABC):
    log_scale: float = 0.0
    """What to add to log λ for each tensor."""

    @property
    @abstractmethod
    def symmetry(self) -> SiteSymmetry: ...

    @abstractmethod
    def at(self, width: int) -> Ring: ...

    @abstractmethod
    def whole(self, width: int) -> tuple[LinearMap, int]:
        """The row as a map on all its states, and their number."""

    @abstractmethod
    def states(self, width: int) -> float: ...

    @abstractmethod
    def work(self, width: int) -> float:
        """The operations in one step of the eigensolver on all states, roughly."""

    def bytes(self, width: int) -> float:
        return _BYTES_PER_WORK * self.work(width)

    def omitted(self, width: int) -> float:
        """By how much the terms that such a ring leaves out can change log λ per tensor."""
        return 0.0

    @cached_property
    def narrowest(self) -> int:
        return next((width for width in range(2, WIDEST) if self.omitted(width) < _NEGLIGIBLE), WIDEST)

    def fits_whole(self, width: int, budget: float) -> bool:
        return self.states(width) <= _WHOLE_STATES * budget**0.5


@dataclass(frozen=True, eq=False)
class ChainRings(Rings):
    """`declared` has the charges that the user has named, and `strength_beyond` sizes the terms longer than a ring."""

    hamiltonian: Array
    time_step: float
    declared: SiteSymmetry
    strength_beyond: Callable[[int], float]
    allowed: Array | None = None
    hermitian: bool = True

    @cached_property
    def symmetry(self) -> SiteSymmetry:
        found = chain_symmetry(self.hamiltonian, self.declared)
        if (allowed := self.allowed) is not None:
            kept = tuple(each for each in found.permutations if np.array_equal(allowed[np.ix_(each, each)], allowed))
            found = replace(
                found, permutations=kept, reflection=found.reflection and np.array_equal(allowed, allowed.T)
            )
        return replace(found, complex_valued=not (found.is_real or self.hermitian))

    def at(self, width: int, twist: Array | None = None) -> ChainRing:
        return ChainRing(self.hamiltonian, self.time_step, self.symmetry, width, twist, self.allowed, self.hermitian)

    def whole(self, width: int) -> tuple[LinearMap, int]:
        return WholeChainRing(self.hamiltonian, width).row(self.time_step), self.hamiltonian.shape[1] ** width

    def states(self, width: int) -> float:
        size = self.hamiltonian.shape[1]
        return float(size) ** width if self.allowed is None else count_of_strings(self.allowed, width)

    def fits_whole(self, width: int, budget: float) -> bool:
        return bool(float(self.hamiltonian.shape[1]) ** width <= _WHOLE_STATES * budget**0.5)

    def work(self, width: int) -> float:
        # Each conserved number leaves the low levels in a few of about √width sectors that matter.
        factor = 2 if self.hermitian else _NON_HERMITIAN_WORK
        fits = float(self.hamiltonian.shape[1]) ** width < LARGEST_CODE
        return (
            float(factor * _WORK_PER_STATE * self.states(width) / np.sqrt(width) ** self._numbers) if fits else np.inf
        )

    @cached_property
    def _numbers(self) -> int:
        charges = self.symmetry.charges[:, np.equal(self.symmetry.moduli, 0)]
        return int(np.linalg.matrix_rank(charges - charges[0])) if charges.size else 0

    def omitted(self, width: int) -> float:
        return self.strength_beyond(width) * self.time_step


@dataclass(frozen=True, eq=False)
class RowRings(Rings):
    """Sectors may hold an alternating charge if `may_alternate`."""

    tensor: Array
    log_scale: float = 0.0
    may_alternate: bool = False

    @cached_property
    def symmetry(self) -> SiteSymmetry:
        return row_symmetry(self.tensor, self.may_alternate)

    @cached_property
    def _products(self) -> RowProducts:
        return RowProducts(self.tensor)

    def at(self, width: int) -> RowRing:
        return RowRing(self._products, self.symmetry, width)

    def whole(self, width: int) -> tuple[LinearMap, int]:
        return (product := self._products.at(width)).apply, len(product.states)

    def states(self, width: int) -> float:
        return self._products.states(width)

    def work(self, width: int) -> float:
        return self._products.cost(width) + _WORK_PER_STATE * self.states(width)

    def fits_whole(self, width: int, budget: float) -> bool:
        return super().fits_whole(width, budget) and self._products.cost(width) <= budget


def chain_rings(chain: Chain) -> ChainRings:
    declared = SiteSymmetry(chain.charges, chain.moduli, chain.charge_names)
    beyond = cache(partial(strength_beyond, chain.hamiltonian))
    return ChainRings(chain.hamiltonian, chain.time_step, declared, beyond, chain.allowed, chain.hermitian)
