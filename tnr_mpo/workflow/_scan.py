"""Run a grid of parameters, bond dimensions and seeds."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import fields
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, cast

from ..core import as_json, brief, require_choice
from ..models.internal import CATALOG, catalog_name, parameter_names
from ..report import ChainRecord, RunSettings
from ..report.internal import checked_format, plain, plot_scan
from ..report.storage import claimed, write_figure, write_table
from ._method import Progress
from ._point import IMAGINARY, LUTTINGER_COLUMNS, compute_point, task_of
from ._start import as_model, split_options
from ._tasks import Row, Store, Workers, failed

_COLUMNS = (
    *("status", "phase", "ground_states", "log_z_per_site", "log_z_error"),
    *("central_charge", "central_charge_error", "fixed_point_residual"),
)


def _values(name: str, values: Any) -> list[Any]:
    listed = plain([values] if isinstance(values, str) or not isinstance(values, Iterable) else list(values))
    if not listed:
        raise ValueError(f"{name} has no values")
    return [value for k, value in enumerate(listed) if value not in listed[:k]]


def _points(parameters: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None) -> list[Row]:
    """Each grid's combinations in turn, without repeats."""
    grids = [parameters or {}] if isinstance(parameters or {}, Mapping) else parameters
    if not (isinstance(grids, Sequence) and all(isinstance(grid, Mapping) for grid in grids)):
        raise ValueError(f"parameters must map names to values, or be a list of such mappings, got {brief(parameters)}")
    points: dict[str, Row] = {}
    for grid in cast(Sequence[Mapping[str, Any]], grids):
        for values in product(*(_values(name, values) for name, values in grid.items())):
            points.setdefault(as_json(point := dict(zip(grid, values, strict=True)), sort_keys=True), point)
    if len({frozenset(point) for point in points.values()}) > 1:
        raise ValueError("every mapping in parameters must have the same names")
    return list(points.values())


def _run_options(bond_dim: int | None, seed: int, options: dict[str, Any]) -> dict[str, Any]:
    """A run that chooses D chooses other settings too, so it gets only those that were given."""
    given = {"until": "radial", **options, "seed": seed}
    if bond_dim is None:
        split_options(given)
        return given | {"bond_dim": None}
    flow, rest = split_options(given | {"bond_dim": bond_dim})
    if rest.accuracy or rest.time_limit or rest.fixed_point_accuracy:
        raise ValueError(
            "accuracy and time_limit steer a run's choice of bond_dim, but this scan is given its bond_dims"
        )
    return vars(flow) | vars(rest)


def _family(model: Any, names: Iterable[str]) -> tuple[str, Callable[..., Any]]:
    if isinstance(model, str):
        for name in names:
            require_choice(f"parameter of {catalog_name(model)}", name, parameter_names(model))
        return catalog_name(model), CATALOG[catalog_name(model)]
    if callable(model):
        return getattr(model, "__name__", "custom"), model
    if names:
        raise ValueError("a fixed tensor has no parameters; pass a model's name or a function that builds it")
    fixed = as_model(model)
    return fixed.name, lambda: fixed


def scan(
    model: Any,
    parameters: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
    bond_dims: Any = 6,
    seeds: Any = 0,
    *,
    out: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    figure_format: str = "png",
    **options: Any,
) -> list[Row]:
    """Run every combination, and return one row for each; ``pandas.DataFrame(rows)`` takes them as they are.

    Parameters
    ----------
    model
        A built-in model's name, a function of the parameters that gives a model, or one fixed model.
    parameters
        A list of values for each parameter. Several such mappings give their points one after the other.
    bond_dims, seeds
        One value or a list of them. With ``bond_dims=None`` each point chooses D, as `run` does.
    out
        A folder for ``scan.csv`` and ``scan.png``. Points that are finished there are not run again.
    executor, workers
        Any `concurrent.futures.Executor`. By default each point gets a local process, `workers` at a time.
    progress
        Called with the name of a stage, the work done and its total.
    figure_format
        ``"pdf"`` or ``"svg"`` writes the figure in that format too.
    **options
        As for `run`, except that the last stage is by default the radial spectrum.

    Returns
    -------
    list of dict
        The parameters, the ``status`` and the results of each point.

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> rows = tm.scan("ising", {"beta": [0.2]}, 2, steps=14, until="flow")
    >>> rows[0]["status"], rows[0]["phase"]
    ('done', 'gapped')
    """
    points, figure_format = _points(parameters), checked_format(figure_format)
    grid = list(points[0])
    if taken := set(grid) & {"model", "bond_dim", "seed", "message", "seconds", *_COLUMNS}:
        raise ValueError(f"a parameter cannot be named {min(taken)!r}, which is a column of the table")
    if taken := set(options) & {"bond_dim", "seed"}:
        raise ValueError(f"a scan takes {min(taken)}s, not {min(taken)}")
    name, build = _family(model, grid)
    pool = Workers(executor, workers)
    sizes_and_seeds = list(product(_values("bond_dims", bond_dims), _values("seeds", seeds)))
    settings = [_run_options(bond_dim, seed, options) for bond_dim, seed in sizes_and_seeds]
    if out and not (Path(out) / "points").is_dir() and (Path(out) / "scan.csv").exists():
        raise ValueError(f"{out} holds a scan.csv that no scan here made; choose another folder")
    with claimed(out or None):
        store, labels, results, tasks = Store(Path(out) if out else None), [], {}, {}
        for index, (point, own) in enumerate(product(points, settings)):
            labels.append({"model": name, **point, "bond_dim": own["bond_dim"], "seed": own["seed"]})
            try:
                task = task_of(as_model(build(**point)), own)
            except Exception as error:
                results[index] = failed(str(error))
                continue
            if known := store.get(task):
                results[index] = known
            else:
                tasks[index] = task

        report = partial(progress or (lambda *_: None), "scan")

        def on_result(index: int, result: Row) -> None:
            results[index] = result
            store.put(tasks[index], labels[index], result)
            report(len(results), len(labels))

        report(len(results), len(labels))
        pool.compute(compute_point, tasks, on_result)
        count = settings[0].get("count", RunSettings.count)
        levels = [f"dimension_{k + 1}{suffix}" for k in range(count) for suffix in ("", "_error")]
        names = [*(each.name for each in fields(ChainRecord)), *LUTTINGER_COLUMNS, "true_central_charge"]
        of_chains = [name for name in names if any(name in row for row in results.values())]
        columns = [*_COLUMNS, *of_chains, *levels, "seconds", "message"]
        parts = {name for row in results.values() for name in row if name.endswith(IMAGINARY)}
        columns = [each for name in columns for each in (name, name + IMAGINARY) if each == name or each in parts]
        rows = [
            label | {column: results[index].get(column, label.get(column)) for column in ("bond_dim", *columns)}
            for index, label in enumerate(labels)
        ]
        if out:
            write_table(Path(out) / "scan.csv", rows)
            varied = [key for key in (*grid, "bond_dim", "seed") if len({str(row[key]) for row in rows}) > 1]
            numeric = [key for key in varied if all(isinstance(row[key], int | float) for row in rows)]
            write_figure(Path(out) / "scan", plot_scan(rows, (numeric or ["bond_dim"])[0]), figure_format)
    return rows
