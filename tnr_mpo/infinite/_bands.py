"""A chain's lowest excitations, by plane waves on its ground states."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property, partial
from math import inf, pi
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from ..core import Array, ConvergenceError, leading_eigenpairs, one_blas_thread, random_vector
from ._entropy import CHIS, RESIDUAL
from ._ground_states import GroundStates, Image
from .vumps import Charge, HamiltonianWaves, Iterate, State, TangentSpace, WaveCharges, operator_wave

_TOLERANCE = 1e-4
"""Of the eigenvectors. An isolated level is then good to its square over the distance to the next."""
_KRYLOV_SIZE = 24
_FRESH = 0.05
"""This share of a random start lets a level take over that the last momentum's state does not hold."""
_GRID = 16
"""Momenta round the zone. Each dip among them is followed to its bottom."""
_PARABOLIC = 0.01
"""Within so small a change of momentum, a parabola gives a minimum to the eigensolver's precision."""
_SETTLED = 3e-4
"""A gap that moves by a smaller share is not worth a larger χ, whose plane waves cost eight times as much."""
_FASTEST_GAIN, _SLOWEST_GAIN = 1e-2, 0.8
"""The shares of a gap's error that one doubling of χ is trusted to leave, at least and at most."""
_RESOLVED = 3


def _with_room(state: State, chi: int, square: bool) -> State:
    """A ground state of small χ, as a ferromagnet's, leaves its excitations too narrow. Each side grows in turn."""
    size, turned = state.left[0].shape[1], False
    while (square and turned) or max(bond.size for bond in state.bonds) * size ** (1 + square) <= chi**2:
        state, turned = state.widened().mirrored(), not turned
    return state.mirrored() if turned else state


class WaveSector(NamedTuple):
    """A `wall` leads to that other ground state. The `charge` is empty if the states carry none."""

    wall: Image | None = None
    charge: Charge = ()


class WaveLevel(NamedTuple):
    energy: float
    residual: float
    vector: Array


class Band:
    """The lowest level at each momentum per tensor, in the Hamiltonian's units, on a state that was `found`.

    An excitation gets the `room` of bonds of that size, if the ground state's are smaller. TeNPy takes the states on
    the `left` and the `right` only if their bonds are `square`.
    """

    def __init__(
        self, states: GroundStates, found: Iterate, room: int, sector: WaveSector, square: bool = False
    ) -> None:
        wall, charge = sector
        left = right = _with_room(found.state, room, square)
        if wall:
            right = wall.of(left)
            # The sign of a symmetry is free, and would shift the walls' momenta by π.
            if found.state.overlap(wall.of(found.state)).real < -RESIDUAL:
                right = right.transformed([-np.eye(left.left[0].shape[1])] * len(left.left), right.sectors)
        self.left, self.right = left, WaveCharges(left, right).right_state(charge) if charge else right
        self.sector, self.wall, self.chain, self.time_step = sector, wall, states.chain, states.chain.time_step
        self._row, self._residual, self._solved = states.row, found.residual, True
        self._latest = np.zeros(self.space.size, complex)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_waves"}

    @cached_property
    def _waves(self) -> HamiltonianWaves:
        with one_blas_thread():
            return HamiltonianWaves(self._row, self.left, self.right, RESIDUAL)

    @property
    def space(self) -> TangentSpace:
        return self._waves.space

    def created(self, operator: Array, momentum: float) -> Array:
        """The free entries of the wave of this operator, per tensor."""
        with one_blas_thread():
            return np.asarray(
                operator_wave(self.left, self.right, operator, momentum, RESIDUAL) / np.sqrt(len(self._row))
            )

    @property
    def converged(self) -> bool:
        return self._solved and self._waves.converged

    @property
    def noise(self) -> float:
        """What the unfinished iterations leave in an energy."""
        return (self._residual + 10 * _TOLERANCE**2) / self.time_step

    def level(self, momentum: float) -> WaveLevel:
        def lifted(vector: Array) -> Array:
            # The eigensolver's tolerance is relative, and a gap may vanish.
            return self._waves.apply(vector, momentum) - vector

        start = self._latest + _FRESH * random_vector(2 * self.space.size).view(complex) / np.sqrt(self.space.size)
        with one_blas_thread():
            found = leading_eigenpairs(lifted, start, 1, _TOLERANCE, True, _KRYLOV_SIZE)
            self._latest, self._solved = found.vectors[:, 0], self._solved and found.converged
            residual = float(np.linalg.norm(lifted(self._latest) - found.values[0] * self._latest))
        return WaveLevel(-(1 + float(found.values[0].real)) / self.time_step, residual, self._latest)

    def bottom(self, momentum: float, reach: float) -> tuple[float, float]:
        """The place and energy of the minimum near a momentum. Near a small gap, only its square is a parabola."""
        energy = cache(lambda k: self.level(k).energy)

        def square(k: float) -> float:
            return energy(k) * abs(energy(k))

        while square(side := min(momentum - reach, momentum + reach, key=square)) < square(momentum) and reach < pi:
            momentum, reach = side, 2 * reach
        below, middle, above = (square(momentum + n * reach) for n in (-1, 0, 1))
        if reach <= _PARABOLIC and (curvature := below + above - 2 * middle) > 0:
            place, least = (
                momentum + reach * (below - above) / (2 * curvature),
                middle - (below - above) ** 2 / (8 * curvature),
            )
        else:
            # Between equal neighbours, as at k = 0, this may be a maximum between two minima. So it is not the start.
            found = minimize_scalar(
                square, bounds=(momentum - reach, momentum + reach), options={"xatol": _PARABOLIC / 30}
            )
            place, least = float(found.x), float(found.fun)
        least = float(np.sign(least) * np.sqrt(abs(least)))
        return (place, least) if least < energy(momentum) - self.noise else (momentum, energy(momentum))


@dataclass(frozen=True)
class Gap:
    """The bottom of one band, with its `energies` at growing χ. The last had `size` free entries."""

    sector: WaveSector
    momentum: float
    energies: tuple[float, ...]
    size: int
    noise: float
    converged: bool

    @property
    def value(self) -> float:
        return self.energies[-1]

    @property
    def error(self) -> float:
        """The last change, or the rest of a geometric series if that is more. One small change may be chance."""
        if len(self.energies) < 2 or not self.converged:
            return inf
        *earlier, last = np.abs(np.diff(self.energies)) + self.noise
        if not earlier:
            return float(last / _FASTEST_GAIN**0.5)
        ratio = min(last / earlier[-1], _SLOWEST_GAIN)
        return float(max(last, last * ratio / (1 - ratio), _FASTEST_GAIN * earlier[-1]))

    @property
    def is_resolved(self) -> bool:
        return self.value > _RESOLVED * self.error


def _dips(band: Band, zone: float) -> list[Gap]:
    step = zone / _GRID
    momenta = step * np.arange(-_GRID // 2 + 1, _GRID // 2 + 1)
    energies = np.array([band.level(k).energy for k in momenta])
    neighbours = np.array([np.roll(energies, 1), np.roll(energies, -1)])
    # Between two momenta, a band falls by less than it differs between any two neighbours.
    deep = energies <= energies.min() + np.abs(neighbours - energies).max()
    dips = deep & (energies < neighbours[0] - band.noise) & (energies <= neighbours[1] + band.noise)
    found: list[Gap] = []
    for momentum in momenta[dips] if dips.any() else [0.0]:
        place, energy = band.bottom(float(momentum), step)
        found.append(Gap(band.sector, place, (energy,), band.space.size, band.noise, band.converged))
    return found


def _distinct(gaps: Sequence[Gap]) -> list[Gap]:
    """Ascending, and without the copies that symmetries make."""
    kept: list[Gap] = []
    for gap in sorted(gaps, key=lambda gap: gap.value):
        if not kept or gap.value - kept[-1].value > 10 * gap.noise:
            kept.append(gap)
    return kept


def _followed(states: GroundStates, gaps: Sequence[Gap], chi: int) -> list[Gap]:
    """Those of the dips that may still be the lowest at this χ, ascending."""
    band_of, followed = cache(partial(Band, states, states.at(chi), chi)), []
    for gap in gaps:
        # On an exact ground state with large sites, the excited tensor can span more sites only from some χ on.
        if (band := band_of(gap.sector)).space.size < 2 * gap.size:
            followed.append(gap)
            continue
        # At the last χ each momentum is costly, and the minima have stopped moving, so they are not sought again.
        last = chi == CHIS[-1] and len(gap.energies) > 2
        place, energy = (
            (gap.momentum, band.level(gap.momentum).energy) if last else band.bottom(gap.momentum, _PARABOLIC)
        )
        found = Gap(gap.sector, place, (*gap.energies, energy), band.space.size, band.noise, band.converged)
        followed.append(found if found.converged or not gap.converged else gap)
    best, *others = _distinct(followed)
    # From twice the gap up lies a continuum, whose edge falls slowly with χ and never reaches the gap.
    ceiling = best.value + best.error
    return [best, *(gap for gap in others if gap.value - gap.error < ceiling and gap.value < 2 * ceiling)]


class Dips:
    """Those of the bands in some sectors. They are sought at the smallest χ, and followed from there."""

    def __init__(self, states: GroundStates, sectors: Sequence[WaveSector]) -> None:
        self._states, zone = states, 2 * pi / len(states.row)
        bands = [Band(states, states.at(CHIS[0]), CHIS[0], sector) for sector in sectors]
        self._found = {CHIS[0]: _distinct([gap for band in bands for gap in _dips(band, zone)])}

    def lowest(self, enough: float = _SETTLED, chis: Sequence[int] = CHIS) -> Gap:
        """With χ raised until its error is the share `enough` of it, or it has closed."""
        for chi in chis[1:]:
            if chi not in self._found:
                self._found[chi] = _followed(self._states, self._found[chi // 2], chi)
            best, *others = self._found[chi]
            if (best.error < enough * best.value and not others) or max(best.energies[-2:]) < 10 * best.noise:
                break
        return best


class InfiniteChain(GroundStates):
    """With its lowest band."""

    @property
    def walls(self) -> list[Image | None]:
        """And None for no wall. One to a state that only time reversal reaches has no momentum, and so no band."""
        return [*(image for image in self.images if not image.conjugate), None]

    @cached_property
    def dips(self) -> Dips:
        return Dips(self, list(map(WaveSector, self.walls)))

    def gapped_states(self) -> int:
        """The number of ground states, or 0 if no gap shows. A ferromagnet's entropy levels off without one."""
        with suppress(ConvergenceError):
            if self.levelled_at and self.holds_filling(self.levelled_at) and self.dips.lowest(1 / 3).is_resolved:
                return 1 + len(self.images)
        return 0
