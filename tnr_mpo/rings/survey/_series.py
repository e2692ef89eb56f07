"""The low levels of rings of growing width, followed through the widths that the model's period divides."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from ...core import Array, Estimate
from ...core.extrapolation import extrapolate, unexplained_slope, without_squares
from ..exact import DEGENERATE, UNDEFINED, Ring, Rings, RingSector, SectorLevels
from ._period import order_of, period_of
from ._tracks import Label, Labelling, Track

_ROUGH_WIDTHS = 6
"""The rough limits use no more."""
_SEARCHED = 1e7
"""Rings of up to this work are searched in all sectors."""
_LARGEST_MULTIPLET = 16
_MARGIN = 1.25
"""Levels up to this multiple of the last one asked for are followed too, since they may yet cross it."""


@dataclass(frozen=True, eq=False)
class Series:
    """Data only: `widened` is the one step that solves a ring. It follows `count` levels above the ground state.

    `log_scale` and `omitted` are as in `Rings`, the latter for the widest ring.
    """

    labelling: Labelling
    count: int
    log_scale: float
    rings: tuple[SectorLevels, ...] = ()
    omitted: float = 0.0

    @classmethod
    def empty(cls, rings: Rings, count: int) -> "Series":
        symmetry = rings.symmetry
        laws = symmetry.moduli, symmetry.names, symmetry.orders, len(symmetry.permutations)
        return cls(Labelling(*laws, not symmetry.is_real, symmetry.complex_valued), count, rings.log_scale)

    @cached_property
    def _largest(self) -> tuple[Array, Array]:
        """The widths up to the first that was skipped, and log |λ| of their ground states."""
        run = [each for n, each in enumerate(self.rings) if each.width == self.rings[0].width + n]
        return np.array([each.width for each in run]), np.array([np.r_[each.logs.real, np.nan][0] for each in run])

    @cached_property
    def period(self) -> int:
        return period_of(*self._largest)

    @cached_property
    def order(self) -> int:
        """The period that the other widths show by lying clearly lower. In a gapped phase, a longer `period` can be
        smoothest by chance."""
        return order_of(*self._largest, self.period)

    @cached_property
    def fitting(self) -> list[SectorLevels]:
        """The rings whose width the period divides."""
        return [each for each in self.rings if each.width % self.period == 0 and len(each.logs)]

    @cached_property
    def copies(self) -> int:
        """Parts of the support that never mix give the largest eigenvalue exactly so many times, at every width."""
        counts = [int(np.sum(x.logs.real > x.logs[0].real - DEGENERATE)) for x in self.fitting[:2]]
        return min(counts, default=1)

    @cached_property
    def widths(self) -> Array:
        return np.array([each.width for each in self.fitting], int)

    @cached_property
    def _by_track(self) -> list[dict[Track, complex]]:
        return [dict(zip(self.labelling.tracks(x, self.period), x.logs.tolist(), strict=True)) for x in self.fitting]

    @cached_property
    def tracks(self) -> list[Track]:
        """Of one copy, from the ground state up, in the order of the widest ring."""
        seen: Counter[int] = Counter()
        found = []
        for track in self._followed:
            if seen[track[0].spin] % self.copies == 0:
                found.append(track)
            seen[track[0].spin] += 1
        return found

    @cached_property
    def _followed(self) -> list[Track]:
        """Those of all copies."""
        if not self.fitting:
            return []
        widest = self.fitting[-1]
        gaps = widest.logs[0].real - widest.logs[: widest.complete].real
        last = gaps[min((self._depth + 1) * self.copies, len(gaps)) - 1]
        found = list(self._by_track[-1])[: int(np.sum(gaps <= _MARGIN * last + DEGENERATE))]
        return list(dict.fromkeys(each for track in found for each in self._with_mirror_image(track)))

    @cached_property
    def _depth(self) -> int:
        """A multiplet of a continuous group is followed with its partners and the currents, however many they are."""
        logs = self.fitting[-1].logs.real[1:] if self.fitting and 0 in self.labelling.moduli else np.zeros(0)
        members = min(int(np.sum(logs > logs[:1].sum() - DEGENERATE)), _LARGEST_MULTIPLET)
        return max(self.count, (2 * members + 8) * (members > 2))

    def _with_mirror_image(self, track: Track) -> list[Track]:
        """Without time reversal the two directions may differ in velocity, which the mean of these cancels."""
        return [track, (track[0]._replace(spin=-track[0].spin), track[1])][: 1 + self.labelling.is_chiral]

    def logs_of(self, track: Track) -> Array:
        """log λ at each width. Narrow rings cannot tell large spins from small, so they lack some tracks."""
        both = self._with_mirror_image(track)
        return np.array([np.mean([levels.get(each, np.nan) for each in both]) for levels in self._by_track], complex)

    @cached_property
    def logs(self) -> Array:
        """``[width, level]``: log |λ| of the `tracks`, with NaN for those that there are too few states for."""
        found = np.reshape([self.logs_of(track).real for track in self.tracks], (-1, len(self.widths))).T
        return np.pad(found, ((0, 0), (0, max(self.count + 1 - len(self.tracks), 0))), constant_values=np.nan)

    @property
    def gaps(self) -> Array:
        """Times the width, so that at a critical point they approach 2πΔ times the height of a tensor."""
        return np.asarray((self.logs[:, :1] - self.logs[:, 1:]) * self.widths[:, None])

    def _difference(self, logs: Array) -> Array:
        """A difference of two levels' log λ, without what their signs or a root of unity add. It is real unless the
        model is complex."""
        if not self.labelling.is_complex:
            return logs.real
        whole = 2 * np.pi / np.lcm.reduce([2, self.copies, self.period])
        return np.asarray(logs.real + 1j * ((logs.imag + whole / 2) % whole - whole / 2))

    @cached_property
    def ground_logs(self) -> Array:
        """log λ of the ground state. A complex one's phase grows with the width, by the least rate that fits."""
        logs = self.logs_of(self.tracks[0])
        if not self.labelling.is_complex:
            return logs.real
        rate = np.angle(np.exp(logs[-1] - logs[-2])) / (self.widths[-1] - self.widths[-2])
        return np.asarray(logs + 2j * np.pi * np.rint((rate * self.widths - logs.imag) / (2 * np.pi)))

    @cached_property
    def complex_gaps(self) -> Array:
        """The `gaps` of the tracks, with their imaginary parts if the model is complex."""
        logs = np.array([self.logs_of(track) for track in self.tracks]).T
        return np.asarray(self._difference(logs[:, :1] - logs[:, 1:]) * self.widths[:, None])

    def _with_spin(self, level: int, spin: int) -> Track:
        """The lowest level with that one's charges and this spin."""
        label = self.tracks[level][0]
        reflected = len(label.phases) - self.labelling.permutations
        phases = label.phases[: self.labelling.permutations] + (UNDEFINED,) * reflected
        return label._replace(spin=spin, phases=phases), 0

    @cached_property
    def heights(self) -> Array:
        """The height of a tensor in units of its width, on each ring.

        No level lies below its spin, so the lowest with spin 2 and no charge is the stress tensor, of dimension 2.
        """
        return self.heights_from(2)

    def heights_from(self, spin: int) -> Array:
        """A conserved density's current has spin 1 and dimension 1, whatever the sites' permutations do to it."""
        found, kept = np.full((2, len(self.widths)), np.nan, complex), self.labelling.permutations * (spin == 2)
        for (side, sign), (n, ring) in product(
            enumerate((1, -1 if self.labelling.is_chiral else 1)), enumerate(self.fitting)
        ):
            ground = ring.sectors[0]
            own = (ring.charges == ground.charges).all(axis=1) & (
                ring.momenta == (ground.momentum + sign * spin) % ring.width
            )
            own &= (ring.phases[:, :kept] == ground.phases[:kept]).all(axis=1)
            # On a narrower ring, this momentum is also that of a smaller spin.
            if own.any() and ring.width >= 2 * spin * self.period:
                found[side, n] = ring.logs[0] - ring.logs[own][0]
        return np.asarray(self._difference(found.mean(axis=0)) * self.widths / (2 * np.pi * spin))

    @cached_property
    def shears(self) -> Array:
        """In the same units, how far a row lies to the side of the one below: a unit of spin turns λ by that much."""
        if len(self.tracks) < 2:
            return np.full(len(self.widths), np.nan)
        if self.labelling.is_complex:
            sides = [[levels.get(self._with_spin(1, spin), np.nan) for levels in self._by_track] for spin in (1, -1)]
            apart = np.subtract(sides[0], sides[1]) + 0j
            turns = (apart.imag + np.pi) % (2 * np.pi) - np.pi
            return np.asarray((turns - 1j * apart.real) * self.widths / (4 * np.pi))
        moving, still = (self.logs_of(self._with_spin(1, spin)) for spin in (1, 0))
        # Levels can differ in the sign of λ, and copies in a root of unity.
        whole = 2 * np.pi / np.lcm(2, self.copies)
        turns = ((moving - still).imag + whole / 2) % whole - whole / 2
        return np.asarray(np.where(np.isfinite(moving - still), turns, np.nan) * self.widths / (2 * np.pi))

    def rough(self, values: Array) -> Estimate:
        return extrapolate(self.widths[-_ROUGH_WIDTHS:], values[-_ROUGH_WIDTHS:])

    @cached_property
    def limits(self) -> list[Estimate]:
        """Rough ones of the `gaps`. A slow correction moves all levels by like shares, and one that seems to stand
        still may be turning round. So the share by which the lowest still moves is the least error of each."""
        limits = list(map(self.rough, self.gaps.T))
        share = unexplained_slope(self.widths, self.gaps[:, 0]) / limits[0].value if limits[0].value > 0 else 0.0
        return [Estimate(value, max(error, share * value)) for value, error in limits]

    @cached_property
    def drifts(self) -> Array:
        """``[n, level]``: d log Δ / d log L that lattice corrections do not explain, at up to three last widths."""
        with np.errstate(invalid="ignore", divide="ignore"):
            logs = np.log([without_squares(self.widths, level, 1) for level in self.gaps.T])
        return np.asarray(np.diff(logs) / np.diff(np.log(self.widths[1:]))).T[-3:]

    def _predicted(self, last: int) -> RingSector | None:
        """The ground state's sector one period beyond this one of the fitting rings."""
        before, now = self.fitting[last - 1], self.fitting[last]
        widths = before.width, now.width, now.width + self.period
        return self.labelling.following(before.sectors[0], now.sectors[0], widths)

    @cached_property
    def is_regular(self) -> bool:
        """Whether the ground state's sector could have been foretold from narrower rings."""
        return len(self.fitting) > 2 and self._predicted(-2) == self.fitting[-1].sectors[0]

    def _is_guided(self, rings: Rings) -> bool:
        """Once rings are dear and their pattern is clear, only the widths and sectors that are of use are solved."""
        is_clear = self.is_regular and len(self.widths) > 3 and len(self.tracks) > 1
        return is_clear and rings.work(self.rings[-1].width + 1) > _SEARCHED

    def next_width(self, rings: Rings) -> int:
        if not self.rings:
            return rings.narrowest
        return int(self.widths[-1]) + self.period if self._is_guided(rings) else self.rings[-1].width + 1

    def _depths(self, ring: Ring) -> dict[RingSector, int] | None:
        """Only the sectors of the levels that are followed. While the last ring was too narrow to tell spin 2 from
        others, all momenta are searched."""
        if not (ground := self._predicted(-1)):
            return None
        tracks = [*self._followed, self._with_spin(0, 2), *(self._with_spin(1, spin) for spin in (0, 1))]
        tracks = [each for track in tracks for each in self._with_mirror_image(track)]
        depths: dict[Label, int] = {label: rank + 1 for label, rank in sorted(tracks)}
        totals = {
            self.labelling.label(next(ring.table.of_charge(q)), ground, ring.width, 1).charges: q
            for q in ring.table.totals
        }
        sectors = [
            s
            for q in sorted({label.charges for label in depths} & set(totals))
            for s in ring.table.of_charge(totals[q])
        ]
        if self.widths[-1] <= 4 * self.period:
            return dict.fromkeys(sectors, self._spare_count)
        found = {s: depths.get(self.labelling.label(s, ground, ring.width, self.period), 0) for s in sectors}
        return {sector: depth for sector, depth in found.items() if depth}

    @property
    def _spare_count(self) -> int:
        return (2 * self._depth + 4) * (self.copies if self.rings else 1)

    def widened(self, rings: Rings) -> "Series":
        ring = rings.at(self.next_width(rings))
        depths = self._depths(ring) if self._is_guided(rings) else None
        count = sum(depths.values()) if depths and self.widths[-1] > 4 * self.period else self._spare_count
        return replace(self, rings=(*self.rings, ring.lowest(count, depths)), omitted=rings.omitted(ring.width))
