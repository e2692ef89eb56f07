"""A run with a folder: checkpoints, resuming, and the files it leaves."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from ..flow import Flow
from ..models.internal import as_model
from ..report import Results, plot_dimensions, plot_dispersion
from ..report.internal import exact_energies
from ..storage import load, make_folder, remove_partial, replacing, save, write_text
from ._job import Job, Progress, check_limits, split_options

OUTPUTS = ("data.h5", "results.json", "dimensions.png", "dispersion.png")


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
    old, new = (vars(r.flow.settings) | vars(r.settings) for r in (found, fresh))
    differences = [name for name in new if old[name] != new[name]]
    models = found.flow.model, fresh.flow.model
    if (
        not np.array_equal(models[0].tensor, models[1].tensor)
        or models[0].sites_per_tensor != models[1].sites_per_tensor
    ):
        differences.append("model")
    if differences:
        raise ValueError(f"{folder} holds results for another {', '.join(differences)}; {remedy}")
    if found.complete and "results.json" in present and not resume:
        raise ValueError(f"{folder} holds the finished results of this run; {remedy}")
    return found


def _write_reports(results: Results, folder: Path) -> None:
    figures = {"dimensions.png": plot_dimensions(results.flow, results.settings.count)}
    if results.dispersion:
        figures["dispersion.png"] = plot_dispersion(results.dispersion, exact_energies(results))
    for name, figure in figures.items():
        with replacing(folder / name) as temporary:
            figure.savefig(temporary)
    # Written last, so that its presence means that the run is over.
    write_text(folder / "results.json", json.dumps(results.summary(), indent=2) + "\n")


def run(
    model: Any,
    bond_dim: int = 6,
    *,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: Progress | None = None,
    **options: Any,
) -> Results:
    """The whole job, as ``tnr-mpo run`` does it. A stage that fails is recorded, and the others go on.

    Parameters
    ----------
    out
        A folder for ``data.h5``, ``results.json`` and figures. Every step and stage is saved there, and an
        unfinished run of the same model and settings goes on where it stopped.
    overwrite, resume
        Results already in `out` are an error, unless `overwrite` replaces them or `resume` returns them.
    progress
        Called with the name of a stage, the work done and its total.
    **options
        The fields of `FlowSettings` and `RunSettings`.
    """
    flow_settings, settings = split_options({"bond_dim": bond_dim, **options})
    if overwrite and resume:
        raise ValueError("overwrite and resume exclude each other")
    results = Results(settings, Flow(as_model(model), flow_settings, ()))
    check_limits(results.flow, settings)
    # This raises if the tensor lacks the ansatz, which must happen before old results are replaced.
    results.flow.symmetry  # noqa: B018
    report = progress or (lambda stage, done, total: None)
    if out is None:
        return Job(results, lambda _: None, report).finish()

    folder = Path(out)
    make_folder(folder)
    if overwrite:
        for name in OUTPUTS:
            (folder / name).unlink(missing_ok=True)
    results = _earlier(folder, results, resume)
    for name in OUTPUTS:
        remove_partial(folder / name)
    results = Job(results, lambda state: save(state, folder / "data.h5", overwrite=True), report).finish()
    _write_reports(results, folder)
    return results
