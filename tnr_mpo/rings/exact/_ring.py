"""The one driver of exact rings: it finds the lowest levels of any set of sectors, for chains and classical rows."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core import Array, Sealed, check_deadline, one_blas_thread
from ._codes import Codes
from ._krylov import LevelSearch
from ._orbits import StateOrbits
from ._sectors import UNDEFINED, RingSector, SectorTable, SiteSymmetry

DEGENERATE = 1e-9
"""Levels whose log λ are closer are one multiplet."""
_TIE = 0.05
_SPARE_RANKS = 6
"""So many of a sector's levels are kept if they are known anyway. A wider ring may have them lower in its order."""


@dataclass(frozen=True, eq=False)
class SectorLevels(Sealed):
    """Levels by falling modulus of the row's eigenvalue λ. `logs` holds log λ, and the others each level's sector.

    The first `complete` of them leave out no level of the sectors that were searched.
    """

    width: int
    logs: Array
    charges: Array
    momenta: Array
    phases: Array
    complete: int
    residual: float
    converged: bool

    @cached_property
    def sectors(self) -> list[RingSector]:
        labels = zip(self.charges.tolist(), self.momenta.tolist(), self.phases.tolist(), strict=True)
        return [RingSector(tuple(charges), momentum, tuple(phases)) for charges, momentum, phases in labels]


class Ring(ABC):
    """A model on `width` tensors with periodic ends."""

    def __init__(self, symmetry: SiteSymmetry, width: int) -> None:
        self.symmetry, self.width, self.codes = symmetry, width, Codes(symmetry.size, width)
        self._orbits: dict[tuple[object, ...], StateOrbits] = {}

    @cached_property
    def table(self) -> SectorTable:
        return SectorTable(self.symmetry, self.width, self._examples())

    @property
    def sectors(self) -> list[RingSector]:
        return [sector for total in self.table.totals for sector in self.table.of_charge(total)]

    def _examples(self) -> list[Array]:
        return self.symmetry.examples(self.width)

    @abstractmethod
    def _states(self, total: tuple[int, ...]) -> Array:
        """The codes of this charge, ascending."""

    @abstractmethod
    def _search(self, sector: RingSector) -> LevelSearch:
        """One that has found nothing yet, or all levels if that is quicker."""

    @abstractmethod
    def _advance(self, searches: Mapping[RingSector, LevelSearch]) -> None:
        """Let each find its next level."""

    @abstractmethod
    def _logs(self, searches: Mapping[RingSector, LevelSearch]) -> dict[RingSector, Array]:
        """log λ of the levels that each has found."""

    def orbits(self, sector: RingSector) -> StateOrbits:
        key = sector.charges, *(phase == UNDEFINED for phase in sector.phases)
        if key not in self._orbits:
            known = (orbits.states for other, orbits in self._orbits.items() if other[0] == sector.charges)
            states = next(known, None)
            states = self._states(sector.charges) if states is None else states
            self._orbits[key] = StateOrbits(states, self.codes, self.symmetry, sector)
        return self._orbits[key]

    def lowest(self, count: int, depths: Mapping[RingSector, int] | None = None) -> SectorLevels:
        """The `count` lowest levels, and at least one of each sector. `depths` names the sectors to search, and the
        most levels to seek in each."""
        depths = dict.fromkeys(self.sectors, count) if depths is None else depths
        twins = {first: self.table.twins(first) for first in {min(self.table.twins(each)): 0 for each in depths}}
        most = {first: max(depths.get(twin, 0) for twin in others) for first, others in twins.items()}
        with one_blas_thread():
            searches = {sector: search for sector in twins if (search := self._search(sector)).size}
            waiting = {sector: search for sector, search in searches.items() if not search.values}
            while True:
                self._advance(waiting)
                logs = self._logs(searches)
                levels = [
                    (log.conjugate() if conjugated else log, twin, rank)
                    for first in searches
                    for twin, conjugated in twins[first].items()
                    if twin in depths
                    for rank, log in enumerate(logs[first][: depths[twin]].tolist())
                ]
                last = np.sort([-np.inf] * count + [log.real for log, _, _ in levels])[-count]
                waiting = {
                    first: search
                    for first, search in searches.items()
                    if len(search.values) < min(most[first], search.size) and logs[first][-1].real > last + DEGENERATE
                }
                if not waiting:
                    break
        levels = [
            x for x in levels if np.isfinite(x[0].real) and (x[0].real >= last - DEGENERATE or x[2] < _SPARE_RANKS)
        ]
        return self._sorted(levels, last, list(searches.values()))

    def _sorted(
        self, levels: list[tuple[complex, RingSector, int]], last: float, searches: list[LevelSearch]
    ) -> SectorLevels:
        """Within a multiplet the order is that of the sectors, so that it does not hinge on rounding."""
        levels = sorted(levels, key=lambda level: -level[0].real)
        multiplets = np.cumsum(-np.diff([log.real for log, _, _ in levels], prepend=np.inf) > DEGENERATE)
        order = sorted(range(len(levels)), key=lambda n: (multiplets[n], *levels[n][1:]))
        logs, sectors = np.array([levels[n][0] for n in order], complex), [levels[n][1] for n in order]
        return SectorLevels(
            self.width,
            logs,
            np.array([each.charges for each in sectors], int).reshape(len(logs), len(self.symmetry.moduli)),
            np.array([each.momentum for each in sectors], int),
            np.array([each.phases for each in sectors], int).reshape(len(logs), len(self.symmetry.orders)),
            int(np.sum(logs.real >= last - DEGENERATE)),
            max((search.residual for search in searches), default=0.0),
            all(search.converged for search in searches),
        )


def advance_together(
    searches: Mapping[RingSector, LevelSearch], multiply: Callable[[dict[RingSector, Array]], dict[RingSector, Array]]
) -> None:
    """Each search finds one more level. `multiply` gets one vector from each that is still going."""
    steps = {sector: search.next_level() for sector, search in searches.items()}
    vectors = {sector: next(step) for sector, step in steps.items()}
    while vectors:
        check_deadline()
        images, vectors = multiply(vectors), {}
        for sector, image in images.items():
            with suppress(StopIteration):
                vectors[sector] = steps[sector].send(image)


def is_near_tie(logs: Array) -> bool:
    """Whether another level has nearly the first one's modulus, and differs from it mainly in phase."""
    differences = logs[:1] - logs[1:]
    turns = np.abs(np.angle(np.exp(1j * differences.imag)))
    return bool(np.any((turns > DEGENERATE**0.5) & (differences.real < _TIE * np.minimum(turns, 1 / 4))))
