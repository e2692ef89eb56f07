"""A quantum chain on a ring, sector by sector. A ring leaves out the terms that are longer than itself."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy import sparse

from ...core import Array, in_parallel
from ...models.internal import first_terms, reach_of
from ._codes import closed_strings
from ._krylov import Kind, LevelSearch
from ._orbits import StateOrbits
from ._ring import Ring, advance_together
from ._sectors import RingSector, SiteSymmetry


class _Entries(NamedTuple):
    """H on some states: its diagonal, and for each other entry the target's code, the column and which hop it is."""

    diagonal: Array
    targets: Array
    columns: Array
    hops: Array


class _Links(NamedTuple):
    """-H in compressed columns, and for each entry its hop and the element that leads to its orbit."""

    values: Array
    rows: Array
    starts: Array
    hops: Array
    elements: Array


class ChainRing(Ring):
    """Its row is exp(-time_step H). Each site state gains the phase in `twist` by going round the ring once.

    It holds only the states whose neighbours are `allowed`.
    """

    def __init__(
        self,
        hamiltonian: Array,
        time_step: float,
        symmetry: SiteSymmetry,
        width: int,
        twist: Array | None = None,
        allowed: Array | None = None,
        hermitian: bool = True,
    ) -> None:
        self._allowed, self._hermitian = allowed, hermitian
        if twist is not None:
            # The twist is spread over all bonds, which keeps the momentum and the charges, and nothing else.
            symmetry = SiteSymmetry(symmetry.charges, symmetry.moduli, symmetry.names, is_real=False)
        super().__init__(symmetry, width)
        self._angles = None if twist is None else twist / width
        self._time_step, self._reach = time_step, reach_of(hamiltonian, width)
        self._term = first_terms(hamiltonian, self._reach)
        self._hops = sparse.csc_array(self._term - sparse.diags(self._term.diagonal()))
        self._hops.eliminate_zeros()
        self._links: dict[StateOrbits, _Links] = {}
        self._matrices: dict[RingSector, sparse.csr_array] = {}

    @property
    def scale(self) -> float:
        """Of H's largest eigenvalues, roughly."""
        return self.width * float(np.abs(self._term.data).max(initial=1e-300))

    def _entries(self, codes: Array) -> _Entries:
        own, numbered = self._term.diagonal(), self._hops.copy()
        own = own.real if self._hermitian else own
        numbered.data = np.arange(numbered.nnz, dtype=np.int32)
        place, diagonal, parts = self.codes.size ** (self.width - self._reach), np.zeros(len(codes), own.dtype), []
        for site in range(self.width):
            rotated = self.codes.rotated(codes, site)
            local = rotated // place
            diagonal += own[local]
            found = numbered[:, local]
            columns = np.repeat(np.arange(len(codes), dtype=np.int32), np.diff(found.indptr))
            targets = rotated[columns] + (found.indices - local[columns]) * place
            parts.append((self.codes.rotated(targets, self.width - site), columns, found.data))
        targets, columns, hops = map(np.concatenate, zip(*parts, strict=True))
        if self._allowed is None:
            return _Entries(diagonal, targets, columns, hops)
        # Single terms may lead to forbidden states, but their sum does not.
        strings = self._strings[0]
        kept = strings.take(np.searchsorted(strings, targets), mode="clip") == targets
        return _Entries(diagonal, targets[kept], columns[kept], hops[kept])

    @cached_property
    def _strings(self) -> tuple[Array, Array]:
        """The allowed codes, and their total charges."""
        assert self._allowed is not None
        codes = closed_strings(self._allowed, self.width)
        return codes, self.codes.totals(codes, self.symmetry)

    def _examples(self) -> list[Array]:
        return super()._examples() if self._allowed is None else self.codes.examples(*self._strings)

    def _states(self, total: tuple[int, ...]) -> Array:
        if self._allowed is None:
            return self.codes.with_total(total, self.symmetry)
        codes, totals = self._strings
        return codes[(totals == total).all(axis=1)] if total else codes

    def _linked(self, orbits: StateOrbits) -> _Links:
        """What all sectors on these orbits share."""
        if orbits not in self._links:
            found = self._entries(orbits.least)
            elements, rows = orbits.locate(found.targets)
            order, own = np.arange(len(orbits.least), dtype=np.int32), np.zeros(len(orbits.least), np.int32)
            values = self._hops.data[found.hops] * (orbits.norms[rows] / orbits.norms[found.columns])
            columns = np.r_[found.columns, order]
            by_column = np.argsort(columns, kind="stable")
            starts = np.r_[0, np.cumsum(np.bincount(columns, minlength=len(order)))].astype(np.int32)
            pairs = (-values, -found.diagonal), (rows, order), (found.hops, own - 1), (elements, own)
            values, rows, hops, elements = (np.concatenate(pair)[by_column] for pair in pairs)
            self._links[orbits] = _Links(values, rows, starts, hops, elements)
        return self._links[orbits]

    def _phases(self, angles: Array) -> Array:
        """Of each hop, and last of the diagonal."""
        digits = np.array(np.unravel_index(np.arange(self._hops.shape[0]), (self.codes.size,) * self._reach))
        moments = np.arange(self._reach) @ angles[digits]
        before = np.repeat(moments, np.diff(self._hops.indptr))
        return np.asarray(np.real_if_close(np.exp(1j * np.r_[moments[self._hops.indices] - before, 0])))

    def matrix(self, sector: RingSector, angles: Array | None = None) -> tuple[sparse.csr_array, Array]:
        """The transpose of -H in this sector, and which orbits the sector has.

        `angles` threads a flux through the ring: each site state gains so much phase by moving one site on.
        """
        orbits = self.orbits(sector)
        characters, links = orbits.characters(sector), self._linked(orbits)
        values, present = links.values * characters[links.elements], orbits.present(characters)
        if angles is not None and np.ptp(angles):
            values = values * self._phases(angles)[links.hops]
        matrix = sparse.csr_array((values, links.rows, links.starts), (len(present),) * 2)
        return (matrix if present.all() else matrix[present][:, present]), present

    def _search(self, sector: RingSector) -> LevelSearch:
        """For the highest levels of -H."""
        matrix = self.matrix(sector, self._angles)[0]
        kind: Kind = "hermitian" if self._hermitian else "rightmost"
        search = LevelSearch(matrix.shape[0], matrix.dtype.type, kind, self.scale)
        if search.is_small:
            search.take_whole(matrix.toarray())
        else:
            self._matrices[sector] = matrix
        return search

    def ground(self, sector: RingSector, angles: Array) -> tuple[float, Array]:
        """The lowest energy, infinite if the sector is empty, and the conjugate of its amplitudes on all orbits."""
        matrix, present = self.matrix(sector, angles)
        search, vector = (
            LevelSearch(matrix.shape[0], matrix.dtype.type, "hermitian", self.scale),
            np.zeros(len(present), complex),
        )
        if not search.size:
            return np.inf, vector
        if search.is_small:
            values, vectors = scipy.linalg.eigh(matrix.toarray(), subset_by_index=[search.size - 1] * 2)
            value, vector[present] = values[0], vectors[:, 0]
        else:
            advance_together({sector: search}, lambda x: {sector: matrix @ x[sector]})
            value, vector[present] = search.values[0].real, search.vectors[0]
        return -float(value), vector

    def _advance(self, searches: Mapping[RingSector, LevelSearch]) -> None:
        def advance(sector: RingSector) -> None:
            advance_together({sector: searches[sector]}, lambda x: {sector: self._matrices[sector] @ x[sector]})

        work = max((self._matrices[sector].nnz for sector in searches), default=0)
        in_parallel(advance, searches, 30 * work)

    def _logs(self, searches: Mapping[RingSector, LevelSearch]) -> dict[RingSector, Array]:
        return {sector: self._time_step * np.array(search.values, complex) for sector, search in searches.items()}
