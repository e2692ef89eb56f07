"""Exact diagonalization of periodic rows, sector by sector, for Hamiltonians and for classical transfer matrices."""

from ._codes import LARGEST_CODE
from ._ring import DEGENERATE, Ring, RingLevels
from ._rings import WIDEST, ChainRings, Rings, RowRings, turned
from ._sectors import UNDEFINED, Sector, SiteSymmetry
from ._whole_chain import WholeChainRing

__all__ = [
    "ChainRings",
    "DEGENERATE",
    "LARGEST_CODE",
    "Ring",
    "RingLevels",
    "Rings",
    "RowRings",
    "Sector",
    "SiteSymmetry",
    "UNDEFINED",
    "WIDEST",
    "WholeChainRing",
    "turned",
]
