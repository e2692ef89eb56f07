"""Bring an excitation from the engines' frame back to the user's basis."""

import warnings

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from .._errors import ConvergenceWarning
from .._types import Array, Tensors
from ._boundary import Boundary, is_isometry
from ._objects import ExcitedMPS, to_momentum_mps, to_uniform_mps
from ._state import State, dominant, left_canonical, mirrored, overlap_matrix


def _mapped(matrices: Tensors, tensors: Tensors) -> list[Array]:
    return [matrix @ tensor for matrix, tensor in zip(matrices, tensors, strict=True)]


def momentum_state(boundary: Boundary, other: State, excited: Tensors, momentum: float) -> ExcitedMPS:
    state, outs = boundary._bottom.state, [out for _, out in boundary._frame.vertical]
    if all(map(is_isometry, outs)):
        outs = [out / np.linalg.norm(out[:, 0]) for out in outs]
        right_psi = boundary.psi if other is state else to_uniform_mps(other.transformed(outs))
        return to_momentum_mps(_mapped(outs, excited), boundary.psi, right_psi, momentum)

    # A map that is not an isometry spoils both canonical forms and the left gauge of B.
    count, left = len(outs), State.canonical(_mapped(outs, state.left))
    right = left if other is state else State.canonical(_mapped(outs, other.left))
    from_left = left_canonical(_mapped(outs, state.left))[1]
    from_right = _gauges_between(mirrored(_mapped(outs, other.right)), mirrored(right.right))
    tensors = [
        np.tensordot(from_left[n], tensor, 1) @ from_right[count - 1 - n].T
        for n, tensor in enumerate(_mapped(outs, excited))
    ]
    right_psi = boundary.psi if other is state else to_uniform_mps(right)
    return to_momentum_mps(_left_gauged(tensors, left, right, momentum), boundary.psi, right_psi, momentum)


def _gauges_between(tensors: Tensors, isometries: Tensors) -> list[Array]:
    """The gauges of `left_canonical`, for isometries that are given."""
    start = np.random.default_rng(0).random((len(tensors[0]),) * 2).astype(np.result_type(*tensors, *isometries))
    value, gauge, _ = dominant(overlap_matrix(isometries, tensors), start, 1e-14, False)
    gauges = [gauge]
    for n in range(len(tensors) - 1):
        gauges.append(
            overlap_matrix(isometries[n : n + 1], tensors[n : n + 1])(gauges[-1]) / abs(value) ** (1 / len(tensors))
        )
    return gauges


def _left_gauged(tensors: Tensors, left: State, right: State, momentum: float) -> list[Array]:
    """Add ``AL Y - exp(-ik) Y AR``, which changes nothing, with Y such that B is orthogonal to AL."""
    count, phase = len(tensors), np.exp(-1j * momentum)
    shapes = [(len(a), len(b)) for a, b in zip(left.left, right.right, strict=True)]
    ends = np.cumsum([rows * columns for rows, columns in shapes])

    def null_waves(vector: Array) -> list[Array]:
        ys = [part.reshape(shape) for part, shape in zip(np.split(vector, ends[:-1]), shapes, strict=True)]
        return [
            left.left[n] @ ys[(n + 1) % count] - phase * np.tensordot(ys[n], right.right[n], 1) for n in range(count)
        ]

    def overlaps(waves: Tensors) -> Array:
        parts = [np.tensordot(left.left[n].conj(), wave, ((0, 1), (0, 1))) for n, wave in enumerate(waves)]
        if right is left:
            # The ground state itself is no excitation, and cannot be gauged away at k = 0.
            bonds = left.bonds[1:] + left.bonds[:1]
            parts = [part - bond * np.vdot(bond, part) for part, bond in zip(parts, bonds, strict=True)]
        return np.concatenate([part.ravel() for part in parts[-1:] + parts[:-1]])

    operator = LinearOperator((ends[-1],) * 2, lambda y: overlaps(null_waves(y)), dtype=complex)
    source = -overlaps(tensors)
    solution = gmres(operator, source, rtol=1e-11, restart=200, maxiter=20)[0]
    miss = np.linalg.norm(operator @ solution - source) / np.linalg.norm([np.linalg.norm(b) for b in tensors])
    if not miss < 1e-8:
        message = f"this state's tensor B misses the left gauge by {miss:.0e}; its energy is not affected"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return [tensor + wave for tensor, wave in zip(tensors, null_waves(solution), strict=True)]
