"""Exact rings as a method of a run. They are the cheapest, so they come first."""

import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from math import inf

from ..conformal.internal import FEWEST_LEVELS, from_rings, log_z_of, velocity_of
from ..evidence import LOG_Z, VELOCITY
from ..flow import Flow
from ..flow.internal import may_be_nonunitary, rings_of_flow, survey_of, with_survey
from ..models import Chain
from ..report import RunSettings
from ..survey import THOROUGH, Survey, survey_rings
from ._job import HELPS, Job

_SECONDS_PER_WORK = 3e-9
"""Until a ring has been timed."""


def first_survey(flow: Flow, settings: RunSettings) -> Survey:
    return survey_rings(rings_of_flow(flow), max(settings.count, FEWEST_LEVELS))


class ExactRings:
    name = "rings"

    def __init__(self, job: Job) -> None:
        self._job, self._rings = job, rings_of_flow(job.results.flow)
        self._rate, self._helps = _SECONDS_PER_WORK, True

    @property
    def _survey(self) -> Survey:
        return self._job.results._survey or survey_of(self._job.results.flow)

    @property
    def look_critical(self) -> bool:
        return self._survey.trend != "moving"

    def _take(self, wider: Iterator[Survey], share: float) -> None:
        """What is solved within this share of the time limit is kept."""
        job, survey = self._job, self._survey
        with job.step(self.name, share):
            begun = time.monotonic()
            for following in wider:
                self._rate = (time.monotonic() - begun) / max(survey.next_work(self._rings), 1.0)
                survey, begun = following, time.monotonic()
                job.progress(f"exact rings of {survey.width} tensors", 1, 1)
        job.results = replace(job.results, _survey=survey)
        self.report()

    def report(self) -> None:
        job, survey = self._job, self._survey
        flow, values = job.results.flow, {}
        gapped = flow.phase.kind == "gapped"
        data = None if gapped else from_rings(survey, job.results.settings.count, may_be_nonunitary(flow))
        if not gapped and (data or survey.is_inconsistent) and (found := survey.conformal):
            # Off criticality, the rings give the bulk of the critical point nearby.
            values = {LOG_Z: log_z_of(found, flow.model)} if found.is_stationary else {}
            if data and isinstance(flow.model, Chain):
                values[VELOCITY] = velocity_of(found.height, flow.model)
        job.results = replace(job.results, rings=data)
        job.measure(self.name, values)

    def settle(self, share: float, budget: float = THOROUGH) -> None:
        """By a rule that no accuracy or seed enters. The flow gets these rings, for its verdict and its pins."""
        job = self._job
        self._take(self._survey.settlings(self._rings, job.results.settings.ring_width, budget=budget), share)
        if self._survey is not survey_of(job.results.flow) and not job.results.fixed_point:
            job.record(flow=with_survey(job.results.flow, self._survey))

    def widen_to(self, width: int) -> None:
        self._take(self._survey.widenings(self._rings, inf, width), 1.0)

    def refine(self, share: float) -> None:
        before = self._error()
        self._take(islice(self._survey.widenings(self._rings, inf), 1), share)
        self._helps = self._error() * HELPS < before or before == inf

    def _error(self) -> float:
        return data.largest_error if (data := self._job.results.rings) else inf

    def next_seconds(self) -> float | str:
        """How long the next step would take, or why there is none."""
        if not (self.look_critical and self._survey.best and self._survey.best.is_regular):
            return "exact rings show no critical point"
        if self._survey.trend == "drifting" or self._survey.is_inconsistent or not self._helps:
            return "wider rings stopped helping"
        work = self._survey.next_work(self._rings)
        return self._rate * work if work < inf else "a wider ring does not fit the memory"
