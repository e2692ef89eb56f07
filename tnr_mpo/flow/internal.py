"""What this folder offers the package's other folders besides its public names."""

from ._flow import is_spent, may_be_nonunitary, opening_of, quick_survey, thorough_survey
from ._nearby import correlation_length, critical_part
from ._phase import doubts, endpoint
from ._plateau import Plateau, low_dimensions, low_gaps
from ._step import rg_step

__all__ = [
    "Plateau",
    "correlation_length",
    "critical_part",
    "doubts",
    "endpoint",
    "is_spent",
    "low_dimensions",
    "low_gaps",
    "may_be_nonunitary",
    "opening_of",
    "quick_survey",
    "rg_step",
    "thorough_survey",
]
