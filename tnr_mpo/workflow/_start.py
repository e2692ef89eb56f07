"""From a model and a user's options to a task, and a run with nothing done."""

from collections.abc import Mapping
from dataclasses import fields, replace
from math import inf
from typing import Any

from ..core import OutOfTimeError, boundary_bytes, deadline, flow_bytes, require_choice, require_memory
from ..models import Chain, Model
from ..models.internal import is_tenpy_hamiltonian, model_from
from ..prepare import is_complex, prepare
from ..report import Results, RunSettings
from ..rings.survey import ACCURACY, STANDARD
from ..tnr.fit import FlowSettings
from ..tnr.fixed_point import LARGEST_DEFAULT_BOND_DIM
from ..tnr.flow import Flow, may_be_nonunitary, opening_of
from ..tnr.opening import rings_may_be_nonunitary
from ._method import Log, Task
from ._records import with_log

_PREPARATION_SHARE = 0.4
"""Of the time limit."""
TIME_LIMIT = 300.0
_FIXED_POINT_ACCURACY = 1e-3
"""Most theories below c = 1 reach it within the time limit."""


def _with_defaults(settings: RunSettings) -> RunSettings:
    """Those of a run that chooses D."""
    own = settings.fixed_point_accuracy or settings.accuracy or _FIXED_POINT_ACCURACY
    settings = replace(settings, fixed_point_accuracy=own)
    if settings.accuracy is None:
        settings = replace(settings, accuracy=ACCURACY, time_limit=settings.time_limit or TIME_LIMIT)
    return replace(settings, prepare=settings.prepare is not False, by_sector=settings.by_sector is not False)


def _unprepared(model: Model, bond_dim: int | None, options: dict[str, Any]) -> Results:
    flow_settings, settings = split_options(options if bond_dim is None else {"bond_dim": bond_dim, **options})
    chosen: tuple[str, ...] = ()
    if bond_dim is None:
        for name in ("fixed_point_dims", "ring_width", "diagonal_width", "row_chi"):
            if getattr(settings, name):
                raise ValueError(f"{name} needs bond_dim, since a run without it chooses it")
        chosen = tuple(name for name in ("bond_dim", "steps", "metric_exponent") if name not in options)
        settings = _with_defaults(settings)
    elif settings.accuracy or settings.time_limit or settings.fixed_point_accuracy:
        raise ValueError("accuracy and time_limit steer the choice of bond_dim; leave out either them or bond_dim")
    return Results(settings, Flow(model, flow_settings, ()), chosen=chosen)


def _prepared(results: Results) -> Results:
    flow = results.flow
    if results.settings.prepare and (prepared := prepare(flow.model, flow.settings.precision)).notes:
        flow = Flow(prepared.model, replace(flow.settings, precision=prepared.precision), ())
        results = replace(results, flow=flow, preparation=prepared)
    if not results.chosen or flow.settings.ansatz != "auto":
        # This raises if the tensor lacks the ansatz.
        opening_of(flow)
    return results


def fresh(model: Model, bond_dim: int | None, options: dict[str, Any]) -> tuple[Results, bool]:
    """And whether the theory may not be unitary. Bad input is refused here, before old results are replaced."""
    results = _unprepared(model, bond_dim, options)
    check_limits(results)
    if is_complex(model):
        return results, True
    effective = not isinstance(model, Chain) and rings_may_be_nonunitary(model.tensor)
    try:
        with deadline(_PREPARATION_SHARE * (results.settings.time_limit or inf)):
            results = _prepared(results)
            effective = effective and may_be_nonunitary(results.flow)
    except OutOfTimeError:
        results = with_log(results, Log(("preparation",), ("preparation",)))
    return results, effective


def task_for(results: Results, effective: bool) -> Task:
    flow, cell = results.flow, results.preparation.cell if results.preparation else (1, 1)
    work = STANDARD if results.chosen else 0.0
    return Task(flow.model, results.model, cell, results.settings, flow.settings, results.chosen, effective, work)


def split_options(options: Mapping[str, Any]) -> tuple[FlowSettings, RunSettings]:
    names = [[entry.name for entry in fields(cls)] for cls in (FlowSettings, RunSettings)]
    for key in options:
        require_choice("option", key, names[0] + names[1])
    flow, run = ({key: options[key] for key in part if key in options} for part in names)
    return FlowSettings(**flow), RunSettings(**run)


def check_limits(results: Results) -> None:
    """Refuse at once the sizes that would otherwise fail minutes into the run."""
    tensor, bond_dim = results.model.tensor, results.flow.settings.bond_dim
    if not results.chosen:
        require_memory("bond_dim", bond_dim, flow_bytes)
        require_memory("leg size", max(tensor.shape), flow_bytes)
    if results.settings.until == "boundary":
        legs = max(tensor.shape[0] * tensor.shape[1], min(bond_dim, LARGEST_DEFAULT_BOND_DIM) ** 4 // 4)
        require_memory("chi", results.settings.chi, lambda chi: boundary_bytes(chi, legs))


def as_model(source: Any, with_row: bool = True) -> Model:
    """From a model, an array, or a TeNPy Hamiltonian."""
    if not is_tenpy_hamiltonian(source):
        return model_from(source)
    # TeNPy is slow to load, so that waits until here.
    from ..boundary.export import read_chain

    return read_chain(source, None, (), with_row)
