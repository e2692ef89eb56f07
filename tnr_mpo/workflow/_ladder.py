"""Choose D: try ever larger ones until the accuracy is met, and keep the best."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from math import inf

from ..flow import Flow
from ..flow.internal import doubts, opening_of
from ..report import Attempt, Results
from ..report.internal import STAGES
from ..support import OutOfTimeError, deadline, flow_bytes, memory_limit
from ._job import Job, Progress

SMALLEST_BOND_DIM = 6
"""The least that resolves even the Ising theory to four digits."""
_MILDER = 0.5
"""The factor on the metric's exponent for a second try: a steep metric can hide states that no symmetry protects."""
_JUDGED_STEP = 6
"""Two flows are compared by their errors up to here, where a plateau would have begun."""
_GROWTH = 5
"""The power of D with which an attempt's time grows at least."""
_HELPS = 1.3
"""A smaller gain is within the scatter of the error estimates."""


def _stride(flow: Flow) -> int:
    """Bonds grow by whole orbits of the symmetry."""
    return max(2, *(int(bond.orbit_counts.max()) for bond in opening_of(flow).block.symmetry.bonds))


def first_bond_dim(flow: Flow) -> int:
    return -(-SMALLEST_BOND_DIM // (stride := _stride(flow))) * stride


def _grade(attempt: Attempt) -> tuple[int, float]:
    """Lower is better."""
    order = ("gapped", "fixed_point", "flow", "critical")
    return (order.index(attempt.outcome), attempt.error) if attempt.outcome in order else (len(order), attempt.doubt)


def _record_of(results: Results, seconds: float, in_time: bool) -> Attempt:
    flow, cft = results.flow, results.cft
    outcome = cft.source if cft and cft.source != "rings" else flow.phase.kind
    if outcome == "gapped" and flow.phase.ground_states is None:
        outcome = "gapped, count uncertain"
    doubt = float(doubts(flow.steps)[: _JUDGED_STEP + 1][-1])
    settings, error = flow.settings, cft.largest_error if cft else inf
    outcome = outcome if in_time else "out of time"
    return Attempt(settings.bond_dim, settings.metric_exponent, len(flow.steps), outcome, error, doubt, seconds)


def _stopped_helping(attempts: Sequence[Attempt]) -> bool:
    """Whether the last two sizes gained nothing on those before."""
    sizes = sorted({attempt.bond_dim for attempt in attempts})
    if len(sizes) < 3:
        return False
    (kind, now), (earlier, before) = (
        min(_grade(a) for a in attempts if a.bond_dim <= d) for d in (sizes[-1], sizes[-3])
    )
    return kind == earlier and not now * _HELPS < before


class Ladder:
    """`checkpoint` gets each state of the first attempt, and from then on the best so far."""

    def __init__(
        self, results: Results, checkpoint: Callable[[Results], None], progress: Progress, spent: float
    ) -> None:
        self.best, self._checkpoint, self._progress = results, checkpoint, progress
        self._started = time.monotonic() - spent - sum(attempt.seconds for attempt in results.attempts)

    @property
    def _left(self) -> float:
        return (self.best.settings.time_limit or inf) - (time.monotonic() - self._started)

    def _attempt(self, start: Results) -> None:
        begun, first, in_time = time.monotonic(), not self.best.attempts, True

        def report(stage: str, done: int, total: int) -> None:
            self._progress(f"{stage}, D={start.flow.settings.bond_dim}", done, total)

        job = Job(start, self._checkpoint if first else lambda _: None, report)
        try:
            with deadline(self._left):
                job.finish("radial")
        except OutOfTimeError:
            in_time = False
            if first:
                job.make_do()
        attempt = _record_of(job.results, time.monotonic() - begun, in_time)
        better = first or _grade(attempt) < min(map(_grade, self.best.attempts)) and in_time
        self.best = replace(job.results if better else self.best, attempts=(*self.best.attempts, attempt))
        self._checkpoint(self.best)

    def _next(self) -> dict[str, float] | str:
        """The settings of the next attempt, or why there is none."""
        best, attempts, settings = self.best, self.best.attempts, self.best.settings
        last, (kind, error) = attempts[-1], min(map(_grade, attempts))
        if last.outcome == "out of time":
            return "the time limit was reached"
        if kind == 0 or (kind <= 3 and STAGES.index(settings.until) < STAGES.index("linear")):
            return "the verdict is clear"
        if best.cft and best.cft.drifting:
            return "the rings drift, so there is no fixed point to find"
        if kind == 1 and error <= (settings.accuracy or 0):
            return "the accuracy was met"
        if kind > 3 and best.rings and any(period % 3 == 0 for period in best.flow.survey.periods):
            return "the order has a period of three, which the flow's blocks cannot hold"
        if _stopped_helping(attempts):
            return "a larger D stopped helping"
        if kind > 3 and len(attempts) == 1 and "metric_exponent" in best.chosen:
            size, exponent = last.bond_dim, last.metric_exponent * _MILDER
        else:
            size, exponent = last.bond_dim + _stride(best.flow), best.flow.settings.metric_exponent
        if flow_bytes(size) > memory_limit():
            return f"D={size} does not fit the memory"
        if last.seconds * (size / last.bond_dim) ** _GROWTH > self._left:
            return f"D={size} would not end within the time limit"
        return {"bond_dim": size, "metric_exponent": exponent}

    def climb(self) -> Results:
        if not self.best.attempts:
            self._attempt(self.best)
        while not isinstance(following := self._next(), str):
            self._attempt(self.best.begun_again(**following))
        self._checkpoint(results := replace(self.best, ended=following))
        return results
