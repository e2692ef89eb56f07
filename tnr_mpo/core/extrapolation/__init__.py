"""The limits of sequences of finite sizes, with their errors."""

from ._limits import Limits, limits_of
from ._rough import SLOWEST_POWER, extrapolate, unexplained_slope, without_squares

__all__ = ["Limits", "SLOWEST_POWER", "extrapolate", "limits_of", "unexplained_slope", "without_squares"]
