"""The state without a current in each sector of a ring.

A ring's ground state carries a current unless the flux through it suits its fermions' signs, the sign of its hopping
and any phase in that. So each species is given the flux that leaves the least energy.
"""

from collections import defaultdict
from itertools import product
from typing import NamedTuple

import numpy as np

from ...core import Array
from ...models import Chain
from ..exact import ChainRing, ChainRings, RingSector, SiteSymmetry, chain_rings
from ._laws import ConservedNumbers, Totals
from ._modes import Modes, modes_of

_SEARCHED = 1e4
"""Sectors of so many states try every flux. Larger ones try those that won before, with the same parities
and a like density."""
_SMALL = 3e3
_GAUGES = 12
_PROBE = 0.2
"""The change of flux from which the least energy is found."""

Twist = tuple[int, ...]
"""For each species, 1 if it gains a sign round the ring."""
Flux = tuple[float, ...]
"""For each species, or empty."""


class Vacuum(NamedTuple):
    """`sign` is 1 if a shift turns its sign, and `gauge` is each species' phase per site beyond the twist."""

    energy: float
    twist: Twist
    sign: int
    gauge: Array


class Vacua:
    """Energies are in units of one over the time step. Each is solved once."""

    def __init__(self, rings: ChainRings, laws: ConservedNumbers) -> None:
        self.laws, self.narrowest, self._is_real = laws, max(rings.narrowest, 3), np.isrealobj(rings.hamiltonian)
        self._hamiltonian, self._symmetry = rings.hamiltonian.copy(), SiteSymmetry(laws.charges, (0,) * len(laws))
        self._hamiltonian[0, :, 1:] *= rings.time_step
        self._vacua: dict[tuple[int, Totals, Flux], Vacuum] = {}
        self._modes: dict[tuple[int, Totals, Flux, int], Modes] = {}
        self._winners: dict[tuple[object, ...], list[tuple[Array, tuple[Twist, int]]]] = defaultdict(list)
        self._held: tuple[Totals, ChainRing] | None = None
        self._state: tuple[object, tuple[float, Array]] | None = None
        self._gauge = np.zeros(len(laws)) if self._is_real else self._first_gauge()

    def _ring(self, width: int, totals: Totals) -> ChainRing:
        """A large sector takes much memory, so only the last is held."""
        held = self._held
        if not (held and held[1].width == width and (held[0] == totals or self.laws.sizes(width)[held[0]] < _SEARCHED)):
            held = totals, ChainRing(self._hamiltonian, 1.0, self._symmetry, width)
        self._held = totals, held[1]
        return held[1]

    def _place(self, width: int, totals: Totals, twist: Twist, sign: int, gauge: Array) -> tuple[RingSector, Array]:
        momentum = (self.laws.species_in(width, totals) @ twist + sign * width) // 2
        return RingSector(totals, int(momentum) % width, ()), self.laws.species @ (
            gauge + np.pi * np.array(twist) / width
        )

    def _ground(self, width: int, totals: Totals, twist: Twist, sign: int, gauge: Array) -> tuple[float, Array]:
        key = width, totals, twist, sign, gauge.tobytes()
        if not (self._state and self._state[0] == key):
            found = self._ring(width, totals).ground(*self._place(width, totals, twist, sign, gauge))
            self._state = key, found
        return self._state[1]

    def _choices(self, width: int, totals: Totals) -> list[tuple[Twist, int]]:
        """Those of a state that is its own image under time reversal."""
        numbers, twists = self.laws.species_in(width, totals), product((0, 1), repeat=len(self.laws))
        return [(twist, sign) for twist, sign in product(twists, (0, 1)) if (numbers @ twist + sign * width) % 2 == 0]

    def _first_gauge(self) -> Array:
        """A phase of the hopping shows on several widths alike, and a flux that mimics it on one only."""
        widths = [w for w in range(self.narrowest, 10) if max(self.laws.sizes(w).values()) < _SMALL / 10][-3:]
        sectors = [(w, self.laws.sizes(w).most_common(1)[0][0]) for w in widths]

        def energy(gauge: Array) -> float:
            return round(sum(min(self._ground(*x, *each, gauge)[0] for each in self._choices(*x)) for x in sectors), 9)

        gauge, angles = np.zeros(len(self.laws)), np.pi * np.fft.fftfreq(_GAUGES * 2)
        for direction in {(1,) * len(gauge): 0} | dict.fromkeys(map(tuple, np.eye(len(gauge), dtype=int))):
            gauge = min((gauge + angle * np.array(direction) for angle in angles), key=energy)
        return gauge

    def _relaxed(self, width: int, totals: Totals, found: Vacuum) -> Vacuum:
        """The energy is a parabola in each flux."""
        gauge = found.gauge.copy()
        for n, step in enumerate(np.eye(len(gauge)) * _PROBE / width):
            below, above = (self._ground(width, totals, *found[1:3], found.gauge + x)[0] for x in (-step, step))
            if (curvature := below + above - 2 * found.energy) > 1e-9:
                gauge[n] += np.clip((below - above) / (2 * curvature), -np.pi / _PROBE, np.pi / _PROBE) * step[n]
        better = Vacuum(self._ground(width, totals, *found[1:3], gauge)[0], *found[1:3], gauge)
        if not better.energy < found.energy:
            return found
        return (
            self._relaxed(width, totals, better) if np.abs(gauge - found.gauge).max() * width > _PROBE / 4 else better
        )

    def _best(self, width: int, totals: Totals, gauge: Array) -> Vacuum:
        size, numbers = self.laws.sizes(width)[totals], self.laws.species_in(width, totals)
        winners = self._winners[width % 2, *numbers % 2]
        is_searched = size < _SEARCHED or not winners
        nearest = sorted(winners[::-1], key=lambda each: float(np.linalg.norm(each[0] - numbers / width)))
        choices = self._choices(width, totals) if is_searched else sorted({each[1] for each in nearest[:2]})
        offers = [Vacuum(self._ground(width, totals, *each, gauge)[0], *each, gauge) for each in choices]
        best = min(offers, key=lambda each: round(each.energy, 9))
        if is_searched and size > 2 * width:
            winners.append((numbers / width, best[1:3]))
        return best

    def at(self, width: int, totals: Totals, flux: Flux = ()) -> Vacuum:
        """With a further `flux`, it is the state that the one at a quarter of π in that direction turns into."""
        if (width, totals, flux) not in self._vacua:
            first = tuple(np.pi / 4 * np.sign(flux))
            if not flux:
                found = self._best(width, totals, self._gauge)
                if not self._is_real and self.laws.sizes(width)[totals] > 2 * width:
                    found = self._relaxed(width, totals, found)
                    self._gauge = found.gauge if self.laws.sizes(width)[totals] > _SEARCHED else self._gauge
            elif flux == first:
                found = self._best(width, totals, self._gauge + np.divide(flux, width))
            else:
                _, twist, sign, gauge = self.at(width, totals, first)
                gauge = gauge + np.subtract(flux, first) / width
                found = Vacuum(self._ground(width, totals, twist, sign, gauge)[0], twist, sign, gauge)
            self._vacua[width, totals, flux] = found
        return self._vacua[width, totals, flux]

    def modes(self, width: int, totals: Totals, flux: Flux, count: int) -> Modes:
        """Without time reversal a mode's two directions differ, and this is their mean."""
        if (key := (width, totals, flux, count)) not in self._modes:
            vacuum, turns = self.at(width, totals, flux), (1, -1)[: 2 - self._is_real]
            place, ground = self._place(width, totals, *vacuum[1:]), self._ground(width, totals, *vacuum[1:])
            found = [modes_of(self._ring(width, totals), *place, ground, n, count) for n in turns]
            self._modes[key] = Modes(*(np.mean(part, axis=0) for part in zip(*found, strict=True)))
        return self._modes[key]

    def small_widths(self) -> list[int]:
        """Those on which all sectors together take a moment."""
        return [w for w in range(self.narrowest, 13) if len(self.laws.charges) ** w < 2 * _SMALL] or [self.narrowest]


def vacua_of(chain: Chain) -> Vacua | None:
    """None unless the chain has rings, and conserves a number."""
    if chain.parts:
        return None
    rings = chain_rings(chain.native)
    laws = ConservedNumbers.of(rings.symmetry, chain.native.conserved)
    return Vacua(rings, laws) if 0 < len(laws) <= ConservedNumbers.MOST else None


def laws_filled(chain: Chain, laws: ConservedNumbers) -> dict[int, float]:
    """Per tensor."""
    return {laws.names.index(name): value * chain.sites_per_tensor for name, value in chain.filling.items()}
