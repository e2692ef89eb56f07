"""The whole job, stage by stage: flow, fixed point, conformal data, boundary, dispersion."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..conformal import LinearSpectrum, linear_spectrum, radial_spectrum
from ..conformal.internal import from_rings
from ..fit import FlowSettings
from ..fixed_point import LARGEST_DEFAULT_BOND_DIM, FixedPoint, find_fixed_point, with_other_bonds, with_steeper_metric
from ..flow import Flow, coarse_grain
from ..flow.internal import (
    Plateau,
    critical_part,
    is_spent,
    may_be_nonunitary,
    opening_of,
    quick_survey,
    thorough_survey,
)
from ..infinite import ground_states
from ..models import Chain
from ..network import measure_geometry
from ..report import BoundaryRecord, ChainRecord, Results, RunSettings
from ..report.internal import STAGES, boundary_excess
from ..support import (
    Array,
    ConvergenceError,
    FixedPointError,
    OutOfTimeError,
    UnsuitableError,
    boundary_bytes,
    collected_warnings,
    deadline,
    flow_bytes,
    require_choice,
    require_memory,
    warn,
)
from ..survey import Survey
from . import _chain_data
from ._nearby import nearby_theory
from ._operators import operators_of

if TYPE_CHECKING:
    from ..boundary import Dispersion


_LARGEST_ROW_BOND = 6
"""Without mirrors the row is one of blocks, with D⁸ entries. Beyond this it takes far longer than the rest."""
_ROUGH = 1e-2
"""The solver's tolerance where iterations are dear."""

_EXPECTED = (FixedPointError, ConvergenceError, UnsuitableError, np.linalg.LinAlgError, MemoryError)
"""The ways in which a stage may fail. Any other error is a bug, and must not pass for a property of the model."""

Progress = Callable[[str, int, int], None]


def split_options(options: Mapping[str, Any]) -> tuple[FlowSettings, RunSettings]:
    names = [[entry.name for entry in fields(cls)] for cls in (FlowSettings, RunSettings)]
    for key in options:
        require_choice("option", key, names[0] + names[1])
    flow, run = ({key: options[key] for key in part if key in options} for part in names)
    return FlowSettings(**flow), RunSettings(**run)


def check_limits(flow: Flow, settings: RunSettings) -> None:
    """Refuse at once what would otherwise fail minutes into the run."""
    tensor, bond_dim = opening_of(flow).form.tensor, flow.settings.bond_dim
    require_memory("bond_dim", bond_dim, flow_bytes)
    require_memory("leg size", max(tensor.shape), flow_bytes)
    if settings.until == "boundary":
        legs = max(tensor.shape[0] * tensor.shape[1], min(bond_dim, LARGEST_DEFAULT_BOND_DIM) ** 4 // 4)
        require_memory("chi", settings.chi, lambda chi: boundary_bytes(chi, legs))


def _solved(source: Flow | FixedPoint, bond_dim: int, square: bool) -> FixedPoint:
    """Where a flow has no nonnegative fixed point of this size, it may have one with signs."""
    # Each start costs D⁸, and a larger D gains more than a further start or the last percent of the residual.
    starts = 2 if bond_dim <= 9 and isinstance(source, Flow) else 1
    effort: dict[str, Any] = {} if bond_dim <= 6 else {"starts": starts, "tolerance": _ROUGH}
    if isinstance(source, Flow) and not source.signed:
        with suppress(FixedPointError):
            return find_fixed_point(source, bond_dim, square=square, **effort)
    return find_fixed_point(source, bond_dim, square=square, signed=isinstance(source, Flow), **effort)


class _SpentError(Exception):
    pass


class Job:
    """Carries `results` through the stages that are left, and hands each new state of them to `checkpoint`."""

    def __init__(self, results: Results, checkpoint: Callable[[Results], None], progress: Progress) -> None:
        self.results, self._checkpoint, self._progress = results, checkpoint, progress

    def _record(self, **changes: Any) -> None:
        self.results = replace(self.results, **changes)
        self._checkpoint(self.results)

    def _stages(self, last: str) -> tuple[str, ...]:
        return STAGES[: min(STAGES.index(last), STAGES.index(self.results.settings.until)) + 1]

    def make_do(self, seconds: float) -> None:
        """When time is nearly up: what the smallest rings give, and within `seconds` the flow or fixed point so far."""
        flow = self._close_flow()
        if "linear" in self._stages("linear") and not self.results.linear and flow.phase.kind != "gapped":
            if not self.results.rings:
                self._record_rings(quick_survey(flow))
            with suppress(OutOfTimeError, *_EXPECTED), deadline(seconds):
                self._record(linear=self._linear_spectrum() if flow.phase.kind == "critical" else None)
        self._record(finished=self._stages("radial"))

    def finish(self, last: str = STAGES[-1]) -> Results:
        for stage in self._stages(last):
            if stage in self.results.finished:
                continue
            failures = dict(self.results.failures)
            with collected_warnings() as caught:
                try:
                    getattr(self, f"_{stage}")()
                except _EXPECTED as error:
                    if stage == "flow":
                        raise
                    failures[stage] = str(error) or type(error).__name__
            notes = [f"{stage}: {note}" for note in caught]
            finished = (*self.results.finished, stage)
            self._record(finished=finished, failures=failures, warnings=(*self.results.warnings, *notes))
        return self.results

    def _flow(self) -> None:
        def on_step(flow: Flow) -> None:
            self._record(flow=flow)
            self._progress("flow", len(flow.steps), flow.settings.steps)
            if "steps" in self.results.chosen and is_spent(flow):
                raise _SpentError

        begun = self.results.flow
        self._progress("flow", len(begun.steps), begun.settings.steps)
        with suppress(_SpentError):
            if not ("steps" in self.results.chosen and is_spent(begun)):
                coarse_grain(begun.model, resume=begun, on_step=on_step, **vars(begun.settings))
        self._close_flow()

    def _close_flow(self) -> Flow:
        flow = self.results.flow
        flow = replace(flow, settings=replace(flow.settings, steps=len(flow.steps)))
        self._record(flow=flow, chain=self.results.chain or _chain_data.from_flow(flow))
        return flow

    def _shape(self, linear: LinearSpectrum) -> tuple[float, float]:
        """The aspect ratio and shear of one of the user's tensors."""
        results = self.results
        columns, rows = results.preparation.cell if results.preparation else (1, 1)
        square = results.fixed_point and results.fixed_point.square
        block = measure_geometry(Plateau.of(results.flow).early_step.block) if square else linear
        return block.aspect_ratio * columns / rows, block.shear * columns / rows

    def _in_users_rows(self, found: "Dispersion") -> "Dispersion":
        """A fixed point's band is (height - i shear) k, and its block may have another shape than the user's tensor."""
        fixed, linear = self.results.fixed_point, self.results.linear
        if not (fixed and linear and (fixed.square or self.results.preparation)):
            return found
        own = measure_geometry(fixed.block)
        moduli = np.abs(found.eigenvalues) ** (linear.aspect_ratio / own.aspect_ratio)
        return replace(found, eigenvalues=moduli * np.exp(1j * linear.shear * found.momenta[:, None]))

    def _record_rings(self, survey: Survey) -> None:
        flow, record = self.results.flow, self.results.chain
        rings = from_rings(survey, self.results.settings.count, may_be_nonunitary(flow))
        if rings and record and isinstance(flow.model, Chain):
            record = _chain_data.with_rings(record, flow.model, survey)
        self._record(rings=rings, chain=record)

    def _survey(self, thorough: bool) -> None:
        flow = self.results.flow
        if thorough:
            self._progress("exact rings", 0, 1)
            self._record_rings(thorough_survey(flow, self.results.settings.count))
        # The smallest rings cannot tell a drift from a correction.
        elif quick_survey(flow).trend != "drifting":
            self._record_rings(quick_survey(flow))
        else:
            self._record(rings=None)

    def _fixed_point(self) -> None:
        flow = self.results.flow
        if flow.phase.kind != "critical":
            return
        if self.results.chosen and Plateau.of(flow).is_marginal and thorough_survey(flow).trend == "drifting":
            return
        settings, source = self.results.settings, self.results.fixed_point
        self._progress("fixed point", 0, 1)
        if not settings.fixed_point_dims:
            self._record(
                fixed_point=find_fixed_point(flow, square=True) if settings.prepare else find_fixed_point(flow)
            )
        sizes = settings.fixed_point_dims
        # A fixed point that is there already has been through all sizes but the last.
        for n in range(max(len(sizes) - 1, 1) if source else 0, len(sizes)):
            if source and sizes[n] == sizes[n - 1]:
                # Growth has chosen among bonds already, but the first size has those of the flow.
                first = sizes[n] == sizes[0]
                source = with_other_bonds(source, sizes[n], _ROUGH) if first else with_steeper_metric(source, _ROUGH)
            else:
                source = _solved(source or flow, sizes[n], bool(settings.prepare))
        if sizes:
            self._record(fixed_point=source)

    def _linear_spectrum(self) -> LinearSpectrum:
        found = linear_spectrum(self.results.fixed_point or self.results.flow, self.results.settings.count)
        aspect_ratio, shear = self._shape(found)
        return replace(found, aspect_ratio=aspect_ratio, shear=shear)

    def _needs_wider_rings(self) -> bool:
        """A chain's velocity should be as good as its dimensions."""
        aspect, fixed = quick_survey(self.results.flow).aspect, self.results.fixed_point
        return bool(self.results.chain and fixed and not (aspect and aspect.error < fixed.weighted_residual**0.5 / 3))

    def _linear(self) -> None:
        flow, fixed = self.results.flow, self.results.fixed_point
        if part := critical_part(flow):
            self._progress("nearby theory", 0, 1)
            columns = self.results.preparation.cell[0] if self.results.preparation else 1
            self._record(nearby=nearby_theory(flow, part, self.results.settings.count, columns))
        if flow.phase.kind != "gapped":
            self._survey(thorough=not fixed or "coupling" in fixed.pinned or self._needs_wider_rings())
        if flow.phase.kind == "critical":
            self._progress("linear spectrum", 0, 1)
            self._record(linear=self._linear_spectrum())

    def _radial(self) -> None:
        if self.results.fixed_point:
            self._progress("radial spectrum", 0, 1)
            self._record(radial=radial_spectrum(self.results.fixed_point, self.results.settings.count))

    def measure_operators(self) -> None:
        """Once, for the fixed point that a run keeps. The spectra stand whether this succeeds or not."""
        results = self.results
        if results.fixed_point and results.radial and not results.operators:
            self._progress("OPE coefficients", 0, 1)
            try:
                self._record(operators=operators_of(results.fixed_point, results.radial))
            except _EXPECTED as error:
                note = f"operators: there are no OPE coefficients ({error})"
                self._record(warnings=tuple(dict.fromkeys([*results.warnings, note])))

    def _momenta(self) -> tuple[Array, Callable[[], None]]:
        """And what to call after each."""
        momenta = np.linspace(0, np.pi, self.results.settings.momenta + 1)[1 if self.results.fixed_point else 0 :]
        counter = iter(range(1, len(momenta) + 1))
        self._progress("dispersion", 0, len(momenta))
        return momenta, lambda: self._progress("dispersion", next(counter), len(momenta))

    def _record_boundary(self, record: BoundaryRecord) -> None:
        self._record(boundary=record)
        if self.results.flow.phase.kind == "gapped" and abs(boundary_excess(self.results)) > 10:
            warn("the flow and the boundary disagree on log Z, so do not trust the verdict; raise D and chi")

    def _boundary(self) -> None:
        from ._infinite_row import excitation_engine, record_of, solve_boundary

        fixed, flow, settings = self.results.fixed_point, self.results.flow, self.results.settings
        self._progress("boundary MPS", 0, 1)
        if isinstance(flow.model, Chain) and self.results.chain:
            return self._chain_boundary(flow.model, self.results.chain)
        if fixed and fixed.block.symmetry.ansatz == "mirror":
            return self._corner_boundary(fixed)
        if fixed and settings.fixed_point_dims and fixed.bond_dim > _LARGEST_ROW_BOND:
            fixed = None
        boundary, cell = solve_boundary(fixed or self.results.model, settings.chi, flow.settings.seed)
        self._record_boundary(record_of(boundary, "fixed_point" if fixed else "model", cell))
        found = excitation_engine(boundary, flow).sweep(*self._momenta())
        found = replace(found, eigenvalues=found.eigenvalues ** (1 / cell)) if cell > 1 else found
        self._record(dispersion=self._in_users_rows(found) if fixed else found)

    def _corner_boundary(self, fixed: FixedPoint) -> None:
        from ..boundary.internal import block_dispersion, corner_boundary
        from ._infinite_row import record_per_block

        boundary = corner_boundary(fixed.block, self.results.settings.chi, fixed.flow.settings.seed)
        self._record_boundary(record_per_block(boundary))
        self._record(dispersion=self._in_users_rows(block_dispersion(boundary, *self._momenta())))

    def _chain_boundary(self, chain: Chain, record: ChainRecord) -> None:
        from ._chain_boundary import ground_state_record, lowest_dispersion, with_gap

        states, chi = ground_states(chain), self.results.settings.chi
        gapped = self.results.flow.phase.kind == "gapped"
        record = _chain_data.with_ground_state(record, states, states.chi_for_energy if gapped else chi)
        self._record(chain=record)
        if gapped:
            self._record(chain=with_gap(record, states))
        self._record(boundary=ground_state_record(states, chi))
        self._record(dispersion=lowest_dispersion(states, chi, gapped, *self._momenta()))
