"""Boundary CFT: edges, strips between two edges, and seams."""

from ._answer import Followed, check_edge, entropy_of, strip_between
from ._bulk import Bulk
from ._results import EdgeEntropy, SeamSpectrum, StripSpectrum
from ._seam import across

__all__ = [
    "Bulk",
    "EdgeEntropy",
    "Followed",
    "SeamSpectrum",
    "StripSpectrum",
    "across",
    "check_edge",
    "entropy_of",
    "strip_between",
]
