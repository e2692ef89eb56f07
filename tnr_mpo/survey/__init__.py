"""The bare tensor on small exact rings: its copies, period and shape, and a first c and dimensions."""

from ._rows import along
from ._series import QUICK, THOROUGH
from ._survey import Conformal, Survey, survey_rings

__all__ = ["QUICK", "THOROUGH", "Conformal", "Survey", "along", "survey_rings"]
