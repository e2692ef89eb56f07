"""What exact rings say of a model. It shares no error with the flow."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core import TINY, Array, Estimate, memory_limit, one_blas_thread
from ...core.extrapolation import SLOWEST_POWER
from ..exact import WIDEST, Rings, is_near_tie
from ._conformal import Conformal, conformal_data
from ._multiplet import closing_multiplet
from ._series import Series

ROWS, COLUMNS = "rows", "columns"
QUICK, STANDARD, THOROUGH = 2.5e6, 4e8, 1.2e9
"""The work of the widest ring, for a survey of a fraction of a second, one or two seconds, or several."""
ACCURACY = 2.5e-4
"""The error of c and the dimensions that will do, unless the user asks for another."""
_STEADY = 0.01
"""A smaller d log Δ / d log L is what slow irrelevant corrections leave at these widths."""
_MOVING = 0.057
"""That is 4% for each doubling, a little more than a flow's plateau may move."""
_LOGARITHM = 0.2
"""1 / log(L/L₀) falls like the power 1 / log(L/L₀). This allows for an L₀ down to a twentieth of a site."""
_SAME = 1e-8
"""Rows that a lattice symmetry relates agree to the eigensolver's tolerance."""
_FEWEST = 4
"""Rings up to this width are solved even if they exceed a quick budget."""

Directions = Mapping[str, Rings]
"""A model's `ROWS`, and its `COLUMNS` unless it is a chain."""


@dataclass(frozen=True, eq=False)
class Survey:
    """Data only. Where a lattice symmetry makes the columns `alike` to the rows, `series` leaves them out.

    Another method may have measured the dimension of the leading `irrelevant` operator.
    """

    series: dict[str, Series]
    alike: bool = False
    irrelevant: Estimate | None = None

    def along(self, direction: str) -> Series | None:
        found = self.series.get(ROWS if self.alike else direction)
        return found if found and len(found.widths) > 1 else None

    @cached_property
    def direction(self) -> str:
        """Of rows and columns, those that have settled best."""
        return min(self.series, key=lambda each: _shares(self.along(each))[:3].sum(), default=ROWS)

    @property
    def best(self) -> Series | None:
        return self.along(self.direction)

    @property
    def width(self) -> int:
        return max((ring.width for series in self.series.values() for ring in series.rings), default=0)

    @property
    def copies(self) -> int:
        return self.best.copies if self.best else 1

    @property
    def periods(self) -> tuple[int, ...]:
        return tuple(series.period if (series := self.along(each)) else 1 for each in (ROWS, COLUMNS))

    @property
    def trend(self) -> str:
        """Of the lowest level: ``"steady"``, slowly ``"drifting"``, or ``"moving"`` as off criticality."""
        if self.best and self.best.is_regular and closing_multiplet(self.best):
            return "drifting"
        if not self.best or len(drifts := np.abs(self.best.drifts[:, 0])) < 2 or not drifts[-1] < _MOVING:
            return "moving"
        logs = np.log(self.best.widths[-len(drifts) :])
        growth = np.log(drifts[-1] / (drifts[-2] + TINY) + TINY) / (logs[-1] - logs[-2])
        # A correction dies, a relevant coupling grows at least as L, and a marginal one does neither. Where there can
        # be one, only a correction that dies as 1/L or faster can be told from it.
        if drifts[-1] < _STEADY or growth < -1 or (growth < -SLOWEST_POWER and self._is_below_one):
            return "steady"
        if growth > 1 and drifts[-1] > 2 * _STEADY:
            return "moving"
        return "steady" if self._measured and self._measured.falls_as_a_power else "drifting"

    @property
    def has_shape(self) -> bool:
        """Deep in a gapped phase a level moves as fast as the width, and gaps say nothing of an aspect ratio."""
        return bool(self.best and len(self.best.drifts) and abs(self.best.drifts[-1, 0]) < 1 / 2)

    @property
    def _is_below_one(self) -> bool:
        return bool(self._measured and self._measured.central_charge.real + 3 * self._measured.central_charge_error < 1)

    @cached_property
    def _measured(self) -> Conformal | None:
        crossing = self.along(COLUMNS if self.direction == ROWS else ROWS)
        power = self.irrelevant and Estimate(self.irrelevant.value - 2, self.irrelevant.error)
        with one_blas_thread():
            return conformal_data(self.best, crossing, power) if self.best else None

    @cached_property
    def conformal(self) -> Conformal | None:
        """The data that the rings would have if the model is critical.

        One more ring can upset an extrapolation. If the levels still stand still, what the narrower rings gave holds.
        """
        own = self._of_all_rings
        if self.is_resolved or self.trend == "moving":
            return own
        series = {
            direction: replace(each, rings=tuple(ring for ring in each.rings if ring.width < self.width))
            for direction, each in self.series.items()
        }
        narrower = replace(self, series=series)
        earlier = narrower.conformal if narrower.trend != "moving" else None
        return earlier if earlier and earlier.is_resolved else own

    @property
    def is_resolved(self) -> bool:
        """Whether the extrapolation of all rings gives c and a level."""
        return bool(self._of_all_rings and self._of_all_rings.is_resolved)

    @cached_property
    def _of_all_rings(self) -> Conformal | None:
        if not ((found := self._measured) and self.best) or self.trend != "drifting" or found.marginal is not None:
            return found
        # With a logarithm, a level still has to move by its drift over the local power of 1/L, and c by the square.
        share = float(np.abs(self.best.drifts[-1, 0])) / _LOGARITHM
        charge_error = max(found.central_charge_error, abs(found.central_charge) * share**2)
        return replace(
            found, central_charge_error=charge_error, errors=np.maximum(found.errors, np.abs(found.dimensions) * share)
        )

    @property
    def is_inconsistent(self) -> bool:
        """Whether the levels stand still, and yet cannot be those of one theory."""
        return self.trend == "steady" and bool(self.conformal and not self.conformal.is_one_theory)

    @property
    def gram(self) -> Array | None:
        """The squared lengths of a step along a row and along a column, for a tensor of unit area."""
        if not (found := self.conformal):
            return None
        lengths = np.array([1, found.height.value**2 + found.shear**2]) / found.height.value
        return lengths if self.direction == ROWS else lengths[::-1]

    @property
    def has_near_tie(self) -> bool:
        return bool(self.best and self.best.labelling.is_complex and is_near_tie(self.best.fitting[-1].logs))

    def _following(self, rings: Directions) -> tuple[float, int, str]:
        """The work, width and direction of the cheapest ring that is still to come."""
        widths = {each: series.next_width(rings[each]) for each, series in self.series.items()}
        fitting = {each: w <= WIDEST and 2 * rings[each].bytes(w) < memory_limit() for each, w in widths.items()}
        return min(
            ((rings[each].work(w) if fitting[each] else np.inf, w, each) for each, w in widths.items()),
            default=(np.inf, 0, ROWS),
        )

    def next_work(self, rings: Directions) -> float:
        return self._following(rings)[0]

    def can_widen(self, rings: Directions, budget: float, widest: int | None) -> bool:
        work, width, _ = self._following(rings)
        is_affordable = work <= max(budget, THOROUGH if width <= _FEWEST else 0)
        return bool(np.isfinite(work) and is_affordable and width <= (widest or WIDEST))

    def widenings(self, rings: Directions, budget: float, widest: int | None = None) -> Iterator["Survey"]:
        """Ever wider ones, whose rings take up to `budget`. Each has all directions that are equally dear."""
        survey = self
        while survey.can_widen(rings, budget, widest):
            work, width, direction = survey._following(rings)
            survey = replace(
                survey, series=survey.series | {direction: survey.series[direction].widened(rings[direction])}
            )
            if survey._following(rings)[:2] != (work, width):
                yield survey

    def widened(self, rings: Directions, budget: float, widest: int | None = None) -> "Survey":
        return [self, *self.widenings(rings, budget, widest)][-1]

    def is_settled(
        self, rings: Directions, widest: int | None = None, accuracy: float = ACCURACY, budget: float = THOROUGH
    ) -> bool:
        """Rings grow for about a second in any case, and then until the data have this accuracy."""
        if not self.can_widen(rings, budget, widest):
            return True
        return self.next_work(rings) > STANDARD and self.meets(accuracy)

    def settlings(
        self, rings: Directions, widest: int | None = None, accuracy: float = ACCURACY, budget: float = THOROUGH
    ) -> Iterator["Survey"]:
        """Wider ones, until one `is_settled`."""
        survey, wider = self, self.widenings(rings, budget, widest)
        while not survey.is_settled(rings, widest, accuracy, budget):
            yield (survey := next(wider))

    def settled(self, rings: Directions) -> "Survey":
        return [self, *self.settlings(rings)][-1]

    def meets(self, accuracy: float) -> bool:
        found, wanted = self.conformal, self.best.count if self.best else 0
        return bool(found and len(found.dimensions) == wanted and found.largest_error <= accuracy)


def _shares(series: Series | None) -> Array:
    """The relative error of each level; infinite for one that has no positive limit."""
    values, errors = np.array(series.limits).T if series else np.zeros((2, 1))
    return np.divide(errors, values, out=np.full(len(values), np.inf), where=values > 0)


def _are_alike(rows: Series, columns: Series) -> bool:
    pairs = [
        (a.logs[: a.complete].real, b.logs[: b.complete].real) for a, b in zip(rows.rings, columns.rings, strict=False)
    ]
    return any(len(a) for a, _ in pairs) and all(len(a) == len(b) and np.allclose(a, b, 0, _SAME) for a, b in pairs)


def survey_rings(rings: Directions, count: int = 8, budget: float = QUICK, widest: int | None = None) -> Survey:
    """With `count` levels above the ground state."""
    survey = Survey({direction: Series.empty(each, count) for direction, each in rings.items()}).widened(rings, 0.0)
    if COLUMNS in rings and _are_alike(survey.series[ROWS], survey.series[COLUMNS]):
        survey = Survey({ROWS: survey.series[ROWS]}, alike=True)
    return survey.widened(rings, budget, widest)
