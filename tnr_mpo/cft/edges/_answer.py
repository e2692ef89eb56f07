"""One answer for an edge or a strip, from the fixed point, the flow and exact strips."""

from collections import Counter
from functools import cached_property
from typing import Any

import numpy as np

from ...core import Array, Estimate, UnsuitableError, warn
from ...models import Chain, Model
from ...rings.survey import ACCURACY
from ..theories import Theory
from ._bulk import Bulk
from ._chain_end import chain_end, end_terms
from ._exact_strips import exact_g, exact_levels, meets_vacuum
from ._journey import journey_of, levels_between, lowest_field
from ._lattice_edge import lattice_edge, weights_of
from ._readings import RESOLVED, StripLevels, agree, best_of, scaled
from ._results import METHODS, EdgeEntropy, StripSpectrum

_STATES = (2e4, 1e5, 6e5)
"""Of the largest exact strip or cylinder. Each is tried if the one before leaves the answer short of `_WANTED`."""
_WANTED = ACCURACY / 3
_GAIN, _SURE = 3, 3
_DESCENDANTS = (1, 2, 3, 5, 7, 11, 15, 22, 30, 42)
"""Of a primary, at each level above it."""


def check_edge(model: Model, edge: Any) -> None:
    """Refuse a bad edge before the bulk is solved."""
    model.require_row()
    if isinstance(model, Chain):
        end_terms(model, edge)
    else:
        weights_of(model, edge)


class Followed:
    """An edge with its journey, which its g and its strips share."""

    def __init__(self, bulk: Bulk, edge: Any) -> None:
        model, self.bulk = bulk.model, bulk
        self.edge = chain_end(bulk, model, edge) if isinstance(model, Chain) else lattice_edge(bulk, edge)
        if not meets_vacuum(bulk, self.edge):
            raise UnsuitableError(
                "this edge has no weight in the bulk's ground state: nothing fits it, or it holds another charge"
            )
        self.journey = journey_of(bulk, self.edge.sides)
        self.offers = {name: stay.g for name, stay in self.journey.stays.items()}

    @cached_property
    def crossing_over(self) -> list[str]:
        """The methods whose scale is too short to see where the edge goes."""
        offers = self.offers | {"strips": exact_g(self.bulk, self.edge, _STATES[0])[0]}
        unsettled = [name for name, stay in list(self.journey.stays.items())[1:] if not stay.settled]
        return [name for name, g in offers.items() if name in unsettled or not agree(g, next(iter(offers.values())))]

    @property
    def notes(self) -> tuple[str, ...]:
        methods = " and ".join(METHODS[name] for name in self.crossing_over)
        notes = [f"the edge {self.edge.label} changes beyond the reach of {methods}"] if methods else []
        if self.edge.parts > 1:
            notes.append(
                f"the end {self.edge.label} conserves an operator, so it is a sum of {self.edge.parts:g} edges"
            )
        return tuple(notes)


def _may_gain(best: float, own: float) -> bool:
    """Whether larger exact strips, which have their `own` error now, could improve on the `best`."""
    return best > _WANTED and own <= _GAIN * best


def _name(theory: Theory | None, g: Estimate) -> str:
    """Exact strips can be more precise than a theory's fitted radius."""
    known = theory.edges if theory else ()
    fits = [name for name, value in known if agree(g, Estimate(value, ACCURACY))]
    return fits[0] if len(fits) == 1 else ""


def entropy_of(followed: Followed, theory: Theory | None) -> EdgeEntropy:
    bulk, edge, stays, offers = followed.bulk, followed.edge, followed.journey.stays, dict(followed.offers)
    for most in _STATES:
        offers["strips"], converged = exact_g(bulk, edge, most)
        source, g = best_of({name: x for name, x in offers.items() if name not in followed.crossing_over})
        if not _may_gain(g.error, offers["strips"].error) or "strips" in followed.crossing_over:
            break
    if not g.error < g.value:
        raise UnsuitableError("no method resolves g: exact cylinders are too narrow, and no fixed point helps")
    if stays:
        weight, converged = lowest_field(stay := next(iter(stays.values()))), stay.settled
    else:
        own = exact_levels(bulk, edge, edge, 2, _STATES[0])
        weight = own.gaps[-1] if own else Estimate(np.nan, np.inf)
    if edge.parts > 1:
        # The operator that tells the parts apart has no weight.
        weight, theory = Estimate(0.0, 0.0), None
    stability = "marginal" if abs(weight.value - 1) < _SURE * weight.error else ("unstable", "stable")[weight.value > 1]
    if not converged:
        warn(f"the edge {edge.label} was still changing on the longest scale, so it may go elsewhere")
    return EdgeEntropy(
        edge.label,
        *scaled(g, edge.parts),
        source,
        _name(theory, g) if converged else "",
        stability if weight.error < RESOLVED else "",
        weight.value,
        edge.parts * np.array(followed.journey.g),
        followed.journey.cycles,
        {name: tuple(scaled(x, edge.parts)) for name, x in offers.items() if x.error < np.inf},
        converged,
        followed.notes,
    )


def _towers(weights: Array, errors: Array, sectors: tuple[str, ...]) -> Array:
    """A level joins the lowest primary of its sector that lies a whole number below it and has room at that level."""
    towers, taken = np.arange(len(weights)), Counter[tuple[int, int]]()
    for k, weight in enumerate(weights):
        for primary in np.flatnonzero(towers[:k] == np.arange(k)).tolist():
            level = round(apart := weight - weights[primary])
            if not 0 < level <= len(_DESCENDANTS) or sectors[primary] != sectors[k]:
                continue
            # The identity has no derivative.
            is_identity = agree(Estimate(weights[primary], errors[primary]), Estimate(0.0, ACCURACY))
            room = _DESCENDANTS[level - 1] - is_identity * (1, *_DESCENDANTS)[level - 1]
            if taken[primary, level] < room and agree(Estimate(apart, errors[k]), Estimate(level, ACCURACY)):
                towers[k] = primary
                taken[primary, level] += 1
                break
    return towers


def _weights(found: StripLevels) -> tuple[list[float], list[float]]:
    return [found.lowest.value + x.value for x in found.gaps], [found.lowest.error + x.error for x in found.gaps]


def _combined(offers: dict[str, StripLevels]) -> tuple[StripLevels, tuple[str, ...]]:
    """StripLevels are matched in their order, which is complete in each method."""
    source, lowest = best_of({name: x.lowest for name, x in offers.items()})
    count = max(len(x.gaps) for x in offers.values())
    best = [best_of({name: x.gaps[k] for name, x in offers.items() if k < len(x.gaps)}) for k in range(count)]
    best = best[: int(np.argmin([gap.error < RESOLVED for _, gap in best] + [False]))]
    sectors = (*(offers["strips"].sectors if "strips" in offers else ()), *[""] * count)
    order = np.argsort([round(gap.value, 7) for _, gap in best], kind="stable").tolist()
    gaps, labels = tuple(best[k][1] for k in order), tuple(sectors[k] for k in order)
    return StripLevels(lowest, gaps, labels, next(iter(offers.values())).converged), (
        source,
        *(best[k][0] for k in order[1:]),
    )


def strip_between(left: Followed, right: Followed, count: int) -> StripSpectrum:
    bulk, skipped = left.bulk, {*left.crossing_over, *right.crossing_over}
    if max(left.edge.parts, right.edge.parts) > 1:
        # Only exact strips hold all parts.
        skipped = set(left.journey.stays)
    offers = {
        name: levels_between(stay, right.journey.stays[name], count)
        # The flow comes first, since the edges have reached it without a change of gauge.
        for name, stay in reversed(left.journey.stays.items())
        if name in right.journey.stays and name not in skipped
        # Fits move an edge's marginal coupling. Only a strip between an edge and its mirror image does not feel that.
        if not bulk.has_marginal_fields or ("strips" in skipped and left is right and stay.station.has_mirror)
    }
    for most in () if "strips" in skipped else _STATES:
        if exact := exact_levels(bulk, left.edge, right.edge, count, most):
            offers["strips"] = exact
            if not _may_gain(*(max(_weights(x)[1][:2], default=np.inf) for x in (_combined(offers)[0], exact))):
                break
    found, sources = _combined(offers) if offers else (None, ())
    if not (found and found.gaps and found.lowest.error < RESOLVED):
        raise UnsuitableError("no method resolves this strip: exact ones are too narrow, and no fixed point helps")
    if not found.converged:
        warn("an edge of this strip was still changing on the longest scale, so it may go elsewhere")
    weights, errors = map(np.array, _weights(found))
    return StripSpectrum(
        left.edge.label,
        right.edge.label,
        weights,
        errors,
        found.sectors,
        _towers(weights, errors, found.sectors),
        sources,
        {name: _weights(x) for name, x in offers.items()},
        found.converged,
        tuple(dict.fromkeys(left.notes + right.notes)),
    )
