"""A run with a folder: checkpoints, resuming, and the files it leaves."""

import json
import os
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..edges import check_edge
from ..fit import FlowSettings
from ..flow import Flow
from ..flow.internal import opening_of, with_survey
from ..models import Model
from ..models.internal import as_model
from ..prepare import prepare
from ..report import Results, RunSettings
from ..report.internal import page, pictures
from ..storage import claimed, load, remove_partial, replacing, write_text
from ..support import brief
from ..survey import ACCURACY
from ._checkpoint import checkpoints
from ._edges import add_edges
from ._exact_rings import first_survey
from ._job import Job, Progress
from ._options import check_limits, split_options
from ._renormalization import first_bond_dim
from ._search import carry_out, reopened

_TIME_LIMIT = 300.0
OUTPUTS = ("data.h5", "results.json", "dimensions.png", "dispersion.png", "towers.png", "edges.png", "report.html")


def _with_defaults(settings: RunSettings) -> RunSettings:
    """Those of a run that chooses D."""
    if settings.accuracy is None:
        settings = replace(settings, accuracy=ACCURACY, time_limit=settings.time_limit or _TIME_LIMIT)
    return replace(settings, prepare=settings.prepare is not False, by_sector=settings.by_sector is not False)


def _fresh(model: Model, bond_dim: int | None, options: dict[str, Any]) -> Results:
    """A run with nothing done. Bad input is refused here, before old results are replaced."""
    flow_settings, settings = split_options(options if bond_dim is None else {"bond_dim": bond_dim, **options})
    chosen: tuple[str, ...] = ()
    if bond_dim is None:
        for name in ("fixed_point_dims", "ring_width"):
            if getattr(settings, name):
                raise ValueError(f"{name} needs bond_dim, since a run without it chooses both")
        chosen = tuple(name for name in ("bond_dim", "steps", "metric_exponent") if name not in options)
        settings = _with_defaults(settings)
    elif settings.accuracy or settings.time_limit:
        raise ValueError("accuracy and time_limit steer the choice of bond_dim; leave out either them or bond_dim")
    flow, preparation = Flow(model, flow_settings, ()), None
    check_limits(flow, settings)
    if settings.prepare and (prepared := prepare(model, flow_settings.precision)).notes:
        flow, preparation = Flow(prepared.model, replace(flow_settings, precision=prepared.precision), ()), prepared
    # This raises if the tensor lacks the ansatz.
    opening_of(flow)
    flow = with_survey(flow, first_survey(flow, settings))
    if chosen:
        first = first_bond_dim(flow)
        flow = replace(flow, settings=replace(flow.settings, bond_dim=first))
        settings = replace(settings, fixed_point_dims=(first,))
    return Results(settings, flow, preparation=preparation, chosen=chosen)


def _earlier(folder: Path, fresh: Results, resume: bool) -> Results:
    """What to go on from: `fresh` in an empty folder, or else the same run as far as it got."""
    present = [name for name in OUTPUTS if (folder / name).exists()]
    if not present:
        return fresh
    remedy = "pass --overwrite (overwrite=True) to replace them, or choose another folder"
    try:
        found = load(folder / "data.h5")
    except ValueError as error:
        raise ValueError(f"{folder} holds results that cannot be resumed ({error}); {remedy}") from None
    if not isinstance(found, Results):
        raise ValueError(f"{folder} holds other results; {remedy}")
    old, new = (vars(r.flow.settings) | vars(r.settings) | {"bond_dim choice": r.chosen} for r in (found, fresh))
    ignored = {
        *fresh.chosen,
        *["fixed_point_dims", "accuracy", "time_limit", "by_sector"] * bool(fresh.chosen),
        *["steps"] * bool(fresh.model.obstacle),
        *["precision"] * bool(found.preparation or fresh.preparation),
    }
    unsteered = fresh.chosen and (new["accuracy"], new["time_limit"]) == (ACCURACY, _TIME_LIMIT)
    if unsteered and not found.chosen and old["bond_dim"] == FlowSettings.bond_dim:
        # In the first release, a command without -D ran at this size. Its folder can still be resumed.
        ignored |= {"prepare", "bond_dim choice"}
    differences = [name for name in new if name not in ignored and (old[name] or 0) != (new[name] or 0)]
    differences += ["precision"] * (
        "precision" not in ignored and (old["precision"] is None) != (new["precision"] is None)
    )
    differences += ["model"] * (not found.model.is_same(fresh.model))
    if differences:
        raise ValueError(f"{folder} holds results for another {', '.join(differences)}; {remedy}")
    if "flow" not in found.finished and not found.flow._witness:
        found = replace(found, flow=replace(found.flow, _witness=fresh.flow._witness))
    if found.chosen and any(old[name] != new[name] for name in ("accuracy", "time_limit")):
        settings = replace(found.settings, accuracy=fresh.settings.accuracy, time_limit=fresh.settings.time_limit)
        return reopened(replace(found, settings=settings))
    if found.complete and "results.json" in present and not resume:
        raise ValueError(f"{folder} holds the finished results of this run; {remedy}")
    return found


def _write_reports(results: Results, folder: Path) -> None:
    images = pictures(results)
    for name, image in images.items():
        with replacing(folder / name) as temporary:
            temporary.write_bytes(image)
    write_text(folder / "report.html", page(results, images))
    # Written last, so that its presence means that the run is over.
    write_text(folder / "results.json", json.dumps(results.summary(), indent=2) + "\n")


def run(
    model: Any,
    bond_dim: int | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: Progress | None = None,
    edges: Sequence[Any] = (),
    **options: Any,
) -> Results:
    """The whole job, as ``tnr-mpo run`` does it. A stage that fails is recorded, and the others go on.

    Parameters
    ----------
    model
        A `Model`, an array ``A[left, up, right, down]``, or an infinite TeNPy Hamiltonian.
    bond_dim
        By default the run prepares the model, and then widens its exact rings or raises D, whichever helps sooner,
        until it has a fixed point and `accuracy` is met, or `time_limit` is near.
    out
        A folder for ``data.h5``, ``results.json``, ``report.html`` and figures. The work is saved there
        as it goes, and an unfinished run of the same model and settings goes on where it stopped. So does a
        finished one that is given another `accuracy` or `time_limit`.
    overwrite, resume
        Results already in `out` are an error, unless `overwrite` replaces them or `resume` returns them.
    progress
        Called with the name of a stage, the work done and its total.
    edges
        A list of one or two edges, as for `edge_entropy`. Their g and the strip between them are found last, beyond
        `time_limit`. A finished run in `out` is kept, and gets these in place of any that it had.
    **options
        The fields of `FlowSettings` and `RunSettings`.

    Returns
    -------
    Results
        With the verdict ``phase``, the conformal data ``cft``, and what each stage has found.

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> results = tm.run(tm.models.ising(), 4, steps=12, until="linear")
    >>> results.theories.name, round(results.cft.central_charge, 3)
    ('Ising', 0.5)
    """
    started = time.monotonic()
    if overwrite and resume:
        raise ValueError("overwrite and resume exclude each other")
    model = as_model(model)
    if not isinstance(edges, list | tuple) or len(edges) > 2:
        raise ValueError(f"edges must be a list of one or two edges, got {brief(edges)}")
    for edge in edges:
        check_edge(model, edge)
    results = _fresh(model, bond_dim, options)

    def finish(results: Results, checkpoint: Callable[[Results], None]) -> Results:
        spent = sum(attempt.seconds for attempt in results.attempts)
        carry_out(job := Job(results, checkpoint, progress or (lambda stage, done, total: None), started - spent))
        if edges:
            add_edges(job, edges)
        return job.results

    if out is None:
        return finish(results, lambda _: None)

    folder = Path(out)
    with claimed(folder):
        if overwrite:
            for name in OUTPUTS:
                (folder / name).unlink(missing_ok=True)
        results = _earlier(folder, results, resume or bool(edges))
        for name in OUTPUTS:
            remove_partial(folder / name)
        with checkpoints(folder / "data.h5") as checkpoint:
            results = finish(results, checkpoint)
        _write_reports(results, folder)
    return results
