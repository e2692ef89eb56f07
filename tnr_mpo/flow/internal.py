"""What this folder offers the package's other folders besides its public names."""

from ._flow import (
    check_start,
    examined,
    infinite_chain,
    is_spent,
    may_be_nonunitary,
    next_step,
    opening_of,
    rings_of_flow,
    survey_of,
    with_survey,
)
from ._nearby import correlation_length, critical_part
from ._phase import doubts
from ._plateau import Plateau, low_dimensions
from ._step import rg_step
from ._verdict import Witness

__all__ = [
    "Plateau",
    "Witness",
    "check_start",
    "correlation_length",
    "critical_part",
    "doubts",
    "examined",
    "infinite_chain",
    "is_spent",
    "low_dimensions",
    "may_be_nonunitary",
    "next_step",
    "opening_of",
    "rg_step",
    "rings_of_flow",
    "survey_of",
    "with_survey",
]
