"""The second ground state of an ordered phase, made from the first by a symmetry."""

from typing import Any

import numpy as np

from ..core import Array, NoWavesError, numeric_array, rounding_errors
from ..core.symmetry import heaviest_state, short_rings, visible_symmetries
from ..infinite.vumps import State, environments, sectors_after, stacked
from ..tnr.opening import standard_form
from ._boundary import Boundary
from .export import symmetric_legs, symmetry_matrices

_DISTINCT = 1e-7


def _candidates(boundary: Boundary, wall: Any) -> list[Array]:
    frame = boundary._frame
    size = frame.vertical[0][0].shape[1]
    if wall is not True:
        matrix = numeric_array("the domain wall's symmetry", wall, 2)
        if matrix.shape != (size, size):
            raise ValueError(f"the domain wall's symmetry must have shape {(size, size)}, got {matrix.shape}")
        return [matrix]
    if frame.origin.symmetries is not None:
        return list(frame.origin.symmetries)
    tensor = stacked(frame.rows)[0]
    if len(tensor) != tensor.shape[2]:
        return []
    if np.iscomplexobj(tensor) or tensor.min() < 0:
        # The horizontal basis is often that of an SVD, which shows no symmetry.
        return visible_symmetries(short_rings(tensor), max(_noise(boundary), _DISTINCT))
    # As in the flow, a diagonal gauge or rounding hides no symmetry.
    form = standard_form(tensor)
    matrices = symmetry_matrices(symmetric_legs(form.tensor, form.converted(rounding_errors(tensor)).max())[1])
    return [form.vertical @ matrix @ np.linalg.pinv(form.vertical, 0) for matrix in matrices]


def _noise(boundary: Boundary) -> float:
    tensor = boundary._frame.rows[0][0]
    return float(rounding_errors(tensor).max() / np.abs(tensor).max())


def other_side(boundary: Boundary, wall: Any) -> tuple[State, Array]:
    """The transformed state and its right environment.

    In the balanced gauge the symmetry is unitary on the horizontal bonds too, so the two environments have
    equal norms. A second state that was converged by itself would leave that scale open.
    """
    frame, state, own = boundary._frame, boundary._bottom.state, boundary._own
    if not boundary.settings.gauge:
        raise ValueError("domain walls need the balanced gauge; solve the boundary with gauge=True")
    best, problem = None, "the tensor has no permutation symmetry or Z_n law; pass its symmetry as a matrix"
    for matrix in _candidates(boundary, wall):
        actions = [into @ matrix @ out for into, out in frame.vertical if into.shape[1] == len(matrix)]
        unitary = all(np.allclose(u.conj().T @ u, np.eye(len(u)), atol=1e-5) for u in actions)
        sectors = sectors_after(state.sectors, actions) if unitary and len(actions) == len(frame.row) else None
        other = state.transformed(actions, sectors) if sectors else None
        if other and not frame.row.positive and state.overlap(other).real < -_DISTINCT:
            # The sign of a symmetry is free, and would shift the walls' momenta by π per cell.
            other = other.transformed(
                [-np.eye(len(u)) if n == 0 else np.eye(len(u)) for n, u in enumerate(actions)], sectors
            )
        around = other and environments(frame.row, other, other, 1e-13)
        if not other or not around or abs(around.value / own.value - 1) > _DISTINCT + _noise(boundary):
            problem = "this matrix is not a symmetry of the row"
        elif (fidelity := abs(state.overlap(other))) > 1 - _DISTINCT:
            problem = "the boundary is symmetric, as in a disordered phase"
        elif best is None or fidelity > best[0] + 1e-9:
            best = fidelity, other, around.right[0], np.count_nonzero(matrix - np.diag(matrix.diagonal())) == 0
    if best is None:
        raise NoWavesError(f"there are no domain walls: {problem}")
    _, other, far, by_charges = best
    # A permutation keeps the sum over the user's horizontal states, and a law the neutral one. That fixes the phase.
    states = frame.horizontal[0][1]
    kept = states[heaviest_state(stacked(frame.rows)[0])] if by_charges else states.sum(axis=0)
    sums = [np.tensordot(kept, e, (0, 1)) for e in (far, own.right[0])]
    anchor = np.vdot(sums[0], sums[1]) or np.float64(1)
    return other, far * (anchor / np.abs(anchor)) * np.linalg.norm(own.right[0]) / np.linalg.norm(far)
