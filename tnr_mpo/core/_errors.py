"""Exceptions, warnings and argument checks shared by every layer."""

import difflib
import math
import numbers
import reprlib
import sys
from collections.abc import Collection
from typing import Any, cast


class FixedPointError(RuntimeError):
    """The flow has no critical fixed point that can be trusted; the message says why."""


class ConvergenceError(RuntimeError):
    """An iteration failed so badly that there is no result to return."""


class UnsuitableError(ValueError):
    """The input is sound, but this method cannot serve it. A run records that, and goes on with its other stages."""


class TooLargeError(UnsuitableError):
    """A size does not fit the memory, or more levels were asked for than there are."""


class NoShapeError(UnsuitableError):
    """A block's gaps fit no shape of the plane, so it is not critical."""


class NoWavesError(UnsuitableError):
    """A boundary has no plane waves of the kind that was asked for."""


class ConvergenceWarning(UserWarning):
    """A result is less accurate than was asked for; the message names the remedy."""


class InputWarning(UserWarning):
    """The input was not taken quite as it was given; the message says what was done, and how to prevent it."""


def brief(value: Any) -> str:
    """Its repr, cut short so that a message does not echo a whole file."""
    short = reprlib.Repr()
    short.maxlevel, short.maxstring, short.maxother = 2, 80, 80
    return short.repr(value)


def require_boolean(name: str, value: Any) -> bool:
    if value not in (True, False):
        raise ValueError(f"{name} must be True or False, got {brief(value)}")
    return bool(value)


def require_integer(name: str, value: Any, minimum: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < minimum:
        raise ValueError(f"{name} must be an integer of at least {minimum}, got {brief(value)}")
    return int(value)


def require_real(name: str, value: Any, minimum: float = -math.inf) -> float:
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or not abs(cast(float, value)) < sys.float_info.max
    ):
        raise ValueError(f"{name} must be a finite real number, got {brief(value)}")
    if value < minimum:
        raise ValueError(f"{name} must be at least {minimum:g}, got {brief(value)}")
    return float(value)


def require_choice(what: str, value: Any, choices: Collection[str]) -> str:
    """Return `value` if it is one of `choices`; otherwise suggest the nearest one."""
    if isinstance(value, str) and value in choices:
        return str(value)
    nearest = difflib.get_close_matches(value if isinstance(value, str) else "", list(choices), n=1)
    hint = f"did you mean {nearest[0]!r}? " if nearest else ""
    raise ValueError(f"unknown {what} {brief(value)}; {hint}choose from: {', '.join(choices) or 'none'}")
