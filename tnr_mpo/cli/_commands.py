"""What the subcommands of ``tnr-mpo`` do with their arguments."""

import inspect
import json
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from ..core import Array, collected_warnings, require_boolean, require_choice, table
from ..models import Model, by_name, from_file
from ..models.internal import CATALOG, catalog_name
from ..report import Results, RunSettings, latex_table
from ..report.internal import checked_format, plain, plot_crossing
from ..report.storage import claimed, load, write_figure, write_text
from ..tnr.fit import FlowSettings
from ..workflow import Progress, run, scan
from ..workflow.locate import NoTransitionError, find_critical_point, find_tricritical_point
from ..workflow.thermal import thermodynamics
from ._run_file import number_or_text, read_run_file

_FILE_OPTIONS = ("key", "leg_order", "sites_per_tensor")
_RUN_FILE_KEYS = (
    *("model", "model_class", "parameters", "out", "edges", "figure_format", "observable", *_FILE_OPTIONS),
    *(field.name for cls in (FlowSettings, RunSettings) for field in fields(cls)),
)


@contextmanager
def _progress(quiet: bool) -> Iterator[Progress | None]:
    """Bars on a terminal, and plain lines in a log. Both go to standard error."""
    if quiet:
        yield None
    elif not sys.stderr.isatty():
        yield lambda stage, done, total: print(
            f"{stage} {done}/{total}" if total > 1 else stage, file=sys.stderr, flush=True
        )
    else:
        from rich import console, progress

        columns = (
            progress.SpinnerColumn(),
            "{task.description}",
            progress.BarColumn(),
            progress.TimeElapsedColumn(),
        )
        with progress.Progress(*columns, console=console.Console(stderr=True)) as bars:

            def update(stage: str, done: int, total: int) -> None:
                if not bars.tasks or bars.tasks[-1].description != stage:
                    for task in bars.tasks:
                        bars.update(task.id, completed=task.total)
                    bars.add_task(stage, total=total)
                bars.update(bars.tasks[-1].id, completed=done)

            yield update


def _is_file(name: str) -> bool:
    built_in = name.lower().replace("-", "_") in CATALOG
    return not built_in and (Path(name).exists() or any(mark in name for mark in "./\\"))


def _values(name: str, text: str) -> Any:
    """One value, a list ``a,b,c``, or a range ``first:last:count``."""
    if text.count(":") == 2:
        first, last, count = map(number_or_text, text.split(":"))
        if isinstance(first, str) or isinstance(last, str) or not isinstance(count, int) or not 0 < count <= 10**5:
            raise ValueError(f"{name}={text}: a range is first:last:count, with a count from 1 to 100000")
        values = [float(f"{value:.14g}") for value in np.linspace(first, last, count)]
        whole = isinstance(first + last, int) and all(value.is_integer() for value in values)
        return [int(value) for value in values] if whole else values
    values = [number_or_text(part.strip()) for part in text.split(",")]
    return values[0] if len(values) == 1 else values


def _pairs(what: str, text: str) -> dict[str, str]:
    """Those of ``name=value,name=value``."""
    found: dict[str, str] = {}
    for name, _, value in (part.partition("=") for part in text.split(",")):
        if name.strip() in found:
            raise ValueError(f"{what} gives {name.strip()} twice; give it once")
        found[name.strip()] = value.strip()
    return found


def _filling(text: str) -> Any:
    """Particles per site, as `_values` takes them, or ``name=value,name=value`` for charges."""
    if "=" not in text:
        return _values("filling", text)
    return {name: number_or_text(x) for name, x in _pairs("the filling", text).items()}


def _edge(given: Any) -> Any:
    """A name, weights ``a,b,c``, or a chain's end term ``name=value,name*name=value``. A run file may hold a list or a
    mapping too."""
    if isinstance(given, str) and "=" in given:
        given = _pairs("the edge", given)
    elif isinstance(given, str) and "," in given and ":" not in given:
        given = given.split(",")
    if isinstance(given, dict):
        return {
            tuple(map(str.strip, str(name).split("*"))): number_or_text(str(x).strip()) for name, x in given.items()
        }
    return [number_or_text(str(x).strip()) for x in given] if isinstance(given, list) else given


def _chain_family(
    model_class: str, model_params: dict[str, Any], filling: Any, state: Any, **options: Any
) -> Callable[..., Model]:
    """A list in `model_params` is TeNPy's, with a value for each site, so only the command's own are scanned.

    A list as the `filling` makes that a parameter.
    """
    from ..boundary.export import tenpy_chain

    def chain(**parameters: Any) -> Model:
        own = parameters.pop("filling") if isinstance(filling, list) else filling
        return tenpy_chain(model_class, model_params | parameters, own, state or None, **options)

    chain.__name__ = model_class
    return chain


def _described(arguments: dict[str, Any]) -> tuple[str | Model | Callable[..., Model], dict[str, Any], dict[str, Any]]:
    """The model, its parameters and the options. Flags win over a run file, whose paths are relative to it.

    Among the options, ``sequence`` lists the parameters of each run if a TeNPy file asks for several.
    """
    name, options, chain = arguments.pop("model"), {}, None
    filling = _filling(arguments.pop("filling")) if "filling" in arguments else None
    if Path(name).suffix.lower() in (".yaml", ".yml"):
        options, folder = read_run_file(Path(name), _RUN_FILE_KEYS), Path(name).parent
        if "model_class" in options:
            in_file, state = options.pop("filling", None), options.pop("initial_state_params", None)
            filling = in_file if filling is None else filling
            own = {
                "allowed": options.pop("allowed", None),
                "hermitian": require_boolean("hermitian", options.pop("hermitian", True)),
            }
            chain = _chain_family(options.pop("model_class"), options.pop("parameters", {}), filling, state, **own)
        else:
            name = options.pop("model")
            name = str(folder / name) if _is_file(name) else name
        options |= {"out": folder / str(options["out"])} if "out" in options else {}
    if filling is not None and not chain:
        raise ValueError("--filling applies to a TeNPy model's file")
    parameters = dict(options.pop("parameters", {})) | ({"filling": filling} if isinstance(filling, list) else {})
    pairs = arguments.pop("parameter", []) + [
        f"{k}={arguments.pop(k)}" for k in ("beta", "field", "q") if k in arguments
    ]
    for pair in pairs:
        key, equals, text = pair.partition("=")
        if not equals:
            raise ValueError(f"a parameter is given as name=value, got {pair!r}")
        parameters[key.strip()] = _values(key, text)
    points = [{k: x for k, x in point.items() if k not in parameters} for point in options.pop("sequence", ())]
    options |= {"sequence": points} if any(points) else {}
    options |= arguments | {key: _values(key, arguments[key]) for key in ("bond_dim", "seed") if key in arguments}
    file_options = {key: options.pop(key) for key in _FILE_OPTIONS if key in options}
    if chain or not _is_file(name):
        if file_options:
            what = "a chain" if chain else f"the model {catalog_name(name)}"
            raise ValueError(f"{min(file_options)} applies to a file of weights, not to {what}")
        return chain or name, parameters, options
    if parameters:
        raise ValueError(f"{name} is a fixed tensor, so it has no parameter {min(parameters)}")
    texts: dict[str, Any] = {
        key: value if key == "sites_per_tensor" else str(value) for key, value in file_options.items()
    }
    return from_file(name, **texts), {}, options


def run_command(arguments: dict[str, Any]) -> int:
    as_json, quiet = arguments.pop("json", False), arguments.pop("quiet", False)
    verbose = arguments.pop("verbose", False)
    model, parameters, options = _described(arguments)
    if isinstance(options.get("edges"), list):
        options["edges"] = list(map(_edge, options["edges"]))
    if "sequence" in options:
        # A scan goes on from its folder by itself.
        options = {key: x for key, x in options.items() if key not in ("overwrite", "resume")}
        return _scan(model, parameters, {"bond_dim": None, "until": RunSettings.until} | options, as_json, quiet, None)
    model = by_name(model, parameters) if isinstance(model, str) else model(**parameters) if callable(model) else model
    with _progress(quiet) as progress:
        results = run(model, progress=progress, **options)
    print(json.dumps(results.summary(), indent=2) if as_json else results.details() if verbose else results)
    if "out" in options and not quiet:
        print(f"Results are in {options['out']}", file=sys.stderr)
    return 1 if results.failures else 0


def _dask_executor(stack: ExitStack, address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("--scheduler needs Dask: install this package with its extra [dask]") from None
    try:
        return stack.enter_context(Client(address, timeout=10, set_as_default=False)).get_executor(pure=False)
    except OSError:
        raise ValueError(f"no Dask scheduler answers at {address}") from None


def scan_command(arguments: dict[str, Any]) -> int:
    as_json, quiet, address = (arguments.pop(key, None) for key in ("json", "quiet", "scheduler"))
    return _scan(*_described(arguments), bool(as_json), bool(quiet), address)


def _scan(
    model: Any, parameters: dict[str, Any], options: dict[str, Any], as_json: bool, quiet: bool, address: str | None
) -> int:
    sizes, seeds = options.pop("bond_dim", 6), options.pop("seed", 0)
    grids = [{name: [x] for name, x in point.items()} | parameters for point in options.pop("sequence", [{}])]
    with ExitStack() as stack:
        executor = _dask_executor(stack, address) if address else None
        progress = stack.enter_context(_progress(quiet))
        rows = scan(model, grids, sizes, seeds, executor=executor, progress=progress, **options)
    shown = [
        *grids[0],
        "bond_dim",
        "seed",
        "status",
        "phase",
        "energy_per_site" if "energy_per_site" in rows[0] else "log_z_per_site",
        *(name for name in ("gap", "luttinger_parameter") if name in rows[0]),
        "central_charge",
        "dimension_1",
    ]
    cells = [
        [f"{row[k]:.8g}" if isinstance(row[k], float) else "" if row[k] is None else row[k] for k in shown]
        for row in rows
    ]
    notes = [f"row {n}: {row['message']}" for n, row in enumerate(rows, 1) if row["message"]]
    print(
        json.dumps(rows, indent=2)
        if as_json
        else "\n".join([table(f"Scan of {rows[0]['model']}", shown, cells), *notes])
    )
    return 0 if all(row["status"] == "done" for row in rows) else 1


def _varied(
    model: str | Model | Callable[..., Model], parameters: dict[str, Any], varied: list[list[str]]
) -> tuple[Callable[..., Model], Array]:
    """The family, and the interval of each of its parameters."""
    names, ends = [name for name, *_ in varied], [[number_or_text(text) for text in texts] for _, *texts in varied]
    if isinstance(model, Model):
        raise ValueError("a file of weights has no parameter to vary; use find_critical_point with a function")
    if not len(set(names)) == len(names) <= 2 or any(isinstance(end, str) for pair in ends for end in pair):
        raise ValueError("--vary takes a name and two numbers, for one parameter or for two")

    def family(*values: float) -> Model:
        given = parameters | dict(zip(names, values, strict=True))
        return by_name(model, given) if isinstance(model, str) else model(**given)

    return family, np.array(ends, float)


def locate_command(arguments: dict[str, Any]) -> int:
    as_json, quiet, address, varied = (arguments.pop(key, None) for key in ("json", "quiet", "scheduler", "vary"))
    model, parameters, options = _described(arguments)
    (family, ends), names = _varied(model, parameters, varied), [name for name, *_ in varied]
    if others := {name for point in options.pop("sequence", ()) for name in point} - set(names):
        raise ValueError(f"the file's 'sequential' gives several values of {min(others)}; choose one with -p")
    # A run file may also hold the options of a run's later stages.
    options = {key: x for key, x in options.items() if key == "time_limit" or not hasattr(RunSettings, key)}
    figure_format = checked_format(options.pop("figure_format", "png"))
    found: Any
    with ExitStack() as stack:
        stack.enter_context(claimed(options.get("out")))
        options["progress"] = stack.enter_context(_progress(bool(quiet)))
        try:
            if len(ends) == 2:
                options.pop("workers", None)
                start, reach = tuple(ends.mean(axis=1)), tuple(np.ptp(ends, axis=1) / 2)
                found = find_tricritical_point(family, start, reach=reach, **options)
            else:
                executor = _dask_executor(stack, address) if address else None
                found = find_critical_point(family, *ends[0], executor=executor, **options)
            summary = found.summary()
        except NoTransitionError as error:
            found = f"No transition was found: {error}"
            summary = plain(
                {"value": None, "error": None, "kind": error.kind, "near": error.near, "message": str(error)}
            )
    text = json.dumps({"parameters": names} | summary, indent=2)
    if "out" in options:
        if not isinstance(found, str):
            write_figure(
                Path(options["out"]) / "crossing", plot_crossing(found.curves, names, found.value), figure_format
            )
        write_text(Path(options["out"]) / "located.json", text + "\n")
    print(text if as_json else found)
    return 0


def thermodynamics_command(arguments: dict[str, Any]) -> int:
    as_json, quiet, address = (arguments.pop(key, None) for key in ("json", "quiet", "scheduler"))
    name, parameters, options = _described(arguments)
    if not isinstance(name, str):
        raise ValueError("this needs a built-in model with a beta; for your own, call thermodynamics with a function")
    if (betas := parameters.pop("beta", None)) is None:
        raise ValueError("give the inverse temperatures, such as --beta 0.3:0.6:31")
    for key in options:
        require_choice("option", key, ["observable", "accuracy", "chi", "out", "figure_format", "workers"])
    with ExitStack() as stack:
        options["executor"] = _dask_executor(stack, address) if address else None
        options["progress"] = stack.enter_context(_progress(bool(quiet)))
        # The table says the same.
        stack.enter_context(collected_warnings())
        found = thermodynamics(lambda beta: by_name(name, parameters | {"beta": beta}), betas, **options)
    print(json.dumps(plain({"rows": found.rows(), "notes": found.notes}), indent=2) if as_json else found)
    return 1 if any(found.messages) else 0


def show_command(arguments: dict[str, Any]) -> int:
    path = Path(arguments["path"])
    result = load(path / "data.h5" if path.is_dir() else path)
    if arguments.get("json") and not isinstance(result, Results):
        raise ValueError(f"--json needs the results of a run, but {path} holds a {type(result).__name__}")
    text = result.details() if arguments.get("verbose") and isinstance(result, Results) else repr(result)
    text = latex_table(result) if arguments.get("latex") else text
    print(json.dumps(result.summary(), indent=2) if arguments.get("json") else text)
    return 0


def models_command(arguments: dict[str, Any]) -> int:
    for name, builder in CATALOG.items():
        defaults = ", ".join(f"{p.name}={p.default}" for p in inspect.signature(builder).parameters.values())
        print(f"{name}({defaults})\n    {(builder.__doc__ or '').splitlines()[0].replace('``', '')}")
    return 0


COMMANDS = {
    "run": run_command,
    "scan": scan_command,
    "locate": locate_command,
    "thermodynamics": thermodynamics_command,
    "show": show_command,
    "models": models_command,
}
