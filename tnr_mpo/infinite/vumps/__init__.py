"""Infinite rows on plain arrays: uniform states, VUMPS and plane waves, with or without charges."""

from ._channel import Environments, Row, environments, join
from ._charged_start import charged_start, density_of, unbroken_moduli
from ._frame import Frame, Origin, is_affordable_cell, make_frame, plain_frame, stacked
from ._hamiltonian import HamiltonianRow, HamiltonianWaves, operator_wave
from ._ring_check import outgrown_by_rings
from ._sectors import Sectors
from ._state import State, left_canonical, mirrored
from ._tangent import TangentRow, TangentSpace
from ._vumps import Iterate, VumpsSettings, first_state, solve_boundary, solve_top, trial
from ._wave_charges import Charge, WaveCharges, sectors_after

__all__ = [
    "Charge",
    "Environments",
    "Frame",
    "HamiltonianRow",
    "HamiltonianWaves",
    "Iterate",
    "Origin",
    "Row",
    "Sectors",
    "State",
    "TangentRow",
    "TangentSpace",
    "VumpsSettings",
    "WaveCharges",
    "charged_start",
    "density_of",
    "environments",
    "first_state",
    "is_affordable_cell",
    "join",
    "left_canonical",
    "make_frame",
    "mirrored",
    "operator_wave",
    "outgrown_by_rings",
    "plain_frame",
    "sectors_after",
    "solve_boundary",
    "solve_top",
    "stacked",
    "trial",
    "unbroken_moduli",
]
