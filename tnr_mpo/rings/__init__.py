"""Exact rings: periodic rows of growing width, and the limits of their levels and sound modes."""

from ._evidence import (
    DIAGONAL,
    FEWEST_LEVELS,
    NEAR_TIE,
    NOT_ONE_THEORY,
    evidence_of_levels,
    evidence_of_liquid,
    log_z_of,
)
from ._results import ExactSpectrum, FiniteSizeScaling

__all__ = [
    "DIAGONAL",
    "FEWEST_LEVELS",
    "NEAR_TIE",
    "NOT_ONE_THEORY",
    "ExactSpectrum",
    "FiniteSizeScaling",
    "evidence_of_levels",
    "evidence_of_liquid",
    "log_z_of",
]
