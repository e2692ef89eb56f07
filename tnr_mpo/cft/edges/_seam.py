"""The levels of a ring that crosses a seam, from exact diagonalization.

The end of each row is joined to the start of the next, so the ring is a helix. Its circumference then leans along the
seam, which gives each level a phase in proportion to its spin.
"""

from typing import Any

import numpy as np

from ...core import (
    TINY,
    Array,
    Estimate,
    UnsuitableError,
    dominant,
    leading_eigenpairs,
    numeric_array,
    random_vector,
    require_choice,
    row_matrix,
    turned,
    warn,
)
from ...models import Chain, Model
from ...models.internal import duality_seam
from ._bulk import Bulk
from ._readings import RESOLVED, casimir, exponential, extrapolated, intercept, scaled, widths_within
from ._results import SeamSpectrum
from ._rows import open_row

_STATES, _WIDEST = 2e5, 16
_NO_PHASE = 1e-7


def _column(model: Model, seam: Any) -> Array:
    if isinstance(model, Chain):
        raise UnsuitableError("a seam is a column of tensors in a lattice model, and this is a chain")
    if isinstance(seam, str):
        require_choice("seam", seam, ["duality"])
        return duality_seam(model)
    tensor, size = numeric_array("the seam's tensor [left, up, right, down]", seam, 4), len(model.tensor)
    if tensor.shape != (size, tensor.shape[1]) * 2:
        raise ValueError(
            f"a seam's left and right legs need {size} states each, and its up and down legs equally many; "
            f"got the shape {tensor.shape}"
        )
    if not tensor.any():
        raise ValueError("this seam has no weight, since all its entries are zero")
    return tensor


def _levels(row: list[Array], count: int, lean: int) -> tuple[Array, bool]:
    """Of a helix that rises or falls by one row, or of a plain ring."""
    row = [x.transpose(0, 3, 2, 1) for x in row] if lean < 0 else row
    size = int(np.prod([x.shape[1] for x in row])) * len(row[0]) ** abs(lean)
    start = random_vector(size, dtype=np.result_type(*row))
    found = leading_eigenpairs(open_row(row) if lean else row_matrix(row), start, count, 1e-11)
    return np.r_[found.values, np.zeros(count)][:count], found.converged


def _g(tensor: Array, seam: Array, sizes: list[int]) -> Estimate:
    """The seam's expectation value in the vacuum of a cylinder that it goes round."""
    logs = []
    for size in sizes:
        start = 1 + np.random.default_rng(0).random(len(tensor) ** size).astype(tensor.dtype)
        column = turned(tensor)
        right, left = (
            dominant(row_matrix([x] * size), start, 1e-12, False)[1] for x in (column, column.transpose(0, 3, 2, 1))
        )
        logs.append(np.log(abs(left @ row_matrix([turned(seam)] * size)(right) / (left @ right)) + TINY))
    return exponential(intercept(np.array(sizes, float), np.array(logs))[0])


def _spins(bulk: Bulk, widths: Array, values: Array) -> tuple[int, Array]:
    """``values[lean, width, level]``. A seam may shift its two sides against each other, which adds to one lean what it
    takes from the other. Returns the lean with the larger phases, and |spin| for each width and level."""
    phases, side = np.abs(np.angle(values / np.sign(values[..., :1].real))), complex(*bulk.own_shape[1::-1])
    first = int(np.argmax(phases[:, -1].sum(axis=0) > _NO_PHASE))
    lean = int(phases[1, -1, first] > phases[0, -1, first] + _NO_PHASE)
    per_spin = np.pi * sum(np.abs((side / (widths + k * side)).real) for k in (1, -1))
    share = (phases[:, :, first].mean(axis=0) + TINY) / (phases[lean, :, first] + TINY)
    return lean, phases[lean] * (share / per_spin)[:, None]


def across(bulk: Bulk, seam: Any, count: int) -> SeamSpectrum:
    column, tensor, step, shape = _column(bulk.model, seam), bulk.model.tensor, bulk.period, bulk.own_shape
    tensor, column = tensor / np.abs(tensor).max(), column / np.abs(column).max()

    def sizes(states: int, besides: int) -> list[int]:
        return widths_within(_STATES / besides, states, step, 2, _WIDEST)

    # A helix would frustrate the order of a bulk with a period.
    leans, numbers = (1, -1) if step == 1 else (0,), sizes(tensor.shape[1], len(tensor) * column.shape[1])
    if len(numbers) < 4:
        raise UnsuitableError("the bonds of this model or seam have too many states for exact rings")
    solved = [[_levels([tensor] * n + [column], count + 1, lean) for n in numbers] for lean in leans]
    values, widths = np.array([[found for found, _ in each] for each in solved]), np.array(numbers, float)
    if not np.abs(values[:, -1, 0]).min() > TINY:
        raise ValueError("this seam has no weight: no configuration of the lattice fits it")
    lean, spins = _spins(bulk, widths, values) if step == 1 else (0, np.full(values.shape[1:], np.nan))
    logs, unit = np.log(np.abs(values[lean]) + TINY), 1 / (2 * np.pi * shape.height)
    plain = np.log([abs(_levels([tensor] * n, 1, leans[lean])[0][0]) for n in numbers])
    lowest = casimir(widths, (plain - logs[:, 0]) * unit, False)
    gaps, is_steady = extrapolated(widths, (logs[:, :1] - logs) * widths[:, None] * unit)
    levels = np.array([scaled(Estimate(*np.add(lowest, gap)), 1.0, shape.error) for gap in gaps])
    turns = np.array(extrapolated(widths, spins)[0]) if step == 1 else np.full(levels.shape, np.nan)
    # A real matrix has conjugate pairs, which hold both signs of each spin.
    is_second = np.cumsum(spins[-1] > _NO_PHASE) % 2 == 0
    turns[:, 0] *= np.where(is_second & (spins[-1] > _NO_PHASE), -1, 1)
    order = np.argsort(levels[:, 0].round(7), kind="stable")[:count]
    order = order[: int(np.argmin([*(levels[order, 1] < RESOLVED), False]))]
    if not (converged := is_steady and all(done for each in solved for _, done in each)):
        warn("the levels across this seam keep moving with the width, so the seam may become another on longer scales")
    g = _g(tensor, column, sizes(len(tensor), column.shape[1] * tensor.shape[1]))
    return SeamSpectrum(levels[order, 0], levels[order, 1], turns[order, 0], turns[order, 1], *g, converged)
