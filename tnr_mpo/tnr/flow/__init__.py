"""The TNR+ flow: the step, the loop, and the flow's own reading of the phase."""

from ._flow import (
    Flow,
    awaits_gap_search,
    check_start,
    given_levels,
    hints_in,
    is_spent,
    may_be_nonunitary,
    next_step,
    opening_for,
    opening_of,
    read_out,
    with_hints,
    with_known_levels,
)
from ._guide import FirstSteps, Guide, guide_of, has_guide
from ._nearby import correlation_length, critical_part
from ._phase import doubts
from ._plateau import Plateau, low_dimensions
from ._sizes import SMALLEST_BOND_DIM, first_bond_dim, stride
from ._step import Step, rg_step

__all__ = [
    "SMALLEST_BOND_DIM",
    "FirstSteps",
    "Flow",
    "Guide",
    "Plateau",
    "Step",
    "awaits_gap_search",
    "check_start",
    "correlation_length",
    "critical_part",
    "doubts",
    "first_bond_dim",
    "given_levels",
    "guide_of",
    "has_guide",
    "hints_in",
    "is_spent",
    "low_dimensions",
    "may_be_nonunitary",
    "next_step",
    "opening_for",
    "opening_of",
    "read_out",
    "rg_step",
    "stride",
    "with_hints",
    "with_known_levels",
]
