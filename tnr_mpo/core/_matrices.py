"""Small decompositions that several methods need."""

import numpy as np
import scipy.linalg

from ._numbers import Array


def polar(matrix: Array) -> Array:
    """The nearest isometry."""
    u, _, v = scipy.linalg.svd(matrix, full_matrices=False, check_finite=False, lapack_driver="gesvd")
    return np.asarray(u @ v)


def on_leg(matrix: Array, tensor: Array, axis: int) -> Array:
    return np.moveaxis(np.tensordot(matrix, tensor, (1, axis)), 0, axis)


def matrix_power(matrix: Array, exponent: float, floor: float = 0.0) -> Array:
    """A power of a symmetric matrix scaled to largest eigenvalue one, with eigenvalues floored."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values / values[-1], floor) ** exponent) @ vectors.T


def whole_multiplets(weights: Array, kept: int) -> int:
    """At most `kept` of the descending weights. Cutting through a multiplet would break the symmetry."""
    while 1 < kept < len(weights) and weights[kept] > weights[kept - 1] * (1 - 1e-4):
        kept -= 1
    return kept


def bond_projectors(left: Array, right: Array, kept: int) -> tuple[Array, Array]:
    """Into and out of a bond's heaviest states, given the roots of its Gram matrices."""
    u, s, v = np.linalg.svd(left @ right)
    root = np.sqrt(s[: (kept := whole_multiplets(s, kept))])
    return (u[:, :kept] / root).conj().T @ left, right @ v[:kept].conj().T / root
