"""The low levels of exact rings of growing width. They are the cheapest method, so they come first.

A model of spins has a second cut, along the diagonal. Both get a first look, and the finer one then grows.
"""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice
from math import inf
from typing import Any, ClassVar, cast

from ...core import ConformalData, deadline, seconds_left
from ...core.evidence import Evidence, RingHints, is_finer
from ...models import Chain
from ...prepare import diagonal_rings, rings_for, sharpenable
from ...rings import DIAGONAL, FEWEST_LEVELS, NEAR_TIE, evidence_of_levels
from ...rings.liquid import levels_apply
from ...rings.survey import ROWS, STANDARD, THOROUGH, Directions, Survey, hints_of, survey_rings
from .._method import HELPS, Forecast, Hints, Log, Method, Plan, Progress, Record, Task, Urgency

_SECONDS_PER_WORK = 3e-9
"""Until a ring has been timed."""
_GRACE = 1.0
"""Seconds for the narrowest rings, and for extrapolating those that are solved, even if the time is up."""
_GRACE_SHARE = 0.05
"""Of the time limit, on top."""
_OUTDONE, _BEHIND = 2, 6
"""A cut whose errors are so many times the other's stays behind it by this factor in work."""
_FIRST_OF_TWO = STANDARD / 8
"""The work of a first look at each of two cuts."""
_CLEAR_DRIFT = 8
"""On fewer widths, a slow power can pass for a logarithm."""


@dataclass(frozen=True, eq=False)
class _Axis:
    _survey: Survey | None


@dataclass(frozen=True, eq=False)
class _Diagonal:
    _diagonal: Survey | None


class RingLevels(Method[Any]):
    source, state_class = "rings", cast(type, _Axis)
    stages: ClassVar[tuple[str, ...]] = ("rings",)
    _cut = ""

    def __init__(self, task: Task, record: Record[Any], progress: Progress) -> None:
        super().__init__(task, record, progress)
        self._levels_apply = not isinstance(task.model, Chain) or levels_apply(task.model)
        self._count = max(task.settings.count, FEWEST_LEVELS)
        self._seconds_per_work, self._helps = _SECONDS_PER_WORK, True
        self._hints, self.evidence = RingHints(), Evidence(source=self.source)
        if survey := self._survey:
            self._adopt(survey)

    @staticmethod
    def applies(task: Task) -> bool:
        return not (isinstance(task.model, Chain) and task.model.parts)

    @property
    def _survey(self) -> Survey | None:
        return cast(Survey | None, next(iter(vars(self.state).values())))

    @cached_property
    def _rings(self) -> Directions:
        return rings_for(self.task.model, self.task.flow_settings.precision)

    @property
    def _width(self) -> int | None:
        return self.task.settings.ring_width

    def hints(self) -> Mapping[str, Any]:
        return {"axis_rings": self._hints, "ring_levels": self.evidence.cft}

    def _other_cut(self, hints: Hints) -> tuple[ConformalData | None, RingHints]:
        return hints.diagonal_levels, hints.diagonal_rings

    def _is_outdone(self, hints: Hints) -> bool:
        own, other = self.evidence.cft, self._other_cut(hints)[0]
        is_enough = other and len(other.errors) == self.task.settings.count
        is_enough = is_enough and other and other.largest_error < self.task.ring_accuracy
        return is_finer(other, own, 1 if is_enough else _OUTDONE)

    def plan(self, hints: Hints) -> Plan | None:
        task, survey, width, (stage,) = self.task, self._survey, self._width, self.stages
        if self.log.has_stopped(stage):
            return None
        if not survey or any(series.count < self._count for series in survey.series.values()):
            return Plan(stage, Urgency.FIRST_LOOK, self._first_look, least_seconds=_GRACE)
        if hints.irrelevant and hints.irrelevant != survey.irrelevant:
            return Plan("", Urgency.AT_ONCE, partial(self._adopt, replace(survey, irrelevant=hints.irrelevant)))
        # A rule that no seed enters says how far rings settle, since the flow takes its verdict and pins from them.
        may_settle = self._levels_apply and task.wants_rings and not (hints.is_gapped or hints.needs_sound_modes)
        behind = self._other_cut(hints)[1].work / _BEHIND
        budget = behind if self._is_outdone(hints) else max(THOROUGH, task.first_ring_work)
        limits = self._rings, width, task.ring_accuracy, budget
        if may_settle and not survey.is_settled(*limits):
            # The levels of narrow rings can move at a critical point too, so wider ones get a later turn.
            urgency = Urgency.OTHER_RINGS if survey.trend == "moving" else Urgency.CRITICAL_RINGS
            return Plan(stage, urgency, lambda: self._take(survey.settlings(*limits)))
        if self._levels_apply and width and survey.can_widen(self._rings, inf, width):
            return Plan(stage, Urgency.ASKED_WIDTH, lambda: self._take(survey.widenings(self._rings, inf, width)))
        return Plan(stage, Urgency.REFINEMENT, partial(self._refine, survey), self._forecast(survey, hints))

    def _forecast(self, survey: Survey, hints: Hints) -> Forecast:
        if hints.needs_sound_modes:
            return Forecast(self.source, obstacle="the largest rings of the liquid's sound modes are solved")
        if self._is_outdone(hints):
            return Forecast(self.source, obstacle="wider rings stopped helping")
        if not (self._levels_apply and survey.trend != "moving" and survey.best and survey.best.is_regular):
            return Forecast(self.source, obstacle="exact rings show no critical point")
        clearly_drifts = survey.trend == "drifting" and len(survey.best.widths) >= _CLEAR_DRIFT
        if clearly_drifts or survey.is_inconsistent or not self._helps:
            return Forecast(self.source, obstacle="wider rings stopped helping")
        if not survey.can_widen(self._rings, inf, None):
            return Forecast(self.source, obstacle="a wider ring does not fit the memory")
        return Forecast(self.source, self._seconds_per_work * survey.next_work(self._rings))

    def _first_look(self) -> None:
        if self._count > FEWEST_LEVELS and self.task.settings.time_limit and not self._survey:
            # Many levels take long, so a few are at hand in case the time runs out.
            self._adopt(survey_rings(self._rings, FEWEST_LEVELS))
        self._take(self._first_surveys())

    def _first_surveys(self) -> Iterator[Survey]:
        work, width = self.task.first_ring_work, self._width
        if work < inf and DiagonalLevels.applies(self.task):
            work = min(work, _FIRST_OF_TWO)
        yield (survey := survey_rings(self._rings, self._count, widest=width if work else None))
        if self._levels_apply and work == inf:
            yield from survey.widenings(self._rings, work, width)
        elif self._levels_apply and work:
            yield from survey.settlings(self._rings, width, self.task.ring_accuracy, work)

    def _refine(self, survey: Survey) -> None:
        before = self._error()
        self._take(islice(survey.widenings(self._rings, inf, None), 1))
        self._helps = self._error() * HELPS < before or before == inf

    def _error(self) -> float:
        data, survey = self.evidence.cft, self._survey
        return data.largest_error if data and survey and survey.is_resolved else inf

    def _take(self, wider: Iterator[Survey]) -> None:
        """The rings that are solved when the time is up are kept."""
        survey, begun = self._survey, time.monotonic()
        try:
            for following in wider:
                if survey:
                    self._seconds_per_work = (time.monotonic() - begun) / max(survey.next_work(self._rings), 1.0)
                survey, begun = following, time.monotonic()
                self.progress(f"exact rings of {survey.width} tensors", 1, 1)
        finally:
            if survey and survey is not self._survey:
                grace = _GRACE + _GRACE_SHARE * (self.task.settings.time_limit or 0)
                with deadline(max(seconds_left(), grace)):
                    self._adopt(survey)

    def _adopt(self, survey: Survey) -> None:
        """Extrapolate its levels."""
        task, hints = self.task, replace(hints_of(survey), work=self._rings[ROWS].work(max(survey.width, 2)))
        if not (self._cut or survey.is_settled(self._rings)):
            hints = sharpenable(hints, task.model, task.flow_settings.precision)
        if self._levels_apply:
            self.evidence = evidence_of_levels(survey, task.model, task.settings.count, task.effective, self._cut)
        if survey.has_near_tie:
            self.log |= Log(warnings=(f"{self.stages[0]}: {NEAR_TIE}",))
        self.state, self._hints = self.state_class(survey), hints


class DiagonalLevels(RingLevels):
    """For as many states, such a row is √2 longer. An integrable model's corrections are also far cleaner there."""

    stages, state_class, _cut = ("diagonal rings",), _Diagonal, DIAGONAL

    @staticmethod
    def applies(task: Task) -> bool:
        return task.wants_rings and bool(diagonal_rings(task.model))

    @cached_property
    def _rings(self) -> Directions:
        return diagonal_rings(self.task.model)

    @property
    def _width(self) -> int | None:
        return self.task.settings.diagonal_width or self.task.settings.ring_width

    def hints(self) -> Mapping[str, Any]:
        return {"diagonal_rings": self._hints, "diagonal_levels": self.evidence.cft}

    def _other_cut(self, hints: Hints) -> tuple[ConformalData | None, RingHints]:
        return hints.ring_levels, hints.axis_rings

    def _is_outdone(self, hints: Hints) -> bool:
        """Off criticality the axis alone serves the other methods."""
        if self._hints.trend == "drifting" and hints.axis_rings.trend == "steady":
            # Its errors allow for a logarithm that the axis rules out, so they cannot be compared yet.
            return False
        return hints.axis_rings.trend == self._hints.trend == "moving" or super()._is_outdone(hints)
