"""The pure phases of a lattice at one temperature: every boundary that may turn out to be the leading one.

A boundary that starts in a metastable phase stays there, so several starts are followed as χ grows. Those that tie
in the end are the ordered states.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from ...boundary.internal import Plane, cell_frame, first_plane
from ...core import Array, ConvergenceError
from ...infinite.vumps import Frame, is_affordable_cell

CHIS = (8, 12, 18, 27, 40, 64, 96, 144)
ROUNDING = 2e-15
"""Of log Z, in units of the larger of itself and one."""
_ADRIFT = 1e-4
"""A residual that stays above this says that the cell does not fit the order."""
_RESIDUAL = 1e-8
_TIE = 1e-11
"""States that a symmetry relates have the same log Z to this."""
ALIKE = 1e-4
"""Two boundaries whose probabilities differ by less are one phase."""
_CATCH_UP = 10
"""A phase is given up once it trails by so many times what its last χ has gained."""
_MOST_MIXED = 4
"""Patterns of several states are made of so many of the heaviest."""
_NOISE = 0.03


class OverturnedError(ConvergenceError):
    """Once χ has room for a second ordered state, a boundary can slide over into it."""


@dataclass(frozen=True, eq=False)
class PurePhase:
    """Its boundaries by growing χ. `states` are the impurity tensors whose probabilities tell phases apart."""

    planes: tuple[Plane, ...]
    states: Array

    @property
    def plane(self) -> Plane:
        return self.planes[-1]

    @property
    def gain(self) -> float:
        return abs(self.plane.log_z - self.planes[-2].log_z) + ROUNDING * max(abs(self.plane.log_z), 1)

    @cached_property
    def probabilities(self) -> Array:
        """``[row, site, state]``."""
        return np.stack([self.plane.expectations(state) for state in self.states], axis=-1)

    @property
    def is_pure(self) -> bool:
        return self.plane.boundary.residual < _ADRIFT and self.plane.boundary.branches == 1

    def distance(self, other: "PurePhase") -> float:
        """From the other, however that is moved."""
        moved = (np.roll(self.probabilities, shift, (0, 1)) for shift in np.ndindex(self.probabilities.shape[:2]))
        return min(float(np.abs(each - other.probabilities).max()) for each in moved)

    def grown(self, chi: int) -> "PurePhase":
        return PurePhase((*self.planes, self.plane.solved(self.plane.frame, chi, _RESIDUAL)), self.states)


def _products(states: Array, cell: int) -> Iterator[list[Array]]:
    """Rows in which one state prevails, patterns of several, and a row with no order."""
    legs = np.moveaxis(states, 2, 1).reshape(len(states), states.shape[2], -1)
    vectors = np.linalg.eigh(legs @ legs.transpose(0, 2, 1))[1][..., -1]
    whole = np.linalg.eigh(legs.sum(axis=0) @ legs.sum(axis=0).T)[1][:, -1]
    vectors, rng = vectors * np.where(vectors @ whole < 0, -1, 1)[:, None], np.random.default_rng(0)
    heavy = np.argsort(-np.linalg.norm(legs, axis=(1, 2)).round(6), kind="stable")[:_MOST_MIXED].tolist()
    mixed = (x for x in product(heavy, repeat=cell) if len(set(x)) > 1 and x == min(x[n:] + x[:n] for n in range(cell)))
    for pattern in [*((state,) * cell for state in range(len(states))), *mixed]:
        yield [vectors[state] + _NOISE * rng.random(len(whole)) / len(whole) for state in pattern]
    yield [whole + _NOISE * rng.random(len(whole)) / len(whole) for _ in range(cell)]


def _distinct(phases: Sequence[PurePhase]) -> list[PurePhase]:
    kept: list[PurePhase] = []
    for phase in phases:
        if all(phase.distance(other) > ALIKE for other in kept):
            kept.append(phase)
    return kept


def contenders(phases: Sequence[PurePhase], chi: int) -> list[PurePhase]:
    """Those that may still lead at this χ, the best first."""
    grown = [phase.grown(chi) for phase in phases]
    for before, after in zip(phases, grown, strict=True):
        twins = (x for x in phases if x is not before and abs(x.plane.log_z - before.plane.log_z) < _TIE)
        if any(after.distance(twin) < after.distance(before) / 3 for twin in twins):
            raise OverturnedError("the boundary does not stay in one ordered state")
    grown = sorted([phase for phase in grown if phase.is_pure] or grown, key=lambda phase: -phase.plane.log_z)
    return _distinct([x for x in grown if grown[0].plane.log_z - x.plane.log_z < _CATCH_UP * (x.gain + grown[0].gain)])


def ordered_states(phases: Sequence[PurePhase]) -> list[PurePhase]:
    """Those of the contenders that tie with the best."""
    return [x for x in phases if phases[0].plane.log_z - x.plane.log_z <= phases[0].gain + _TIE]


def _starts(frame: Frame, states: Array, neighbours: Sequence[Plane]) -> list[PurePhase]:
    planes = []
    for vectors in _products(states, len(frame.row)):
        # Hard constraints can annihilate one start and not the next.
        with suppress(ConvergenceError):
            planes.append(first_plane(frame, vectors))
    for neighbour in neighbours if planes else ():
        if len(neighbour.frame.row) == len(frame.row):
            with suppress(ConvergenceError):
                planes.insert(0, neighbour.solved(frame, planes[-1].settings.chi_max, _ADRIFT / 100))
    return _distinct([PurePhase((plane,), states) for plane in planes])


def phases_in_cell(tensor: Array, states: Array, cell: int, neighbours: Sequence[Plane] = ()) -> list[PurePhase]:
    """At the first χ. There are none if the cell is too large."""
    if not is_affordable_cell(tensor, cell):
        return []
    starts = _starts(cell_frame([[tensor] * cell] * cell), states, neighbours)
    try:
        return contenders(starts, CHIS[0]) if starts else []
    except OverturnedError:
        return contenders(starts, starts[0].plane.settings.chi_max)


def fits_its_cell(phases: Sequence[PurePhase]) -> bool:
    return bool(phases) and phases[0].is_pure and phases[0].plane.boundary.leading


def first_phases(tensor: Array, states: Array, cell: int, neighbours: Sequence[Plane] = ()) -> list[PurePhase]:
    """In the first cell that holds a pure phase, beginning with this one. Failing that, the best that were found."""
    tried = []
    for size in dict.fromkeys([cell, 1, 2, 3, 4]):
        if fits_its_cell(phases := phases_in_cell(tensor, states, size, neighbours)):
            return phases
        tried += [phases] if phases else []
    if not tried:
        raise ConvergenceError("the row annihilates every boundary that was tried; Z may be zero")
    return max(tried, key=lambda phases: round(phases[0].plane.log_z, 6))


def from_above(leader: PurePhase, hotter: Array) -> list[PurePhase]:
    """The phase of a `hotter` tensor, if at the leader's χ it does better than the leader.

    A phase with no order needs room for all states of a spin, so at a small χ it may have turned into an ordered one.
    """
    size, sizes = len(leader.plane.frame.row), [plane.settings.chi_max for plane in leader.planes[-2:]]
    frame = cell_frame([[hotter] * size] * size)
    start = first_plane(frame, list(_products(leader.states, size))[-1]).solved(frame, sizes[1], _ADRIFT)
    if (rough := start.solved(leader.plane.frame, sizes[1], _ADRIFT)).log_z < leader.plane.log_z + leader.gain:
        return []
    return [PurePhase(tuple(rough.solved(rough.frame, chi, _RESIDUAL) for chi in sizes), leader.states)]
