"""Exceptions, warnings and argument checks shared by every layer."""

import difflib
import math
import numbers
from collections.abc import Collection
from typing import Any


class FixedPointError(RuntimeError):
    """The flow has no critical fixed point that can be trusted; the message says why."""


class ConvergenceError(RuntimeError):
    """An iteration failed so badly that there is no result to return."""


class ConvergenceWarning(UserWarning):
    """A result is less accurate than was asked for; the message names the remedy."""


class InputWarning(UserWarning):
    """The input was not taken quite as it was given; the message says what was done, and how to prevent it."""


def require_boolean(name: str, value: Any) -> bool:
    if value not in (True, False):
        raise ValueError(f"{name} must be True or False, got {value!r}")
    return bool(value)


def require_integer(name: str, value: Any, minimum: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < minimum:
        raise ValueError(f"{name} must be an integer of at least {minimum}, got {value!r}")
    return int(value)


def require_real(name: str, value: Any, minimum: float = -math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite real number, got {value!r}")
    if value < minimum:
        raise ValueError(f"{name} must be at least {minimum:g}, got {value!r}")
    return float(value)


def require_choice(what: str, value: Any, choices: Collection[str]) -> str:
    """Return `value` if it is one of `choices`; otherwise suggest the nearest one."""
    if isinstance(value, str) and value in choices:
        return value
    nearest = difflib.get_close_matches(str(value), list(choices), n=1)
    hint = f"did you mean {nearest[0]!r}? " if nearest else ""
    raise ValueError(f"unknown {what} {value!r}; {hint}choose from: {', '.join(choices) or 'none'}")
