"""Change the gauge on a loop's bonds until its entries are as nearly nonnegative as they can be.

A gauge leaves the loop as it is. A fit can follow one only in short steps, since its path is curved.
"""

import numpy as np

from ...core import Array, Tensors
from ..ansatz import Symmetry
from ..factorization import LocalModel, minimize_nonnegative
from ..network import Loop

_ITERATIONS = 15
"""After so many, the search starts again from where it is, since Cayley's map distorts large changes."""
_RESTARTS = 12
_GAIN = 0.3
"""The search ends once a restart has removed less than this share of the cost."""
_BALANCE = 1e-3
"""The weight of the whole norm in the cost. It keeps the gauge from running off to hide a negative entry."""


def _regauged(side: Array, before: Array, after: Array) -> Array:
    return ((before @ side.reshape(len(side), -1)).reshape(-1, len(after)) @ after).reshape(side.shape)


class _Negativity:
    """The weight of the negative entries in the gauges (1 + A) / (1 - A), as a function of each bond's A."""

    def __init__(self, sides: Tensors, symmetry: Symmetry) -> None:
        self.sides, self.symmetry = [side / np.linalg.norm(side) for side in sides], symmetry
        self.ends = np.cumsum([len(side) ** 2 for side in sides])
        starts = [side.reshape(len(side), -1) for side in self.sides]
        stops = [side.reshape(-1, side.shape[-1]) for side in self.sides]
        self.densities = [np.linalg.eigh(x @ x.T + stops[n - 1].T @ stops[n - 1]) for n, x in enumerate(starts)]

    def _generators(self, point: Array) -> list[Array]:
        parts = zip(np.split(point, self.ends[:-1]), self.symmetry.bonds, strict=True)
        matrices = [bond.equivariant(part.reshape(bond.size, -1), bond) for part, bond in parts]
        for c in self.symmetry.mirrors:
            matrices = [(x - matrices[(c + 1 - n) % len(matrices)].T) / 2 for n, x in enumerate(matrices)]
        return matrices

    def _projected(self, matrices: Tensors) -> Array:
        return np.concatenate([x.ravel() for x in self._generators(np.concatenate([x.ravel() for x in matrices]))])

    def _in_gauge(self, point: Array) -> tuple[list[Array], list[tuple[Array, Array]]]:
        """The sides, and the inverses of 1 - A and 1 + A."""
        generators = self._generators(point)
        inverses = [(np.linalg.inv(np.eye(len(a)) - a), np.linalg.inv(np.eye(len(a)) + a)) for a in generators]
        gauges = [[2 * x - np.eye(len(x)) for x in pair] for pair in inverses]
        sides = [_regauged(x, gauges[n][0], gauges[(n + 1) % len(gauges)][1]) for n, x in enumerate(self.sides)]
        return sides, inverses

    def __call__(self, point: Array) -> tuple[float, Array]:
        sides, inverses = self._in_gauge(point)
        pulls = [np.minimum(side, _BALANCE * side) for side in sides]
        gradients = []
        for n, (minus, plus) in enumerate(inverses):
            size = len(minus)
            turn = pulls[n].reshape(size, -1) @ sides[n].reshape(size, -1).T
            turn -= sides[n - 1].reshape(-1, size).T @ pulls[n - 1].reshape(-1, size)
            gradients.append(4 * minus.T @ turn @ plus.T)
        return sum(map(float, map(np.vdot, pulls, sides))), self._projected(gradients)

    def _precondition(self, gradient: Array) -> Array:
        solved = []
        for part, (weights, basis) in zip(np.split(gradient, self.ends[:-1]), self.densities, strict=True):
            curvature = np.add.outer(weights, weights) + _BALANCE * weights[-1]
            solved.append(basis @ (basis.T @ part.reshape(basis.shape) @ basis / curvature) @ basis.T)
        return self._projected(solved)

    def lowered(self) -> list[Array]:
        model = LocalModel(self, lambda _: self._precondition, 1.0)
        found = minimize_nonnegative(lambda _: model, np.zeros(self.ends[-1]), _ITERATIONS, 0.0, signed=True)
        return self._in_gauge(found.point)[0]


def negativity(ring: Loop) -> float:
    """The share of a side's weight that lies in negative entries."""
    return float(np.mean([np.sum(np.minimum(x, 0.0) ** 2) / np.sum(x**2) for x in ring.distinct]))


def less_negative(ring: Loop) -> Loop:
    return Loop.repeating(_Negativity(ring.distinct, ring.symmetry).lowered(), ring.symmetry)


def least_negative(ring: Loop) -> Loop:
    for _ in range(_RESTARTS):
        before, ring = negativity(ring), less_negative(ring)
        if not negativity(ring) < (1 - _GAIN) * before:
            break
    return ring
