"""The search along one parameter."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ...core import ConvergenceError, UnsuitableError, require_real
from ...infinite import Branches
from ...models import Chain
from .._method import Progress
from .._tasks import Workers
from ._crossings import NoCrossingError, Track, crossings, dips, stays_open
from ._estimate import Located
from ._family import Family, checked_bond_dim
from ._flows import Flows
from ._kink import kink
from ._order_parameter import vanishing_order
from ._overview import Overview
from ._result import CriticalPoint, NoTransitionError
from ._rows import End, are_alike, branches_of, differ, end_at, symmetries_inside
from ._spectroscopy import triplet_crossings
from ._twist import twisted_crossings

_MOVING = 0.057
"""The d log gap / d log L beyond which the rings' own verdict is that a level moves."""
_CLOSING, _OPENING = -1.5, 0.25
"""Beyond these no correction explains that slope: the gap closes exponentially, or it stays open."""
_MASSIVE = 0.5
"""Beyond this slope the mass makes most of a ring's gap. That will do where the boundary has shown a gap too."""
_SURE = 3
"""Error estimates by which a place must lie outside the interval."""
_ENDS_SHARE, _FLOWS_SHARE, _ROW_SHARE = 0.1, 0.65, 0.8
"""Of the time limit: for each end's verdict, up to the last flow, and up to the last χ. The rest is for the conformal
data, which the infinite row has found on its way."""
_ROW_REACH = 2e-3
"""The share of the interval to which the infinite row can place a transition."""


def _kind(track: Track, dip: bool = False) -> str:
    """A level that merely falls leaves it open whether the transition is continuous."""
    if dip and track.drift > _OPENING:
        return "crossover"
    return "first order" if track.drift < _CLOSING else "falling" if track.drift < -_MOVING else "continuous"


def _better(first: Located, second: Located) -> Located:
    """If they contradict each other, its error covers both."""
    best, apart = min(first, second, key=lambda each: each.error), abs(first.value - second.value)
    if apart < _SURE * (first.error + second.error):
        return best
    return replace(best, error=apart, consistent=False)


@dataclass(frozen=True, eq=False)
class _Search:
    """Its methods in the order of their cost. Each is tried while the place falls short of the `goal`."""

    family: Family
    flows: Flows
    overview: Overview
    ends: tuple[End, ...]
    bond_dim: int | None
    goal: float

    @property
    def _interval(self) -> tuple[float, float]:
        return float(self.overview.points[0]), float(self.overview.points[-1])

    @cached_property
    def _branches(self) -> Branches | None:
        with suppress(ConvergenceError):
            return branches_of(self.family, *self._interval, self.ends)
        return None

    def _by_twisted_rings(self) -> Located | None:
        if differ(self.ends) and not any(
            end.order and (end.order.is_ordered or end.order.unexplained) for end in self.ends
        ):
            with suppress(NoCrossingError):
                track, curves = twisted_crossings(self.family, *self._interval, self.goal)
                return Located(*track.limit, "continuous", curves, "twisted rings")
        return None

    def _by_rings(self) -> Located | None:
        overview, span = self.overview, float(np.ptp(self.overview.points))
        if overview.has_critical_phase:
            with suppress(NoCrossingError):
                track, curves = triplet_crossings(self.family, overview, self.goal)
                return Located(*track.limit, "BKT", curves)
            return None
        if (start := overview.crossing) is not None:
            with suppress(NoCrossingError):
                step, span = span / len(overview.points), max(span, 0.1 * abs(start))
                track = crossings(self.family, overview.level, start, step, span, self.goal, overview.widths[-1])
                return Located(*track.limit, _kind(track), overview.curves)
        if overview.dip and not differ(self.ends):
            with suppress(NoCrossingError):
                track = dips(self.family, overview.level, overview.dip, self.goal)
                error = max(track.limit.error, self.goal / 10)
                return Located(track.limit.value, error, _kind(track, dip=True), overview.curves, "dip")
        return None

    def _reach(self, found: Located) -> float:
        return min(2 * found.error, float(np.ptp(self.overview.points)) / len(self.overview.points))

    def _with_kink(self, rings: Located) -> Located:
        with suppress(ConvergenceError, UnsuitableError):
            if self._branches and (
                place := kink(self.family, self._branches, rings.value, self._reach(rings), _FLOWS_SHARE)
            ):
                better = Located(*place, "first order", rings.curves, "boundary")
                return better if better.error < rings.error else replace(rings, kind="first order")
        return rings

    def _with_order_parameter(self, rings: Located | None) -> Located | None:
        if not self._branches or are_alike(self.ends):
            return rings
        symmetries = symmetries_inside(self.family, *self._interval)
        if not (found := vanishing_order(self.family, self._branches, symmetries, self.goal, _ROW_SHARE)):
            return rings
        found = replace(found, curves=found.curves or self.overview.curves)
        # Rings that leave so large an error are too short to contradict anything.
        return rings if rings and rings.error < found.error and _better(rings, found).consistent else found

    def _with_flows(self, known: Located) -> Located:
        size, level = self.bond_dim or self.flows.first_bond_dim(known.value), self.overview.level
        if not (found := self.flows.matched(level, known.value, self._reach(known), size, self.goal, _FLOWS_SHARE)):
            return known
        if not self.bond_dim and found.truncation < 10 * known.error:
            found = self.flows.refined(found, level, min(self.goal, known.error), _FLOWS_SHARE)
        kind = _kind(found.track) if len(found.track.sizes) > 1 else known.kind
        # Truncation can close a flow's gap too, so only rings and boundaries can show a first-order point.
        own = Located(found.value, found.error, "falling" if kind == "first order" else kind, known.curves, "flow")
        return replace(_better(known, own), bond_dim=found.bond_dim)

    def estimate(self) -> Located:
        if found := self._by_twisted_rings():
            return found
        found = self._by_rings()
        if found and (found.error <= self.goal or found.kind == "BKT" or found.source == "dip"):
            return replace(found, source="rings")
        if (
            found
            and found.kind in ("falling", "first order")
            and (found := self._with_kink(found)).kind == "first order"
        ):
            return found
        if not found or found.error > _ROW_REACH * np.ptp(self.overview.points):
            found = self._with_order_parameter(found)
        if not found:
            return Located(np.nan, np.nan, "none", self.overview.curves)
        # A model that is too large for rings is so for the small D of a search too.
        is_for_flows = found.source == "rings" and not self.family.model(found.value).obstacle
        return self._with_flows(found) if is_for_flows else found


def _could_not_tell(overview: Overview, reason: str, near: float | None = None) -> NoTransitionError:
    low, high = overview.points[[0, -1]]
    return NoTransitionError(
        f"could not tell whether there is a transition between {low:g} and {high:g}: {reason}", "undecided", near
    )


def _unless_alike(overview: Overview, ends: Sequence[End], near: float | None = None) -> NoTransitionError | None:
    """There is no transition only if both ends are in one phase."""
    if are_alike(ends):
        return None
    if not differ(ends):
        return _could_not_tell(overview, "no levels cross, but the infinite row shows no gap at an end", near)
    low, high = overview.points[[0, -1]]
    return NoTransitionError(
        f"could not tell where the phase changes between {low:g} ({ends[0].order}) and {high:g} ({ends[1].order}); "
        "try a narrower interval",
        "undecided",
        near,
    )


def _at_a_dip(family: Family, overview: Overview, ends: Sequence[End], place: float) -> NoTransitionError:
    if doubt := _unless_alike(overview, ends, place):
        return doubt
    low, high = overview.points[[0, -1]]
    if not stays_open(family, overview.level, place):
        reason = f"the gap dips near {place:.4g}, and exact rings are too short to show whether it closes"
        return _could_not_tell(overview, reason, place)
    message = f"there is no transition between {low:g} and {high:g}, only a crossover: the gap dips near {place:.4g}"
    return NoTransitionError(f"{message}, but it does not close", "crossover", place)


def _beyond_an_end(found: Located, overview: Overview, ends: Sequence[End]) -> NoTransitionError:
    if differ(ends) and (doubt := _unless_alike(overview, ends)):
        return doubt
    low, high = overview.points[[0, -1]]
    if not min(abs(found.value - low), abs(found.value - high)) > _SURE * found.error:
        return _could_not_tell(
            overview, "levels cross beyond an end, but the place is too uncertain; widen the interval"
        )
    place = f"{found.value:.8g} +/- {found.error:.0e}"
    return NoTransitionError(
        f"no transition was found between {low:g} and {high:g}, but there is one at {place}", near=found.value
    )


def _without_crossing(family: Family, overview: Overview, ends: Sequence[End]) -> NoTransitionError:
    low, high = overview.points[[0, -1]]
    if overview.has_critical_phase and not all(end.order for end in ends):
        reason = "the model is critical over a part or all of this range, and exact rings show no end of that phase"
        return _could_not_tell(overview, reason)
    if doubt := _unless_alike(overview, ends):
        return doubt
    doubtful = {int(np.argmin(overview.slopes)), int(np.argmin(overview.gaps[:, -1]))}
    options = {"power": _MASSIVE} if doubtful <= {0, len(overview.points) - 1} else {}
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
    ends = tuple(end_at(models, x, _ENDS_SHARE * time_limit) for x in (low, high))
    goal = width / 10 * max(1.0, min(abs(low), abs(high)))
    found = _Search(models, flows, overview, ends, bond_dim, goal).estimate()
    if found.kind == "none" or not (np.isfinite(found.error) or low <= found.value <= high):
        raise _without_crossing(models, overview, ends)
    if found.kind == "crossover":
        raise _at_a_dip(models, overview, ends, found.value)
    if not low - found.error <= found.value <= high + found.error:
        raise _beyond_an_end(found, overview, ends)
    cft, kind = found.cft, found.kind
    if found.source not in ("order parameter", "boundary") and kind != "first order":
        cft = models.conformal_data((found.value,), bond_dim, options, differ(ends))
    critical = bool(cft and not cft.nearby)
    if kind in ("continuous", "falling"):
        if are_alike(ends) and not (critical and found.consistent):
            # The gap may open beyond the rings that crossed, as in a weak field.
            raise _at_a_dip(models, overview, ends, found.value)
        kind = "continuous" if cft and not cft.drifting else "undecided"
        # Levels drift too at a point that is merely near the transition.
        if cft and cft.drifting and (found.kind == "falling" or found.error < width):
            kind = "drifting"
    borne_out = critical or kind in ("first order", "BKT") or found.source == "order parameter"
    converged = bool(found.consistent and borne_out and found.error < (high - low) / 2)
    if not (low <= found.value <= high or converged):
        raise _beyond_an_end(found, overview, ends)
    counts, size = (ends[0].ground_states, ends[1].ground_states), found.bond_dim or bond_dim
    if not isinstance(models.bare(low), Chain):
        # A lattice model's boundary does not count them.
        size = size or flows.first_bond_dim(found.value)
        counts = flows.ground_states((low, high), size, _ENDS_SHARE * time_limit)
    half = min(found.error, width / 2)
    point = CriticalPoint(
        found.value,
        (found.value - half, found.value + half),
        counts,
        converged,
        flows.count,
        found.error,
        kind,
        found.source,
    )
    phases = ends[0].order, ends[1].order
    return replace(point, bond_dim=size, cft=cft, curves=found.curves, phases=phases, exponents=found.exponents)
