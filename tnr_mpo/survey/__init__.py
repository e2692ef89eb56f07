"""The bare tensor on small exact rings: its copies, period and shape, and a first c and dimensions."""

from ._chain_rows import ChainRing, fits
from ._extrapolation import Limit, extrapolate
from ._rows import ExactRow, along, exact_row
from ._series import QUICK, THOROUGH
from ._survey import Conformal, Survey, survey_chain, survey_rings

__all__ = [
    "ChainRing",
    "Conformal",
    "ExactRow",
    "Limit",
    "QUICK",
    "Survey",
    "THOROUGH",
    "along",
    "exact_row",
    "extrapolate",
    "fits",
    "survey_chain",
    "survey_rings",
]
