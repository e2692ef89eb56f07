"""Conformal data from exact rings alone: the job, with its methods for those."""

import time
from dataclasses import fields, replace
from math import inf
from typing import Any

from ..core import ConformalData, UnsuitableError, require_integer, require_real, warn
from ..core.evidence import LOG_Z, VELOCITY
from ..models import Chain
from ..report import Results, RunSettings
from ..rings import NOT_ONE_THEORY, FiniteSizeScaling, log_z_of
from ..rings.survey import THOROUGH
from ..tnr.fit import FlowSettings
from ..tnr.flow import Flow
from ..tnr.opening import rings_may_be_nonunitary
from ._job import Job
from ._method import Task
from ._start import as_model
from .methods import DiagonalLevels, RingLevels, SoundModes

_BUDGET = 1.5 * THOROUGH
"""That reaches 24 spins with a conserved magnetization."""


def _reason_for_no_data(results: Results) -> str:
    survey = results._survey
    if results.failures:
        return "; ".join(results.failures.values())
    if survey and survey.is_inconsistent:
        return NOT_ONE_THEORY
    return (
        f"on rings of up to {survey.width if survey else 0} tensors, the levels of {results.model} do not approach "
        "those of a critical point; it may be gapped, or need wider rings. `run` has other methods too"
    )


def _scaling_of(results: Results, data: ConformalData, accuracy: float) -> FiniteSizeScaling:
    survey = results._diagonal if data.cut else results._survey
    liquid, model, evidence = results._liquid, results.model, results.evidence["rings"]
    if velocity := evidence.value(VELOCITY):
        data = replace(data, velocity=velocity.value, velocity_error=velocity.error)
    converged = len(data.dimensions) == results.settings.count and data.largest_error <= accuracy
    given = {each.name: getattr(data, each.name) for each in fields(data)}
    found, log_z = FiniteSizeScaling(**given, converged=converged), evidence.value(LOG_Z)
    if liquid and results.rings is liquid.cft:
        found = replace(found, widths=liquid.widths)
    elif survey and survey.best and survey.conformal:
        found = replace(found, widths=tuple(survey.best.widths.tolist()), power=float(survey.conformal.power))
        log_z = log_z or log_z_of(survey.conformal, model, data.cut)
    assert log_z is not None
    found = replace(found, log_z_per_site=log_z.value, log_z_error=log_z.error)
    if isinstance(model, Chain):
        return replace(found, energy_per_site=model.energy(log_z.value), energy_error=log_z.error / model.time_step)
    return found


def finite_size_scaling(
    model: Any, count: int = 8, *, accuracy: float = 1e-5, ring_width: int | None = None
) -> FiniteSizeScaling:
    """The central charge, the lowest scaling dimensions and a chain's velocity, from exact rings of growing width.

    Each level is followed by its charges and momentum, and extrapolated with a power of 1/L that the levels themselves
    show. No theory is assumed. A chain that conserves a number also gets its Luttinger parameter, and may have any
    filling and a velocity for each mode. A model of spins is also cut diagonally, and the cuts check each other.
    Complex weights, or a Hamiltonian that is not Hermitian, give complex data where the theory is complex.

    Parameters
    ----------
    model
        A `Model`, an array ``A[left, up, right, down]``, or an infinite TeNPy Hamiltonian.
    count
        How many scaling dimensions.
    accuracy
        Rings grow until c and the dimensions have errors below this, or the next would take more than several seconds.
    ring_width
        Grow the rings to this many tensors instead, however long that takes, if they fit the memory.

    Returns
    -------
    FiniteSizeScaling

    Raises
    ------
    ValueError
        If the levels do not approach those of a critical point, as in a gapped phase, or cannot be those of one
        theory, as with two velocities that no conserved density shows.

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> found = tm.finite_size_scaling(tm.models.ising())
    >>> round(found.central_charge, 4), found.dimensions[:2].round(4).tolist()
    (0.5, [0.125, 1.0])
    """
    model, count = as_model(model), require_integer("count", count, 1)
    if not require_real("accuracy", accuracy) > 0:
        raise ValueError(f"accuracy must be positive, got {accuracy!r}")
    widest = None if ring_width is None else require_integer("ring_width", ring_width, 4)
    settings, flow = RunSettings(count=count, ring_width=widest), Flow(model, FlowSettings(), ())
    effective = not model.hermitian if isinstance(model, Chain) else rings_may_be_nonunitary(model.tensor)
    task = Task(model, model, (1, 1), settings, flow.settings, (), effective, inf if widest else _BUDGET, accuracy)
    results = Job(task, [RingLevels, DiagonalLevels, SoundModes], Results(settings, flow), time.monotonic()).finish()
    for note in results.warnings:
        warn(note)
    if not results.rings:
        raise UnsuitableError(_reason_for_no_data(results))
    return _scaling_of(results, results.rings, accuracy)
