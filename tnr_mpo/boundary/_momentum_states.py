"""Bring an excitation from the engines' frame back to the user's basis."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from ..core import Array, Tensors, dominant, overlap_matrix, warn
from ..infinite.vumps import State, left_canonical, mirrored
from ._boundary import Boundary, in_basis, is_isometry
from .export import ExcitedMPS, to_momentum_mps


def _mapped(matrices: Tensors, tensors: Tensors) -> list[Array]:
    return [matrix @ tensor for matrix, tensor in zip(matrices, tensors, strict=True)]


@dataclass(frozen=True, eq=False)
class MomentumStates:
    """Makes the TeNPy states of one dispersion. `other` lies to the right of the excited tensor."""

    boundary: Boundary
    other: State

    @cached_property
    def _outs(self) -> list[Array]:
        return [out for _, out in self.boundary._frame.vertical]

    @cached_property
    def _right(self) -> State:
        same = self.other is self.boundary._bottom.state
        return self.boundary._users_bottom if same else in_basis(self.other, self._outs, self.boundary._frame)

    @cached_property
    def _gauges(self) -> tuple[list[Array], list[Array]]:
        tensors = _mapped(self._outs, self.boundary._bottom.state.left)
        from_left = left_canonical(tensors, self.boundary._users_bottom.sectors)[1]
        from_right = _gauges_between(mirrored(_mapped(self._outs, self.other.right)), self._right.mirrored())
        return from_left, from_right[::-1]

    def __call__(self, tensors: Tensors, momentum: float) -> ExcitedMPS:
        boundary, left, right = self.boundary, self.boundary._users_bottom, self._right
        if all(map(is_isometry, self._outs)):
            tensors = _mapped([out / np.linalg.norm(out[:, 0]) for out in self._outs], tensors)
        else:
            # Such a map spoils both canonical forms and the left gauge of B.
            trios = zip(*self._gauges, _mapped(self._outs, tensors), strict=True)
            tensors = _left_gauged([np.tensordot(a, x, 1) @ b.T for a, b, x in trios], left, right, momentum)
        return to_momentum_mps(tensors, boundary.psi, None if right is left else boundary._as_mps(right), momentum)


def _gauges_between(tensors: Tensors, state: State) -> list[Array]:
    """The gauges of `left_canonical`, for the left isometries of this state."""
    isometries, packing = state.left, state.sectors.bond_packings[0]
    start = np.random.default_rng(0).random(packing.packed_shape).astype(np.result_type(*tensors, *isometries))
    value, gauge, _ = dominant(packing.around(overlap_matrix(isometries, tensors)), start, 1e-14, False)
    gauges = [packing.unpack(gauge)]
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
        warn(message)
    return [tensor + wave for tensor, wave in zip(tensors, null_waves(solution), strict=True)]
