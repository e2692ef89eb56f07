"""Gauge-invariant numbers that hold a fixed point still along its marginal directions.

They are the logarithms of one low gap of the 2×2 matrix, across and along each block. The difference of
the two measures the aspect ratio (for the block at 45°, the shear), and their mean a marginal coupling.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from ...core import NEAR_ROUNDING, SMALLEST_GAP, SMALLEST_WEIGHT, TINY, Array, Tensors
from ..network import half_rows

_SAME_LEVEL = 1e-9
"""Members of a multiplet agree to this, and the gradient is that of their mean."""


def _eigenvectors(matrix: Array) -> tuple[Array, Array, Array]:
    """The values, and the left and the right vectors. A mirror makes the matrix symmetric, which is far quicker."""
    if np.abs(matrix - matrix.T).max() > NEAR_ROUNDING * np.abs(matrix).max():
        values, left, right = scipy.linalg.eig(matrix, left=True, check_finite=False)
        return values, left, right
    values, vectors = np.linalg.eigh(matrix)
    return values, vectors, vectors


def _log_gap_across(corners: Tensors, level: int) -> tuple[float, list[Array]]:
    top, bottom = half_rows(corners)
    values, left, right = _eigenvectors(top @ bottom)
    largest, second = values[np.argsort(-np.abs(values))[[0, level + 1]]]
    gap = max(float(np.log(abs(largest) / max(abs(second), SMALLEST_WEIGHT * abs(largest)))), SMALLEST_GAP)
    pull = np.zeros((len(values), len(values)))
    for value, sign in ((largest, 1), (second, -1)):
        same = np.abs(values - value) <= _SAME_LEVEL * abs(value)
        bras, kets = left[:, same].conj().T, right[:, same]
        projector = kets @ np.linalg.pinv(bras @ kets) @ bras
        pull += sign * (projector.T / (value + TINY)).real / (same.sum() * gap)
    t0, t1, t2, t3 = corners
    on_top = (pull @ bottom.T).reshape(t0.shape[2], t1.shape[1], t0.shape[0], t1.shape[3])
    on_bottom = (top.T @ pull).reshape(t3.shape[3], t2.shape[0], t3.shape[1], t2.shape[2])
    gradients = [
        np.tensordot(on_top, t1, ((1, 3), (1, 3))).transpose(1, 3, 0, 2),
        np.tensordot(on_top, t0, ((0, 2), (2, 0))).transpose(3, 0, 2, 1),
        np.tensordot(on_bottom, t3, ((0, 2), (3, 1))).transpose(0, 3, 1, 2),
        np.tensordot(on_bottom, t2, ((1, 3), (0, 2))).transpose(3, 1, 2, 0),
    ]
    return float(np.log(gap)), gradients


def log_gaps(distinct: Tensors, level: int = 0) -> tuple[Array, list[list[Array]]]:
    """The two numbers for a block, and the gradient of each with respect to its distinct corners."""
    period = len(distinct)
    corners = list(distinct) * (4 // period)
    values, gradients = [], []
    for turns in (0, 1)[:period]:
        value, pulls = _log_gap_across(corners[-turns:] + corners[:-turns], level)
        pulls = pulls[turns:] + pulls[:turns]
        values.append(value)
        gradients.append([np.sum(pulls[n::period], axis=0) for n in range(period)])
    return np.array(values), gradients


@dataclass(frozen=True, eq=False)
class Pins:
    """Target values, one row for each block, and the stiffness of the springs that hold them."""

    targets: Array
    shape_weight: float
    coupling_weight: float
    level: int = 0

    def cost(self, blocks: list[list[Array]]) -> tuple[float, list[list[Array]]]:
        measured = [log_gaps(corners, self.level) for corners in blocks]
        misses = np.array([values for values, _ in measured]) - self.targets
        shape = misses - misses.mean(axis=1, keepdims=True)
        value = self.shape_weight * np.mean(shape**2) + self.coupling_weight * misses.mean() ** 2
        forces = 2 * (self.shape_weight * shape + self.coupling_weight * misses.mean()) / misses.size
        return float(value), _combined(forces, [pulls for _, pulls in measured])

    def springs(self, blocks: list[list[Array]]) -> list[list[list[Array]]]:
        """The gradients of the numbers whose squares add up to the cost."""
        pulls = [log_gaps(corners, self.level)[1] for corners in blocks]
        count = len(pulls) * len(pulls[0])
        units = np.eye(count).reshape(count, len(pulls), -1)
        shapes = (units - units.mean(axis=2, keepdims=True)) * np.sqrt(self.shape_weight / count)
        coupling = units.mean(axis=0) * np.sqrt(self.coupling_weight)
        return [_combined(factors, pulls) for factors in (*shapes, coupling)]


def _combined(factors: Array, pulls: list[list[list[Array]]]) -> list[list[Array]]:
    """For each block, the sum of the gradients of its gaps, with these factors."""
    return [
        [np.tensordot(row, gradients, 1) for gradients in zip(*own, strict=True)]
        for row, own in zip(factors, pulls, strict=True)
    ]
