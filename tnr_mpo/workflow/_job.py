"""The whole job, stage by stage: flow, fixed point, conformal data, boundary, dispersion."""

from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..conformal import linear_spectrum, radial_spectrum
from ..fit import FlowSettings
from ..fixed_point import LARGEST_DEFAULT_BOND_DIM, FixedPoint, find_fixed_point
from ..flow import Flow, coarse_grain
from ..prepare import standard_form
from ..report import BoundaryRecord, Results, RunSettings
from ..report.internal import STAGES, boundary_excess
from ..support import (
    ConvergenceError,
    FixedPointError,
    boundary_bytes,
    collected_warnings,
    flow_bytes,
    require_choice,
    require_memory,
    warn,
)

if TYPE_CHECKING:
    from ..boundary import Boundary


_LARGEST_CELL_BOND = 36
"""A cell of several rows multiplies the horizontal bonds, and beyond this takes minutes."""

Progress = Callable[[str, int, int], None]


def split_options(options: Mapping[str, Any]) -> tuple[FlowSettings, RunSettings]:
    names = [[entry.name for entry in fields(cls)] for cls in (FlowSettings, RunSettings)]
    for key in options:
        require_choice("option", key, names[0] + names[1])
    flow, run = ({key: options[key] for key in part if key in options} for part in names)
    return FlowSettings(**flow), RunSettings(**run)


def check_limits(flow: Flow, settings: RunSettings) -> None:
    """Refuse at once what would otherwise fail minutes into the run."""
    tensor, bond_dim = standard_form(flow.model.tensor).tensor, flow.settings.bond_dim
    require_memory("bond_dim", bond_dim, flow_bytes)
    require_memory("leg size", max(tensor.shape), flow_bytes)
    if settings.until == "boundary":
        legs = max(tensor.shape[0] * tensor.shape[1], min(bond_dim, LARGEST_DEFAULT_BOND_DIM) ** 4 // 4)
        require_memory("chi", settings.chi, lambda chi: boundary_bytes(chi, legs))


def _solve_boundary(source: Any, chi: int, seed: int) -> tuple["Boundary", int]:
    """The boundary and its cell. Order of a longer period shows as a superposition, or as a wrong eigenvector."""
    from ..boundary import boundary_vumps
    from ..export import to_mpo

    with collected_warnings() as caught:
        boundary = boundary_vumps(to_mpo(source), chi, seed=seed)
    cell = 1 if isinstance(source, FixedPoint) else boundary.branches if boundary.converged else 2
    if cell in (2, 3) and source.tensor.shape[0] ** cell <= _LARGEST_CELL_BOND:
        return boundary_vumps([to_mpo(source, length=cell)] * cell, chi, seed=seed), cell
    for note in caught:
        warn(note)
    return boundary, 1


class Job:
    """Carries `results` through the stages that are left, and hands each new state of them to `checkpoint`."""

    def __init__(self, results: Results, checkpoint: Callable[[Results], None], progress: Progress) -> None:
        self.results, self._checkpoint, self._progress = results, checkpoint, progress

    def _record(self, **changes: Any) -> None:
        self.results = replace(self.results, **changes)
        self._checkpoint(self.results)

    def finish(self) -> Results:
        for stage in STAGES[: STAGES.index(self.results.settings.until) + 1]:
            if stage in self.results.finished:
                continue
            failures = dict(self.results.failures)
            with collected_warnings() as caught:
                try:
                    getattr(self, f"_{stage}")()
                except (FixedPointError, ConvergenceError, ValueError, MemoryError) as error:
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

        begun = self.results.flow
        self._progress("flow", len(begun.steps), begun.settings.steps)
        self._record(flow=coarse_grain(begun.model, resume=begun, on_step=on_step, **vars(begun.settings)))

    def _fixed_point(self) -> None:
        if self.results.flow.phase.kind == "critical":
            self._progress("fixed point", 0, 1)
            self._record(fixed_point=find_fixed_point(self.results.flow))

    def _linear(self) -> None:
        results = self.results
        if results.flow.phase.kind == "critical":
            self._progress("linear spectrum", 0, 1)
            self._record(linear=linear_spectrum(results.fixed_point or results.flow, results.settings.count))

    def _radial(self) -> None:
        if self.results.fixed_point:
            self._progress("radial spectrum", 0, 1)
            self._record(radial=radial_spectrum(self.results.fixed_point, self.results.settings.count))

    def _boundary(self) -> None:
        from ..boundary import TransferExcitationEngine

        fixed, flow, settings = self.results.fixed_point, self.results.flow, self.results.settings
        self._progress("boundary MPS", 0, 1)
        boundary, cell = _solve_boundary(fixed or flow.model, settings.chi, flow.settings.seed)
        names = ("chi", "log_z_per_site", "converged", "residual", "nonhermitian_error", "correlation_length")
        record = BoundaryRecord(
            source="fixed_point" if fixed else "model",
            cell=cell,
            entanglement_entropy=boundary.entanglement_entropy(),
            tensor=boundary.psi.get_AL(0).to_ndarray(),
            **{name: getattr(boundary, name) for name in names},
        )
        self._record(boundary=record)
        if flow.phase.kind == "gapped" and abs(boundary_excess(self.results)) > 10:
            message = "the flow and the boundary disagree on log Z, so do not trust the verdict; raise D and chi"
            warn(message)

        momenta = np.linspace(0, np.pi, settings.momenta + 1)[1 if fixed else 0 :]
        self._progress("dispersion", 0, len(momenta))
        try:
            engine = TransferExcitationEngine(boundary, {"domain_wall": (flow.phase.ground_states or 1) > 1})
        except ValueError:
            # Ground states that no symmetry relates, as at a first-order transition, have no such walls.
            engine = TransferExcitationEngine(boundary)
        counter = iter(range(1, len(momenta) + 1))
        found = engine.sweep(momenta, lambda: self._progress("dispersion", next(counter), len(momenta)))
        self._record(dispersion=replace(found, eigenvalues=found.eigenvalues ** (1 / cell)) if cell > 1 else found)
