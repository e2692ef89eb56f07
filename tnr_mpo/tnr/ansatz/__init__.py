"""The symmetry that a block or loop is given, and how a step carries it along."""

from ._grading import Grading, overlap_by_sectors, pair_parities
from ._side_sectors import SideSectors
from ._symmetry import Symmetry, tie_entries

__all__ = ["Grading", "SideSectors", "Symmetry", "overlap_by_sectors", "pair_parities", "tie_entries"]
