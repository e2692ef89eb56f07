"""The infinite row of the bare model: whether it is gapped, and its energy and gaps."""

from ._bands import Band, InfiniteChain, WaveSector
from ._entropy import CHIS, LEVELLED
from ._gap_search import gap_finding, levelled_phase, search_chain, search_lattice
from ._sector_gaps import sector_gaps

__all__ = [
    "Band",
    "CHIS",
    "InfiniteChain",
    "LEVELLED",
    "WaveSector",
    "gap_finding",
    "levelled_phase",
    "search_chain",
    "search_lattice",
    "sector_gaps",
]
