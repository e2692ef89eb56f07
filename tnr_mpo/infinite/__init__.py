"""The bare model on an infinite row: whether it is gapped, and a chain's energy and gap. No flow enters."""

from ._bands import Band, Gap, lowest_band
from ._entropy import CHIS
from ._ground_states import GroundStates, ground_states
from ._witness import chain_is_gapped, lattice_is_gapped

__all__ = [
    "Band",
    "CHIS",
    "Gap",
    "GroundStates",
    "chain_is_gapped",
    "ground_states",
    "lattice_is_gapped",
    "lowest_band",
]
