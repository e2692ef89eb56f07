"""The norm in which a block is fitted.

Every bond has a balanced gauge, in which the Gram matrices of the block to its left and right equal one
diagonal Λ. Outer legs are measured with Λ^γ in that gauge, so that states which the rest of the lattice
hardly visits count less. The tensors stay in their nonnegative basis; only the norm changes.
"""

from dataclasses import dataclass

import numpy as np

from ...core import Array, Tensors, matrix_power
from ..ansatz import Symmetry
from ..factorization import bond_densities, dress

FLOOR = 1e-4
"""The least weight of a state in a density, so that no state is free to take any value."""


@dataclass(frozen=True, eq=False)
class Metric:
    """Square roots of the metric for legs that start and that end each kind of bond, and the densities."""

    starting: list[Array]
    ending: list[Array]
    left: list[Array]
    right: list[Array]

    @classmethod
    def of(cls, corners: Tensors, exponent: float, passes: int = 3) -> "Metric":
        """The densities depend on the metric of the outer legs, so each pass makes the metric steeper."""
        identity = [np.eye(len(corner)) for corner in corners]
        metric = cls(identity, identity, identity, identity)
        for _ in range(passes):
            left, right = bond_densities(metric.dress_corners(corners))
            roots = [_balanced_roots(*pair, exponent) for pair in zip(left, right, strict=True)]
            roots = roots if exponent else list(zip(identity, identity, strict=True))
            metric = cls([root[0] for root in roots], [root[1] for root in roots], left, right)
        return metric

    def symmetrized(self, symmetry: Symmetry) -> "Metric":
        """Rounding in the weak states breaks the block's symmetry by up to 1e-9, which a Hessian cannot bear."""
        starting, ending = (
            [bond.averaged(root, bond) for root, bond in zip(roots, symmetry.bonds, strict=True)]
            for roots in (self.starting, self.ending)
        )
        for mirror in symmetry.mirrors:
            images = [(mirror + 1 - n) % symmetry.period for n in range(symmetry.period)]
            starting = [(root + ending[m]) / 2 for root, m in zip(starting, images, strict=True)]
            ending = [starting[m] for m in images]
        return Metric(starting, ending, self.left, self.right)

    def turned_back(self) -> "Metric":
        """The metric of the block before `Block.turned`."""
        return Metric(*(part[1:] + part[:1] for part in (self.starting, self.ending, self.left, self.right)))

    def corner_legs(self, n: int) -> tuple[Array, Array]:
        return self.ending[(n + 3) % len(self.ending)], self.starting[(n + 2) % len(self.ending)]

    def side_legs(self, n: int) -> tuple[Array, Array]:
        return self.starting[(n + 2) % len(self.ending)], self.ending[n % len(self.ending)]

    def dress_corners(self, corners: Tensors) -> list[Array]:
        """The roots are symmetric, so this also pulls gradients back."""
        return [dress(corner, *self.corner_legs(n)) for n, corner in enumerate(corners)]

    def dress_sides(self, sides: Tensors) -> list[Array]:
        return [dress(side, *self.side_legs(n)) for n, side in enumerate(sides)]

    def leg_weights(self, n: int) -> tuple[Array, Array, Array, Array]:
        """Weights for the legs a, p, q, b of corner n when it is cut on its own."""
        on_a = matrix_power(self.left[n], 0.5, FLOOR)
        on_b = matrix_power(self.right[(n + 1) % len(self.right)], 0.5, FLOOR)
        return on_a, *self.corner_legs(n), on_b

    def cut_weights(self, n: int) -> tuple[Array, Array]:
        """The same for the rows (a p) and the columns (q b) of the cut."""
        on_a, on_p, on_q, on_b = self.leg_weights(n)
        return np.kron(on_a, on_p), np.kron(on_q, on_b)


def _balanced_roots(left: Array, right: Array, exponent: float) -> tuple[Array, Array]:
    half = matrix_power(left, 0.5, FLOOR)
    squares, rotation = np.linalg.eigh(half @ matrix_power(right, 1.0, FLOOR) @ half)
    weights = np.sqrt(squares / squares[-1])
    gauge = half @ rotation / np.sqrt(weights)
    inverse = np.linalg.inv(gauge)
    starting = (gauge * weights**exponent) @ gauge.T
    ending = (inverse.T * weights**exponent) @ inverse
    return matrix_power(starting, 0.5), matrix_power(ending, 0.5)


def cut_matrix(corner: Array) -> Array:
    a, p, q, b = corner.shape
    return corner.reshape(a * p, q * b)


def mirrored_cut_matrix(corner: Array) -> Array:
    """Columns ordered (b q), so that a corner which is its own mirror image gives a symmetric matrix."""
    return cut_matrix(corner.transpose(0, 1, 3, 2))
