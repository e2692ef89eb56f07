"""A periodic row of a classical model's tensors, as a transfer matrix."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ...core import Array, all_blas_threads_for
from ...core.symmetry import Support, all_laws, permutation_symmetries
from ...models.internal import as_real
from ._alternating import alternating_charges
from ._krylov import GENERAL_STEPS, LevelSearch
from ._orbits import StateOrbits
from ._ring import Ring, advance_together
from ._row_products import RowProducts, neighbours_in
from ._sectors import RingSector, SiteSymmetry, commuting_generators

_ROUNDING = 1e-10
"""An eigenvalue below this share of the largest is noise."""


def row_symmetry(tensor: Array, may_alternate: bool = False) -> SiteSymmetry:
    """What the zeros and the equal entries of a tensor show."""
    laws, is_real = all_laws(Support.of_site(tensor), [0, 0]), bool(np.isrealobj(tensor))
    used = np.flatnonzero(laws.charges[1].any(axis=0))
    charges, moduli = laws.charges[1][:, used], tuple(laws.moduli[n] for n in used)
    further = alternating_charges(tensor, neighbours_in(tensor)) if may_alternate and not tensor.all() else None
    if further is not None:
        charges, moduli = np.column_stack([charges, further]), (*moduli, 0)
    vertical = [along for _, along in permutation_symmetries(as_real(tensor))]
    permutations = commuting_generators(vertical, charges, moduli)
    return SiteSymmetry(charges, moduli, (), permutations, False, is_real, int(further is not None), not is_real)


class RowRing(Ring):
    """A product costs the same for any vector, so the sum of one vector from each sector is multiplied at once."""

    def __init__(self, products: RowProducts, symmetry: SiteSymmetry, width: int) -> None:
        super().__init__(symmetry, width)
        self.product, self._cost = products.at(width), products.cost(width)
        self._bases: dict[RingSector, tuple[Array, Array]] = {}
        self._places: dict[StateOrbits, Array] = {}

    @cached_property
    def _totals(self) -> Array:
        return self.codes.totals(self.product.states, self.symmetry)

    @cached_property
    def _scale(self) -> float:
        """Near the largest eigenvalue, which sets the rounding of every sector's."""
        vector, norm = np.ones(len(self.product.states)) + np.sin(np.arange(len(self.product.states))), 0.0
        for _ in range(3):
            vector = self.product.apply(vector / (np.linalg.norm(vector) or 1.0))
            norm = float(np.linalg.norm(vector))
        return norm or 1.0

    def _examples(self) -> list[Array]:
        """Constraints between neighbours rule out most totals."""
        return self.codes.examples(self.product.states, self._totals)

    def _states(self, total: tuple[int, ...]) -> Array:
        return self.product.states[(self._totals == total).all(axis=1)] if total else self.product.states

    def _search(self, sector: RingSector) -> LevelSearch:
        orbits = self.orbits(sector)
        if orbits not in self._places:
            self._places[orbits] = np.searchsorted(self.product.states, orbits.states)[orbits.members]
        characters = orbits.characters(sector)
        self._bases[sector] = characters, np.flatnonzero(orbits.present(characters))
        dtype = characters.dtype.type if self.symmetry.is_real else complex
        return LevelSearch(len(self._bases[sector][1]), dtype, "largest", self._scale)

    def _multiply_complex(self, vectors: dict[RingSector, Array]) -> dict[RingSector, Array]:
        whole, images = np.zeros(len(self.product.states), complex), {}
        for sector, vector in vectors.items():
            (characters, present), orbits = self._bases[sector], self.orbits(sector)
            # An orbit may list a member several times, and all of those get the same value.
            whole[self._places[orbits][:, present]] += np.outer(characters.conj(), vector * orbits.norms[present])
        whole = self.product.apply(whole)
        for sector in vectors:
            (characters, present), orbits = self._bases[sector], self.orbits(sector)
            images[sector] = (characters @ whole[self._places[orbits]] / (orbits.norms * len(orbits.members)))[present]
        return images

    def _multiply(self, vectors: dict[RingSector, Array]) -> dict[RingSector, Array]:
        """No two of the sectors are conjugate, so the real part of a complex vector holds all of it, halved."""
        groups: dict[StateOrbits, list[RingSector]] = {}
        for sector in vectors:
            groups.setdefault(self.orbits(sector), []).append(sector)
        tables = {
            orbits: np.array([self._bases[each][0] for each in group], complex) for orbits, group in groups.items()
        }
        tables = {orbits: np.vstack([table.real, table.imag]) for orbits, table in tables.items()}
        whole = np.zeros(len(self.product.states))
        for orbits, group in groups.items():
            parts = np.zeros((2, len(group), len(orbits.norms)))
            for n, sector in enumerate(group):
                parts[:, n, self._bases[sector][1]] = vectors[sector].real, vectors[sector].imag
            whole[self._places[orbits]] = tables[orbits].T @ (parts.reshape(2 * len(group), -1) * orbits.norms)
        whole, images = self.product.apply(whole), {}
        for orbits, group in groups.items():
            parts = tables[orbits] @ whole[self._places[orbits]] / (orbits.norms * len(orbits.members))
            for sector, real, imaginary in zip(group, parts, parts[len(group) :], strict=False):
                image = 2 * (real + 1j * imaginary) if np.iscomplexobj(vectors[sector]) else real
                images[sector] = image[self._bases[sector][1]]
        return images

    def _advance(self, searches: Mapping[RingSector, LevelSearch]) -> None:
        with all_blas_threads_for(self._cost * GENERAL_STEPS):
            advance_together(searches, self._multiply if self.symmetry.is_real else self._multiply_complex)

    def _logs(self, searches: Mapping[RingSector, LevelSearch]) -> dict[RingSector, Array]:
        found = {sector: np.array(search.values, complex) for sector, search in searches.items()}
        with np.errstate(divide="ignore"):
            return {key: np.log(np.where(np.abs(x) > _ROUNDING * self._scale, x, 0)) for key, x in found.items()}
