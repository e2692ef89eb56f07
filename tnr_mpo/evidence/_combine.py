"""One answer from several methods. Nothing here solves anything."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import mode

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..conformal import ConformalData
from ..conformal.internal import SOURCES
from ..flow import Phase
from ..support import TINY
from ._evidence import Answer, Evidence, Measurement

_VERDICTS = ("gapped", "critical", "undecided")
"""By precedence. A gap rests on the infinite boundary, which sees lengths that no ring does."""
_CONFLICT = 5
"""No method should miss the truth by more than so many of its error estimates."""
_SAME_LEVEL = 0.05
"""Levels with one spin that are closer than this share are taken for one, even if their errors say otherwise."""


def _best(offers: Sequence[Measurement], conflicts: list[str], pinned: Sequence[bool] = ()) -> Measurement:
    """The most precise, and the first of equals. A `pinned` value is no measurement, so it casts no doubt on others."""
    best = min(offers, key=lambda offer: offer.error)
    others = [x for n, x in enumerate(offers) if x is not best and not (pinned and pinned[n])]
    for other in others:
        if abs(other.value - best.value) > _CONFLICT * (other.error + best.error):
            conflicts.append(f"{SOURCES[best.source]} and {SOURCES[other.source]} disagree on {best.quantity}")
    return best._replace(error=max([best.error, *(abs(x.value - best.value) - _CONFLICT * x.error for x in others)]))


def _charges(sector: str) -> dict[str, str]:
    """Those with a name of TeNPy's, which all methods share. Conjugate levels are degenerate, so signs are left out."""
    parts = (part.partition("=") for part in sector.split())
    return {name: value.lstrip("+-") for name, sign, value in parts if sign and name not in ("k", "q", "Q", "Z")}


def _matches(first: ConformalData, other: ConformalData) -> dict[int, int]:
    """For levels of the first, the other's with the same spin and charges. Positions in a sorted list do not count."""
    apart = np.abs(np.subtract.outer(first.dimensions, other.dimensions))
    reach = np.maximum(_CONFLICT * np.add.outer(first.errors, other.errors), _SAME_LEVEL * other.dimensions)
    spins = np.abs(np.subtract.outer(np.abs(first.spins), np.abs(other.spins)))
    allowed = (apart <= reach) & ~(spins > 1 / 4)
    for n, own in enumerate(map(_charges, first.sectors)):
        allowed[n] &= np.array([all(_charges(x).get(k, q) == q for k, q in own.items()) for x in other.sectors], bool)
    pairs = zip(*linear_sum_assignment(np.where(allowed, apart**2, 1e6)), strict=True)
    return {int(n): int(m) for n, m in pairs if allowed[n, m]}


def _level(data: ConformalData, n: int) -> Measurement:
    return Measurement(f"the level near {data.dimensions[n]:.2f}", data.dimensions[n], data.errors[n], data.source)


def _levels(offers: Sequence[ConformalData], count: int, conflicts: list[str]) -> list[list[tuple[ConformalData, int]]]:
    """For each level, where the methods have it. The first method says which there are, as far as its list goes."""
    first, *others = offers
    levels = [[(first, n)] for n in range(len(first.dimensions))]
    top = max(first.dimensions - _CONFLICT * first.errors, default=0.0)
    for other in others:
        matches, is_longer = _matches(first, other), len(levels) == len(first.dimensions)
        for n, m in matches.items():
            levels[n].append((other, m))
        for m in sorted(set(range(len(other.dimensions))) - set(matches.values())):
            if other.dimensions[m] + _CONFLICT * other.errors[m] < top * (1 - _SAME_LEVEL):
                conflicts.append(f"{_level(other, m).quantity} is seen by {SOURCES[other.source]} alone, and left out")
            elif is_longer and len(levels) < count:
                levels.append([(other, m)])
    return levels


def _merged(offers: Sequence[ConformalData], conflicts: list[str]) -> ConformalData:
    offers = sorted(offers, key=lambda data: np.mean(np.log(np.r_[data.central_charge_error, data.errors] + TINY)))
    charge = _best([Measurement("c", x.central_charge, x.central_charge_error, x.source) for x in offers], conflicts)
    rows = []
    for places in _levels(offers, max(len(data.dimensions) for data in offers), conflicts):
        pinned = {data.source: data.pinned[n] for data, n in places}
        best = _best([_level(*place) for place in places], conflicts, list(pinned.values()))
        # Spin and sector are taken together, from the first method that knows most of the symmetry.
        data, n = max(places, key=lambda place: (any(place[0].sectors), np.isfinite(place[0].spins[place[1]])))
        rows.append((best.value, best.error, data.spins[n], data.sectors[n], best.source, pinned[best.source]))
    values, errors, spins, sectors, sources, flags = zip(*sorted(rows, key=lambda row: row[0])) if rows else [()] * 6  # noqa: B905
    data = ConformalData(
        charge.value, charge.error, np.array(values), np.array(errors), mode([*sources, charge.source])
    )
    data = replace(data, spins=np.array(spins), sectors=sectors, sources=sources, pinned=flags)
    liquid = max(offers, key=lambda each: len(each.velocities))
    names = "velocities", "velocity_errors", "luttinger_parameter", "luttinger_parameter_error"
    data = replace(data, **{name: getattr(liquid, name) for name in names})
    return replace(data, central_charge_source=charge.source, effective=any(each.effective for each in offers))


def combine(evidence: Sequence[Evidence]) -> Answer:
    """Each value is the most precise method's, with its error widened by what another's cannot explain."""
    conflicts: list[str] = []
    verdicts = [each.phase for each in evidence if each.phase] or [Phase("undecided", "no method has given a verdict")]
    phase = min(verdicts, key=lambda verdict: _VERDICTS.index(verdict.kind))
    measurements = [measurement for each in evidence for measurement in each.measurements]
    quantities = dict.fromkeys(measurement.quantity for measurement in measurements)
    values = {name: _best([x for x in measurements if x.quantity == name], conflicts) for name in quantities}
    offers = [each.cft for each in evidence if each.cft and phase.kind != "gapped"]
    # A drift means that there is no fixed point, and the other methods' errors assume one.
    offers = [data for data in offers if data.has_no_fixed_point] or offers
    cft = _merged(offers, conflicts) if len(offers) > 1 else next(iter(offers), None)
    return Answer(phase, cft, values, tuple(dict.fromkeys(conflicts)))
