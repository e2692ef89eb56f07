"""A run with a folder: checkpoints, resuming, and the files it leaves."""

import json
import os
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ..cft.edges import check_edge
from ..core import brief
from ..models import Model
from ..report import Results
from ..report.internal import FIGURES, checked_format, figures, page
from ..report.storage import claimed, remove_partial, write_figure, write_text
from ._checkpoint import checkpoints
from ._edges import with_edges
from ._job import Job
from ._method import Method, Progress
from ._resume import require_unfinished, resumed
from ._start import as_model, fresh, task_for
from .methods import ChainRow, ComplexRow, DiagonalLevels, Dmrg, LatticeRow, Renormalization, RingLevels, SoundModes

METHODS: list[type[Method[Any]]] = [
    RingLevels,
    DiagonalLevels,
    SoundModes,
    Renormalization,
    LatticeRow,
    ChainRow,
    ComplexRow,
    Dmrg,
]
OUTPUTS = ("data.h5", "results.json", "report.html", *(f"{name}.png" for name in FIGURES))


def _write_reports(results: Results, folder: Path, figure_format: str) -> None:
    images = {}
    for name, figure in figures(results).items():
        write_figure(folder / name, figure, figure_format)
        images[name] = (folder / f"{name}.png").read_bytes()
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
    figure_format: str = "png",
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
    figure_format
        ``"pdf"`` or ``"svg"`` writes the figures in that format too.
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
    model, figure_format = as_model(model), checked_format(figure_format)
    if not isinstance(edges, list | tuple) or len(edges) > 2:
        raise ValueError(f"edges must be a list of one or two edges, got {brief(edges)}")
    for edge in edges:
        check_edge(model, edge)
    results, effective = fresh(model, bond_dim, options)
    tell = progress or (lambda stage, done, total: None)

    def finish(results: Results, save: Callable[[Results], None]) -> Results:
        if not results.complete:
            spent = sum(attempt.seconds for attempt in results.attempts)
            results = Job(task_for(results, effective), METHODS, results, started - spent, save, tell).finish()
        if edges:
            tell("edges", 0, 1)
            save(results := with_edges(results, edges))
        return results

    if out is None:
        return finish(results, lambda _: None)

    folder = Path(out)
    with claimed(folder):
        if overwrite:
            for name in OUTPUTS:
                (folder / name).unlink(missing_ok=True)
        if any((folder / name).exists() for name in OUTPUTS):
            results = resumed(folder / "data.h5", results, [method.stages for method in METHODS])
            if not (resume or edges):
                require_unfinished(results, folder)
        for name in OUTPUTS:
            remove_partial(folder / name)
        with checkpoints(folder / "data.h5") as checkpoint:
            results = finish(results, checkpoint)
        _write_reports(results, folder, figure_format)
    return results


def run_without_flow(model: Model, progress: Progress, **options: Any) -> Results:
    """A run up to its conformal data, which needs no fixed point to end."""
    started, (results, effective) = time.monotonic(), fresh(model, None, {"until": "linear", **options})
    methods = [method for method in METHODS if method is not Renormalization]
    return Job(task_for(results, effective), methods, results, started, progress=progress).finish()
