"""Find the transitions of a family of models."""

from ._locate import find_critical_point
from ._result import CriticalPoint, NoTransitionError, TricriticalPoint
from ._tricritical import find_tricritical_point

__all__ = ["CriticalPoint", "NoTransitionError", "TricriticalPoint", "find_critical_point", "find_tricritical_point"]
