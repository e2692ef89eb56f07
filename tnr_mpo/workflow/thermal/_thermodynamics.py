"""From a family of lattice models to the table of its thermodynamics."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core import (
    boundary_bytes,
    brief,
    numeric_array,
    one_blas_thread,
    require_integer,
    require_memory,
    require_real,
    warn,
)
from ...models import Chain, Model, by_name
from ...models.internal import is_tenpy_hamiltonian, model_from
from ...report import Thermodynamics, plot_thermodynamics
from ...report.internal import QUANTITIES, checked_format
from ...report.storage import claimed, write_figure, write_table
from .._method import Progress
from .._tasks import Row, Store, Workers

if TYPE_CHECKING:
    from ._order import OrderParameter
    from ._point import Temperature

_LONGEST_SERIES = 10
"""Temperatures in one task, which is what an interruption can cost."""
_FEWEST_STATES = 12


def thermodynamics(
    family: Any,
    betas: Any,
    *,
    observable: str | None = None,
    accuracy: float = 1e-7,
    chi: int = 64,
    out: str | os.PathLike[str] | None = None,
    figure_format: str = "png",
    executor: Executor | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Thermodynamics:
    """log Z and its derivatives for the infinite lattice, at each of some temperatures.

    The unit cell is chosen for you, and so is χ up to `chi`. The family is also called within 0.04% of each β, at
    0.9 times it, and, if nothing orders at the largest, at up to three times that.

    Parameters
    ----------
    family
        A function of β that gives a lattice model or its array, or the name of a built-in model.
    betas
        Positive inverse temperatures, in any order.
    observable
        The name of the model's observable that is the order parameter. By default it is the first that shows order,
        or else the function of a spin's or a bond's states that shows most.
    accuracy
        χ grows until the energy is about this good.
    chi
        The largest bond dimension of the boundary.
    out, figure_format
        A folder for ``thermodynamics.csv`` and its figure, which is also written as ``"pdf"`` or ``"svg"`` on request.
        A repeated call takes what is finished from there.
    executor, workers
        As for `scan`. Each task is a run of neighbouring temperatures, and there are at least `workers` of them.
    progress
        Called with the name of a stage, the work done and its total.

    Returns
    -------
    Thermodynamics

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> found = tm.thermodynamics(tm.models.ising, [0.3, 0.6])
    >>> found.energy.round(5).tolist(), found.order_parameter.round(5).tolist()
    ([-0.7045, -1.90909], [0.0, 0.97361])
    """
    # TeNPy is slow to load, so that waits until here.
    from ._order import find_order
    from ._series import compute_series, task_of

    build, pool = _checked_family(family), Workers(executor, workers)
    if (betas := numeric_array("betas", np.atleast_1d(betas), 1)).dtype.kind == "c" or betas.min() <= 0:
        raise ValueError(f"every beta must be a positive number, got {brief(betas.tolist())}")
    if require_real("accuracy", accuracy) <= 0:
        raise ValueError(f"accuracy must be positive, got {accuracy!r}")
    chi, figure_format = require_integer("chi", chi, _FEWEST_STATES), checked_format(figure_format)
    distinct = np.unique(betas)[::-1].tolist()
    models = {beta: build(beta) for beta in distinct}
    legs = max(model.tensor.shape[0] * model.tensor.shape[1] for model in models.values())
    require_memory("chi", chi, lambda size: boundary_bytes(size, legs))
    tell = progress or (lambda stage, done, total: None)
    with claimed(out or None):
        tell("order parameter", 0, 1)
        with one_blas_thread():
            order = find_order(build, distinct[0], observable)
        points = _temperatures(build, models, order)
        count = min(max(pool.count, -(-len(points) // _LONGEST_SERIES)), len(points))
        series = [part.tolist() for part in np.array_split(range(len(points)), count)]
        tasks = [task_of([points[n] for n in part], order.pattern, accuracy, chi) for part in series]
        store, rows = Store(Path(out) if out else None), dict[float, Row]()

        def take(index: int, result: Row) -> None:
            own = [distinct[n] for n in series[index]]
            rows.update(zip(own, result.get("rows") or [result] * len(own), strict=True))
            tell("temperatures", len(rows), len(points))

        def keep(index: int, result: Row) -> None:
            store.put(tasks[index], {"betas": [distinct[n] for n in series[index]]}, result)
            take(index, result)

        for index, task in enumerate(tasks):
            if known := store.get(task):
                take(index, known)
        pool.compute(compute_series, {n: x for n, x in enumerate(tasks) if distinct[series[n][0]] not in rows}, keep)
        found = _collected(betas.tolist(), models, rows, _notes(order, points[0], models[distinct[0]]))
        if out:
            write_table(Path(out) / "thermodynamics.csv", found.rows())
            write_figure(Path(out) / "thermodynamics", plot_thermodynamics(found), figure_format)
    for doubt in found.doubts:
        warn(doubt)
    return found


def _checked_family(family: Any) -> Callable[[float], Model]:
    if not (isinstance(family, str) or callable(family)):
        raise ValueError(f"family must be a function of beta or the name of a model, got {brief(family)}")

    def build(beta: float) -> Model:
        given = by_name(family, {"beta": beta}) if isinstance(family, str) else family(beta)
        if isinstance(given, Chain) or is_tenpy_hamiltonian(given):
            raise ValueError("thermodynamics takes lattice models; a quantum chain at a temperature is a job for TeNPy")
        if np.iscomplexobj((model := model_from(given)).tensor):
            raise ValueError(f"thermodynamics needs real weights, but those at beta={beta:g} are complex")
        return model

    return build


def _temperatures(
    build: Callable[[float], Model], models: dict[float, Model], order: "OrderParameter"
) -> list["Temperature"]:
    from ._order import impurities_of, states_of
    from ._point import HOTTER, OFFSETS, STEP, Temperature

    points, states = [], order.states
    for beta, model in models.items():
        nearby = [build(beta * (1 + STEP * offset)) if offset else model for offset in OFFSETS]
        if len({each.sites_per_tensor for each in nearby}) > 1:
            raise ValueError(f"the sites in a tensor of this family change their number at beta={beta:g}")
        states = states_of(model, states)
        tensors = [each.tensor for each in nearby]
        hotter = None
        # A family need not be defined beyond the temperatures that were asked for.
        with suppress(ValueError, ArithmeticError):
            hotter = tensor if (tensor := build(HOTTER * beta).tensor).shape == model.tensor.shape else None
        impurities = impurities_of(model, states, order)
        points.append(Temperature(beta, tensors, states, model.observables, *impurities, hotter))
    return points


def _notes(order: "OrderParameter", point: "Temperature", model: Model) -> list[str]:
    if point.order is None:
        return ["No order was found, and the model has no observable; so there is no order parameter or susceptibility"]
    if order.values is None:
        what = f"the observable {order.name!r}"
    else:
        values = ", ".join(f"{x:.3g}" for x in order.values)
        what = f"the function with the values {values} on the states of a spin or a bond"
    notes = [
        f"The order parameter is {what}" + (f", with period {len(order.pattern)}" if np.ptp(order.pattern) else "")
    ]
    if point.square is None:
        notes.append("There is no susceptibility, since the model lacks that observable among its squares")
    elif model.sites_per_tensor > 1:
        notes.append(
            f"The susceptibility is that of one sublattice, since a tensor holds {model.sites_per_tensor} sites"
        )
    return notes


def _collected(
    betas: Sequence[float], models: dict[float, Model], rows: dict[float, Row], notes: list[str]
) -> Thermodynamics:
    """Per site. What was not found is NaN, with an infinite error."""
    own, unknown = [rows[beta] for beta in betas], (np.nan, np.inf)
    names = dict.fromkeys(name for row in own for name in row.get("expectations", ()))
    expectations = {name: np.array([row.get("expectations", {}).get(name, unknown) for row in own]).T for name in names}
    found = {name: np.array([row.get("values", {}).get(name, unknown) for row in own]).T for name in QUANTITIES}
    sites, cut = np.array([(models[beta].sites_per_tensor, models[beta].truncation_error) for beta in betas]).T
    for name in ("log_z", "energy", "specific_heat"):
        found[name] /= sites
    # What a builder cuts off a continuous spin grows about as a power of β, up to the tenth.
    found["log_z"][1] += cut
    found["energy"][1] += 10 * cut / betas
    found["specific_heat"][1] += 100 * cut
    found["entropy"] = found["log_z"] + np.array(betas) * found["energy"]
    return Thermodynamics(
        betas=np.array(betas),
        **{name: values for name, (values, _) in found.items()},
        errors={name: errors for name, (_, errors) in found.items()},
        expectations={name: values for name, (values, _) in expectations.items()},
        expectation_errors={name: errors for name, (_, errors) in expectations.items()},
        chis=np.array([row.get("chi", 0) for row in own]),
        cells=np.array([row.get("cell", 0) for row in own]),
        converged=np.array([row.get("is_converged", False) for row in own]),
        critical=np.array([row.get("is_critical", False) for row in own]),
        messages=tuple(row.get("message", "") for row in own),
        notes=tuple(notes),
    )
