"""A quantum chain on a ring, sector by sector. A ring leaves out the terms that are longer than itself."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..support import Array, in_parallel
from ._krylov import LevelSearch
from ._orbits import Orbits
from ._ring import Ring, advance_together
from ._sectors import Sector, SiteSymmetry
from ._terms import first_terms, reach_of


class _Entries(NamedTuple):
    """H on some states: its diagonal, and for each other entry the target's code, the column and the value."""

    diagonal: Array
    targets: Array
    columns: Array
    values: Array


class ChainRing(Ring):
    """Its row is exp(-time_step H)."""

    def __init__(self, hamiltonian: Array, time_step: float, symmetry: SiteSymmetry, width: int) -> None:
        super().__init__(symmetry, width)
        self._time_step, self._reach = time_step, reach_of(hamiltonian, width)
        self._term = first_terms(hamiltonian, self._reach)
        self._links: dict[Orbits, tuple[tuple[Array, Array, Array], Array]] = {}
        self._matrices: dict[Sector, sparse.csc_array] = {}

    def _entries(self, codes: Array) -> _Entries:
        own = self._term.diagonal()
        hops = sparse.csc_array(self._term - sparse.diags(own))
        hops.eliminate_zeros()
        place, diagonal, parts = self.codes.size ** (self.width - self._reach), np.zeros(len(codes)), []
        for site in range(self.width):
            rotated = self.codes.rotated(codes, site)
            local = rotated // place
            diagonal += own[local]
            found = hops[:, local]
            columns = np.repeat(np.arange(len(codes), dtype=np.int32), np.diff(found.indptr))
            targets = rotated[columns] + (found.indices - local[columns]) * place
            parts.append((self.codes.rotated(targets, self.width - site), columns, found.data))
        return _Entries(diagonal, *map(np.concatenate, zip(*parts, strict=True)))

    def _states(self, total: tuple[int, ...]) -> Array:
        return self.codes.with_total(total, self.symmetry)

    def _linked(self, orbits: Orbits) -> tuple[tuple[Array, Array, Array], Array]:
        """What all sectors on these orbits share: -H in compressed columns, and the element behind each entry."""
        if orbits not in self._links:
            found = self._entries(orbits.least)
            elements, rows = orbits.locate(found.targets)
            order, own = np.arange(len(orbits.least), dtype=np.int32), np.zeros(len(orbits.least), np.int32)
            values = np.r_[found.values * (orbits.norms[rows] / orbits.norms[found.columns]), found.diagonal]
            columns = np.r_[found.columns, order]
            by_column = np.argsort(columns, kind="stable")
            starts = np.r_[0, np.cumsum(np.bincount(columns, minlength=len(order)))].astype(np.int32)
            self._links[orbits] = (
                (-values[by_column], np.r_[rows, order][by_column], starts),
                np.r_[elements, own][by_column],
            )
        return self._links[orbits]

    def _search(self, sector: Sector) -> LevelSearch:
        """For the highest levels of -H."""
        orbits = self.orbits(sector)
        (values, rows, starts), elements = self._linked(orbits)
        characters = orbits.characters(sector)
        present = orbits.present(characters)
        # H is Hermitian, so its columns are the conjugates of its rows, and have the same levels.
        matrix = sparse.csr_array((values * characters[elements], rows, starts), (len(present),) * 2)
        scale = self.width * float(np.abs(self._term.data).max(initial=1e-300))
        search = LevelSearch(int(present.sum()), characters.dtype.type, True, scale)
        if search.is_small:
            search.take_whole(matrix.toarray()[np.ix_(present, present)])
        else:
            self._matrices[sector] = matrix if present.all() else matrix[present][:, present]
        return search

    def _advance(self, searches: Mapping[Sector, LevelSearch]) -> None:
        def advance(sector: Sector) -> None:
            advance_together({sector: searches[sector]}, lambda x: {sector: self._matrices[sector] @ x[sector]})

        work = max((self._matrices[sector].nnz for sector in searches), default=0)
        in_parallel(advance, searches, 30 * work)

    def _logs(self, searches: Mapping[Sector, LevelSearch]) -> dict[Sector, Array]:
        return {sector: self._time_step * np.array(search.values, complex) for sector, search in searches.items()}
