"""One point of a scan."""

import time
from typing import Any

import numpy as np

from ..models import Chain, Model
from ..report.internal import plain
from ._run import run
from ._tasks import failed

IMAGINARY = "_imag"
LUTTINGER_COLUMNS = ("luttinger_parameter", "luttinger_parameter_error")
_CHAIN = (
    *("hamiltonian", "time_step", "offset", "length", "charges", "charge_names", "moduli", "basis", "density"),
    *("magnetization", "species", "filling", "potentials", "obstacle", "parts", "part_charges", "allowed", "hermitian"),
)


def task_of(model: Model, options: dict[str, Any]) -> dict[str, Any]:
    task = {"tensor": model.tensor.real.tolist(), "sites_per_tensor": model.sites_per_tensor, "options": plain(options)}
    if np.iscomplexobj(model.tensor):
        task["imaginary"] = model.tensor.imag.tolist()
    if model.truncation_error and not model.obstacle:
        task["truncation_error"] = model.truncation_error
    if isinstance(model, Chain):
        own = {name: getattr(model, name) for name in _CHAIN}
        task["chain"] = {name: _as_lists(value) for name, value in own.items()}
        task |= {"original": task_of(model.original, {})} if model.original else {}
    return task


def _as_lists(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return {"real": value.real.tolist(), "imaginary": value.imag.tolist() if np.iscomplexobj(value) else None}
    return list(map(_as_lists, value)) if isinstance(value, tuple) else plain(value)


def _restored(value: Any) -> Any:
    if isinstance(value, dict) and set(value) == {"real", "imaginary"}:
        real = np.array(value["real"])
        return real if value["imaginary"] is None else real + 1j * np.array(value["imaginary"])
    return tuple(map(_restored, value)) if isinstance(value, list) else value


def model_of(task: dict[str, Any]) -> Model:
    """Without its name, observables and operators."""
    tensor = np.array(task["tensor"]) + 1j * np.array(task.get("imaginary", 0.0))
    values: dict[str, Any] = {key: task[key] for key in ("sites_per_tensor", "truncation_error") if key in task}
    if "chain" not in task:
        return Model(tensor, **values)
    values |= {name: _restored(value) for name, value in task["chain"].items()}
    values |= {"charges": values["charges"].astype(int)} | ({"truncation_error": np.inf} if values["obstacle"] else {})
    return Chain(tensor, **values, original=model_of(task["original"]) if "original" in task else None)


def _with_imaginary_parts(row: dict[str, Any]) -> dict[str, Any]:
    """A table holds real numbers, so those get columns of their own."""
    found: dict[str, Any] = {}
    for name, value in row.items():
        found |= {name: value["real"], name + IMAGINARY: value["imag"]} if isinstance(value, dict) else {name: value}
    return found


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
    row |= {
        name: value for name, value in (summary["chain"] or {}).items() if not name.endswith(("gaps", "gap_errors"))
    }
    if (found := results.cft) and found.luttinger_parameter and results.phase.kind == "critical":
        row |= {name: getattr(found, name) for name in LUTTINGER_COLUMNS}
    row["bond_dim"] = results.flow.settings.bond_dim
    if results.phase.kind == "critical" and (cft := results.cft):
        for k, (dimension, estimate) in enumerate(zip(cft.dimensions.tolist(), cft.errors.tolist(), strict=True), 1):
            row |= {f"dimension_{k}": dimension, f"dimension_{k}_error": estimate}
    if (found := results.cft) and found.effective and results.phase.kind == "critical":
        row["true_central_charge"] = found.true_central_charge
    return _with_imaginary_parts(plain(row)) | {"seconds": round(time.perf_counter() - start, 2)}
