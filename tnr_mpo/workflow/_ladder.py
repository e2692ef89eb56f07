"""Choose D: try ever larger ones until the accuracy is met, and keep the best."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from math import inf

from ..fixed_point import LARGEST_DEFAULT_BOND_DIM, can_be_steeper
from ..flow import Flow, FlowSettings
from ..flow.internal import doubts, opening_of, quick_survey, thorough_survey
from ..report import Attempt, Results
from ..support import OutOfTimeError, deadline, flow_bytes, memory_limit
from ._job import Job, Progress

_SMALLEST_BOND_DIM = 6
"""The least that resolves even the Ising theory to four digits."""
_LARGER_BOND_DIM, _LARGER_CHARGE = 8, 0.6
"""Above the Ising theory's c, a flow with fewer states drifts too fast for a verdict."""
_DECIDED = ("gapped", "fixed_point", "critical")
_JUDGED_STEP = 6
"""Two flows are compared by their errors up to here, where a plateau would have begun."""
_GROWTH = 4
"""The power of D with which an attempt's time grows at least."""
_USABLE = 0.93
"""The rest of the time limit is for reading off what an attempt that is cut short has found."""
_HELPS = 1.3
"""A smaller gain is within the scatter of the error estimates."""
_NEAR_MISS = 2.0
"""A steeper metric can gain this factor, for far less time than the next size takes."""


def stride(flow: Flow) -> int:
    """Bonds grow by whole orbits of the symmetry, and a large orbit can split into those of a prime size."""
    size = max(int(bond.orbit_counts.max()) for bond in opening_of(flow).block.symmetry.bonds)
    primes = [p for p in range(2, size + 1) if size % p == 0 and all(p % q for q in range(2, p))]
    return max(primes, default=2)


def first_bond_dim(flow: Flow) -> int:
    rings = quick_survey(flow).has_shape and quick_survey(flow).conformal
    least = _LARGER_BOND_DIM if rings and rings.central_charge > _LARGER_CHARGE else _SMALLEST_BOND_DIM
    return -(-least // (size := stride(flow))) * size


def _outcome(results: Results) -> str:
    if results.fixed_point and "fixed_point" not in results.failures:
        return "fixed_point"
    phase = results.flow.phase
    return "gapped, count uncertain" if phase.kind == "gapped" and phase.ground_states is None else phase.kind


def _rank(outcome: str) -> int:
    return _DECIDED.index(outcome) if outcome in _DECIDED else len(_DECIDED)


def _grade(attempt: Attempt) -> tuple[int, float]:
    """Lower is better."""
    if attempt.outcome in _DECIDED:
        return _rank(attempt.outcome), attempt.error
    return len(_DECIDED), inf if attempt.outcome == "out of time" else attempt.doubt


def _size(attempt: Attempt) -> int:
    return attempt.fixed_point_dim or attempt.bond_dim


def _present_series(attempts: Sequence[Attempt]) -> Sequence[Attempt]:
    """Flows grow until one is critical, and from then on its fixed points."""
    return [attempt for attempt in attempts if attempt.fixed_point_dim] or attempts


def _record_of(results: Results, outcome: str, seconds: float) -> Attempt:
    flow, cft = results.flow, results.cft
    doubt = float(doubts(flow.steps)[: _JUDGED_STEP + 1][-1])
    settings, error = flow.settings, cft.largest_error if cft else inf
    solved = max(results.settings.fixed_point_dims, default=0) * (flow.phase.kind == "critical")
    return Attempt(settings.bond_dim, settings.metric_exponent, len(flow.steps), solved, outcome, error, doubt, seconds)


def _stopped_helping(attempts: Sequence[Attempt]) -> bool:
    """Whether the last two sizes gained nothing on those before."""
    sizes = sorted(set(map(_size, attempts)))
    if len(sizes) < 3:
        return False
    (kind, now), (earlier, before) = (min(_grade(a) for a in attempts if _size(a) <= d) for d in (sizes[-1], sizes[-3]))
    return kind == earlier and not now * _HELPS < before


def _restarted(best: Results, flow: Flow, sizes: tuple[int, ...]) -> Results:
    settings = replace(best.settings, fixed_point_dims=sizes)
    return Results(settings, flow, preparation=best.preparation, rings=best.rings, chosen=best.chosen)


def _grown(best: Results, size: int) -> Results:
    """The flow has done its part, and only the fixed point grows."""
    start = _restarted(best, best.flow, (*best.settings.fixed_point_dims * bool(best.fixed_point), size))
    notes = tuple(note for note in best.warnings if note.startswith("flow"))
    return replace(start, fixed_point=best.fixed_point, finished=("flow",), warnings=notes, chain=best.chain)


def _with_new_flow(best: Results, size: int, unweighted: bool) -> Results:
    """A large fixed point starts one size lower, which is far cheaper and gives the best start for the next size."""
    old = best.flow.settings
    steps = FlowSettings.steps if "steps" in best.chosen else old.steps
    settings = replace(old, bond_dim=size, metric_exponent=0.0 if unweighted else old.metric_exponent, steps=steps)
    lower = size > LARGEST_DEFAULT_BOND_DIM and not unweighted
    return _restarted(best, Flow(best.flow.model, settings, ()), (size - stride(best.flow) * lower,))


class Ladder:
    """`checkpoint` gets each state of the first attempt, and from then on the best so far."""

    def __init__(
        self, results: Results, checkpoint: Callable[[Results], None], progress: Progress, spent: float
    ) -> None:
        self.best, self._checkpoint, self._progress = results, checkpoint, progress
        self._started = time.monotonic() - spent - sum(attempt.seconds for attempt in results.attempts)
        self._flow_seconds = 0.0

    def _time_left(self, share: float = _USABLE) -> float:
        return share * (self.best.settings.time_limit or inf) - (time.monotonic() - self._started)

    def _attempt(self, start: Results) -> None:
        begun, first = time.monotonic(), not self.best.attempts

        def report(stage: str, done: int, total: int) -> None:
            self._progress(
                f"{stage}, D={max(start.flow.settings.bond_dim, *start.settings.fixed_point_dims, 0)}", done, total
            )

        job = Job(start, self._checkpoint if first else lambda _: None, report)
        try:
            with deadline(self._time_left()):
                job.finish("flow")
                self._flow_seconds = time.monotonic() - begun
                failed = "fixed_point" in job.finish("fixed_point").failures
            # If a fixed point fails to grow, its spectra are known already.
            if not (failed and start.fixed_point):
                # With an earlier fixed point to fall back on, nothing need be kept in reserve.
                with deadline(self._time_left(1.0 if start.fixed_point else _USABLE)):
                    job.finish("radial")
            outcome = _outcome(job.results)
        except OutOfTimeError:
            # Half an attempt counts only if it has got further than any whole one.
            if not _rank(outcome := _outcome(job.results)) < _rank("" if first else _outcome(self.best)):
                outcome = "out of time"
            if first or outcome in _DECIDED:
                job.make_do(self._time_left(1.0))
        attempt = _record_of(job.results, outcome, time.monotonic() - begun)
        better = first or _grade(attempt) < min(map(_grade, self.best.attempts))
        self.best = replace(job.results if better else self.best, attempts=(*self.best.attempts, attempt))
        self._checkpoint(self.best)

    def _end(self) -> str | None:
        """Why a larger D would be of no use."""
        best, attempts, settings = self.best, self.best.attempts, self.best.settings
        rank, error = min(map(_grade, attempts))
        outcome = (*_DECIDED, None)[rank]
        if self._time_left() <= 0:
            return "the time limit was reached"
        if outcome == "gapped" or (outcome, settings.until) in (("critical", "flow"), ("fixed_point", "fixed_point")):
            return "the stages asked for need no more"
        if best.cft and best.cft.drifting:
            return "the rings drift, so there is no fixed point to find"
        if outcome == "fixed_point" and error <= (settings.accuracy or 0):
            return "the accuracy was met"
        if (
            not outcome
            and best.rings
            and any(period % 3 == 0 for period in thorough_survey(best.flow, settings.count).periods)
        ):
            return "the order has a period of three, which the flow's blocks cannot hold"
        return "a larger D stopped helping" if _stopped_helping(_present_series(attempts)) else None

    def _is_near_miss(self) -> bool:
        """Whether the fixed point that has just grown is the best so far, nearly good enough, and above rounding."""
        best, last, sizes = self.best, self.best.attempts[-1], self.best.settings.fixed_point_dims
        grown = len(sizes) > 1 and sizes[-2] < sizes[-1] and last is min(best.attempts, key=_grade)
        near = last.error < _NEAR_MISS * (best.settings.accuracy or 0)
        return bool(grown and near and best.fixed_point and can_be_steeper(best.fixed_point))

    def _next(self) -> Results | str:
        """The start of the next attempt, or why there is none."""
        best, last = self.best, self.best.attempts[-1]
        if self._is_near_miss() and last.seconds < self._time_left():
            return _grown(best, last.fixed_point_dim)
        size, critical = max(map(_size, _present_series(best.attempts))), best.flow.phase.kind == "critical"
        # A steep metric can hide states that no symmetry protects, so a flow with no verdict is tried with none.
        unweighted = not critical and len(best.attempts) == 1 and "metric_exponent" in best.chosen
        size += stride(best.flow) * (not unweighted)
        if flow_bytes(size) > memory_limit():
            return f"D={size} does not fit the memory"
        # The first solve includes work that is done once, and one in a steeper metric starts near its end.
        later = [attempt for attempt in best.attempts if attempt.fixed_point_dim][1:]
        alike = [attempt.seconds for attempt in later if attempt.fixed_point_dim == last.fixed_point_dim]
        seconds = max(alike, default=last.seconds) - self._flow_seconds * critical
        # A solve that failed says little about the time of one that works, and there is nothing to lose by trying.
        unsolved = critical and not best.fixed_point
        if not unsolved and seconds * (size / _size(last)) ** _GROWTH > self._time_left():
            # What time is left goes to a second solution at the best size.
            size = best.settings.fixed_point_dims[-1]
            repeated = [attempt.fixed_point_dim for attempt in best.attempts].count(size) > 1
            if repeated or not best.fixed_point or seconds / 2 > self._time_left():
                return "a larger D would not end within the time limit"
        return _grown(best, size) if critical else _with_new_flow(best, size, unweighted)

    def climb(self) -> Results:
        if not self.best.attempts:
            self._attempt(self.best)
        while not isinstance(following := self._end() or self._next(), str):
            self._attempt(following)
        self._checkpoint(results := replace(self.best, ended=following))
        return results
