"""Infinite rows on plain arrays: uniform states, VUMPS and plane waves."""

from ._balance import Balancer, on_leg
from ._channel import Environments, Row, environments, join
from ._frame import Frame, Origin, adjoint_defect, make_frame, row_distance, stacked
from ._hamiltonian import HamiltonianRow, HamiltonianWaves
from ._ring_check import outgrown_by_rings
from ._state import State, dominant, left_canonical, mirrored, overlap_matrix, polar
from ._tangent import TangentRow, TangentSpace
from ._vumps import Progress, VumpsSettings, first_state, solve_boundary

__all__ = [
    "Balancer",
    "Environments",
    "Frame",
    "HamiltonianRow",
    "HamiltonianWaves",
    "Origin",
    "Progress",
    "Row",
    "State",
    "TangentRow",
    "TangentSpace",
    "VumpsSettings",
    "adjoint_defect",
    "dominant",
    "environments",
    "first_state",
    "join",
    "left_canonical",
    "make_frame",
    "mirrored",
    "on_leg",
    "outgrown_by_rings",
    "overlap_matrix",
    "polar",
    "row_distance",
    "solve_boundary",
    "stacked",
]
