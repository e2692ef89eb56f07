"""The TNR+ flow, under the names of its first release."""

from .core import Phase
from .tnr.fit import FlowSettings
from .tnr.fixed_point import FixedPoint, effective_hamiltonian, find_fixed_point, fixed_point_residual
from .tnr.flow import Flow, Step
from .tnr.network import Block, Loop
from .workflow import coarse_grain
from .workflow.locate import CriticalPoint, find_critical_point

Ring = Loop
"""The name under which it was released."""

__all__ = [
    "Block",
    "CriticalPoint",
    "FixedPoint",
    "Flow",
    "FlowSettings",
    "Loop",
    "Phase",
    "Ring",
    "Step",
    "coarse_grain",
    "effective_hamiltonian",
    "find_critical_point",
    "find_fixed_point",
    "fixed_point_residual",
]
