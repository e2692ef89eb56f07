"""Where an order parameter vanishes on the infinite row: bracketed at small χ, and then collapsed over several."""

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from ...core import Array, ConformalData, ConvergenceError, Estimate, OutOfTimeError, deadline
from ...infinite import (
    BROKEN,
    RUNGS,
    UNBROKEN,
    Branches,
    Collapse,
    Move,
    Sample,
    Symmetries,
    collapse,
    order_parameter,
    strongest_wave,
)
from ._estimate import Located
from ._family import Family
from ._kink import kink

_BRACKETS = (8, 16, 32)
_FIRST_STEPS, _STEPS = 7, 4
_SPLIT = 0.49
"""Halves would land on round numbers, at which a family may have more symmetry or a shorter cell."""
_WINDOW = (0.25, 0.5, 0.8, 1.2, 1.8)
"""From where the order ends at χ=32, in units of what that has moved since χ=16. A finite χ favours order, so the
transition lies at about the second."""
_NARROW = (-0.2, 0.05, 0.4, 0.9)
"""The same from the first collapse's place, for larger χ."""
_LARGEST_CHI = 80
_GROWTH = 2.4
"""Of the time, from one χ to the next."""
_ENOUGH = 0.05
"""A relative error of c beyond which larger χ gain little."""
_FASTEST = 1.5
"""1/ν of four-state Potts. One order parameter and one coupling cannot give more at a continuous transition."""
_STRONG = 0.7
"""Order that vanishes as a root keeps less of its size within the last bracket."""
_ROUNDING = 1e-7
"""Of log Z per tensor."""


@dataclass(eq=False)
class _Search:
    """The `ordered` branch breaks the symmetry `move`."""

    family: Family
    branches: Branches
    move: Move
    ordered: int
    samples: dict[tuple[int, float, int], Sample] = field(default_factory=dict)

    @property
    def inwards(self) -> int:
        """The direction towards the ordered end."""
        return 1 if self.ordered else -1

    def is_ordered(self, point: float, chi: int) -> bool:
        """Beyond a jump the ordered state lives on, but the other is better."""
        if self.branches.order(self.move, self.ordered, point, chi) < BROKEN:
            return False
        own, other = (self.branches.at(branch, point, chi) for branch in (self.ordered, 1 - self.ordered))
        return (
            own.log_z > other.log_z - _ROUNDING or self.branches.order(self.move, 1 - self.ordered, point, chi) > BROKEN
        )

    def _within(self, point: float) -> float:
        return min(max(point, self.branches.ends[0]), self.branches.ends[1])

    def edge(self, chi: int, guess: float, reach: float, steps: int) -> Estimate:
        """Where the order of this χ ends, and half of the last bracket."""
        self.family.progress(f"order parameter at chi={chi}", 0, 1)
        is_inside = self.is_ordered(guess, chi)
        step = -self.inwards * reach if is_inside else self.inwards * reach
        while (other := self._within(guess + step)) != guess and self.is_ordered(other, chi) == is_inside:
            guess, step = other, 2 * step
        inside, outside = (guess, other) if is_inside else (other, guess)
        while abs(inside - outside) > reach * 2.0**-steps:
            middle = inside + _SPLIT * (outside - inside)
            inside, outside = (middle, outside) if self.is_ordered(middle, chi) else (inside, middle)
        return Estimate((inside + outside) / 2, abs(inside - outside) / 2)

    def may_jump(self, edge: Estimate, width: float) -> bool:
        """Whether the order is still strong where it ends."""
        points = (self._within(edge.value + self.inwards * x) for x in (edge.error, width))
        last, inner = (self.branches.order(self.move, self.ordered, point, _BRACKETS[-1]) for point in points)
        return last > _STRONG * inner

    def measure(self, points: Sequence[float], chi: int) -> None:
        """The other branch may hold states without order at the points that are nearest its end."""
        self.family.progress(f"collapse at chi={chi}", 0, 1)
        points = sorted(set(map(self._within, points)), key=lambda point: self.inwards * point)
        for branch, own in ((self.ordered, points[::-1]), (1 - self.ordered, points[:2])):
            for point in own:
                rung, order = self.branches.at(branch, point, chi), self.branches.order(self.move, branch, point, chi)
                is_new = branch == self.ordered or order < UNBROKEN
                if rung.is_sound and is_new:
                    self.samples[branch, point, chi] = Sample(point, chi, rung.length, rung.entropy, order)

    def curves(self, dimension: float) -> dict[str, Array]:
        """They cross at the transition."""
        samples, curves = sorted(x for x in self.samples.values() if x.order > BROKEN), {}
        for chi in sorted({x.chi for x in samples}):
            curves[f"chi = {chi}"] = np.array(
                [(x.point, x.order * x.length**dimension) for x in samples if x.chi == chi]
            )
        return curves


def _is_too_fast(found: Collapse) -> bool:
    return found.inverse_nu.value - found.inverse_nu.error > _FASTEST


def _collapses(search: _Search, edge: float, width: float, goal: float, share: float) -> Iterator[Collapse]:
    """With ever larger χ, nearer the transition."""
    points, guess = edge + search.inwards * width * np.array(_WINDOW), edge + search.inwards * width * _WINDOW[1]
    for chi in (chi for chi in RUNGS if chi <= _LARGEST_CHI):
        begun = time.monotonic()
        search.measure(points.tolist(), chi)
        seconds = time.monotonic() - begun
        if chi < _BRACKETS[-1]:
            continue
        if found := collapse(list(search.samples.values()), guess, width):
            yield found
            if (
                _is_too_fast(found)
                or found.place.error < goal
                or found.central_charge.error < _ENOUGH * found.central_charge.value
            ):
                return
            guess = found.place.value if found.place.error < width else guess
        if _GROWTH * seconds > search.family.time_left(share):
            return
        points = guess + search.inwards * width * (_BRACKETS[-1] / chi) * np.array(_NARROW)


def _with_data(located: Located, found: Collapse, components: int) -> Located:
    """A collapse that fits no continuous transition still shows where the order ends."""
    (power, power_error), (dimension, error), charge = found.inverse_nu, found.dimension, found.central_charge
    if _is_too_fast(found) or not all(x.value > 3 * x.error for x in (charge, found.dimension, found.inverse_nu)):
        return located
    levels = np.array([*[(dimension, error)] * components, (2 - power, power_error)])
    data = ConformalData(*charge, levels[:, 0], levels[:, 1], "boundary", spins=np.zeros(len(levels)))
    beta = dimension / power
    exponents = {
        "nu": Estimate(1 / power, power_error / power**2),
        "beta": Estimate(beta, beta * float(np.hypot(error / dimension, power_error / power))),
        "eta": Estimate(2 * dimension, 2 * error),
    }
    return replace(
        located, value=found.place.value, error=found.place.error, kind="continuous", cft=data, exponents=exponents
    )


def vanishing_order(
    family: Family, branches: Branches, symmetries: Symmetries, goal: float, share: float
) -> Located | None:
    """None unless one end breaks a symmetry that the other keeps. It ends within this share of the time limit."""
    located = None
    with suppress(OutOfTimeError, ConvergenceError), deadline(family.time_left(share)):
        if not (broken := branches.broken_at_one_end(symmetries, _BRACKETS[1])):
            return None
        search, (low, high) = _Search(family, branches, *broken), branches.ends
        edge = search.edge(_BRACKETS[0], low + _SPLIT * (high - low), high - low, _FIRST_STEPS)
        width = (high - low) / 16
        for chi in _BRACKETS[1:]:
            before, edge = edge, search.edge(chi, edge.value, width, _STEPS)
            # It may stand still by chance, between two multiplets of the Schmidt values.
            width = max(abs(edge.value - before.value), 2 * edge.error, width / 8)
            located = Located(edge.value, width, "falling", {}, "order parameter")
        assert located
        if search.may_jump(edge, width) and (place := kink(family, branches, edge.value, 2 * width, share)):
            return Located(*place, "first order", {}, "boundary")
        rough = located
        for found in _collapses(search, edge.value, width, goal, share) if branches.is_hermitian else ():
            point = search.branches.ends[search.ordered]
            state, own = (
                branches.at(search.ordered, point, _BRACKETS[1]).state,
                branches.symmetries_at(point, symmetries),
            )
            components = order_parameter(state, own, strongest_wave(state, own))[1]
            located = replace(_with_data(rough, found, components), curves=search.curves(found.dimension.value))
    return located
