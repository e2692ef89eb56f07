"""The bare model on an infinite row: whether it is gapped, and a chain's energy and gaps. No flow enters."""

from ._bands import Band, InfiniteChain, WaveSector
from ._entropy import CHIS, LEVELLED
from ._sector_gaps import sector_gaps
from ._witness import lattice_is_gapped

__all__ = ["Band", "CHIS", "InfiniteChain", "LEVELLED", "WaveSector", "lattice_is_gapped", "sector_gaps"]
