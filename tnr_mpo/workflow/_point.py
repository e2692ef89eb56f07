"""One point of a scan."""

import time
from typing import Any

import numpy as np

from ..models import Chain, Model
from ..report.internal import plain
from ._run import run
from ._tasks import failed


def task_of(model: Model, options: dict[str, Any]) -> dict[str, Any]:
    task = {"tensor": model.tensor.real.tolist(), "sites_per_tensor": model.sites_per_tensor, "options": plain(options)}
    if np.iscomplexobj(model.tensor):
        task["imaginary"] = model.tensor.imag.tolist()
    if model.truncation_error:
        task["truncation_error"] = model.truncation_error
    if isinstance(model, Chain):
        task["chain"] = {name: plain(getattr(model, name)) for name in ("hamiltonian", "time_step", "offset", "length")}
        if model.density is not None:
            task["density"] = [model.density.real.tolist(), model.density.imag.tolist()]
    return task


def model_of(task: dict[str, Any]) -> Model:
    """Without its names, observables and charges."""
    tensor = np.array(task["tensor"]) + 1j * np.array(task.get("imaginary", 0.0))
    values: dict[str, Any] = {key: task[key] for key in ("sites_per_tensor", "truncation_error") if key in task}
    if "chain" not in task:
        return Model(tensor, **values)
    values |= task["chain"] | {"hamiltonian": np.array(task["chain"]["hamiltonian"])}
    if "density" in task:
        values["density"] = np.tensordot([1, 1j], task["density"], 1)
    return Chain(tensor, **values, charges=np.zeros((tensor.shape[1], 0), int), charge_names=(), moduli=())


def compute_point(task: dict[str, Any]) -> dict[str, Any]:
    start = time.perf_counter()
    try:
        results = run(model_of(task), **task["options"])
    except Exception as error:
        return failed(str(error) or type(error).__name__)
    summary = results.summary()
    notes = [f"{stage}: {reason}" for stage, reason in results.failures.items()] + list(results.warnings)
    row: dict[str, Any] = {"status": "partial" if results.failures else "done", "message": "; ".join(notes)}
    row |= {key: summary[key] for key in ("phase", "ground_states", "log_z_per_site")}
    row["log_z_error"] = summary["values"]["log_z_per_site"]["error"]
    row |= {key: summary[key] for key in ("central_charge", "central_charge_error")}
    row["fixed_point_residual"] = results.fixed_point and results.fixed_point.residual
    row |= summary["chain"] or {}
    row["bond_dim"] = results.flow.settings.bond_dim
    if results.phase.kind == "critical" and (cft := results.cft):
        for k, (dimension, estimate) in enumerate(zip(cft.dimensions.tolist(), cft.errors.tolist(), strict=True), 1):
            row |= {f"dimension_{k}": dimension, f"dimension_{k}_error": estimate}
    return row | {"seconds": round(time.perf_counter() - start, 2)}
