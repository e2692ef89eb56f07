"""The fixed-point equations and their solver."""

from ._equations import blocks_of
from ._fixed_point import (
    LARGEST_DEFAULT_BOND_DIM,
    FixedPoint,
    can_be_steeper,
    find_fixed_point,
    with_other_bonds,
    with_steeper_metric,
)
from ._hamiltonian import effective_hamiltonian
from ._residual import fixed_point_residual

__all__ = [
    "FixedPoint",
    "LARGEST_DEFAULT_BOND_DIM",
    "blocks_of",
    "can_be_steeper",
    "effective_hamiltonian",
    "find_fixed_point",
    "fixed_point_residual",
    "with_other_bonds",
    "with_steeper_metric",
]
