"""A periodic row of a classical model's tensors, as a transfer matrix."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ...core import Array, all_blas_threads_for
from ...core.symmetry import Support, all_laws, permutation_symmetries
from ._krylov import GENERAL_STEPS, LevelSearch
from ._orbits import StateOrbits
from ._ring import Ring, advance_together
from ._row_products import RowProducts
from ._sectors import RingSector, SiteSymmetry, commuting_generators

_ROUNDING = 1e-10
"""An eigenvalue below this share of the largest is noise."""


def row_symmetry(tensor: Array) -> SiteSymmetry:
    """What the zeros and the equal entries of a tensor show."""
    laws = all_laws(Support.of_site(tensor), [0, 0])
    used = np.flatnonzero(laws.charges[1].any(axis=0))
    charges, moduli = laws.charges[1][:, used], tuple(laws.moduli[n] for n in used)
    vertical = [along for _, along in permutation_symmetries(tensor)]
    return SiteSymmetry(charges, moduli, (), commuting_generators(vertical, charges, moduli))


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
        keys = self._totals @ np.random.default_rng(0).integers(2**40, size=self._totals.shape[1])
        codes = self.product.states[np.unique(keys, return_index=True)[1]]
        return list(codes[:, None] // self.codes.size ** np.arange(self.width) % self.codes.size)

    def _states(self, total: tuple[int, ...]) -> Array:
        return self.product.states[(self._totals == total).all(axis=1)] if total else self.product.states

    def _search(self, sector: RingSector) -> LevelSearch:
        orbits = self.orbits(sector)
        if orbits not in self._places:
            self._places[orbits] = np.searchsorted(self.product.states, orbits.states)[orbits.members]
        characters = orbits.characters(sector)
        self._bases[sector] = characters, np.flatnonzero(orbits.present(characters))
        return LevelSearch(len(self._bases[sector][1]), characters.dtype.type, False, self._scale)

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
            advance_together(searches, self._multiply)

    def _logs(self, searches: Mapping[RingSector, LevelSearch]) -> dict[RingSector, Array]:
        found = {sector: np.array(search.values, complex) for sector, search in searches.items()}
        with np.errstate(divide="ignore"):
            return {key: np.log(np.where(np.abs(x) > _ROUNDING * self._scale, x, 0)) for key, x in found.items()}
