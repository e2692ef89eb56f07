"""Where each result lies in an HDF5 file, as docs/files.md describes. A change here needs a new format version."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from functools import partial
from typing import Any, cast

import h5py
import numpy as np

from ...cft.edges import EdgeEntropy, StripSpectrum
from ...core import ConformalData, Estimate, public_fields
from ...core.evidence import GroundStateHints, LiquidData, Measurement
from ...core.symmetry import Bond, Group
from ...models import Chain, Model
from ...prepare import Preparation
from ...tnr.ansatz import Symmetry
from ...tnr.fit import FlowSettings
from ...tnr.fixed_point import FixedPoint
from ...tnr.flow import Flow, Step
from ...tnr.network import Block, Loop
from ...tnr.spectra import LinearSpectrum, RadialSpectrum
from .._operators import OperatorRecord
from .._record import Attempt, BoundaryRecord, ChainRecord, RunSettings
from .._results import Results
from ._hints import phase_from, read_hints, upgraded, write_hints
from ._survey import read_survey, write_survey
from ._values import get, get_fields, get_later_fields, put, put_fields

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
_LATER_DISPERSION = ("time_step", "charges", "charge_names")
_PINS = ("pinned_level", "square")
_SEARCH = ("chosen", "ended", "cut")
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
    *("magnetization", "species", "filling", "potentials", "obstacle", "allowed", "hermitian"),
)
_RUN = ("finished", "failures", "warnings")


def _put_tensors(group: h5py.Group, source: Block | Loop) -> None:
    symmetry = source.symmetry
    put(group, {"period": symmetry.period, "mirrors": symmetry.mirrors, "moduli": symmetry.bonds[0].moduli})
    put_fields(group, symmetry, ["signed"])
    for n, (tensor, bond) in enumerate(zip(source.distinct, symmetry.bonds, strict=True)):
        put(group, {f"tensor{n}": tensor, f"action{n}": bond.action, f"charges{n}": bond.charges})


def _get_tensors(group: h5py.Group, internal: Group) -> tuple[list[Any], Symmetry]:
    period = get(group, "period")
    charges = [get(group, f"charges{n}") for n in range(period)]
    if "moduli" in group.attrs:
        moduli = get(group, "moduli")
    else:
        # Format 1 has one U(1) charge for each state, which is zero throughout the flow if there is no law.
        first = group.file["flow/step0/block"]
        moduli = (0,) if any(get(first, f"charges{n}").any() for n in range(period)) else ()
        charges = [column[:, None][:, : len(moduli)] for column in charges]
    bonds = tuple(Bond(get(group, f"action{n}"), charges[n], moduli) for n in range(period))
    symmetry = Symmetry(period, get(group, "mirrors"), internal, bonds, **get_later_fields(group, ["signed"]))
    return [get(group, f"tensor{n}") for n in range(period)], symmetry


def _put_named(group: h5py.Group, kind: str, arrays: Mapping[str, Any]) -> None:
    put(group, {f"{kind}s": list(arrays)} | {f"{kind}{n}": np.asarray(x) for n, x in enumerate(arrays.values())})


def _get_named(group: h5py.Group, kind: str) -> dict[str, Any]:
    return {name: get(group, f"{kind}{n}") for n, name in enumerate(get(group, f"{kind}s"))}


def write_model(file: h5py.Group, model: Model) -> None:
    group = file.create_group("model")
    put_fields(group, model, ("tensor", "name", "parameters", "sites_per_tensor", "truncation_error", "by_state"))
    if model.original:
        write_model(group, model.original)
    _put_named(group, "observable", model.observables)
    _put_named(group, "square", model.squares)
    if isinstance(model, Chain):
        put_fields(group, model, _CHAIN)
        _put_named(group, "operator", model.operators)
        for n, pair in enumerate(zip(model.parts, model.part_charges, strict=True)):
            put(group, dict(zip((f"part{n}", f"part_charges{n}"), pair, strict=True)))


def read_model(file: h5py.Group) -> Model:
    group = file["model"]
    values = get_fields(group, ("tensor", "name", "parameters", "sites_per_tensor"))
    values |= get_later_fields(group, ["truncation_error", "by_state"]) | {
        "observables": _get_named(group, "observable")
    }
    values["squares"] = _get_named(group, "square") if "squares" in group.attrs else {}
    values["original"] = read_model(group) if "model" in group else None
    if "hamiltonian" in group:
        count = sum(name.startswith("part_charges") for name in group)
        values |= {
            x: tuple(get(group, f"{y}{n}") for n in range(count)) for x, y in (("parts", "part"), ("part_charges",) * 2)
        }
        return Chain(**values, **get_later_fields(group, _CHAIN), operators=_get_named(group, "operator"))
    return Model(**values)


def write_flow(file: h5py.Group, flow: Flow) -> None:
    write_model(file, flow.model)
    _put_flow(file.create_group("flow"), flow)


def _put_flow(group: h5py.Group, flow: Flow) -> None:
    write_hints(group.create_group("hints"), flow)
    put(group, {"settings": vars(flow.settings), "steps": len(flow.steps)})
    if flow.steps:
        put_fields(group.create_group("group"), flow.steps[0].block.symmetry.group, ("table", "charge_signs"))
    for step in flow.steps:
        entry = group.create_group(f"step{step.index}")
        put_fields(entry, step, (*_STEP, "copies"))
        _put_tensors(entry.create_group("block"), step.block)
        _put_tensors(entry.create_group("ring"), step.ring)


def read_flow(file: h5py.Group) -> Flow:
    return _get_flow(file["flow"], read_model(file))


def _get_flow(group: h5py.Group, model: Model) -> Flow:
    steps = []
    count = get(group, "steps")
    internal = Group(**get_fields(group["group"], ("table", "charge_signs"))) if count else Group.trivial()
    for entry in (group[f"step{index}"] for index in range(count)):
        block, ring = (_get_tensors(entry[name], internal) for name in ("block", "ring"))
        values = get_fields(entry, _STEP) | get_later_fields(entry, ["copies"])
        sites = 4 * model.sites_per_tensor * 2 ** values["index"]
        steps.append(Step(sites=sites, block=Block.repeating(*block), ring=Loop.repeating(*ring), **values))
    return read_hints(group, Flow(model, FlowSettings(**get(group, "settings")), tuple(steps)))


def _put_fixed_point(file: h5py.Group, fixed: FixedPoint, name: str = "fixed_point") -> None:
    group = file.create_group(name)
    put_fields(group, fixed, (*_FIXED_POINT, *_PINS))
    for n, ring in enumerate(fixed.rings):
        _put_tensors(group.create_group(f"ring{n}"), ring)


def write_fixed_point(file: h5py.Group, fixed: FixedPoint) -> None:
    write_flow(file, fixed.flow)
    _put_fixed_point(file, fixed)


def read_fixed_point(file: h5py.Group, flow: Flow | None = None, name: str = "fixed_point") -> FixedPoint:
    flow, group = flow or read_flow(file), file[name]
    internal = flow.steps[0].block.symmetry.group
    rings = [Loop.repeating(*_get_tensors(group["ring0"], internal))]
    if rings[0].symmetry.steps_per_cycle == 2:
        rings.append(Loop.repeating(*_get_tensors(group["ring1"], internal)))
    return FixedPoint(flow, tuple(rings), **get_fields(group, _FIXED_POINT), **get_later_fields(group, _PINS))


def write_linear(file: h5py.Group, spectrum: LinearSpectrum) -> None:
    put_fields(file.create_group("linear"), spectrum, (*_SPECTRUM, *_LINEAR, "effective"))


def read_linear(file: h5py.Group) -> LinearSpectrum:
    group = file["linear"]
    return LinearSpectrum(**get_fields(group, _SPECTRUM + _LINEAR), **get_later_fields(group, ["effective"]))


def write_radial(file: h5py.Group, spectrum: RadialSpectrum) -> None:
    put_fields(file.create_group("radial"), spectrum, (*_SPECTRUM, "rank"))


def read_radial(file: h5py.Group) -> RadialSpectrum:
    return RadialSpectrum(**get_fields(file["radial"], (*_SPECTRUM, "rank")), _operators=None)


def write_dispersion(file: h5py.Group, dispersion: Any) -> None:
    put_fields(file.create_group("dispersion"), dispersion, (*_DISPERSION, *_LATER_DISPERSION))


def read_dispersion(file: h5py.Group) -> Any:
    from ...boundary import Dispersion

    values = get_fields(file["dispersion"], _DISPERSION) | get_later_fields(file["dispersion"], _LATER_DISPERSION)
    return Dispersion(**values)


def write_results(file: h5py.Group, results: Results) -> None:
    write_flow(file, results.flow)
    put(
        file.create_group("run"),
        {"settings": vars(results.settings)} | {n: getattr(results, n) for n in (*_RUN, *_SEARCH)},
    )
    put(file["run"], {"attempts": list(map(vars, results.attempts))})
    put(file["run"], {"measurements": results.measurements, "done": results._done, "row_chi": results._row_chi})
    put(file["run"], {"verdicts": {source: asdict(phase) for source, phase in results._verdicts.items()}})
    if results._ground_state:
        write_record("ground_state", file, results._ground_state)
    for n, data in enumerate(results._other_data):
        write_record(f"other_cft{n}", file, data)
    if results._survey:
        write_survey(file.create_group("survey"), results._survey)
    if results._diagonal:
        write_survey(file.create_group("diagonal"), results._diagonal)
    if liquid := results._liquid:
        put(file.create_group("liquid"), {name: value for name, value in vars(liquid).items() if name != "cft"})
        put(file.create_group("liquid_cft"), public_fields(liquid.cft))
    if results._unfinished_flow:
        _put_flow(file.create_group("unfinished_flow"), results._unfinished_flow)
    if results._unfinished_solve:
        _put_fixed_point(file, results._unfinished_solve, "unfinished_solve")
    if results.preparation:
        put_fields(file.create_group("preparation"), results.preparation, _PREPARATION)
    if results.complete and results.cft:
        # For other programs. Loading finds these anew from the numbers.
        summary = results.summary()
        put(file.create_group("theory"), {name: summary[name] for name in ("theories", "exponents")})
    for name in ("rings", "nearby", "operators", "chain", "strip"):
        if data := getattr(results, name):
            write_record(name, file, data)
    for n, edge in enumerate(results.edges):
        write_record(f"edge{n}", file, edge)
    if results.fixed_point:
        _put_fixed_point(file, results.fixed_point)
    if results.linear:
        write_linear(file, results.linear)
    if results.radial:
        write_radial(file, results.radial)
    if results.boundary:
        put_fields(file.create_group("boundary"), results.boundary, _BOUNDARY)
    if results.dispersion:
        write_dispersion(file, results.dispersion)


def write_record(name: str, file: h5py.Group, record: Any) -> None:
    put(file.create_group(name), public_fields(record))


def _read_preparation(group: h5py.Group, prepared: Model) -> Preparation:
    return Preparation(prepared.original or read_model(group), prepared, **get_fields(group, _PREPARATION))


def read_record(kind: Callable[..., Any], file: h5py.Group, name: str) -> Any:
    return kind(**get_fields(file[name], [*file[name], *file[name].attrs])) if name in file else None


def _read_liquid(file: h5py.Group) -> LiquidData | None:
    if not (cft := read_record(ConformalData, file, "liquid_cft")):
        return None
    # Format 3 does not say that a liquid's levels are derived.
    return cast(
        LiquidData, read_record(partial(LiquidData, replace(cft, derived=(True,) * len(cft.errors))), file, "liquid")
    )


def read_results(file: h5py.Group) -> Results:
    flow, lists = read_flow(file), get_later_fields(file["run"], ["attempts", "measurements"])
    later = _get_flow(file["unfinished_flow"], flow.model) if "unfinished_flow" in file else None
    solve = read_fixed_point(file, later or flow, "unfinished_solve") if "unfinished_solve" in file else None
    results = Results(
        RunSettings(**get(file["run"], "settings")),
        flow,
        read_fixed_point(file, flow) if "fixed_point" in file else None,
        read_linear(file) if "linear" in file else None,
        read_radial(file) if "radial" in file else None,
        BoundaryRecord(**get_fields(file["boundary"], _BOUNDARY)) if "boundary" in file else None,
        read_dispersion(file) if "dispersion" in file else None,
        preparation=_read_preparation(file["preparation"], flow.model) if "preparation" in file else None,
        rings=read_record(ConformalData, file, "rings"),
        operators=read_record(OperatorRecord, file, "operators"),
        nearby=read_record(ConformalData, file, "nearby"),
        chain=read_record(ChainRecord, file, "chain"),
        edges=tuple(read_record(EdgeEntropy, file, name) for name in ("edge0", "edge1") if name in file),
        strip=read_record(StripSpectrum, file, "strip"),
        attempts=tuple(Attempt(**each) for each in lists.get("attempts", ())),
        measurements=tuple(Measurement(*each) for each in lists.get("measurements", ())),
        _survey=read_survey(file["survey"]) if "survey" in file else None,
        _diagonal=read_survey(file["diagonal"]) if "diagonal" in file else None,
        _liquid=_read_liquid(file),
        _unfinished_flow=later,
        _unfinished_solve=solve,
        **get_fields(file["run"], _RUN),
        **get_later_fields(file["run"], _SEARCH),
    )
    if "done" not in file["run"].attrs:
        return upgraded(results)
    state = read_record(GroundStateHints, file, "ground_state")
    return replace(
        results,
        _row_chi=get(file["run"], "row_chi"),
        _done=get(file["run"], "done"),
        _verdicts={source: phase_from(values) for source, values in get(file["run"], "verdicts").items()},
        _other_data=tuple(read_record(ConformalData, file, name) for name in file if name.startswith("other_cft")),
        _ground_state=state and replace(state, energy=Estimate(*state.energy)),
    )
