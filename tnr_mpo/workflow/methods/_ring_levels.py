"""The low levels of exact rings of growing width. They are the cheapest method, so they come first."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice
from math import inf
from typing import Any

from ...core import deadline, seconds_left
from ...core.evidence import Evidence, RingHints
from ...models import Chain
from ...prepare import rings_for, sharpenable
from ...rings import FEWEST_LEVELS, evidence_of_levels
from ...rings.liquid import levels_apply
from ...rings.survey import Directions, Survey, hints_of, survey_rings
from .._method import HELPS, Forecast, Hints, Method, Plan, Progress, Record, Task, Urgency

_SECONDS_PER_WORK = 3e-9
"""Until a ring has been timed."""
_GRACE = 1.0
"""Seconds for the narrowest rings, and for extrapolating those that are solved, even if the time is up."""
_GRACE_SHARE = 0.05
"""Of the time limit, on top."""


@dataclass(frozen=True, eq=False)
class _Rings:
    _survey: Survey | None


class RingLevels(Method[_Rings]):
    source, stages, state_class = "rings", ("rings",), _Rings

    def __init__(self, task: Task, record: Record[_Rings], progress: Progress) -> None:
        super().__init__(task, record, progress)
        self._levels_apply = not isinstance(task.model, Chain) or levels_apply(task.model)
        self._count = max(task.settings.count, FEWEST_LEVELS)
        self._seconds_per_work, self._helps = _SECONDS_PER_WORK, True
        self._hints, self.evidence = RingHints(), Evidence(source=self.source)
        if survey := self.state._survey:
            self._adopt(survey)

    @staticmethod
    def applies(task: Task) -> bool:
        return not (isinstance(task.model, Chain) and task.model.parts)

    @cached_property
    def _rings(self) -> Directions:
        return rings_for(self.task.model, self.task.flow_settings.precision)

    def hints(self) -> Mapping[str, Any]:
        return {"rings": self._hints, "ring_levels": self.evidence.cft}

    def plan(self, hints: Hints) -> Plan | None:
        task, survey = self.task, self.state._survey
        if self.log.has_stopped("rings"):
            return None
        if not survey or any(series.count < self._count for series in survey.series.values()):
            return Plan("rings", Urgency.FIRST_LOOK, self._first_look, least_seconds=_GRACE)
        width = task.settings.ring_width
        # A rule that no seed enters says how far rings settle, since the flow takes its verdict and pins from them.
        may_settle = self._levels_apply and task.wants_rings and not (hints.is_gapped or hints.needs_sound_modes)
        if may_settle and not survey.is_settled(self._rings, width, task.ring_accuracy):
            # The levels of narrow rings can move at a critical point too, so wider ones get a later turn.
            urgency = Urgency.OTHER_RINGS if survey.trend == "moving" else Urgency.CRITICAL_RINGS
            return Plan("rings", urgency, lambda: self._take(survey.settlings(self._rings, width, task.ring_accuracy)))
        if self._levels_apply and width and survey.can_widen(self._rings, inf, width):
            return Plan("rings", Urgency.ASKED_WIDTH, lambda: self._take(survey.widenings(self._rings, inf, width)))
        return Plan("rings", Urgency.REFINEMENT, partial(self._refine, survey), self._forecast(survey, hints))

    def _forecast(self, survey: Survey, hints: Hints) -> Forecast:
        if hints.needs_sound_modes:
            return Forecast(self.source, obstacle="the largest rings of the liquid's sound modes are solved")
        if not (self._levels_apply and survey.trend != "moving" and survey.best and survey.best.is_regular):
            return Forecast(self.source, obstacle="exact rings show no critical point")
        if survey.trend == "drifting" or survey.is_inconsistent or not self._helps:
            return Forecast(self.source, obstacle="wider rings stopped helping")
        if not survey.can_widen(self._rings, inf, None):
            return Forecast(self.source, obstacle="a wider ring does not fit the memory")
        return Forecast(self.source, self._seconds_per_work * survey.next_work(self._rings))

    def _first_look(self) -> None:
        if self._count > FEWEST_LEVELS and self.task.settings.time_limit and not self.state._survey:
            # Many levels take long, so a few are at hand in case the time runs out.
            self._adopt(survey_rings(self._rings, FEWEST_LEVELS))
        self._take(self._first_surveys())

    def _first_surveys(self) -> Iterator[Survey]:
        work, width = self.task.first_ring_work, self.task.settings.ring_width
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
        data, survey = self.evidence.cft, self.state._survey
        return data.largest_error if data and survey and survey.is_resolved else inf

    def _take(self, wider: Iterator[Survey]) -> None:
        """The rings that are solved when the time is up are kept."""
        survey, begun = self.state._survey, time.monotonic()
        try:
            for following in wider:
                if survey:
                    self._seconds_per_work = (time.monotonic() - begun) / max(survey.next_work(self._rings), 1.0)
                survey, begun = following, time.monotonic()
                self.progress(f"exact rings of {survey.width} tensors", 1, 1)
        finally:
            if survey and survey is not self.state._survey:
                grace = _GRACE + _GRACE_SHARE * (self.task.settings.time_limit or 0)
                with deadline(max(seconds_left(), grace)):
                    self._adopt(survey)

    def _adopt(self, survey: Survey) -> None:
        """Extrapolate its levels."""
        task, hints = self.task, hints_of(survey)
        if not survey.is_settled(self._rings):
            hints = sharpenable(hints, task.model, task.flow_settings.precision)
        if self._levels_apply:
            self.evidence = evidence_of_levels(survey, task.model, task.settings.count, task.effective)
        self.state, self._hints = _Rings(survey), hints
