"""The infinite row of the bare model: whether it is gapped, and its energy and gaps."""

from ._bands import Band, InfiniteChain, WaveSector
from ._branches import BROKEN, UNBROKEN, Branches, Move, RowAt
from ._collapse import Collapse, Sample, collapse
from ._entropy import CHIS, LEVELLED
from ._gap_search import gap_finding, levelled_phase, search_chain, search_lattice
from ._ground_states import hamiltonian_row
from ._ladder import RUNGS, Ladder, chain_ladder, ladder_in, lattice_frame, lattice_ladder
from ._scaling import (
    SPAN,
    by_chi,
    critical_phase,
    entropy_slope,
    evidence_of_ladder,
    extrapolated_log_z,
    fitted_rungs,
    keeps_growing,
)
from ._sector_gaps import sector_gaps
from ._sound import luttinger_parameter, velocity
from ._symmetries import Symmetries, order_parameter, strongest_wave

__all__ = [
    "BROKEN",
    "CHIS",
    "LEVELLED",
    "RUNGS",
    "SPAN",
    "UNBROKEN",
    "Band",
    "Branches",
    "Collapse",
    "InfiniteChain",
    "Ladder",
    "Move",
    "RowAt",
    "Sample",
    "Symmetries",
    "WaveSector",
    "by_chi",
    "chain_ladder",
    "collapse",
    "critical_phase",
    "entropy_slope",
    "evidence_of_ladder",
    "extrapolated_log_z",
    "fitted_rungs",
    "gap_finding",
    "hamiltonian_row",
    "keeps_growing",
    "ladder_in",
    "lattice_frame",
    "lattice_ladder",
    "levelled_phase",
    "luttinger_parameter",
    "order_parameter",
    "search_chain",
    "search_lattice",
    "sector_gaps",
    "strongest_wave",
    "velocity",
]
