"""Which densities a chain takes, and which chemical potentials give a filling. Densities are per tensor."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from ...core import Array
from ._laws import ConservedNumbers, Totals
from ._vacua import Vacua

Filling = Mapping[int, float]
"""The density of each law that is fixed."""

_MOST_BOUND = 4
"""Particles that may bind into one. Where a ring prefers to mix sectors that are further apart, it separates."""
_CHEAP = 2e4
_PERIODS = (1, 2, 3, 4)
_LASTING = 0.15
"""The share of a ring's gap that a straight line in 1/L must leave, for a density to be locked."""
_SAME = 1e-8


class Hull(NamedTuple):
    """The cheapest mixture of a ring's sectors: its densities, the slopes of its energy along the fixed laws, and how
    many particles lie between its sectors."""

    densities: Array
    potentials: Array
    span: int


def _hull(vacua: Vacua, width: int, filling: Filling) -> Hull:
    """In a gap, the potentials are those of its middle. At a band's end they lie one unit beyond it."""
    sectors, laws = list(vacua.laws.sizes(width)), list(filling)
    energies, totals = np.array([vacua.at(width, each).energy for each in sectors]), np.array(sectors)
    rows, wanted = np.vstack([np.ones(len(sectors)), totals.T[laws]]), np.r_[1, width * np.array([*filling.values()])]
    if not (found := linprog(energies, A_eq=rows, b_eq=wanted)).success:
        raise ValueError("the sites cannot hold this filling")
    potentials = []
    for step in 1e-3 * np.eye(len(wanted))[1:]:
        sides = [linprog(energies, A_eq=rows, b_eq=wanted + sign * step) for sign in (-1, 1)]
        slopes = {sign: x.eqlin.marginals @ step * 1e3 for sign, x in zip((-1, 1), sides, strict=True) if x.success}
        potentials.append(np.mean([*slopes.values()] or [0.0]) - sum(slopes))
    used = np.array([vacua.laws.species_in(width, sectors[n]) for n in np.flatnonzero(found.x > 1e-6)])
    return Hull(found.x @ totals / width, np.array(potentials), int(np.ptp(used, axis=0).sum()))


def _fitting_widths(vacua: Vacua, filling: Filling) -> list[int]:
    """The small ones that hold this filling exactly, the even ones last."""
    fitting = [w for w in vacua.small_widths() if sectors_at(vacua.laws, w, filling)]
    return sorted(fitting, key=lambda width: (width % 2 == 0, width))


def sectors_at(laws: ConservedNumbers, width: int, filling: Filling) -> list[Totals]:
    return [x for x in laws.sizes(width) if all(abs(x[n] - width * q) < _SAME for n, q in filling.items())]


def potentials_for(vacua: Vacua, filling: Filling) -> tuple[Array, bool]:
    """Those under which the ground state has this filling, roughly, and whether a symmetry makes them exact."""
    widths = _fitting_widths(vacua, filling)
    if (widest := _hull(vacua, vacua.small_widths()[-1], filling)).span > _MOST_BOUND:
        raise ValueError(
            "at this filling the chain separates into two phases: on exact rings, a mixture of two other fillings has "
            "less energy. Choose one outside that range, or leave it to a chemical potential"
        )
    if not widths:
        return widest.potentials, False
    found = _hull(vacua, widths[-1], filling).potentials
    return found, _is_symmetric(vacua, widths[-1], filling, found)


@dataclass(frozen=True, eq=False)
class Densities:
    """Those of all laws, at first roughly. The `locked` ones are exact, and those of the `filling` are given."""

    values: Array
    locked: Filling
    filling: Filling


def _neighbours(vacua: Vacua, width: int, totals: Totals) -> list[Totals]:
    return [x for step in vacua.laws.steps if (x := tuple((totals + step).tolist())) in vacua.laws.sizes(width)]


def _ground_sector(vacua: Vacua, width: int, densities: Array, filling: Filling) -> Totals | None:
    """By descent from the sector nearest these densities."""
    if not (allowed := sectors_at(vacua.laws, width, filling)):
        return None
    best, last = min(allowed, key=lambda x: float(np.linalg.norm(x - width * densities))), None
    while best != last and vacua.laws.work(width, best) < _CHEAP:
        offers = [best, *(x for x in _neighbours(vacua, width, best) if x in allowed)]
        best, last = min(offers, key=lambda x: round(vacua.at(width, x).energy, 8)), best
    return best if best == last else None


def _is_symmetric(vacua: Vacua, width: int, centre: Filling, potentials: Array | float = 0.0) -> bool:
    """Whether the energies under these potentials are even about these densities."""
    laws = list(centre)
    energies = {x: vacua.at(width, x).energy - np.sum(potentials * np.array(x)[laws]) for x in vacua.laws.sizes(width)}
    images = {
        x: tuple(round(2 * width * centre[n]) - y if n in centre else y for n, y in enumerate(x)) for x in energies
    }
    return all(abs(energies.get(images[x], np.inf) - energy) < _SAME for x, energy in energies.items())


def _plateau(vacua: Vacua, law: int, grounds: Mapping[int, Totals]) -> float | None:
    """The density at which a gap to both sides holds this law, if there is one."""
    for period in _PERIODS:
        widths = np.array([width for width in grounds if width % period == 0][-2:])
        if len(widths) < 2 or np.ptp([grounds[width][law] / width for width in widths]) > _SAME:
            continue
        gaps = np.full((2, 2), 1e3)
        for n, width in enumerate(widths.tolist()):
            for other in _neighbours(vacua, width, own := grounds[width]):
                if change := other[law] - own[law]:
                    cost = (vacua.at(width, other).energy - vacua.at(width, own).energy) / abs(change)
                    gaps[int(change > 0), n] = min(gaps[int(change > 0), n], cost)
        if np.all(np.diff(gaps * widths)[:, 0] / np.diff(widths) > _LASTING * np.abs(gaps[:, 1])):
            return float(grounds[widths[1]][law] / widths[1])
    return None


def densities_of(vacua: Vacua, filling: Filling, most_work: float) -> Densities:
    """A given filling is locked too, if five rings within this work hold it exactly."""
    laws, width = vacua.laws, vacua.small_widths()[-1]
    values, locked, grounds = _hull(vacua, width, filling).densities, {}, {}
    for other in range(vacua.narrowest, 2 * width):
        if found := _ground_sector(vacua, other, values, filling):
            grounds[other] = found
    for law, middle in enumerate((laws.charges.max(axis=0) + laws.charges.min(axis=0)) / 2):
        reach = _SAME if law in filling else np.ptp(laws.charges[:, law])
        if abs(values[law] - middle) * width <= reach and _is_symmetric(vacua, width, {law: middle}):
            locked[law] = float(middle)
        elif law not in filling and (density := _plateau(vacua, law, grounds)) is not None:
            locked[law] = density
    both = {**locked, **filling}
    sectors = [sectors_at(laws, w, both) for w in range(vacua.narrowest, 25)] if filling else []
    if sum(any(laws.work(vacua.narrowest + n, x) < most_work for x in own) for n, own in enumerate(sectors)) > 4:
        locked = both
    values[list(both)] = list(both.values())
    return Densities(values, locked, filling)
