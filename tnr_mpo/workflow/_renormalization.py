"""TNR+ as a method of a run that chooses D. Flows grow until one is critical, and from then on its fixed point."""

import time
from collections.abc import Sequence
from dataclasses import replace
from math import inf

from ..conformal.internal import NOT_ONE_THEORY
from ..fit import FlowSettings
from ..fixed_point import LARGEST_DEFAULT_BOND_DIM
from ..flow import Flow
from ..flow.internal import doubts, opening_of, survey_of
from ..report import Attempt, Results
from ..support import flow_bytes, memory_limit
from . import _stages
from ._job import HELPS, Job, chain_record

_SMALLEST_BOND_DIM = 6
"""The least that resolves even the Ising theory to four digits."""
_LARGER_BOND_DIM, _LARGER_CHARGE = 8, 0.6
"""Above the Ising theory's c, a flow with fewer states drifts too fast for a verdict."""
_GAPPED_DRIFT = 0.4
"""Of d log(gap × L) / d log L, which is 0 at a critical point and 1 beyond the correlation length."""
_DECIDED = ("gapped", "fixed_point", "critical")
CUT_SHORT = "out of time"
_JUDGED_STEP = 6
"""Two flows are compared by their errors up to here, where a plateau would have begun."""
_GROWTH = 4
"""The power of D with which an attempt's time grows at least."""
_READING = 0.05
"""This share of the time limit is granted on top, to read the spectra off what an attempt has found."""


def stride(flow: Flow) -> int:
    """Bonds grow by whole orbits of the symmetry, and a large orbit can split into those of a prime size."""
    size = max(int(bond.orbit_counts.max()) for bond in opening_of(flow).block.symmetry.bonds)
    primes = [p for p in range(2, size + 1) if size % p == 0 and all(p % q for q in range(2, p))]
    return max(primes, default=2)


def first_bond_dim(flow: Flow) -> int:
    rings = survey_of(flow).has_shape and survey_of(flow).conformal
    least = _LARGER_BOND_DIM if rings and rings.central_charge > _LARGER_CHARGE else _SMALLEST_BOND_DIM
    return -(-least // (size := stride(flow))) * size


def _outcome(results: Results) -> str:
    if results.fixed_point and "fixed_point" not in (*results.failures, *results.cut):
        return "fixed_point"
    if (phase := results.flow.phase).kind != "gapped" and {"flow", "fixed_point"} & set(results.cut):
        return CUT_SHORT
    return "gapped, count uncertain" if phase.kind == "gapped" and phase.ground_states is None else phase.kind


def _rank(outcome: str) -> int:
    return _DECIDED.index(outcome) if outcome in _DECIDED else len(_DECIDED)


def _grade(attempt: Attempt) -> tuple[int, float]:
    """Lower is better."""
    if attempt.outcome in _DECIDED:
        return _rank(attempt.outcome), attempt.error
    return len(_DECIDED), inf if attempt.outcome == CUT_SHORT else attempt.doubt


def _size(attempt: Attempt) -> int:
    return attempt.fixed_point_dim or attempt.bond_dim


def _present_series(attempts: Sequence[Attempt]) -> Sequence[Attempt]:
    return [attempt for attempt in attempts if attempt.fixed_point_dim] or attempts


def attempt_of(results: Results, seconds: float) -> Attempt:
    flow, outcome = results.flow, _outcome(results)
    cft = next((each.cft for method, each in results.evidence.items() if each.cft and method != "rings"), None)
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
    return kind == earlier and not now * HELPS < before


def _started(best: Results, flow: Flow, sizes: tuple[int, ...]) -> Results:
    """A run with the other methods' evidence, and none from TNR+."""
    kept = {
        name: getattr(best, name)
        for name in ("preparation", "rings", "chosen", "chain", "_survey", "_liquid", "_unfinished_solve")
    }
    measurements = tuple(each for each in best.measurements if each.source != "flow")
    return Results(replace(best.settings, fixed_point_dims=sizes), flow, measurements=measurements, **kept)


def _with_larger_fixed_point(best: Results, size: int) -> Results:
    start = _started(best, best.flow, (*best.settings.fixed_point_dims * bool(best.fixed_point), size))
    notes = tuple(note for note in best.warnings if note.startswith("flow"))
    return replace(
        start, fixed_point=best.fixed_point, finished=("flow",), warnings=notes, measurements=best.measurements
    )


def _with_new_flow(best: Results, size: int) -> Results:
    steps = FlowSettings.steps if "steps" in best.chosen else best.flow.settings.steps
    again = size == best.flow.settings.bond_dim
    exponent = 0.0 if again else best.flow.settings.metric_exponent
    flow = replace(
        best.flow, settings=replace(best.flow.settings, bond_dim=size, steps=steps, metric_exponent=exponent), steps=()
    )
    # Beyond this size a solve takes many minutes, so the fixed point starts one size lower.
    solved = size - stride(flow) * (size > LARGEST_DEFAULT_BOND_DIM)
    return _started(best, best._unfinished_flow or flow, (solved,))


class Renormalization:
    """The job's results are those of the best attempt so far."""

    name = "fixed_point"

    def __init__(self, job: Job) -> None:
        self._job = job
        self._solve_seconds = inf

    @property
    def is_needed(self) -> bool:
        """Whatever the accuracy, a run seeks a fixed point while there can be one."""
        results = self._job.results
        return not results.fixed_point and (self._job.wants("fixed_point") or results.phase.kind == "undecided")

    @property
    def reason_to_step_aside(self) -> str:
        """Why a flow can add nothing at all."""
        results = self._job.results
        if results.flow.model.obstacle:
            return results.flow.model.obstacle
        if results._liquid and not results._liquid.is_plain and results.phase.kind == "critical":
            return "the flow's blocks hold neither this filling nor several kinds of mode"
        series, count = survey_of(results.flow).best, results.phase.ground_states
        if results.chain and series and count and not results.flow.steps and len(drifts := series.drifts):
            # If short rings show the gap above the known ground states, a flow can find no further ones.
            level = min(max(count // series.copies, 1), drifts.shape[1]) - 1
            return "no critical point is near" * bool(drifts[-1, level] > _GAPPED_DRIFT)
        marginal = results.rings and results.rings.marginal_coupling is not None and results.phase.kind == "critical"
        return "a marginal coupling leaves no fixed point to find" * bool(marginal)

    @property
    def obstacle(self) -> str:
        """Why no flow can reach a fixed point, if the rings show that."""
        results = self._job.results
        if survey_of(results.flow).is_inconsistent:
            return NOT_ONE_THEORY
        has_period_three = results.rings and any(period % 3 == 0 for period in survey_of(results.flow).periods)
        return "the order has a period of three, which the flow's blocks cannot hold" * bool(has_period_three)

    def skip_if_futile(self) -> None:
        """A flow that can reach no fixed point is run only if it may yet show a gap, or its steps were asked for."""
        results, flow = self._job.results, self._job.results.flow
        none = replace(flow, settings=replace(flow.settings, steps=len(flow.steps)))
        if self.reason_to_step_aside and ("steps" in results.chosen or flow.model.obstacle):
            self._job.record(flow=none, finished=(*results.finished, "flow"))
        elif "steps" in results.chosen and self.obstacle and (results.phase.kind == "critical" or not results.cft):
            self._job.record(flow=none)

    def carry_out(self, job: Job, share: float) -> None:
        """The stages of one attempt."""
        job.finish("flow", _stages.flow, share)
        begun, grows = time.monotonic(), bool(job.results.fixed_point)
        _stages.report_flow(job)
        if "flow" not in job.results.cut:
            job.finish("fixed_point", _stages.fixed_point, share)
        # If the fixed point did not grow, the spectra of the smaller one still hold.
        if not (grows and "fixed_point" in (*job.results.failures, *job.results.cut)):
            job.finish("linear", _stages.linear, share + _READING)
            job.finish("radial", _stages.radial, share + _READING)
        self._solve_seconds = time.monotonic() - begun

    def refine(self, share: float) -> None:
        job, begun = self._job, time.monotonic()
        best, size = job.results, self._next_size()
        start = (_with_larger_fixed_point if best.flow.phase.kind == "critical" else _with_new_flow)(best, size)
        trial = job.trial(start, f"D={size}")
        self.carry_out(trial, share)
        found = trial.results
        attempt = attempt_of(found, time.monotonic() - begun)
        kept = found if _grade(attempt) < min(map(_grade, best.attempts)) else best
        is_cut = attempt.outcome == CUT_SHORT and kept is best
        flow = found.flow if is_cut and best.flow.phase.kind != "critical" else None
        solve = found._unfinished_solve if is_cut else None
        job.results = replace(kept, attempts=(*best.attempts, attempt), _unfinished_flow=flow, _unfinished_solve=solve)
        job.record(chain=chain_record(job.results))

    def _next_size(self) -> int:
        """A metric can hide states that no symmetry protects, so a first flow with no verdict is tried with none."""
        results = self._job.results
        again = (
            len(results.attempts) == 1 and results.flow.phase.kind != "critical" and "metric_exponent" in results.chosen
        )
        return max(map(_size, _present_series(results.attempts))) + stride(results.flow) * (not again)

    def next_seconds(self) -> float | str:
        """How long the next step would take, or why there is none."""
        results, size = self._job.results, self._next_size()
        attempts, critical = _present_series(results.attempts), results.flow.phase.kind == "critical"
        if self.reason_to_step_aside:
            return self.reason_to_step_aside
        if results.rings and results.rings.drifting:
            return "the rings drift, so there is no fixed point to find"
        if not critical and self.obstacle:
            return self.obstacle
        if _stopped_helping(attempts):
            return "a larger D stopped helping"
        if flow_bytes(size) > memory_limit():
            return f"D={size} does not fit the memory"
        # A solve that failed says little about the time of one that works.
        if critical and not results.fixed_point:
            return 0.0
        seconds = min(attempts[-1].seconds, self._solve_seconds if critical else inf)
        return float(seconds * (size / _size(attempts[-1])) ** _GROWTH)
