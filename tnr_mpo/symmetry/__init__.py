"""Groups and conservation laws: how they are found in a tensor, and how they act on bonds."""

from ._grading import Grading, overlap_by_sectors, pair_parities
from ._group import Bond, Group, wrapped
from ._laws import Laws, Support, all_laws, centred, continuous_law, finite_laws, heaviest_state, order_of, site_laws
from ._permutations import (
    RELATIVE_TOLERANCE,
    Element,
    equal,
    multiplication_table,
    permutation_symmetries,
    permutations_onto,
)
from ._side_sectors import SideSectors
from ._symmetry import Symmetry, tie_entries

__all__ = [
    "Bond",
    "Element",
    "Grading",
    "Group",
    "Laws",
    "RELATIVE_TOLERANCE",
    "SideSectors",
    "Support",
    "Symmetry",
    "all_laws",
    "centred",
    "continuous_law",
    "equal",
    "finite_laws",
    "heaviest_state",
    "multiplication_table",
    "order_of",
    "overlap_by_sectors",
    "pair_parities",
    "permutation_symmetries",
    "permutations_onto",
    "site_laws",
    "tie_entries",
    "wrapped",
]
