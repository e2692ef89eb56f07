"""One point of a scan. Tasks and answers are plain JSON values, so any executor can carry them."""

import json
import os
import subprocess
import sys
import time
from typing import Any

import numpy as np

from ..models import Chain, Model
from ..report.internal import plain
from ._run import run

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def task_of(model: Model, options: dict[str, Any]) -> dict[str, Any]:
    task = {"tensor": model.tensor.real.tolist(), "sites_per_tensor": model.sites_per_tensor, "options": options}
    if np.iscomplexobj(model.tensor):
        task["imaginary"] = model.tensor.imag.tolist()
    if model.truncation_error:
        task["truncation_error"] = model.truncation_error
    if isinstance(model, Chain):
        task["chain"] = {name: plain(getattr(model, name)) for name in ("hamiltonian", "time_step", "offset", "length")}
    return task


def model_of(task: dict[str, Any]) -> Model:
    """Without its names, observables and charges."""
    tensor = np.array(task["tensor"]) + 1j * np.array(task.get("imaginary", 0.0))
    values = {key: task[key] for key in ("sites_per_tensor", "truncation_error") if key in task}
    if "chain" not in task:
        return Model(tensor, **values)
    values |= task["chain"] | {"hamiltonian": np.array(task["chain"]["hamiltonian"])}
    return Chain(tensor, **values, charges=np.zeros((tensor.shape[1], 0), int), charge_names=(), moduli=())


def failed(reason: str) -> dict[str, Any]:
    return {"status": "failed", "message": reason}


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
    row["log_z_error"] = summary["flow"]["log_z_error"]
    row |= {key: summary[key] for key in ("central_charge", "central_charge_error")}
    row["fixed_point_residual"] = results.fixed_point and results.fixed_point.residual
    row |= summary["chain"] or {}
    spectrum = summary["radial"] or summary["linear"]
    if spectrum and spectrum["converged"]:
        for k, (dimension, estimate) in enumerate(zip(spectrum["dimensions"], spectrum["errors"], strict=True), 1):
            row |= {f"dimension_{k}": dimension, f"dimension_{k}_error": estimate}
    return row | {"seconds": round(time.perf_counter() - start, 2)}


def compute_in_process(task: dict[str, Any]) -> dict[str, Any]:
    """A process for each point: one that dies takes no other with it, and scripts need no main guard."""
    environment = os.environ | dict.fromkeys(_THREAD_VARIABLES, "1") | {"PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
    done = subprocess.run(command, input=json.dumps(task), capture_output=True, text=True, env=environment, check=False)
    if done.returncode:
        return failed(" ".join([f"the worker died with status {done.returncode}", *done.stderr.splitlines()[-1:]]))
    return dict(json.loads(done.stdout.splitlines()[-1]))


def serve() -> None:
    print(json.dumps(compute_point(json.load(sys.stdin))))
