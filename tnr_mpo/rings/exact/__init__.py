"""Exact diagonalization of periodic rows, sector by sector, for Hamiltonians and for classical transfer matrices."""

from ._chain_ring import ChainRing
from ._codes import LARGEST_CODE
from ._ring import DEGENERATE, Ring, SectorLevels, is_near_tie
from ._rings import WIDEST, ChainRings, Rings, RowRings, chain_rings
from ._sectors import UNDEFINED, RingSector, SiteSymmetry
from ._spin_row import along_diagonal, spin_form
from ._twisted import twisted_levels

__all__ = [
    "DEGENERATE",
    "LARGEST_CODE",
    "UNDEFINED",
    "WIDEST",
    "ChainRing",
    "ChainRings",
    "Ring",
    "RingSector",
    "Rings",
    "RowRings",
    "SectorLevels",
    "SiteSymmetry",
    "along_diagonal",
    "chain_rings",
    "is_near_tie",
    "spin_form",
    "twisted_levels",
]
