"""Exact rings of growing width: the copies, period and shape of a model, and its conformal data."""

from ._conformal import Conformal
from ._hints import hints_of
from ._series import Series
from ._survey import ACCURACY, COLUMNS, QUICK, ROWS, STANDARD, THOROUGH, Directions, Survey, survey_rings
from ._tracks import Labelling

__all__ = [
    "ACCURACY",
    "COLUMNS",
    "Conformal",
    "Directions",
    "Labelling",
    "QUICK",
    "ROWS",
    "STANDARD",
    "Series",
    "Survey",
    "THOROUGH",
    "hints_of",
    "survey_rings",
]
