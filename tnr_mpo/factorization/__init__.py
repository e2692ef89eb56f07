"""Nonnegative matrix and loop factorisations. Nothing here knows any physics."""

from ._filtering import FilteredRing, filter_ring
from ._nmf import NMF, fix_monomial_gauge, nmf, nndsvd
from ._sinkhorn import SinkhornForm, sinkhorn_form, truncate_ring

__all__ = [
    "FilteredRing",
    "NMF",
    "SinkhornForm",
    "filter_ring",
    "fix_monomial_gauge",
    "nmf",
    "nndsvd",
    "sinkhorn_form",
    "truncate_ring",
]
