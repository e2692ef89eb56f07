"""The TNR+ flow and its fixed point."""

from ._bisection import CriticalPoint, find_critical_point
from ._block import Block, Ring
from ._fixed_point import FixedPoint, find_fixed_point
from ._flow import Flow, coarse_grain
from ._hamiltonian import effective_hamiltonian
from ._phase import Phase
from ._residual import fixed_point_residual
from ._settings import FlowSettings
from ._step import Step

__all__ = [
    "Block",
    "CriticalPoint",
    "FixedPoint",
    "Flow",
    "FlowSettings",
    "Phase",
    "Ring",
    "Step",
    "coarse_grain",
    "effective_hamiltonian",
    "find_critical_point",
    "find_fixed_point",
    "fixed_point_residual",
]
