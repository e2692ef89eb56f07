"""The fixed-point equations and their solver."""

from ._effort import fixed_point_of_size
from ._equations import blocks_of
from ._fixed_point import LARGEST_DEFAULT_BOND_DIM, FixedPoint, find_fixed_point
from ._hamiltonian import effective_hamiltonian
from ._residual import fixed_point_residual

__all__ = [
    "FixedPoint",
    "LARGEST_DEFAULT_BOND_DIM",
    "blocks_of",
    "effective_hamiltonian",
    "find_fixed_point",
    "fixed_point_of_size",
    "fixed_point_residual",
]
