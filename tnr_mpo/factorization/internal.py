"""What this folder offers the package's other folders besides its public names."""

from ._newton import DenseModel, minimize_dense
from ._optimizer import LocalModel, Minimum, minimize_loosely, minimize_nonnegative
from ._orbits import Members, Orbits
from ._ring import (
    Overlap,
    as_gram,
    as_matrix,
    as_tensor,
    bond_densities,
    dress,
    environments,
    gram_matrices,
    imbalance,
    in_matrix_order,
    infidelity,
    on_each_leg,
    overlap,
    overlap_alone,
    product_flops,
    transfer_matrix,
)
from ._sweep import fit_by_sweeps

__all__ = [
    "DenseModel",
    "LocalModel",
    "Members",
    "Minimum",
    "Orbits",
    "Overlap",
    "as_gram",
    "as_matrix",
    "as_tensor",
    "bond_densities",
    "dress",
    "environments",
    "fit_by_sweeps",
    "gram_matrices",
    "imbalance",
    "in_matrix_order",
    "infidelity",
    "minimize_dense",
    "minimize_loosely",
    "minimize_nonnegative",
    "on_each_leg",
    "overlap",
    "overlap_alone",
    "product_flops",
    "transfer_matrix",
]
