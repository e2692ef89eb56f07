"""One answer from several methods. Nothing here solves anything."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from statistics import mode

import numpy as np

from .._conformal_data import ConformalData, source_text
from .._findings import Estimate
from .._numbers import TINY
from .._sector import sectors_of
from ._checks import checked
from ._evidence import Answer, Evidence, Measurement
from ._matching import CONFLICT, SAME_LEVEL, matches
from ._verdict import verdict

_COARSE_GRAINED = ("flow", "fixed_point")
"""Their fits change the model, which the other methods solve as it is."""


def best_estimate(offers: Mapping[str, Estimate], pinned: Collection[str] = ()) -> tuple[str, Estimate]:
    """The most precise, and the first of equals. Its error grows to cover what five of another's errors leave of
    their difference. A `pinned` value is no measurement, so it casts no doubt on others."""
    source = min(offers, key=lambda each: offers[each].error)
    value, error = offers[source]
    misses = [abs(x.value - value) - CONFLICT * x.error for each, x in offers.items() if each not in pinned]
    return source, Estimate(value, max([error, *misses]))


def _best(offers: Sequence[Measurement], conflicts: list[str], pinned: Collection[str] = ()) -> Measurement:
    by_source = {x.source: x for x in offers}
    source, best = best_estimate({x.source: Estimate(x.value, x.error) for x in offers}, pinned)
    own = by_source[source]
    for other in offers:
        if other.source not in pinned and abs(other.value - own.value) > CONFLICT * (other.error + own.error):
            conflicts.append(f"{source_text(source)} and {source_text(other.source)} disagree on {own.quantity}")
    return own._replace(error=best.error)


def _level(data: ConformalData, n: int) -> Measurement:
    return Measurement(f"the level near {data.dimensions[n]:.2f}", data.dimensions[n], data.errors[n], data.source)


def _levels(offers: Sequence[ConformalData], count: int, conflicts: list[str]) -> list[list[tuple[ConformalData, int]]]:
    """For each level, where the methods have it. The first method says which there are, as far as its list goes."""
    first, *others = offers
    levels = [[(first, n)] for n in range(len(first.dimensions))]
    top = max(first.dimensions - CONFLICT * first.errors, default=0.0)
    for other in others:
        pairs, is_longer = matches(first, other), len(levels) == len(first.dimensions)
        for n, m in pairs.items():
            levels[n].append((other, m))
        for m in sorted(set(range(len(other.dimensions))) - set(pairs.values())):
            if other.dimensions[m] + CONFLICT * other.errors[m] < top * (1 - SAME_LEVEL):
                conflicts.append(
                    f"{_level(other, m).quantity} is seen by {source_text(other.source)} alone, and left out"
                )
            elif is_longer and len(levels) < count:
                levels.append([(other, m)])
    return levels


def _roughness(data: ConformalData) -> float:
    """Of its levels. The method with the finest says which there are."""
    return float(np.mean(np.log(data.errors + TINY))) if len(data.errors) else np.inf


def _merged(offers: Sequence[ConformalData], conflicts: list[str]) -> ConformalData:
    offers = sorted(offers, key=_roughness)
    charge = _best([Measurement("c", x.central_charge, x.central_charge_error, x.source) for x in offers], conflicts)
    rows = []
    for places in _levels(offers, max(len(data.dimensions) for data in offers), conflicts):
        pinned = [data.source for data, n in places if data.pinned[n]]
        best = _best([_level(*place) for place in places], conflicts, pinned)
        # Spin and sector are taken together, from the first method that knows most of the symmetry.
        data, n = max(places, key=lambda place: (any(place[0].sectors), np.isfinite(place[0].spins[place[1]])))
        origin, place = next((each, k) for each, k in places if each.source == best.source)
        labels = data.spins[n], sectors_of(data)[n], best.source, origin.pinned[place], origin.derived[place]
        rows.append((best.value, best.error, *labels))
    columns = list(zip(*sorted(rows, key=lambda row: row[0]), strict=True)) or [()] * 7
    values, errors, spins, sectors, sources, pins, derived = columns
    data = ConformalData(
        charge.value, charge.error, np.array(values), np.array(errors), mode([*sources, charge.source])
    )
    data = replace(data, spins=np.array(spins), _sectors=sectors, sources=sources, pinned=pins, derived=derived)
    liquid = max(offers, key=lambda each: len(each.velocities))
    data = replace(data, velocities=liquid.velocities, velocity_errors=liquid.velocity_errors)
    stiffnesses = [
        Measurement("K", x.luttinger_parameter, x.luttinger_parameter_error or 0.0, x.source)
        for x in offers
        if x.luttinger_parameter is not None
    ]
    if stiffnesses:
        best = _best(stiffnesses, conflicts)
        data = replace(data, luttinger_parameter=best.value, luttinger_parameter_error=best.error)
    couplings = [each.marginal_coupling for each in offers if each.marginal_coupling is not None]
    data = replace(data, drifting=any(each.drifting for each in offers), marginal_coupling=next(iter(couplings), None))
    data = replace(data, cut=next((each.cut for each in offers if each.cut), ""))
    return replace(data, central_charge_source=charge.source, effective=any(each.effective for each in offers))


def _lacks_a_mode(data: ConformalData, exact: ConformalData, conflicts: list[str]) -> bool:
    """Each sound mode adds one to c. At a commensurate filling, a small χ can freeze one of them."""
    modes = len(exact.velocities)
    if lacks := modes > 1 and data.central_charge + CONFLICT * data.central_charge_error < modes - 1 / 2:
        conflicts.append(f"{source_text(data.source)} has too small a c for the {modes} sound modes, and is left out")
    return bool(lacks)


def combine(evidence: Sequence[Evidence]) -> Answer:
    """Each value is the most precise method's, with its error widened by what another's cannot explain."""
    conflicts: list[str] = []
    phase = verdict({each.source: each.phase for each in evidence if each.phase})
    measurements = [measurement for each in evidence for measurement in each.measurements]
    quantities = dict.fromkeys(measurement.quantity for measurement in measurements)
    values = {name: _best([x for x in measurements if x.quantity == name], conflicts) for name in quantities}
    offers = [each.cft for each in evidence if each.cft and phase.kind != "gapped"]
    exact = next((data for data in offers if data.source == "rings"), None)
    if exact and exact.has_no_fixed_point:
        # The errors of TNR+ assume one.
        offers = [data for data in offers if data.source not in _COARSE_GRAINED]
    if exact:
        offers = [data for data in offers if data is exact or not _lacks_a_mode(data, exact, conflicts)]
    offers = [checked(data, exact, conflicts) if data.source in _COARSE_GRAINED else data for data in offers]
    cft = _merged(offers, conflicts) if len(offers) > 1 else next(iter(offers), None)
    return Answer(phase, cft, values, tuple(dict.fromkeys(conflicts)))
