"""The search along one parameter."""

import os
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core import Array, require_real
from .._method import Progress
from .._tasks import Workers
from ._crossings import NoCrossingError, Track, crossings, dips, stays_open
from ._family import Family, checked_bond_dim
from ._flows import Flows
from ._overview import Overview
from ._result import CriticalPoint, NoTransitionError
from ._spectroscopy import triplet_crossings

_MOVING = 0.057
"""The d log gap / d log L beyond which the rings' own verdict is that a level moves."""
_CLOSING, _OPENING = -1.5, 0.25
"""Beyond these no correction explains that slope: the gap closes exponentially, or it stays open."""
_MASSIVE = 0.5
"""Beyond this slope the mass makes most of a ring's gap. That will do where the boundary has shown a gap too."""
_SURE = 3
"""Error estimates by which a place must lie outside the interval."""
_ENDS_SHARE, _FLOWS_SHARE = 0.05, 0.65
"""Of the time limit: for each end's verdict, and up to the last flow. The rest is for the conformal data."""


@dataclass(frozen=True, eq=False)
class _Estimate:
    value: float
    error: float
    kind: str
    curves: dict[str, Array]
    source: str = "rings"
    bond_dim: int | None = None
    consistent: bool = True


def _kind(track: Track, dip: bool = False) -> str:
    """A level that merely falls leaves it open whether the transition is continuous."""
    if dip and track.drift > _OPENING:
        return "crossover"
    return "first order" if track.drift < _CLOSING else "falling" if track.drift < -_MOVING else "continuous"


@dataclass(frozen=True, eq=False)
class _Search:
    family: Family
    flows: Flows
    overview: Overview
    bond_dim: int | None
    goal: float

    def _crossing(self, start: float) -> _Estimate:
        overview, span = self.overview, float(np.ptp(self.overview.points))
        step = span / len(overview.points)
        span = max(span, 0.1 * abs(start))
        track = crossings(self.family, overview.level, start, step, span, self.goal, overview.widths[-1])
        rings = _Estimate(*track.limit, _kind(track), overview.curves)
        if rings.error <= self.goal:
            return rings
        reach = min(2 * rings.error, step)
        if rings.kind in ("falling", "first order"):
            from ._kink import kink

            if place := kink(self.family, rings.value, reach, _FLOWS_SHARE):
                better = _Estimate(*place, "first order", rings.curves, "boundary")
                return better if better.error < rings.error else replace(rings, kind="first order")
        if rings.kind == "first order":
            return rings
        size = self.bond_dim or self.flows.first_bond_dim(rings.value)
        if not (found := self.flows.matched(overview.level, rings.value, reach, size, self.goal, _FLOWS_SHARE)):
            return rings
        if not self.bond_dim and found.truncation < 10 * rings.error:
            found = self.flows.refined(found, overview.level, min(self.goal, rings.error), _FLOWS_SHARE)
        apart = abs(found.value - rings.value)
        # Flows see further than rings, unless their fits are too rough to say where the point is.
        kind = _kind(found.track) if len(found.track.sizes) > 1 and found.error < rings.error else rings.kind
        # Truncation can close a flow's gap too, so only rings and boundaries can show a first-order point.
        kind = "falling" if kind == "first order" else kind
        best = _Estimate(found.value, found.error, kind, rings.curves, "flow") if found.error < rings.error else rings
        consistent = apart < 3 * (found.error + rings.error)
        return replace(best, error=best.error if consistent else apart, bond_dim=found.bond_dim, consistent=consistent)

    def estimate(self) -> _Estimate:
        overview = self.overview
        if overview.has_critical_phase:
            with suppress(NoCrossingError):
                track, curves = triplet_crossings(self.family, overview, self.goal)
                return _Estimate(*track.limit, "BKT", curves)
        elif (start := overview.crossing) is not None:
            with suppress(NoCrossingError):
                return self._crossing(start)
        if overview.dip and not overview.has_critical_phase:
            with suppress(NoCrossingError):
                track = dips(self.family, overview.level, overview.dip, self.goal)
                return _Estimate(
                    track.limit.value, max(track.limit.error, self.goal / 10), _kind(track, dip=True), overview.curves
                )
        return _Estimate(np.nan, np.nan, "none", overview.curves)


def _could_not_tell(overview: Overview, reason: str, near: float | None = None) -> NoTransitionError:
    low, high = overview.points[[0, -1]]
    return NoTransitionError(
        f"could not tell whether there is a transition between {low:g} and {high:g}: {reason}", "undecided", near
    )


def _at_a_dip(family: Family, overview: Overview, place: float) -> NoTransitionError:
    low, high = overview.points[[0, -1]]
    if not stays_open(family, overview.level, place):
        reason = f"the gap dips near {place:.4g}, and exact rings are too short to show whether it closes"
        return _could_not_tell(overview, reason, place)
    message = f"there is no transition between {low:g} and {high:g}, only a crossover: the gap dips near {place:.4g}"
    return NoTransitionError(f"{message}, but it does not close", "crossover", place)


def _beyond_an_end(found: _Estimate, overview: Overview) -> NoTransitionError:
    low, high = overview.points[[0, -1]]
    if not min(abs(found.value - low), abs(found.value - high)) > _SURE * found.error:
        return _could_not_tell(
            overview, "levels cross beyond an end, but the place is too uncertain; widen the interval"
        )
    place = f"{found.value:.8g} +/- {found.error:.0e}"
    return NoTransitionError(
        f"no transition was found between {low:g} and {high:g}, but there is one at {place}", near=found.value
    )


def _without_crossing(family: Family, overview: Overview, ends: tuple[int | None, int | None]) -> ValueError:
    low, high = overview.points[[0, -1]]
    if overview.has_critical_phase and ends == (None, None):
        reason = "the model is critical over a part or all of this range, and exact rings show no end of that phase"
        return _could_not_tell(overview, reason)
    if ends[0] != ends[1] and (overview.has_critical_phase or None not in ends):
        counts = " and ".join("no known number" if count is None else str(count) for count in ends)
        return _could_not_tell(
            overview,
            f"the ends are in different phases, with {counts} of ground states, but no crossing of levels was found "
            "between them; try a narrower interval",
        )
    doubtful = {int(np.argmin(overview.slopes)), int(np.argmin(overview.gaps[:, -1]))}
    is_open_at_ends = doubtful <= {0, len(overview.points) - 1} and None not in ends
    options = {"power": _MASSIVE} if is_open_at_ends else {}
    if all(stays_open(family, overview.level, float(overview.points[n]), **options) for n in doubtful):
        return NoTransitionError(f"there is no transition between {low:g} and {high:g}: the gap stays open throughout")
    return _could_not_tell(overview, "no levels cross, but exact rings are too short to show that the gap stays open")


def find_critical_point(
    family: Callable[[float], Any],
    low: float,
    high: float,
    bond_dim: int | None = None,
    *,
    width: float = 1e-5,
    time_limit: float = 300.0,
    out: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> CriticalPoint:
    """Find the transition between `low` and `high`, where a scaled gap does not change with the size.

    Parameters
    ----------
    family
        Gives the model, array or chain for a value of the parameter.
    low, high
        The ends of the interval.
    bond_dim
        That of the flows. By default it is chosen, and raised while that helps.
    width, time_limit
        The search goes on until the error is a tenth of `width`, or relative to a value above one, or until so many
        seconds are nearly up.
    out
        A folder in which slow rings and flows are kept, so that a repeated search goes on where it stopped.
    executor, workers, progress
        As for `scan`. Flows that do not depend on each other run at once.
    **options
        Those of `coarse_grain`.

    Returns
    -------
    CriticalPoint
        With the ``value``, its ``error``, the ``kind`` of transition and the conformal data ``cft``.

    Raises
    ------
    NoTransitionError
        A `ValueError`, if none was found. Its ``kind`` says whether there is none, or the search could not tell.

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> found = tm.find_critical_point(tm.models.ising, 0.4, 0.5, 4, width=1e-2, steps=12)
    >>> round(found.value, 2)
    0.44
    """
    low, high = sorted((require_real("low", low), require_real("high", high)))
    width = require_real("width", width, 1e-14 * max(abs(low), abs(high)))
    if low == high:
        raise ValueError(f"low and high must differ, got {low:g} for both")
    bond_dim = checked_bond_dim(bond_dim, options)
    models = Family(family, time_limit, Path(out) if out else None, progress or (lambda *_: None))
    flows, overview = Flows(models, Workers(executor, workers), options), Overview.of(models, low, high)
    found = _Search(models, flows, overview, bond_dim, width / 10 * max(1.0, min(abs(low), abs(high)))).estimate()
    if not (np.isfinite(found.error) or low <= found.value <= high):
        found = replace(found, kind="none")
    if found.kind == "crossover":
        raise _at_a_dip(models, overview, found.value)
    is_outside = found.kind != "none" and not low <= found.value <= high
    if is_outside and not low - found.error <= found.value <= high + found.error:
        raise _beyond_an_end(found, overview)
    size = bond_dim or flows.first_bond_dim(low if found.kind == "none" else found.value)
    ends = flows.ground_states((low, high), size, _ENDS_SHARE * time_limit)
    if found.kind == "none":
        raise _without_crossing(models, overview, ends)
    cft = None if found.kind == "first order" else models.conformal_data((found.value,), bond_dim, options)
    kind, critical = found.kind, bool(cft and not cft.nearby)
    if (
        kind in ("continuous", "falling")
        and not (critical and found.consistent)
        and ends[0] == ends[1]
        and None not in ends
    ):
        # The gap may open beyond the rings that crossed, as in a weak field.
        raise _at_a_dip(models, overview, found.value)
    if kind in ("continuous", "falling") and cft:
        kind = "drifting" if cft.drifting else "continuous"
    elif kind in ("continuous", "falling"):
        kind = "undecided"
    borne_out = critical or kind in ("first order", "BKT")
    half, converged = (
        min(found.error, width / 2),
        bool(found.consistent and borne_out and found.error < (high - low) / 2),
    )
    if is_outside and not converged:
        raise _beyond_an_end(found, overview)
    located = found.value, (found.value - half, found.value + half), ends, converged, flows.count, found.error
    return CriticalPoint(*located, kind, found.source, found.bond_dim or size, cft, found.curves)
