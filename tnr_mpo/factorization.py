"""Nonnegative matrix and loop factorisations. Nothing here knows any physics."""

from .tnr.factorization import (
    NMF,
    FilteredRing,
    SinkhornForm,
    filter_ring,
    fix_monomial_gauge,
    nmf,
    nndsvd,
    sinkhorn_form,
    truncate_ring,
)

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
