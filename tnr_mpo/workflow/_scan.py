"""Run a grid of parameters, bond dimensions and seeds."""

import csv
import io
import os
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import fields
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from ..models.internal import CATALOG, as_model, catalog_name, parameter_names
from ..report import ChainRecord
from ..report.internal import plain, plot_scan
from ..storage import replacing, write_text
from ..support import require_choice
from ._job import Progress, split_options
from ._point import compute_point, task_of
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


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r\n")) else value


def _write_table(rows: list[Row], path: Path) -> None:
    text = io.StringIO()
    csv.writer(text).writerows([map(_cell, rows[0]), *(map(_cell, row.values()) for row in rows)])
    write_text(path, text.getvalue())


def scan(
    model: Any,
    parameters: Mapping[str, Any] | None = None,
    bond_dims: Any = 6,
    seeds: Any = 0,
    *,
    out: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> list[Row]:
    """Run every combination, and return one row for each; ``pandas.DataFrame(rows)`` takes them as they are.

    Parameters
    ----------
    model
        A built-in model's name, a function of the parameters that gives a model, or one fixed model.
    parameters
        A list of values for each parameter.
    out
        A folder for ``scan.csv`` and ``scan.png``. Points that are finished there are not run again.
    executor, workers
        Any `concurrent.futures.Executor`. By default each point gets a local process, `workers` at a time.
    **options
        As for `run`, except that the last stage is by default the radial spectrum.
    """
    grid = {name: _values(name, values) for name, values in (parameters or {}).items()}
    if taken := set(grid) & {"model", "bond_dim", "seed", "message", "seconds", *_COLUMNS}:
        raise ValueError(f"a parameter cannot be named {min(taken)!r}, which is a column of the table")
    if taken := set(options) & {"bond_dim", "seed"}:
        raise ValueError(f"a scan takes {min(taken)}s, not {min(taken)}")
    name, build = _family(model, grid)
    pool = Workers(executor, workers)
    sizes_and_seeds = list(product(_values("bond_dims", bond_dims), _values("seeds", seeds)))
    settings = [split_options({"until": "radial", **options, "bond_dim": d, "seed": s}) for d, s in sizes_and_seeds]
    if options.get("accuracy") or options.get("time_limit"):
        raise ValueError("accuracy and time_limit steer a run's choice of bond_dim, but a scan is given its bond_dims")
    if out and not (Path(out) / "points").is_dir() and (Path(out) / "scan.csv").exists():
        raise ValueError(f"{out} holds a scan.csv that no scan here made; choose another folder")
    store, labels, results, tasks = Store(Path(out) if out else None), [], {}, {}
    for index, (values, (flow, rest)) in enumerate(product(product(*grid.values()), settings)):
        point = dict(zip(grid, values, strict=True))
        labels.append({"model": name, **point, "bond_dim": flow.bond_dim, "seed": flow.seed})
        try:
            task = task_of(as_model(build(**point)), vars(flow) | vars(rest))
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
    levels = [f"dimension_{k + 1}{suffix}" for k in range(settings[0][1].count) for suffix in ("", "_error")]
    of_chains = [each.name for each in fields(ChainRecord) if any(each.name in row for row in results.values())]
    columns = [*_COLUMNS, *of_chains, *levels, "seconds", "message"]
    rows = [label | {column: results[index].get(column) for column in columns} for index, label in enumerate(labels)]
    if out:
        _write_table(rows, Path(out) / "scan.csv")
        varied = [key for key in (*grid, "bond_dim", "seed") if len({str(row[key]) for row in rows}) > 1]
        numeric = [key for key in varied if all(isinstance(row[key], int | float) for row in rows)]
        with replacing(Path(out) / "scan.png") as temporary:
            plot_scan(rows, (numeric or ["bond_dim"])[0]).savefig(temporary)
    return rows
