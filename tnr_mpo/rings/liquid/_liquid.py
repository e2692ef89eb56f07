"""A chain with conserved numbers on rings of growing size: its densities, sound modes and central charge."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ...core import Array, Estimate, memory_limit, one_blas_thread
from ..exact import LARGEST_CODE, WIDEST
from ._densities import Densities, Filling, densities_of, sectors_at
from ._laws import ConservedNumbers, Totals
from ._regression import Regression
from ._vacua import Flux, Vacua

WORKS = (3e4, 3e5, 3.5e6, 2e7)
"""The states of the largest sector, in the first pass and the later ones."""
_BYTES_PER_STATE = 250
_STEADY, _LOGARITHMIC, _MOVING, _GAPPED = 0.01, 0.08, 0.15, 0.35
"""Of -d log(strength) / d log L."""
_STEP = 3e-5
"""For derivatives by a density."""
_SETTLED = 1e-7
_NEARBY = 0.26
"""Particles per tensor. A series in the density says little of sectors that are further off."""
_OF_VACUUM, _OF_VELOCITIES, _OF_AMPLITUDES, _OF_GAPS = (2, 3), (2,), (1, 2), (1,)
"""The orders at which a slow coupling may begin to act. It moves neither the vacuum nor a current at first order."""
_RESOLVED, _LEAST_SHARE = 3, 0.9
_MOST_GAIN = 10
"""Amplitudes feel the slowest correction at first order, so one pass cuts their errors by this factor at most."""

Point = tuple[int, Totals]


@dataclass(frozen=True, eq=False)
class Liquid:
    """In tensors and time steps. `velocities` are those of the gapless modes, ascending.

    `weights` has for each law the sum of its squared amplitudes on those modes, which is its Luttinger parameter but
    for its unit. `gaps` has E(Q + step) + E(Q - step) - 2 E(Q) for the laws of the gapped modes. The densities
    of the `locked` laws are exact fractions.
    """

    energy: Estimate
    densities: tuple[Estimate, ...]
    central_charge: Estimate
    velocities: tuple[Estimate, ...]
    weights: tuple[Estimate, ...]
    gaps: dict[int, Estimate]
    widths: tuple[int, ...]
    locked: tuple[int, ...]

    @property
    def largest_error(self) -> float:
        shares = [x.error / x.value for x in (*self.velocities, max(self.weights))]
        return max(self.central_charge.error, *shares)


class _Outcome(NamedTuple):
    """It `is_final` if wider rings cannot show a liquid either."""

    liquid: Liquid | None
    is_final: bool = False


def _kinds(earlier: Array, later: Array) -> tuple[Array, Array]:
    """Which modes are gapless, and which gapped, from the slopes d log(strength) / d log L on the widest rings.

    A correction's slope dies out, a logarithm's stays small, and that of a gapped mode goes to -1.
    """
    is_dying = (np.abs(later) < 0.9 * np.abs(earlier)) & (later > -_MOVING)
    is_logarithmic = (np.abs(later) < 1.1 * np.abs(earlier)) & (np.abs(later) < _LOGARITHMIC)
    return (np.abs(later) < _STEADY) | is_dying | is_logarithmic, (later < -_GAPPED) | (
        later < np.minimum(earlier, -_MOVING)
    )


def _idle_fluxes(laws: ConservedNumbers, seen: Liquid | None) -> list[Flux]:
    if not (seen and seen.gaps):
        return [()]
    direction = np.linalg.lstsq(laws.species, laws.charges - laws.charges[0], rcond=None)[0][:, min(seen.gaps)]
    return [tuple(np.pi * quarters / 4 * np.sign(direction.round(6))) for quarters in (1, 3)]


class _Pass:
    """The fits to all sectors near the `densities` that take up to this `work`.

    What a gapped mode adds to a ring is a Fourier series in the flux of its law, which leaves the gapless modes alone.
    The mean over two values of that flux cancels three orders of it. An earlier pass has `seen` which modes those are.
    """

    def __init__(self, vacua: Vacua, densities: Densities, work: float, seen: Liquid | None) -> None:
        self._vacua, self._laws, self._work = vacua, vacua.laws, work
        self._count, self._fluxes = len(seen.velocities) if seen else len(vacua.laws), _idle_fluxes(vacua.laws, seen)
        self.densities, self._free = densities, [n for n in range(len(vacua.laws)) if n not in densities.locked]
        self._units = np.array([np.gcd.reduce(x - x[0]) for x in self._laws.charges.T])
        self.points = sorted(self._nearby(), key=lambda point: self._laws.work(*point))
        self._widths = np.array([width for width, _ in self.points], float)

    def _nearby(self) -> Iterator[Point]:
        laws, values = self._laws, self.densities.values
        for width in range(max(self._vacua.narrowest, 4), WIDEST + 1):
            if 20.0 * len(laws.charges) ** (width // 2) > self._work or len(laws.charges) ** width > LARGEST_CODE:
                return
            sectors = [x for x in sectors_at(laws, width, self.densities.locked) if laws.sizes(width)[x] > 2 * width]
            sectors.sort(key=lambda x: (round(float(np.linalg.norm((x - width * values) / self._units)), 6), x))
            # The nearest sectors say most, so further ones are solved only while they are cheap.
            for rank, totals in enumerate(sectors[: 4 * max(len(self._free), 1)]):
                is_near = np.abs((np.divide(totals, width) - values) / self._units).max() < _NEARBY
                if is_near and laws.work(width, totals) * 3 ** (rank // max(len(self._free), 1)) <= self._work:
                    yield width, totals

    def _energy(self, point: Point) -> float:
        return float(np.mean([self._vacua.at(*point, flux).energy for flux in self._fluxes]))

    def _modes(self, point: Point) -> Array:
        """``[mode, (velocity, strength, weight of each law)]``."""
        found = [self._vacua.modes(*point, flux, self._count) for flux in self._fluxes]
        return np.asarray(np.mean([np.column_stack([x.velocities, x.strengths, x.weights]) for x in found], axis=0))

    def _fit(self, values: Array, orders: Sequence[int], has_bulk: bool = False, used: Any = slice(None)) -> Regression:
        own, target = np.array([x for _, x in self.points]) / self._widths[:, None], self.densities.values
        beyond = np.zeros(len(own), bool)
        for law in self._free:
            charges = self._laws.charges[:, law]
            # The energy may have a kink at a whole or a half filling, so sectors beyond one count less.
            for special in (*np.unique(charges), (charges.max() + charges.min()) / 2):
                beyond |= ((own[:, law] - special) * (target[law] - special) <= 0) & (target[law] != special)
        offsets = ((own - target) / self._units)[:, self._free]
        return Regression(offsets[used], self._widths[used], beyond[used], values, orders, has_bulk)

    def _energies(self) -> tuple[Regression, Array]:
        """The densities that are not given are moved to the least energy. Also returns their errors."""
        values = np.array([[self._energy(point) * point[0]] for point in self.points])
        moving = [n for n, law in enumerate(self._free) if law not in self.densities.filling]
        errors, steps = np.zeros(len(self._laws)), _STEP * np.eye(len(self._free))[moving]
        for _ in range(4):
            fit = self._fit(values, _OF_VACUUM, True)
            if not moving:
                break
            slopes, doubts = np.array([fit.bulk_sum_of([1, -1], np.array([x, -x])) for x in steps])[..., 0].T / 2
            corners = [np.array([x + y, x - y, y - x, -x - y]) for x, y in product(steps, steps)]
            curvature = np.reshape([fit.bulk_sum_of([1, -1, -1, 1], x)[0] / 4 for x in corners], (len(moving),) * 2)
            if not np.linalg.eigvalsh(curvature)[0] > 0:
                return fit, errors + np.inf
            laws, inverse = [self._free[n] for n in moving], _STEP * np.linalg.inv(curvature)
            shift, errors[laws] = (-inverse @ slopes).clip(-0.1, 0.1), np.abs(inverse) @ doubts * self._units[laws]
            errors[laws] += np.abs(shift) * self._units[laws] + _STEP**2
            if np.abs(shift).max() < _SETTLED:
                break
            moved = self.densities.values.copy()
            moved[laws] += shift * self._units[laws]
            self.densities = replace(self.densities, values=moved)
        return fit, errors

    def _limits(self, fit: Regression, doubts: Array) -> list[Estimate]:
        """With what the errors of the densities add."""
        values, errors = fit.sum_of([1], np.zeros((1, len(self._free))))
        for step, doubt in zip(_STEP * np.eye(len(self._free)), (doubts / self._units)[self._free], strict=True):
            errors = np.hypot(errors, fit.sum_of([1, -1], np.array([step, -step]))[0] / (2 * _STEP) * doubt)
        return list(map(Estimate, values.tolist(), errors.tolist()))

    def _slopes(self, strengths: Array) -> Array:
        """``[earlier or later, mode]``: d log(strength) / d log L on the widest rings."""
        fit, widest = self._fit(strengths, _OF_AMPLITUDES), np.sort(self._widths)[-1 - len(self._free)]
        found = [fit.sum_of([1], np.zeros((1, len(self._free))), widest * 0.8**n)[0] for n in (2, 1, 0)]
        return np.asarray(np.diff(np.log(np.clip(found, 1e-9, None)), axis=0) / -np.log(0.8))

    def _gap(self, law: int, doubts: Array) -> Estimate:
        """Of the smallest step that changes this law."""
        step, values, used = next(x for x in self._laws.steps if x[law]), [], np.zeros(len(self.points), bool)
        for n, (width, totals) in enumerate(self.points):
            sides = [tuple((totals + sign * step).tolist()) for sign in (-1, 1)]
            if all(x in self._laws.sizes(width) for x in sides):
                used[n] = True
                values.append([sum(self._vacua.at(width, x).energy for x in sides) - 2 * self._energy((width, totals))])
        return (
            self._limits(self._fit(np.array(values), _OF_GAPS, used=used), doubts)[0]
            if len(values) > 2
            else Estimate(0, np.inf)
        )

    def _sum_rule_miss(self, modes: Array, energies: Regression, doubts: Array) -> float:
        """The share by which the modes miss the compressibility, beyond the errors of both.

        Σ weight / velocity = π / e''(density). The energy converges much faster than the modes, whose series cannot
        show that it fails where the rings are shorter than the distance between the carriers.
        """
        laws, held = self._laws, [law for law in self.densities.locked if law in self.densities.filling]
        middles = (laws.charges.max(axis=0) + laws.charges.min(axis=0)) / 2
        # A second density that can answer the first would add its own part.
        if len(self._free) != 1 or any(self.densities.values[law] != middles[law] for law in held):
            return 0.0
        law, step = self._free[0], _STEP**0.5
        curvature, error = np.ravel(energies.bulk_sum_of([1, -2, 1], np.array([[-step], [0], [step]])))
        if not curvature > _RESOLVED * error:
            return 0.0
        sums = np.sum(modes[:, :, 2 + law] / modes[:, :, 0], axis=1, keepdims=True)
        found = self._limits(self._fit(sums, _OF_AMPLITUDES), doubts)[0]
        expected = np.pi * (step * self._units[law]) ** 2 / curvature
        return max(float((abs(found.value - expected) - found.error) / expected - error / curvature), 0.0)

    def solve(self) -> _Outcome:
        if len(self.points) < 3 + 2 * len(self._free):
            return _Outcome(None)
        modes = np.array([self._modes(point) for point in self.points])
        energies, doubts = self._energies()
        # A full or an empty band has no sound mode.
        modes = modes[:, np.isfinite(modes[:, :, 0]).all(axis=0)]
        if not (modes.size and np.isfinite(doubts).all()):
            return _Outcome(None, is_final=not modes.size)
        gapless, gapped = _kinds(*self._slopes(modes[:, :, 1]))
        if not (gapless.any() and (gapless | gapped).all()):
            return _Outcome(None, is_final=bool(gapped.all()))
        kept = modes[:, gapless]
        velocities = sorted(self._limits(self._fit(kept[:, :, 0], _OF_VELOCITIES), doubts))
        weights = self._limits(self._fit(kept[:, :, 2:].sum(axis=1), _OF_AMPLITUDES), doubts)
        if not velocities[0].value > _RESOLVED * velocities[0].error:
            return _Outcome(None)
        casimir, speed = self._limits(energies, doubts)[0], np.sum(velocities, axis=0)
        charge = -6 / np.pi * casimir.value / speed[0] * len(velocities)
        error = abs(charge) * float(np.hypot(casimir.error / casimir.value, speed[1] / speed[0]))
        # Each mode adds 1 to c at least. Less shows that some ring's ground state still carried a current.
        if charge + _RESOLVED * error < _LEAST_SHARE * len(velocities):
            return _Outcome(None)
        miss = self._sum_rule_miss(modes, energies, doubts)
        weights = [Estimate(x.value, max(x.error, miss * x.value)) for x in weights]
        stiffest = np.argsort([x.value for x in weights] / self._units**2)[: gapped.sum()].tolist()
        found = Liquid(
            Estimate(*(float(x[0]) for x in energies.bulk_sum_of([1], np.zeros((1, len(self._free)))))),
            tuple(map(Estimate, self.densities.values.tolist(), doubts.tolist())),
            Estimate(float(charge), error),
            tuple(velocities),
            tuple(weights),
            {law: self._gap(law, doubts) for law in stiffest},
            tuple(sorted({width for width, _ in self.points})),
            tuple(self.densities.locked),
        )
        return _Outcome(found)


def liquids(vacua: Vacua, filling: Filling) -> Iterator[Liquid | None]:
    """What ever larger rings show. None stands for no gapless mode, or one of which they cannot tell."""
    with one_blas_thread():
        densities, seen = densities_of(vacua, filling, WORKS[-1]), None
    # The first pass is repeated, about the densities and with the fluxes that it has found.
    for work in (WORKS[0], *WORKS):
        if work * _BYTES_PER_STATE > memory_limit():
            return
        with one_blas_thread():
            found, is_final = (latest := _Pass(vacua, densities, work, seen)).solve()
        if found and seen and len(seen.velocities) == len(found.velocities):
            pairs = zip(found.weights, seen.weights, strict=True)
            weights = (Estimate(x.value, max(x.error, abs(x.value - last.value) / _MOST_GAIN)) for x, last in pairs)
            found = replace(found, weights=tuple(weights))
        densities, seen = latest.densities, found
        yield seen
        if is_final:
            return
