"""Neighbouring temperatures as one task for an executor."""

import json
from base64 import b64decode, b64encode
from collections.abc import Sequence
from io import BytesIO
from typing import Any

import numpy as np

from ...boundary.internal import Plane
from ...core import Array, ConvergenceError, as_json, one_blas_thread
from .._tasks import Row
from ._point import Temperature, measure


def _packed(array: Array | None) -> str | None:
    if array is None:
        return None
    np.save(buffer := BytesIO(), array)
    return b64encode(buffer.getvalue()).decode()


def _unpacked(text: str | None) -> Any:
    return None if text is None else np.load(BytesIO(b64decode(text)))


def task_of(points: Sequence[Temperature], pattern: Array, accuracy: float, chi: int) -> Row:
    listed = [
        {
            "beta": point.beta,
            "tensors": list(map(_packed, point.tensors)),
            "observables": {name: _packed(impurity) for name, impurity in point.observables.items()},
            **{name: _packed(getattr(point, name)) for name in ("states", "order", "square", "hotter")},
        }
        for point in points
    ]
    return {"points": listed, "pattern": pattern.tolist(), "options": {"accuracy": accuracy, "chi": chi}}


def compute_series(task: Row) -> Row:
    """Each point starts from the one before, and afresh."""
    rows: list[Row] = []
    neighbours: list[Plane] = []
    for own in task["points"]:
        tensors, observables = list(map(_unpacked, own["tensors"])), own["observables"]
        states, *others = (_unpacked(own[name]) for name in ("states", "order", "square", "hotter"))
        point = Temperature(own["beta"], tensors, states, {x: _unpacked(y) for x, y in observables.items()}, *others)
        try:
            with one_blas_thread():
                found = measure(point, np.array(task["pattern"]), neighbours, **task["options"])
        except (ConvergenceError, np.linalg.LinAlgError) as error:
            rows.append({"message": str(error)})
            continue
        neighbours = found.planes
        rows.append({name: value for name, value in found._asdict().items() if name != "planes"})
    return {"status": "done", "rows": json.loads(as_json(rows))}
