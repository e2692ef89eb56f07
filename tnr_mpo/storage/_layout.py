"""Where each result lies in an HDF5 file, as docs/files.md describes. A change here needs a new format version."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import h5py
import numpy as np

from ..conformal import ConformalData, LinearSpectrum, RadialSpectrum
from ..fit import FlowSettings
from ..fixed_point import FixedPoint
from ..flow import Flow, Step
from ..models import Chain, Model
from ..network import Block, Ring
from ..prepare import Preparation
from ..report import Attempt, BoundaryRecord, ChainRecord, OperatorRecord, Results, RunSettings
from ..support import as_json
from ..symmetry import Bond, Group, Symmetry

_STEP = ("index", "log_scale", "error", "converged", "iterations", "bias", "bias_spread", "defect")
_FIXED_POINT = ("residual", "weighted_residual", "converged", "iterations", "pinned")
_SPECTRUM = (
    "dimensions",
    "errors",
    "spins",
    "sectors",
    "towers",
    "converged",
    "eigen_residual",
    "pinned",
    "twist",
)
_LINEAR = ("central_charge", "central_charge_error", "aspect_ratio", "shear", "shape", "step", "eigenvectors")
_BOUNDARY = (
    *("source", "cell", "chi", "log_z_per_site", "converged", "residual"),
    *("nonhermitian_error", "correlation_length", "entanglement_entropy", "tensor"),
)
_DISPERSION = ("momenta", "eigenvalues", "residuals", "converged", "domain_wall")
_PINS = ("pinned_level", "square")
_SEARCH = ("chosen", "ended")
_PREPARATION = ("cell", "notes", "precision")
_CHAIN = (
    "hamiltonian",
    "time_step",
    "offset",
    "length",
    "charges",
    "charge_names",
    "moduli",
    "basis",
    "density",
    "notes",
)
_RUN = ("finished", "failures", "warnings")


def _put(group: h5py.Group, values: Mapping[str, Any]) -> None:
    """Arrays become datasets, numbers attributes, and everything else an attribute of JSON text."""
    for name, value in values.items():
        if isinstance(value, np.ndarray):
            group.create_dataset(name, data=value, fletcher32=value.size > 100)
        else:
            is_number = isinstance(value, bool | int | float | np.number | np.bool_)
            group.attrs[name] = value if is_number else as_json(value)


def _put_fields(group: h5py.Group, source: Any, names: Iterable[str]) -> None:
    _put(group, {name: getattr(source, name) for name in names})


def _get(group: h5py.Group, name: str) -> Any:
    if name not in group.attrs:
        return group[name][()]
    value = group.attrs[name]
    if not isinstance(value, str):
        return value.item()
    value = json.loads(value)
    return tuple(value) if isinstance(value, list) else value


def _get_fields(group: h5py.Group, names: Iterable[str]) -> dict[str, Any]:
    return {name: _get(group, name) for name in names}


def _get_later_fields(group: h5py.Group, names: Iterable[str]) -> dict[str, Any]:
    """Those that earlier formats lack, where their defaults apply."""
    return _get_fields(group, [name for name in names if name in group.attrs or name in group])


def _put_tensors(group: h5py.Group, source: Block | Ring) -> None:
    symmetry = source.symmetry
    _put(group, {"period": symmetry.period, "mirrors": symmetry.mirrors, "moduli": symmetry.bonds[0].moduli})
    _put_fields(group, symmetry, ["signed"])
    for n, (tensor, bond) in enumerate(zip(source.distinct, symmetry.bonds, strict=True)):
        _put(group, {f"tensor{n}": tensor, f"action{n}": bond.action, f"charges{n}": bond.charges})


def _get_tensors(group: h5py.Group, internal: Group) -> tuple[list[Any], Symmetry]:
    period = _get(group, "period")
    charges = [_get(group, f"charges{n}") for n in range(period)]
    if "moduli" in group.attrs:
        moduli = _get(group, "moduli")
    else:
        # Format 1 has one U(1) charge for each state, which is zero throughout the flow if there is no law.
        first = group.file["flow/step0/block"]
        moduli = (0,) * any(_get(first, f"charges{n}").any() for n in range(period))
        charges = [column[:, None][:, : len(moduli)] for column in charges]
    bonds = tuple(Bond(_get(group, f"action{n}"), charges[n], moduli) for n in range(period))
    symmetry = Symmetry(period, _get(group, "mirrors"), internal, bonds, **_get_later_fields(group, ["signed"]))
    return [_get(group, f"tensor{n}") for n in range(period)], symmetry


def _put_named(group: h5py.Group, kind: str, arrays: Mapping[str, Any]) -> None:
    _put(group, {f"{kind}s": list(arrays)} | {f"{kind}{n}": np.asarray(x) for n, x in enumerate(arrays.values())})


def _get_named(group: h5py.Group, kind: str) -> dict[str, Any]:
    return {name: _get(group, f"{kind}{n}") for n, name in enumerate(_get(group, f"{kind}s"))}


def write_model(file: h5py.Group, model: Model) -> None:
    group = file.create_group("model")
    _put_fields(group, model, ("tensor", "name", "parameters", "sites_per_tensor", "truncation_error", "by_state"))
    if model.original:
        write_model(group, model.original)
    _put_named(group, "observable", model.observables)
    if isinstance(model, Chain):
        _put_fields(group, model, _CHAIN)
        _put_named(group, "operator", model.operators)


def read_model(file: h5py.Group) -> Model:
    group = file["model"]
    values = _get_fields(group, ("tensor", "name", "parameters", "sites_per_tensor"))
    values |= _get_later_fields(group, ["truncation_error", "by_state"]) | {
        "observables": _get_named(group, "observable")
    }
    values["original"] = read_model(group) if "model" in group else None
    if "hamiltonian" in group:
        return Chain(**values, **_get_later_fields(group, _CHAIN), operators=_get_named(group, "operator"))
    return Model(**values)


def write_flow(file: h5py.Group, flow: Flow) -> None:
    write_model(file, flow.model)
    group = file.create_group("flow")
    _put(group, {"settings": vars(flow.settings), "steps": len(flow.steps)})
    if flow.steps:
        _put_fields(group.create_group("group"), flow.steps[0].block.symmetry.group, ("table", "charge_signs"))
    for step in flow.steps:
        entry = group.create_group(f"step{step.index}")
        _put_fields(entry, step, (*_STEP, "copies"))
        _put_tensors(entry.create_group("block"), step.block)
        _put_tensors(entry.create_group("ring"), step.ring)


def read_flow(file: h5py.Group) -> Flow:
    model, group, steps = read_model(file), file["flow"], []
    count = _get(group, "steps")
    internal = Group(**_get_fields(group["group"], ("table", "charge_signs"))) if count else Group.trivial()
    for entry in (group[f"step{index}"] for index in range(count)):
        block, ring = (_get_tensors(entry[name], internal) for name in ("block", "ring"))
        values = _get_fields(entry, _STEP) | _get_later_fields(entry, ["copies"])
        sites = 4 * model.sites_per_tensor * 2 ** values["index"]
        steps.append(Step(sites=sites, block=Block.repeating(*block), ring=Ring.repeating(*ring), **values))
    return Flow(model, FlowSettings(**_get(group, "settings")), tuple(steps))


def _put_fixed_point(file: h5py.Group, fixed: FixedPoint) -> None:
    group = file.create_group("fixed_point")
    _put_fields(group, fixed, (*_FIXED_POINT, *_PINS))
    for n, ring in enumerate(fixed.rings):
        _put_tensors(group.create_group(f"ring{n}"), ring)


def write_fixed_point(file: h5py.Group, fixed: FixedPoint) -> None:
    write_flow(file, fixed.flow)
    _put_fixed_point(file, fixed)


def read_fixed_point(file: h5py.Group, flow: Flow | None = None) -> FixedPoint:
    flow, group = flow or read_flow(file), file["fixed_point"]
    internal = flow.steps[0].block.symmetry.group
    rings = [Ring.repeating(*_get_tensors(group["ring0"], internal))]
    if rings[0].symmetry.steps_per_cycle == 2:
        rings.append(Ring.repeating(*_get_tensors(group["ring1"], internal)))
    return FixedPoint(flow, tuple(rings), **_get_fields(group, _FIXED_POINT), **_get_later_fields(group, _PINS))


def write_linear(file: h5py.Group, spectrum: LinearSpectrum) -> None:
    _put_fields(file.create_group("linear"), spectrum, (*_SPECTRUM, *_LINEAR, "effective"))


def read_linear(file: h5py.Group) -> LinearSpectrum:
    group = file["linear"]
    return LinearSpectrum(**_get_fields(group, _SPECTRUM + _LINEAR), **_get_later_fields(group, ["effective"]))


def write_radial(file: h5py.Group, spectrum: RadialSpectrum) -> None:
    _put_fields(file.create_group("radial"), spectrum, (*_SPECTRUM, "rank"))


def read_radial(file: h5py.Group) -> RadialSpectrum:
    return RadialSpectrum(**_get_fields(file["radial"], (*_SPECTRUM, "rank")), _operators=None)


def write_dispersion(file: h5py.Group, dispersion: Any) -> None:
    _put_fields(file.create_group("dispersion"), dispersion, (*_DISPERSION, "time_step"))


def read_dispersion(file: h5py.Group) -> Any:
    from ..boundary import Dispersion

    values = _get_fields(file["dispersion"], _DISPERSION) | _get_later_fields(file["dispersion"], ["time_step"])
    return Dispersion(**values, _vectors=np.zeros(0), _make_state=None)


def write_results(file: h5py.Group, results: Results) -> None:
    write_flow(file, results.flow)
    _put(
        file.create_group("run"),
        {"settings": vars(results.settings)} | {n: getattr(results, n) for n in (*_RUN, *_SEARCH)},
    )
    _put(file["run"], {"attempts": list(map(vars, results.attempts))})
    if results.preparation:
        _put_fields(file.create_group("preparation"), results.preparation, _PREPARATION)
    if results.complete and results.cft:
        # For other programs. Loading finds these anew from the numbers.
        summary = results.summary()
        _put(file.create_group("theory"), {name: summary[name] for name in ("theories", "exponents")})
    for name in ("rings", "nearby", "operators", "chain"):
        if data := getattr(results, name):
            _put(file.create_group(name), vars(data))
    if results.fixed_point:
        _put_fixed_point(file, results.fixed_point)
    if results.linear:
        write_linear(file, results.linear)
    if results.radial:
        write_radial(file, results.radial)
    if results.boundary:
        _put_fields(file.create_group("boundary"), results.boundary, _BOUNDARY)
    if results.dispersion:
        write_dispersion(file, results.dispersion)


def _read_preparation(group: h5py.Group, prepared: Model) -> Preparation:
    return Preparation(prepared.original or read_model(group), prepared, **_get_fields(group, _PREPARATION))


def _read_record(kind: type, file: h5py.Group, name: str) -> Any:
    return kind(**_get_fields(file[name], [*file[name], *file[name].attrs])) if name in file else None


def read_results(file: h5py.Group) -> Results:
    flow = read_flow(file)
    return Results(
        RunSettings(**_get(file["run"], "settings")),
        flow,
        read_fixed_point(file, flow) if "fixed_point" in file else None,
        read_linear(file) if "linear" in file else None,
        read_radial(file) if "radial" in file else None,
        BoundaryRecord(**_get_fields(file["boundary"], _BOUNDARY)) if "boundary" in file else None,
        read_dispersion(file) if "dispersion" in file else None,
        preparation=_read_preparation(file["preparation"], flow.model) if "preparation" in file else None,
        rings=_read_record(ConformalData, file, "rings"),
        operators=_read_record(OperatorRecord, file, "operators"),
        nearby=_read_record(ConformalData, file, "nearby"),
        chain=_read_record(ChainRecord, file, "chain"),
        attempts=tuple(Attempt(**each) for each in _get_later_fields(file["run"], ["attempts"]).get("attempts", ())),
        **_get_fields(file["run"], _RUN),
        **_get_later_fields(file["run"], _SEARCH),
    )
