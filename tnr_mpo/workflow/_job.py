"""The whole job: the most urgent step of any method, and then refinements while the answer falls short."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from math import inf
from typing import Any

from ..core import ConformalData, OutOfTimeError, check_deadline, collected_warnings, deadline
from ..report import Results
from ..report.internal import STAGES
from ..tnr.flow import read_out
from ._choice import most_promising
from ._method import EXPECTED, Hints, Log, Method, Plan, Progress, Task, Urgency
from ._records import log_of, record_for, with_evidence, with_method_states


def logged(stage: str, work: Callable[[], None], seconds: float) -> Log:
    """Carry out work that may warn, fail, or be cut after so many seconds. What it has recorded stays."""
    log = Log((stage,))
    with collected_warnings() as caught:
        try:
            with deadline(seconds):
                check_deadline()
                work()
        except OutOfTimeError:
            log = replace(log, cut=(stage,))
        except EXPECTED as error:
            log = replace(log, failures={stage: str(error) or type(error).__name__})
    return replace(log, warnings=tuple(f"{stage}: {note}" for note in caught))


def _best_so_far(cft: ConformalData) -> str:
    lowest = "".join(f", lowest dimension {x:.6f} +/- {cft.errors[0]:.0e}" for x in cft.dimensions[:1])
    return f"so far: c = {cft.central_charge:.6f} +/- {cft.central_charge_error:.0e}{lowest}"


class Job:
    """It goes on from these `results`, and hands each new state of them to `save`. Its clock `started` earlier."""

    def __init__(
        self,
        task: Task,
        methods: Sequence[type[Method[Any]]],
        results: Results,
        started: float,
        save: Callable[[Results], None] = lambda _: None,
        progress: Progress = lambda *_: None,
    ) -> None:
        self._task, self._results, self._started, self._save, self._progress = task, results, started, save, progress
        self._methods = [each(task, record_for(each, results), self._tell) for each in methods if each.applies(task)]
        own, log = {stage for method in self._methods for stage in method.stages}, log_of(results)
        self._other_log = log.of_stages({*log.done, *log.failures} - own)
        self._is_out_of_time = bool(own & set(log.cut))
        self._shown = ""

    def finish(self) -> Results:
        self._collect()
        while step := self._next_step():
            self._carry_out(*step)
            self._collect()
        read_out(self._results.flow)
        # A stage with no input, such as the spectra of a gapped model, counts as finished.
        self._results = replace(self._results, finished=tuple(filter(self._task.wants, STAGES)))
        self._save(self._results)
        return self._results

    def _next_step(self) -> tuple[Method[Any], Plan] | None:
        hints = self._hints()
        offers = [(method, plan) for method in self._methods if (plan := method.plan(hints))]
        # Of equally urgent steps, that of the method which is listed first.
        offers.sort(key=lambda offer: offer[1].urgency)
        is_searching = self._task.chosen and not self._results.ended
        if not is_searching or (offers and offers[0][1].urgency < Urgency.REFINEMENT):
            return next((offer for offer in offers if not offer[1].forecast), None)
        refinements = [(method, plan, plan.forecast) for method, plan in offers if plan.forecast]
        seconds = 0.0 if self._is_out_of_time else self._seconds_left(self._task.search_share)
        position, reason = most_promising([forecast for *_, forecast in refinements], self._task, hints, seconds)
        if position is not None:
            return refinements[position][:2]
        self._results = replace(self._results, ended=reason)
        return self._next_step()

    def _hints(self) -> Hints:
        given = {name: hint for method in self._methods for name, hint in method.hints().items()}
        return Hints(self._results.answer, self._results.evidence, bool(self._results.ended), **given)

    def _seconds_left(self, share: float) -> float:
        """Of this share of the time limit."""
        return share * (self._task.settings.time_limit or inf) - (time.monotonic() - self._started)

    def _carry_out(self, method: Method[Any], plan: Plan) -> None:
        if not plan.stage:
            return plan.work()
        seconds = max(self._seconds_left(plan.share or self._task.search_share), plan.least_seconds)
        log = logged(plan.stage, plan.work, seconds)
        method.log |= log
        self._is_out_of_time |= bool(log.cut)

    def _tell(self, stage: str, done: int, total: int) -> None:
        """From within a step, which has changed a state at most."""
        self._results = with_method_states(
            self._results, [method.record() for method in self._methods], self._other_log
        )
        self._save(self._results)
        self._progress(stage, done, total)

    def _collect(self) -> None:
        records = [method.record() for method in self._methods]
        self._results = with_evidence(with_method_states(self._results, records, self._other_log), records)
        self._save(self._results)
        if (cft := self._results.answer.cft) and (text := _best_so_far(cft)) != self._shown:
            self._shown = text
            self._progress(text, 1, 1)
