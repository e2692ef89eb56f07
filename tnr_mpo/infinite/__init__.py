"""The bare model on an infinite row: whether it is gapped, and a chain's energy and gap. No flow enters."""

from ._bands import Band, Gap, InfiniteChain
from ._entropy import CHIS
from ._witness import lattice_is_gapped

__all__ = ["Band", "CHIS", "Gap", "InfiniteChain", "lattice_is_gapped"]
