"""Nonnegative matrix and loop factorisations. Nothing here knows any physics."""

from ._filtering import FilteredRing, filter_ring
from ._newton import DenseModel, minimize_dense
from ._nmf import NMF, fix_monomial_gauge, nmf, nndsvd
from ._optimizer import Descent, LocalModel, minimize_loosely, minimize_nonnegative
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
from ._sinkhorn import SinkhornForm, sinkhorn_form, truncate_ring
from ._sweep import fit_by_sweeps

__all__ = [
    "DenseModel",
    "Descent",
    "FilteredRing",
    "LocalModel",
    "Members",
    "NMF",
    "Orbits",
    "Overlap",
    "SinkhornForm",
    "as_gram",
    "as_matrix",
    "as_tensor",
    "bond_densities",
    "dress",
    "environments",
    "filter_ring",
    "fit_by_sweeps",
    "fix_monomial_gauge",
    "gram_matrices",
    "imbalance",
    "in_matrix_order",
    "infidelity",
    "minimize_dense",
    "minimize_loosely",
    "minimize_nonnegative",
    "nmf",
    "nndsvd",
    "on_each_leg",
    "overlap",
    "overlap_alone",
    "product_flops",
    "sinkhorn_form",
    "transfer_matrix",
    "truncate_ring",
]
