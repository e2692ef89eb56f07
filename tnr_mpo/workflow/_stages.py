"""The stages of TNR+ at one size: the flow, its fixed point, the spectra and the operators."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from ..conformal import linear_spectrum, radial_spectrum
from ..evidence import VELOCITY
from ..fixed_point import FixedPoint, find_fixed_point
from ..flow import Flow
from ..flow.internal import Plateau, check_start, critical_part, examined, is_spent, next_step, survey_of
from ..network import measure_geometry
from ..support import FixedPointError, OutOfTimeError, warn
from ._job import EXPECTED, Job
from ._nearby import flow_velocity, nearby_theory
from ._operators import operators_of

_ROUGH = 1e-2
"""The solver's tolerance where iterations are dear."""


def flow(job: Job) -> None:
    """A run that chooses the number of steps ends them when more could change nothing."""
    current = job.results.flow
    check_start(current)
    job.progress("flow", len(current.steps), current.settings.steps)
    while len(current.steps) < current.settings.steps and not ("steps" in job.results.chosen and is_spent(current)):
        job.record(flow=(current := next_step(current)))
        job.progress("flow", len(current.steps), current.settings.steps)
    job.record(
        flow=examined(
            replace(current, settings=replace(current.settings, steps=len(current.steps))), job.infinite_chain
        )
    )


def report_flow(job: Job) -> None:
    current = job.results.flow
    velocity = flow_velocity(current) if current.phase.kind == "critical" else None
    job.measure("flow", {VELOCITY: velocity} if velocity else {})


def _solved(source: Flow | FixedPoint, bond_dim: int, square: bool) -> FixedPoint:
    """Where a flow has no nonnegative fixed point of this size, it may have one with signs."""
    # Each start costs D⁸, and a larger D gains more than a further start or the last percent of the residual.
    starts = 2 if bond_dim <= 9 and isinstance(source, Flow) else 1
    effort: dict[str, Any] = {} if bond_dim <= 6 else {"starts": starts, "tolerance": _ROUGH}
    if isinstance(source, Flow) and not source.signed:
        with suppress(FixedPointError):
            return find_fixed_point(source, bond_dim, square=square, **effort)
    return find_fixed_point(source, bond_dim, square=square, signed=isinstance(source, Flow), **effort)


def fixed_point(job: Job) -> None:
    current, settings, found = job.results.flow, job.results.settings, job.results.fixed_point
    if current.phase.kind != "critical":
        return
    if job.results.chosen and survey_of(current).trend == "drifting" and Plateau.of(current).is_marginal:
        return
    job.progress("fixed point", 0, 1)
    if not (sizes := settings.fixed_point_dims):
        found = find_fixed_point(current, square=True) if settings.prepare else find_fixed_point(current)
    # A fixed point that is there already has been through all sizes but the last.
    for size in sizes[max(len(sizes) - 1, 1) if found else 0 :]:
        begun, job.results = job.results._unfinished_solve, replace(job.results, _unfinished_solve=None)
        try:
            found = _solved(begun or found or current, begun.bond_dim if begun else size, bool(settings.prepare))
        except OutOfTimeError as error:
            job.record(_unfinished_solve=error.reached if isinstance(error.reached, FixedPoint) else begun)
            raise
    job.record(fixed_point=found)


def linear(job: Job) -> None:
    results = job.results
    current, fixed, count = results.flow, results.fixed_point, results.settings.count
    columns, rows = results.preparation.cell if results.preparation else (1, 1)
    if part := critical_part(current):
        job.progress("nearby theory", 0, 1)
        job.record(nearby=nearby_theory(current, part, count, columns))
    if current.phase.kind == "critical":
        job.progress("linear spectrum", 0, 1)
        found = linear_spectrum(fixed or current, count)
        # The shape is reported for one of the user's tensors.
        shape = measure_geometry(Plateau.of(current).early_step.block) if fixed and fixed.square else found
        aspect_ratio, shear = shape.aspect_ratio * columns / rows, shape.shear * columns / rows
        job.record(linear=replace(found, aspect_ratio=aspect_ratio, shear=shear))


def radial(job: Job) -> None:
    if job.results.fixed_point:
        job.progress("radial spectrum", 0, 1)
        job.record(radial=radial_spectrum(job.results.fixed_point, job.results.settings.count))


def operators(job: Job) -> None:
    """Once, for the fixed point that a run keeps. The spectra stand whether this succeeds or not."""
    results = job.results
    if results.fixed_point and results.radial and not results.operators:
        job.progress("OPE coefficients", 0, 1)
        try:
            job.record(operators=operators_of(results.fixed_point, results.radial))
        except EXPECTED as error:
            warn(f"there are no OPE coefficients ({error})")
