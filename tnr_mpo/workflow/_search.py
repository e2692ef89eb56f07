"""The whole job: cheapest first, and then more time for whichever method can improve the answer soonest."""

import time
from dataclasses import replace
from itertools import takewhile

import numpy as np

from ..report import Results
from ..survey import STANDARD
from . import _stages
from ._exact_rings import ExactRings
from ._infinite_row import InfiniteRow
from ._job import OUT_OF_TIME, Job, is_liquid
from ._renormalization import CUT_SHORT, Renormalization, attempt_of

_SEARCH_SHARES = {"boundary": 0.8, "radial": 0.9}
"""Of the time limit, by the last stage. The rest is kept for the operators and the boundary."""
_GAIN = 3
"""One more step of a method cuts its errors by about this factor at most."""


def _errors(results: Results, method: str | None = None) -> list[float]:
    """Of c and of each level that was asked for, in the answer or in one method's own data."""
    data = results.cft if method is None else getattr(results.evidence.get(method), "cft", None)
    known = [data.central_charge_error, *data.errors.tolist()] if data else []
    return known + [np.inf] * (results.settings.count + 1 - len(known))


def _promises(results: Results, method: str) -> bool:
    """Whether its next step could improve a value that falls short."""
    pairs = zip(_errors(results), _errors(results, method), strict=True)
    return any(best > (results.settings.accuracy or 0) and own <= _GAIN * best for best, own in pairs)


def _most_promising(
    job: Job, rings: ExactRings, tnr: Renormalization, share: float
) -> ExactRings | Renormalization | str:
    """The method to go on with, or why there is none."""
    results = job.results
    if results.phase.kind == "gapped" and (results.phase.ground_states or not isinstance(tnr.next_seconds(), float)):
        return "the stages asked for need no more"
    if job.time_left(share) <= 0 or results.attempts[-1].outcome == CUT_SHORT:
        return OUT_OF_TIME
    wanted: list[ExactRings | Renormalization] = [tnr] if tnr.is_needed or results.phase.kind == "gapped" else []
    if job.wants("linear") and results.phase.kind != "gapped":
        wanted += [method for method in (tnr, rings) if _promises(results, method.name)]
    if not wanted:
        return "the accuracy was met" if job.wants("linear") else "the stages asked for need no more"
    forecasts = {method: method.next_seconds() for method in wanted}
    possible = {method: seconds for method, seconds in forecasts.items() if isinstance(seconds, float)}
    timely = [method for method, seconds in possible.items() if seconds < job.time_left(share)]
    if timely:
        return min(timely, key=possible.__getitem__)
    return "the next step would not end within the time limit" if possible else str(forecasts[wanted[0]])


def _best_so_far(results: Results) -> str:
    if not (cft := results.cft):
        return f"so far: {results.phase.kind}"
    lowest = "".join(f", lowest dimension {x:.6f} +/- {cft.errors[0]:.0e}" for x in cft.dimensions[:1])
    return f"so far: c = {cft.central_charge:.6f} +/- {cft.central_charge_error:.0e}{lowest}"


def _first_pass(job: Job, rings: ExactRings, tnr: Renormalization, row: InfiniteRow, share: float) -> None:
    """Each method once, the cheapest first."""
    chosen, width, begun = job.results.chosen, job.results.settings.ring_width, time.monotonic()
    wants_rings = bool(chosen or width) or job.wants("fixed_point") or bool(job.results.flow.model.obstacle)
    if "flow" not in job.results.finished:
        if chosen:
            rings.settle(share, STANDARD)
        if wants_rings:
            rings.find_liquid(share)
        if wants_rings and rings.look_critical and not is_liquid(job.results):
            rings.settle(share)
            job.progress(_best_so_far(job.results), 1, 1)
        row.look_for_gap(share)
        tnr.skip_if_futile()
        if chosen and job.results.phase.kind == "gapped":
            # Only a chain is known to be gapped so early, and its gap matters more than its flow.
            job.finish("boundary", row.solve)
        job.finish("flow", _stages.flow, share)
    # The levels of narrow rings can move at a critical point too, so wider ones get a turn unless a gap is shown.
    if (
        wants_rings
        and "fixed_point" not in job.results.finished
        and job.results.flow.phase.kind != "gapped"
        and not is_liquid(job.results)
    ):
        rings.settle(share)
        row.look_for_gap(share)
    rings.report()
    row.measure_energy(share)
    tnr.carry_out(job, share)
    if chosen:
        job.record(attempts=(attempt_of(job.results, time.monotonic() - begun),))
    elif width:
        rings.widen_to(width)


def carry_out(job: Job) -> Results:
    if job.results.complete:
        return job.results
    rings, tnr, row = ExactRings(job), Renormalization(job), InfiniteRow(job)
    share = _SEARCH_SHARES.get(job.results.settings.until, _SEARCH_SHARES["radial"])
    if not job.results.attempts:
        _first_pass(job, rings, tnr, row, share)
    if job.results.chosen and not job.results.ended:
        while not isinstance(method := _most_promising(job, rings, tnr, share), str):
            job.progress(_best_so_far(job.results), 1, 1)
            method.refine(share)
        # A stage with no input, such as the spectra of a gapped model, counts as finished.
        skipped = [stage for stage in ("fixed_point", "linear", "radial") if job.wants(stage)]
        job.record(ended=method, finished=tuple(dict.fromkeys([*job.results.finished, *skipped])))
    with job.step("operators"):
        _stages.operators(job)
    job.finish("boundary", row.solve)
    job.record()
    return job.results


def reopened(results: Results) -> Results:
    """A run that may go on with more time or another accuracy. Only what the time limit cut is done again."""
    finished = [stage for stage in results.finished if stage not in results.cut]
    attempts = tuple(attempt for attempt in results.attempts if attempt.outcome != CUT_SHORT)
    if {"flow", "fixed_point", "linear", "radial"} & set(results.cut):
        finished, attempts = list(takewhile(lambda stage: stage not in results.cut, results.finished)), ()
    return replace(results, finished=tuple(finished), attempts=attempts, ended="", cut=())
