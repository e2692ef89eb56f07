"""TNR+: a flow, its fixed point, and their spectra. Where D is left to it, flows grow until one is critical or another
method has levels to guide the solver, and from then on the fixed point."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from math import inf
from typing import Any

from ...core import ConformalData, Estimate, OutOfTimeError, flow_bytes, memory_limit, warn
from ...core.evidence import VELOCITY, Evidence, KnownLevels
from ...report import Attempt, OperatorRecord, RunSettings
from ...rings import NOT_ONE_THEORY
from ...tnr.fit import FlowSettings
from ...tnr.fixed_point import LARGEST_DEFAULT_BOND_DIM, FixedPoint, find_fixed_point, fixed_point_of_size
from ...tnr.flow import (
    SMALLEST_BOND_DIM,
    Flow,
    awaits_gap_search,
    check_start,
    critical_part,
    first_bond_dim,
    guide_of,
    has_guide,
    hints_in,
    is_spent,
    next_step,
    stride,
    with_hints,
    with_known_levels,
)
from ...tnr.network import measure_geometry
from ...tnr.spectra import (
    LinearSpectrum,
    RadialSpectrum,
    flow_velocity,
    leading_irrelevant,
    linear_spectrum,
    nearby_theory,
    of_spectra,
    spectrum_for_fields,
)
from .._method import EXPECTED, HELPS, Forecast, Hints, Log, Method, Plan, Progress, Record, Task, Urgency
from ._attempts import CUT_SHORT, attempt_of, grade, present_series, stopped_helping
from ._operators import operators_of, with_names

_GAPPED_DRIFT = 0.4
"""Of d log(gap × L) / d log L, which is 0 at a critical point and 1 beyond the correlation length."""
_FLOW_GROWTH, _SOLVER_GROWTH = 4, 6
"""The powers of D with which an attempt's time grows at least."""
_FINEST_OPE = 1e-5
"""The radial eigenvectors get no correction for their rank, so a larger D gains little beyond this."""
_READING = 0.05
"""This share of the time limit is granted on top, to read the spectra off what an attempt has found."""


@dataclass(frozen=True, eq=False)
class _Tensors:
    settings: RunSettings
    flow: Flow
    attempts: tuple[Attempt, ...]
    fixed_point: FixedPoint | None = None
    linear: LinearSpectrum | None = None
    radial: RadialSpectrum | None = None
    operators: OperatorRecord | None = None
    nearby: ConformalData | None = None
    _unfinished_flow: Flow | None = None
    _unfinished_solve: FixedPoint | None = None


class Renormalization(Method[_Tensors]):
    """Its state is that of the attempt under way, and its record that of the best one so far."""

    source, state_class = "flow", _Tensors
    stages = ("flow", "velocity", "fixed_point", "linear", "radial", "operators")

    def __init__(self, task: Task, record: Record[_Tensors], progress: Progress) -> None:
        super().__init__(task, record, progress)
        self._best: Record[_Tensors] | None = None
        self._label, self._seconds, self._solve_seconds = "", dict[str, float](), inf
        self._fields_spectrum: tuple[FixedPoint, RadialSpectrum] | None = None

    @staticmethod
    def applies(task: Task) -> bool:
        return not task.is_complex

    def record(self) -> Record[_Tensors]:
        return self._best or super().record()

    def hints(self) -> Mapping[str, Any]:
        kept, flow = self.record().state, self.state.flow
        fixed, linear = kept.fixed_point, kept.linear
        has_another_shape = fixed and (fixed.square or self.task.model is not self.task.original)
        return {
            "awaits_gap_search": "flow" in self.log.done and awaits_gap_search(flow),
            "fixed_point": fixed,
            "irrelevant": kept.radial and leading_irrelevant(kept.radial),
            "shape": (linear.aspect_ratio, linear.shear) if linear and has_another_shape else None,
        }

    def plan(self, hints: Hints) -> Plan | None:
        state = self.state
        if (flow := self._with_hints(hints)) is not state.flow:
            return Plan("", Urgency.AT_ONCE, partial(self._change, flow=flow))
        if "flow" not in self.log.done and not flow.steps and (reason := self._reason_for_no_flow(hints)):
            return Plan("", Urgency.REFINEMENT, lambda: None, self._forecast(hints, reason))
        if stage := self._next_stage():
            is_guided = state.flow.phase.kind == "undecided" and not self.task.chosen
            urgency = Urgency.FLOW if stage == "flow" else Urgency.LAST if is_guided else Urgency.FIXED_POINT
            share = {"velocity": inf, "linear": _READING, "radial": _READING}.get(stage, 0) + self.task.search_share
            return Plan(stage, urgency, partial(self._carry_out, stage), share=share)
        if self.task.chosen and (self._best or not state.attempts):
            return Plan("", Urgency.FIXED_POINT, self._close_attempt)
        lacks_operators = state.fixed_point and state.radial and not (state.operators or "operators" in self.log.done)
        if lacks_operators and (hints.search_has_ended or not self._falls_short()):
            urgency = Urgency.LAST if hints.search_has_ended else Urgency.ASKED_WIDTH
            return Plan("operators", urgency, self._operators, share=1.0)
        if self.task.chosen and not hints.search_has_ended:
            return Plan("", Urgency.REFINEMENT, self._open_attempt, self._forecast(hints, self._obstacle(hints)))
        if state.operators and state.operators.fields and not state.operators.names:
            return Plan("", Urgency.LAST, partial(self._name_fields, state.operators, hints.answer.cft))
        return None

    def _change(self, **changes: Any) -> None:
        self.state = replace(self.state, **changes)

    def _tell(self, stage: str, done: int = 0, total: int = 1) -> None:
        self.progress(stage + self._label, done, total)

    def _with_hints(self, hints: Hints) -> Flow:
        """Rings that are widened after the first flow has been read change no verdict, so that a run can be repeated.
        Where they must guide the solver, the latest serve."""
        rings, gap_search = hints_in(flow := self.state.flow)
        is_read = self.state.attempts or "velocity" in self.log.done
        flow = with_hints(flow, rings if is_read else hints.rings, gap_search or hints.gap_search)
        if self.state.fixed_point or self._best or "flow" not in self.log.done or flow.phase.kind != "undecided":
            return flow
        return with_known_levels(flow, hints.rings.known_levels or _levels_of_the_row(hints))

    # The stages of one attempt

    def _next_stage(self) -> str | None:
        log, stages = self.log, ["flow", "velocity"]
        if self.state.attempts and not self._best:
            return None
        if self.task.wants("fixed_point") and not log.has_stopped("flow"):
            stages.append("fixed_point")
        # If the fixed point did not grow, the spectra of the smaller one still hold.
        if not (self.state.fixed_point and log.has_stopped("fixed_point")):
            stages += filter(self.task.wants, ["linear", "radial"])
        return next((stage for stage in stages if stage not in log.done), None)

    def _carry_out(self, stage: str) -> None:
        works = dict(
            zip(self.stages, (self._flow, self._velocity, self._fixed_point, self._linear, self._radial), strict=False)
        )
        begun = time.monotonic()
        try:
            works[stage]()
        finally:
            self._seconds[stage] = time.monotonic() - begun

    def _flow(self) -> None:
        """A run that chooses the number of steps ends them when more could change nothing."""
        flow, chosen = self.state.flow, self.task.chosen
        if chosen and not (flow.steps or self._best):
            size = first_bond_dim(flow)
            flow = replace(flow, settings=replace(flow.settings, bond_dim=size))
            self._change(flow=flow, settings=replace(self.state.settings, fixed_point_dims=(size,)))
        check_start(flow)
        self._tell("flow", len(flow.steps), flow.settings.steps)
        while len(flow.steps) < flow.settings.steps and not ("steps" in chosen and is_spent(flow)):
            self._change(flow=(flow := next_step(flow)))
            self._tell("flow", len(flow.steps), flow.settings.steps)
        self._change(flow=replace(flow, settings=replace(flow.settings, steps=len(flow.steps))))

    def _velocity(self) -> None:
        flow, self.evidence = self.state.flow, Evidence(source=self.source)
        if flow.phase.kind == "critical" and (velocity := flow_velocity(flow)):
            self.evidence = self.evidence.measured(VELOCITY, velocity)

    def _fixed_point(self) -> None:
        flow, settings, found = self.state.flow, self.state.settings, self.state.fixed_point
        # A guided solve waits its turn among the refinements, which make its guide better.
        if not has_guide(flow) or (flow.phase.kind != "critical" and self.task.chosen and not self._best):
            return
        self._tell("fixed point")
        if not (sizes := settings.fixed_point_dims):
            found = find_fixed_point(flow, square=bool(settings.prepare))
        # A fixed point that is there already has been through all sizes but the last.
        for size in sizes[max(len(sizes) - 1, 1) if found else 0 :]:
            begun = self.state._unfinished_solve
            self._change(_unfinished_solve=None)
            try:
                found = fixed_point_of_size(
                    begun or found or flow, begun.bond_dim if begun else size, bool(settings.prepare)
                )
            except OutOfTimeError as error:
                self._change(_unfinished_solve=error.reached if isinstance(error.reached, FixedPoint) else begun)
                raise
        self._change(fixed_point=found)

    def _linear(self) -> None:
        flow, fixed, count = self.state.flow, self.state.fixed_point, self.task.settings.count
        columns, rows = self.task.cell
        if part := critical_part(flow):
            self._tell("nearby theory")
            self._change(nearby=nearby_theory(flow, part, count, columns))
        if fixed or flow.phase.kind == "critical":
            self._tell("linear spectrum")
            found = linear_spectrum(fixed or flow, count)
            # The shape is reported for one of the user's tensors.
            shape = measure_geometry(guide_of(flow).early_step.block) if fixed and fixed.square else found
            aspect_ratio, shear = shape.aspect_ratio * columns / rows, shape.shear * columns / rows
            self._change(linear=replace(found, aspect_ratio=aspect_ratio, shear=shear))

    def _radial(self) -> None:
        if fixed := self.state.fixed_point:
            self._tell("radial spectrum")
            self._fields_spectrum = fixed, spectrum_for_fields(fixed, self.task.settings.count)
            self._change(radial=self._fields_spectrum[1].lowest(self.task.settings.count))

    def _operators(self) -> None:
        """For a fixed point that a run may keep. The spectra stand whether this succeeds or not."""
        fixed = self.state.fixed_point
        assert fixed
        self._tell("OPE coefficients")
        try:
            is_at_hand = self._fields_spectrum and self._fields_spectrum[0] is fixed
            spectrum = self._fields_spectrum[1] if self._fields_spectrum and is_at_hand else spectrum_for_fields(fixed)
            self._change(operators=operators_of(fixed, spectrum))
        except EXPECTED as error:
            warn(f"there are no OPE coefficients ({error})")

    def _name_fields(self, operators: OperatorRecord, cft: ConformalData | None) -> None:
        self._change(operators=with_names(operators, cft))

    # From one attempt to the next

    def _next_size(self) -> int:
        """A metric can hide states that no symmetry protects, so a first flow with no verdict is tried with none."""
        attempts, flow = self.state.attempts, self.state.flow
        size = max(attempt.size for attempt in present_series(attempts))
        solved = [attempt.fixed_point_dim for attempt in attempts if attempt.fixed_point_dim]
        if has_guide(flow) and not solved:
            return size
        if self.state.fixed_point and solved:
            return solved[-1] + stride(flow)
        if len(solved) == 1 and flow.phase.kind != "critical" and size - stride(flow) >= SMALLEST_BOND_DIM:
            # A guided start with spare states slides more easily, and a smaller solution is cheap and can grow.
            return size - stride(flow)
        is_repeated = len(attempts) == 1 and not has_guide(flow) and "metric_exponent" in self.task.chosen
        return size if is_repeated else size + stride(flow)

    def _open_attempt(self) -> None:
        best, size = self.state, self._next_size()
        self._best, self._label = self.record(), f", D={size}"
        if has_guide(best.flow):
            flow, fixed = best.flow, best.fixed_point
            sizes = (*best.settings.fixed_point_dims, size) if fixed else (size,)
            self.log = self.log.of_stages(["flow", "velocity"])
        else:
            flow, fixed = best._unfinished_flow or self._new_flow(size), None
            # Beyond this size a solve takes many minutes, so the fixed point starts one size lower.
            sizes = (size - stride(flow) if size > LARGEST_DEFAULT_BOND_DIM else size,)
            self.log = Log()
        settings = replace(best.settings, fixed_point_dims=sizes)
        self.state = _Tensors(settings, flow, best.attempts, fixed, _unfinished_solve=best._unfinished_solve)

    def _new_flow(self, size: int) -> Flow:
        settings = self.state.flow.settings
        steps = FlowSettings.steps if "steps" in self.task.chosen else settings.steps
        exponent = 0.0 if size == settings.bond_dim else settings.metric_exponent
        return replace(
            self.state.flow, settings=replace(settings, bond_dim=size, steps=steps, metric_exponent=exponent), steps=()
        )

    def _outcome(self) -> str:
        phase = self.state.flow.phase
        if self._best and "radial" in self.log.cut and self._best.state.radial:
            return CUT_SHORT
        if self.state.fixed_point and not self.log.has_stopped("fixed_point"):
            return "fixed_point"
        if phase.kind != "gapped" and {"flow", "fixed_point"} & set(self.log.cut):
            return CUT_SHORT
        return "gapped, count uncertain" if phase.kind == "gapped" and phase.ground_states is None else phase.kind

    def _close_attempt(self) -> None:
        """The better of this attempt and the best before it is kept, with what the time limit has left unfinished."""
        found, best = self.state, self._best
        data = of_spectra(found.linear, found.radial, found.fixed_point.pinned_level if found.fixed_point else 0)
        was_sought = found.flow.phase.kind == "critical" or (best and found.flow.steps is best.state.flow.steps)
        size = max(found.settings.fixed_point_dims, default=0) if was_sought else 0
        attempt = attempt_of(found.flow, data, size, self._outcome(), sum(self._seconds.values()))
        self._solve_seconds = attempt.seconds - self._seconds.get("flow", 0.0)
        if best and not _replaces(found, best.state, attempt):
            obstacle = None if best.state.fixed_point else self.log.failures.get("fixed_point")
            self.state, self.log, self.evidence = best.state, best.log, best.evidence
            if obstacle:
                self.log |= Log(
                    warnings=(f"fixed_point: there is none at D={size}, since {obstacle.partition('; try')[0]}",)
                )
            is_cut = attempt.outcome == CUT_SHORT
            flow = found.flow if is_cut and not has_guide(best.state.flow) else None
            self._change(_unfinished_flow=flow, _unfinished_solve=found._unfinished_solve if is_cut else None)
        self._change(attempts=(*found.attempts, attempt))
        self._best, self._label, self._seconds = None, "", {}

    def _reason_for_no_flow(self, hints: Hints) -> str:
        """A flow that can reach no fixed point is run only if it may yet show a gap, or its steps were asked for."""
        if (model := self.task.model).obstacle:
            return model.obstacle
        if flow_bytes(max(model.tensor.shape)) > memory_limit():
            return "a flow of a tensor with so many states does not fit the memory"
        if "steps" not in self.task.chosen:
            return ""
        may_show_gap = hints.answer.cft and not hints.is_critical
        return self._reason_to_step_aside(hints) or ("" if may_show_gap else _reason_for_no_fixed_point(hints))

    def _reason_to_step_aside(self, hints: Hints) -> str:
        """Why a flow can add nothing at all."""
        if hints.is_critical and hints.liquid and not hints.liquid.is_plain:
            return "the flow's blocks hold neither this filling nor several kinds of mode"
        if hints.is_critical and hints.ring_data and hints.ring_data.marginal_coupling is not None:
            return "a marginal coupling leaves no fixed point to find"
        count, drifts = hints.gap_search and hints.gap_search.ground_states, hints.rings.drifts
        if count and drifts.size and not self.state.flow.steps:
            # If short rings show the gap above the known ground states, a flow can find no further ones.
            level = min(max(count // hints.rings.copies, 1), drifts.shape[1]) - 1
            if drifts[-1, level] > _GAPPED_DRIFT:
                return "no critical point is near"
        return ""

    def _obstacle(self, hints: Hints) -> str:
        """To a further attempt."""
        if reason := self._reason_to_step_aside(hints):
            return reason
        if self.state.flow.phase.kind != "critical" and (reason := _reason_for_no_fixed_point(hints)):
            return reason
        if stopped_helping(present_series(self.state.attempts)):
            return "a larger D stopped helping"
        if flow_bytes(size := self._next_size()) > memory_limit():
            return f"D={size} does not fit the memory"
        return ""

    def _falls_short(self) -> bool:
        """Whether the fixed point's own levels, or its OPE coefficients, miss the accuracy that is asked of them."""
        state, wanted = self.state, self.task.settings.fixed_point_accuracy
        if not (wanted and state.fixed_point and state.linear):
            return False
        data = of_spectra(state.linear, state.radial, state.fixed_point.pinned_level)
        has_rough_operators = state.operators and state.operators.ope_error > max(wanted, _FINEST_OPE)
        return bool(not data or data.largest_error > wanted or has_rough_operators)

    def _forecast(self, hints: Hints, obstacle: str) -> Forecast:
        """Whatever the others have reached, a run seeks a good fixed point, and counts the ground states."""
        phase, fixed = hints.answer.phase, self.state.fixed_point
        if hints.is_gapped:
            is_needed = phase.ground_states is None and not obstacle
        else:
            is_sought = self.task.wants("fixed_point") or phase.kind == "undecided"
            is_needed = self._falls_short() if fixed else is_sought
        is_critical = has_guide(self.state.flow)
        if obstacle:
            return Forecast("fixed_point", 0.0, obstacle, is_needed)
        if is_critical and not fixed:
            # A solve that failed says little about the time of one that works, which is about that of its flow.
            return Forecast("fixed_point", self.state.attempts[0].seconds, "", is_needed)
        last = present_series(self.state.attempts)[-1]
        seconds = min(last.seconds, self._solve_seconds) if is_critical else last.seconds
        growth = _SOLVER_GROWTH if is_critical else _FLOW_GROWTH
        return Forecast("fixed_point", seconds * (self._next_size() / last.size) ** growth, "", is_needed)


def _replaces(found: _Tensors, before: _Tensors, attempt: Attempt) -> bool:
    """Error estimates scatter more than residuals do, so a clearly smaller residual wins too."""
    if before.radial and not found.radial:
        # The OPE coefficients need that spectrum.
        return False
    if grade(attempt) < min(map(grade, found.attempts)):
        return True
    if not (found.fixed_point and before.fixed_point and attempt.error < inf):
        return False
    return found.fixed_point.weighted_residual * HELPS < before.fixed_point.weighted_residual


def _levels_of_the_row(hints: Hints) -> KnownLevels | None:
    """It does not count a level's multiplicity, so only its lowest serves."""
    found = hints.evidence["boundary"].cft if hints.is_critical and "boundary" in hints.evidence else None
    if not (found and len(found.dimensions)):
        return None
    lowest = Estimate(float(found.dimensions[0]), float(found.errors[0]))
    return KnownLevels(Estimate(found.central_charge, found.central_charge_error), (lowest,))


def _reason_for_no_fixed_point(hints: Hints) -> str:
    """Why no flow can reach one, if the rings show that."""
    if hints.rings.is_inconsistent:
        return NOT_ONE_THEORY
    if hints.ring_data and any(period % 3 == 0 for period in hints.rings.periods):
        return "the order has a period of three, which the flow's blocks cannot hold"
    return ""
