"""The infinite row of the bare model: whether it is gapped, and its energy and gaps."""

from ._bands import Band, InfiniteChain, WaveSector
from ._entropy import CHIS, LEVELLED
from ._gap_search import gap_finding, levelled_phase, search_chain, search_lattice
from ._ladder import RUNGS, Ladder, chain_ladder, lattice_ladder
from ._scaling import evidence_of_ladder, fitted_rungs
from ._sector_gaps import sector_gaps
from ._sound import luttinger_parameter, velocity

__all__ = [
    "Band",
    "CHIS",
    "InfiniteChain",
    "LEVELLED",
    "Ladder",
    "RUNGS",
    "WaveSector",
    "chain_ladder",
    "evidence_of_ladder",
    "fitted_rungs",
    "gap_finding",
    "lattice_ladder",
    "levelled_phase",
    "luttinger_parameter",
    "search_chain",
    "search_lattice",
    "sector_gaps",
    "velocity",
]
