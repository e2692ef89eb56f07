"""Exact rings as a method of a run. They are the cheapest, so they come first."""

import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from math import inf

from ..conformal.internal import (
    FEWEST_LEVELS,
    LiquidData,
    bulk_of,
    from_rings,
    joined,
    levels_apply,
    liquid_passes,
    log_z_of,
)
from ..evidence import LOG_Z, VELOCITY
from ..flow import Flow
from ..flow.internal import may_be_nonunitary, rings_of_flow, survey_of, with_survey
from ..models import Chain
from ..report import ChainRecord, RunSettings
from ..support import ConformalData
from ..survey import ACCURACY, THOROUGH, Survey, survey_rings
from ._job import HELPS, Job, is_liquid

_SECONDS_PER_WORK = 3e-9
"""Until a ring has been timed."""


def first_survey(flow: Flow, settings: RunSettings) -> Survey:
    return survey_rings(rings_of_flow(flow), max(settings.count, FEWEST_LEVELS))


def _with_liquid(record: ChainRecord, liquid: LiquidData | None) -> ChainRecord:
    for name in set(liquid.values if liquid else ()) & {"density", "magnetization"}:
        assert liquid is not None
        record = replace(record, **dict(zip((name, f"{name}_error"), liquid.values[name], strict=True)))  # type: ignore[arg-type]
    gaps = liquid.gaps if liquid else {}
    return replace(
        record, mode_gaps={x: gap[0] for x, gap in gaps.items()}, mode_gap_errors={x: gap[1] for x, gap in gaps.items()}
    )


class ExactRings:
    name = "rings"

    def __init__(self, job: Job) -> None:
        self._job, self._rings = job, rings_of_flow(job.results.flow)
        self._apply = not isinstance(model := job.results.flow.model, Chain) or levels_apply(model)
        self._rate, self._helps = _SECONDS_PER_WORK, True

    @property
    def _survey(self) -> Survey:
        return self._job.results._survey or survey_of(self._job.results.flow)

    @property
    def look_critical(self) -> bool:
        return self._apply and self._survey.trend != "moving"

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

    @property
    def _levels(self) -> ConformalData | None:
        flow = self._job.results.flow
        return (
            from_rings(self._survey, self._job.results.settings.count, may_be_nonunitary(flow)) if self._apply else None
        )

    def report(self) -> None:
        job, survey, values = self._job, self._survey, {}
        model, gapped = job.results.flow.model, job.results.flow.phase.kind == "gapped"
        liquid = None if gapped else job.results._liquid
        data = None if gapped else joined(self._levels, liquid)
        # Off criticality, the rings give the bulk of the critical point nearby.
        is_stationary = bool(survey.conformal and survey.conformal.is_stationary)
        if data:
            log_z, velocity = bulk_of(model, survey, data, liquid)
            values = {LOG_Z: log_z} if is_stationary or (liquid and data is liquid.cft) else {}
            values |= {VELOCITY: velocity} if velocity else {}
        elif self._apply and not gapped and survey.is_inconsistent and survey.conformal and is_stationary:
            values = {LOG_Z: log_z_of(survey.conformal, model)}
        job.results = replace(job.results, rings=data)
        job.measure(self.name, values)
        if job.results.chain:
            job.record(chain=_with_liquid(job.results.chain, liquid if data else None))

    def find_liquid(self, share: float) -> None:
        """Where the levels have the answer, a quick search adds the Luttinger parameter."""
        job, levels = self._job, self._levels
        if isinstance(chain := job.results.flow.model, Chain) and job.results.flow.phase.kind != "gapped":
            with job.step(self.name, share):
                for found in liquid_passes(
                    chain, job.results.settings.count, ACCURACY, bool(levels and not levels.drifting)
                ):
                    job.results = replace(job.results, _liquid=found)
                    job.progress(f"sound modes of up to {found.widths[-1]} tensors" if found else "sound modes", 1, 1)
            self.report()

    def settle(self, share: float, budget: float = THOROUGH) -> None:
        """By a rule that no accuracy or seed enters. The flow gets these rings, for its verdict and its pins."""
        job = self._job
        if not self._apply:
            return
        self._take(self._survey.settlings(self._rings, job.results.settings.ring_width, budget=budget), share)
        if self._survey is not survey_of(job.results.flow) and not job.results.fixed_point:
            job.record(flow=with_survey(job.results.flow, self._survey))

    def widen_to(self, width: int) -> None:
        if self._apply:
            self._take(self._survey.widenings(self._rings, inf, width), 1.0)

    def refine(self, share: float) -> None:
        before = self._error()
        self._take(islice(self._survey.widenings(self._rings, inf), 1), share)
        self._helps = self._error() * HELPS < before or before == inf

    def _error(self) -> float:
        return data.largest_error if (data := self._job.results.rings) and self._survey.is_resolved else inf

    def next_seconds(self) -> float | str:
        """How long the next step would take, or why there is none."""
        if is_liquid(self._job.results):
            return "the largest rings of the liquid's sound modes are solved"
        if not (self.look_critical and self._survey.best and self._survey.best.is_regular):
            return "exact rings show no critical point"
        if self._survey.trend == "drifting" or self._survey.is_inconsistent or not self._helps:
            return "wider rings stopped helping"
        work = self._survey.next_work(self._rings)
        return self._rate * work if work < inf else "a wider ring does not fit the memory"
