"""Exact diagonalization of periodic rows, sector by sector, for Hamiltonians and for classical transfer matrices."""

from ._chain_ring import ChainRing
from ._codes import LARGEST_CODE
from ._ring import DEGENERATE, Ring, SectorLevels
from ._rings import WIDEST, ChainRings, Rings, RowRings, chain_rings
from ._sectors import UNDEFINED, RingSector, SiteSymmetry
from ._twisted import twisted_levels

__all__ = [
    "ChainRing",
    "ChainRings",
    "DEGENERATE",
    "LARGEST_CODE",
    "Ring",
    "RingSector",
    "Rings",
    "RowRings",
    "SectorLevels",
    "SiteSymmetry",
    "UNDEFINED",
    "WIDEST",
    "chain_rings",
    "twisted_levels",
]
